"""The kernel method, in a form that needs no roots.

Suppose that D·H = N, where H is a power series in x and t, and D is the *kernel*. By the Weierstrass
preparation theorem, D is a power of x times a unit times a polynomial W = t^k + ..., whose other coefficients
are power series in x without a constant term. The roots of W are the kernel's *small* roots. So both D and N
leave no remainder on division by W, and the coefficients of those remainders are relations that have no t.

The coefficients of W get symbols of their own. So do those of the remainder of each generator that has t.

A relation P(H, t) = 0 that is not linear in H is first differentiated by t, which gives P_H·H' = -P_t. So its
kernel is P_H, and H counts as a generator. This is the method of Bousquet-Mélou and Jehanne.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial

from flint.utils.flint_exceptions import DomainError

from permdb.inference.proofs.solving.polynomials import (
    Poly,
    align,
    degree_in,
    get_coefficient,
    make_variable,
    multiply,
    substitute,
    take_remainder,
)
from permdb.inference.proofs.solving.symbols import Series, Symbols, UnsolvedError
from permdb.inference.proofs.solving.towers import Tower
from permdb.monitor import raise_if_cancelled


class _SmallRoots:
    """The polynomial W of an irreducible factor of a kernel. `count` is its degree."""

    def __init__(self, symbols: Symbols, factor: Poly) -> None:
        self._symbols, self._factor = symbols, factor
        valuation = symbols.find_valuation(factor)
        if valuation is None:
            raise UnsolvedError("a kernel turned out to be 0")
        self._valuation = valuation
        self.count = int(self._expand_factor(1).term_content().degrees()[0])
        self.expand = cache(self._expand)

    def _expand_factor(self, precision: int) -> Series:
        """Return the series of the factor, without its lowest power of x."""
        series = self._symbols.evaluate(self._factor, precision + self._valuation)
        return series / self._symbols.x**self._valuation

    def _expand(self, precision: int) -> Series:
        """Return W by Hensel lifting: the factor's remainder gives the correction at each power of x."""
        symbols, t = self._symbols, self._symbols.t
        factor, polynomial = self._expand_factor(precision), t**self.count
        unit = symbols.truncate(factor, 1) / polynomial
        for known in range(1, precision):
            raise_if_cancelled()
            remainder = symbols.truncate(symbols.truncate(factor, known + 1) % polynomial, known + 1)
            for power in range(self.count):
                try:
                    correction = remainder % t ** (power + 1) / (unit % t)
                except DomainError:
                    raise UnsolvedError("a root of a kernel is no polynomial in q") from None
                remainder -= correction * unit
                polynomial += correction
        return polynomial


class KernelMethod:
    """A source of relations without t. `new_symbols` are those that they need beyond the given ones.

    `nonlinear` has a relation for each of some symbols, in which no other symbol depends on t.
    """

    def __init__(self, tower: Tower, nonlinear: dict[str, Poly]) -> None:
        self._tower, self._symbols, self._nonlinear = tower, tower.symbols, nonlinear
        self.new_symbols = list[str]()

    def _name_coefficients(self, expand: Callable[[int], Series], count: int, leading: int) -> Poly:
        """Return leading·t^count plus a new symbol times each lower power of t, for a polynomial in t."""

        def expand_coefficient(power: int, precision: int) -> Series:
            return expand(precision) // self._symbols.t**power % self._symbols.t

        names = [self._symbols.invent(partial(expand_coefficient, power)) for power in range(count)]
        self.new_symbols += names
        t, *variables = align(*map(make_variable, ["t", *names]))
        return sum((variable * t**power for power, variable in enumerate(variables)), leading * t**count)

    def _list_remainders(self, factor: Poly, exponent: int, numerators: Sequence[Poly]) -> Iterator[Poly]:
        """Yield polynomials in t that are 0, because a power of a kernel's factor divides the numerators."""
        symbols, roots = self._symbols, _SmallRoots(self._symbols, factor)
        if not roots.count:
            return
        polynomial = self._name_coefficients(roots.expand, roots.count, leading=1)

        def expand_remainder(name: str, precision: int) -> Series:
            return symbols.truncate(
                symbols.expand(name, precision) % roots.expand(precision) ** exponent, precision
            )

        multiples = [(factor, 1), *((numerator, exponent) for numerator in numerators)]
        for name, defining in reversed((self._tower.generators | self._nonlinear).items()):
            if name in self._tower.catalytic and any(degree_in(poly, name) for poly, _ in multiples):
                value = self._name_coefficients(
                    partial(expand_remainder, name), roots.count * exponent, leading=0
                )
                multiples = [
                    (substitute(poly, name, value), e) for poly, e in [*multiples, (defining, exponent)]
                ]
        for poly, power in multiples:
            yield take_remainder(poly, polynomial**power, "t")

    def _list_kernels(self, linear: dict[str, Poly]) -> Iterator[tuple[Poly, Poly]]:
        """Yield the kernel of each relation, with a numerator whose series is a multiple of the kernel's."""
        for name, relation in linear.items():
            yield get_coefficient(relation, name, 1), get_coefficient(relation, name, 0)
        for name, relation in self._nonlinear.items():
            with_t, _ = align(relation, make_variable("t"))
            yield with_t.derivative(name), with_t.derivative("t")

    def list_relations(self, linear: dict[str, Poly]) -> list[Poly]:
        """List what follows from the nonlinear relations, and from a relation D·H - N for each of some H."""
        by_factor = dict[str, tuple[Poly, dict[int, list[Poly]]]]()
        for kernel, numerator in self._list_kernels(linear):
            for factor, exponent in kernel.factor()[1]:
                if degree_in(factor, "t") or not self._tower.catalytic.isdisjoint(
                    self._symbols.list_symbols(factor)
                ):
                    _, numerators = by_factor.setdefault(str(factor), (factor, {}))
                    numerators.setdefault(exponent, []).append(numerator)
        relations = list[Poly]()
        for factor, numerators in by_factor.values():
            # A numerator that has fewer copies of the factor is made up to the full number.
            most = max(numerators)
            multiples = [
                multiply(numerator, factor ** (most - exponent))
                for exponent, own in numerators.items()
                for numerator in own
            ]
            for remainder in self._list_remainders(factor, most, multiples):
                coefficients = (
                    get_coefficient(remainder, "t", k) for k in range(degree_in(remainder, "t") + 1)
                )
                relations += filter(None, map(self._tower.tidy, coefficients))
        return relations
