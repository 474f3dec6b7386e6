"""The default tests of redis-benchmark, at pipeline 16."""

import collections
import contextlib
import csv
import statistics
import subprocess
from typing import Iterator

from measuring import LOAD_CORE, Plan, Result, pin

from harness import Server, peer_program

# The LRANGE tests have replies that are a hundred times as long.
REQUESTS = {"ping,set,get,incr,lpush,rpush,lpop,rpop,sadd,hset,spop,zadd,zpopmin,mset,xadd": 400_000, "lrange": 20_000}


def rates(server: Server) -> Iterator[tuple[str, float]]:
    for tests, requests in REQUESTS.items():
        server.client("FLUSHALL")
        words = ["taskset", "-c", LOAD_CORE, peer_program("redis8-benchmark"), "-p", server.port, "-P", 16,
                 "-n", requests, "-t", tests, "--csv"]
        output = subprocess.run(list(map(str, words)), stdout=subprocess.PIPE, text=True, check=True).stdout
        for row in csv.DictReader(output.splitlines()):
            if "needed to benchmark" not in row["test"]:
                yield row["test"].partition(" ")[0], float(row["rps"]) / 1000


def stock(plan: Plan) -> Iterator[Result]:
    if plan.only not in "redis-benchmark":
        return
    with contextlib.ExitStack() as stack:
        servers = [pin(stack.enter_context(Server(binary))) for binary in plan.binaries]
        seen: dict[str, list[list[float]]] = collections.defaultdict(lambda: [[] for _ in servers])
        for _ in range(plan.rounds):
            for index, server in enumerate(servers):
                for test, rate in rates(server):
                    seen[test][index].append(rate)
    for test, runs in seen.items():
        yield Result(test, "k/s", 1.0, [statistics.median(each) for each in runs], more_is_better=True)
