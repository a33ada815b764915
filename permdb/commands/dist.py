"""dist: the joint distribution of statistics on a class."""

from collections.abc import Sequence

import polars as pl

from permdb.counting.runner import run_jobs
from permdb.counting.tallies import Job, Tally
from permdb.formats.distributions import Summaries, reshape
from permdb.formats.frames import concat_integer_columns, decode_column, stat_column_names
from permdb.maths.expressions import nodes as x
from permdb.session import Session


def distribution(
    session: Session, cls: x.Class, stats: Sequence[x.Stat], sizes: Sequence[int], shape: str = "rows"
) -> pl.DataFrame:
    names = stat_column_names(stats)

    summaries: Summaries = {}

    def table(tallies: Sequence[Tally], sizes: Sequence[int]) -> pl.DataFrame:
        (counted,) = tallies
        frames = [counted[n].select(pl.lit(n, pl.Int64).alias("n"), pl.all()) for n in sizes]
        raw = pl.concat(frame.drop("count").cast(pl.Int64) for frame in frames)
        shown = (
            decode_column(stat, raw[own]).alias(name)
            for stat, own, name in zip(stats, counted.names, names, strict=True)
        )
        values = pl.DataFrame([raw["n"], *shown])
        counts = concat_integer_columns([frame["count"] for frame in frames])
        return values.with_columns(counts).sort(values.columns)

    def rows(tallies: Sequence[Tally], sizes: Sequence[int]) -> pl.DataFrame:
        return reshape(table(tallies, sizes), sizes, shape, summaries)

    def prepare_summary(tallies: Sequence[Tally], n: int) -> None:
        rows(tallies, [n])

    reshape(table([Tally(len(stats))], sizes[:1]), sizes[:1], shape)  # a bad shape is refused before the work
    return run_jobs(session, [Job(cls, sizes, stats)], rows, prepare_summary if shape == "summary" else None)
