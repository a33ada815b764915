"""How long work will take, measured on samples and on small sizes."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from permdb.limits import LIMIT_SECONDS
from permdb.maths.blocks import Block, random_block
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.insertion import Grower, GrowthNodes

QUICK_SECONDS = 0.2  # about what it takes to try states
Work = Callable[[Batch], object]

_STEEP = 12  # the exponent of a power of n
_SAMPLE_SECONDS = 0.03
_SAMPLE_ROWS = 32_768


def extrapolate(known: Mapping[int, float], n: int, hopeful: bool = False) -> float:
    """The value at n of a curve c·μⁿ·n^g with μ ≥ 1 and g ≥ 0, through the last three known values.

    The `hopeful` reading is a power of n through the last two; or, if that is too steep to believe, has √μ.
    """
    points = [(k, math.log(value)) for k, value in sorted(known.items()) if value > 0][-3:]
    if n in known or len(points) < 2:
        return known.get(n, max(known.values()))
    *before, (a, b, rise) = (
        (high - low, math.log(high / low), max(0.0, y - x)) for (low, x), (high, y) in pairwise(points)
    )
    rate = rise / a
    for c, d, earlier in before:
        rate = min(rate, max(0.0, (rise * d - earlier * b) / (a * d - c * b)))
    if hopeful:
        rate *= 0.5 * (rise / b > _STEEP)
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


def growing(
    grower: Grower, frontier: GrowthNodes, sizes: Sequence[int], work: Work | None
) -> dict[int, tuple[float, float]]:
    """Follow a random sample down the tree, level by level, and scale what it costs.

    Gives the seconds and the nodes up to each size. `work` is done on the nodes of the wanted sizes; None
    means that the last level is only counted.
    """
    random, began = np.random.default_rng(0), time.perf_counter()
    nodes, population, seconds, total = frontier, float(len(frontier)), 0.0, 0.0
    least = 8 if grower.tests else 64  # dead sites cost the same for 1 row as for 64
    rows, branching, cost, found = least, 1.0, 0.0, dict[int, tuple[float, float]]()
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
        found[n] = seconds, total
    return {n: found.get(n, (seconds, total)) for n in range(frontier.n + 1, sizes[-1] + 1)}
