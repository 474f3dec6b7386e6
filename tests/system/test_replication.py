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
PEERS = ["redis7", "redis8", "valkey", "redis88", "valkey91"]
WITH_FIELD_DEADLINES = {"ketch", "redis8", "redis88", "valkey91"}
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


def drop_link(replica, primary):
    """Until a partial resync has followed. A peer may ask for a full one, or end the link itself, around a FLUSHALL."""
    while not syncs(primary)["partial"]:
        wait_for(lambda: replica.client.info("replication")["master_link_status"] == "up")
        before = syncs(primary)
        assert before["full"] < 5
        if not before["partial"]:
            replica.client("CLIENT", "KILL", "TYPE", "master")
            wait_for(lambda: syncs(primary) != before, "a resync")
    return syncs(primary)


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
    """The commands of the differential test, a round at a time, for the first server and data that all can hold."""

    def __init__(self, *servers):
        self.field_deadlines = set(servers) <= WITH_FIELD_DEADLINES
        self.stream_extras = set(servers) <= {"ketch", "redis88"}
        wanted = {"field-expiry": self.field_deadlines, "idempotence": self.stream_extras}
        self.families = itertools.cycle(name for name in FAMILIES if wanted.get(name, True))
        self.numbers = itertools.count()
        self.with_valkey = "valkey91" in servers
        self.may_block = servers[0] != "valkey91"  # It may not go on with a pipeline after a command has blocked.

    def suits(self, words):
        name, *rest = (word.upper() for word in words)
        if self.with_valkey and any(word.startswith(b"0X") for word in rest):  # Its floats are never hexadecimal.
            return False
        if name == b"BITFIELD":  # The peers saturate the most negative numbers upwards.
            return not (b"SAT" in rest and any(re.fullmatch(rb"-\d{19}", word) for word in rest))
        if name.startswith((b"BL", b"BR", b"BZ")) or b"BLOCK" in rest:
            return self.may_block
        return self.stream_extras or name != b"XNACK"

    def send(self, server, rounds):
        for _ in range(rounds):
            family = next(self.families)
            # Merging large sparse counters takes a build with sanitizers a tenth of a second.
            cases = make_round(SEED, next(self.numbers), [family]).cases[:20 if family == "hyperloglogs" else 400]
            commands = [step.words for case in cases for step in case if self.suits(step.words)]
            exchange(server, [], b"".join(encode(*words) for words in commands))

    @contextlib.contextmanager
    def flowing_to(self, server):
        """Sends a round or two of each family, so that the seed and not the machine's speed decides what is tried."""
        def keep_sending():
            self.send(server, len(FAMILIES))
            for turn in itertools.takewhile(lambda _: not over.is_set(), itertools.count()):
                self.send(server, int(turn < len(FAMILIES)))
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
    primary, replica = start(primary_name), start(replica_name)
    writes = RandomWrites(primary_name, replica_name)
    writes.send(primary, len(FAMILIES))
    with writes.flowing_to(primary):
        follow(replica, primary)
        resyncs = drop_link(replica, primary)
    primary.client("SET", "last", 1)
    assert primary.client("WAIT", 1, 0) == 1

    assert data_of(replica, writes.field_deadlines) == data_of(primary, writes.field_deadlines)
    assert syncs(primary) == resyncs
    assert replica.client.info("stats")["unexpected_error_replies"] == "0", replica.log()[-3000:]


def arrive(first, *others):
    """Offsets cannot tell, since a bridge serves a stream of its own."""
    count = b"%d" % first.client("INCR", "arrivals")
    wait_for(lambda: all(other.client.pipeline([("GET", "arrivals")]) == [count] for other in others))


@pytest.mark.parametrize("first_name, last_name", [("redis88", "valkey91"), ("valkey91", "redis88")])
def test_ketch_is_a_bridge_between_redis_and_valkey(start, first_name, last_name):
    first, bridge, last = [start(name) for name in (first_name, "ketch", last_name)]
    writes = RandomWrites(first_name, last_name)
    writes.send(first, len(FAMILIES))
    with writes.flowing_to(first):
        follow(bridge, first)
        wait_for(lambda: int(bridge.client.info("replication")["slave_repl_offset"]) > 100, "the stream to flow")
        follow(last, bridge)
        resyncs = drop_link(last, bridge)
    first.client.pipeline([("HSETEX", "timed", "EX", 9000, "FIELDS", 1, "f", "v"), ("SET", "a", "x")])
    first.client("RESTORE", "restored", 0, first.client("DUMP", "timed"))
    for own in [("HPEXPIRE", "timed", 9_999_999, "XX", "GT", "FIELDS", 1, "f"),
                ("BITOP", "DIFF", "bits", "a", "none"), ("SET", "a", "y", "IFNE", "z"),
                ("XADD", "jobs", "IDMP", "producer", "id", "*", "f", "v"), ("GEOADD", "places", 1, 1, "a"),
                ("GEOSEARCHSTORE", "inside", "places", "BYPOLYGON", 3, 0, 0, 3, 0, 1, 3)]:
        with contextlib.suppress(ReplyError):  # Each of the two has only some.
            first.client(*own)
    arrive(first, bridge, last)

    for replica in (bridge, last):
        assert replica.client.info("stats")["unexpected_error_replies"] == "0", replica.log()[-3000:]
        assert data_of(replica, True) == data_of(first, True)
    assert syncs(bridge) == resyncs

    bridge.client("REPLICAOF", "NO", "ONE")
    arrive(bridge, last)
    catch_up(last, bridge)


def test_valkey_gets_streams_without_what_only_redis_has(start):
    primary, replica = start("ketch"), start("valkey91")

    def write(key):
        replies = primary.client.pipeline([
            ("MULTI",), ("XGROUP", "CREATE", key, "g", 0, "MKSTREAM"), ("XCFGSET", key, "IDMP-MAXSIZE", 5),
            ("XADD", key, "1-1", "f", "v"), ("XADD", key, "IDMP", "producer", "id", "*", "f", "v"),
            ("XREADGROUP", "GROUP", "g", "c", "STREAMS", key, ">"), ("XNACK", key, "g", "FAIL", "IDS", 1, "1-1"),
            ("EXEC",)])
        assert replies[-1][-1] == 1
        primary.client("RESTORE", f"copy of {key}", 0, primary.client("DUMP", key))

    write("before")
    follow(replica, primary)
    catch_up(replica, primary)
    write("after")
    catch_up(replica, primary)
    assert replica.client.info("stats")["unexpected_error_replies"] == "0", replica.log()[-3000:]
    assert replica.client.contents() == primary.client.contents()
    assert [replica.client("XPENDING", key, "g")[0] for key in replica.client("KEYS", "*")] == [2] * 4
    assert "without their idempotent IDs" in primary.log()


def test_valkey_8_is_refused_rather_than_given_fields_that_never_expire(start):
    primary, replica = start("ketch"), start("valkey")
    primary.client("HSETEX", "timed", "EX", 9000, "FIELDS", 1, "f", "v")
    replica.client("SET", "kept", 1)
    follow(replica, primary)
    wait_for(lambda: "only from 9.0 on" in primary.log())
    assert replica.client("KEYS", "*") == [b"kept"]


def test_valkey_8_is_dropped_at_the_first_deadline_of_a_field(start):
    primary, replica = start("ketch"), start("valkey")
    follow(replica, primary)
    catch_up(replica, primary)
    primary.client("HSETEX", "timed", "EX", 9000, "FIELDS", 1, "f", "v")
    wait_for(lambda: "only from 9.0 on" in primary.log())
    assert primary.client("WAIT", 1, 1) == 0
    primary.client("HPERSIST", "timed", "FIELDS", 1, "f")
    catch_up(replica, primary)
    assert replica.client("HGET", "timed", "f") == b"v"


@pytest.mark.parametrize("peer", ["redis88", "valkey91"])
def test_released_entries_stay_pending_on_a_replica(start, peer):
    def pending(server, key):
        return [(entry[0], entry[3]) for entry in server.client("XPENDING", key, "g", "-", "+", 9)]

    primary, replica = start("ketch"), start(peer)
    follow(replica, primary)
    catch_up(replica, primary)
    primary.client.pipeline([
        *(("XADD", "s", number, "f", "v") for number in (1, 2, 3)), ("XGROUP", "CREATE", "s", "g", 0),
        ("XREADGROUP", "GROUP", "g", "c", "COUNT", 2, "STREAMS", "s", ">"),
        ("XNACK", "s", "g", "FAIL", "IDS", 4, 1, 2, 3, 9, "FORCE"), ("XGROUP", "DELCONSUMER", "s", "g", "c")])
    catch_up(replica, primary)
    assert pending(replica, "s") == pending(primary, "s") == [(b"1-0", 1), (b"2-0", 1), (b"3-0", 0)]
    assert syncs(primary)["full"] == 1
    primary.client("RESTORE", "copy", 0, primary.client("DUMP", "s"))
    catch_up(replica, primary)
    assert pending(replica, "copy") == pending(primary, "s")


def test_full_sync_with_an_array_is_refused_until_the_setting_drops_it(start):
    primary, replica = start("redis88"), start("ketch")
    primary.client.pipeline([("ARSET", "array", 0, "x"), ("SET", "before", 1)])
    follow(replica, primary)
    wait_for(lambda: "1 key(s) of the type 'array'" in replica.log())
    assert replica.client("DBSIZE") == 0
    replica.client("CONFIG", "SET", "drop-unsupported-keys", "yes")
    catch_up(replica, primary)
    primary.client.pipeline([("MULTI",), ("ARSET", "array", 1, "y"), ("SET", "after", 1), ("EXEC",)])
    catch_up(replica, primary)
    assert sorted(replica.client("KEYS", "*")) == [b"after", b"before"]


def test_replica_that_may_not_ignore_a_failure_takes_a_full_sync(start):
    primary = start("ketch")
    replica = start("ketch", "--propagation-error-behavior", "panic", "--replica-read-only", "no")
    follow(replica, primary)
    catch_up(replica, primary)
    replica.client("SET", "key", "text")
    primary.client("RPUSH", "key", "element")
    wait_for(lambda: replica.client("TYPE", "key") == b"list")
    assert syncs(primary)["full"] == 2


def test_info_has_the_fields_and_counts_of_redis_in_each_state(start):
    def reports(name):
        def note(*servers):
            for server in servers:
                fields = server.client.info("replication", "persistence") | syncs(server)
                found.append({field: value if re.search("attempts|consecutive|keys_l|^full|^partial", field) else None
                              for field, value in fields.items()})

        found = []
        primary, replica = start(name, "--appendonly", "yes"), start(name, "--repl-rdb-channel", "no")
        primary.client("SET", "key", 1)
        follow(replica, primary)
        catch_up(replica, primary)
        note(primary, replica)
        replica.client("CLIENT", "KILL", "TYPE", "master")
        wait_for(lambda: syncs(primary)["partial"])
        catch_up(replica, primary)
        note(primary, replica)
        primary.kill()
        wait_for(lambda: replica.client.info("replication")["master_link_status"] == "down")
        assert "MASTER <-> REPLICA sync: Finished with success" in replica.log()
        return found, sorted(replica.client.info("replication"))

    assert reports("ketch") == reports("redis88")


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


@pytest.mark.parametrize("primary_name, replica_name", [("ketch", "redis88"), ("valkey91", "ketch")])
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
    with RandomWrites("redis7").flowing_to(primary):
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


@pytest.mark.parametrize("program", ["redis-cli", "redis88-cli", "valkey91-cli"])
def test_redis_cli_fetches_a_snapshot(start, peer_path, tmp_path, program):
    server = start("ketch")
    RandomWrites("redis7").send(server, len(FAMILIES))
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
    section = (ROOT / "docs/migration.md").read_text("utf-8").split(f"# {heading}\n")[1].split("\n#")[0]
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
            run("Move in without downtime")
            assert (ketch.client("ROLE")[0], redis.client("ROLE")[0]) == (b"master", b"slave")
            run("Go back without downtime")
            assert (ketch.client("ROLE")[0], redis.client("ROLE")[0]) == (b"slave", b"master")
        finally:
            over.set()
    catch_up(ketch, redis)
    assert int(redis.client("GET", "counter")) == int(ketch.client("GET", "counter")) == writer.result()
    assert (syncs(redis)["full"], syncs(ketch)["full"]) == (1, 0)
