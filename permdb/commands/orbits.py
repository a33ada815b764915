"""The `orbits` command, which finds the cycles of a map on a class, and the homomesic statistics.

A statistic is *homomesic* if it has the same mean on every cycle.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import polars as pl

from permdb.commands.map_action import MapAction, format_row
from permdb.errors import PermdbError
from permdb.formats.frames import distinct_names
from permdb.maths.blocks import Block, Values, filter_block, isin_sorted, order_keys
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.orbits import find_cycles
from permdb.monitor import note


class LeakError(PermdbError):
    """The error that a map sends some member out of the class, and so has no orbits on it."""


class Cycles(NamedTuple):
    """The cycles of a map at one size.

    The block `p` holds the members that lie on a cycle, one cycle after another. Cycle k takes up
    `lengths[k]` of them, from the index `starts[k]`.
    """

    p: Block
    starts: Values
    lengths: Values


def compute_cycles(action: MapAction, size: int | None = None) -> list[Cycles]:
    """Return the cycles of the map at each size that has members, or at `size` alone.

    Raises LeakError if an image is not in the class.
    """
    cycles_by_size = []
    is_injective = True
    for p, image in action.pairs:
        if not p.size or size not in (None, len(p)):
            continue
        sources, targets = order_keys(p), order_keys(image)
        outside = np.flatnonzero(~isin_sorted(targets, sources))
        if outside.size:
            source, target = format_row(p, outside[0]), format_row(image, outside[0])
            raise LeakError(
                f"{action.name} does not map {action.cls} into itself: it sends {source} to {target}"
            )
        cycle_ids, on_cycle = find_cycles(np.searchsorted(sources, targets).astype(np.int32))
        order = np.argsort(cycle_ids[on_cycle], kind="stable")
        starts = np.flatnonzero(np.diff(cycle_ids[on_cycle][order], prepend=-1))
        lengths = np.diff(starts, append=len(order))
        cycles_by_size.append(Cycles(filter_block(p, on_cycle).take(order, axis=1), starts, lengths))
        is_injective &= bool(on_cycle.all())
    if not is_injective:
        note(f"{action.name} is not injective on {action.cls}; permutations on no cycle are left out.")
    return cycles_by_size


def count_orbits(cycles_by_size: Sequence[Cycles]) -> pl.DataFrame:
    """Count the cycles of each length at each size."""
    rows = [
        (len(p), int(length), int(count))
        for p, _, lengths in cycles_by_size
        for length, count in zip(*np.unique(lengths, return_counts=True), strict=True)
    ]
    return pl.DataFrame(rows, {"n": int, "length": int, "count": int}, orient="row")


def _find_common_mean(values: Values, starts: Values, lengths: Values) -> Fraction | None:
    """Return the mean that the values have on every cycle, or None if the cycles' means differ."""
    # Means are compared by cross-multiplying, with Python's integers if a product could overflow.
    fits_64_bits = max(int(values.max()), -int(values.min())) * int(lengths.max()) ** 2 < 1 << 63
    sums = np.add.reduceat(values if fits_64_bits else values.astype(object), starts)
    if (sums * int(lengths[0]) == lengths.astype(sums.dtype) * int(sums[0])).all():
        return Fraction(int(sums[0]), int(lengths[0]))
    return None


def check_homomesies(cycles_by_size: Sequence[Cycles], stats: Sequence[x.Stat]) -> pl.DataFrame:
    """Tell, for each size and statistic, whether the statistic has the same mean on every cycle.

    The column `mean` holds that mean as the text of an exact fraction, and is null where the cycles differ.
    """
    x.require_numbers(stats, "a mean")
    rows = []
    for p, starts, lengths in cycles_by_size:
        batch = Batch(p)
        for stat, name in zip(stats, distinct_names(map(str, stats)), strict=True):
            mean = _find_common_mean(batch.evaluate(stat).astype(np.int64), starts, lengths)
            rows.append((len(p), name, mean is not None, None if mean is None else str(mean)))
    return pl.DataFrame(rows, {"n": int, "statistic": str, "homomesic": bool, "mean": str}, orient="row")
