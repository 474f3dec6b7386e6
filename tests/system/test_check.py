"""ketch-check, on the files of a real server."""

import os
import pty
import re
import subprocess
from pathlib import Path

import pytest

from harness import encode, ketch_binary, wait_for

AOF = ("--appendonly", "yes")
CHECK = ketch_binary().with_name("ketch-check")
PEER_FILES = Path(__file__).with_name("peer-files")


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


@pytest.mark.parametrize("command", [("MOVE", "key", 4000), ("COPY", "key", "9999", "DB", 4000), ("SWAPDB", 0, 4000)])
def test_database_that_is_reached_without_select_is_no_damage(start_server, command):
    server = start_server(*AOF, "--databases", "5000")
    server.client("SET", "key", "value")
    server.client(*command)
    server.kill()
    assert "'databases' must be above 4000" in check(server.folder)


def test_log_is_cut_before_a_missing_increment(logged):
    manifest = logged.aof / "appendonly.aof.manifest"
    lines = manifest.read_text().splitlines(keepends=True)[1:]
    manifest.write_text("".join(lines + [f"file appendonly.aof.{n}.incr.aof seq {n} type i\n" for n in (2, 3, 4)]))
    (logged.aof / "appendonly.aof.3.incr.aof").write_bytes(b"*1\r\n$8\r\nFLUSHALL\r\n")
    assert "2.incr.aof': at offset 0, the file is missing" in check(logged.aof, status=1)
    assert "3.incr.aof.original" in check("--fix", logged.aof)
    check(logged.aof)
    logged.start()
    assert logged.client("DBSIZE") == 3


def test_missing_base_needs_a_backup(logged):
    next(logged.aof.glob("*.base.rdb")).unlink()
    assert "backup" in check("--fix", logged.aof, status=1)


def test_damaged_manifest_is_replaced_unless_the_files_leave_a_doubt(logged):
    manifest = logged.aof / "appendonly.aof.manifest"
    damaged = manifest.read_bytes()[:-9]
    manifest.write_bytes(damaged)
    stray = logged.aof / "appendonly.aof.7.incr.aof"
    stray.touch()
    assert "by hand" in check("--fix", logged.aof, status=1)
    stray.unlink()
    assert "--fix writes a new manifest" in check(logged.aof, status=1)
    assert manifest.read_bytes() == damaged
    assert "3 frames" in check("--fix", logged.aof)
    assert [path.read_bytes() for path in logged.aof.glob("*.original")] == [damaged]
    logged.start()
    assert logged.client("DBSIZE") == 3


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


def on_a_terminal(*arguments):
    """What ketch-check writes to standard error, if that is a terminal."""
    screen, terminal = pty.openpty()
    with open(screen, "rb", buffering=0) as shown, open(terminal, "wb", buffering=0) as stream:
        subprocess.run([CHECK, *arguments], stdout=subprocess.DEVNULL, stderr=stream, check=True, timeout=60,
                       env=os.environ | {"TERM": "xterm"})
        stream.write(b"\n")
        return shown.readline().decode().rstrip()


def test_short_run_shows_no_progress(logged):
    assert "%" not in check(logged.aof)
    assert on_a_terminal(logged.aof) == ""


def test_long_trial_load_shows_a_bar_or_plain_lines(tmp_path):
    work = encode("EVAL", "local start = os.clock() repeat until os.clock() > start + 0.25", 0)
    log = tmp_path / "appendonly.aof"
    log.write_bytes((b"#TS:1\r\n" + work) * 10)
    assert re.search(r"^Loading: \d+% .* left\.$", check(log), re.MULTILINE)
    assert re.search(r"Loading \[#+ +\] \d+%", on_a_terminal(log))


def test_version_and_mistyped_flags():
    assert check("--version").startswith("ketch-check v=")
    assert "nearest is --until" in check("--untill", "1", ".", status=2)
    assert "--output needs a value" in check(".", "--output", status=2)


@pytest.mark.parametrize("arguments", [(), ("--until", "soon", "."), ("--what",), ("no-such-path",)])
def test_bad_usage_is_explained(arguments):
    assert check(*arguments, status=2).strip()


@pytest.mark.parametrize("source, peer, release", [("redis88", "valkey91", "valkey-9.1"),
                                                   ("valkey91", "redis88", "redis-8.8")])
def test_converted_file_loads_in_the_other_peer(start_peer, tmp_path, source, peer, release):
    check("--convert", release, "--output", tmp_path / "dump.rdb", PEER_FILES / f"{source}-hash-ttl.rdb")
    client = start_peer(peer, folder=tmp_path).client
    assert client("HPEXPIRETIME", "e", "FIELDS", 2, "f", "g") == [4102444800000, -1]
    assert "exists already" in check("--convert", release, "--output", tmp_path / "dump.rdb",
                                     PEER_FILES / f"{source}-plain.rdb", status=2)


@pytest.mark.parametrize("name, loss, keys", [("hash-ttl", 'field deadlines of 1 key(s): "e"', 1),
                                              ("stream-idmp-nack", 'idempotent IDs of 1 key(s): "x"', 1),
                                              ("search", "definitions of 1 search index", 0)])
def test_conversion_loses_data_only_on_request(start_peer, tmp_path, name, loss, keys):
    words = ("--convert", "redis-7.0", "--output", tmp_path / "dump.rdb", PEER_FILES / f"redis88-{name}.rdb")
    assert loss in check(*words, status=1)
    assert not list(tmp_path.iterdir())
    assert loss in check("--drop", *words)
    assert start_peer("redis7", folder=tmp_path).client("DBSIZE") == keys


def test_keys_that_ketch_cannot_hold_are_no_damage_to_cut_off(tmp_path):
    log = tmp_path / "appendonly.aof"
    commands = encode("JSON.SET", "document", "$", 1) + encode("SET", "key", 1)
    log.write_bytes(commands)
    assert "drop-unsupported-keys" in check("--fix", log, status=1)
    assert log.read_bytes() == commands
    assert "No damage" in check("--drop", log)
