"""ketch-check, on the files of a real server."""

import os
import pty
import subprocess

import pytest

from harness import ketch_binary, wait_for

AOF = ("--appendonly", "yes")
CHECK = ketch_binary().with_name("ketch-check")


def check(*arguments, status=0):
    result = subprocess.run([CHECK, *map(str, arguments)], capture_output=True, text=True, timeout=60)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture
def logged(start_server):
    """A server that has been killed after three writes of a frame each."""
    server = start_server(*AOF)
    for key in ("first", "second", "third"):
        server.client("SET", key, "value")
    server.client("SAVE")
    server.kill()
    server.aof = server.folder / "appendonlydir"
    server.increment = next(server.aof.glob("*.incr.aof"))
    return server


def test_sound_files_are_counted(logged):
    assert "3 frames" in check(logged.aof)
    assert "3 keys" in check(logged.folder / "dump.rdb")


def test_damaged_rdb_is_reported_and_cannot_be_fixed(logged):
    dump = logged.folder / "dump.rdb"
    dump.write_bytes(dump.read_bytes().replace(b"second", b"secund"))
    assert "checksum" in check(dump, status=1)
    assert "backup" in check("--fix", dump, status=1)


def test_fix_keeps_the_original_and_says_what_it_drops(logged):
    damaged = logged.increment.read_bytes().replace(b"second", b"secund")
    logged.increment.write_bytes(damaged)
    assert "offset" in check(logged.aof, status=1)
    assert logged.increment.read_bytes() == damaged
    assert "1 sound frame" in check("--fix", logged.increment)
    assert [path.read_bytes() for path in logged.aof.glob("*.original")] == [damaged]
    check(logged.aof)
    logged.start()
    assert logged.client("KEYS", "*") == [b"first"]


def test_command_that_stops_a_load_is_found_and_can_be_passed_over(start_server):
    server = start_server(*AOF)
    server.client("SET", "source", "value")
    increment = next((server.folder / "appendonlydir").glob("*.incr.aof"))
    first_frame = increment.stat().st_size
    server.client("RENAME", "source", "target")
    server.client("SET", "later", "value")
    server.kill()
    increment.write_bytes(increment.read_bytes()[first_frame:] + b"#K1 0000")

    assert "RENAME fails" in check(increment, status=1)
    assert "cut short" in check("--no-load", increment, status=1)
    assert "passes over 1 failing command" in check("--fix", increment)
    check(increment)
    server.start()
    assert server.client("KEYS", "*") == [b"later"]


def test_more_databases_than_usual_are_no_damage(start_server):
    server = start_server(*AOF, "--databases", "5000")
    server.client("SELECT", 4000)
    server.client("FUNCTION", "LOAD", "#!lua name=library\nredis.register_function('f', function() end)")
    server.client("SET", "key", "value")
    server.kill()
    assert "'databases' must be above 4000" in check(server.folder)


def test_fix_refuses_while_a_server_uses_the_files(logged):
    logged.start()
    assert "Another process" in check("--fix", logged.aof, status=2)


def test_until_undoes_a_flushall(start_server, tmp_path):
    server = start_server(*AOF)

    def now():
        seconds, microseconds = server.client("TIME")
        return int(seconds) * 1000 + int(microseconds) // 1000

    server.client("SET", "precious", "value")
    moment = now()
    wait_for(lambda: now() > moment)
    server.client("FLUSHALL")
    aof = server.folder / "appendonlydir"
    assert "FLUSHALL" in check(aof)
    check("--until", f"{moment // 1000}.{moment % 1000:03}", "--output", tmp_path / "appendonlydir", aof)
    assert start_server(*AOF, folder=tmp_path).client("KEYS", "*") == [b"precious"]
    assert "begins later" in check("--until", "2001-02-03 04:05:06", aof, status=2)


def test_progress_bar_appears_only_on_a_terminal(logged):
    assert "%" not in check(logged.aof)
    screen, terminal = pty.openpty()
    subprocess.run([CHECK, logged.aof], stdout=subprocess.DEVNULL, stderr=terminal, check=True)
    assert b"%" in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize("arguments", [(), ("--until", "soon", "."), ("--what",), ("no-such-path",)])
def test_bad_usage_is_explained(arguments):
    assert check(*arguments, status=2).strip()
