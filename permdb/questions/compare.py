"""compare: are two classes alike, and if not, why not."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from permdb.engine.context import Context
from permdb.engine.pieces import Tally
from permdb.engine.running import Job, members, tally
from permdb.errors import PermdbError
from permdb.maths import expressions as x
from permdb.maths.blocks import tuples
from permdb.maths.patterns.pattern import spell

_SCHEMA = {
    **dict.fromkeys(("n", "count_a", "count_b"), pl.Int64),
    "equal": pl.Boolean,
    "witness": pl.String,
    **dict.fromkeys(("witness_a", "witness_b"), pl.Int64),
    **dict.fromkeys(("example_a", "example_b"), pl.String),
}


def side_by_side(a: Tally, b: Tally, n: int) -> pl.DataFrame:
    """The value columns of two tallies, with both counts as `a` and `b`."""
    if not a.names:
        return pl.DataFrame({"a": [a.count(n)], "b": [b.count(n)]})
    both = pl.concat([a[n].rename({"count": "a"}), b[n].rename({"count": "b"})], how="diagonal_relaxed")
    return both.group_by(a.names).agg(pl.col("a", "b").sum())


def differences(a: Tally, b: Tally, n: int) -> pl.DataFrame:
    return side_by_side(a, b, n).filter(pl.col("a") != pl.col("b"))


def _smallest(context: Context, cls: x.Class, n: int) -> tuple[int, ...] | None:
    block = next(members(replace(context, force=True), cls, [n]), None)  # no dearer than the work just done
    return None if block is None else tuples(block[:, :1])[0]


def having(cls: x.Class, stats: Sequence[x.Stat], values: Sequence[int]) -> x.Class:
    """The members of a class at which the statistics take these values."""
    return x.all_of(cls, *(x.Condition(s, "=", x.Constant(v)) for s, v in zip(stats, values, strict=True)))


def _rows(counts: Sequence[tuple[int, int, int, bool]], witness: Sequence[object]) -> pl.DataFrame:
    first = next((row for row in counts if not row[3]), None)
    blank = [None] * 5
    return pl.DataFrame(
        [(*row, *(witness if row is first else blank)) for row in counts], _SCHEMA, orient="row"
    )


def compare_sets(context: Context, a: x.Class, b: x.Class, sizes: Sequence[int]) -> pl.DataFrame:
    in_a, in_b, in_both = tally(context, *(Job(cls, sizes) for cls in (a, b, x.And((a, b)))))
    counts = [
        (n, in_a.count(n), in_b.count(n), in_a.count(n) == in_b.count(n) == in_both.count(n)) for n in sizes
    ]
    for n, *totals, equal in counts:
        if not equal:
            only = [total - in_both.count(n) for total in totals]
            found = [
                _smallest(context, x.And((one, x.Not(other))), n) if count else None
                for one, other, count in ((a, b, only[0]), (b, a, only[1]))
            ]
            return _rows(counts, [spell(min(filter(None, found))), *only, *(p and spell(p) for p in found)])
    return _rows(counts, [])


def compare(
    context: Context,
    a: x.Class,
    b: x.Class,
    sizes: Sequence[int],
    stats: Sequence[x.Stat] = (),
    stats_b: Sequence[x.Stat] = (),
) -> pl.DataFrame:
    """Compare counts, refined by `stats` on a and by `stats_b` (default: the same) on b."""
    stats_b = stats_b or stats
    if len(stats) != len(stats_b):
        raise PermdbError(
            f"there are {len(stats)} statistics for the first class and {len(stats_b)} for the second"
        )
    in_a, in_b = tally(context, Job(a, sizes, stats), Job(b, sizes, stats_b))
    counts, witness = [], list[object]()
    for n in sizes:
        unequal = differences(in_a, in_b, n)
        counts.append((n, in_a.count(n), in_b.count(n), unequal.is_empty()))
        if not witness and not unequal.is_empty():
            *values, count_a, count_b = unequal.sort(pl.all()).row(0)
            labels = [
                str(s) if str(s) == str(t) else f"{s} | {t}" for s, t in zip(stats, stats_b, strict=True)
            ]
            found = [
                _smallest(context, having(cls, own, values), n) if count else None
                for cls, own, count in ((a, stats, count_a), (b, stats_b, count_b))
            ]
            text = ", ".join(f"{label} = {value}" for label, value in zip(labels, values, strict=True))
            witness = [text or f"n = {n}", count_a, count_b, *(p and spell(p) for p in found)]
    return _rows(counts, witness)


def verdict(compared: pl.DataFrame, sets: bool = False) -> str:
    """A comparison in a sentence."""
    failures = compared.filter(~pl.col("equal"))
    if failures.is_empty():
        first, last = compared["n"][0], compared["n"][-1]
        return f"Holds for n {'≤' if first == 1 else '='} {last}."
    row = failures.row(0, named=True)
    if sets:
        side = "first" if row["witness"] == row["example_a"] else "second"
        return f"Fails at n = {row['n']}: {row['witness']} is in the {side} class only."
    a, b = (f" (such as {row[key]})" if row[key] else "" for key in ("example_a", "example_b"))
    return (
        f"Fails at n = {row['n']}: with {row['witness']}, the first class has {row['witness_a']:,}{a} "
        f"and the second {row['witness_b']:,}{b}."
    )
