"""What the sections of bench/compare share: the load generator, and the form of a result."""

import math
import os
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple, Sequence

from rows import Data

sys.path.append(str(Path(__file__).resolve().parent.parent / "tests/system"))
from harness import ROOT, Server, wait_for  # noqa: E402

LOAD_BINARY = Path(os.environ.get("KETCH_LOAD", ROOT / "build/ketch-load"))
SERVER_CORE, LOAD_CORE = min(os.sched_getaffinity(0)), max(os.sched_getaffinity(0))


class Plan(NamedTuple):
    binaries: list[Path]  # The server under test comes first.
    only: str
    rounds: int

    def alone(self, figure: float) -> list[float]:
        """The figures of a row that the peers have no part in."""
        return [figure] + [math.nan] * (len(self.binaries) - 1)


class Result(NamedTuple):
    name: str
    unit: str
    target: float
    figures: Sequence[float]
    more_is_better: bool = False
    absolute: bool = False  # The target is a figure, whatever the peers do.
    own_moment: bool = False  # The machine's speed drifts, so only its ratios can be set beside those of other rows.

    def score(self) -> float:
        """What the target is compared with."""
        ours, *theirs = self.figures
        if self.absolute:
            return ours
        return ours / max(theirs) if self.more_is_better else min(theirs) / ours

    def is_short(self) -> bool:
        is_ceiling = self.absolute and not self.more_is_better
        return self.score() > self.target if is_ceiling else self.score() < self.target

    def ratio(self) -> float:
        return math.nan if self.absolute else self.score()

    def line(self) -> str:
        cells = "".join(f"{cell(figure):>9}" for figure in (*self.figures, self.ratio(), self.target))
        return f"{self.name + ', ' + self.unit:36}{cells}{'  short' if self.is_short() else ''}"


def cell(figure: float) -> str:
    return "-" if math.isnan(figure) else f"{figure:.{0 if figure >= 100 else 1 if figure >= 10 else 2}f}"


class Outcome(NamedTuple):
    requests_per_second: float
    nil_share: float
    percentiles_us: Sequence[float]  # p50, p99 and p99.9.
    longest_wait_ms: float


class Load:
    """A run of ketch-load in the background."""

    def __init__(self, server: Server, connections: int, pipeline: int, seconds: float, keys: int, command: str,
                 audience: str = "") -> None:
        words = ["taskset", "-c", LOAD_CORE, LOAD_BINARY, *audience.split(), server.port, connections, pipeline,
                 seconds, keys, *command.split()]
        self.process = subprocess.Popen(list(map(str, words)), stdout=subprocess.PIPE, text=True)

    def finish(self, nils_expected: bool = False) -> Outcome:
        output = self.process.communicate()[0]
        if self.process.returncode:
            sys.exit("compare: the load failed")
        requests, seconds, nils, *percentiles, longest_wait_us = map(float, output.split())
        if nils and not nils_expected:
            sys.exit("compare: the load got nil replies")
        return Outcome(requests / seconds, nils / requests, percentiles, longest_wait_us / 1000)


def pin(server: Server) -> Server:
    os.sched_setaffinity(server.process.pid, {SERVER_CORE})
    return server


def fill(server: Server, data: Data) -> None:
    Load(server, 4, 64, 0, data.items, data.command).finish()


def start_background_load(server: Server, connections: int, pipeline: int, keys: int, command: str) -> Load:
    """Returns once the server is busy with a load of eight seconds."""
    def commands() -> int:
        return int(server.client.info("stats")["total_commands_processed"])

    under_way = commands() + 50_000
    load = Load(server, connections, pipeline, 8, keys, command)
    wait_for(lambda: commands() > under_way, "the load to start")
    return load
