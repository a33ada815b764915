"""The `count` command: the number of members of a class at each size."""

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


def make_count_frame(sizes: Sequence[int], counts: Sequence[int]) -> pl.DataFrame:
    """Make the frame that `count` returns, with the columns `n` and `count`."""
    return pl.DataFrame([pl.Series("n", sizes), integer_column("count", counts)])


def count(
    session: Session, cls: x.Class, sizes: Sequence[int], empty_count: int | None = None
) -> pl.DataFrame:
    """Count the members of a class at these sizes. An `empty_count` is put first, as the row of size 0."""

    def make_answer(tallies: Sequence[Tally], finished_sizes: Sequence[int]) -> pl.DataFrame:
        counts = {} if empty_count is None else {0: empty_count}
        counts |= {n: tallies[0].count(n) for n in finished_sizes}
        return make_count_frame(list(counts), list(counts.values()))

    return run_jobs(session, [Job(cls, sizes)], make_answer) if sizes else make_answer([], [])


def count_from(
    session: Session, cls: x.Class, start: int | None, n: int | None, size: int | None
) -> pl.DataFrame:
    """Count a class at the sizes from `start` to n, or at one `size`. No other command admits size 0.

    If it is a matter of convention whether the empty permutation is a member, only `start` = 0 counts it.
    """
    if start is None:
        first = 0 if size == 0 and n is None else 1
    elif size is None:
        first = require_integer(start, "the first size", 0)
    else:
        raise PermdbError("give either the first size (--from) or one size (--size), not both")
    if first > 0:
        sizes = [k for k in resolve_counted_sizes(session, n, size) if k >= first]
        if not sizes:
            raise PermdbError(f"the first size, {first}, is past the last; give -n too")
        return count(session, cls, sizes)
    sizes = [] if 0 in (n, size) else resolve_counted_sizes(session, n, size)
    is_member, conventions = contains_empty_perm(cls)
    if conventions and start is None:
        raise PermdbError(
            f"{cls} is not given by patterns or sorting, so size 0 is a convention; see --from 0"
        )
    if conventions:
        note(f"On the empty permutation, by convention, {' and '.join(conventions)}.")
    return count(session, cls, sizes, empty_count=int(is_member))
