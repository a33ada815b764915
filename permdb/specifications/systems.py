"""Systems of equations for generating functions: what grammars and simple succession rules come down to.

The functions are numbered. Each is a power series in x without a constant term, whose coefficients are
polynomials in the catalytic variable y and in a q for each statistic. Every cycle of definitions passes
through a factor x, so a system has exactly one solution, which `series.py` expands.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from permdb.monitor import raise_if_cancelled


class Monomial(NamedTuple):
    """A product of the functions `factors`, of powers of x, y and the q's, and of a number."""

    factors: tuple[int, ...] = ()
    x: int = 0
    y: int = 0
    q: tuple[int, ...] = ()  # It may be left empty if all the powers are 0.
    coefficient: int = 1


@dataclass(frozen=True)
class Sum:
    """A sum of monomials."""

    monomials: tuple[Monomial, ...]


@dataclass(frozen=True)
class ValueAtOne:
    """The function F(1), where F(y) is the `source`."""

    source: int


@dataclass(frozen=True)
class Difference:
    """The divided difference (F(y) - F(1))/(y - 1), where F(y) is the `source` and F(1) is `at_one`."""

    source: int
    at_one: int


@dataclass(frozen=True)
class Quotient:
    """The function F(y)/y, where F(y) is the `source` and is a multiple of y."""

    source: int


Definition = Sum | ValueAtOne | Difference | Quotient


def list_operands(definition: Definition) -> list[int]:
    """List the functions that a definition uses."""
    if isinstance(definition, Sum):
        return [factor for monomial in definition.monomials for factor in monomial.factors]
    return (
        [definition.source, definition.at_one] if isinstance(definition, Difference) else [definition.source]
    )


def _collect(monomials: Iterable[Monomial]) -> Sum:
    """Return a sum in standard form: like monomials are added up, and all is sorted."""
    totals = Counter[Monomial]()
    for factors, x, y, q, coefficient in monomials:
        totals[Monomial(tuple(sorted(factors)), x, y, q if any(q) else ())] += coefficient
    return Sum(tuple(sorted(key._replace(coefficient=total) for key, total in totals.items() if total)))


def _renumber(definition: Definition, new_number: Callable[[int], int]) -> Definition:
    if isinstance(definition, Sum):
        return _collect(m._replace(factors=tuple(map(new_number, m.factors))) for m in definition.monomials)
    return type(definition)(*map(new_number, list_operands(definition)))


@dataclass(frozen=True)
class System:
    """A definition of each function, with a q for so many statistics. Function 0 is the wanted one."""

    definitions: tuple[Definition, ...]
    statistic_count: int

    @cached_property
    def catalytic_functions(self) -> frozenset[int]:
        """The functions that may depend on y."""
        found = set[int]()

        def has_y(definition: Definition) -> bool:
            if isinstance(definition, Sum):
                return any(m.y or not found.isdisjoint(m.factors) for m in definition.monomials)
            return not isinstance(definition, ValueAtOne)

        while new := {
            k for k, definition in enumerate(self.definitions) if k not in found and has_y(definition)
        }:
            found |= new
        return frozenset(found)


def _simplify(definitions: list[Definition], wanted: int, statistic_count: int) -> System:
    """Merge the functions whose definitions are alike at every depth, and drop those that are not needed."""
    groups = [0] * len(definitions)
    while True:
        raise_if_cancelled()
        numbers = dict[tuple[int, Definition], int]()
        keys = [
            (group, _renumber(d, groups.__getitem__)) for group, d in zip(groups, definitions, strict=True)
        ]
        refined = [numbers.setdefault(key, len(numbers)) for key in keys]
        if len(numbers) == len(set(groups)):
            break
        groups = refined
    new_numbers = {groups[wanted]: 0}
    needed = [wanted]
    for function in needed:  # The list grows during the loop.
        for operand in list_operands(definitions[function]):
            if groups[operand] not in new_numbers:
                new_numbers[groups[operand]] = len(needed)
                needed.append(operand)
    return System(
        tuple(_renumber(definitions[k], lambda j: new_numbers[groups[j]]) for k in needed), statistic_count
    )


class SystemBuilder:
    """A system under construction. Each method that makes a function returns its number."""

    def __init__(self, statistic_count: int = 0) -> None:
        self.statistic_count = statistic_count
        self._definitions = list[Definition]()

    def _add(self, definition: Definition) -> int:
        self._definitions.append(definition)
        return len(self._definitions) - 1

    def reserve(self) -> int:
        """Make a function that is 0 until `define` is called."""
        return self._add(Sum(()))

    def define(self, function: int, monomials: Iterable[Monomial]) -> None:
        self._definitions[function] = _collect(monomials)

    def add_up(self, monomials: Iterable[Monomial]) -> int:
        return self._add(_collect(monomials))

    def set_y_to_one(self, source: int) -> int:
        return self._add(ValueAtOne(source))

    def take_difference(self, source: int) -> int:
        return self._add(Difference(source, self.set_y_to_one(source)))

    def divide_by_y(self, source: int) -> int:
        return self._add(Quotient(source))

    def finish(self, wanted: int) -> System:
        """Return a small system in which function 0 is the wanted one."""
        return _simplify(self._definitions, wanted, self.statistic_count)
