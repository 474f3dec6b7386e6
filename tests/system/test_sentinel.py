"""Redis Sentinel watches Ketch."""

import contextlib

import pytest
import redis.sentinel

from harness import Server, wait_for

SENTINEL_CONFIG = """
sentinel monitor shop 127.0.0.1 {port} 2
sentinel down-after-milliseconds shop 1500
sentinel failover-timeout shop 3000
"""


@pytest.fixture
def start_sentinel(peer_path, tmp_path_factory):
    def start(primary):
        config = tmp_path_factory.mktemp("sentinel") / "sentinel.conf"
        config.write_text(SENTINEL_CONFIG.format(port=primary.port))
        sentinel = sentinels.enter_context(Server(peer_path("redis7-sentinel"), config=config))
        sentinels.callback(lambda: print(sentinel.log()))
        # Its usual periods would make the test take half a minute.
        sentinel.client("SENTINEL", "DEBUG", "info-period", 300, "publish-period", 200, "ping-period", 200)
        return sentinel

    with contextlib.ExitStack() as sentinels:
        yield start


def test_sentinels_replace_a_killed_primary_which_returns_as_a_replica(start_server, start_sentinel, tmp_path):
    def start(name, settings=""):
        config = tmp_path / f"{name}.conf"
        config.write_text(f"appendonly yes\nrepl-diskless-sync-delay 0\n{settings}")
        return start_server(config=config)

    def is_following(replica, primary):
        return replica.client("ROLE")[:4] == [b"slave", b"127.0.0.1", primary.port, b"connected"]

    old = start("old")
    heir = start("heir", f"replicaof 127.0.0.1 {old.port}\nreplica-priority 10")
    other = start("other", f"replicaof 127.0.0.1 {old.port}")
    wait_for(lambda: is_following(heir, old) and is_following(other, old))
    sentinels = [start_sentinel(old) for _ in range(3)]
    wait_for(lambda: all(each.client.info("sentinel")["master0"].endswith("slaves=2,sentinels=3")
                         for each in sentinels), "the sentinels to find the replicas and each other")

    finder = redis.sentinel.Sentinel([("127.0.0.1", each.port) for each in sentinels], socket_timeout=10)
    application = finder.master_for("shop")
    assert application.incr("orders") == 1
    assert application.wait(2, 0) == 2

    def order():
        with contextlib.suppress(redis.ConnectionError):
            return application.incr("orders")

    old.kill()
    assert wait_for(order, "the application to find the new primary") == 2
    wait_for(lambda: f"replicaof 127.0.0.1 {heir.port}" in (tmp_path / "other.conf").read_text())
    heir.client, other.client = heir.connect(), other.connect()  # A change of role ends the ordinary connections.
    assert heir.client("GET", "orders") == b"2"
    wait_for(lambda: is_following(other, heir))
    assert "replicaof" not in (tmp_path / "heir.conf").read_text()

    old.start()
    wait_for(lambda: f"replicaof 127.0.0.1 {heir.port}" in (tmp_path / "old.conf").read_text())
    old.client = old.connect()
    wait_for(lambda: is_following(old, heir) and old.client("GET", "orders") == b"2")
    assert heir.client.info("stats")["sync_partial_ok"] != "0"
