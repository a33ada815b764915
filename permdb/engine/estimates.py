"""How long work will take, measured on samples and on small sizes."""

import math
import os
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from permdb.enumeration.growth import Grower, Nodes
from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, random_block
from permdb.maths.evaluation import Batch

LIMIT_SECONDS = 3600
QUICK_SECONDS = 0.2  # about what it takes to try states
Work = Callable[[Batch], object]

_SAMPLE_SECONDS = 0.03
_SAMPLE_ROWS = 32_768


def duration(seconds: float) -> str:
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            amount = seconds / length
            return f"{amount:.1e} {unit}" if amount > 1e6 else f"{amount:,.0f} {unit}"
    return f"{seconds:.0f} seconds"


class Cost(NamedTuple):
    seconds: float
    bytes: float = 0

    @classmethod
    def of(cls, parts: Iterable["Cost"]) -> "Cost":
        """Of doing these one after the other."""
        seconds, held = zip(cls(0), *parts, strict=True)
        return cls(sum(seconds), max(held))

    @property
    def fits(self) -> bool:
        return self.seconds <= limits().seconds and self.bytes <= limits().bytes


@cache
def memory() -> int:
    """The machine's memory, or the container's; 8 GB where the system does not say."""
    found = []
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with suppress(OSError, ValueError):
        found.append(int(Path("/sys/fs/cgroup/memory.max").read_bytes()))
    return min(found, default=8_000_000_000)


def limits() -> Cost:
    return Cost(LIMIT_SECONDS, 0.7 * memory())


def require_affordable(cost: Cost, force: bool, largest: Callable[[], int | None] = lambda: None) -> None:
    """`largest` gives the largest size that would do, if that is known."""
    if cost.fits or force:
        return
    needs = f"about {duration(cost.seconds)} (an estimate), and the limit is one hour"
    if math.isinf(cost.bytes):
        needs = "more memory than there is"
    elif cost.seconds <= LIMIT_SECONDS:
        wanted, there = cost.bytes / 1e9, limits().bytes / 1e9
        needs = f"about {wanted:,.1f} GB (an estimate), and the limit here is {there:,.1f} GB"
    size = largest()
    advice = f"the largest size that fits is {size}; ask for that" if size else "ask for smaller sizes"
    raise TooLargeError(f"this would take {needs}; {advice}, or use --force (force=True in Python)")


def extrapolate(known: Mapping[int, float], n: int) -> float:
    """The value at n of a curve c·μⁿ·n^g with μ ≥ 1 and g ≥ 0, through the last three known values."""
    points = [(k, math.log(value)) for k, value in sorted(known.items()) if value > 0][-3:]
    if n in known or len(points) < 2:
        return known.get(n, max(known.values()))
    *before, (a, b, rise) = (
        (high - low, math.log(high / low), max(0.0, y - x)) for (low, x), (high, y) in pairwise(points)
    )
    rate, power = rise / a, 0.0
    for c, d, earlier in before:
        rate = min(rate, max(0.0, (rise * d - earlier * b) / (a * d - c * b)))
        power = (rise - rate * a) / b
    last, value = points[-1]
    return math.exp(min(300, value + rate * (n - last) + power * math.log(n / last)))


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
