#!/bin/sh
# Runs the container's command. Flags or a config file by themselves are meant for the server, which does not stay root.
#
# SKIP_DROP_PRIVS=1 leaves the server root, and SKIP_FIX_PERMS=1 leaves the owners of the data as they are.

set -eu

case ${1:-} in
  '' | -* | *.conf) set -- redis-server "$@" ;;
esac

# Only a root that may change its user does so. With its capabilities dropped, it runs the server as it is.
can_become_redis() {
  [ "$(id -u)" = 0 ] && setpriv --reuid redis --regid redis --clear-groups true 2>/dev/null
}

# A volume may have been mounted by mistake, or be shared, so nothing but the folder and a server's files changes hands.
adopt_data() {
  find . -maxdepth 2 ! -user redis \
    \( -path . -o -name '*.rdb' -o -name '*.aof' -o -name '*.manifest' -o -name appendonlydir -o -name 'nodes*.conf' \
    -o -name '*.acl' -o -name '*.log' \) -exec chown --no-dereference redis {} + ||
    echo "docker-entrypoint.sh: not all of $PWD could be given to the user redis" >&2
}

[ "$(umask)" != 0022 ] || umask 0077

case ${1##*/} in
  redis-server | ketch-server)
    if [ -z "${SKIP_DROP_PRIVS:-}" ] && can_become_redis; then
      [ -n "${SKIP_FIX_PERMS:-}" ] || adopt_data
      set -- setpriv --reuid redis --regid redis --clear-groups --no-new-privs -- "$@"
    fi
    ;;
esac
exec "$@"
