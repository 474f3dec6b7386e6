"""What the tests of cluster mode share."""

import contextlib

from harness import ReplyError, wait_for

# The timeout is short enough to wait for, and long enough for a busy machine.
NODE_FLAGS = ("--cluster-enabled", "yes", "--cluster-node-timeout", 2000, "--repl-diskless-sync-delay", 0)


def node_id(node):
    return node.client("CLUSTER", "MYID").decode()


def cluster_info(node):
    return dict(line.split(":", 1) for line in node.client("CLUSTER", "INFO").decode().splitlines())


def await_agreement(nodes, state="ok"):
    """Until all are in that state, and have the same picture of each other's roles and slots."""
    def picture(node):
        lines = [line.split() for line in node.client("CLUSTER", "NODES").decode().splitlines()]
        return frozenset((words[0], words[3], *words[8:]) for words in lines), cluster_info(node)["cluster_state"]

    def agreed():
        (members, common_state), *others = set(map(picture, nodes))
        return not others and common_state == state and {member[0] for member in members} >= set(map(node_id, nodes))

    wait_for(agreed, "the nodes to agree")


def meet(nodes, state="ok"):
    for node in nodes[1:]:
        node.client("CLUSTER", "MEET", "127.0.0.1", nodes[0].port)
    await_agreement(nodes, state)


def form(primaries, replicas=()):
    """Gives the primaries equal ranges of slots, and each replica the primary at the same index."""
    for index, node in enumerate(primaries):
        first, end = (16384 * bound // len(primaries) for bound in (index, index + 1))
        node.client("CLUSTER", "SET-CONFIG-EPOCH", index + 1)
        node.client("CLUSTER", "ADDSLOTSRANGE", first, end - 1)
    meet([*primaries, *replicas])
    for primary, replica in zip(primaries, replicas):
        replica.client("CLUSTER", "REPLICATE", node_id(primary))
    for replica in replicas:
        await_sync(replica)
    await_agreement([*primaries, *replicas])


def await_sync(replica):
    wait_for(lambda: replica.client.info("replication").get("master_link_status") == "up", "the replica to sync")


def rebalance(node, *options):
    node.client("CLUSTER", "REBALANCE", *options)
    try:
        wait_for(lambda: cluster_info(node)["cluster_rebalance_state"] == "done", "the rebalance", timeout=180)
    finally:
        print(info := cluster_info(node))
    return info


def route(nodes, *words):
    """Runs a command on the node that serves its key. Returns None if none does."""
    for node in nodes:
        with contextlib.suppress(ReplyError):
            return node.client(*words)
    return None
