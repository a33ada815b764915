"""The figures behind the charts."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from permdb.engine.context import Context
from permdb.engine.running import members, tally
from permdb.engine.tallies import Job
from permdb.formats.frames import column_of, statistic_names
from permdb.maths import expressions as x
from permdb.maths.blocks import Values, identity
from permdb.questions.compare import agreement, side_by_side


def density(context: Context, cls: x.Class, n: int) -> pl.DataFrame:
    """How many members have each value at each position."""
    counts: Values = np.zeros((n, n), np.int64)
    for block in members(context, cls, [n], scan=n <= 9):
        counts += np.array([np.count_nonzero(row == identity(n), axis=1) for row in block])
    position, value = np.indices((n, n)).reshape(2, -1) + 1
    return pl.DataFrame({"position": position, "value": value, "count": counts.ravel()})


def both_distributions(
    context: Context, a: x.Class, b: x.Class, stats: Sequence[x.Stat], stats_b: Sequence[x.Stat], n: int
) -> pl.DataFrame:
    """Two distributions at one size, side by side. In a long one the differences come first."""
    first, second = tally(context, Job(a, [n], stats), Job(b, [n], stats_b or stats))
    both = (both := side_by_side(first, second, n)).with_columns(equal=agreement(both))
    both = both.sort("equal", maintain_order=True) if both.height > 100 else both
    both = both.with_columns(
        column_of(stat, both[name]) for stat, name in zip(stats, first.names, strict=True)
    )
    names = statistic_names(stats) if stats else []
    return both.rename(
        {**dict(zip(first.names, names, strict=True)), "a": "in A", "b": "in B", "equal": "equal?"}
    )
