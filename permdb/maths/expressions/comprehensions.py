"""Expressions that speak of single entries: `p[i]`, and comprehensions such as `count(i < j: ...)`.

A *comprehension* binds variables, and goes through all *tuples* of their values in 1..n. A subscript belongs
to the innermost comprehension around it, which leaves out the tuples that send the subscript outside 1..n.
Names, and classes under a map, are self-contained: no variable reaches into them, and no subscript out.
The manual and the messages call a comprehension a *form*.

An expression is *static* if it has a value for every tuple, and that value depends only on the tuple and n.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import comb, prod
from typing import Any, TypeVar

from permdb.errors import TooLargeError
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts

ARRAY_NAMES = ("p", "pos", "code")
COMPREHENSION_HEADS = ("count", "sum", "max", "min", "set", "all", "any")
MAX_VARIABLES = 12  # The notation allows this many variables in scope at once.
MAX_TUPLES = 10_000_000  # A comprehension may go through this many tuples for each permutation.
# Normal forms name their variables with these letters. None is a map, and no column has a Greek name.
_STANDARD_LETTERS = "jklmuvwxyzadefghαβγδεζηικλμνξπρστυχω"
E = TypeVar("E", bound=x.Expression)


@dataclass(frozen=True)
class Variable(x.Stat):
    """A variable that a surrounding comprehension binds to a number in 1..n."""

    name: str

    def __str__(self) -> str:
        return self.name

    def min_reliable_size(self) -> int:
        return 0


@dataclass(frozen=True)
class EntryAt(x.Stat):
    """One entry, such as `p[i]`. `array` is "p" for the permutation, "pos" for its inverse, or "code"."""

    array: str
    subscript: x.Stat

    def parts(self) -> tuple[x.Expression, ...]:
        return (self.subscript,)

    def __str__(self) -> str:
        return f"{self.array}[{self.subscript}]"

    def min_reliable_size(self) -> int:
        return self.subscript.min_reliable_size()


@dataclass(frozen=True)
class Comprehension(x.Expression, abstract=True):
    """An expression over tuples of variables, written `head(variables: body if condition)`.

    `links` holds what stands between each variable and the next: "," (any order), "<" or "<=".
    """

    head: str
    variables: tuple[str, ...]
    links: tuple[str, ...]
    body: x.Class | x.Stat
    condition: x.Class | None = None

    def parts(self) -> tuple[x.Expression, ...]:
        return (self.body, self.condition) if self.condition else (self.body,)

    def __str__(self) -> str:
        separators = ["", *(", " if link == "," else f" {link} " for link in self.links)]
        variables = "".join(before + name for before, name in zip(separators, self.variables, strict=True))
        return f"{self.head}({variables}: {' if '.join(map(str, self.parts()))})"

    @cached_property
    def free_variables(self) -> frozenset[str]:
        """The names of the variables that this comprehension uses and that those around it bind."""
        names = {variable.name for variable in self._find_in_scope(Variable)}
        for inner in self._find_in_scope(Comprehension):
            names |= inner.free_variables
        return frozenset(names) - set(self.variables)

    @cached_property
    def filters(self) -> tuple[x.Class, ...]:
        """The conditions that a tuple must meet to have an effect. For `all`, they pick counterexamples."""
        tests = [self.condition] if self.condition else []
        if isinstance(self.body, x.Class):
            tests.append(x.Not(self.body) if self.head == "all" else self.body)
        return tuple(conjuncts(x.all_of(*tests)))

    @cached_property
    def subscripts(self) -> tuple[x.Stat, ...]:
        """The distinct subscripts that belong to this comprehension, and not to one inside it."""
        return tuple(dict.fromkeys(entry.subscript for entry in self._find_in_scope(EntryAt)))

    @cached_property
    def static_tests(self) -> list[x.Class]:
        """The conditions that rule out tuples before any permutation is looked at.

        They are the static filters, and the bounds 1 and n on each static subscript.
        """
        bounds: list[x.Class] = []
        for subscript in self.subscripts:
            if _is_static(subscript) and not isinstance(subscript, Variable):
                bounds.append(x.Condition(x.Constant(1), "<=", subscript))
                bounds.append(x.Condition(subscript, "<=", x.Size()))
        return [*bounds, *filter(_is_static, self.filters)]

    @cached_property
    def dynamic_tests(self) -> list[x.Class]:
        """The filters that are not static, and so must be evaluated on each permutation."""
        return [test for test in self.filters if not _is_static(test)]

    @cached_property
    def dependents(self) -> tuple[Comprehension, ...]:
        """The comprehensions directly inside this one that must be evaluated again for each of its tuples."""
        return tuple(inner for inner in self._find_in_scope(Comprehension) if inner.free_variables)

    def _find_in_scope(self, kind: type) -> list[Any]:
        """Return the nodes of one kind in the body and condition, outside inner comprehensions and names."""
        return [node for part in self.parts() for node in _walk_scope(part) if isinstance(node, kind)]

    @cached_property
    def is_total(self) -> bool:
        return self.head != "set" and all(part.is_total for part in self.parts())

    def count_tuples(self, n: int) -> int:
        """Count the tuples that are gone through for one permutation of size n, with those of dependents."""
        # Commas cut the variables into independent chains. A chain of k variables with j links "<=" has
        # C(n + j, k) tuples.
        chains = " ".join(self.links).split(",") if self.variables else []
        count = prod(comb(n + chain.count("="), 1 + chain.count("<")) for chain in chains)
        return count * max(1, sum(inner.count_tuples(n) for inner in self.dependents))

    def require_affordable(self, n: int) -> None:
        """Raise TooLargeError if a permutation of size n would take more than `MAX_TUPLES` tuples."""
        count = self.count_tuples(n)
        if count > MAX_TUPLES:
            raise TooLargeError(
                f"{self!s:.200} goes through {count:,} tuples for each permutation of size {n}; "
                f"the limit is {MAX_TUPLES:,}"
            )


def _size_from_variables(comprehension: Comprehension) -> int:
    """Return the `min_reliable_size` of a comprehension: that of its parts, plus one for each variable."""
    return len(comprehension.variables) + max(part.min_reliable_size() for part in comprehension.parts())


class Aggregate(Comprehension, x.Stat):
    """A comprehension that is a statistic: `count`, `sum`, `max`, `min` or `set`."""

    @property
    def kind(self) -> str:
        return "set" if self.head == "set" else "number"

    min_reliable_size = _size_from_variables


class Quantifier(Comprehension, x.Class):
    """A comprehension that is a class: `all` or `any`."""

    min_reliable_size = _size_from_variables


class EntryCondition(Comprehension, x.Class):
    """A condition that has subscripts and no comprehension around it, such as `p[1] = 1`.

    It is held as an `any` with no variables, so it is false where a subscript is outside 1..n.
    """

    binding = x.Condition.binding

    def __str__(self) -> str:
        return str(self.body)

    min_reliable_size = _size_from_variables


def _walk_scope(node: x.Expression) -> Iterator[x.Expression]:
    """Yield an expression and everything in it, without entering comprehensions or names."""
    yield node
    if not isinstance(node, Comprehension | x.NamedExpression):
        for part in node.parts():
            yield from _walk_scope(part)


def _is_static(node: x.Expression) -> bool:
    """Tell whether an expression has a value for every tuple, and the same on all permutations of a size."""
    if isinstance(node, x.Product) and node.sign != "*":
        return isinstance(node.right, x.Constant) and node.right.value != 0 and _is_static(node.left)
    if isinstance(node, x.Sum | x.Product | x.Remainder | x.Call | x.Condition | x.Not | x.Junction):
        return all(map(_is_static, node.parts()))
    return isinstance(node, Variable | x.Constant | x.Size)


def wrap_bare_condition(condition: x.Condition) -> x.Class:
    """Return the class that a condition means outside any comprehension.

    That is an `EntryCondition` if it has subscripts, and otherwise the condition itself.
    """
    has_subscript = any(isinstance(node, EntryAt) for node in _walk_scope(condition))
    return EntryCondition("any", (), (), condition) if has_subscript else condition


def max_tuple_count(expressions: Iterable[x.Expression], n: int) -> int:
    """Return the most tuples that a comprehension in these expressions takes on a permutation of size n."""
    counts = (node.count_tuples(n) for node in x.walk_all(expressions) if isinstance(node, Comprehension))
    return max(counts, default=0)


def _rename_variables(item: Any, new_names: Mapping[str, str]) -> Any:
    """Give standard letters to the variables in `item`, which is a node or the value of a node's field.

    `new_names` holds the letters that the surrounding comprehensions have already given to their variables.
    """
    match item:
        case Variable(name):
            return Variable(new_names.get(name, name))
        case tuple():
            return tuple(_rename_variables(element, new_names) for element in item)
        case Comprehension():
            taken = {new_names.get(name, name) for name in item.free_variables}
            taken |= {node.name for node in item.walk() if isinstance(node, x.NamedExpression)}
            letters = [letter for letter in _STANDARD_LETTERS if letter not in taken][: len(item.variables)]
            new_names = {**new_names, **dict(zip(item.variables, letters, strict=True))}
            item = replace(item, variables=tuple(letters))
    if not isinstance(item, x.Expression) or isinstance(item, x.NamedExpression) or not item.parts():
        return item
    node: Any = item
    changes = {field.name: _rename_variables(getattr(node, field.name), new_names) for field in fields(node)}
    return replace(node, **changes)


def normalize_variables(expression: E) -> E:
    """Rename an expression's bound variables to standard letters, whichever letters it was written with."""
    renamed: E = _rename_variables(expression, {})
    return renamed
