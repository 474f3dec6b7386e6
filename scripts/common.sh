# shellcheck shell=bash
# What the scripts share. Sourcing it moves to the top of the checkout.

set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
source scripts/packages.sh

# With paths made relative, a fresh clone finds what another checkout has compiled.
export CCACHE_BASEDIR=$PWD CCACHE_NOHASHDIR=1
export CCACHE_SLOPPINESS=pch_defines,time_macros,include_file_mtime,include_file_ctime

as_root=()
((EUID == 0)) || as_root=(sudo)

# install_packages PACKAGE...
# Installs those that are missing. Where it cannot, it names them and goes on, since they may be there by other names.
install_packages() {
  local package missing=()
  for package; do
    [[ $(dpkg-query --show --showformat '${db:Status-Status}\n' "$package" 2>/dev/null) == installed* ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0

  if ! command -v apt-get >/dev/null; then
    echo "This system has no apt. Ketch needs its equivalents of these Debian packages: ${missing[*]}" >&2
  elif ((EUID != 0)) && ! command -v sudo >/dev/null; then
    echo "This system has no sudo. As root, run: apt-get install ${missing[*]}" >&2
  else
    echo "Installing ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}" >&2
  fi
}

# unpack_packages PACKAGE...
# Puts their programs on the PATH without installing them.
unpack_packages() {
  local root=$PWD/build/unpacked package
  PATH+=:$root/usr/bin:$root/usr/sbin
  command -v apt-get >/dev/null || return 0
  mkdir -p "$root"
  for package; do
    [[ ! -d $root/usr/share/doc/$package ]] || continue
    (
      cd "$root"
      apt-get download -qq "$package" 2>/dev/null || { "${as_root[@]}" apt-get update -qq && apt-get download -qq "$package"; }
      dpkg-deb --extract "$package"_*.deb .
      rm "$package"_*.deb
    )
  done
}

# configure FOLDER CMAKE_OPTION...
configure() {
  cmake -S . -B "$1" -G Ninja --log-level=WARNING -DKETCH_WERROR="${KETCH_WERROR:-OFF}" "${@:2}" >/dev/null
}

# configure_release CMAKE_OPTION...
# The server that the tests and the benchmarks see is the one that scripts/run starts. It is never left
# unprotected by an earlier build for a container.
configure_release() {
  CXX=${CXX:-g++} configure build -DCMAKE_BUILD_TYPE=Release -DKETCH_PROTECTED_MODE=ON "$@"
}

# compile FOLDER [TARGET...]
compile() {
  ninja -C "$1" -j "$(nproc)" "${@:2}"
}
