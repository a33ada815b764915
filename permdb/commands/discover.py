"""discover: which statistics are jointly equidistributed on two classes."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations, product
from operator import or_

import numpy as np
import polars as pl

from permdb.commands.show import searched_classes, searched_statistics
from permdb.counting.members import hold_members
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.errors import PermdbError
from permdb.formats.frames import distinct_names
from permdb.inference import equidistribution
from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, is_defined, require_defined
from permdb.monitor import track_progress
from permdb.session import Session, StatsLike

SURVEY_SIZE = 9
_SMALL_ROWS = 1500  # sizes with at most this many members are searched together
_SCHEMA: dict[str, pl.DataType] = {
    "statistics": pl.List(pl.String),
    "statistics_b": pl.List(pl.String),
    "implied": pl.List(pl.String),
    "checked_to": pl.Int64(),
}


def choose_statistics(session: Session, given: StatsLike, n: int) -> list[x.Stat]:
    """Those given, "all", or by default the stored ones. Earlier ones are the last to be called implied."""
    if given is not None and given != "all":
        require_defined(chosen := list(dict.fromkeys(session.parse_stats(given))), range(1, n + 1))
        return chosen
    stored = [column.expression for column in session.columns if isinstance(column.expression, x.Stat)]
    pool = [*stored, *(s for s in searched_statistics(session, n) if given and s.kind == "number")]
    return [stat for stat in dict.fromkeys(pool) if is_defined(stat, n)]


class _Members:
    """A class's members and their statistics, each computed once."""

    def __init__(self, session: Session, cls: x.Class, counts: Sequence[int]) -> None:
        self.blocks = hold_members(session, cls, len(counts))
        self._values: dict[tuple[x.Stat, int], Values] = {}

    def values(self, stat: x.Stat, sizes: Sequence[int]) -> Values:
        for n in sizes:
            if (stat, n) not in self._values:
                p = self.blocks[n - 1]
                parts = [
                    Batch(p[:, at : at + 200_000]).evaluate(stat) for at in range(0, p.shape[1], 200_000)
                ]
                self._values[stat, n] = np.concatenate(parts) if parts else np.empty(0, np.uint8)
        return np.concatenate([self._values[stat, n] for n in sizes])


def _search(a: _Members, b: _Members, stats: Sequence[x.Stat], cross: bool) -> Iterator[tuple[object, ...]]:
    pairs = [(a, b) for a, b in product(stats, stats) if (a.kind == b.kind if cross else a == b)]
    label = dict(zip(stats, distinct_names(map(str, stats)), strict=True))
    counts = {len(p): p.shape[1] for p in a.blocks}
    small = [n for n, count in counts.items() if count <= _SMALL_ROWS]

    def sample(sizes: Sequence[int], chosen: int) -> equidistribution.PairedSample:
        columns = {
            k: np.concatenate([a.values(pairs[k][0], sizes), b.values(pairs[k][1], sizes)])
            for k in equidistribution.bit_indices(chosen)
        }
        return equidistribution.PairedSample(
            np.tile(np.repeat(np.array(sizes, np.uint8), [counts[n] for n in sizes]), 2), columns
        )

    samples = [sample(small, (1 << len(pairs)) - 1)]
    candidates = equidistribution.refine_candidates(equidistribution.first_candidates(samples[0]), samples[0])
    for n in (n for n in counts if n not in small):
        samples.append(sample([n], reduce(or_, candidates)))
        candidates = equidistribution.refine_candidates(candidates, samples[-1])
    for chosen in sorted(
        filter(None, candidates),
        key=lambda chosen: (-chosen.bit_count(), equidistribution.bit_indices(chosen)),
    ):
        first, second = (
            [label[pairs[k][side]] for k in equidistribution.bit_indices(chosen)] for side in (0, 1)
        )
        implied = set(equidistribution.implied_statistics(chosen, samples))
        free = {pairs[k][0] for k in equidistribution.bit_indices(chosen) if k not in implied}
        names = [label[pairs[k][0]] for k in sorted(implied) if pairs[k][0] not in free]
        yield first, second, list(dict.fromkeys(names)), len(counts)


def _counts(session: Session, classes: Sequence[x.Class], sizes: Sequence[int]) -> list[tuple[int, ...]]:
    return [
        tuple(map(found.count, sizes)) for found in tally_jobs(session, *(Job(cls, sizes) for cls in classes))
    ]


def _frame(rows: Sequence[tuple[object, ...]], keys: Sequence[str], cross: bool) -> pl.DataFrame:
    frame = pl.DataFrame(rows, {**dict.fromkeys(keys, pl.String), **_SCHEMA}, orient="row")
    return frame if cross else frame.drop("statistics_b")


def discover(
    session: Session, a: x.Class, b: x.Class, stats: Sequence[x.Stat], sizes: Sequence[int], cross: bool
) -> pl.DataFrame:
    """The maximal sets, largest first. There are none if the counts differ."""
    if not stats:
        raise PermdbError("name at least one statistic")
    first, second = _counts(session, [a, b], sizes)
    if first != second:
        return _frame([], (), cross)
    return _frame(
        list(_search(_Members(session, a, first), _Members(session, b, first), stats, cross)), (), cross
    )


def survey(session: Session, stats: Sequence[x.Stat], sizes: Sequence[int], cross: bool) -> pl.DataFrame:
    """`discover` on all pairs of named classes. Of equal classes, the first stands for all."""
    classes = searched_classes(session, sizes[-1])
    groups: dict[tuple[int, ...], list[x.Class]] = {}
    for cls, counts in zip(classes, _counts(session, classes, sizes), strict=True):
        groups.setdefault(counts, []).append(cls)
    rows = []
    for counts, group in ((counts, group) for counts, group in groups.items() if len(group) > 1):
        distinct: dict[x.Class, _Members] = {}
        for cls in group:
            found = _Members(session, cls, counts)
            if not any(all(map(np.array_equal, found.blocks, other.blocks)) for other in distinct.values()):
                distinct[cls] = found
        pairs = list(combinations(distinct, 2))
        with track_progress(f"surveying {group[0]}", len(pairs) * sum(counts)) as advance:
            for a, b in pairs:
                rows += [(str(a), str(b), *row) for row in _search(distinct[a], distinct[b], stats, cross)]
                advance(sum(counts))
    return _frame(rows, ("class_a", "class_b"), cross)


def describe_set(row: dict[str, list[str]]) -> str:
    """One row as text, with the implied statistics in brackets."""
    pairs = zip(row["statistics"], row.get("statistics_b", row["statistics"]), strict=True)
    named = [(a if a == b else f"{a}→{b}", a in row["implied"]) for a, b in pairs]
    free, implied = (", ".join(name for name, flag in named if flag == wanted) for wanted in (False, True))
    return f"{free}{f' (implied: {implied})' if implied else ''}".strip()


def why_nothing(session: Session, a: x.Class, b: x.Class, sizes: Sequence[int]) -> str:
    for n, first, second in zip(sizes, *_counts(session, [a, b], sizes), strict=True):
        if first != second:
            return f"Nothing is equidistributed: the counts differ at n = {n} ({first:,} and {second:,})."
    return f"The counts agree for n ≤ {sizes[-1]}, but none of the statistics does."
