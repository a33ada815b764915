"""Expanding the functions of a system, one power of x after another."""

from collections.abc import Callable, Sequence
from graphlib import TopologicalSorter
from math import prod
from operator import mul
from typing import Any

from flint import fmpz_poly

from permdb.monitor import raise_if_cancelled
from permdb.specifications.systems import (
    Difference,
    Monomial,
    Quotient,
    Sum,
    System,
    ValueAtOne,
    list_operands,
)

Coefficient = Any  # a whole number, or a polynomial in y and perhaps in the q's


class Expansion:
    """The series of all the functions of a system. `coefficients[k][n]` is that of x^n in function k.

    `y` and `q` are the values of those variables, and `set_y_to_one` evaluates a polynomial coefficient.
    """

    def __init__(
        self,
        system: System,
        y: Coefficient,
        q: Sequence[Coefficient],
        set_y_to_one: Callable[[Any], Coefficient],
    ) -> None:
        self.system = system
        self._y, self._q, self._set_y_to_one = y, q, set_y_to_one
        self.coefficients: list[list[Coefficient]] = [[0] for _ in system.definitions]
        self._products: dict[tuple[int, ...], list[Coefficient]] = {
            (k,): series for k, series in enumerate(self.coefficients)
        }
        self._weights = dict[Monomial, Coefficient]()
        same_size_operands = {
            k: [f for m in d.monomials if not m.x for f in m.factors]
            if isinstance(d, Sum)
            else list_operands(d)
            for k, d in enumerate(system.definitions)
        }
        self._order = list(TopologicalSorter(same_size_operands).static_order())

    @classmethod
    def without_statistics(cls, system: System) -> "Expansion":
        """Return the expansion of a system that has no q, in which a coefficient is a polynomial in y."""
        return cls(system, fmpz_poly([0, 1]), (), lambda poly: int(poly(1)))

    def _multiply(self, factors: tuple[int, ...], n: int) -> Coefficient:
        """Return the coefficient of x^n in a product of functions."""
        if n < len(factors) or not factors:
            return int(n == 0 and not factors)
        known = self._products.setdefault(factors, [0] * len(factors))
        while len(known) <= n:
            size = len(known)
            self._multiply(factors[:-1], size - 1)
            first, last = self._products[factors[:-1]], self.coefficients[factors[-1]]
            known.append(sum(map(mul, first[1:size], last[size - 1 : 0 : -1])))
        return known[n]

    def _weigh(self, monomial: Monomial) -> Coefficient:
        if monomial not in self._weights:
            powers = zip((self._y, *self._q), (monomial.y, *monomial.q), strict=False)
            self._weights[monomial] = monomial.coefficient * prod(
                base**power for base, power in powers if power
            )
        return self._weights[monomial]

    def _compute(self, function: int, n: int) -> Coefficient:
        match self.system.definitions[function]:
            case Sum(monomials):
                return sum(self._weigh(m) * self._multiply(m.factors, n - m.x) for m in monomials)
            case ValueAtOne(source):
                value = self.coefficients[source][n]
                return value if isinstance(value, int) else self._set_y_to_one(value)
            case Difference(source, at_one):
                return (self.coefficients[source][n] - self.coefficients[at_one][n]) // (self._y - 1)
            case Quotient(source):
                return self.coefficients[source][n] // self._y

    def extend(self, n: int) -> "Expansion":
        """Compute all the coefficients up to that of x^n, and return this expansion."""
        for size in range(min(map(len, self.coefficients)), n + 1):
            for function in self._order:
                raise_if_cancelled()
                if len(self.coefficients[function]) == size:
                    self.coefficients[function].append(self._compute(function, size))
        return self
