"""What one build writes, another reads. KETCH_OTHER_SERVER names the other, such as one for another architecture."""

import os
import random
from pathlib import Path

import pytest

from harness import Server, ketch_binary, wait_for

OURS = ketch_binary()
OTHER = Path(os.environ.get("KETCH_OTHER_SERVER", OURS))
each_way = pytest.mark.parametrize("writer, reader", [(OURS, OTHER), (OTHER, OURS)], ids=["out", "in"])
LOGGED = ("--appendonly", "yes")
FAR_OFF = 4_000_000_000_000


def write_every_type(client, seed):
    """In each encoding, with bytes that are negative as a `char`, and enough keys for a table that is mapped."""
    source = random.Random(seed)
    commands = [("SET", f"{seed}:{number}", number) for number in range(40_000)]
    for size in (3, 700):
        def key(name):
            return b"\xff%b:%d:%d" % (name.encode(), seed, size)

        for number in range(size):
            word = source.randbytes(source.randrange(1, 40))
            commands += [
                ("APPEND", key("text"), word * 3),
                ("RPUSH", key("list"), word, -number * 99991),
                ("HSET", key("hash"), word, number),
                ("HPEXPIREAT", key("hash"), FAR_OFF + number, "FIELDS", 1, word),
                ("SADD", key("set"), word),
                ("SADD", key("integers"), source.randrange(-2**63, 2**63)),
                ("ZADD", key("ranking"), repr(source.uniform(-1e9, 1e9)), word),
                ("GEOADD", key("places"), repr(source.uniform(-180, 180)), repr(source.uniform(-85, 85)), word),
                ("PFADD", key("visitors"), word),
                ("XADD", key("stream"), f"{number + 1}-0", "field", word),
                ("INCRBYFLOAT", key("sum"), repr(source.uniform(-1e3, 1e3))),
            ]
        commands += [("XGROUP", "CREATE", key("stream"), "group", 0), ("PEXPIREAT", key("list"), FAR_OFF),
                     ("XREADGROUP", "GROUP", "group", "reader", "COUNT", 2, "STREAMS", key("stream"), ">")]
    assert not [reply for reply in client.pipeline(commands) if isinstance(reply, Exception)]


def contents(server):
    return server.client("DBSIZE"), server.client("DEBUG", "DIGEST")


def start(binary, *flags, **options):
    return Server(binary, "--enable-debug-command", "yes", *flags, **options)


@each_way
def test_aof_after_a_kill(tmp_path, writer, reader):
    with start(writer, *LOGGED, folder=tmp_path) as server:
        write_every_type(server.client, 1)
        server.client("BGREWRITEAOF")
        wait_for(lambda: server.client.info("persistence")["aof_rewrite_in_progress"] == "0", "the rewrite")
        write_every_type(server.client, 2)
        written = contents(server)
    with start(reader, *LOGGED, folder=tmp_path) as server:
        assert contents(server) == written
        write_every_type(server.client, 3)
        written = contents(server)
    for binary in (reader, writer):
        with start(binary, *LOGGED, folder=tmp_path) as server:
            assert contents(server) == written


@each_way
def test_snapshot(tmp_path, writer, reader):
    with start(writer, folder=tmp_path) as server:
        write_every_type(server.client, 1)
        server.client("SAVE")
        written = contents(server)
    with start(reader, folder=tmp_path) as server:
        assert contents(server) == written


@each_way
def test_replication(writer, reader):
    with start(writer, "--repl-diskless-sync-delay", 0) as primary:
        write_every_type(primary.client, 1)
        with start(reader, "--replicaof", "127.0.0.1", primary.port) as replica:
            wait_for(lambda: replica.client.info("replication")["master_link_status"] == "up", "the sync")
            write_every_type(primary.client, 2)
            assert primary.client("WAIT", 1, 0) == 1
            assert contents(replica) == contents(primary)
