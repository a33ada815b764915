"""A class as a signed sum of pattern classes with conditions on statistics, by inclusion and exclusion."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from permdb.counting.methods.transfer.stat_counters import STEP_PATTERNS, NotByStatesError
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.operators import is_symmetry
from permdb.maths.patterns.mesh import Mesh, mesh_of
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE
from permdb.maths.theory.sorting_theorems import description

MAX_TERMS = 32


def _counts_occurrences(expression: x.Expression) -> bool:
    return any(
        isinstance(node, x.Occurrences) and str(node.pattern) not in STEP_PATTERNS
        for node in expression.walk()
    )


@dataclass(frozen=True)
class Term:
    """The permutations that avoid all the meshes and meet all the conditions."""

    meshes: frozenset[Mesh] = frozenset()
    conditions: frozenset[x.Class] = frozenset()

    @property
    def has_patterns(self) -> bool:
        """Whether an engine can follow it only as a term of its own."""
        return bool(self.meshes) or any(map(_counts_occurrences, self.conditions))

    def image(self, word: str) -> "Term":
        meshes = frozenset(mesh.image(word) for mesh in self.meshes)
        return Term(meshes, frozenset(x.Image(word, condition) for condition in self.conditions))


Terms = dict[Term, int]  # each with its coefficient


def _sum(terms: Iterable[tuple[Term, int]]) -> Terms:
    total = Counter[Term]()
    for term, factor in terms:
        total[term] += factor
    return {term: factor for term, factor in total.items() if factor}


def _complement(terms: Terms) -> Terms:
    return _sum([(Term(), 1), *((term, -factor) for term, factor in terms.items())])


def _intersection(cls: x.Class, factors: Iterable[Terms]) -> Terms:
    result = {Term(): 1}
    for terms in factors:
        result = _sum(
            (Term(a.meshes | b.meshes, a.conditions | b.conditions), j * k)
            for a, j in result.items()
            for b, k in terms.items()
        )
        if len(result) > MAX_TERMS:
            raise NotByStatesError(cls)
    return result


def _conjunct(part: x.Class, theorems: bool) -> Terms:
    match part:
        case x.Avoid((pattern,)) if mesh := mesh_of(pattern):
            return {Term(frozenset([mesh])): 1}
        case x.Sorted(word) if theorems and (known := description(word)):
            return terms_of(known.cls, theorems)
        case x.Image(word, source) if is_symmetry(word):
            return {term.image(word): factor for term, factor in terms_of(source, theorems).items()}
        case x.Condition(x.Occurrences(pattern), ">" | "!=", x.Constant(0)):
            return _complement(terms_of(x.Avoid((pattern,)), theorems))
        case x.Condition(left, ">" | ">=" | "!=", x.Constant()) if _counts_occurrences(left):
            return _complement(terms_of(x.Not(part), theorems))
        case x.Condition(x.Basic("lis" | "lds" as name), "<" | "<=" as relation, x.Constant(k)):
            if 0 < (size := k + (relation == "<=")) <= MAX_PATTERN_SIZE:
                return {
                    Term(frozenset([Mesh(tuple(range(1, size + 1))[:: 1 if name == "lis" else -1], ())])): 1
                }
        case x.Not(source):
            found = _complement(terms_of(source, theorems))
            if any(term.has_patterns for term in found):
                return found
        case x.Or(members):
            outside = [_complement(terms_of(member, theorems)) for member in members]
            if any(term.has_patterns for terms in outside for term in terms):
                return _complement(_intersection(part, outside))
    return {Term(conditions=frozenset([part])): 1}


def terms_of(cls: x.Class, theorems: bool = True) -> Terms:
    """What is not a pattern becomes a condition. With `theorems`, Id(...) is replaced by its patterns."""
    return _intersection(cls, (_conjunct(part, theorems) for part in conjuncts(cls)))
