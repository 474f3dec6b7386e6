"""The config file, the log, and life under an init system."""

import os
import re
import signal
import socket
import stat
from pathlib import Path

import pytest

from harness import Client, ReplyError, free_port, wait_for


def settings_of(client):
    words = client("CONFIG", "GET", "*")
    return dict(zip(words[::2], words[1::2]))


def test_debians_config_starts_the_server_with_one_warning(start_server, peer_path, tmp_path):
    stock = peer_path("redis8-server").parent.parent / "root/etc/redis/redis.conf"
    server = start_server("--daemonize", "no", "--logfile", "", "--pidfile", "", config=stock)
    assert server.client("SET", "k", "v") == b"OK"
    assert len(re.findall(" # .*no effect.*lazyfree-lazy-expire", server.log())) == 1


@pytest.mark.parametrize("line, hint", [("loadmodule ldap.so", "no modules"), ("rename-command KEYS", "new name"),
                                        ("max-memory 1gb", "nearest is maxmemory"), ("include bad.conf", "bad.conf")])
def test_line_that_cannot_be_obeyed_is_refused(run_server, tmp_path, line, hint):
    config = tmp_path / "ketch.conf"
    config.write_text(f"port 0\n{line}\n")
    result = run_server(config)
    assert result.returncode == 1
    assert f"{config}, line 2" in result.stderr and hint in result.stderr


def test_file_that_includes_itself_is_refused(run_server, tmp_path):
    config = tmp_path / "ketch.conf"
    config.write_text(f"include {tmp_path}/*.conf\n")
    assert "without end" in run_server(config).stderr


def test_rewritten_config_gives_the_same_settings(start_server, tmp_path):
    config = tmp_path / "ketch.conf"
    (tmp_path / "more.inc").write_text("save 60 1\nslowlog-max-len 7\nmaxmemory-samples 9\n")
    config.write_text(f"# Kept.\nsave 900 1\nMAXMEMORY 1gb\nhz 50\ninclude {tmp_path}/*.inc\nmaxmemory 2gb\n")
    config.chmod(0o600)
    server = start_server(config=config)
    server.client("CONFIG", "SET", "masterauth", b"a \"b\"\nport 1 \\ \xff", "save", "5 5 6 6", "slowlog-max-len", 128,
                  "notify-keyspace-events", "KEA", "client-output-buffer-limit", "pubsub 1mb 0 0")
    before = settings_of(server.client)
    server.client("CONFIG", "REWRITE")
    server.client("CONFIG", "REWRITE")
    server.kill()
    server.start()
    assert settings_of(server.client) == before
    assert config.read_text().startswith("# Kept.\nsave 5 5 6 6\nmaxmemory 2147483648\nhz 50\ninclude")
    assert stat.S_IMODE(config.stat().st_mode) == 0o600


def test_rewrite_needs_a_file(client):
    with pytest.raises(ReplyError, match="without a config file"):
        client("CONFIG", "REWRITE")


def test_log_file_can_be_rotated_and_not_forged(start_server, tmp_path):
    log = tmp_path / "ketch.log"
    server = start_server("--logfile", log)
    wait_for(lambda: "Ready to accept connections" in log.read_text())
    log.unlink()
    server.client("EVAL", "redis.log(redis.LOG_WARNING, ARGV[1])", 0, "one\n1:M two")
    assert log.read_text().endswith(" # one\\x0a1:M two\n") and log.read_text().count("\n") == 1


def test_daemon_writes_and_removes_its_pid_file(run_server, tmp_path):
    port, pid_file = free_port(), tmp_path / "ketch.pid"
    flags = ("--daemonize", "yes", "--bind", "127.0.0.1", "--port", port, "--pidfile", pid_file, "--save", "")
    assert run_server(*flags, "--dir", tmp_path).returncode == 0
    pid = int(pid_file.read_text())
    try:
        assert Client(port).info("server")["process_id"] == str(pid)
        (tmp_path / "second").mkdir()
        second = run_server(*flags, "--dir", tmp_path / "second")
        assert second.returncode == 1 and "in use" in second.stderr
        assert int(pid_file.read_text()) == pid
    finally:
        os.kill(pid, signal.SIGTERM)
    wait_for(lambda: not pid_file.exists())


def test_systemd_hears_of_start_and_stop(start_server, monkeypatch, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "notify"))
        server = start_server("--supervised", "systemd", "--daemonize", "yes")
        assert systemd.recv(100) == b"READY=1"
        assert server.terminate() == 0
        assert systemd.recv(100) == b"STOPPING=1"


def test_signal_can_be_told_to_save(start_server):
    server = start_server("--shutdown-on-sigterm", "save")
    server.terminate()
    assert Path(server.folder, "dump.rdb").exists()


def test_crash_logs_a_stack_trace(start_server):
    server = start_server()
    server.process.send_signal(signal.SIGSEGV)
    assert server.process.wait(60) == -signal.SIGSEGV
    assert re.search(r"crashed on SIGSEGV.*ketch_server\.cpp:\d+ main", server.log(), re.DOTALL)
    server.start()
