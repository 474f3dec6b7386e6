"""Data of every type goes from Ketch to Redis and Valkey and back."""

import shutil
from pathlib import Path

import pytest

from harness import wait_for

AOF = ("--appendonly", "yes")
PEERS = ["redis8", "valkey", "redis88", "valkey91"]
PEER_FILES = Path(__file__).with_name("peer-files")
LATER = 4_000_000_000_000


def fill(client, field_deadlines):
    words = [f"word:{number}" for number in range(700)]
    commands = [("SET", "integer", -70000), ("SET", "text", "abc" * 500, "PXAT", LATER), ("SET", b"\0\xff", b""),
                ("SETRANGE", "huge", 3 << 20, "x"), ("PFADD", "counter", *words), ("SADD", "integers", 1, -2**40),
                ("RPUSH", "wide", 1, "x" * 20000, 2), ("ZADD", "edges", "-inf", "a", 0.1, "b", 1e300, "c")]
    for size in (3, 700):
        pairs = [word for number, member in enumerate(words[:size]) for word in (number, member)]
        commands += [("RPUSH", f"list:{size}", *pairs * 3), ("SADD", f"set:{size}", *pairs),
                     ("HSET", f"hash:{size}", *pairs), ("ZADD", f"zset:{size}", *pairs)]
        if field_deadlines:
            commands += [("HPEXPIREAT", f"hash:{size}", LATER + field, "FIELDS", 1, field) for field in (0, 2)]
    commands += [("XADD", "stream", f"{number}-1", f"field{number % 2}", number) for number in range(1, 250)]
    commands += [("XDEL", "stream", "7-1"), ("XGROUP", "CREATE", "stream", "group", 0),
                 ("XREADGROUP", "GROUP", "group", "first", "COUNT", 3, "STREAMS", "stream", ">"),
                 ("XREADGROUP", "GROUP", "group", "second", "COUNT", 2, "STREAMS", "stream", ">"),
                 ("XGROUP", "CREATECONSUMER", "stream", "group", "idle"), ("XACK", "stream", "group", "2-1"),
                 ("XGROUP", "CREATE", "no entries", "group", "$", "MKSTREAM")]
    for command in commands:
        client(*command)


def state(client, field_deadlines):
    pending = [(entry, owner, count) for entry, owner, _, count in client("XPENDING", "stream", "group", "-", "+", 9)]
    deadlines = [client("HPEXPIRETIME", f"hash:{size}", "FIELDS", 3, 0, 1, 2) for size in (3, 700) if field_deadlines]
    # The number of entries that a group has read does not survive in every peer's own AOF.
    groups = [group[:8] for key in ("stream", "no entries") for group in client("XINFO", "GROUPS", key)]
    return client.contents(), pending, groups, deadlines


def rewrite(client):
    client("BGREWRITEAOF")
    wait_for(lambda: client.info("persistence")["aof_rewrite_in_progress"] == "0")


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("way", ["rdb", "aof", "rewritten aof"])
def test_files_go_there_and_back(start_server, start_peer, tmp_path, peer, way):
    flags = ("--save", "3600 1") if way == "rdb" else AOF
    # Valkey 9 reads field deadlines in commands and in its own files, which ketch-check --convert writes.
    field_deadlines = peer.startswith("redis") or (peer, way) == ("valkey91", "aof")

    def hand_over(server):
        if way == "rewritten aof":
            rewrite(server.client)
        found = state(server.client, field_deadlines)
        assert server.terminate() == 0
        return found

    first = start_server(*flags, folder=tmp_path)
    fill(first.client, field_deadlines)
    original = hand_over(first)
    assert hand_over(start_peer(peer, *flags, "--sanitize-dump-payload", "yes", folder=tmp_path)) == original
    assert hand_over(start_server(*flags, folder=tmp_path)) == original


@pytest.mark.parametrize("peer", PEERS)
def test_dumps_go_there_and_back(start_server, start_peer, peer):
    field_deadlines = peer.startswith("redis")
    clients = [start_server().client, start_peer(peer, "--sanitize-dump-payload", "yes").client, start_server().client]
    fill(clients[0], field_deadlines)
    for source, target in zip(clients, clients[1:]):
        for key in source("KEYS", "*"):
            target("RESTORE", key, max(0, source("PEXPIRETIME", key)), source("DUMP", key), "ABSTTL")
        assert state(target, field_deadlines) == state(source, field_deadlines)


@pytest.mark.parametrize("preamble", ["yes", "no"])
@pytest.mark.parametrize("single_file", [False, True])
@pytest.mark.parametrize("peer", ["redis88", "valkey91"])
def test_each_layout_of_a_peers_aof_loads(start_server, start_peer, tmp_path, preamble, single_file, peer):
    redis = start_peer(peer, "--aof-timestamp-enabled", "yes", *AOF, "--aof-use-rdb-preamble", preamble,
                       folder=tmp_path)
    fill(redis.client, True)
    rewrite(redis.client)
    redis.client("RPUSH", "list:3", "after the rewrite")
    original = state(redis.client, True)
    redis.terminate()
    if single_file:
        parts = [*tmp_path.glob("appendonlydir/*.base.*"), *tmp_path.glob("appendonlydir/*.incr.aof")]
        (tmp_path / "appendonly.aof").write_bytes(b"".join(part.read_bytes() for part in parts))
        shutil.rmtree(tmp_path / "appendonlydir")
    for _ in range(2):
        server = start_server(*AOF, folder=tmp_path)
        assert state(server.client, True) == original
        server.kill()


@pytest.mark.parametrize("peer", ["redis88", "valkey91"])
def test_base_of_commands_takes_field_deadlines_to_either_peer(start_server, start_peer, tmp_path, peer):
    server = start_server(*AOF, "--aof-use-rdb-preamble", "no", folder=tmp_path)
    fill(server.client, True)
    rewrite(server.client)
    original = state(server.client, True)
    server.terminate()
    assert [path.suffix for path in tmp_path.glob("appendonlydir/*.base.*")] == [".aof"]
    assert state(start_peer(peer, *AOF, folder=tmp_path).client, True) == original


@pytest.mark.parametrize("peer", ["redis88", "valkey91"])
def test_migrate_takes_field_deadlines_there_and_back(start_server, start_peer, peer):
    ketch, other = start_server(), start_peer(peer)
    fill(ketch.client, True)
    original = state(ketch.client, True)
    for source, target in [(ketch, other), (other, ketch)]:
        source.client("MIGRATE", "127.0.0.1", target.port, "", 0, 60_000, "KEYS", *source.client("KEYS", "*"))
        assert source.client("DBSIZE") == 0
        target.client("PEXPIREAT", "text", LATER)  # MIGRATE sends the time that is left.
        assert state(target.client, True) == original


def test_redis_takes_a_stream_whose_first_node_a_trim_has_emptied(start_server, start_peer):
    client, redis = start_server("--stream-node-max-entries", 2).client, start_peer("redis88").client
    client.pipeline([*(("XADD", "s", number, "f", "v") for number in (1, 5, 6)), ("XDEL", "s", 5),
                     ("XTRIM", "s", "MINID", 3)])
    redis("RESTORE", "s", 0, client("DUMP", "s"))
    assert redis("XRANGE", "s", "-", "+") == [[b"6-0", [b"f", b"v"]]]


@pytest.mark.parametrize("name, keys", [("plain", 5), ("stream", 1), ("hash-ttl", 1)])
def test_files_of_both_peers_give_the_same_data(start_server, tmp_path, name, keys):
    found = []
    for peer in ("redis88", "valkey91"):
        shutil.copy(PEER_FILES / f"{peer}-{name}.rdb", tmp_path / "dump.rdb")
        client = start_server(folder=tmp_path).client
        found.append((client.contents(), client("HPEXPIRETIME", "e", "FIELDS", 2, "f", "g")))
    assert found[0] == found[1] and len(found[0][0]) == keys


@pytest.mark.parametrize("name, told", [
    ("array", "2 key(s) of the type 'array'"), ("json", "2 key(s) of the module type 'ReJSON-RL'"),
    ("vectorset", "3 key(s) of the module type 'vectorset'"), ("timeseries", "2 key(s) of the module type 'TSDB-TYPE'"),
    ("sketches", "1 key(s) of the module type 'TDIS-TYPE'"), ("search", "1 key(s) of the module type 'ReJSON-RL'")])
def test_keys_of_other_types_are_refused_or_dropped(start_server, tmp_path, name, told):
    shutil.copy(PEER_FILES / f"redis88-{name}.rdb", tmp_path / "dump.rdb")
    with pytest.raises(RuntimeError) as refusal:
        start_server(folder=tmp_path)
    assert told in str(refusal.value)
    server = start_server("--drop-unsupported-keys", "yes", folder=tmp_path)
    assert server.client("DBSIZE") == 0 and told in server.log()
    assert ("the definitions of 1 search index" in server.log()) == (name == "search")
