"""The figures behind the charts."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import polars as pl

from permdb.commands.compare import agreement, side_by_side
from permdb.commands.plot import Source
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.formats.distributions import SUMMARY_PROPERTIES, to_summary, to_triangle
from permdb.formats.frames import decode_column, stat_column_names
from permdb.maths.expressions import nodes as x
from permdb.session import Session

_SAMPLES = 2000


def density(session: Session, cls: x.Class, n: int) -> tuple[pl.DataFrame, str]:
    """How many members have each value at each position, and what to add to the title if they are samples."""
    counts, samples = Source(session, cls, n, None, 0).positions(_SAMPLES)
    position, value = np.indices((n, n)).reshape(2, -1) + 1
    frame = pl.DataFrame({"position": position, "value": value, "count": counts.ravel()})
    return frame, f", {samples:,} samples" if samples else ""


def by_size(rows: pl.DataFrame, n: int) -> pl.DataFrame:
    """A triangle; for sets and partitions, how many there are."""
    sizes = range(1, n + 1)
    return to_summary(rows, sizes)[:, :3] if rows.dtypes[1] == pl.List else to_triangle(rows, sizes)


def summary_line(rows: pl.DataFrame, n: int) -> str:
    row = to_summary(rows, [n]).row(0, named=True)
    parts = [f"{row['count']:,} members", f"{row['distinct']:,} values"]
    if row["mean"]:
        exact = {name: Fraction(row[name]) for name in ("mean", "variance")}
        parts += [
            f"{name} {v}" if len(str(v)) < 14 else f"{name} ≈ {float(v):.6g}" for name, v in exact.items()
        ]
        parts += [("" if row[name] else "not ") + name.replace("_", "-") for name in SUMMARY_PROPERTIES]
        parts += [f"γ = {row['gamma']}"] * bool(row["gamma"])
    return " · ".join(parts)


def both_distributions(
    session: Session, a: x.Class, b: x.Class, stats: Sequence[x.Stat], stats_b: Sequence[x.Stat], n: int
) -> pl.DataFrame:
    """Two distributions at one size, side by side. In a long one the differences come first."""
    first, second = tally_jobs(session, Job(a, [n], stats), Job(b, [n], stats_b or stats))
    both = (both := side_by_side(first, second, n)).with_columns(equal=agreement(both))
    both = both.sort("equal", maintain_order=True) if both.height > 100 else both
    both = both.with_columns(
        decode_column(stat, both[name]) for stat, name in zip(stats, first.names, strict=True)
    )
    names = stat_column_names(stats) if stats else []
    return both.rename(
        {**dict(zip(first.names, names, strict=True)), "a": "in A", "b": "in B", "equal": "equal?"}
    )
