"""count: the number of members of each size."""

from collections.abc import Sequence

import polars as pl

from permdb.counting.planner import resolve_counted_sizes
from permdb.counting.runner import run_jobs
from permdb.counting.tallies import Job, Tally
from permdb.errors import PermdbError
from permdb.formats.frames import integer_column
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.empty_permutation import contains_empty_perm
from permdb.monitor import note
from permdb.session import Session, require_integer


def count_rows(sizes: Sequence[int], counts: Sequence[int]) -> pl.DataFrame:
    return pl.DataFrame([pl.Series("n", sizes), integer_column("count", counts)])


def count(session: Session, cls: x.Class, sizes: Sequence[int], empty: Sequence[int] = ()) -> pl.DataFrame:
    """`empty` has the count of size 0, if the rows are to start with that."""

    def rows(tallies: Sequence[Tally], sizes: Sequence[int]) -> pl.DataFrame:
        return count_rows([*[0] * len(empty), *sizes], [*empty, *map(tallies[0].count, sizes)])

    return run_jobs(session, [Job(cls, sizes)], rows) if sizes else count_rows([0], empty)


def count_from(
    session: Session, cls: x.Class, start: int | None, n: int | None, size: int | None
) -> pl.DataFrame:
    """`count` at the sizes that the command's options give, which alone among the questions may include 0."""
    if start is not None and size is not None:
        raise PermdbError("give either the first size (--from) or one size (--size), not both")
    first = (
        0 if size == 0 and n is None else 1 if start is None else require_integer(start, "the first size", 0)
    )
    sizes = (
        []
        if 0 in (n, size) and not first
        else [k for k in resolve_counted_sizes(session, n, size) if k >= first]
    )
    if first:
        if not sizes:
            raise PermdbError(f"the first size, {first}, is past the last; give -n too")
        return count(session, cls, sizes)
    held, conventions = contains_empty_perm(cls)
    if conventions and start is None:
        raise PermdbError(
            f"{cls} is not given by patterns or sorting, so size 0 is a convention; see --from 0"
        )
    if conventions:
        note(f"On the empty permutation, by convention, {' and '.join(conventions)}.")
    return count(session, cls, sizes, [int(held)])
