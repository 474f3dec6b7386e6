"""Clusters of real processes, of Ketch alone and with Redis and Valkey."""

import contextlib
import os
import re
import signal
import socket
import subprocess

import pytest

from clusters import NODE_FLAGS, await_agreement, await_sync, cluster_info, form, meet, node_id, rebalance, route
from harness import ROOT, Authority, Client, ReplyError, free_port, ketch_binary, wait_for


with_each_peer = pytest.mark.parametrize("peer", ["redis8", "redis88", "valkey91"])


@pytest.fixture
def peer():
    return "redis88"


@pytest.fixture
def start_nodes(start_server, start_peer, peer):
    """start_nodes("KRK") starts a Ketch node for each K, and one of the test's peer for each R."""
    def start(kinds, *flags):
        return [start_server(*NODE_FLAGS, *flags) if kind == "K" else start_peer(peer, *NODE_FLAGS, *flags)
                for kind in kinds]

    return start


def address(node):
    return f"127.0.0.1:{node.port}"


@pytest.mark.parametrize("peer", ["redis88", "valkey91"])
@pytest.mark.parametrize("kinds", ["KKKK", "RKRK"])
def test_cli_manages_a_cluster(start_nodes, peer_path, peer, kinds):
    def cli(*words):
        result = subprocess.run([peer_path(f"{peer}-cli"), "--cluster", *map(str, words), "--cluster-yes"],
                                stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=120)
        return result.returncode, result.stdout + result.stderr

    def manage(*words):
        status, output = cli(*words)
        assert status == 0, output

    *founders, newcomer = nodes = start_nodes(kinds, "--cluster-allow-replica-migration", "no")
    manage("create", *map(address, founders))
    await_agreement(founders)
    # These tags are in the first slots of the first node, which are the ones that reshard takes.
    keys = [f"{{{tag}}}{number}" for tag in ("06S", "Qi", "5L5") for number in range(15)]
    assert [founders[0].client("SET", key, key) for key in keys] == [b"OK"] * len(keys)

    def reshard(source, target, slots):
        manage("reshard", address(nodes[1]), "--cluster-from", node_id(source), "--cluster-to", node_id(target),
               "--cluster-slots", slots)
        await_agreement(nodes)

    manage("add-node", address(newcomer), address(founders[0]))
    await_agreement(nodes)
    reshard(founders[0], newcomer, 10)
    assert newcomer.client("DBSIZE") == len(keys)

    nodes[1].client("CLUSTER", "SETSLOT", 0, "IMPORTING", node_id(newcomer))
    newcomer.client("CLUSTER", "SETSLOT", 0, "MIGRATING", node_id(nodes[1]))
    newcomer.client("MIGRATE", "127.0.0.1", nodes[1].port, keys[0], 0, 10_000)
    assert "slots are open: 0" in cli("check", address(newcomer))[1]
    cli("fix", address(newcomer))
    await_agreement(nodes)
    manage("check", address(newcomer))

    manage("rebalance", address(newcomer), "--cluster-weight", f"{node_id(newcomer)}=0")
    await_agreement(nodes)
    manage("del-node", address(founders[0]), node_id(newcomer))
    assert [cluster_info(node)["cluster_known_nodes"] for node in nodes] == ["3", "3", "3", "1"]
    manage("check", address(founders[0]))
    assert [route(founders, "GET", key).decode() for key in keys] == keys


@with_each_peer
def test_ketch_and_redis_replace_each_other(start_nodes):
    *primaries, ketch_replica, redis_replica = start_nodes("RKK" + "KR")
    form(primaries, [ketch_replica, redis_replica])
    shards = [("b", primaries[0], ketch_replica), ("c", primaries[1], redis_replica)]
    running = [*primaries, ketch_replica, redis_replica]

    def await_promotion(node):
        wait_for(lambda: node.client("ROLE")[0] == b"master", "the failover")

    for key, primary, replica in shards:
        assert route(running, "INCR", key) == 1
        wait_for(lambda: primary.client("WAIT", 1, 100) == 1, "the replica to acknowledge")
        primary.kill()
        running.remove(primary)
        await_promotion(replica)
        await_agreement(running)
        assert replica.client("INCR", key) == 2

        primary.start()
        running.append(primary)
        await_sync(primary)
        await_agreement(running)
        primary.client("CLUSTER", "FAILOVER")
        await_promotion(primary)
        await_agreement(running)
        assert wait_for(lambda: route([primary], "INCR", key)) == 3


@with_each_peer
def test_redis_passes_over_the_open_slots_that_replicas_are_told(start_nodes, start_peer, peer):
    source, target, early, late, ketch_replica = nodes = start_nodes("KKRRK")
    form([source, target])
    meet(nodes)

    def follow(replica):
        replica.client("CLUSTER", "REPLICATE", node_id(source))
        await_sync(replica)

    follow(early)
    source.client("CLUSTER", "SETSLOT", 0, "MIGRATING", node_id(target))
    follow(late)
    follow(ketch_replica)
    source.client("SET", "b", 1)
    wait_for(lambda: source.client("WAIT", 3, 100) == 3, "the replicas to acknowledge")
    for replica in (early, late):
        assert replica.client.info("stats")["unexpected_error_replies"] == "0"

    identity = node_id(ketch_replica)
    ketch_replica.kill()
    assert "primaryOpenSlots" in (ketch_replica.folder / "nodes.conf").read_text()
    assert node_id(start_peer(peer, *NODE_FLAGS, folder=ketch_replica.folder)) == identity


@with_each_peer
def test_ketch_and_redis_share_messages_and_names(start_nodes):
    nodes = start_nodes("KR")
    for node, name in zip(nodes, ("ketch", "redis")):
        node.client("CONFIG", "SET", "cluster-announce-hostname", f"{name}.example",
                    "cluster-announce-human-nodename", name)
    form(nodes[:1], nodes[1:])
    for sender, receiver in (nodes, nodes[::-1]):
        with receiver.connect() as subscriber:
            subscriber("SUBSCRIBE", "news")
            subscriber("SSUBSCRIBE", "shard")
            sender.client("PUBLISH", "news", "x" * 100_000)
            sender.client("SPUBLISH", "shard", "")
            assert subscriber.read() == [b"message", b"news", b"x" * 100_000]
            assert subscriber.read() == [b"smessage", b"shard", b""]

    def described(node):
        node.client("CLUSTER", "SAVECONFIG")
        lines = (node.folder / "nodes.conf").read_text().splitlines()
        return sorted(sorted(",".join(line.split()[:2]).split(",")) for line in lines)

    wait_for(lambda: described(nodes[0]) == described(nodes[1]), "the same names in both files")


@with_each_peer
@pytest.mark.parametrize("kinds", ["KR", "RK"])
def test_one_takes_over_the_files_of_the_other(start_nodes, start_server, start_peer, peer, kinds):
    old, other = start_nodes(kinds[0] + "K")
    form([old, other])
    old.client("SET", "b", "kept")
    old.client("SAVE")
    identity = node_id(old)
    old.kill()
    place = {"folder": old.folder, "port": old.port}
    new = start_server(*NODE_FLAGS, **place) if kinds[1] == "K" else start_peer(peer, *NODE_FLAGS, **place)
    await_agreement([new, other])
    assert (node_id(new), new.client("GET", "b")) == (identity, b"kept")


@with_each_peer
def test_rebalance_replaces_redis_nodes(start_nodes):
    ketch, redis = nodes = start_nodes("KR")
    ketch.client("CLUSTER", "ADDSLOTSRANGE", 100, 16383)
    redis.client("CLUSTER", "ADDSLOTSRANGE", 0, 99)
    meet(nodes)
    redis.client.pipeline([("SET", f"{{06S}}{number}", number, "EX", 1000) for number in range(250)])
    contents = redis.client.contents()
    assert rebalance(ketch, "DRAIN", node_id(redis))["cluster_rebalance_keys_moved"] == "250"
    assert ketch.client.contents().keys() == contents.keys()
    await_sync(redis)


@pytest.mark.parametrize("peer", ["valkey91"])
def test_replica_of_valkey_applies_what_it_is_told_about_slots(start_nodes):
    source, target, replica = start_nodes("RRK")
    form([source, target], [replica])
    source.client("MSET", "b", 1, "{b}2", 2)
    source.client("SET", "f", 3)
    source.client("CLUSTER", "FLUSHSLOT", 3300)
    target.client("CLUSTER", "SETSLOT", 3168, "IMPORTING", node_id(source))
    source.client("CLUSTER", "SETSLOT", 3168, "MIGRATING", node_id(target))
    wait_for(lambda: source.client("WAIT", 1, 100) == 1, "the replica to acknowledge")
    assert replica.client("DBSIZE") == 1
    assert replica.client.info("stats")["unexpected_error_replies"] == "0"

    replica.client("CLUSTER", "FAILOVER")
    wait_for(lambda: replica.client("ROLE")[0] == b"master", "the failover")
    assert replica.client.raw("GET", "{f}2") == b"-ASK 3168 127.0.0.1:%d\r\n" % target.port


@pytest.mark.parametrize("peer", ["valkey91"])
def test_files_of_a_valkey_replica_keep_the_open_slots(start_nodes, start_server):
    source, target, old = start_nodes("RRR")
    form([source, target], [old])
    source.client("CLUSTER", "SETSLOT", 3168, "MIGRATING", node_id(target))
    old.client("CLUSTER", "SAVECONFIG")
    old.kill()
    new = start_server(*NODE_FLAGS, folder=old.folder, port=old.port)
    assert f"primaryOpenSlots 3168-3168->-{node_id(target)}" in (new.folder / "nodes.conf").read_text()


@pytest.mark.parametrize("peer", ["valkey91"])
def test_valkey_that_shuts_down_hands_over_to_ketch(start_nodes):
    *primaries, replica = start_nodes("RKKK", "--cluster-node-timeout", 600_000)
    form(primaries, [replica])
    primaries[0].client("SET", "b", 1)
    wait_for(lambda: primaries[0].client("WAIT", 1, 100) == 1, "the replica to acknowledge")
    with contextlib.suppress(ConnectionError):
        primaries[0].client("SHUTDOWN", "FAILOVER")
    assert wait_for(lambda: route([replica], "INCR", "b"), "the failover") == 2


def test_replicas_follow_a_slot_that_redis_moves_as_a_whole(start_nodes):
    source, target, *replicas = start_nodes("RRKK")
    form([source, target], replicas)
    source.client("MSET", "b", 1, "{b}2", 2)
    source.client("SET", "f", 3)
    wait_for(lambda: replicas[0].client("DBSIZE") == 3, "the writes to arrive")
    target.client("CLUSTER", "MIGRATION", "IMPORT", 3300, 3300)
    wait_for(lambda: [replica.client("DBSIZE") for replica in replicas] == [1, 2], "the keys to move")


@with_each_peer
def test_replica_that_leaves_its_shard_takes_no_slot_with_it(start_nodes):
    *primaries, replica = nodes = start_nodes("RRK")
    form(primaries, [replica])
    primaries[0].client("SET", "b", 1)
    replica.client("CLUSTER", "REPLICATE", "NO", "ONE")
    await_agreement(nodes)
    assert (replica.client("ROLE")[0], replica.client("DBSIZE")) == (b"master", 0)
    assert primaries[0].client("INCR", "b") == 2


@with_each_peer
def test_migrate_carries_every_type_both_ways(start_nodes):
    ketch, _ = nodes = start_nodes("KR")
    form(nodes)
    ketch.client.pipeline([("SET", "b", 1, "EX", 1000), ("HSET", "{b}h", "f", 1, "g", 2), ("SADD", "{b}s", 1),
                           ("HEXPIRE", "{b}h", 1000, "FIELDS", 1, "f"), ("RPUSH", "{b}l", 1), ("ZADD", "{b}z", 1, 1),
                           ("XADD", "{b}x", "1-1", "f", 1), ("XGROUP", "CREATE", "{b}x", "g", 0)])
    keys = ketch.client("KEYS", "*")
    deadlines = ketch.client("HPEXPIRETIME", "{b}h", "FIELDS", 2, "f", "g")
    for source, target in (nodes, nodes[::-1]):
        target.client("CLUSTER", "SETSLOT", 3300, "IMPORTING", node_id(source))
        source.client("CLUSTER", "SETSLOT", 3300, "MIGRATING", node_id(target))
        source.client("MIGRATE", "127.0.0.1", target.port, "", 0, 10_000, "KEYS", *keys)
        for node in (target, source):
            node.client("CLUSTER", "SETSLOT", 3300, "NODE", node_id(target))
        await_agreement(nodes)
        assert sorted(target.client("KEYS", "*")) == sorted(keys)
        assert target.client("HPEXPIRETIME", "{b}h", "FIELDS", 2, "f", "g") == deadlines


# A is the node that is asked, and owns "b", "f" and "bar". B owns "a" and "foo".
DIALOGUE = r"""
GET a; MGET b f; MGET b {b}2; DEL a b; SELECT 0; SELECT 1; SWAPDB 0 0; MOVE b 1; COPY b {b}2 DB 1; COPY b {b}2 DB 0
MULTI; SET b 1; SET f 1; EXEC; EXEC; MULTI; SET b 1; GET a; EXEC; MULTI; SET b 1; PING; GET {b}2; EXEC; WATCH b f
RPUSH {b}l 2 1; SORT {b}l BY w*; SORT {b}l BY {b}w*; SORT {b}l BY none GET # GET {b}*; SORT {b}l GET {f}*
SORT {b}l GET {b*}; SORT {b}l STORE f; ZUNION 2 b f; XREAD STREAMS a 0; BLPOP a 1; SSUBSCRIBE a; SPUBLISH a m
EVAL "return 1" 1 a; EVAL "return 1" 2 b f; EVAL "return redis.pcall('GET','a')" 0
EVAL "return redis.pcall('MGET','b','f')" 0; EVAL "return redis.pcall('GET','f')" 1 b
EVAL "#!lua\nreturn redis.pcall('GET','f')" 1 b; EVAL "#!lua\nredis.call('GET','b') return redis.pcall('GET','f')" 0
EVAL "#!lua flags=allow-cross-slot-keys\nreturn redis.pcall('GET','f')" 1 b; EVAL "#!lua flags=no-cluster\nreturn 1" 0
CLUSTER SLOTS; CLUSTER KEYSLOT {b}x; CLUSTER COUNTKEYSINSLOT 3300; CLUSTER COUNTKEYSINSLOT 16384
CLUSTER COUNTKEYSINSLOT x; CLUSTER GETKEYSINSLOT 3300 0; CLUSTER GETKEYSINSLOT 1 -1; CLUSTER NOTHING
CLUSTER ADDSLOTS 1; CLUSTER ADDSLOTS -1; CLUSTER ADDSLOTSRANGE 1 2 3; CLUSTER ADDSLOTSRANGE 2 1; CLUSTER DELSLOTS 1 1
CLUSTER FLUSHSLOTS; CLUSTER RESET; CLUSTER RESET X; CLUSTER RESET HARD X; CLUSTER FAILOVER; CLUSTER FAILOVER X
CLUSTER FORGET <A>; CLUSTER FORGET x; CLUSTER REPLICATE <A>; CLUSTER REPLICATE <B>; CLUSTER REPLICATE x
CLUSTER REPLICAS <B>; CLUSTER SLAVES x; CLUSTER COUNT-FAILURE-REPORTS <B>; CLUSTER COUNT-FAILURE-REPORTS x
CLUSTER MEET x 1; CLUSTER MEET 127.0.0.1 x; CLUSTER MEET 127.0.0.1 1 x; CLUSTER MEET 127.0.0.1 70000
CLUSTER MEET 127.0.0.1 1 2 3; CLUSTER SET-CONFIG-EPOCH -1; CLUSTER SET-CONFIG-EPOCH 5; CLUSTER SAVECONFIG
CLUSTER BUMPEPOCH; CLUSTER BUMPEPOCH; REPLICAOF NO ONE; CONFIG GET databases; READONLY; GET a; READWRITE
CLUSTER SLOT-STATS SLOTSRANGE 3299 3301; CLUSTER SLOT-STATS SLOTSRANGE 8190 9000; CLUSTER SLOT-STATS SLOTSRANGE 2 1
CLUSTER SLOT-STATS SLOTSRANGE 1; CLUSTER SLOT-STATS ORDERBY key-count; CLUSTER SLOT-STATS ORDERBY cpu-usec
CLUSTER SLOT-STATS ORDERBY key-count ASC LIMIT 2; CLUSTER SLOT-STATS ORDERBY key-count ASC DESC
CLUSTER SLOT-STATS ORDERBY key-count LIMIT 0; TRIMSLOTS RANGES 1 1 1; TRIMSLOTS RANGES 1 9000 9001; TRIMSLOTS X 1 1 1
TRIMSLOTS RANGES 2 1 1; TRIMSLOTS RANGES 1 2 1; TRIMSLOTS RANGES 2 9000 9000 9000 9000
HOTKEYS START METRICS 1 NET SLOTS 1 9999; HOTKEYS START METRICS 1 NET SLOTS 2 1 1; HOTKEYS START METRICS 1 NET SLOTS 2 1
CLUSTER SETSLOT 1 X; CLUSTER SETSLOT x STABLE; CLUSTER SETSLOT 1 STABLE X; CLUSTER SETSLOT 1 IMPORTING <B>
CLUSTER SETSLOT 9999 MIGRATING <B>; CLUSTER SETSLOT 1 MIGRATING x; CLUSTER SETSLOT 1 NODE x
CLUSTER SETSLOT 3300 MIGRATING <B>; GET b; GET {b}2; MGET b {b}2; MGET {b}2 {b}3; SPUBLISH {b}2 m
MULTI; GET b; DEL {b}2; EXEC; EVAL "return redis.pcall('GET','{b}2')" 1 b
EVAL "return redis.pcall('MGET','b','{b}2')" 0
CLUSTER SETSLOT 3300 NODE <B>; MIGRATE 127.0.0.1 <port> {b}2 0 1000; MIGRATE 127.0.0.1 <port> b 0 9000
MIGRATE 127.0.0.1 <port> b 0 1 KEYS b; MIGRATE 127.0.0.1 <port> b x 1; MIGRATE 127.0.0.1 <port> b 0 1 AUTH
COMMAND GETKEYS MIGRATE h 1 "" 0 1 AUTH KEYS KEYS b f; CLUSTER SETSLOT 3300 STABLE; GET b
CLUSTER SETSLOT 15495 IMPORTING <B>; SET a 1; ASKING; SET a 1; GET a; ASKING; MGET a a; ASKING; MGET a {a}2
ASKING; MULTI; INCR a; INCR a; EXEC; GET a; ASKING; EVAL "return redis.call('GET',KEYS[1])" 1 a
CONFIG SET cluster-preferred-endpoint-type unknown-endpoint; GET foo; CLUSTER SLOTS
CONFIG SET cluster-preferred-endpoint-type hostname; GET foo; CLUSTER SLOTS
CLUSTER DELSLOTSRANGE 3168 3169; CLUSTER DELSLOTS 3168; GET f; GET bar; SPUBLISH bar m
EVAL "return redis.pcall('GET','bar')" 0
CONFIG SET cluster-allow-reads-when-down yes; GET bar; SET bar 1; EVAL "return redis.pcall('SET','bar',1)" 0
"""


VALKEY_DIALOGUE = """
MSET b 1 {b}2 2; CLUSTER FLUSHSLOT 3300; DBSIZE; CLUSTER FLUSHSLOT x; CLUSTER FLUSHSLOT 1 X; CLUSTER FLUSHSLOT 1 SYNC X
CLUSTER REPLICATE NO ONE; CLUSTER REPLICATE NO X; CLUSTER SETSLOT 1 STABLE TIMEOUT 5; CLUSTER SETSLOT 1 STABLE TIMEOUT
CLUSTER SETSLOT 1 MIGRATING <B> TIMEOUT -1; CONFIG GET cluster-databases; SET b 1
CLUSTERSCAN 0; CLUSTERSCAN 0-{a}-0; CLUSTERSCAN 0-{b}-0 SLOT 3300; CLUSTERSCAN 0-{b}-0 MATCH {f}*; CLUSTERSCAN b
CLUSTERSCAN 0-{b}-x; CLUSTERSCAN 0-{b}-0 SLOT 1; CLUSTERSCAN 0-{b}-0 TYPE x; CLUSTERSCAN 0-{b}-0 COUNT 0
CLUSTERSCAN 0-{b}-0 SLOT 1 SLOT 1; CLUSTERSCAN other-{b}-9 MATCH b TYPE string; CLUSTERSCAN 0-{f}-0 MATCH b
"""


@pytest.mark.parametrize("peer, dialogue", [("redis88", DIALOGUE), ("valkey91", VALKEY_DIALOGUE)],
                         ids=["redis", "valkey"])
def test_replies_are_those_of_the_peer(start_nodes, dialogue):
    def converse(kinds):
        asked, other = nodes = start_nodes(kinds)
        form(nodes)
        names = {"<A>": node_id(asked), "<B>": node_id(other), "<port>": str(other.port), "<own>": str(asked.port)}
        for command in re.split("; |\n", dialogue.strip()):
            asked.client.socket.sendall(re.sub("<\\w+>", lambda name: names[name[0]], command).encode() + b"\r\n")
            reply = asked.client.read_raw().decode()
            for name, value in names.items():
                reply = re.sub(rf"\b{value}\b", name, reply)
            yield command, reply

    ours, theirs = list(converse("KK")), list(converse("RR"))
    print(*theirs, sep="\n")
    assert [(our, their[1]) for our, their in zip(ours, theirs) if our != their] == []


def test_standalone_server_says_that_it_is_no_node(either_server):
    for words in (["CLUSTER", "INFO"], ["CLUSTER", "KEYSLOT", "k"], ["ASKING"], ["READONLY"], ["READWRITE"]):
        with pytest.raises(ReplyError, match="cluster support disabled"):
            either_server.client(*words)


def test_bad_bus_message_closes_only_its_link(start_nodes):
    node, _ = nodes = start_nodes("KK")
    form(nodes)
    assert (node.client.info()["redis_mode"], node.client("HELLO")[9]) == ("cluster", b"cluster")
    links = wait_for(lambda: len(links := node.client("CLUSTER", "LINKS")) == 2 and links)
    ping_of_size = b"RCmb%b\0\1\0\0\0\0\0\0".__mod__
    for message in (b"PING\r\n", ping_of_size(b"\x7f\0\0\0"), ping_of_size(b"\0\0\x08\xd0") + b"\xff" * 2240):
        with socket.create_connection(("127.0.0.1", node.port + 10000), 60) as link:
            link.sendall(message)
            assert link.recv(1) == b""
    assert node.log().count("malformed message") == 3
    assert [link[:6] for link in node.client("CLUSTER", "LINKS")] == [link[:6] for link in links]


def test_nodes_file_that_is_in_use_or_damaged_stops_the_start(start_nodes, run_server):
    [node] = start_nodes("K")

    def refusal():
        result = run_server("--bind", "127.0.0.1", "--port", free_port(), "--dir", node.folder, "--save", "",
                            "--appendonly", "no", "--dbfilename", "other.rdb", *NODE_FLAGS)
        assert result.returncode == 1
        return result.stdout + result.stderr

    assert "Another node is using" in refusal()
    node.terminate()
    path = node.folder / "nodes.conf"
    path.write_text(path.read_text().replace("lastVoteEpoch 0", "lastVoteEpoch ?"))
    assert 'nodes.conf, line 2: "?" is no epoch' in refusal()


@with_each_peer
def test_cluster_works_over_tls_with_a_password(start_server, start_peer, peer, tmp_path):
    authority = Authority(tmp_path)

    def start(start_program):
        tls_port = free_port()
        node = start_program(*NODE_FLAGS, *authority.flags(), "--tls-port", tls_port, "--tls-cluster", "yes",
                             "--tls-replication", "yes", "--requirepass", "secret", "--masterauth", "secret")
        node.client("AUTH", "secret")
        return node, tls_port

    (ketch, ketch_tls), (redis, redis_tls) = start(start_server), start(lambda *flags: start_peer(peer, *flags))
    ketch.client("CLUSTER", "ADDSLOTS", 0)
    redis.client("CLUSTER", "ADDSLOTSRANGE", 1, 16383)
    ketch.client("CLUSTER", "MEET", "127.0.0.1", redis_tls)
    await_agreement([ketch, redis])
    assert ketch.client.raw("GET", "b") == b"-MOVED 3300 127.0.0.1:%d\r\n" % redis.port
    with Client(ketch_tls, tls=authority.context(authority.client)) as secure:
        secure("AUTH", "secret")
        assert secure.raw("GET", "b") == b"-MOVED 3300 127.0.0.1:%d\r\n" % redis_tls

    ketch.client("SET", "06S", "moved")
    rebalance(ketch, "DRAIN", node_id(ketch))
    assert redis.client("GET", "06S") == b"moved"
    await_sync(ketch)


def free_ports_in_a_row(count):
    while True:
        first = free_port()
        with contextlib.suppress(OSError), contextlib.ExitStack() as probes:
            for port in range(first, first + count):
                for candidate in (port, port + 10000):
                    probes.enter_context(socket.socket()).bind(("127.0.0.1", candidate))
            return range(first, first + count)


def test_script_runs_a_local_cluster_until_ctrl_c(tmp_path):
    ports = free_ports_in_a_row(6)
    environment = os.environ | {"KETCH_SERVER": str(ketch_binary()), "KETCH_CLUSTER_DIR": str(tmp_path)}
    with subprocess.Popen([ROOT / "scripts/cluster", str(ports[0])], env=environment, stdout=subprocess.PIPE,
                          start_new_session=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) as script:
        try:
            assert any(b"The cluster is up" in line for line in script.stdout)
            clients = list(map(Client, ports))
            assert sorted(client("ROLE")[0] for client in clients) == [b"master"] * 3 + [b"slave"] * 3
            os.killpg(script.pid, signal.SIGINT)
            assert script.wait(60) == 0
            assert [client.socket.recv(1) for client in clients] == [b""] * 6
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(script.pid, signal.SIGKILL)
