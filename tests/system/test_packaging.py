"""What `cmake --install` and `cpack` deliver, run away from the checkout."""

import subprocess

from harness import Server, ketch_binary

BUILD = ketch_binary().parent


def run(*words):
    return subprocess.run(list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True).stdout


def assert_serves_and_replays(programs, config):
    with Server(programs / "ketch-server", config=config) as server:
        assert run("redis-cli", "-p", server.port, "SET", "greeting", "hello") == "OK\n"
        server.kill()
        server.start()
        assert run("redis-cli", "-p", server.port, "GET", "greeting") == "hello\n"
        run(programs / "ketch-check", server.folder / "appendonlydir")


def test_install_under_a_prefix(tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path)
    assert_serves_and_replays(tmp_path / "bin", tmp_path / "share/ketch/ketch.conf")


def test_debian_package(tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path, "-D", "CPACK_DEBIAN_COMPRESSION_TYPE=none")
    package, = tmp_path.glob("ketch_*.deb")
    assert "libssl3" in run("dpkg-deb", "--field", package, "Depends")
    root = tmp_path / "root"
    run("dpkg-deb", "--extract", package, root)
    unit = (root / "lib/systemd/system/ketch.service").read_text()
    assert "ExecStart=/usr/bin/ketch-server /etc/ketch/ketch.conf" in unit
    assert_serves_and_replays(root / "usr/bin", root / "etc/ketch/ketch.conf")
