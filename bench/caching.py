"""A cache at its memory limit."""

import time
from pathlib import Path
from typing import Iterator

from measuring import Load, Plan, Result, pin
from rows import MILLION

from harness import Server

LIMIT = 100 << 20

# A read that stores the value if it misses, and then answers nil.
READ_THROUGH = "SET key:@z @v200 NX GET"


def run_cache(binary: Path, policy: str) -> tuple[float, float, float]:
    """The percentage of hits, resident memory as a multiple of the limit, and MiB that are left after a flush."""
    with Server(binary, "--maxmemory", LIMIT, "--maxmemory-policy", policy) as server:
        empty = server.memory()
        misses = Load(pin(server), 4, 16, 0, 4 * MILLION, READ_THROUGH).finish(nils_expected=True).nil_share
        resident = server.memory() / LIMIT
        server.client("FLUSHALL")
        time.sleep(2)
        return 100 * (1 - misses), resident, (server.memory() - empty) / 2**20


def caching(plan: Plan) -> Iterator[Result]:
    for policy in ("lru", "lfu"):
        name = f"{policy.upper()} hit rate"
        if plan.only in name:
            hits, resident, left = zip(*(run_cache(binary, f"allkeys-{policy}") for binary in plan.binaries))
            yield Result(name, "%", 1.0, hits, more_is_better=True)
            yield Result(f"{policy.upper()} resident", "× limit", 1.3, resident, absolute=True)
            yield Result(f"{policy.upper()} kept 2 s after a flush", "MiB", 20, left, absolute=True)
