"""ACL rules mean what they mean to Redis, and those for databases what they mean to Valkey."""

import random
import shlex

import pytest

from harness import ReplyError, wait_for

RULES = """on off nopass resetpass >one >two <one reset skip-sanitize-payload sanitize-payload clearselectors
    ~* ~a* %R~b* %W~b* %rw~c %R~* %X~a %~a resetkeys allkeys &* &n* &m resetchannels allchannels
    +@all -@all nocommands +@read -@write +@HASH -@dangerous +@pubsub +@connection -@slow +@bogus +get -GET +set +sort
    +copy +config -config|set +config|get +config|bogus +config|get|x +select|1 -select -select|1 +get| +bogus bogus
    #abc '(+get ~z)' '(+@all %W~a* &m)' (+copy ~b*) () (on) +@array -arset +VADD +vadd|x -vaddd -cluster|migration %R"""

REQUESTS = """GET a1, GET z, SET b1 v, SET b1 v GET, COPY b1 a1, COPY a1 z, HSET c f v, STRLEN b1, DEL a1 b1, SELECT 1,
    SELECT 2, CONFIG GET x, CONFIG SET x y, PUBLISH n1 x, PUBLISH m x, SUBSCRIBE m n1, PSUBSCRIBE n*, PSUBSCRIBE n1*,
    SPUBLISH m x, SORT b1 STORE a1, EVAL x 1 b1, EVAL_RO x 1 b1, XREAD STREAMS a1 b1 0 0, BITFIELD b1 GET u8 0,
    FLUSHALL, ZUNIONSTORE b1 2 a1 c, BLMOVE a1 b1 LEFT LEFT 0, AUTH x, ACL WHOAMI"""


@pytest.fixture
def redis(start_peer):
    return start_peer("redis88").client


def test_random_rules_are_read_described_and_enforced_alike(client, redis):
    generator = random.Random(1)
    rules = shlex.split(RULES)
    questions = [("ACL", "DRYRUN", "u", *request.split()) for request in REQUESTS.split(",")]
    for _ in range(400):
        change = ("ACL", "SETUSER", "u", *generator.choices(rules, k=generator.randint(1, 3)))
        commands = [change, ("ACL", "LIST"), ("ACL", "GETUSER", "u"), *questions]
        for command, ours, theirs in zip(commands, client.pipeline(commands), redis.pipeline(commands)):
            assert repr(ours) == repr(theirs), (change, command)


def test_database_rules_are_enforced_as_by_valkey(client, start_peer):
    valkey = start_peer("valkey91").client
    generator = random.Random(1)
    rules = shlex.split("db=0 db=1 db=0,1 DB=2,1,16 db= db=-1 alldbs resetdbs clearselectors +@all -select -@write "
                        "'(db=2 +@all ~*)' '(+get ~*)'")
    requests = "GET a, SET a 1, DBSIZE, PING, SELECT 1, SELECT 2, SELECT 16, SWAPDB 1 2, FLUSHALL, WATCH a, EVAL x 0"
    questions = [("ACL", "DRYRUN", "u", *request.split()) for request in requests.split(",")]
    for _ in range(200):
        commands = [("SELECT", generator.randrange(3)), ("ACL", "SETUSER", "u", "~*", *generator.choices(rules, k=2)),
                    *questions]
        assert repr(client.pipeline(commands)) == repr(valkey.pipeline(commands)), valkey("ACL", "LIST")


@pytest.mark.parametrize("peer", ["redis88", "valkey91"])
def test_rules_may_name_every_command_and_category_of_the_peer(client, start_peer, peer):
    other = start_peer(peer).client
    names = other("COMMAND", "LIST") + [b"@" + category for category in other("ACL", "CAT")]
    replies = client.pipeline([("ACL", "SETUSER", "u", b"-" + name) for name in names])
    assert [name for name, reply in zip(names, replies) if reply != b"OK"] == []


def test_commands_are_in_the_same_categories(client, redis):
    def categories(connection):
        found = {}
        for category in connection("ACL", "CAT"):
            for name in connection("ACL", "CAT", category):
                found.setdefault(name, set()).add(category)
        return found

    ours, theirs = categories(client), categories(redis)
    containers = {name.split(b"|")[0] for name in ours if b"|" in name}
    shared = (ours.keys() & theirs.keys()) - containers
    assert len(shared) > 300
    assert {name: ours[name] ^ theirs[name] for name in shared if ours[name] != theirs[name]} == {}


@pytest.mark.parametrize("peer, own_rules", [("redis88", ["-@array", "+vsim"]), ("valkey91", ["db=1,3", "(resetdbs)"])])
def test_acl_files_pass_between_the_peer_and_ketch(start_server, start_peer, tmp_path, peer, own_rules):
    path = tmp_path / "users.acl"
    path.touch(0o600)
    ketch, other = start_server("--aclfile", path).client, start_peer(peer, "--aclfile", path).client
    for name, writer, reader in [("ann", ketch, other), ("bob", other, ketch)]:
        writer("ACL", "SETUSER", name, "on", ">" + "pw" * 30, "%R~a*", "&b", "+@read", "-get", "(+set ~c)",
               *own_rules)
        writer("ACL", "SAVE")
        reader("ACL", "LOAD")
        assert ketch("ACL", "LIST") == [line.replace(b" alldbs", b"") for line in other("ACL", "LIST")]


def test_log_shows_no_password(start_server, tmp_path):
    config = tmp_path / "ketch.conf"
    config.write_text("loglevel debug\nrequirepass hunter2\nuser ann on >hunter3 +@all\n", encoding="utf-16")
    server = start_server(config=config)
    with pytest.raises(ReplyError, match="WRONGPASS"):
        server.client("AUTH", "hunter4")
    server.client("AUTH", "ann", "hunter3")
    server.client("CONFIG", "SET", "requirepass", "hunter5")
    assert b"hunter" not in server.client.raw("ACL", "LOG") + server.client.raw("ACL", "LIST")
    server.terminate()
    assert "listening" in server.log() and "hunter" not in server.log()


def test_config_rewrite_keeps_the_users(start_server, tmp_path):
    config, included = tmp_path / "ketch.conf", tmp_path / "users.conf"
    included.write_text("user ann on >one +get\n")
    config.write_text(f"include {included}\r\nuser bob on >two +set\r\n", encoding="utf-16")
    server = start_server(config=config)
    server.client.pipeline([("ACL", "SETUSER", "ann", "~it's"), ("ACL", "DELUSER", "bob"), ("ACL", "SETUSER", "cy")])
    users = server.client("ACL", "LIST")
    server.client("CONFIG", "REWRITE")
    server.terminate()
    server.start()
    assert server.client("ACL", "LIST") == users and len(users) == 3


def test_replica_needs_three_commands_and_its_own_rules_do_not_bind_its_primary(start_server):
    primary = start_server("--repl-diskless-sync-delay", 0).client
    primary("ACL", "SETUSER", "copier", "on", ">hunter2", "+psync", "+replconf", "+ping")
    primary("ACL", "SETUSER", "default", "off")
    replica = start_server("--masteruser", "copier", "--masterauth", "hunter2", "--requirepass", "other")
    replica.client("AUTH", "other")
    replica.client("ACL", "SETUSER", "default", "-@write")
    replica.client("REPLICAOF", *primary.socket.getpeername())
    wait_for(lambda: replica.client.info("replication")["master_link_status"] == "up", "the sync")
    primary("MSET", *range(20))
    wait_for(lambda: replica.client("DBSIZE") == 10, "the write to arrive")
    assert "hunter2" not in replica.log()
