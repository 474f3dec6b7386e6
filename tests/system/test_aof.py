"""The AOF of a real process: crashes, damage, a full disk and a rival."""

import resource
import threading

import pytest

from harness import ReplyError, encode, free_port, wait_for

AOF = ("--appendonly", "yes")


def increment(server):
    return sorted(server.folder.glob("appendonlydir/*.incr.aof"))[-1]


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def refusal(run_server):
    """refusal(server, *flags) starts another server on the same files, and returns the line with which it gives up."""
    def run(server, *flags):
        before = files_in(server.folder)
        result = run_server("--bind", "127.0.0.1", "--port", free_port(), "--dir", server.folder, "--save", "", *flags)
        assert result.returncode == 1
        assert files_in(server.folder) == before
        return (result.stdout + result.stderr).splitlines()[-1]

    return run


@pytest.mark.parametrize("policy", ["always", "everysec", "no"])
def test_kill_under_writes_loses_nothing_acknowledged(start_server, policy):
    server = start_server(*AOF, "--appendfsync", policy)
    acknowledged = [0] * 4

    def write(number):
        with server.connect() as client:
            try:
                while True:
                    client.socket.sendall(encode("INCR", number) * (1 + 5 * number))
                    for _ in range(1 + 5 * number):
                        acknowledged[number] = client.read()
            except OSError:
                pass

    for _ in range(3):
        goal = min(acknowledged) + 30
        writers = [threading.Thread(target=write, args=(number,)) for number in range(4)]
        for writer in writers:
            writer.start()
        wait_for(lambda: min(acknowledged) >= goal)
        server.kill()
        for writer in writers:
            writer.join()
        server.start()
        for number, count in enumerate(acknowledged):
            assert count <= int(server.client("GET", number)) <= count + 1 + 5 * number


def test_torn_tail_is_cut_off_and_the_log_goes_on(start_server):
    server = start_server(*AOF)
    server.client("SET", "whole", 1)
    whole = increment(server).read_bytes()
    server.client("SET", "torn", 2)
    server.kill()
    increment(server).write_bytes(increment(server).read_bytes()[:-3])
    server.start()
    assert increment(server).read_bytes() == whole
    assert f"offset {len(whole)}" in server.log()
    server.client("SET", "later", 3)
    server.kill()
    server.start()
    assert sorted(server.client("KEYS", "*")) == [b"later", b"whole"]


def test_torn_tail_is_refused_on_request(start_server, refusal):
    server = start_server(*AOF)
    server.client("SET", "key", "value")
    server.kill()
    increment(server).write_bytes(increment(server).read_bytes()[:-3])
    assert "aof-load-truncated" in refusal(server, *AOF, "--aof-load-truncated", "no")


def test_damage_is_refused_with_file_offset_and_remedy(start_server, refusal):
    server = start_server(*AOF)
    server.client("SET", "first", "value")
    offset = increment(server).stat().st_size
    server.client("SET", "balance", "100")
    server.kill()
    increment(server).write_bytes(increment(server).read_bytes().replace(b"\n100\r", b"\n900\r"))
    line = refusal(server, *AOF)
    assert increment(server).name in line and f"offset {offset}" in line and "ketch-check" in line


def test_second_server_on_the_same_files_refuses_to_start(start_server, refusal):
    server = start_server(*AOF)
    server.client("SET", "key", "value")
    assert "Another process" in refusal(server, *AOF)


def test_full_disk_refuses_writes_until_there_is_room(start_server):
    server = start_server(*AOF)
    server.client("SET", "early", "value")
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (8192, resource.RLIM_INFINITY))
    with server.connect() as held:
        held.send("SET", "large", "x" * 10000)
        wait_for(lambda: server.client.info("persistence")["aof_last_write_status"] == "err")
        with pytest.raises(ReplyError, match="^MISCONF"):
            server.client("SET", "refused", "value")
        assert server.client("GET", "early") == b"value"
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        assert held.read() == b"OK"
    server.client("SET", "late", "value")
    server.kill()
    server.start()
    assert sorted(server.client("KEYS", "*")) == [b"early", b"large", b"late"]


def test_redis_and_ketch_take_turns_on_one_aof(start_server, start_peer, tmp_path):
    expected = {}
    for turn in range(4):
        if turn % 2:
            server = start_peer("redis8", *AOF, "--aof-timestamp-enabled", "yes", folder=tmp_path)
        else:
            server = start_server(*AOF, folder=tmp_path)
        server.client("SELECT", 3)
        assert server.client.contents() == expected
        server.client.pipeline([("SET", turn, b"\r\n#\0", "EX", 1000), ("MULTI",), ("INCR", "turns"),
                                ("HINCRBYFLOAT", "hash", turn, "0.1"), ("EXEC",), ("APPEND", "text", turn)])
        expected = server.client.contents()
        assert server.terminate() == 0
    assert len(expected) == 7
