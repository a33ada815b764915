"""The `discover` command: which sets of statistics are jointly equidistributed on two classes.

With `cross`, a statistic on the first class may be paired with a different one on the second. A statistic is
*implied* in a set if the size and the earlier statistics of the set determine it.
"""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, product
from operator import or_

import numpy as np
import polars as pl

from permdb.commands.show import list_searched_classes, list_searched_statistics
from permdb.counting.members import hold_members
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.errors import PermdbError
from permdb.formats.frames import distinct_names
from permdb.inference.equidistribution import (
    PairedSample,
    bit_indices,
    first_candidates,
    implied_statistics,
    refine_candidates,
)
from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, is_defined, require_defined
from permdb.monitor import track_progress
from permdb.session import Session, StatsLike

DEFAULT_SURVEY_SIZE = 9  # By default, all pairs of named classes are compared up to this size.
_MAX_POOLED_ROWS = 1500  # The sizes with at most so many members are searched together, before the others.
_BATCH_ROWS = 200_000  # Statistics are evaluated on so many members at a time, to spare memory.
_SCHEMA: dict[str, pl.DataType] = {
    "statistics": pl.List(pl.String),
    "statistics_b": pl.List(pl.String),
    "implied": pl.List(pl.String),
    "checked_to": pl.Int64(),
}


def choose_statistics(session: Session, given: StatsLike, n: int) -> list[x.Stat]:
    """Return the statistics to search up to size n: those given, the stored ones for None, or more for "all".

    Their order matters, since only earlier statistics can make a later one implied.
    """
    if given is not None and given != "all":
        stats = list(dict.fromkeys(session.parse_stats(given)))
        require_defined(stats, range(1, n + 1))
        return stats
    stats = [column.expression for column in session.columns if isinstance(column.expression, x.Stat)]
    if given == "all":
        stats += [stat for stat in list_searched_statistics(session, n) if stat.kind == "number"]
    return [stat for stat in dict.fromkeys(stats) if is_defined(stat, n)]


class _Members:
    """The members of a class of sizes 1 to `top`, with a cache of the values of statistics on them."""

    def __init__(self, session: Session, cls: x.Class, top: int) -> None:
        self.blocks = hold_members(session, cls, top)
        self._values: dict[tuple[x.Stat, int], Values] = {}

    def evaluate(self, stat: x.Stat, sizes: Sequence[int]) -> Values:
        """Return the values of a statistic on the members of these sizes, in one array."""
        for n in sizes:
            if (stat, n) not in self._values:
                p = self.blocks[n - 1]
                starts = range(0, p.shape[1], _BATCH_ROWS)
                parts = [Batch(p[:, start : start + _BATCH_ROWS]).evaluate(stat) for start in starts]
                self._values[stat, n] = np.concatenate(parts) if parts else np.empty(0, np.uint8)
        return np.concatenate([self._values[stat, n] for n in sizes])


def _find_maximal_sets(
    a: _Members, b: _Members, stats: Sequence[x.Stat], cross: bool
) -> Iterator[tuple[object, ...]]:
    """Yield a row for each maximal equidistributed set, largest first. The classes must be equinumerous."""
    pairs = [(s, t) for s, t in product(stats, stats) if s == t or (cross and s.kind == t.kind)]
    names = dict(zip(stats, distinct_names(map(str, stats)), strict=True))
    names_a, names_b = [names[s] for s, _ in pairs], [names[t] for _, t in pairs]
    counts = {len(p): p.shape[1] for p in a.blocks}

    def make_sample(sizes: Sequence[int], pair_set: int) -> PairedSample:
        """Evaluate a set of pairs, which has a bit for each pair, on both classes at these sizes."""
        columns = {
            k: np.concatenate([a.evaluate(pairs[k][0], sizes), b.evaluate(pairs[k][1], sizes)])
            for k in bit_indices(pair_set)
        }
        member_sizes = np.repeat(np.array(sizes, np.uint8), [counts[n] for n in sizes])
        return PairedSample(np.tile(member_sizes, 2), columns)

    samples = [make_sample([n for n in counts if counts[n] <= _MAX_POOLED_ROWS], (1 << len(pairs)) - 1)]
    candidates = refine_candidates(first_candidates(samples[0]), samples[0])
    for n in counts:
        if counts[n] > _MAX_POOLED_ROWS:
            samples.append(make_sample([n], reduce(or_, candidates)))
            candidates = refine_candidates(candidates, samples[-1])
    for pair_set in sorted(filter(None, candidates), key=lambda bits: (-bits.bit_count(), bit_indices(bits))):
        indices = bit_indices(pair_set)
        implied = list(implied_statistics(pair_set, samples))
        # With `cross`, a statistic may be in several pairs. It is called implied only if all of them are.
        independent_names = {names_a[k] for k in indices if k not in implied}
        implied_names = dict.fromkeys(names_a[k] for k in implied if names_a[k] not in independent_names)
        yield [names_a[k] for k in indices], [names_b[k] for k in indices], list(implied_names), len(counts)


def _count_classes(
    session: Session, classes: Sequence[x.Class], sizes: Sequence[int]
) -> list[tuple[int, ...]]:
    tallies = tally_jobs(session, *(Job(cls, sizes) for cls in classes))
    return [tuple(map(tally.count, sizes)) for tally in tallies]


def _make_frame(
    rows: Sequence[tuple[object, ...]], cross: bool, class_columns: Sequence[str] = ()
) -> pl.DataFrame:
    """Make the frame of maximal sets from its rows, which begin with any `class_columns`."""
    frame = pl.DataFrame(rows, {**dict.fromkeys(class_columns, pl.String), **_SCHEMA}, orient="row")
    return frame if cross else frame.drop("statistics_b")


def discover(
    session: Session, a: x.Class, b: x.Class, stats: Sequence[x.Stat], sizes: Sequence[int], cross: bool
) -> pl.DataFrame:
    """Return the maximal sets of statistics that are equidistributed on two classes, largest first.

    There are none if the counts differ.
    """
    if not stats:
        raise PermdbError("name at least one statistic")
    counts_a, counts_b = _count_classes(session, [a, b], sizes)
    if counts_a != counts_b:
        return _make_frame([], cross)
    members_a, members_b = (_Members(session, cls, len(sizes)) for cls in (a, b))
    return _make_frame(list(_find_maximal_sets(members_a, members_b, stats, cross)), cross)


def survey(session: Session, stats: Sequence[x.Stat], sizes: Sequence[int], cross: bool) -> pl.DataFrame:
    """Return the maximal equidistributed sets of statistics for each pair of equinumerous named classes.

    Of classes that have the same members, the first stands for all.
    """
    classes = list_searched_classes(session, sizes[-1])
    groups: dict[tuple[int, ...], list[x.Class]] = {}
    for cls, counts in zip(classes, _count_classes(session, classes, sizes), strict=True):
        groups.setdefault(counts, []).append(cls)
    rows = []
    for counts, group in groups.items():
        if len(group) == 1:
            continue
        distinct: dict[x.Class, _Members] = {}
        for cls in group:
            members = _Members(session, cls, len(sizes))
            if not any(all(map(np.array_equal, members.blocks, other.blocks)) for other in distinct.values()):
                distinct[cls] = members
        pairs = list(combinations(distinct, 2))
        with track_progress(f"surveying {group[0]}", len(pairs) * sum(counts)) as advance:
            for a, b in pairs:
                maximal_sets = _find_maximal_sets(distinct[a], distinct[b], stats, cross)
                rows += [(str(a), str(b), *row) for row in maximal_sets]
                advance(sum(counts))
    return _make_frame(rows, cross, ("class_a", "class_b"))


def describe_set(row: dict[str, list[str]]) -> str:
    """Format a row of `discover` as text, with its implied statistics in brackets."""
    independent, implied = list[str](), list[str]()
    for a, b in zip(row["statistics"], row.get("statistics_b", row["statistics"]), strict=True):
        names = implied if a in row["implied"] else independent
        names.append(a if a == b else f"{a}→{b}")
    brackets = f" (implied: {', '.join(implied)})" if implied else ""
    return f"{', '.join(independent)}{brackets}".strip()


def explain_no_result(session: Session, a: x.Class, b: x.Class, sizes: Sequence[int]) -> str:
    """Return a sentence that says why `discover` found no equidistributed statistic on two classes."""
    for n, count_a, count_b in zip(sizes, *_count_classes(session, [a, b], sizes), strict=True):
        if count_a != count_b:
            return f"Nothing is equidistributed: the counts differ at n = {n} ({count_a:,} and {count_b:,})."
    return f"The counts agree for n ≤ {sizes[-1]}, but none of the statistics does."
