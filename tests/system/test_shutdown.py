"""The options of SHUTDOWN that a cluster has."""

import pytest

from clusters import NODE_FLAGS, form, route
from harness import ReplyError, wait_for


def test_primary_refuses_to_stop_safely_and_hands_over_on_failover(start_server):
    # The timeout is so long that only the primary's word can start an election.
    *primaries, replica = [start_server(*NODE_FLAGS, "--cluster-node-timeout", 600_000) for _ in range(4)]
    form(primaries, [replica])
    route(primaries, "SET", "bar", "kept")
    with pytest.raises(ReplyError, match="Errors trying to SHUTDOWN"):
        primaries[0].client("SHUTDOWN", "SAFE")
    primaries[0].client.send("SHUTDOWN", "FAILOVER")
    assert primaries[0].process.wait(60) == 0
    wait_for(lambda: replica.client.info()["role"] == "master")
    assert replica.client("GET", "bar") == b"kept"


def test_failover_needs_a_cluster(client):
    with pytest.raises(ReplyError, match="only supported in cluster mode"):
        client("SHUTDOWN", "FAILOVER")
