"""Noting statistics and conditions that cannot depend on the permutation, since they are seldom meant.

Only the syntax tree is looked at, so a note is always true, but a constant that takes a theorem to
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
    """The most that a value may depend on. A variable of a comprehension counts as the size does."""

    NOTHING = 0
    SIZE = 1
    PERMUTATION = 2


_ONE = x.Constant(1)
_POINT = Pattern((1,))
# A node of one of these types depends on the permutation only through its parts.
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
_N_CHOOSE_2 = x.Product(x.Product(x.Size(), "*", x.Sum(x.Size(), (("-", _ONE),))), "//", x.Constant(2))
# These statistics are rewritten by their complements, so that des + ascents is seen to be n - 1.
_COMPLEMENTS: dict[x.Stat, x.Stat] = {
    x.BuiltInStat("ascents"): x.Sum(x.Size(), (("-", _ONE), ("-", x.BuiltInStat("des")))),
    x.BuiltInStat("noninv"): x.Sum(_N_CHOOSE_2, (("-", x.BuiltInStat("inv")),)),
}


def _expand_terms(stat: x.Stat, factor: int) -> Iterator[tuple[x.Stat, int]]:
    """Yield the terms of `factor` times a statistic, each with its coefficient. A number's term is 1."""
    match stat:
        case x.Constant(value):
            yield _ONE, factor * value
        case x.BuiltInStat() if stat in _COMPLEMENTS:
            yield from _expand_terms(_COMPLEMENTS[stat], factor)
        case x.Sum(first, terms):
            for sign, term in (("+", first), *terms):
                yield from _expand_terms(term, factor if sign == "+" else -factor)
        case x.Product(x.Constant(value), "*", other) | x.Product(other, "*", x.Constant(value)):
            yield from _expand_terms(other, factor * value)
        case _:
            yield stat, factor


def _find_dependence_of_sum(stat: x.Stat) -> Dependence:
    """Return what a linear combination of statistics depends on, once equal terms have cancelled."""
    coefficients: dict[x.Stat, int] = defaultdict(int)
    for term, coefficient in _expand_terms(stat, 1):
        coefficients[term] += coefficient
    remaining = (term for term, coefficient in coefficients.items() if coefficient)
    return max(map(find_dependence, remaining), default=Dependence.NOTHING)


def _is_decided_by_sign(condition: x.Condition) -> bool:
    """Tell whether a condition compares a count with a negative number, or asks whether it is negative."""
    match condition:
        case x.Condition(x.Constant() as number, relation, count):
            relation = relation.translate(str.maketrans("<>", "><"))
        case x.Condition(count, relation, x.Constant() as number):
            pass
        case _:
            return False
    is_count = isinstance(count, x.BuiltInStat | x.Occurrences) and count != x.BuiltInStat("mobius")
    return is_count and (number.value < 0 or (number.value == 0 and relation in ("<", ">=")))


def _is_before_start(subscript: x.Stat) -> bool:
    """Tell whether a subscript is a constant below 1, so that it is a position in no permutation."""
    return isinstance(subscript, x.Constant) and subscript.value < 1


def find_dependence(node: x.Expression) -> Dependence:
    """Return the most that an expression's value may depend on: nothing, the size, or the permutation."""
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
            return _find_dependence_of_sum(node)
        case x.Condition(left, _, right):
            if _is_decided_by_sign(node):
                return Dependence.NOTHING
            return _find_dependence_of_sum(x.Sum(left, (("-", right),)))
        case comprehensions.Comprehension():
            if any(map(_is_before_start, node.subscripts)):
                return Dependence.NOTHING
            return max(Dependence.SIZE, *map(find_dependence, (*node.parts(), *node.subscripts)))
    if isinstance(node, _OPERATIONS):
        return max(map(find_dependence, node.parts()))
    return Dependence.PERMUTATION


def _find_constant_parts(node: x.Expression) -> Iterator[x.Expression]:
    """Yield the largest conditions, avoidance classes and comprehensions in a tree that depend on nothing.

    The class `all` is not among them, because whoever writes it means it.
    """
    if (
        isinstance(node, x.Condition | x.Avoid | comprehensions.Comprehension)
        and find_dependence(node) == Dependence.NOTHING
    ):
        yield node
    elif not isinstance(node, x.NamedExpression):
        for part in node.parts():
            yield from _find_constant_parts(part)


def _suggest_correction(node: x.Expression, text: str) -> str:
    """Return a hint on what the user may have meant by a constant expression, or "" if there is none."""
    if any(
        isinstance(part, comprehensions.EntryAt) and _is_before_start(part.subscript) for part in node.walk()
    ):
        return "; positions run from 1 to n, so the ends are p[1] and p[n]"
    return suggest_occurrences(text)


def note_constants(scanner: Scanner, expression: x.Expression, start: int) -> None:
    """Note what is constant in the statistic or class that has just been read from `start` on.

    There is no note for what is surely intended: a condition on the size beside other conditions, the
    statistic `n`, and the class `all`.
    """
    if scanner.is_stored:
        return
    text = scanner.text_from(start)
    parts = list(_find_constant_parts(expression))
    for part in parts:
        scanner.note(f"{part!s:.100} does not depend on the permutation{_suggest_correction(part, text)}.")
    has_all = isinstance(expression, x.Class) and x.Everything() in expression.walk()
    if parts or has_all or expression == x.Size():
        return
    dependence = find_dependence(expression)
    if dependence == Dependence.NOTHING:
        scanner.note(
            f"{text[:100]} does not depend on the permutation{_suggest_correction(expression, text)}."
        )
    elif dependence == Dependence.SIZE:
        scanner.note(f"{text[:100]} does not depend on the permutation, only on its size.")
