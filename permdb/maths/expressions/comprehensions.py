"""Expressions that speak of entries: `p[i]`, `count(i < j: ...)`, `all(i: ...)` and their like.

A subscript belongs to the innermost form around it, which leaves out the tuples that send it outside 1..n.
Names, and classes under a map, are whole in themselves: no variable reaches into them, and no subscript out.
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
MAX_VARIABLES, MAX_TUPLES = 12, 10_000_000
_STANDARD_LETTERS = "jklmuvwxyzadefghαβγδεζηικλμνξπρστυχω"  # none is a map, and no column has a Greek name
E = TypeVar("E", bound=x.Expression)


@dataclass(frozen=True)
class Variable(x.Stat):
    name: str

    def __str__(self) -> str:
        return self.name

    def min_reliable_size(self) -> int:
        return 0


@dataclass(frozen=True)
class EntryAt(x.Stat):
    """One number of a `row`: the permutation, its inverse or its code."""

    row: str
    subscript: x.Stat

    def parts(self) -> tuple[x.Expression, ...]:
        return (self.subscript,)

    def __str__(self) -> str:
        return f"{self.row}[{self.subscript}]"

    def min_reliable_size(self) -> int:
        return self.subscript.min_reliable_size()


@dataclass(frozen=True)
class Comprehension(x.Expression, abstract=True):
    """`head`(variables: body if condition). Between each two variables is a link: ",", "<" or "<="."""

    head: str
    variables: tuple[str, ...]
    links: tuple[str, ...]
    body: x.Class | x.Stat
    condition: x.Class | None = None

    def parts(self) -> tuple[x.Expression, ...]:
        return (self.body, self.condition) if self.condition else (self.body,)

    def __str__(self) -> str:
        links = ["", *(", " if link == "," else f" {link} " for link in self.links)]
        bound = "".join(link + name for link, name in zip(links, self.variables, strict=True))
        return f"{self.head}({bound}: {' if '.join(map(str, self.parts()))})"

    @cached_property
    def free(self) -> frozenset[str]:
        """The variables of the forms around it that it uses."""
        inner = (
            node.free if isinstance(node, Comprehension) else {node.name}
            for node in self._own(Comprehension, Variable)
        )
        return frozenset[str]().union(*inner) - set(self.variables)

    @cached_property
    def filters(self) -> tuple[x.Class, ...]:
        """What a tuple must meet to have an effect. For `all`, that is to be a counterexample."""
        tests = [self.condition] if self.condition else []
        if isinstance(self.body, x.Class):
            tests.append(x.Not(self.body) if self.head == "all" else self.body)
        return tuple(conjuncts(x.all_of(*tests)))

    @cached_property
    def subscripts(self) -> tuple[x.Stat, ...]:
        return tuple(dict.fromkeys(entry.subscript for entry in self._own(EntryAt)))

    @cached_property
    def tests(self) -> tuple[list[x.Class], list[x.Class]]:
        """Those that pick tuples before any permutation is looked at, and the other filters."""
        inside = [
            test
            for each in self.subscripts
            if _is_static(each) and not isinstance(each, Variable)
            for test in (x.Condition(x.Constant(1), "<=", each), x.Condition(each, "<=", x.Size()))
        ]
        return [*inside, *filter(_is_static, self.filters)], [t for t in self.filters if not _is_static(t)]

    @cached_property
    def dependents(self) -> tuple[Comprehension, ...]:
        """The forms directly inside it that have to be worked out again for each tuple."""
        return tuple(form for form in self._own(Comprehension) if form.free)

    def _own(self, *kinds: type) -> list[Any]:
        return [node for part in self.parts() for node in exposed(part) if isinstance(node, kinds)]

    @cached_property
    def is_total(self) -> bool:
        return self.head != "set" and all(part.is_total for part in self.parts())

    def tuples(self, n: int) -> int:
        """How many tuples it goes through for one permutation, with those of its dependents."""
        chains = " ".join(self.links).split(",") if self.variables else []
        own = prod(comb(n + chain.count("="), 1 + chain.count("<")) for chain in chains)
        return own * max(1, sum(form.tuples(n) for form in self.dependents))

    def require_affordable(self, n: int) -> None:
        if (tuples := self.tuples(n)) > MAX_TUPLES:
            raise TooLargeError(
                f"{self!s:.200} goes through {tuples:,} tuples for each permutation of size {n}; "
                f"the limit is {MAX_TUPLES:,}"
            )


def _of_form(form: Comprehension) -> int:
    return len(form.variables) + max(part.min_reliable_size() for part in form.parts())


class Aggregate(Comprehension, x.Stat):
    """count, sum, max, min or set."""

    @property
    def kind(self) -> str:
        return "set" if self.head == "set" else "number"

    min_reliable_size = _of_form


class Quantifier(Comprehension, x.Class):
    """all or any."""

    min_reliable_size = _of_form


class EntryCondition(Comprehension, x.Class):
    """A condition with subscripts and no form around it. As `any` of no variables, it is false past 1..n."""

    binding = x.Condition.binding

    def __str__(self) -> str:
        return str(self.body)

    min_reliable_size = _of_form


def exposed(node: x.Expression) -> Iterator[x.Expression]:
    """This expression and everything in it, short of the insides of forms and names."""
    yield node
    if not isinstance(node, Comprehension | x.NamedExpression):
        for part in node.parts():
            yield from exposed(part)


def _is_static(node: x.Expression) -> bool:
    """Whether it has a value for every tuple, and the same on all permutations of a size."""
    if isinstance(node, x.Product) and node.sign != "*":
        return isinstance(node.right, x.Constant) and node.right.value != 0 and _is_static(node.left)
    operations = x.Sum | x.Product | x.Remainder | x.Call | x.Condition | x.Not | x.Junction
    return isinstance(node, Variable | x.Constant | x.Size | operations) and all(
        map(_is_static, node.parts())
    )


def wrap_bare_condition(condition: x.Condition) -> x.Class:
    """What a condition means where no form is around it."""
    has_subscript = any(isinstance(node, EntryAt) for node in exposed(condition))
    return EntryCondition("any", (), (), condition) if has_subscript else condition


def max_tuple_count(expressions: Iterable[x.Expression], n: int) -> int:
    nodes = (node for each in expressions for node in each.walk())
    return max((node.tuples(n) for node in nodes if isinstance(node, Comprehension)), default=0)


def _renamed(item: Any, names: Mapping[str, str]) -> Any:
    match item:
        case Variable(name):
            return Variable(names.get(name, name))
        case tuple():
            return tuple(_renamed(each, names) for each in item)
        case Comprehension():
            taken = {names.get(name, name) for name in item.free}
            taken |= {node.name for node in item.walk() if isinstance(node, x.NamedExpression)}
            letters = [letter for letter in _STANDARD_LETTERS if letter not in taken][: len(item.variables)]
            names = {**names, **dict(zip(item.variables, letters, strict=True))}
            item = replace(item, variables=tuple(letters))
    if not isinstance(item, x.Expression) or isinstance(item, x.NamedExpression) or not item.parts():
        return item
    node: Any = item
    return replace(node, **{each.name: _renamed(getattr(node, each.name), names) for each in fields(node)})


def normalize_variables(expression: E) -> E:
    """The same, with letters for its bound variables that do not depend on those it was written with."""
    renamed: E = _renamed(expression, {})
    return renamed
