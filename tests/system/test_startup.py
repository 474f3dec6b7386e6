"""Starting, listening and stopping."""

import os
import re
import socket
import stat
import subprocess

import pytest

from harness import ROOT, Client, free_port, ketch_binary, wait_for

SHIPPED = ROOT / "conf/ketch.conf"


def assert_refused(result, *mentions):
    assert result.returncode == 1
    assert result.stderr.count("\n") == 1
    for text in mentions:
        assert str(text) in result.stderr


def test_help_fits_a_screen_and_names_only_flags_that_exist(run_server):
    result = run_server("--help")
    assert result.returncode == 0 and result.stdout.count("\n") < 25
    assert run_server("--port", 0, "--help").stdout == result.stdout
    settings = run_server("--list-settings").stdout
    for flag in set(re.findall(r"--[a-z-]+", result.stdout)) - {"--help", "--version", "--list-settings"}:
        assert f"  {flag} " in settings


def test_version(run_server):
    assert re.fullmatch(r"Ketch server v=[\d.]+ \(compatible with Redis 8.8.0\)\n", run_server("--version").stdout)


def test_settings_are_listed_whole_or_by_a_word(run_server):
    assert "--appendfsync everysec" in run_server("--list-settings").stdout
    listed = re.findall(r"^  --(\S+)", run_server("--list-settings", "FSYNC").stdout, re.MULTILINE)
    assert "appendfsync" in listed and "port" not in listed
    assert_refused(run_server("--list-settings", "apendonly"), "nearest is appendonly")


@pytest.mark.parametrize("arguments, hint", [
    (["--prot", "1"], "nearest is port"), (["--verison"], "nearest is --version"), (["-p", "1"], "--port 6380"),
    (["--list-setting"], "nearest is --list-settings"), (["--requirepass=hunter2"], "--requirepass value"),
])
def test_mistyped_flag_gets_a_hint(run_server, arguments, hint):
    result = run_server(*arguments)
    assert_refused(result, hint)
    assert "hunter2" not in result.stderr


def test_log_names_the_config_the_folder_and_the_addresses_that_were_bound(start_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.conf").write_text("requirepass hunter2\nunixsocket s\n")
    (tmp_path / "d").mkdir()
    server = start_server("--dir", "d", "--bind", "-127.0.0.1", config="my.conf")
    for text in (f"with the config file {tmp_path}/my.conf.", f"The data folder is {tmp_path}/d.", "needs a password",
                 f"listening on port {server.port} of 127.0.0.1.", f"Unix socket {tmp_path}/d/s.", "Only clients"):
        assert text in server.log()
    assert "hunter2" not in server.log()


def test_log_says_when_the_settings_came_through_a_pipe(tmp_path):
    result = subprocess.run([ketch_binary(), "-"], input="port 0\n", capture_output=True, text=True, cwd=tmp_path,
                            timeout=60)
    assert "starting with settings from standard input." in result.stdout


def test_shipped_config_creates_its_folder_anywhere_and_finds_it_again(tmp_path):
    port, log = free_port(), tmp_path / "log"
    for count in (1, 2):
        with log.open("w") as output:
            process = subprocess.Popen([ketch_binary(), SHIPPED, "--port", str(port)], cwd=tmp_path, stdout=output)
        try:
            wait_for(lambda: "Ready to accept connections" in log.read_text())
            with Client(port) as client:
                assert client("INCR", "starts") == count
        finally:
            process.kill()
            process.wait()
        assert ("has been created" in log.read_text()) == (count == 1)
    assert (tmp_path / "data/appendonlydir").is_dir()


def test_shipped_config_creates_no_folder_that_another_source_names(run_server, start_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my.conf").write_text(f"include {SHIPPED}\ndir unmounted\n")
    assert_refused(run_server(SHIPPED, "--port", 0, "--dir", "mistyped"), tmp_path / "mistyped", "No such file")
    assert_refused(run_server("my.conf", "--port", 0), tmp_path / "unmounted", "No such file")
    start_server("--dir", "wanted/", "--create-dir", "yes", config=SHIPPED)
    assert {path.name for path in tmp_path.iterdir()} == {"my.conf", "wanted"}


def test_shipped_config_explains_a_working_folder_that_cannot_be_written(run_server, monkeypatch):
    monkeypatch.chdir("/proc/sys")
    assert_refused(run_server(SHIPPED, "--port", 0), "Cannot create the data folder /proc/sys/data", "--dir")


def test_shipped_config_logs_writes_and_survives_a_kill(start_server):
    server = start_server(config=SHIPPED)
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


@pytest.mark.parametrize("flag, line", [("--requirepass hunter2 x", ""), ("--requirepass=hunter2", ""),
                                        ("--daemonize no", "requirepass=hunter2")])
def test_mistyped_password_is_not_shown(run_server, tmp_path, flag, line):
    (tmp_path / "ketch.conf").write_text(line)
    result = run_server(tmp_path / "ketch.conf", flag)
    assert result.returncode == 1 and "requirepass" in result.stderr and "hunter2" not in result.stderr


def test_working_folder_that_is_gone(run_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tmp_path.rmdir()
    result = run_server("--port", 0)
    assert result.returncode == 1 and "the folder that Ketch was started in" in result.stderr


def test_no_file_takes_the_place_of_a_closed_stream(start_server):
    server = start_server("--appendonly", "yes")
    server.kill()
    server.command = ["sh", "-c", 'exec "$@" <&- >&- 2>&-', "sh", *server.command]
    server.start()
    assert {os.readlink(f"/proc/{server.process.pid}/fd/{number}") for number in range(3)} == {"/dev/null"}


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
