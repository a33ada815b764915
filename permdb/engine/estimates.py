"""How long work will take, measured on samples."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, random_block
from permdb.maths.enumeration.growth import Grower, Nodes
from permdb.maths.evaluation import Batch

LIMIT_SECONDS = 3600
Work = Callable[[Batch], object]

_SAMPLE_SECONDS = 0.03
_SAMPLE_ROWS = 32_768


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            amount = seconds / length
            return f"{amount:.1e} {unit}" if amount > 1e6 else f"{amount:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


def require_affordable(seconds: float, force: bool) -> None:
    if seconds > LIMIT_SECONDS and not force:
        raise TooLargeError(
            f"this would take about {duration(seconds)} (an estimate), and the limit is one hour; "
            "ask for smaller sizes, or use --force (force=True in Python)"
        )


def seconds_per_row(work: Work, sample: Callable[[int], Block], most: int) -> float:
    """Time `work` on ever larger samples, until the overhead of a call no longer matters."""
    rows = 1
    while True:
        batch, started = Batch(sample(rows)), time.perf_counter()
        work(batch)
        elapsed = time.perf_counter() - started
        # One slow call on a few rows may be set-up, such as loading a stored column.
        if rows >= most or (elapsed > _SAMPLE_SECONDS and rows >= 512) or (elapsed > 0.5 and rows > 1):
            return elapsed / batch.rows
        rows = min(most, rows * 8)


def scanning_seconds(work: Work, n: int, rows: int) -> float:
    """The time on one core for `rows` permutations of size n."""
    if rows < 1000:
        return 0.0
    return rows * seconds_per_row(work, lambda k: random_block(n, k), min(rows // 100, _SAMPLE_ROWS))


@dataclass(frozen=True)
class GrowthEstimate:
    seconds: float
    nodes: float


def growing(grower: Grower, frontier: Nodes, sizes: Sequence[int], work: Work | None) -> GrowthEstimate:
    """Follow a random sample down the tree, level by level, and scale what it costs.

    `work` is done on the nodes of the wanted sizes; None means that the last level is only counted.
    """
    random, began = np.random.default_rng(0), time.perf_counter()
    nodes, population, seconds, total = frontier, float(len(frontier)), 0.0, 0.0
    least = 8 if grower.tests else 64  # dead sites cost the same for 1 row as for 64
    rows, branching, cost = least, 1.0, 0.0
    for n in range(frontier.n + 1, sizes[-1] + 1):
        hopeless = seconds > 10 * LIMIT_SECONDS and time.perf_counter() - began > 1
        if not nodes.sites:
            break
        if work is None and n == sizes[-1]:
            branching, cost = nodes.sites / len(nodes), 0.0
        elif not hopeless:  # otherwise the last level's figures will do
            while True:
                parents = nodes[random.integers(len(nodes), size=rows)]
                started = time.perf_counter()
                children = grower.children(parents)
                if work and n in sizes and len(children):
                    work(Batch(children.p))
                elapsed = time.perf_counter() - started
                if elapsed > _SAMPLE_SECONDS / 4 or rows * 8 > min(population, _SAMPLE_ROWS):
                    break
                rows *= 8
            nodes, branching, cost = children, len(children) / rows, elapsed / rows
            rows = max(least, rows // 2) if elapsed > 2 * _SAMPLE_SECONDS else rows
        seconds += population * cost
        population *= branching
        total += population
    return GrowthEstimate(seconds, total)
