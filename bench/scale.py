"""Ketch alone, from 2 million keys to 20 million."""

import sys
import tempfile
import time
from pathlib import Path
from typing import Callable, Iterator

from measuring import Load, Plan, Result, fill, pin
from rows import MILLION, STRINGS

from harness import Server

FEW, MANY = 2 * MILLION, 20 * MILLION
LONGEST_HOLD_MS = 2.5


def size_and_load_time(binary: Path, keys: int, folder: Path) -> tuple[float, float]:
    """Bytes and seconds for each key. It leaves a dump in the folder."""
    folder.mkdir()
    with Server(binary, folder=folder) as server:
        before = server.memory()
        fill(server, STRINGS._replace(items=keys))
        time.sleep(3)  # For the end of a rehash, and for free pages to go back.
        size = (server.memory() - before) / keys
        server.client("SAVE")
    began = time.monotonic()
    with Server(binary, folder=folder):
        return size, (time.monotonic() - began) / keys


def longest_hold(server: Server, cause: Callable[[], object], over: Callable[[dict[str, str]], bool]) -> float:
    """The most CPU time, in milliseconds, that the loop spends between two replies to a client that never pauses."""
    def observe() -> tuple[float, bool]:
        info = server.client.info("cpu", "memory", "stats")
        return float(info["used_cpu_sys_main_thread"]) + float(info["used_cpu_user_main_thread"]), over(info)

    longest, last, finished = 0.0, observe()[0], False
    cause()
    while not finished:
        now, finished = observe()
        longest, last = max(longest, now - last), now
    return 1000 * longest


def holds(binary: Path, folder: Path) -> Iterator[tuple[str, float]]:
    with Server(binary) as server:
        began = time.monotonic()
        load = Load(pin(server), 1, 64, 0, MANY, STRINGS.command)
        yield "growth to 20M", longest_hold(server, lambda: None, lambda _: load.process.poll() is not None)
        load.finish()
        seconds_to_fill = time.monotonic() - began
        yield "FLUSHALL ASYNC", longest_hold(server, lambda: server.client("FLUSHALL", "ASYNC"),
                                             lambda info: info["lazyfree_pending_objects"] == "0")

    with Server(binary, "--maxmemory-policy", "allkeys-lru", folder=folder) as server:
        limit = int(pin(server).client.info("memory")["used_memory"]) * 3 // 4
        yield "evicting a quarter", longest_hold(server, lambda: server.client("CONFIG", "SET", "maxmemory", limit),
                                                 lambda info: int(info["used_memory"]) < 1.01 * limit)

    with Server(binary) as server:
        deadline = int(time.time() + 1.5 * seconds_to_fill)
        fill(pin(server), STRINGS._replace(items=MANY, command=f"{STRINGS.command} EXAT {deadline}"))
        if time.time() > deadline:
            sys.exit("compare: the keys fell due before all were written")
        time.sleep(max(0, deadline - 1 - time.time()))
        yield "expiry of 20M", longest_hold(server, lambda: None, lambda info: int(info["expired_keys"]) == MANY)


def scale(plan: Plan) -> Iterator[Result]:
    if plan.only not in "scale":
        return
    with tempfile.TemporaryDirectory() as scratch:
        few = size_and_load_time(plan.binaries[0], FEW, Path(scratch, "few"))
        many = size_and_load_time(plan.binaries[0], MANY, Path(scratch, "many"))
        yield Result("bytes a key, 20M against 2M", "×", 1.15, plan.alone(many[0] / few[0]), absolute=True)
        yield Result("load time a key, 20M against 2M", "×", 1.5, plan.alone(many[1] / few[1]), absolute=True)
        for name, held in holds(plan.binaries[0], Path(scratch, "many")):
            yield Result(f"longest hold, {name}", "ms", LONGEST_HOLD_MS, plan.alone(held), absolute=True)
