"""Inclusion and exclusion, which write a class as a signed sum of classes that the engines can count.

Each *summand* is a pattern class with conditions on statistics. For example, the permutations that contain
123 and avoid 321 are Av(321) less Av(123, 321).
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from permdb.counting.methods.transfer.stat_counters import STATISTIC_OF_PATTERN, UnsupportedPartError
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.operators import is_symmetry
from permdb.maths.patterns.mesh import Mesh, format_mesh, mesh_of
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE
from permdb.maths.theory.sorting_theorems import find_sorting_theorem

MAX_SUMMANDS = 32  # Each summand is counted separately, so an intersection with more is not supported.


def _counts_occurrences(expression: x.Expression) -> bool:
    """Tell whether an expression counts occurrences of a pattern, other than as a statistic such as inv."""
    return any(
        isinstance(node, x.Occurrences) and str(node.pattern) not in STATISTIC_OF_PATTERN
        for node in expression.walk()
    )


@dataclass(frozen=True)
class Summand:
    """The class of the permutations that avoid all the meshes and meet all the conditions."""

    meshes: frozenset[Mesh] = frozenset()
    conditions: frozenset[x.Class] = frozenset()

    @property
    def has_patterns(self) -> bool:
        """Whether the summand avoids or counts patterns, so that an engine must count it separately."""
        return bool(self.meshes) or any(map(_counts_occurrences, self.conditions))

    def __str__(self) -> str:
        basis = [f"Av({', '.join(map(format_mesh, sorted(self.meshes)))})"] if self.meshes else []
        return " & ".join([*basis, *sorted(map(str, self.conditions))]) or "all"

    def image(self, word: str) -> "Summand":
        """Return the image of this class under a symmetry."""
        meshes = frozenset(mesh.image(word) for mesh in self.meshes)
        return Summand(meshes, frozenset(x.SymmetryImage(word, condition) for condition in self.conditions))


SignedSum = dict[Summand, int]  # It maps each summand to its coefficient.


def _collect(summands: Iterable[tuple[Summand, int]]) -> SignedSum:
    """Add up the coefficients of equal summands, and drop the summands that cancel."""
    total = Counter[Summand]()
    for summand, coefficient in summands:
        total[summand] += coefficient
    return {summand: coefficient for summand, coefficient in total.items() if coefficient}


def _complement(signed_sum: SignedSum) -> SignedSum:
    """Subtract a signed sum from the class of all permutations."""
    negated = [(summand, -coefficient) for summand, coefficient in signed_sum.items()]
    return _collect([(Summand(), 1), *negated])


def _intersect(cls: x.Class, factors: Iterable[SignedSum]) -> SignedSum:
    """Intersect signed sums by multiplying them out.

    Raise UnsupportedPartError, naming `cls`, if that takes more than MAX_SUMMANDS summands.
    """
    product = {Summand(): 1}
    for factor in factors:
        product = _collect(
            (Summand(first.meshes | second.meshes, first.conditions | second.conditions), j * k)
            for first, j in product.items()
            for second, k in factor.items()
        )
        if len(product) > MAX_SUMMANDS:
            raise UnsupportedPartError(cls)
    return product


def _expand_conjunct(part: x.Class, theorems: bool) -> SignedSum:
    """Write one conjunct of a class as a signed sum. One that is not about patterns becomes a condition."""
    match part:
        case x.Avoid((pattern,)):
            if mesh := mesh_of(pattern):
                return {Summand(frozenset([mesh])): 1}
        case x.SortedBy(word) if theorems:
            if theorem := find_sorting_theorem(word):
                return summands_of(theorem.cls, theorems)
        case x.SymmetryImage(word, source) if is_symmetry(word):
            summands = summands_of(source, theorems)
            return {summand.image(word): coefficient for summand, coefficient in summands.items()}
        case x.Condition(x.Occurrences(pattern), ">" | "!=", x.Constant(0)):
            return _complement(summands_of(x.Avoid((pattern,)), theorems))
        case x.Condition(left, ">" | ">=" | "!=", x.Constant()) if _counts_occurrences(left):
            # The opposite condition bounds the occurrences from above, which the engines can use.
            return _complement(summands_of(x.Not(part), theorems))
        case x.Condition(x.BuiltInStat("lis" | "lds" as name), "<" | "<=" as relation, x.Constant(k)):
            # To bound the longest monotone subsequence is to avoid a monotone pattern.
            size = k + 1 if relation == "<=" else k
            if 0 < size <= MAX_PATTERN_SIZE:
                letters = range(1, size + 1) if name == "lis" else range(size, 0, -1)
                return {Summand(frozenset([Mesh(tuple(letters), ())])): 1}
        case x.Not(source):
            complement = _complement(summands_of(source, theorems))
            if any(summand.has_patterns for summand in complement):
                return complement
        case x.Or(members):
            complements = [_complement(summands_of(member, theorems)) for member in members]
            if any(summand.has_patterns for complement in complements for summand in complement):
                return _complement(_intersect(part, complements))
    return {Summand(conditions=frozenset([part])): 1}


def summands_of(cls: x.Class, theorems: bool = True) -> SignedSum:
    """Write a class as a signed sum of pattern classes with conditions, by inclusion and exclusion.

    Whatever is not a pattern becomes a condition. With `theorems`, a class Id(...) is replaced by the
    patterns that a known theorem gives for it. Raise UnsupportedPartError if there are too many summands.
    """
    return _intersect(cls, (_expand_conjunct(part, theorems) for part in conjuncts(cls)))
