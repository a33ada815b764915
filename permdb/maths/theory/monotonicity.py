"""Deciding in which direction an expression can change when a permutation gains a last entry.

Let τ, of size m ≥ 1, be σ without its last entry. Give the free variables values in 1..m that keep the
subscripts in 1..m. An expression is *nondecreasing* if it is then never less on σ than on τ, and
*nonincreasing* if it is never more; false is less than true. It is *steady* if it is both. So a class that is
nonincreasing is closed under deleting the last entry.

Theorem, by induction on the expression:

1. Numbers and variables are steady, and n is nondecreasing. For steady s and t, `code[s]` is steady, and so
   is a comparison of `p[s]` with `p[t]`, since the first m entries keep their order. `p[s]` itself is
   nondecreasing.
2. `+`, `min`, `max`, `&`, `|` and a positive factor preserve a direction; `-`, `~` and a negative factor
   reverse it. `a < b` and `a <= b` change in the direction of b and against that of a. Any operation on
   steady operands is steady.
3. If a comprehension's subscripts are steady, every tuple of τ is one of σ. So if its filters are
   nondecreasing, `count` and `any` are nondecreasing and `all` is nonincreasing.
4. A comprehension is *confined* if its filters keep its variables and subscripts at or below those of the
   comprehensions around it, as `i < k` does for `i` and `i + 1`. Then σ has no further tuple that has an
   effect. So if its filters are nonincreasing, so are `count` and `any`, and `all` is nondecreasing. Where
   the filters are steady, `sum`, `max` and `min` have the direction of their values, and `set` is steady
   if its values are.

For the largest entry in place of the last, the same holds with `pos` for `p`, and without `code`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import Comprehension, EntryAt, Quantifier, Variable
from permdb.maths.maps.operators import invert_symmetry
from permdb.maths.maps.sides import side_image

NONDECREASING, NONINCREASING = 1, -1  # These are the directions. Negating one gives the other.
# When an entry is added on one of these sides, the old entries of this array keep their places and order.
_STABLE_ARRAYS = {"rightmost": "p", "largest": "pos"}
# An inequality changes in this direction when its right side grows.
_RIGHT_SIDE_EFFECTS = {"<": NONDECREASING, "<=": NONDECREASING, ">": NONINCREASING, ">=": NONINCREASING}


class _ShiftedVariable(NamedTuple):
    """A variable plus a constant, such as i + 1."""

    name: str
    offset: int


def _match_shifted_variable(stat: x.Stat) -> _ShiftedVariable | None:
    """Return the variable and the offset of a statistic such as `i` or `i - 2`, and None for any other."""
    match stat:
        case Variable(name):
            return _ShiftedVariable(name, 0)
        case x.Sum(Variable(name), ((sign, x.Constant(value)),)):
            return _ShiftedVariable(name, value if sign == "+" else -value)
    return None


def _find_inequalities(comprehension: Comprehension) -> Iterator[tuple[str, int, str]]:
    """Yield triples (u, d, v) such that the variables satisfy u + d ≤ v in every tuple that has an effect."""
    for link, (earlier, later) in zip(comprehension.links, pairwise(comprehension.variables), strict=True):
        if link != ",":
            yield earlier, int(link == "<"), later
    for test in comprehension.filters:
        if not isinstance(test, x.Condition):
            continue
        left, right = _match_shifted_variable(test.left), _match_shifted_variable(test.right)
        if left and right:
            strictness = 1 if test.relation in ("<", ">") else 0
            if test.relation in ("<", "<=", "="):
                yield left.name, left.offset - right.offset + strictness, right.name
            if test.relation in (">", ">=", "="):
                yield right.name, right.offset - left.offset + strictness, left.name


def _list_indices(comprehension: Comprehension) -> list[_ShiftedVariable | None]:
    """Return the variables and subscripts that a comprehension keeps in 1..n.

    A subscript that is not a variable plus a constant is given as None.
    """
    variables = [_ShiftedVariable(name, 0) for name in comprehension.variables]
    return [*variables, *map(_match_shifted_variable, comprehension.subscripts)]


@dataclass(frozen=True)
class _MonotonicityRules:
    """The rules of this module's theorem, as they apply at one place within an expression.

    `stable_array` is "p" or "pos", whichever keeps its order when the entry is added. `margins` gives each
    variable v in scope a number d for which v + d ≤ m is known, where m is the size before the addition.
    """

    stable_array: str
    margins: Mapping[str, int] = field(default_factory=dict)

    def are_steady(self, *nodes: x.Expression) -> bool:
        """Tell whether the rules show that adding the entry changes none of these expressions."""
        return all(
            self.has_direction(node, NONDECREASING) and self.has_direction(node, NONINCREASING)
            for node in nodes
        )

    def has_direction(self, node: x.Expression, direction: int) -> bool:
        """Tell whether the rules show that adding the entry changes an expression only in this direction."""
        match node:
            case Variable() | x.Constant() | x.CollectionConstant() | x.Everything():
                return True
            case x.Size():
                return direction == NONDECREASING
            case EntryAt("code", subscript):
                return self.stable_array == "p" and self.are_steady(subscript)
            case EntryAt(array, subscript):
                return (
                    array == self.stable_array and direction == NONDECREASING and self.are_steady(subscript)
                )
            case x.Condition(EntryAt() as a, _, EntryAt() as b) if a.array == b.array == self.stable_array:
                return self.are_steady(a.subscript, b.subscript)
            case x.Condition(left, relation, right) if relation in _RIGHT_SIDE_EFFECTS:
                direction *= _RIGHT_SIDE_EFFECTS[relation]
                return self.has_direction(left, -direction) and self.has_direction(right, direction)
            case x.NamedExpression() | x.Junction() | x.Call("min" | "max"):
                return all(self.has_direction(part, direction) for part in node.parts())
            case x.Not(source):
                return self.has_direction(source, -direction)
            case Comprehension():
                return self._comprehension_has_direction(node, direction)
        return self._arithmetic_has_direction(node, direction)

    def _arithmetic_has_direction(self, node: x.Expression, direction: int) -> bool:
        """Tell whether an arithmetic operation or an equation changes only in this direction, by rule 2."""
        match node:
            case x.Sum(first, terms):
                return self.has_direction(first, direction) and all(
                    self.has_direction(term, direction if sign == "+" else -direction) for sign, term in terms
                )
            case x.Product(x.Constant(k), "*", other) | x.Product(other, "*" | "//", x.Constant(k)) if k:
                return self.has_direction(other, direction if k > 0 else -direction)
            # Other divisions are left out: growth tests a class apart from the conditions that may guard it.
            case x.Condition() | x.Call() | x.Remainder() | x.Product(sign="*"):
                return self.are_steady(*node.parts())
        return False

    def _outer_margins(self, comprehension: Comprehension) -> dict[str, int]:
        """Return the margins of the variables in scope that the comprehension does not bind anew."""
        return {name: margin for name, margin in self.margins.items() if name not in comprehension.variables}

    def enter(self, comprehension: Comprehension) -> "_MonotonicityRules":
        """Return the rules that hold inside a comprehension, for the tuples it has before the addition."""
        margins = self._outer_margins(comprehension)
        for name, offset in filter(None, _list_indices(comprehension)):
            margins[name] = max(offset, margins.get(name, offset))
        return replace(self, margins=margins)

    def _is_confined(self, comprehension: Comprehension) -> bool:
        """Tell whether a comprehension's filters keep its variables and subscripts within the old size."""
        margins = self._outer_margins(comprehension)
        inequalities = list(_find_inequalities(comprehension))
        # Each round carries the margins one step further along a chain of inequalities.
        for _ in comprehension.variables:
            for lower, gap, upper in inequalities:
                if upper in margins:
                    margin = margins[upper] + gap
                    margins[lower] = max(margin, margins.get(lower, margin))
        return all(
            index is not None and index.name in margins and index.offset <= margins[index.name]
            for index in _list_indices(comprehension)
        )

    def _comprehension_has_direction(self, comprehension: Comprehension, direction: int) -> bool:
        """Tell whether a comprehension changes only in this direction, by rules 3 and 4."""
        if comprehension.head == "all":
            direction = -direction  # Its filters pick the counterexamples.
        inner_rules = self.enter(comprehension)
        if not inner_rules.are_steady(*comprehension.subscripts):
            return False
        body, filters = comprehension.body, comprehension.filters
        if isinstance(body, x.Class):
            if direction == NONINCREASING and not self._is_confined(comprehension):
                return False
            return all(inner_rules.has_direction(test, direction) for test in filters)
        if not self._is_confined(comprehension) or not inner_rules.are_steady(*filters):
            return False
        if comprehension.head == "set":
            return inner_rules.are_steady(body)
        return inner_rules.has_direction(body, direction)


def is_monotone(expression: x.Expression, direction: int, side: str) -> bool:
    """Tell whether adding an entry on this side is known to change an expression only in one direction.

    `direction` is `NONDECREASING` or `NONINCREASING`. False means that this module's theorem does not say.
    """
    if side not in _STABLE_ARRAYS:
        return False
    return _MonotonicityRules(_STABLE_ARRAYS[side]).has_direction(expression, direction)


def restrict_to_new_entry(cls: x.Class, side: str) -> x.Class:
    """Return a quicker test that agrees with a class wherever deleting this side's entry leaves a member.

    If the filters of a "for all" are steady, a new counterexample has a variable or a subscript equal to n,
    so only those tuples need testing. Any other class is returned unchanged.
    """
    match cls:
        case x.SymmetryImage(word, source):
            source_side = side_image(invert_symmetry(word), side)
            return x.SymmetryImage(word, restrict_to_new_entry(source, source_side))
        case Quantifier("all"):
            return _restrict_quantifier(cls, side)
        case x.Not(Quantifier("any") as quantifier):
            return x.Not(_restrict_quantifier(quantifier, side))
    return cls


def _restrict_quantifier(quantifier: Quantifier, side: str) -> Quantifier:
    """Limit a quantifier to the tuples in which a variable or subscript is n, if its filters are steady."""
    if side not in _STABLE_ARRAYS or not all(map(_match_shifted_variable, quantifier.subscripts)):
        return quantifier
    if not _MonotonicityRules(_STABLE_ARRAYS[side]).enter(quantifier).are_steady(*quantifier.filters):
        return quantifier
    indices = dict.fromkeys([*map(Variable, quantifier.variables), *quantifier.subscripts])
    condition: x.Class = x.Or(tuple(x.Condition(index, "=", x.Size()) for index in indices))
    if quantifier.condition:
        condition = x.all_of(condition, quantifier.condition)
    return replace(quantifier, condition=condition)
