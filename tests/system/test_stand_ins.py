"""The programs under the names of Redis's, beside those."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from harness import Server, encode, ketch_binary, wait_for

PROGRAMS = {"redis-server": "ketch-server", "redis-check-aof": "ketch-check", "redis-check-rdb": "ketch-check"}
PEER_FILES = Path(__file__).with_name("peer-files")
RDB = (PEER_FILES / "redis88-hash-ttl.rdb").read_bytes()
A, B, C = (encode("SET", key, "two\nlines") for key in "abc")
LOG = A + B + C
STAMPED = b"#TS:4000000100\r\n" + A + b"#TS:4000000200\r\n" + B + b"#TS:4000000300\r\n" + C
MANIFEST = b"file a.1.base.rdb seq 1 type b\nfile a.1.incr.aof seq 1 type i\nfile a.2.incr.aof seq 2 type i\n"


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bin")
    for name, program in PROGRAMS.items():
        (folder / name).symlink_to(ketch_binary().with_name(program))
    return folder


def run(program, *arguments, answer="", **options):
    return subprocess.run([program, *map(str, arguments)], input=answer, capture_output=True, text=True, timeout=60,
                          **options)


def parsed_part(output):
    """Leaves out the words for a fault, and just where in its command or value that was noticed."""
    output = re.sub(r"\S*/redis-check-", "redis-check-", output)
    output = re.sub(r"^(0x +\w+:|\[additional info\]|If you insist).*\n", "", output, flags=re.MULTILINE)
    output = re.sub(r"(DETECTED ---\n)\[offset \d+\]", r"\1", output)
    return re.sub(r"ok_up_to_line=\d+(?=, diff=[1-9])", "", output)


@pytest.fixture
def compare(links, peer_path, tmp_path):
    """Runs both tools on copies of some files. They must answer alike and leave the same, and ours keeps originals."""
    def both(name, *arguments, files={}, answer=""):
        outcomes = []
        for program in (peer_path("redis88-server").resolve().with_name(name), links / name):
            folder = tmp_path / "files"
            shutil.rmtree(folder, ignore_errors=True)
            (folder / "d").mkdir(parents=True)
            for path, contents in files.items():
                (folder / path).write_bytes(contents)
            result = run(program, *arguments, answer=answer, cwd=folder)
            left = {path: (folder / path).read_bytes() for path in files}
            outcomes.append((result.returncode, parsed_part(result.stdout), left))
        assert outcomes[1] == outcomes[0]
        assert [path.read_bytes() for path in folder.rglob("*.original")] == [
            files[path] for path in files if left[path] != files[path]]
        return result

    return both


@pytest.mark.parametrize("name", PROGRAMS)
@pytest.mark.parametrize("flag", ["-v", "--version"])
def test_version_line(links, name, flag):
    title = "Redis server" if name == "redis-server" else name
    result = run(links / name, flag)
    assert result.returncode == 0
    assert re.fullmatch(title + r" v=8\.8\.0 sha=0{8}:0 malloc=(jemalloc-[\d.]+|sanitizer) bits=64 build=[\da-f]{16}\n",
                        result.stdout)


def test_server_help_goes_where_that_of_redis_does(links, peer_path):
    ours, theirs = run(links / "redis-server", "--help"), run(peer_path("redis88-server"), "--help")
    assert (ours.returncode, ours.stdout) == (theirs.returncode, theirs.stdout)
    assert ours.stderr.splitlines()[:4] == theirs.stderr.splitlines()[:4]


@pytest.mark.parametrize("arguments, words", [
    (["--test-memory", 1], "no --test-memory"), (["--check-system"], "no --check-system"),
    (["--port", 0, "--sentinel"], "cannot run as a Sentinel"), (["-"], "cannot run as a Sentinel"),
])
def test_modes_that_the_server_lacks_say_so(links, arguments, words):
    result = run(links / "redis-server", *arguments, answer="sentinel monitor main 127.0.0.1 1 1\n")
    assert result.returncode == 1 and words in result.stderr


def test_server_serves_and_logs_what_harnesses_wait_for(links):
    with Server(links / "redis-server") as server:
        assert server.client("PING") == b"PONG"
        wait_for(lambda: "Ready to accept connections tcp" in server.log())
        assert not re.search("error|denied|can't|not listen|already in use", server.log(), re.IGNORECASE)


@pytest.mark.parametrize("name", ["redis-check-aof", "redis-check-rdb"])
@pytest.mark.parametrize("arguments", [[], ["missing"], ["--fix", "missing"], ["a", "b"], ["a", "b", "c", "d"],
                                       ["--truncate-to-timestamp", "soon", "a"]])
def test_bad_arguments(compare, name, arguments):
    result = compare(name, *arguments)
    assert result.returncode == 1 and result.stdout + result.stderr


@pytest.mark.parametrize("name", ["plain", "hash-ttl", "stream-idmp-nack"])
def test_sound_rdb(compare, name):
    files = {"f": (PEER_FILES / f"redis88-{name}.rdb").read_bytes()}
    assert "RDB looks OK" in compare("redis-check-rdb", "f", files=files).stdout


@pytest.mark.parametrize("contents", [RDB[:-1] + b"x", RDB[:-8] + bytes(8), RDB[:-3], RDB[:30], b"", b"<html></html>"],
                         ids=["checksum", "unchecked", "short", "shorter", "empty", "other"])
def test_odd_rdb(compare, contents):
    compare("redis-check-rdb", "f", files={"f": contents})


def test_rdb_of_ketch(compare, server):
    server.client.pipeline([("SET", "a", 1), ("SET", "b", 1, "EX", 1000), ("SELECT", 3), ("RPUSH", "c", 1), ("SAVE",)])
    result = compare("redis-check-rdb", "f", files={"f": (server.folder / "dump.rdb").read_bytes()})
    assert "[info] 3 keys read\n[info] 1 expires\n" in result.stdout


def test_keys_that_ketch_cannot_hold_are_counted_and_named(compare):
    result = compare("redis-check-rdb", PEER_FILES / "redis88-array.rdb")
    assert result.returncode == 0 and "cannot hold 2 key(s)" in result.stderr


@pytest.mark.parametrize("contents", [
    LOG, b"", LOG[:-3], A + b"junk\r\n" + B, A + B.replace(b"$1", b"!1") + C, LOG + encode("MULTI") + A,
    LOG + bytes(20), b"junk", RDB, RDB + LOG, RDB + LOG[:-3], RDB[:-1] + b"x" + LOG, STAMPED,
], ids=lambda contents: f"{len(contents)} bytes")
def test_single_file(compare, contents):
    compare("redis-check-aof", "f", files={"f": contents})
    compare("redis-check-aof", "--fix", "f", files={"f": contents}, answer="y\n")


@pytest.mark.parametrize("answer, status", [("Yes", 0), ("n\n", 1), ("\ny\n", 1), ("", 1)])
def test_fix_needs_a_yes(compare, answer, status):
    assert compare("redis-check-aof", "--fix", "f", files={"f": LOG[:-3]}, answer=answer).returncode == status


@pytest.mark.parametrize("timestamp", [-1, 0, 4000000099, 4000000100, 4000000250, 4000000300, 2**63 - 1])
@pytest.mark.parametrize("contents", [STAMPED, STAMPED[:-3], LOG], ids=["sound", "torn", "unstamped"])
def test_truncate_to_timestamp(compare, timestamp, contents):
    compare("redis-check-aof", "--truncate-to-timestamp", timestamp, "f", files={"f": contents})


def multi_part(manifest=MANIFEST, base=RDB, first=LOG, last=LOG):
    files = {"d/a.manifest": manifest, "d/a.1.base.rdb": base, "d/a.1.incr.aof": first, "d/a.2.incr.aof": last}
    return {path: contents for path, contents in files.items() if contents is not None}


@pytest.mark.parametrize("parts", [
    {}, {"last": b""}, {"last": LOG[:-3]}, {"first": LOG[:-3]}, {"first": None}, {"base": RDB[:-1] + b"x"},
    {"last": STAMPED}, {"first": STAMPED}, {"manifest": MANIFEST.partition(b"\n")[2]},
    {"manifest": MANIFEST.replace(b"a.1.base.rdb", b"a.2.incr.aof").rpartition(b"file")[0]},
])
@pytest.mark.parametrize("mode", [[], ["--fix"], ["--truncate-to-timestamp", 4000000250]])
def test_manifest(compare, parts, mode):
    compare("redis-check-aof", *mode, "d/a.manifest", files=multi_part(**parts), answer="y\n")


@pytest.mark.parametrize("path, parts, words", [
    ("d/a.manifest", {"manifest": b"junk\n"}, "MANIFEST FILE ERROR"),
    ("d/a.1.incr.aof", {"first": LOG[:-3]}, "not the last file"),
])
def test_fix_cuts_neither_a_manifest_nor_a_gap_into_a_log(links, tmp_path, path, parts, words):
    (tmp_path / "d").mkdir()
    for name, contents in multi_part(**parts).items():
        (tmp_path / name).write_bytes(contents)
    result = run(links / "redis-check-aof", "--fix", path, answer="y\n", cwd=tmp_path)
    assert result.returncode == 1 and words in result.stdout
    assert (tmp_path / path).read_bytes() == multi_part(**parts)[path]


@pytest.fixture(params=["yes", "no"], ids=["rdb-base", "command-base"])
def logged(start_server, request):
    """A server whose AOF has a base with one key, and then three writes of a frame each."""
    server = start_server("--aof-use-rdb-preamble", request.param)
    server.client("SET", "base", 1)
    server.client("SAVE")
    server.kill()
    server.command += ["--appendonly", "yes"]
    server.start()
    for key in ("first", "second", "third"):
        server.client("SET", key, 1)
    server.manifest = server.folder / "appendonlydir/appendonly.aof.manifest"
    server.increment = next(server.manifest.parent.glob("*.incr.aof"))
    return server


def test_sound_aof_of_ketch(compare, logged):
    files = {f"d/{path.name}": path.read_bytes() for path in logged.manifest.parent.iterdir()}
    assert compare("redis-check-aof", "d/appendonly.aof.manifest", files=files).returncode == 0


@pytest.mark.parametrize("harm, keys", [(lambda log: log[:-3], 3), (lambda log: log.replace(b"second", b"secund"), 2)])
def test_aof_of_ketch_is_cut_to_whole_sound_frames(links, logged, harm, keys):
    assert "Another process" in run(links / "redis-check-aof", "--fix", logged.manifest, answer="y").stderr
    logged.kill()
    harmed = harm(logged.increment.read_bytes())
    logged.increment.write_bytes(harmed)
    assert run(links / "redis-check-aof", logged.manifest).returncode == 1
    result = run(links / "redis-check-aof", "--fix", logged.manifest, answer="y\n")
    assert result.returncode == 0 and f"to {logged.increment.stat().st_size} bytes" in result.stdout
    assert Path(re.search("original as '(.*)'", result.stderr)[1]).read_bytes() == harmed
    logged.start()
    assert logged.client("DBSIZE") == keys


def test_timestamp_undoes_a_flushall_in_an_aof_of_ketch(links, logged):
    second = int(logged.client("TIME")[0])
    wait_for(lambda: int(logged.client("TIME")[0]) > second)
    logged.client("FLUSHALL")
    logged.kill()
    too_early = run(links / "redis-check-aof", "--truncate-to-timestamp", 1000, logged.manifest)
    assert too_early.returncode == 1 and "nothing before timestamp 1000" in too_early.stdout
    assert run(links / "redis-check-aof", "--truncate-to-timestamp", second, logged.manifest).returncode == 0
    logged.start()
    assert logged.client("DBSIZE") == 4


@pytest.mark.parametrize("place", [0, 1, 10])
def test_base_whose_first_bytes_are_damaged_is_never_emptied(links, logged, place):
    logged.kill()
    base, = logged.manifest.parent.glob("*.base.*")
    harmed = base.read_bytes()[:place] + b"X" + base.read_bytes()[place + 1:]
    base.write_bytes(harmed)
    logged.increment.write_bytes(b"")
    for program in (links / "redis-check-aof", ketch_binary().with_name("ketch-check")):
        for path in (logged.manifest, base):
            assert run(program, "--fix", path, answer="y").returncode == 1
            assert base.read_bytes() == harmed


def test_closed_input_is_no_yes(links, tmp_path):
    (tmp_path / "f").write_bytes(b"y" + LOG)
    result = run("sh", "-c", '"$0" --fix "$1" <&-', links / "redis-check-aof", tmp_path / "f")
    assert result.returncode == 1 and "Aborting" in result.stdout


def test_link_to_a_live_file_is_not_cut(links, logged, tmp_path):
    (tmp_path / "current").symlink_to(logged.increment)
    assert "Another process" in run(links / "redis-check-aof", "--fix", tmp_path / "current", answer="y").stderr


def test_pipe_is_refused(links):
    for program in (links / "redis-check-aof", links / "redis-check-rdb", ketch_binary().with_name("ketch-check")):
        result = run(program, "/dev/stdin", answer=LOG.decode())
        assert result.returncode != 0 and "is a pipe" in result.stderr


def test_repair_leaves_all_files_to_their_owner_and_as_private(links, logged):
    logged.kill()
    folder = logged.manifest.parent
    (folder / "appendonly.aof.lock").unlink()
    logged.increment.write_bytes(logged.increment.read_bytes()[:-3])
    logged.increment.chmod(0o600)
    owner = os.geteuid() or 1234
    for path in (folder, *folder.iterdir()):
        os.chown(path, owner, -1)
    assert run(links / "redis-check-aof", "--fix", logged.manifest, answer="y").returncode == 0
    assert {path.stat().st_uid for path in folder.iterdir()} == {owner}
    assert [path.stat().st_mode & 0o777 for path in folder.glob("*.original")] == [0o600]
