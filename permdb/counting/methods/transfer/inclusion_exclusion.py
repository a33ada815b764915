"""A class as a signed sum of pattern classes with conditions on statistics, by inclusion and exclusion."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from permdb.counting.methods.transfer.stat_counters import STEP_PATTERNS, UnsupportedPartError
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.operators import is_symmetry
from permdb.maths.patterns.mesh import Mesh, mesh_of
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE
from permdb.maths.theory.sorting_theorems import find_sorting_theorem

MAX_TERMS = 32


def _counts_occurrences(expression: x.Expression) -> bool:
    return any(
        isinstance(node, x.Occurrences) and str(node.pattern) not in STEP_PATTERNS
        for node in expression.walk()
    )


@dataclass(frozen=True)
class Summand:
    """The permutations that avoid all the meshes and meet all the conditions."""

    meshes: frozenset[Mesh] = frozenset()
    conditions: frozenset[x.Class] = frozenset()

    @property
    def has_patterns(self) -> bool:
        """Whether an engine can follow it only as a term of its own."""
        return bool(self.meshes) or any(map(_counts_occurrences, self.conditions))

    def image(self, word: str) -> "Summand":
        meshes = frozenset(mesh.image(word) for mesh in self.meshes)
        return Summand(meshes, frozenset(x.SymmetryImage(word, condition) for condition in self.conditions))


Terms = dict[Summand, int]  # each with its coefficient


def _sum(terms: Iterable[tuple[Summand, int]]) -> Terms:
    total = Counter[Summand]()
    for term, factor in terms:
        total[term] += factor
    return {term: factor for term, factor in total.items() if factor}


def _complement(terms: Terms) -> Terms:
    return _sum([(Summand(), 1), *((term, -factor) for term, factor in terms.items())])


def _intersection(cls: x.Class, factors: Iterable[Terms]) -> Terms:
    result = {Summand(): 1}
    for terms in factors:
        result = _sum(
            (Summand(a.meshes | b.meshes, a.conditions | b.conditions), j * k)
            for a, j in result.items()
            for b, k in terms.items()
        )
        if len(result) > MAX_TERMS:
            raise UnsupportedPartError(cls)
    return result


def _conjunct(part: x.Class, theorems: bool) -> Terms:
    match part:
        case x.Avoid((pattern,)) if mesh := mesh_of(pattern):
            return {Summand(frozenset([mesh])): 1}
        case x.SortedBy(word) if theorems and (known := find_sorting_theorem(word)):
            return summands_of(known.cls, theorems)
        case x.SymmetryImage(word, source) if is_symmetry(word):
            return {term.image(word): factor for term, factor in summands_of(source, theorems).items()}
        case x.Condition(x.Occurrences(pattern), ">" | "!=", x.Constant(0)):
            return _complement(summands_of(x.Avoid((pattern,)), theorems))
        case x.Condition(left, ">" | ">=" | "!=", x.Constant()) if _counts_occurrences(left):
            return _complement(summands_of(x.Not(part), theorems))
        case x.Condition(x.BuiltInStat("lis" | "lds" as name), "<" | "<=" as relation, x.Constant(k)):
            if 0 < (size := k + (relation == "<=")) <= MAX_PATTERN_SIZE:
                return {
                    Summand(
                        frozenset([Mesh(tuple(range(1, size + 1))[:: 1 if name == "lis" else -1], ())])
                    ): 1
                }
        case x.Not(source):
            found = _complement(summands_of(source, theorems))
            if any(term.has_patterns for term in found):
                return found
        case x.Or(members):
            outside = [_complement(summands_of(member, theorems)) for member in members]
            if any(term.has_patterns for terms in outside for term in terms):
                return _complement(_intersection(part, outside))
    return {Summand(conditions=frozenset([part])): 1}


def summands_of(cls: x.Class, theorems: bool = True) -> Terms:
    """What is not a pattern becomes a condition. With `theorems`, Id(...) is replaced by its patterns."""
    return _intersection(cls, (_conjunct(part, theorems) for part in conjuncts(cls)))
