"""The `dist` command: the joint distribution of statistics on a class."""

from collections.abc import Sequence

import polars as pl

from permdb.counting.runner import run_jobs
from permdb.counting.tallies import Job, Tally
from permdb.formats.distributions import Summaries, reshape
from permdb.formats.frames import concat_integer_columns, decode_column, stat_column_names
from permdb.maths.expressions import nodes as x
from permdb.session import Session


def count_distribution(
    session: Session, cls: x.Class, stats: Sequence[x.Stat], sizes: Sequence[int], shape: str = "rows"
) -> pl.DataFrame:
    """Count the members of a class by size and by the values of statistics, and lay that out in a `shape`."""
    names = stat_column_names(stats)
    summaries: Summaries = {}

    def make_answer(tallies: Sequence[Tally], finished_sizes: Sequence[int]) -> pl.DataFrame:
        (tally,) = tallies
        frames = [tally[n].select(pl.lit(n, pl.Int64).alias("n"), pl.all()) for n in finished_sizes]
        encoded = pl.concat(frame.drop("count").cast(pl.Int64) for frame in frames)
        stat_columns = (
            decode_column(stat, encoded[tally_name]).alias(name)
            for stat, tally_name, name in zip(stats, tally.names, names, strict=True)
        )
        values = pl.DataFrame([encoded["n"], *stat_columns])
        counts = concat_integer_columns([frame["count"] for frame in frames])
        rows = values.with_columns(counts).sort(values.columns)
        return reshape(rows, finished_sizes, shape, summaries)

    def prepare_summary(tallies: Sequence[Tally], n: int) -> None:
        """Put the summary of one size into `summaries` ahead of the answer, so that a budget covers it."""
        make_answer(tallies, [n])

    make_answer([Tally(len(stats))], sizes[:1])  # An empty tally gets a bad shape refused before any work.
    summaries.clear()  # The summary of that tally must not be taken for a real one.
    job = Job(cls, sizes, stats)
    return run_jobs(session, [job], make_answer, prepare_summary if shape == "summary" else None)
