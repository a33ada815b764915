"""keeps: which statistics a map keeps or carries to others, and whether it is a bijection."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from permdb.commands.map_action import BATCH_ROWS, MapAction, apply_to_class
from permdb.commands.show import searched_statistics
from permdb.counting.members import list_members
from permdb.counting.runner import count_members
from permdb.counting.tallies import Job
from permdb.maths.blocks import Block, isin_sorted, order_keys, random_block, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, require_defined
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import track_progress
from permdb.session import ClassLike, MapLike, Session, StatsLike


@cache
def _variants(stat: x.BuiltInStat) -> list[tuple[bytes, x.Stat]]:
    """The statistic after each symmetry, with its values on a sample, by which equal ones are known."""
    sample = Batch(random_block(7, 150))
    found = (x.compose_stat(stat, word) for word in SYMMETRIES)
    return [(sample.evaluate(each).astype(np.int64).tobytes(), each) for each in found]


def _candidates(stats: Sequence[x.Stat]) -> list[x.Stat]:
    """The statistics and their symmetric variants, the simplest first, each function under one name."""
    distinct: dict[object, x.Stat] = {}
    for k, word in enumerate(SYMMETRIES):
        for stat in stats:
            if isinstance(stat, x.BuiltInStat):
                distinct.setdefault(*_variants(stat)[k])
            else:
                distinct[stat, word] = x.compose_stat(stat, word)
    return list(distinct.values())


def keeps(action: MapAction, given: Sequence[x.Stat]) -> pl.DataFrame:
    """Statistics are grouped by their values on the members, and with them those on the images."""
    session, pairs = action.session, action.pairs
    require_defined(given, action.sizes)
    pool = list(dict.fromkeys([*given, *_candidates(searched_statistics(session, len(pairs)))]))
    groups, varying = [(list(given) or pool, pool)], set[x.Stat]()
    with track_progress("comparing statistics", sum(p.shape[1] for p, _ in pairs)) as advance:
        for p, image in pairs:
            for at in range(0, p.shape[1], BATCH_ROWS):
                sides = [Batch(each[:, at : at + BATCH_ROWS]) for each in (p, image)]
                refined: list[tuple[list[x.Stat], list[x.Stat]]] = []
                for group in groups:
                    split: dict[tuple[str, bytes], tuple[list[x.Stat], list[x.Stat]]] = {}
                    for side, batch in enumerate(sides):
                        for stat in group[side]:
                            values = batch.evaluate(stat).astype(np.int64)
                            split.setdefault((stat.kind, values.tobytes()), ([], []))[side].append(stat)
                            if not side and values.min() != values.max():
                                varying.add(stat)
                    refined += filter(all, split.values())
                groups = refined
                advance(sides[0].rows)
    becomes = {stat: stat if stat in after else after[0] for before, after in groups for stat in before}
    rows = [(str(s), str(becomes[s]), len(pairs)) for s in pool if s in becomes and (given or s in varying)]
    schema = {"statistic": pl.String, "becomes": pl.String, "checked_to": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row")


def _word(p: Block, row: int) -> str:
    return format_permutation(to_tuples(p[:, row : row + 1])[0])


def _collisions(p: Block, image: Block) -> Iterator[tuple[str, str]]:
    found = order_keys(image)
    order = np.argsort(found, kind="stable")
    again = np.flatnonzero(found[order[1:]] == found[order[:-1]])
    for k in again[np.argsort(order[again + 1])[:1]]:
        a, b = order[k : k + 2]
        yield f"{_word(p, a)}, {_word(p, b)}", f"{_word(p, a)} and {_word(p, b)} both go to {_word(image, a)}"


def _mismatches(
    session: Session, p: Block, image: Block, onto: x.Class, size: int
) -> Iterator[tuple[str, str]]:
    for row in np.flatnonzero(~Batch(image).holds(onto))[:1] if p.size else ():
        yield _word(p, row), f"{_word(p, row)} goes to {_word(image, row)}, which is not in {onto}"
    reached = np.unique(order_keys(image))
    for block in list_members(session, Job(onto, [len(p)])) if len(reached) != size else ():
        for row in np.flatnonzero(~isin_sorted(order_keys(block), reached))[:1]:
            yield _word(block, row), f"nothing goes to {_word(block, row)}, which is in {onto}"


def bijectivity(action: MapAction, onto: x.Class | None) -> pl.DataFrame:
    """A row for `injective`, and one for `onto` if a class is given, each with its first failure."""
    session, pairs = action.session, action.pairs
    failures = {"injective": ((len(p), *found) for p, image in pairs for found in _collisions(p, image))}
    if onto:
        sizes = count_members(session, onto, action.sizes)
        failures["onto"] = (
            (len(p), *found)
            for (p, image), size in zip(pairs, sizes, strict=True)
            for found in _mismatches(session, p, image, onto, size)
        )
    firsts = {name: next(found, (None, None, None)) for name, found in failures.items()}
    return pl.DataFrame(
        [(name, first[0] is None, len(pairs), *first) for name, first in firsts.items()],
        {
            "property": str,
            "holds": bool,
            "checked_to": int,
            "first_failure": int,
            "witness": str,
            "reason": str,
        },
        orient="row",
    )


def verdict(action: MapAction, onto: x.Class | None) -> tuple[bool, str]:
    """Whether the map is injective, or a bijection if a class is given, and that in a sentence."""
    failed = bijectivity(action, onto).filter(~pl.col("holds")).sort("first_failure", maintain_order=True)
    claim = f"a bijection from {action.cls} onto {onto}" if onto else f"injective on {action.cls}"
    if failed.is_empty():
        return True, f"{action.name} is {claim} for n ≤ {action.sizes[-1]}."
    return False, f"{action.name} is not {claim}: {failed['reason'][0]}."


@dataclass(frozen=True)
class MapReport:
    """What `keeps` finds out about a map on a class.

    `rows` are the statistics that it preserves, and `lost` those asked for that it does not. `holds` says
    whether it is injective, or a bijection if a target class was given, and `sentence` says so in words.
    """

    action: MapAction
    rows: pl.DataFrame
    lost: list[str]
    holds: bool
    sentence: str


def examine_map(
    session: Session,
    given_map: MapLike,
    cls: ClassLike | None,
    n: int | None,
    stats: StatsLike = None,
    onto: ClassLike | None = None,
) -> MapReport:
    """Apply a map to the members of a class up to size n, and report what it preserves."""
    wanted = session.parse_stats(stats)
    target = None if onto is None else session.parse_class(onto)
    action = apply_to_class(session, given_map, cls, n)
    holds, sentence = verdict(action, target)
    rows = keeps(action, wanted)
    lost = [name for name in map(str, wanted) if name not in rows["statistic"]]
    return MapReport(action, rows, lost, holds, sentence)
