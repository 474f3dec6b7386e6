#!/bin/sh
# Runs the container's command. Flags or a config file by themselves are meant for the server, which does not stay root.
#
# SKIP_DROP_PRIVS=1 leaves the server root, and SKIP_FIX_PERMS=1 leaves the owners of the data as they are.

set -eu

# A container's first process hears no signal that it has no handler for.
trap 'exit 130' INT
trap 'exit 143' TERM

case ${1:-} in
  '' | -* | *.conf) set -- redis-server "$@" ;;
esac

as_redis() {
  setpriv --reuid redis --regid redis --clear-groups -- "$@"
}

# Only a root that may change its user does so. With its capabilities dropped, it runs the server as it is.
can_become_redis() {
  [ "$(id -u)" = 0 ] && as_redis true 2>/dev/null
}

# A volume may have been mounted by mistake, or be shared. So only what looks like a server's files changes hands, with
# the folders that hold them, and empty folders at the top.
list_data() {
  printf '.\0'
  find . -xdev -maxdepth 1 -type d -empty -print0
  find . -xdev -maxdepth 3 ! -type l \( -name '*.rdb' -o -name '*.db' -o -name '*.aof' -o -name '*.aof.*' \
    -o -name appendonlydir -o -name 'nodes*.conf*' -o -name 'cluster*.conf*' -o -name '*.acl' -o -name 'redis*.log' \) \
    -printf '%p\0%h\0'
}

adopt_data() {
  # shellcheck disable=SC2185 # The paths come through the pipe.
  list_data | find -files0-from - -maxdepth 0 \( ! -user redis -o ! -perm -u=rw \) \
    -exec chown redis {} + -exec chmod u+rwX {} + ||
    echo "docker-entrypoint.sh: not all of the data in $PWD could be given to the user redis" >&2
}

# It may hold passwords, so it is opened to the group alone.
share_config() {
  [ ! -f "$1" ] || as_redis test -r "$1" || { chgrp redis "$1" && chmod g+r "$1"; } || true
}

[ "$(umask)" != 0022 ] || umask 0077

case ${1##*/} in
  redis-server | ketch-server)
    if [ -z "${SKIP_DROP_PRIVS:-}" ] && can_become_redis; then
      if [ -z "${SKIP_FIX_PERMS:-}" ]; then
        [ "$PWD" = / ] || adopt_data
        share_config "${2:-}"
      fi
      set -- setpriv --reuid redis --regid redis --clear-groups --no-new-privs -- "$@"
    fi
    ;;
esac
exec "$@"
