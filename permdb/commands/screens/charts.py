"""The numbers that the TUI shows in its charts and tables of distributions."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import polars as pl

from permdb.commands.compare import counts_agree, join_tallies
from permdb.commands.plot import Population
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.formats.distributions import SUMMARY_PROPERTIES, to_summary, to_triangle
from permdb.formats.frames import decode_column, stat_column_names
from permdb.maths.expressions import nodes as x
from permdb.session import Session

_DENSITY_SAMPLES = 2000  # The density of a class that is too slow to list is made from this many samples.
_MAX_FRACTION_CHARACTERS = 13  # A longer mean or variance is shown as a decimal.
_MAX_UNSORTED_ROWS = 100  # In a longer comparison, the rows that differ are moved to the top.


def compute_density(session: Session, cls: x.Class, n: int) -> tuple[pl.DataFrame, str]:
    """Count the members of size n that have each value at each position.

    Also return the text to add to the chart's title, which is empty unless the counts come from samples.
    """
    counts, samples = Population(session, cls, n).count_entries(_DENSITY_SAMPLES)
    position, value = np.indices((n, n)).reshape(2, -1) + 1
    frame = pl.DataFrame({"position": position, "value": value, "count": counts.ravel()})
    return frame, f", {samples:,} samples" if samples else ""


def arrange_by_size(rows: pl.DataFrame, n: int) -> pl.DataFrame:
    """Arrange the distribution of one statistic as a triangle, with a row for each size up to n.

    If its values are sets or partitions, a row only counts the members and the distinct values.
    """
    sizes = range(1, n + 1)
    return to_summary(rows, sizes)[:, :3] if rows.dtypes[1] == pl.List else to_triangle(rows, sizes)


def format_summary(rows: pl.DataFrame, n: int) -> str:
    """Describe a distribution at size n in one line: its extent and, for numbers, its moments and shape."""
    summary = to_summary(rows, [n]).row(0, named=True)
    parts = [f"{summary['count']:,} members", f"{summary['distinct']:,} values"]
    if summary["mean"]:
        for name in ("mean", "variance"):
            moment = Fraction(summary[name])
            is_short = len(str(moment)) <= _MAX_FRACTION_CHARACTERS
            parts.append(f"{name} {moment}" if is_short else f"{name} ≈ {float(moment):.6g}")
        parts += [("" if summary[name] else "not ") + name.replace("_", "-") for name in SUMMARY_PROPERTIES]
        if summary["gamma"]:
            parts.append(f"γ = {summary['gamma']}")
    return " · ".join(parts)


def compare_distributions(
    session: Session, a: x.Class, b: x.Class, stats: Sequence[x.Stat], stats_b: Sequence[x.Stat], n: int
) -> pl.DataFrame:
    """Return the distributions on two classes at size n side by side. A long table has its differences first.

    The second class is counted by `stats_b`, or by `stats` if that is empty.
    """
    first, second = tally_jobs(session, Job(a, [n], stats), Job(b, [n], stats_b or stats))
    table = join_tallies(first, second, n)
    table = table.with_columns(equal=counts_agree(table))
    if table.height > _MAX_UNSORTED_ROWS:
        table = table.sort("equal", maintain_order=True)
    table = table.with_columns(
        decode_column(stat, table[name]) for stat, name in zip(stats, first.names, strict=True)
    )
    headings = dict(zip(first.names, stat_column_names(stats) if stats else [], strict=True))
    return table.rename({**headings, "a": "in A", "b": "in B", "equal": "equal?"})
