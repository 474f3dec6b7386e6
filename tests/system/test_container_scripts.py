"""The image's entry point and health check, outside a container. tests/delivery tries the image itself."""

import os
import signal
import socket
import subprocess

import pytest

from harness import ROOT, Authority, free_port

SCRIPTS = ROOT / "conf/container"


def health(server):
    return subprocess.run([SCRIPTS / "ketch-health", str(server.process.pid)], capture_output=True, text=True)


@pytest.mark.parametrize("given, run", [
    ([], ["redis-server"]),
    (["--save", "60 1", "--requirepass", ""], ["redis-server", "--save", "60 1", "--requirepass", ""]),
    (["/etc/redis/redis.conf"], ["redis-server", "/etc/redis/redis.conf"]),
    (["redis-server", "--port", "1"], ["redis-server", "--port", "1"]),
    (["redis-cli", "-h", "cache"], ["redis-cli", "-h", "cache"]),
])
def test_entry_point_gives_flags_and_config_files_to_the_server(tmp_path, given, run):
    for name in ("redis-server", "redis-cli"):
        (tmp_path / name).write_text(f'#!/bin/sh\nprintf "%s\\n" {name} "$@"\n')
        (tmp_path / name).chmod(0o755)
    environment = {"PATH": f"{tmp_path}:{os.environ['PATH']}", "SKIP_DROP_PRIVS": "1"}
    output = subprocess.check_output([SCRIPTS / "docker-entrypoint.sh", *given], env=environment, text=True)
    assert output.splitlines() == run


@pytest.mark.parametrize("flags, answer", [
    ((), "PONG"),
    (("--requirepass", "secret"), "NOAUTH"),
    (("--cluster-enabled", "yes"), "PONG"),
])
def test_server_that_answers_is_healthy(start_server, flags, answer):
    result = health(start_server(*flags))
    assert (result.returncode, result.stdout.split()[0]) == (0, answer)


def test_health_check_finds_a_unix_socket(start_server, tmp_path):
    server = start_server("--unixsocket", tmp_path / "socket")
    server.client("CONFIG", "SET", "port", 0)
    assert health(server).stdout == "PONG\n"


def test_server_with_only_tls_is_healthy(start_server, tmp_path):
    server = start_server("--tls-port", free_port(), *Authority(tmp_path).flags())
    server.client("CONFIG", "SET", "port", 0)
    assert health(server).returncode == 0


def test_server_that_is_loading_is_not_healthy():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(60)
        check = subprocess.Popen([SCRIPTS / "ketch-health", str(os.getpid())], stdout=subprocess.PIPE, text=True)
        with listener.accept()[0] as connection:
            assert b"PING" in connection.recv(100)
            connection.sendall(b"-LOADING Redis is loading the dataset in memory\r\n")
            assert check.communicate()[0].startswith("LOADING")
    assert check.returncode == 1


def test_server_that_hangs_is_not_healthy(server):
    server.process.send_signal(signal.SIGSTOP)
    try:
        result = health(server)
    finally:
        server.process.send_signal(signal.SIGCONT)
    assert (result.returncode, result.stdout) == (1, "The server does not answer.\n")


def test_server_that_has_ended_is_not_healthy(server):
    server.kill()
    assert health(server).returncode == 1
