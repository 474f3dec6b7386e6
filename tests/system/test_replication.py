"""Ketch under Redis and Valkey, and they under Ketch."""

import concurrent.futures
import contextlib
import itertools
import os
import re
import signal
import subprocess
import threading

import pytest

from differential.families import FAMILIES
from differential.rounds import make_round
from differential.runner import DATABASES, exchange
from harness import ROOT, Authority, ReplyError, encode, free_port, wait_for

SEED = int(os.environ.get("KETCH_SEED", 1))
PEERS = ["redis7", "redis8", "valkey"]
PROMPT = ("--repl-diskless-sync-delay", 0, "--repl-backlog-size", "64mb", "--hz", 500)


@pytest.fixture
def start(start_server, start_peer):
    def start_any(name, *flags, **options):
        flags = (*PROMPT, *flags)
        return start_server(*flags, **options) if name == "ketch" else start_peer(name, *flags, **options)

    return start_any


def follow(replica, primary):
    replica.client("REPLICAOF", "127.0.0.1", primary.port)


def catch_up(replica, primary):
    def in_step():
        ours, theirs = replica.client.info("replication"), primary.client.info("replication")
        return ours.get("master_link_status") == "up" and all(
            ours[field] == theirs[field] for field in ("master_replid", "master_repl_offset"))

    wait_for(in_step, "the replica to catch up")


def syncs(primary):
    stats = primary.client.info("stats")
    return {"full": int(stats["sync_full"]), "partial": int(stats["sync_partial_ok"])}


def data_of(server, field_deadlines=False):
    data = {"functions": sorted(library[1] for library in server.client("FUNCTION", "LIST"))}
    with server.connect() as client:
        for database in DATABASES:
            client("SELECT", database)
            for key, (kind, value, deadline) in client.contents().items():
                data[database, key] = [kind, value, deadline]
                if kind == b"hash" and field_deadlines:
                    data[database, key] += client("HPEXPIRETIME", key, "FIELDS", len(value), *sorted(value))
                for _, group, *_ in client("XINFO", "GROUPS", key) if kind == b"stream" else []:
                    data[database, key, group] = [row[:2] for row in client("XPENDING", key, group, "-", "+", 10**6)]
    return data


class RandomWrites:
    """The commands of the differential test, a round at a time."""

    def __init__(self, field_deadlines):
        self.families = itertools.cycle(name for name in FAMILIES if field_deadlines or name != "field-expiry")
        self.numbers = itertools.count()

    def send(self, server, rounds):
        for _ in range(rounds):
            family = next(self.families)
            # Merging large sparse counters takes a build with sanitizers a tenth of a second.
            cases = make_round(SEED, next(self.numbers), [family]).cases[:20 if family == "hyperloglogs" else 400]
            exchange(server, [], b"".join(encode(*step.words) for case in cases for step in case))

    @contextlib.contextmanager
    def flowing_to(self, server):
        """Sends at least a round of each family."""
        def keep_sending():
            self.send(server, len(FAMILIES))
            while not over.is_set():
                self.send(server, 1)
                exchange(server, [], encode("INCR", "rounds") + encode("WAIT", 1, 100))  # A slow replica sets the pace.

        over = threading.Event()
        with concurrent.futures.ThreadPoolExecutor(1) as thread:
            sender = thread.submit(keep_sending)
            try:
                yield
            finally:
                over.set()
            sender.result()


@pytest.mark.parametrize("primary_name, replica_name",
                         [pair for peer in PEERS for pair in [("ketch", peer), (peer, "ketch")]])
def test_replica_follows_under_writes_and_goes_on_after_a_dropped_link(start, primary_name, replica_name):
    field_deadlines = "redis8" in (primary_name, replica_name)
    primary, replica = start(primary_name), start(replica_name)
    writes = RandomWrites(field_deadlines)
    writes.send(primary, len(FAMILIES))
    with writes.flowing_to(primary):
        follow(replica, primary)
        wait_for(lambda: replica.client.info("replication")["master_link_status"] == "up")
        assert replica.client("CLIENT", "KILL", "TYPE", "master") == 1
        wait_for(lambda: syncs(primary)["partial"], "a partial resync")
    primary.client("SET", "last", 1)
    assert primary.client("WAIT", 1, 0) == 1

    assert data_of(replica, field_deadlines) == data_of(primary, field_deadlines)
    assert syncs(primary) == {"full": 1, "partial": 1}
    assert replica.client.info("stats")["unexpected_error_replies"] == "0", replica.log()[-3000:]


@pytest.mark.parametrize("peer", PEERS)
@pytest.mark.parametrize("diskless", ["yes", "no"])
def test_chain_of_both_kinds_goes_on_after_a_promotion(start, peer, diskless):
    first, second, third = chain = [start(name, "--repl-diskless-sync", diskless) for name in (peer, "ketch", peer)]
    first.client.pipeline([("SELECT", 1), *(("SET", key, os.urandom(1000)) for key in range(3000))])
    for primary, replica in itertools.pairwise(chain):
        follow(replica, primary)
        catch_up(replica, primary)
        first.client("INCR", "without another SELECT")
    catch_up(third, first)

    second.client("REPLICAOF", "NO", "ONE")
    second.client("SET", "promoted", 1)
    follow(first, second)
    for replica in (first, third):
        catch_up(replica, second)
        assert data_of(replica) == data_of(second)
    assert syncs(second) == {"full": 1, "partial": 2}


@pytest.mark.parametrize("primary_name, replica_name", [("ketch", "redis8"), ("valkey", "ketch")])
def test_waitaof_counts_a_replica_of_the_other_kind(start, primary_name, replica_name):
    primary, replica = (start(name, "--appendonly", "yes", "--appendfsync", "always")
                        for name in (primary_name, replica_name))
    follow(replica, primary)
    catch_up(replica, primary)
    primary.client("SET", "key", 1)
    assert primary.client("WAITAOF", 1, 1, 0) == [1, 1]


def test_killed_replica_goes_on_from_its_aof_which_redis_still_loads(start, tmp_path):
    primary = start("redis8")
    replica = start("ketch", "--appendonly", "yes", "--replicaof", "127.0.0.1", primary.port, folder=tmp_path)
    catch_up(replica, primary)
    primary.client("SET", "key", 1)
    assert primary.client("WAITAOF", 0, 1, 0) == [0, 1]
    with RandomWrites(field_deadlines=False).flowing_to(primary):
        for _ in range(3):
            applied = replica.client.info("replication")["slave_repl_offset"]
            wait_for(lambda: replica.client.info("replication")["slave_repl_offset"] != applied)
            replica.kill()
            replica.start()
    catch_up(replica, primary)
    assert data_of(replica) == data_of(primary)
    assert syncs(primary)["full"] == 1

    replica.terminate()
    assert data_of(start("redis8", "--appendonly", "yes", folder=tmp_path)) == data_of(primary)


@pytest.mark.parametrize("primary_name, replica_name", [("ketch", "redis8"), ("redis8", "ketch")])
def test_either_goes_on_after_a_clean_restart_of_the_primary(start, primary_name, replica_name):
    primary, replica = start(primary_name, "--save", "3600 1"), start(replica_name)
    follow(replica, primary)
    catch_up(replica, primary)
    primary.client("SET", "before", 1)
    assert primary.terminate() == 0
    primary.start()
    primary.client("SET", "after", 1)
    catch_up(replica, primary)
    assert replica.client("MGET", "before", "after") == [b"1", b"1"]
    assert syncs(primary) == {"full": 0, "partial": 1}


@pytest.mark.parametrize("primary_name, replica_name", [("ketch", "redis8"), ("redis8", "ketch"), ("ketch", "ketch")])
def test_replica_logs_in_over_tls(start, tmp_path, primary_name, replica_name):
    tls, tls_port = Authority(tmp_path).flags(), free_port()
    primary = start(primary_name, "--tls-port", tls_port, *tls)
    primary.client("ACL", "SETUSER", "copier", "on", ">right", "+psync", "+replconf", "+ping")
    primary.client("CONFIG", "SET", "requirepass", "another")
    primary.client.pipeline([("SET", key, os.urandom(10_000)) for key in range(500)])
    replica = start(replica_name, *tls, "--tls-replication", "yes", "--masteruser", "copier", "--masterauth", "wrong",
                    "--replicaof", "127.0.0.1", tls_port)
    wait_for(lambda: "WRONGPASS" in replica.log())

    replica.client("CONFIG", "SET", "masterauth", "right")
    catch_up(replica, primary)
    primary.client.pipeline([("APPEND", key, os.urandom(10_000)) for key in range(500)])
    assert primary.client("WAIT", 1, 0) == 1
    assert replica.client.contents() == primary.client.contents()
    assert "right" not in replica.log()


def test_replica_that_stops_reading_is_dropped_and_comes_back(start_server):
    primary = start_server("--repl-diskless-sync-delay", 0, "--client-output-buffer-limit", "replica 2mb 0 0")
    replica = start_server("--replicaof", "127.0.0.1", primary.port)
    catch_up(replica, primary)
    replica.process.send_signal(signal.SIGSTOP)
    try:
        wait_for(lambda: primary.client("SET", "key", os.urandom(500_000))
                 and primary.client.info("replication")["connected_slaves"] == "0")
    finally:
        replica.process.send_signal(signal.SIGCONT)
    assert primary.client.info("stats")["client_output_buffer_limit_disconnections"] == "1"
    catch_up(replica, primary)
    assert replica.client("GET", "key") == primary.client("GET", "key")


def test_command_that_ketch_cannot_apply_is_logged_and_counted(start):
    primary, replica = start("redis8"), start("ketch", "--databases", 2)
    follow(replica, primary)
    catch_up(replica, primary)
    primary.client.pipeline([("SET", "key", 1), ("MOVE", "key", 5)])
    catch_up(replica, primary)
    assert replica.client.info("stats")["unexpected_error_replies"] == "1"
    assert "The primary sent move, which failed here" in replica.log()


def test_writes_for_a_database_that_ketch_lacks_land_in_no_other(start):
    primary, replica = start("redis8"), start("ketch", "--databases", 2)
    follow(replica, primary)
    catch_up(replica, primary)
    primary.client.pipeline([("SET", "key", "right"), ("SELECT", 5), ("SET", "key", "wrong")])
    wait_for(lambda: "the setting 'databases' allows only 2" in replica.log())
    assert replica.client("GET", "key") == b"right"
    assert replica.client.info("replication")["master_link_status"] == "down"


@pytest.mark.parametrize("program", ["redis-cli", "redis8-cli", "valkey-cli"])
def test_redis_cli_fetches_a_snapshot(start, peer_path, tmp_path, program):
    server = start("ketch")
    RandomWrites(field_deadlines=False).send(server, len(FAMILIES))
    cli = program if program == "redis-cli" else peer_path(program)
    subprocess.run([cli, "-p", str(server.port), "--rdb", tmp_path / "dump.rdb"], check=True, timeout=60)
    assert data_of(start("redis7", folder=tmp_path)) == data_of(server)


def test_redis_cli_fetches_the_functions_alone(start, tmp_path):
    server = start("ketch")
    server.client("SET", "key", 1)
    server.client("FUNCTION", "LOAD", "#!lua name=shop\nredis.register_function('one', function() return 1 end)")
    subprocess.run(["redis-cli", "-p", str(server.port), "--functions-rdb", tmp_path / "dump.rdb"], check=True)
    assert data_of(start("ketch", folder=tmp_path)) == {"functions": [b"shop"]}
    assert b"repl-id" not in (tmp_path / "dump.rdb").read_bytes()


def shell_blocks(heading):
    section = (ROOT / "docs/replication.md").read_text("utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
    return "".join(re.findall(r"```sh\n(.*?)```", section, re.DOTALL))


@pytest.mark.parametrize("peer", PEERS)
def test_migration_and_the_way_back_work_as_documented(start, peer):
    redis, ketch = start(peer), start("ketch")
    over = threading.Event()

    def count_on_whichever_is_primary():
        acknowledged = 0
        with redis.connect() as one, ketch.connect() as other:
            while not over.is_set():
                try:
                    acknowledged += 1
                    assert one("INCR", "counter") == acknowledged
                except ReplyError as error:
                    assert str(error).startswith(("READONLY", "LOADING"))
                    acknowledged -= 1
                    one, other = other, one
        return acknowledged

    def run(heading):
        script = re.sub(r"\b63(79|80)\b", lambda port: str((redis if port[0] == "6379" else ketch).port),
                        shell_blocks(heading))
        subprocess.run(["sh", "-ec", script], check=True, timeout=60)

    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        writer = thread.submit(count_on_whichever_is_primary)
        try:
            run("Move from Redis")
            assert (ketch.client("ROLE")[0], redis.client("ROLE")[0]) == (b"master", b"slave")
            run("Go back")
            assert (ketch.client("ROLE")[0], redis.client("ROLE")[0]) == (b"slave", b"master")
        finally:
            over.set()
    catch_up(ketch, redis)
    assert int(redis.client("GET", "counter")) == int(ketch.client("GET", "counter")) == writer.result()
    assert (syncs(redis)["full"], syncs(ketch)["full"]) == (1, 0)
