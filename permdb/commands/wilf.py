"""The `wilf` command, which groups all bases of one shape by the counts of their classes.

The *shape* of a basis is the list of its patterns' sizes. Each group is a candidate for a Wilf class.
"""

import hashlib
import re
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import polars as pl

from permdb.counting.cost import Forecast, require_affordable
from permdb.counting.planner import plan_count, resolve_counted_sizes
from permdb.counting.runner import run_jobs, tally_jobs
from permdb.counting.tallies import Job, Tally
from permdb.deadlines import Deadline
from permdb.errors import PermdbError, TooLargeError
from permdb.limits import Cost
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.bases import Basis, bases_of_shape, number_of_bases, symmetry_classes
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE
from permdb.monitor import mute_progress, track_progress
from permdb.session import Session, require_integer

MAX_BASES = 100_000


def read_shape(given: str | int | Iterable[int]) -> list[int]:
    """Return the sizes of the patterns, given as a number, a list, or text such as "4,4" or "4x4"."""
    if isinstance(given, str | int):
        if not re.fullmatch(r"\s*[0-9]{1,2}(?:[\s,x]+[0-9]{1,2})*\s*", str(given)):
            raise PermdbError(f"expected the sizes of the patterns, such as 4 or 4,4, not {given!r:.40}")
        given = map(int, re.findall("[0-9]+", str(given)))
    shape = [require_integer(size, "the size of a pattern") for size in given]
    if not shape or max(shape) > MAX_PATTERN_SIZE:
        raise PermdbError(f"give one or more pattern sizes, each at most {MAX_PATTERN_SIZE}")
    return shape


def _list_bases(shape: Sequence[int], dashed: bool, up_to_symmetry: bool) -> dict[Basis, int]:
    """Return the bases to count, each with the number of bases that it stands for."""
    total = number_of_bases(shape, dashed)
    if total > MAX_BASES:
        amount = f"{total:,}" if total < 10**15 else "too many"
        raise TooLargeError(f"there are {amount} bases of this shape; the limit is {MAX_BASES:,}")
    bases = list(bases_of_shape(shape, dashed))
    if not bases:
        hint = "; a dashed pattern has at least 3 letters" if dashed else ""
        raise PermdbError(f"there is no basis of this shape{hint}")
    return symmetry_classes(bases, dashed) if up_to_symmetry else dict.fromkeys(bases, 1)


def _tally_one_by_one(session: Session, jobs: Sequence[Job]) -> Iterator[Tally]:
    """Run the jobs one after another, unless a typical one shows that all of them together are hopeless."""
    started = time.perf_counter()
    counting = plan_count(session, jobs[len(jobs) // 2]).forecast()
    planning = Forecast.from_seconds(time.perf_counter() - started)
    costs = (
        Cost(len(jobs) * cost.seconds, cost.bytes) for cost in Forecast.in_sequence([counting, planning])
    )
    require_affordable(Forecast(*costs), session.options.limit)
    with track_progress("counting bases", len(jobs), "bases") as advance:
        for job in jobs:
            with mute_progress():
                (tally,) = tally_jobs(session, job)
            yield tally
            advance(1)


def _group_bases(bases: dict[Basis, int], tallies: Iterable[Tally], sizes: Sequence[int]) -> pl.DataFrame:
    """Return a row for each basis. Those with equal tallies share a group, and the groups rise by count."""
    # A group's key is its counts and a digest of its distributions, which may be too large to hold on to.
    groups = defaultdict[tuple[tuple[int, ...], str], list[Basis]](list)
    for tally, basis in zip(tallies, bases, strict=True):
        digest = hashlib.sha256(repr([sorted(tally[n].rows()) for n in sizes]).encode()).hexdigest()
        groups[tuple(map(tally.count, sizes)), digest].append(basis)
    by_last_counts = sorted(groups, key=lambda key: key[0][::-1])
    rows = [
        (number, str(x.Avoid(basis)), bases[basis], list(key[0]))
        for number, key in enumerate(by_last_counts, 1)
        for basis in groups[key]
    ]
    numbers, texts, symmetric, counts = zip(*rows, strict=True)
    dtype = pl.List(pl.Int64) if max(map(max, counts)) < 1 << 63 else pl.Object
    columns = {
        "group": numbers,
        "basis": texts,
        "symmetric": symmetric,
        "counts": pl.Series(counts, dtype=dtype),
    }
    return pl.DataFrame(columns).with_columns(checked_to=pl.lit(sizes[-1], pl.Int64))


def group_by_counts(
    session: Session,
    shape: Sequence[int],
    n: int | None,
    stats: Sequence[x.Stat],
    dashed: bool,
    deadline: Deadline,
) -> pl.DataFrame:
    """Group the bases of one shape by their counts or distributions, as far as size n and the deadline allow.

    There is a row for each symmetry class. Symmetries need not preserve statistics, so with those there is a
    row for each basis.
    """
    sizes = resolve_counted_sizes(session, n)
    bases = _list_bases(shape, dashed, up_to_symmetry=not stats)
    jobs = [Job(x.Avoid(basis), sizes, stats) for basis in bases]
    if not deadline.is_finite:
        return _group_bases(bases, _tally_one_by_one(session, jobs), sizes)
    # Under a budget all the bases must reach the same size, so they are counted side by side.
    timed = session.with_options(seconds=max(deadline.seconds_left, 1e-3))
    return run_jobs(timed, jobs, partial(_group_bases, bases))
