"""orbits: the cycles of a map on a class, and the statistics whose mean is the same on all of them."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import polars as pl

from permdb.commands.map_action import MapAction
from permdb.errors import PermdbError
from permdb.formats.frames import distinct_names
from permdb.maths.blocks import Block, Values, filter_block, isin_sorted, order_keys
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.orbits import find_cycles
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import note


class LeakError(PermdbError):
    """The map leads out of the class, and so has no orbits on it."""


class Cycles(NamedTuple):
    """The members of one size that lie on a cycle, cycle by cycle; where each cycle starts; its length."""

    p: Block
    starts: Values
    lengths: Values


def cycles(action: MapAction, size: int | None = None) -> list[Cycles]:
    """For each size with members, or for one."""
    found, tails = [], False
    for p, image in (pair for pair in action.pairs if pair[0].size and size in (None, len(pair[0]))):
        sources, targets = order_keys(p), order_keys(image)
        for row in np.flatnonzero(~isin_sorted(targets, sources))[:1]:
            source, target = (format_permutation(each[:, row].tolist()) for each in (p, image))
            raise LeakError(f"{action.name} does not keep {action.cls}: it sends {source} to {target}")
        ends, periodic = find_cycles(np.searchsorted(sources, targets).astype(np.int32))
        order = np.argsort(ends[periodic], kind="stable")
        starts = np.flatnonzero(np.diff(ends[periodic][order], prepend=-1))
        tails |= not periodic.all()
        found.append(
            Cycles(filter_block(p, periodic).take(order, axis=1), starts, np.diff(starts, append=len(order)))
        )
    if tails:
        left_out = "permutations that it never comes back to are left out"
        note(f"{action.name} is not injective on {action.cls}; {left_out}.")
    return found


def orbits(found: Sequence[Cycles]) -> pl.DataFrame:
    rows = [
        (len(p), *map(int, row))
        for p, _, lengths in found
        for row in zip(*np.unique(lengths, return_counts=True), strict=True)
    ]
    return pl.DataFrame(rows, dict.fromkeys(("n", "length", "count"), pl.Int64), orient="row")


def homomesies(found: Sequence[Cycles], stats: Sequence[x.Stat]) -> pl.DataFrame:
    """`mean` is an exact fraction as text, and null where the orbits differ."""
    x.require_numbers(stats, "a mean")
    rows = []
    for p, starts, lengths in found:
        batch = Batch(p)
        for stat, name in zip(stats, distinct_names(map(str, stats)), strict=True):
            values = batch.evaluate(stat).astype(np.int64)
            small = max(int(values.max()), -int(values.min())) * int(lengths.max()) ** 2 < 1 << 63
            sums = np.add.reduceat(values if small else values.astype(object), starts)
            same = bool((sums * int(lengths[0]) == lengths.astype(sums.dtype) * int(sums[0])).all())
            rows.append((len(p), name, same, str(Fraction(int(sums[0]), int(lengths[0]))) if same else None))
    return pl.DataFrame(rows, {"n": int, "statistic": str, "homomesic": bool, "mean": str}, orient="row")
