"""The `keeps` command, which finds the statistics that a map preserves, and whether it is a bijection.

A statistic s *becomes* t under a map f if s(σ) = t(f(σ)) for every member σ of the class. The map preserves s
if s becomes s. All of this is checked on the members up to some size, and is not proved.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import polars as pl

from permdb.commands.map_action import BATCH_ROWS, MapAction, apply_to_class, format_row
from permdb.commands.show import list_searched_statistics
from permdb.counting.members import list_members
from permdb.counting.runner import count_members
from permdb.counting.tallies import Job
from permdb.maths.blocks import isin_sorted, order_keys, random_block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, require_defined
from permdb.maths.maps.operators import SYMMETRIES
from permdb.monitor import track_progress
from permdb.session import ClassLike, MapLike, Session, StatsLike

# A group holds some statistics of the members, and those of the images that have equalled them so far.
_Group = tuple[list[x.Stat], list[x.Stat]]
# A failure of a property is its size, the permutations that witness it, and the reason in words.
_Failure = tuple[int, str, str]


@cache
def _fingerprint_variants(stat: x.BuiltInStat) -> list[tuple[bytes, x.Stat]]:
    """Compose a statistic with each symmetry, and return the pairs of a fingerprint and a variant.

    A fingerprint is the values on a fixed sample. Variants that share one are taken to be the same function.
    """
    sample = Batch(random_block(7, 150))
    variants = (x.compose_stat(stat, word) for word in SYMMETRIES)
    return [(sample.evaluate(variant).astype(np.int64).tobytes(), variant) for variant in variants]


def _list_candidates(stats: Sequence[x.Stat]) -> list[x.Stat]:
    """Return the statistics and their symmetric variants, the simplest first, each function only once."""
    distinct: dict[object, x.Stat] = {}
    for k, word in enumerate(SYMMETRIES):
        for stat in stats:
            if isinstance(stat, x.BuiltInStat):
                distinct.setdefault(*_fingerprint_variants(stat)[k])
            else:
                distinct[stat, word] = x.compose_stat(stat, word)
    return list(distinct.values())


def _split_group(group: _Group, members: Batch, images: Batch, varying: set[x.Stat]) -> list[_Group]:
    """Split a group by its statistics' values on a batch, and return the parts that still have both sides.

    The statistics that are not constant on these members are added to `varying`.
    """
    parts: dict[tuple[str, bytes], _Group] = {}
    for side, batch in enumerate((members, images)):
        for stat in group[side]:
            values = batch.evaluate(stat).astype(np.int64)
            parts.setdefault((stat.kind, values.tobytes()), ([], []))[side].append(stat)
            if batch is members and values.min() != values.max():
                varying.add(stat)
    return [(before, after) for before, after in parts.values() if before and after]


def _match_statistics(action: MapAction, wanted: Sequence[x.Stat]) -> pl.DataFrame:
    """Return a row for each wanted statistic that becomes some known statistic under the map.

    If none is wanted, all known statistics are tried, and those that are constant in each batch are left out.
    """
    top = len(action.pairs)
    require_defined(wanted, action.sizes)
    pool = list(dict.fromkeys([*wanted, *_list_candidates(list_searched_statistics(action.session, top))]))
    groups = [(list(wanted) or pool, pool)]
    varying: set[x.Stat] = set()
    with track_progress("comparing statistics", sum(p.shape[1] for p, _ in action.pairs)) as advance:
        for pair in action.pairs:
            for start in range(0, pair[0].shape[1], BATCH_ROWS):
                members, images = (Batch(p[:, start : start + BATCH_ROWS]) for p in pair)
                groups = [part for group in groups for part in _split_group(group, members, images, varying)]
                advance(members.rows)
    becomes = {stat: stat if stat in after else after[0] for before, after in groups for stat in before}
    shown = [stat for stat in pool if stat in becomes and (wanted or stat in varying)]
    rows = [(str(stat), str(becomes[stat]), top) for stat in shown]
    return pl.DataFrame(rows, {"statistic": str, "becomes": str, "checked_to": int}, orient="row")


def _find_collision(action: MapAction) -> _Failure | None:
    """Return the first two members that have the same image, or None if the map is injective."""
    for p, image in action.pairs:
        keys = order_keys(image)
        order = np.argsort(keys, kind="stable")
        repeats = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
        if repeats.size:
            k = repeats[np.argmin(order[repeats + 1])]
            first, second = format_row(p, order[k]), format_row(p, order[k + 1])
            return (
                len(p),
                f"{first}, {second}",
                f"{first} and {second} both go to {format_row(image, order[k])}",
            )
    return None


def _find_mismatch(action: MapAction, onto: x.Class) -> _Failure | None:
    """Return the first image outside `onto`, or member of `onto` that is no image, or else None."""
    counts = count_members(action.session, onto, action.sizes)
    for (p, image), count in zip(action.pairs, counts, strict=True):
        if p.size:
            outside = np.flatnonzero(~Batch(image).holds(onto))
            if outside.size:
                source, target = format_row(p, outside[0]), format_row(image, outside[0])
                return len(p), source, f"{source} goes to {target}, which is not in {onto}"
        reached = np.unique(order_keys(image))
        if len(reached) == count:
            continue
        for block in list_members(action.session, Job(onto, [len(p)])):
            missed = np.flatnonzero(~isin_sorted(order_keys(block), reached))
            if missed.size:
                target = format_row(block, missed[0])
                return len(p), target, f"nothing goes to {target}, which is in {onto}"
    return None


def check_bijectivity(action: MapAction, onto: x.Class | None) -> pl.DataFrame:
    """Check whether the map is injective and, if a class is given, whether its image is exactly that class.

    The result has a row for `injective` and one for `onto`, each with its first failure if it has one.
    """
    failures = {"injective": _find_collision(action)}
    if onto:
        failures["onto"] = _find_mismatch(action, onto)
    rows = [
        (name, failure is None, len(action.pairs), *(failure or (None, None, None)))
        for name, failure in failures.items()
    ]
    failure_columns = {"first_failure": int, "witness": str, "reason": str}
    return pl.DataFrame(
        rows, {"property": str, "holds": bool, "checked_to": int, **failure_columns}, orient="row"
    )


def _describe_bijectivity(action: MapAction, onto: x.Class | None) -> tuple[bool, str]:
    """Tell whether the map is injective, or a bijection onto a given class, and say so in a sentence too."""
    failed = (
        check_bijectivity(action, onto).filter(~pl.col("holds")).sort("first_failure", maintain_order=True)
    )
    claim = f"a bijection from {action.cls} onto {onto}" if onto else f"injective on {action.cls}"
    if failed.is_empty():
        return True, f"{action.name} is {claim} for n ≤ {action.sizes[-1]}."
    return False, f"{action.name} is not {claim}: {failed['reason'][0]}."


@dataclass(frozen=True)
class MapReport:
    """The findings of `keeps` about a map on a class.

    `rows` say what each statistic becomes, and `lost` names the wanted statistics that become no known one.
    `holds` tells whether the map is injective, or a bijection if a target class was given, and `sentence`
    says so in words.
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
    holds, sentence = _describe_bijectivity(action, target)
    rows = _match_statistics(action, wanted)
    lost = [name for name in map(str, wanted) if name not in rows["statistic"]]
    return MapReport(action, rows, lost, holds, sentence)
