"""What cluster mode costs: a node that owns every slot, beside a standalone server of the same binary."""

import statistics
from typing import Iterator

from measuring import Load, Plan, Result, fill, pin
from rows import STRINGS

from harness import Server, wait_for

ROWS = [(f"cluster {command.split()[0]} p{pipeline}", pipeline, command)
        for pipeline in (16, 64) for command in ("GET key:@k", "SET key:@k @v16")]


def cluster(plan: Plan) -> Iterator[Result]:
    rows = [row for row in ROWS if plan.only in row[0]]
    if not rows:
        return
    with Server(plan.binaries[0]) as standalone, Server(plan.binaries[0], "--cluster-enabled", "yes") as node:
        node.client("CLUSTER", "ADDSLOTSRANGE", 0, 16383)
        wait_for(lambda: b"cluster_state:ok" in node.client("CLUSTER", "INFO"), "the node to serve its slots")
        for server in (standalone, node):
            fill(pin(server), STRINGS)
        for name, pipeline, command in rows:
            def rate(server: Server) -> float:
                return Load(server, 50, pipeline, 1, STRINGS.items, command).finish().requests_per_second

            share = statistics.median(100 * rate(node) / rate(standalone) for _ in range(plan.rounds))
            yield Result(name, "% of standalone", 85, plan.alone(share), more_is_better=True, absolute=True)
