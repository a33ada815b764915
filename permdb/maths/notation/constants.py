"""Noting statistics and conditions that cannot depend on the permutation, since they are seldom meant.

Only the form of an expression is looked at, so a note is always true, but a constant that takes a theorem to
recognise gets none.
"""

from collections import defaultdict
from collections.abc import Iterator
from enum import IntEnum

from permdb.maths.expressions import comprehensions
from permdb.maths.expressions import nodes as x
from permdb.maths.notation.pattern_sums import suggest_occurrences
from permdb.maths.notation.scanner import Scanner
from permdb.maths.patterns.pattern import Pattern


class Dependence(IntEnum):
    """The most that a value may depend on. The variables of forms count as the size does."""

    NOTHING = 0
    SIZE = 1
    PERMUTATION = 2


_ONE, _POINT = x.Constant(1), Pattern((1,))
_OPERATIONS = (
    x.Call,
    x.Product,
    x.Remainder,
    x.StatOfImage,
    x.Not,
    x.Junction,
    x.SymmetryImage,
    x.NamedExpression,
)
_PAIRS = x.Product(x.Product(x.Size(), "*", x.Sum(x.Size(), (("-", _ONE),))), "//", x.Constant(2))
_COMPLEMENTS: dict[x.Stat, x.Stat] = {
    x.BuiltInStat("ascents"): x.Sum(x.Size(), (("-", _ONE), ("-", x.BuiltInStat("des")))),
    x.BuiltInStat("noninv"): x.Sum(_PAIRS, (("-", x.BuiltInStat("inv")),)),
}


def _expand(stat: x.Stat, factor: int) -> Iterator[tuple[x.Stat, int]]:
    """Write a multiple of a statistic as terms with coefficients. A number is a multiple of 1."""
    match stat:
        case x.Constant(value):
            yield _ONE, factor * value
        case x.BuiltInStat() if stat in _COMPLEMENTS:
            yield from _expand(_COMPLEMENTS[stat], factor)
        case x.Sum(first, terms):
            for sign, term in (("+", first), *terms):
                yield from _expand(term, factor if sign == "+" else -factor)
        case x.Product(x.Constant(value), "*", other) | x.Product(other, "*", x.Constant(value)):
            yield from _expand(other, factor * value)
        case _:
            yield stat, factor


def _dependence_of_sum(stat: x.Stat) -> Dependence:
    coefficients: dict[x.Stat, int] = defaultdict(int)
    for term, coefficient in _expand(stat, 1):
        coefficients[term] += coefficient
    remaining = (term for term, coefficient in coefficients.items() if coefficient)
    return max(map(find_dependence, remaining), default=Dependence.NOTHING)


def _is_decided_by_sign(condition: x.Condition) -> bool:
    """Tell whether it compares a count with a negative number, or asks whether a count is negative."""
    match condition:
        case x.Condition(x.Constant() as number, relation, count):
            relation = relation.translate(str.maketrans("<>", "><"))
        case x.Condition(count, relation, x.Constant() as number):
            pass
        case _:
            return False
    is_count = isinstance(count, x.BuiltInStat | x.Occurrences) and count != x.BuiltInStat("mobius")
    return is_count and (number.value < 0 or (number.value == 0 and relation in ("<", ">=")))


def _is_outside(subscript: x.Stat) -> bool:
    return isinstance(subscript, x.Constant) and subscript.value < 1


def find_dependence(node: x.Expression) -> Dependence:
    match node:
        case x.Constant() | x.CollectionConstant() | x.Everything() | x.Remainder(modulus=1):
            return Dependence.NOTHING
        case x.Size() | comprehensions.Variable():
            return Dependence.SIZE
        case x.Occurrences(pattern) if pattern == _POINT:
            return Dependence.SIZE
        case x.Avoid(patterns) if _POINT in patterns:
            return Dependence.NOTHING
        case x.Sum() | x.Product(x.Constant(), "*", _) | x.Product(_, "*", x.Constant()):
            return _dependence_of_sum(node)
        case x.Condition(left, _, right):
            if _is_decided_by_sign(node):
                return Dependence.NOTHING
            return _dependence_of_sum(x.Sum(left, (("-", right),)))
        case comprehensions.Comprehension():
            if any(map(_is_outside, node.subscripts)):
                return Dependence.NOTHING
            return max(Dependence.SIZE, *map(find_dependence, (*node.parts(), *node.subscripts)))
    if isinstance(node, _OPERATIONS):
        return max(map(find_dependence, node.parts()))
    return Dependence.PERMUTATION


def _find_constant_parts(node: x.Expression) -> Iterator[x.Expression]:
    """Find the largest conditions and forms in it that depend on nothing. `all` is meant, and is none."""
    if (
        isinstance(node, x.Condition | x.Avoid | comprehensions.Comprehension)
        and find_dependence(node) == Dependence.NOTHING
    ):
        yield node
    elif not isinstance(node, x.NamedExpression):
        for part in node.parts():
            yield from _find_constant_parts(part)


def _suggest(node: x.Expression, text: str) -> str:
    if any(isinstance(part, comprehensions.EntryAt) and _is_outside(part.subscript) for part in node.walk()):
        return "; positions run from 1 to n, so the ends are p[1] and p[n]"
    return suggest_occurrences(text)


def note_constants(scanner: Scanner, expression: x.Expression, start: int) -> None:
    """Note what is constant in the statistic or class that has just been read from `start` on.

    A condition on the size beside other conditions is meant, and so are the statistic `n` and the class
    `all`.
    """
    if scanner.is_stored:
        return
    text, parts = scanner.text_from(start), list(_find_constant_parts(expression))
    for part in parts:
        scanner.note(f"{part!s:.100} does not depend on the permutation{_suggest(part, text)}.")
    has_all = isinstance(expression, x.Class) and x.Everything() in expression.walk()
    if parts or has_all or expression == x.Size():
        return
    dependence = find_dependence(expression)
    if dependence == Dependence.NOTHING:
        scanner.note(f"{text[:100]} does not depend on the permutation{_suggest(expression, text)}.")
    elif dependence == Dependence.SIZE:
        scanner.note(f"{text[:100]} does not depend on the permutation, only on its size.")
