"""dist: the joint distribution of statistics on a class."""

from collections.abc import Sequence

import polars as pl

from permdb.engine.context import Context
from permdb.engine.running import Job, tally
from permdb.formats.frames import statistic_names
from permdb.maths import expressions as x


def distribution(
    context: Context, cls: x.Class, stats: Sequence[x.Stat], sizes: Sequence[int]
) -> pl.DataFrame:
    names = statistic_names(stats)
    (counted,) = tally(context, Job(cls, sizes, stats))
    frames = [
        counted[n].sort(counted.names).select(pl.lit(n).alias("n"), pl.all()).cast(pl.Int64) for n in sizes
    ]
    return pl.concat(frames).rename(dict(zip(counted.names, names, strict=True)))
