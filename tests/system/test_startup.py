"""Starting, listening and stopping."""

import socket
import stat

import pytest

from harness import ROOT, Client, free_port


def assert_refused(result, *mentions):
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1
    for text in mentions:
        assert str(text) in result.stderr


def test_help_and_version(run_server):
    assert "--appendfsync everysec" in run_server("--help").stdout
    assert run_server("--version").stdout.startswith("Ketch server v=")


def test_shipped_config_logs_writes_and_survives_a_kill(start_server):
    server = start_server(config=ROOT / "conf/ketch.conf")
    server.client("SET", "greeting", "hello")
    server.kill()
    server.start()
    assert server.client("GET", "greeting") == b"hello"


def test_bad_setting_names_file_and_line(run_server, tmp_path):
    config = tmp_path / "bad.conf"
    config.write_text("# fine\nappendfsync sometimes\n")
    assert_refused(run_server(config), config, "line 2", "appendfsync", "sometimes")


def test_bad_flag_and_missing_file_are_named(run_server, tmp_path):
    assert_refused(run_server("--port", "high"), "--port", "high")
    assert_refused(run_server(tmp_path / "absent.conf"), "absent.conf", "No such file")


def test_port_in_use(server, run_server, tmp_path):
    assert_refused(run_server("--bind", "127.0.0.1", "--port", server.port, "--dir", tmp_path), server.port, "in use")


@pytest.mark.parametrize("folder", ["/proc/sys", "/no/such/folder"])
def test_folder_that_cannot_be_written(run_server, folder):
    flags = ["--bind", "127.0.0.1", "--port", free_port(), "--appendonly", "yes"]
    assert_refused(run_server(*flags, "--dir", folder), folder)


def test_ipv6(start_server):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this machine has no IPv6 loopback")
    server = start_server("--bind", "127.0.0.1", "::1")
    assert b" addr=[::1]:" in Client(server.port, host="::1")("CLIENT", "INFO")


def test_unix_socket_is_replaced_after_a_kill_and_removed_on_exit(start_server, tmp_path_factory):
    path = tmp_path_factory.mktemp("unix") / "s"
    server = start_server("--unixsocket", path, "--unixsocketperm", "660")
    server.kill()
    server.start()
    assert b" flags=U " in Client(path)("CLIENT", "INFO")
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    assert server.terminate() == 0
    assert not path.exists()


def test_shutdown_answers_what_came_before_it(start_server):
    server = start_server("--appendonly", "yes", "--appendfsync", "no")
    server.client.socket.sendall(b"SET k v\r\nSHUTDOWN\r\nSET k late\r\n")
    assert server.client.input.read() == b"+OK\r\n"
    assert server.process.wait(60) == 0
    server.start()
    assert server.client("GET", "k") == b"v"


def test_murmur2_and_another_load_factor(start_server):
    client = start_server("--hash-function", "murmur2", "--dict-max-load-factor", "0.75").client
    client.pipeline([("SET", number, number) for number in range(1000)])
    assert client("MGET", *range(1000)) == [b"%d" % number for number in range(1000)]
