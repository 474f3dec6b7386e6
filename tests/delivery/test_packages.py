"""The package and the tarball that scripts/package has made, and builds from git, each on a fresh system."""

import pytest

from containers import assert_serves_and_replays
from harness import ROOT

PACKAGES = f"{ROOT}/build/packages:/packages:ro"
each_release = pytest.mark.parametrize("release", ["bookworm", "trixie"])


def assert_runs_from(container, prefix):
    """As a user without rights, in a folder that Ketch has never seen."""
    container.shell("install -d -o nobody /anywhere")
    assert_serves_and_replays(container, f"{prefix}/bin/ketch-server", f"{prefix}/share/ketch/ketch.conf",
                              options=["--user=nobody", "--workingdir=/anywhere"])


@each_release
def test_debian_package(debian, container_of, release):
    container = container_of(debian(release), PACKAGES)
    container.install("redis-tools /packages/ketch_*.deb")
    assert_serves_and_replays(container, "ketch-server", "/etc/ketch/ketch.conf", options=["--user=ketch"])
    container.shell("dpkg --purge ketch && dpkg --install /packages/ketch_*.deb")
    with container.serve("ketch-server", "/etc/ketch/ketch.conf", options=["--user=ketch"]) as server:
        assert server.cli("GET", "greeting") == "hello"


@each_release
def test_tarball(debian, container_of, release):
    container = container_of(debian(release), PACKAGES)
    container.install("libssl3")
    container.shell("mkdir /opt/ketch && tar -xf /packages/ketch-*.tar.gz -C /opt/ketch --strip-components=1")
    assert_runs_from(container, "/opt/ketch")


@pytest.mark.parametrize("compiler, program", [("g++", "g++"), ("clang", "clang++")], ids=["gcc", "clang"])
def test_build_from_git(debian, container_of, compiler, program):
    container = container_of(debian("trixie"), f"{ROOT}:/origin:ro")
    container.install(f"git {compiler}")
    container.shell(f"""
        git config --global safe.directory '*'
        git clone --quiet file:///origin /checkout
        CXX={program} KETCH_WERROR=ON /checkout/scripts/build >&2
        cmake --install /checkout/build --prefix /opt/ketch
        rm -r /checkout""")
    assert_runs_from(container, "/opt/ketch")
