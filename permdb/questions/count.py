"""count: the number of members of each size."""

from collections.abc import Sequence

import polars as pl

from permdb.engine.context import Context
from permdb.engine.running import tally
from permdb.engine.tallies import Job, Tally
from permdb.formats.frames import integers
from permdb.maths import expressions as x


def _rows(tallies: Sequence[Tally], sizes: Sequence[int]) -> pl.DataFrame:
    return pl.DataFrame([pl.Series("n", sizes), integers("count", list(map(tallies[0].count, sizes)))])


def count(context: Context, cls: x.Class, sizes: Sequence[int]) -> pl.DataFrame:
    return _rows(tally(context, Job(cls, sizes), answer=_rows), sizes)
