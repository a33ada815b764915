"""Which deletions a class is known to be closed under.

Every rule here is a theorem. Nothing is inferred from small sizes.
"""

from collections.abc import Collection
from enum import IntEnum

from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.operators import invert_symmetry, is_symmetry
from permdb.maths.maps.registry import Word
from permdb.maths.maps.sides import side_image
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.statistics import STATISTICS
from permdb.maths.theory.monotonicity import NONDECREASING, NONINCREASING, is_monotone
from permdb.maths.theory.sorting_theorems import find_sorting_theorem


class Assumptions(IntEnum):
    """What may be taken as known about a sortable class."""

    DEFINITION = 0
    LEMMA = 1  # a pass of S or B commutes with deleting the smallest entry
    THEOREMS = 2  # it is described by the patterns of theorems.py


def _persists(pattern: Pattern, side: str) -> bool:
    """Whether an occurrence stays one when an entry is added on this side."""
    k = len(pattern.letters)
    if side in ("rightmost", "leftmost"):
        edge = k if side == "rightmost" else 0
        return all(column != edge for column, _ in pattern.shaded) and max(edge - 1, 0) not in pattern.barred
    edge = k if side == "largest" else 0
    return (
        not pattern.adjacent
        and all(row != edge for _, row in pattern.shaded)
        and pattern.letters.index(max(edge, 1)) not in pattern.barred
    )


def _sorted_is_closed(word: Word, side: str, trust: Assumptions) -> bool:
    known = find_sorting_theorem(word)
    if known and trust >= (
        Assumptions.LEMMA if known.sorting == "P" else Assumptions.THEOREMS
    ):  # P: plain from its definition
        if all(closed_superclass(part, side) == part for part in conjuncts(known.cls)):
            return True
        if (
            known.sorting in ("SiS", "SrcS") and side_image(known.first, side) == "smallest"
        ):  # the paper's Theorem 4.1
            return True
    return trust >= Assumptions.LEMMA and _carried(word, side) is not None


def _carried(word: Word, side: str) -> str | None:
    """The side whose deletion after a map is the same as deleting `side` before it, if one is known to be."""
    for letter in reversed(word):
        if isinstance(letter, str) and is_symmetry(letter):
            side = side_image(letter, side)
        elif letter not in ("S", "T", "B") or side != "smallest":
            return None
    return side


def _monotone(stat: x.Expression, side: str) -> bool:
    """Whether deleting the entry on this side never raises the statistic."""
    match stat:
        case x.NamedExpression(_, body):
            return _monotone(body, side)
        case x.BuiltInStat(name):
            return STATISTICS[name].monotone
        case x.Occurrences(pattern):
            return _persists(pattern, side)
        case x.StatOfImage(inner, word):
            return is_symmetry(word) and _monotone(inner, side_image(word, side))
        case x.Sum(first, terms):
            return _monotone(first, side) and all(sign == "+" and _monotone(t, side) for sign, t in terms)
    return is_monotone(stat, NONDECREASING, side) or isinstance(stat, x.Size | x.Constant)


def closed_superclass(part: x.Class, side: str, trust: Assumptions = Assumptions.THEOREMS) -> x.Class | None:
    """A class closed under deleting this side that contains the conjunct: itself, if it is closed."""
    match part:
        case x.Avoid((pattern,)) if _persists(pattern, side):
            return part
        case x.SortedBy(word) if _sorted_is_closed(word, side, trust):
            return part
        case x.Grid() | x.BuiltInClass(basis_from=int()):
            return part
        case x.Preimage(word, source) if trust >= Assumptions.LEMMA and (after := _carried(word, side)):
            return (
                part
                if all(closed_superclass(each, after, trust) == each for each in conjuncts(source))
                else None
            )
        case x.Condition(left, "=" | "<" | "<=" as relation, x.Constant() as bound) if _monotone(left, side):
            return x.Condition(left, "<=", bound) if relation == "=" else part
        case x.SymmetryImage(word, source) if inner := closed_superclass(
            source, side_image(invert_symmetry(word), side), trust
        ):
            return x.SymmetryImage(word, inner)
        case x.Or(members):
            parts = [conjuncts(member) for member in members]
            covers = [
                [found for each in group if (found := closed_superclass(each, side, trust))]
                for group in parts
            ]
            if covers == parts:
                return part
            return x.Or(tuple(x.all_of(*group) for group in covers)) if all(covers) else None
    return part if is_monotone(part, NONINCREASING, side) else None


def common_closed_superclass(part: x.Class, sides: Collection[str], trust: Assumptions) -> x.Class | None:
    """As `cover`, but closed under deleting each of these sides."""
    for side in sorted(sides):
        if (closed := closed_superclass(part, side, trust)) != part:
            return closed and common_closed_superclass(closed, sides, trust)
    return part
