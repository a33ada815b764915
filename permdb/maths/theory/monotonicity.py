"""Which way an expression with forms can move when a permutation gains a last entry.

Let τ, of size m ≥ 1, be σ without its last entry. Give the free variables values in 1..m that keep the
subscripts in 1..m. An expression *rises* if it is then never less on σ than on τ, and *falls* if it is never
more; false is less than true. It is *steady* if it does both. So a class that falls is closed under deleting
the last entry.

Theorem, by induction on the expression:

1. Numbers and variables are steady, and n rises. For steady s and t, `code[s]` is steady, and so is a
   comparison of `p[s]` with `p[t]`, since the first m entries keep their order. `p[s]` itself rises.
2. `+`, `min`, `max`, `&`, `|` and a positive factor keep a direction; `-`, `~` and a negative factor turn it.
   `a < b` and `a <= b` move as b does and against a. Any operation on steady operands is steady.
3. If a form's subscripts are steady, every tuple of τ is one of σ. So if its filters rise, `count` and `any`
   rise and `all` falls.
4. A form is *confined* if its filters keep its variables and subscripts at or below those of the forms
   around it, as `i < k` does for `i` and `i + 1`. Then σ has no further tuple that has an effect. So `count`
   and `any` also fall with their filters, and `all` rises. Where the filters are steady, `sum`, `max` and
   `min` move with their values, and `set` is steady with them.

For the largest entry in place of the last, the same holds with `pos` for `p`, and without `code`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import pairwise

from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import Comprehension, EntryAt, Quantifier, Variable
from permdb.maths.maps.operators import invert_symmetry
from permdb.maths.maps.sides import side_image

NONDECREASING, NONINCREASING = 1, -1
_ORDERED_ROW = {"rightmost": "p", "largest": "pos"}
_FACING = {
    "<": NONDECREASING,
    "<=": NONDECREASING,
    ">": NONINCREASING,
    ">=": NONINCREASING,
}  # the way in which the right side acts


def _shifted(stat: x.Stat) -> tuple[str, int] | None:
    """(v, d), if this is the variable v plus the number d."""
    match stat:
        case Variable(name):
            return name, 0
        case x.Sum(Variable(name), ((sign, x.Constant(value)),)):
            return name, value if sign == "+" else -value
    return None


def _inequalities(form: Comprehension) -> Iterator[tuple[str, int, str]]:
    """The (u, d, v) such that u + d ≤ v for every tuple that has an effect."""
    for link, (u, v) in zip(form.links, pairwise(form.variables), strict=True):
        if link != ",":
            yield u, int(link == "<"), v
    for test in form.filters:
        if isinstance(test, x.Condition) and (a := _shifted(test.left)) and (b := _shifted(test.right)):
            if test.relation in ("<", "<=", "="):
                yield a[0], a[1] - b[1] + (test.relation == "<"), b[0]
            if test.relation in (">", ">=", "="):
                yield b[0], b[1] - a[1] + (test.relation == ">"), a[0]


def _reached(form: Comprehension) -> list[tuple[str, int] | None]:
    """What a form keeps in 1..n."""
    return [*((name, 0) for name in form.variables), *map(_shifted, form.subscripts)]


@dataclass(frozen=True)
class _Growth:
    """`room` gives each variable v in reach a number d for which v + d ≤ m is known."""

    row: str
    room: Mapping[str, int] = field(default_factory=dict)

    def steady(self, *nodes: x.Expression) -> bool:
        return all(self.moves(node, NONDECREASING) and self.moves(node, NONINCREASING) for node in nodes)

    def moves(self, node: x.Expression, way: int) -> bool:
        match node:
            case Variable() | x.Constant() | x.CollectionConstant() | x.Everything():
                return True
            case x.Size():
                return way == NONDECREASING
            case EntryAt(row, subscript):
                known = (row, self.row) == ("code", "p") or (row, way) == (self.row, NONDECREASING)
                return known and self.steady(subscript)
            case x.Condition(EntryAt() as a, _, EntryAt() as b) if a.row == b.row == self.row:
                return self.steady(a.subscript, b.subscript)
            case x.Condition(left, relation, right) if relation in _FACING:
                way *= _FACING[relation]
                return self.moves(left, -way) and self.moves(right, way)
            case x.NamedExpression() | x.Junction() | x.Call("min" | "max"):
                return all(self.moves(part, way) for part in node.parts())
            case x.Not(source):
                return self.moves(source, -way)
            case x.Sum(first, terms):
                return all(self.moves(t, way if sign == "+" else -way) for sign, t in [("+", first), *terms])
            case x.Product(x.Constant(k), "*", other) | x.Product(other, "*" | "//", x.Constant(k)) if k:
                return self.moves(other, way if k > 0 else -way)
            # No other division: growth tests a class apart from the conditions that may guard it.
            case x.Condition() | x.Call() | x.Remainder() | x.Product(sign="*"):
                return self.steady(*node.parts())
            case Comprehension():
                return self._form(node, -way if node.head == "all" else way)
        return False

    def _around(self, form: Comprehension) -> dict[str, int]:
        return {name: d for name, d in self.room.items() if name not in form.variables}

    def inside(self, form: Comprehension) -> "_Growth":
        """For the tuples that the form has on τ."""
        room = self._around(form)
        for name, d in filter(None, _reached(form)):
            room[name] = max(d, room.get(name, d))
        return replace(self, room=room)

    def _is_confined(self, form: Comprehension) -> bool:
        room = self._around(form)
        for u, d, v in list(_inequalities(form)) * len(form.variables):
            if v in room:
                room[u] = max(room[v] + d, room.get(u, room[v] + d))
        return all(each and each[0] in room and each[1] <= room[each[0]] for each in _reached(form))

    def _form(self, form: Comprehension, way: int) -> bool:
        inside, is_confined = self.inside(form), self._is_confined(form)
        if not inside.steady(*form.subscripts):
            return False
        if isinstance(form.body, x.Class):
            return (way == NONDECREASING or is_confined) and all(
                inside.moves(test, way) for test in form.filters
            )
        follows = inside.steady(form.body) if form.head == "set" else inside.moves(form.body, way)
        return is_confined and follows and inside.steady(*form.filters)


def is_monotone(expression: x.Expression, way: int, side: str) -> bool:
    """Whether the theorem says that it `NONDECREASING`, or `NONINCREASING`, when an entry is added on this side."""
    return side in _ORDERED_ROW and _Growth(_ORDERED_ROW[side]).moves(expression, way)


def restrict_to_new_entry(cls: x.Class, side: str) -> x.Class:
    """A quicker test that agrees with a class wherever deleting the entry on this side leaves a member.

    If the filters of a "for all" are steady, a counterexample has a variable or a subscript equal to n.
    """
    match cls:
        case x.SymmetryImage(word, source):
            return x.SymmetryImage(
                word, restrict_to_new_entry(source, side_image(invert_symmetry(word), side))
            )
        case Quantifier("all") as form:
            return _newest(form, side)
        case x.Not(Quantifier("any") as form):
            return x.Not(_newest(form, side))
    return cls


def _newest(form: Quantifier, side: str) -> Quantifier:
    if side not in _ORDERED_ROW or not all(map(_shifted, form.subscripts)):
        return form
    if not _Growth(_ORDERED_ROW[side]).inside(form).steady(*form.filters):
        return form
    reached = dict.fromkeys([*map(Variable, form.variables), *form.subscripts])
    new = x.Or(tuple(x.Condition(each, "=", x.Size()) for each in reached))
    return replace(form, condition=x.all_of(new, *filter(None, [form.condition])))
