"""Puts results in docs/performance.md, between the comments that name their section, and draws its chart."""

import math
import re
from typing import Sequence

from measuring import Result, cell

from harness import ROOT

PEERS = ("Redis 8.0", "Valkey 8.1")
LABEL_WIDTH, PIXELS_PER_UNIT, ROW_HEIGHT = 190, 80, 20


def table(headings: Sequence[str], rows: dict[str, Sequence[float]]) -> str:
    """Leaves out the columns that have no figure."""
    columns = [["", "---", *rows]]
    for heading, figures in zip(headings, zip(*rows.values())):
        if not all(map(math.isnan, figures)):
            columns.append([heading, "--:", *map(cell, figures)])
    return "".join(f"| {' | '.join(line)} |\n" for line in zip(*columns))


def tables(results: Sequence[Result]) -> str:
    figures: dict[str, Sequence[float]] = {}
    multiples: dict[str, Sequence[float]] = {}
    for result in results:
        ours, *theirs = result.figures
        if result.own_moment:
            multiples[result.name] = [ours / figure for figure in theirs]
        else:
            figures[f"{result.name}, {result.unit}"] = [*result.figures, result.ratio()]
    parts = [(("Ketch", *PEERS, "ratio"), figures), (tuple(f"times {peer}" for peer in PEERS), multiples)]
    return "\n".join(table(headings, rows) for headings, rows in parts if rows)


def chart(results: Sequence[Result]) -> str:
    width = LABEL_WIDTH + int(PIXELS_PER_UNIT * max(5, *(result.score() for result in results))) + 50
    height = ROW_HEIGHT * (len(results) + 2)
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" font-family="sans-serif" '
             'font-size="12">', '<rect width="100%" height="100%" fill="white"/>',
             f'<text x="{LABEL_WIDTH}" y="16" font-weight="bold">'
             'Throughput on one core; the line is the better peer</text>']
    for row, result in enumerate(results, 2):
        length, base = PIXELS_PER_UNIT * result.score(), ROW_HEIGHT * row
        parts += [f'<text x="{LABEL_WIDTH - 8}" y="{base}" text-anchor="end">{result.name}</text>',
                  f'<rect x="{LABEL_WIDTH}" y="{base - 12}" width="{length:.0f}" height="15" fill="#2a6f97"/>',
                  f'<text x="{LABEL_WIDTH + length + 5:.0f}" y="{base}">{result.score():.1f}×</text>']
    parts.append(f'<path d="M{LABEL_WIDTH + PIXELS_PER_UNIT} 24V{height - 12}" stroke="#e07a1f"/>')
    return "\n".join([*parts, "</svg>", ""])


def publish(section: str, results: Sequence[Result]) -> None:
    page = ROOT / "docs/performance.md"
    text, places = re.subn(f"(?<=<!-- {section} -->\n).*?(?=<!-- end -->)", lambda _: tables(results),
                           page.read_text("utf-8"), count=1, flags=re.DOTALL)
    if places != 1:
        raise SystemExit(f"compare: {page} has no place for the section {section}")
    page.write_text(text, "utf-8")
    if section == "speed":
        (ROOT / "docs/speed.svg").write_text(chart(results), "utf-8")
