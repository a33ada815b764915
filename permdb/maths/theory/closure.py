"""Deciding which deletions a class is known to be closed under.

A *side* is "rightmost", "leftmost", "largest" or "smallest". A class is *closed* on a side if deleting that
entry from a member always leaves a member. Such a class can be grown from its own smaller members.

Every rule here is a theorem. Nothing is inferred from small sizes, and "no" means only "not known".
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
    """How much may be taken as known about a sortable class. Each level includes those before it."""

    DEFINITION = 0  # Only the definitions of the sorting operators are used.
    LEMMA = 1  # A pass of S or B commutes with deleting the smallest entry.
    THEOREMS = 2  # The class is described by the patterns in sorting_theorems.py.


def _occurrences_persist(pattern: Pattern, side: str) -> bool:
    """Tell whether every occurrence of a pattern remains one when an entry is added on this side."""
    k = len(pattern.letters)
    if side in ("rightmost", "leftmost"):
        outer_column, outer_position = (k, k - 1) if side == "rightmost" else (0, 0)
        return (
            all(column != outer_column for column, _ in pattern.shaded)
            and outer_position not in pattern.barred
        )
    outer_row, outer_value = (k, k) if side == "largest" else (0, 1)
    return (
        not pattern.adjacent
        and all(row != outer_row for _, row in pattern.shaded)
        and pattern.letters.index(outer_value) not in pattern.barred
    )


def _is_closed(cls: x.Class, side: str, assumptions: Assumptions = Assumptions.THEOREMS) -> bool:
    """Tell whether every conjunct of a class is known to be closed under deleting the entry on this side."""
    return all(closed_superclass(part, side, assumptions) == part for part in conjuncts(cls))


def _is_sorted_class_closed(word: Word, side: str, assumptions: Assumptions) -> bool:
    """Tell whether Id(word) is known to be closed under deleting the entry on this side."""
    if theorem := find_sorting_theorem(word):
        # The patterns of Id(P) are plain from the definition of a pop-stack, so they need no deep theorem.
        needed = Assumptions.LEMMA if theorem.sorting == "P" else Assumptions.THEOREMS
        if assumptions >= needed:
            if _is_closed(theorem.cls, side):
                return True
            # This is Theorem 4.1 of Bouvel and Guibert.
            if theorem.sorting in ("SiS", "SrcS") and side_image(theorem.first, side) == "smallest":
                return True
    return assumptions >= Assumptions.LEMMA and _find_side_after_map(word, side) is not None


def _find_side_after_map(word: Word, side: str) -> str | None:
    """Return the side whose deletion after a map equals deleting `side` before it, or None if unknown."""
    for letter in reversed(word):
        if isinstance(letter, str) and is_symmetry(letter):
            side = side_image(letter, side)
        elif letter not in ("S", "T", "B") or side != "smallest":
            return None
    return side


def _deletion_never_raises(stat: x.Expression, side: str) -> bool:
    """Tell whether deleting the entry on this side is known never to raise the value of a statistic."""
    match stat:
        case x.NamedExpression(_, body):
            return _deletion_never_raises(body, side)
        case x.BuiltInStat(name):
            return STATISTICS[name].monotone
        case x.Occurrences(pattern):
            return _occurrences_persist(pattern, side)
        case x.StatOfImage(inner, word):
            return is_symmetry(word) and _deletion_never_raises(inner, side_image(word, side))
        case x.Sum(_, terms):
            only_adds = all(sign == "+" for sign, _ in terms)
            return only_adds and all(_deletion_never_raises(term, side) for term in stat.parts())
    return is_monotone(stat, NONDECREASING, side) or isinstance(stat, x.Size | x.Constant)


def _find_superclass_of_union(union: x.Or, side: str, assumptions: Assumptions) -> x.Class | None:
    """Return a closed class that contains a union, by closing each member, or None if one cannot be."""
    members = [conjuncts(member) for member in union.members]
    closed_members = []
    for parts in members:
        superclasses = (closed_superclass(part, side, assumptions) for part in parts)
        closed_members.append([superclass for superclass in superclasses if superclass])
    if closed_members == members:
        return union
    return x.Or(tuple(x.all_of(*parts) for parts in closed_members)) if all(closed_members) else None


def closed_superclass(
    part: x.Class, side: str, assumptions: Assumptions = Assumptions.THEOREMS
) -> x.Class | None:
    """Return a class that contains a conjunct and is closed under deleting the entry on this side.

    That is the conjunct itself if it is closed, `des <= 2` for `des = 2`, and None if no such class is known.
    """
    match part:
        case x.Avoid((pattern,)) if _occurrences_persist(pattern, side):
            return part
        case x.SortedBy(word) if _is_sorted_class_closed(word, side, assumptions):
            return part
        case x.Grid() | x.BuiltInClass(basis_from=int()):
            return part
        case x.Preimage(word, source) if assumptions >= Assumptions.LEMMA:
            if side_after := _find_side_after_map(word, side):
                return part if _is_closed(source, side_after, assumptions) else None
        case x.Condition(left, "=" | "<" | "<=" as relation, x.Constant() as bound):
            if _deletion_never_raises(left, side):
                return x.Condition(left, "<=", bound) if relation == "=" else part
        case x.SymmetryImage(word, source):
            if superclass := closed_superclass(source, side_image(invert_symmetry(word), side), assumptions):
                return x.SymmetryImage(word, superclass)
        case x.Or():
            return _find_superclass_of_union(part, side, assumptions)
    return part if is_monotone(part, NONINCREASING, side) else None


def common_closed_superclass(
    part: x.Class, sides: Collection[str], assumptions: Assumptions
) -> x.Class | None:
    """Return a class that contains a conjunct and is closed on all these sides, or None if none is known."""
    for side in sorted(sides):
        superclass = closed_superclass(part, side, assumptions)
        if superclass is None:
            return None
        if superclass != part:
            return common_closed_superclass(superclass, sides, assumptions)
    return part
