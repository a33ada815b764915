"""The `wilf` command, which groups all bases of one shape by the counts of their classes.

The *shape* of a basis is the list of its patterns' sizes. Each group is a candidate for a Wilf class.
"""

import hashlib
import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import polars as pl

from permdb.counting.cost import Forecast, require_affordable
from permdb.counting.planner import plan_count, resolve_counted_sizes
from permdb.counting.runner import run_jobs, tally_jobs
from permdb.counting.tallies import Job, Tally
from permdb.deadlines import Deadline
from permdb.errors import PermdbError, TooLargeError
from permdb.limits import Cost
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.normal_form import find_opaque_node, normalize_class
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.patterns.bases import Basis, bases_of_shape, number_of_bases, symmetry_classes
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE
from permdb.monitor import mute_progress, track_progress
from permdb.session import Session, require_integer

MAX_BASES = 100_000
_COMMON_SIZE = 7  # A survey that goes in stages counts every basis up to this size,
_SIZES_PER_STAGE = 2  # and then so many more sizes at a time, for the groups that still have several rows.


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


@dataclass(frozen=True)
class Survey:
    """What `wilf` asks about each basis of a shape.

    The patterns are classical, unless `dashed` or `mesh` is set. Only the members of `within` are counted.
    With `occurrences`, the question is how they are distributed by their number of occurrences of the basis.
    """

    shape: Sequence[int]
    stats: Sequence[x.Stat] = ()
    dashed: bool = False
    mesh: bool = False
    occurrences: bool = False
    within: x.Class | None = None

    def __post_init__(self) -> None:
        if self.dashed and self.mesh:
            raise PermdbError("give --dashed or --mesh, not both; the mesh patterns include the dashed ones")

    @property
    def goes_in_stages(self) -> bool:
        """Whether larger sizes are spent only on the groups that have several rows."""
        return self.mesh or self.occurrences or self.within is not None

    def pose_question(self, basis: Basis) -> tuple[x.Class, tuple[x.Stat, ...]]:
        """Return the class that is counted for a basis, and the statistics by which it is counted."""
        family = [] if self.within is None else [self.within]
        if not self.occurrences:
            return x.all_of(*family, x.Avoid(basis)), tuple(self.stats)
        first, *others = map(x.Occurrences, basis)
        total = x.Sum(first, tuple(("+", other) for other in others)) if others else first
        return x.all_of(*family), (total, *self.stats)

    def list_symmetries(self) -> list[str]:
        """Return the symmetries that are seen to keep the question. With statistics, none is tried."""
        if self.stats or (self.within and find_opaque_node([self.within])):
            return [""]
        family = self.within or x.Everything()
        return [word for word in SYMMETRIES if normalize_class(family, word) == normalize_class(family, "")]

    def list_bases(self) -> dict[Basis, int]:
        """Return the bases to count, each with the number of bases that it stands for."""
        total = number_of_bases(self.shape, self.dashed, self.mesh)
        if total > MAX_BASES:
            amount = f"{total:,}" if total < 10**15 else "too many"
            raise TooLargeError(f"there are {amount} bases of this shape; the limit is {MAX_BASES:,}")
        bases = list(bases_of_shape(self.shape, self.dashed, self.mesh))
        if not bases:
            hint = "; a dashed pattern has at least 3 letters" if self.dashed else ""
            raise PermdbError(f"there is no basis of this shape{hint}")
        return symmetry_classes(bases, self.dashed, self.list_symmetries())

    def make_job(self, basis: Basis, sizes: Sequence[int]) -> Job:
        cls, stats = self.pose_question(basis)
        return Job(cls, sizes, stats)


class _SizeKey(NamedTuple):
    """The avoiders of a basis at one size: their number, and a digest of a tally too large to hold on to."""

    avoiders: int
    digest: str


_Keys = dict[Basis, tuple[_SizeKey, ...]]  # For each basis, this has a key for each size from 1 on.


def _summarise_tally(survey: Survey, tally: Tally, sizes: Sequence[int]) -> tuple[_SizeKey, ...]:
    keys = []
    for n in sizes:
        rows = sorted(tally[n].rows())
        avoiders = sum(row[-1] for row in rows if not survey.occurrences or row[0] == 0)
        keys.append(_SizeKey(avoiders, hashlib.sha256(repr(rows).encode()).hexdigest()))
    return tuple(keys)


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


def _count_in_stages(session: Session, survey: Survey, bases: Iterable[Basis], last: int) -> _Keys:
    """Count the bases up to size `last`. If the survey goes in stages, one that stands alone stops early."""
    keys: _Keys = dict.fromkeys(bases, ())
    stage_ends = range(_COMMON_SIZE, last, _SIZES_PER_STAGE) if survey.goes_in_stages else ()
    unsettled, first = list(keys), 1
    for end in (*stage_ends, last):
        sizes = list(range(first, end + 1))
        tallies = _tally_one_by_one(session, [survey.make_job(basis, sizes) for basis in unsettled])
        for tally, basis in zip(tallies, unsettled, strict=True):
            keys[basis] += _summarise_tally(survey, tally, sizes)
        group_sizes = Counter(keys.values())
        unsettled, first = [basis for basis in unsettled if group_sizes[keys[basis]] > 1], end + 1
        if not unsettled:
            break
    return keys


class WilfGroups(NamedTuple):
    """The rows of `wilf`, and the bases of each group by its number."""

    rows: pl.DataFrame
    bases: dict[int, list[Basis]]


def _group_bases(bases: dict[Basis, int], keys: _Keys) -> WilfGroups:
    """Give each basis a row. Those with equal keys share a group, and the groups rise by count."""
    groups = defaultdict[tuple[_SizeKey, ...], list[Basis]](list)
    for basis in bases:
        groups[keys[basis]].append(basis)
    common_size = min(map(len, groups))

    def rank(group: tuple[_SizeKey, ...]) -> list[int]:
        return [key.avoiders for key in (*reversed(group[:common_size]), *group[common_size:])]

    numbered = dict(enumerate(sorted(groups, key=rank), 1))
    rows = [
        (number, str(x.Avoid(basis)), bases[basis], [key.avoiders for key in group])
        for number, group in numbered.items()
        for basis in groups[group]
    ]
    numbers, texts, symmetric, counts = zip(*rows, strict=True)
    dtype = pl.List(pl.Int64) if max(map(max, counts)) < 1 << 63 else pl.Object
    columns = {
        "group": numbers,
        "basis": texts,
        "symmetric": symmetric,
        "counts": pl.Series(counts, dtype=dtype),
        "checked_to": list(map(len, counts)),
    }
    return WilfGroups(pl.DataFrame(columns), {number: groups[group] for number, group in numbered.items()})


def _group_tallies(
    survey: Survey, bases: dict[Basis, int], tallies: Iterable[Tally], sizes: Sequence[int]
) -> pl.DataFrame:
    keys = {
        basis: _summarise_tally(survey, tally, sizes) for basis, tally in zip(bases, tallies, strict=True)
    }
    return _group_bases(bases, keys).rows


def summarise_groups(rows: pl.DataFrame, has_stats: bool, occurrences: bool = False) -> Iterator[str]:
    """Yield the sentences that follow the rows: how many groups there are, and how many are proved."""
    one, several = ("basis", "bases") if has_stats else ("symmetry class", "symmetry classes")
    subject = f"1 {one} falls" if rows.height == 1 else f"{rows.height} {several} fall"
    groups = "1 group" if rows["group"][-1] == 1 else f"{rows['group'][-1]} groups"
    yield f"{subject} into {groups} for n ≤ {max(rows['checked_to'])}."
    if "proved" in rows.columns:
        proved = rows["group"].filter(rows["proved"]).n_unique()
        kind = "refined Wilf class" if has_stats or occurrences else "Wilf class"
        predicate = f"is proved to be a {kind}" if proved == 1 else f"are proved to be {kind}es"
        yield f"{proved} of the groups {predicate}."


def group_by_counts(session: Session, survey: Survey, n: int | None, deadline: Deadline) -> WilfGroups:
    """Group the bases of a survey by their counts or distributions, as far as size n and the deadline allow.

    There is a row for each class of bases under the symmetries that keep the question.
    """
    sizes = resolve_counted_sizes(session, n)
    bases = survey.list_bases()
    if not deadline.is_finite:
        return _group_bases(bases, _count_in_stages(session, survey, bases, sizes[-1]))
    # Under a budget all the bases must reach the same size, so they are counted side by side.
    timed = session.with_options(seconds=max(deadline.seconds_left, 1e-3))
    jobs = [survey.make_job(basis, sizes) for basis in bases]
    rows = run_jobs(timed, jobs, partial(_group_tallies, survey, bases))
    basis_by_text = {str(x.Avoid(basis)): basis for basis in bases}
    groups = defaultdict[int, list[Basis]](list)
    for number, text in rows.select("group", "basis").rows():
        groups[number].append(basis_by_text[text])
    return WilfGroups(rows, dict(groups))
