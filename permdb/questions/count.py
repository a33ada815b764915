"""count: the number of members of each size."""

from collections.abc import Sequence

import polars as pl

from permdb.engine.context import Context
from permdb.engine.running import Job, tally
from permdb.maths import expressions as x


def count(context: Context, cls: x.Class, sizes: Sequence[int]) -> pl.DataFrame:
    (counted,) = tally(context, Job(cls, sizes))
    return pl.DataFrame({"n": sizes, "count": [counted.count(n) for n in sizes]})
