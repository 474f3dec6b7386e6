"""A primary with one replica of its own kind."""

import contextlib
import os
import statistics
import sys
import time
from pathlib import Path
from typing import Iterator

from measuring import LOAD_CORE, SERVER_CORE, Load, Plan, Result, fill, pin
from rows import MILLION, STRINGS, Data

from harness import Server, wait_for

# With only two cores the replica shares the load's and may fall behind, which must not get it dropped.
REPLICA_CORES = os.sched_getaffinity(0) - {SERVER_CORE, LOAD_CORE} or {LOAD_CORE}
PRIMARY_FLAGS = ("--repl-diskless-sync-delay", 0, "--client-output-buffer-limit", "replica 0 0 0")
GIGABYTE = Data(4 * MILLION, "SET key:@s @v200")


def catch_up(replica: Server, primary: Server) -> None:
    def in_step() -> bool:
        time.sleep(0.02)  # Asking more often would slow the sync down.
        state = replica.client.info("replication")
        return (state["master_link_status"] == "up"
                and state["master_repl_offset"] == primary.client.info("replication")["master_repl_offset"])

    wait_for(in_step, "the replica to catch up", timeout=300)


def set_rates(plan: Plan) -> list[float]:
    with contextlib.ExitStack() as stack:
        rates: dict[tuple[Server, Server], list[float]] = {}
        for binary in plan.binaries:
            primary = stack.enter_context(Server(binary, *PRIMARY_FLAGS))
            replica = stack.enter_context(Server(binary, "--replicaof", "127.0.0.1", primary.port))
            fill(pin(primary), STRINGS)
            catch_up(replica, primary)
            os.sched_setaffinity(replica.process.pid, REPLICA_CORES)
            rates[primary, replica] = []
        for _ in range(plan.rounds):
            for (primary, replica), seen in rates.items():
                outcome = Load(primary, 50, 64, 1, STRINGS.items, "SET key:@k @v16").finish()
                seen.append(outcome.requests_per_second / 1000)
                catch_up(replica, primary)
                if primary.client.info("stats")["sync_full"] != "1":
                    sys.exit("compare: the replica was dropped under the load")
    return [statistics.median(seen) for seen in rates.values()]


def seconds_to_sync(binary: Path, rounds: int) -> float:
    times = []
    with Server(binary, *PRIMARY_FLAGS, "--rdbcompression", "no") as primary:
        fill(primary, GIGABYTE)
        for _ in range(rounds):
            # The peers are at their fastest when they load from the socket, as Ketch does.
            with Server(binary, "--repl-diskless-load", "swapdb") as replica:
                began = time.monotonic()
                replica.client("REPLICAOF", "127.0.0.1", primary.port)
                catch_up(replica, primary)
                times.append(time.monotonic() - began)
                if replica.client("DBSIZE") != GIGABYTE.items:
                    sys.exit("compare: keys were lost in a full sync")
    return statistics.median(times)


def replication(plan: Plan) -> Iterator[Result]:
    if plan.only in (name := "SET p64, one replica"):
        yield Result(name, "k/s", 2.0, set_rates(plan), more_is_better=True)
    if plan.only in (name := "full sync of 1 GB"):
        yield Result(name, "s", 1.0, [seconds_to_sync(binary, plan.rounds) for binary in plan.binaries])
