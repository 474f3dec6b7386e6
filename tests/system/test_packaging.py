"""What `cmake --install` and `cpack` deliver, run away from the checkout. tests/delivery tries it on fresh systems."""

import re
import subprocess

import pytest

from harness import ROOT, Server, ketch_binary

BUILD = ketch_binary().parent
REDIS_NAMES = {"redis-server", "redis-check-aof", "redis-check-rdb"}


def run(*words):
    return subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True).stdout


def pack(kind, folder):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-G", kind, "-B", folder,
        "-D", "CPACK_DEBIAN_COMPRESSION_TYPE=none")


def names_in(folder):
    return {path.name for path in folder.iterdir()}


def assert_serves_and_replays(programs, config):
    with Server(programs / "ketch-server", config=config) as server:
        assert run("redis-cli", "-p", server.port, "SET", "greeting", "hello") == "OK\n"
        server.kill()
        server.start()
        assert run("redis-cli", "-p", server.port, "GET", "greeting") == "hello\n"
        run(programs / "ketch-check", server.folder / "appendonlydir")


def test_install_under_a_prefix(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path)
    assert names_in(tmp_path / "bin") == {"ketch-server", "ketch-check"}
    assert names_in(tmp_path / "share/ketch") == {"ketch.conf", "alerts.yml"}
    assert {page.name for page in tmp_path.glob("share/man/*/*")} == names_in(ROOT / "docs/man")
    assert_serves_and_replays(tmp_path / "bin", tmp_path / "share/ketch/ketch.conf")


def test_redis_names_are_links_that_move_with_the_prefix(tmp_path):
    for component in ("programs", "redis-names"):
        run("cmake", "--install", BUILD, "--prefix", tmp_path / "staged", "--component", component)
    programs = (tmp_path / "staged").rename(tmp_path / "moved") / "bin"
    assert {name: (programs / name).resolve(strict=True) for name in REDIS_NAMES} == {
        "redis-server": programs / "ketch-server",
        "redis-check-aof": programs / "ketch-check",
        "redis-check-rdb": programs / "ketch-check"}


def test_debian_package(tmp_path):
    pack("DEB", tmp_path)
    package, = tmp_path.glob("ketch_*.deb")
    assert "libssl3" in run("dpkg-deb", "--field", package, "Depends")
    root = tmp_path / "root"
    run("dpkg-deb", "--extract", package, root)
    assert not names_in(root / "usr/bin") & REDIS_NAMES
    unit = (root / "lib/systemd/system/ketch.service").read_text()
    assert "ExecStart=/usr/bin/ketch-server /etc/ketch/ketch.conf" in unit
    assert_serves_and_replays(root / "usr/bin", root / "etc/ketch/ketch.conf")


def test_tarball(tmp_path):
    pack("TGZ", tmp_path)
    tarball, = tmp_path.glob("ketch-*.tar.gz")
    run("tar", "--extract", "--file", tarball, "--directory", tmp_path)
    top = tmp_path / tarball.name.removesuffix(".tar.gz")
    assert names_in(top) == {"bin", "share"}
    assert names_in(top / "bin") == {"ketch-server", "ketch-check"}
    assert_serves_and_replays(top / "bin", top / "share/ketch/ketch.conf")


@pytest.mark.parametrize("program", ["ketch-server", "ketch-check"])
def test_programs_need_only_libc_and_openssl(program):
    if re.search("^KETCH_SANITIZE:STRING=.", (BUILD / "CMakeCache.txt").read_text(), flags=re.M):
        pytest.skip("a sanitizer needs the shared C++ library")
    needed = set(re.findall(r"NEEDED.*\[(?:ld-linux.*|lib(\w+)\.so.*)\]", run("readelf", "--dynamic", BUILD / program)))
    assert {"c"} <= needed - {""} <= {"c", "m", "ssl", "crypto"}
