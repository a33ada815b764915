"""compare: are two classes alike, and if not, why not."""

import operator
from collections.abc import Callable, Sequence
from itertools import groupby

import polars as pl

from permdb.counting.examples import find_example
from permdb.counting.runner import run_jobs
from permdb.counting.tallies import Job, Tally
from permdb.errors import PermdbError
from permdb.formats.frames import concat_integer_columns, integer_column
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.theory.closure import Assumptions
from permdb.session import Session

_COLUMNS = {
    **dict.fromkeys(("n", "count_a", "count_b"), int),
    "equal": bool,
    "witness": str,
    **dict.fromkeys(("witness_a", "witness_b"), int),
    **dict.fromkeys(("example_a", "example_b"), str),
}
_CHECKED_DIRECTLY = 11  # up to this size, a sortable class is compared as a set with no lemma at all

WITNESS_COLUMNS = ("witness", "witness_a", "witness_b", "example_a", "example_b")

Counts = tuple[int, int, int, bool]  # the first four columns
Witness = Sequence[object]  # the other five


def side_by_side(a: Tally, b: Tally, n: int) -> pl.DataFrame:
    """The value columns of two tallies, in order, with both counts as `a` and `b`."""
    if not a.names:
        return pl.DataFrame([integer_column("a", [a.count(n)]), integer_column("b", [b.count(n)])])
    numbered = (t[n].drop("count").cast(pl.Int64).with_row_index(side) for t, side in ((a, "a"), (b, "b")))
    both = next(numbered).join(next(numbered), a.names, "full", coalesce=True).sort(a.names)

    def counts(side: str, column: pl.Series) -> pl.Series:
        padded = concat_integer_columns([column, pl.Series([0])])
        return padded.gather(both[side].fill_null(len(column))).alias(side)

    return both.select(a.names).with_columns(counts("a", a[n]["count"]), counts("b", b[n]["count"]))


def agreement(both: pl.DataFrame) -> pl.Series:
    """Whether the two counts of each row are equal."""
    if pl.Object in (both["a"].dtype, both["b"].dtype):
        return pl.Series(list(map(operator.eq, both["a"], both["b"])), dtype=pl.Boolean)
    return both["a"] == both["b"]


def differences(a: Tally, b: Tally, n: int) -> pl.DataFrame:
    return (both := side_by_side(a, b, n)).filter(~agreement(both))


def having(cls: x.Class, stats: Sequence[x.Stat], values: Sequence[int]) -> x.Class:
    """The members of a class at which the statistics take these values."""
    return x.all_of(
        cls, *(x.Condition(s, "=", x.make_constant(s.kind, v)) for s, v in zip(stats, values, strict=True))
    )


def format_values(stats_a: Sequence[x.Stat], stats_b: Sequence[x.Stat], values: Sequence[int]) -> str:
    """Write the values at which two distributions differ, such as "des = 1, inv | maj = 2"."""
    parts = []
    for stat_a, stat_b, value in zip(stats_a, stats_b, values, strict=True):
        name = str(stat_a) if str(stat_a) == str(stat_b) else f"{stat_a} | {stat_b}"
        parts.append(f"{name} = {x.make_constant(stat_a.kind, value)}")
    return ", ".join(parts)


def _rows(counts: Sequence[Counts], witness: Witness) -> pl.DataFrame:
    first = next((row for row in counts if not row[3]), None)
    columns = zip(*((*row, *(witness if row is first else [None] * 5)) for row in counts), strict=True)
    return pl.DataFrame(
        [
            integer_column(name, values)
            if kind is int
            else pl.Series(name, values, pl.Boolean if kind is bool else pl.String)
            for (name, kind), values in zip(_COLUMNS.items(), columns, strict=True)
        ]
    )


def _run_comparison(
    session: Session,
    jobs: Sequence[Job],
    verdict_at: Callable[[Sequence[Tally], int], Counts],
    witness_at: Callable[[Sequence[Tally], int], Witness],
) -> pl.DataFrame:
    """Run the jobs and return a row for each size, with a witness in the first row that fails."""
    verdicts, witnesses = dict[int, Counts](), dict[int, Witness]()
    is_one_size = len({n for job in jobs for n in job.sizes}) == 1  # then a budget may try several in turn

    def prepare(tallies: Sequence[Tally], n: int) -> None:
        if n not in verdicts:
            *_, equal = counts = verdict_at(tallies, n)
            if not equal and (is_one_size or not witnesses):
                witnesses[n] = witness_at(tallies, n)
            verdicts[n] = counts

    def rows(tallies: Sequence[Tally], sizes: Sequence[int]) -> pl.DataFrame:
        for n in sizes:
            prepare(tallies, n)
        return _rows([verdicts[n] for n in sizes], next((witnesses[n] for n in sizes if n in witnesses), []))

    return run_jobs(session, jobs, rows, prepare)


def compare_sets(session: Session, a: x.Class, b: x.Class, sizes: Sequence[int]) -> pl.DataFrame:
    """That a sortable class equals a pattern class is what the theorems say, so none of them is assumed."""
    classes = a, b, x.And((a, b))
    sortable = (
        any(isinstance(node, x.SortedBy) for node in classes[2].walk()) and not session.options.forces_method
    )

    def trust(n: int) -> Assumptions:
        return Assumptions.DEFINITION if sortable and n <= _CHECKED_DIRECTLY else Assumptions.LEMMA

    def totals(tallies: Sequence[Tally], n: int) -> tuple[int, int, int]:
        in_a, in_b, in_both = (sum(tally.count(n) for tally in tallies[k::3]) for k in range(3))
        return in_a, in_b, in_both

    def verdict_at(tallies: Sequence[Tally], n: int) -> Counts:
        in_a, in_b, in_both = totals(tallies, n)
        return n, in_a, in_b, in_a == in_b == in_both

    def witness_at(tallies: Sequence[Tally], n: int) -> Witness:
        in_a, in_b, in_both = totals(tallies, n)
        only_a, only_b = in_a - in_both, in_b - in_both
        examples = [
            find_example(session, Job(x.And((one, x.Not(other))), [n], assumptions=trust(n)))
            if count
            else None
            for one, other, count in ((a, b, only_a), (b, a, only_b))
        ]
        text = format_permutation(min(filter(None, examples))) if any(examples) else f"n = {n}"
        return [text, only_a, only_b, *(example and format_permutation(example) for example in examples)]

    groups = {level: list(group) for level, group in groupby(sizes, trust)}
    jobs = [Job(cls, own, assumptions=level) for level, own in groups.items() for cls in classes]
    return _run_comparison(session, jobs, verdict_at, witness_at)


def compare(
    session: Session,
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
    for s, t in zip(stats, stats_b, strict=True):
        if s.kind != t.kind:
            raise PermdbError(f"{s} is a {s.kind}, and {t} a {t.kind}")

    def verdict_at(tallies: Sequence[Tally], n: int) -> Counts:
        in_a, in_b = tallies
        return n, in_a.count(n), in_b.count(n), differences(in_a, in_b, n).is_empty()

    def witness_at(tallies: Sequence[Tally], n: int) -> Witness:
        in_a, in_b = tallies
        *values, count_a, count_b = differences(in_a, in_b, n).row(0)
        examples = [
            find_example(session, Job(having(cls, own, values), [n])) if count else None
            for cls, own, count in ((a, stats, count_a), (b, stats_b, count_b))
        ]
        text = format_values(stats, stats_b, values)
        return [
            text or f"n = {n}",
            count_a,
            count_b,
            *(example and format_permutation(example) for example in examples),
        ]

    return _run_comparison(session, [Job(a, sizes, stats), Job(b, sizes, stats_b)], verdict_at, witness_at)


def verdict(compared: pl.DataFrame, sets: bool = False) -> str:
    """A comparison in a sentence."""
    failures = compared.filter(~pl.col("equal"))
    if "proved" in compared.columns and compared["proved"].all():
        return "Holds for every n: proved, by equal generating functions."
    if failures.is_empty():
        first, last = compared["n"][0], compared["n"][-1]
        return f"Holds for n {'≤' if first == 1 else '='} {last}."
    row = failures.row(0, named=True)
    if sets and not (row["example_a"] or row["example_b"]):
        only = f"{row['witness_a']:,} permutations are in the first class only"
        return f"Fails at n = {row['n']}: {only}, and {row['witness_b']:,} in the second."
    if sets:
        side = "first" if row["witness"] == row["example_a"] else "second"
        return f"Fails at n = {row['n']}: {row['witness']} is in the {side} class only."
    a, b = (f" (such as {row[key]})" if row[key] else "" for key in ("example_a", "example_b"))
    return (
        f"Fails at n = {row['n']}: with {row['witness']}, the first class has {row['witness_a']:,}{a} "
        f"and the second {row['witness_b']:,}{b}."
    )
