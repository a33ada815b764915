"""A succession rule as plain data: for each type of label, the labels of a node's children."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul
from typing import NamedTuple


class Form(NamedTuple):
    """A linear form in a parent's parameters, and in the j that numbers the children of one production."""

    coefficients: tuple[int, ...]
    j: int = 0
    constant: int = 0

    @classmethod
    def parameters(cls, count: int) -> tuple[Form, ...]:
        """Return each of so many parameters as a form."""
        return tuple(cls(tuple(int(k == index) for k in range(count))) for index in range(count))

    @classmethod
    def number(cls, value: int, count: int) -> Form:
        """Return a constant as a form in `count` parameters."""
        return cls((0,) * count, 0, value)

    @classmethod
    def total(cls, forms: Iterable[Form], count: int) -> Form:
        """Return the sum of some forms in `count` parameters."""
        return reduce(Form.plus, forms, cls.number(0, count))

    @property
    def is_constant(self) -> bool:
        return not self.j and not any(self.coefficients)

    def plus(self, other: Form, times: int = 1) -> Form:
        """Return this form plus a multiple of another."""
        pairs = zip(self.coefficients, other.coefficients, strict=True)
        coefficients = tuple(mine + times * theirs for mine, theirs in pairs)
        return Form(coefficients, self.j + times * other.j, self.constant + times * other.constant)

    def shift(self, amount: int) -> Form:
        """Return this form plus a constant."""
        return self._replace(constant=self.constant + amount)

    def at(self, j: Form) -> Form:
        """Return this form with another in the place of j."""
        return self._replace(j=0).plus(j, self.j)

    def substitute(self, values: Sequence[Form], count: int) -> Form:
        """Return this form with the `values`, which are in `count` parameters, in the place of its own."""
        form = Form((0,) * count, self.j, self.constant)
        for coefficient, value in zip(self.coefficients, values, strict=True):
            form = form.plus(value, coefficient)
        return form

    def evaluate(self, parameters: Sequence[int], j: int = 0) -> int:
        total: int = sum(map(mul, self.coefficients, parameters))
        return total + self.j * j + self.constant


class Label(NamedTuple):
    """The number of a type, and the values of its parameters."""

    type: int
    parameters: tuple[int, ...]


Powers = tuple[int, ...]  # What a node adds to each statistic of its parent.


class Production(NamedTuple):
    """Some children of the type `target`, whose parameters are `forms` in those of the parent.

    There is one child for each j from 0 to below `length`, and each adds `powers` to the statistics.
    """

    length: Form
    target: int
    forms: tuple[Form, ...]
    powers: Powers

    @property
    def direction(self) -> tuple[int, ...]:
        """The change in the parameters from one child to the next."""
        return tuple(form.j for form in self.forms)

    def at(self, j: Form) -> tuple[Form, ...]:
        """Return the parameters of child number j."""
        return tuple(form.at(j) for form in self.forms)

    def ascending(self) -> Production:
        """Return the same children in the order in which the first parameter that changes goes up."""
        if self.direction >= (0,) * len(self.forms):
            return self
        return self._replace(forms=self.at(self.length.shift(-1)._replace(j=-1)))

    def substitute(self, values: Sequence[Form], count: int) -> Production:
        """Return the production for a parent whose parameters are the `values`, in `count` new parameters."""
        forms = tuple(form.substitute(values, count) for form in self.forms)
        return self._replace(length=self.length.substitute(values, count), forms=forms)


class TypeRule(NamedTuple):
    """The productions of one type of label.

    The nodes of a type are not members if they hold an occurrence that a later entry must still spoil.
    """

    parameter_count: int
    is_member: bool
    productions: tuple[Production, ...]


@dataclass(frozen=True)
class SuccessionRule:
    """The nodes of size 1 with the values of their statistics, and a rule for each type of label.

    There is one such root, unless the class is empty or a statistic depends on entries that are yet to come.
    """

    roots: tuple[tuple[Label, Powers], ...]
    types: tuple[TypeRule, ...]

    @property
    def max_parameters(self) -> int:
        return max((rule.parameter_count for rule in self.types), default=0)

    @property
    def has_only_members(self) -> bool:
        """Whether every node is a member, as in the generating trees of the literature."""
        return all(rule.is_member for rule in self.types)

    def children(self, label: Label) -> Iterator[tuple[Label, Powers]]:
        """Yield the label of each child of a node, with what that child adds to the statistics."""
        for length, target, forms, powers in self.types[label.type].productions:
            for j in range(length.evaluate(label.parameters)):
                yield Label(target, tuple(form.evaluate(label.parameters, j) for form in forms)), powers
