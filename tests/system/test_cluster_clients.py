"""Unmodified clients and proxies that spread keys over several servers."""

import contextlib
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from clusters import NODE_FLAGS, await_agreement, await_sync, meet, node_id, rebalance, route
from harness import Client, free_port, wait_for

APPS = Path(__file__).parent / "apps"


@pytest.fixture
def launch():
    """launch(*command, **options) starts a program, which ends with the test."""
    def start(*command, **options):
        process = processes.enter_context(subprocess.Popen(list(map(str, command)), **options))
        processes.callback(process.kill)
        return process

    with contextlib.ExitStack() as processes:
        yield start


def test_counters_survive_a_rebalance_and_carry_on_after_a_failover(start_server, launch):
    *founders, newcomer, replica = nodes = [start_server(*NODE_FLAGS) for _ in range(5)]
    meet(founders, "fail")
    assert rebalance(founders[0])["cluster_rebalance_slots_moved"] == "16384"
    await_agreement(founders)

    options = {"cwd": APPS, "env": os.environ | {"REDIS_URL": f"redis://127.0.0.1:{founders[0].port}"},
               "stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    counters = [launch("node", "ioredis_counters.js", **options),
                launch(sys.executable, "redis_py_counters.py", **options)]

    def report(counter):
        counter.stdin.write(b"\n")
        return json.loads(counter.stdout.readline())

    before = list(map(report, counters))
    meet([*founders, newcomer])
    rebalance(founders[1])
    assert newcomer.client("DBSIZE") in range(20, 90)
    for earlier, later in zip(before, map(report, counters)):
        assert later["errors"] == 0
        assert later["values"] == later["acknowledged"]
        assert len(later["values"]) == 100 and min(later["values"].values()) > max(earlier["values"].values()) + 2

    meet(nodes)
    replica.client("CLUSTER", "REPLICATE", node_id(newcomer))
    await_sync(replica)
    await_agreement(nodes)
    newcomer.kill()
    wait_for(lambda: replica.client("ROLE")[0] == b"master", "the failover")
    survivors = [*founders, replica]
    await_agreement(survivors)
    for counter, earlier in zip(counters, before):
        reached = {key: int(route(survivors, "GET", key)) for key in earlier["values"]}
        wait_for(lambda: all(value > reached[key] for key, value in report(counter)["values"].items()),
                 "every counter to go on")


def test_nutcracker_shards_over_standalone_servers(start_server, launch, tmp_path):
    servers = [start_server() for _ in range(3)]
    path = tmp_path / "proxy.sock"
    members = "".join(f"    - 127.0.0.1:{server.port}:1 shard{index}\n" for index, server in enumerate(servers))
    config = tmp_path / "nutcracker.yml"
    config.write_text(f"pool:\n  listen: {path} 0600\n  redis: true\n  distribution: ketama\n  hash: murmur\n"
                      f"  servers:\n{members}")
    launch("nutcracker", "--conf-file", config, "--output", tmp_path / "log",
           "--pid-file", tmp_path / "pid", "--stats-addr", "127.0.0.1", "--stats-port", free_port())

    def connect():
        with contextlib.suppress(OSError):
            return Client(path)

    keys = [f"key:{number}" for number in range(300)]
    with wait_for(connect, "the proxy") as proxy:
        assert proxy("MSET", *(word for key in keys for word in (key, 1))) == b"OK"
        assert proxy.pipeline([("INCR", key) for key in keys]) == [2] * 300
        assert proxy("MGET", *keys) == [b"2"] * 300
        sizes = [server.client("DBSIZE") for server in servers]
        assert sum(sizes) == 300 and min(sizes) > 50
        assert proxy("DEL", *keys) == 300
