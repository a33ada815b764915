"""The power series that symbols stand for, and what their first terms show about a polynomial."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from flint import fmpq_mpoly, fmpq_mpoly_ctx, fmpz

from permdb.errors import DisagreementError
from permdb.inference.formatting import variable_names
from permdb.inference.proofs.solving.polynomials import Poly, align, find_degrees, multiply
from permdb.monitor import raise_if_cancelled

Series = fmpq_mpoly  # the terms below some power of x, which is the precision

# A polynomial is evaluated at these precisions in turn, until it is seen not to be 0.
_PRECISIONS = (6, 12, 24, 48, 96)


class UnsolvedError(Exception):
    """The reason why elimination has not solved a system."""


class Symbols:
    """The series of each symbol. One is given by a function that returns it to any precision."""

    def __init__(self, statistic_count: int) -> None:
        self.variables = ("t", *variable_names(statistic_count))
        self.ring = fmpq_mpoly_ctx.get(self.variables)
        self.t, self.x, *self.q = self.ring.gens()
        self._expanders = dict[str, Callable[[int], Series]]()
        self._known = dict[tuple[str, int], Series]()

    def define(self, name: str, expand: Callable[[int], Series]) -> str:
        """Give a symbol its series, and return its name."""
        self._expanders[name] = expand
        return name

    def invent(self, expand: Callable[[int], Series]) -> str:
        """Give a series a symbol that is not in use, and return it."""
        return self.define(f"w{len(self._expanders)}", expand)

    def list_symbols(self, poly: Poly) -> list[str]:
        return [name for name in find_degrees(poly) if name not in self.variables]

    def truncate(self, series: Series, precision: int) -> Series:
        return series % self.x**precision

    def expand(self, name: str, precision: int) -> Series:
        """Return the series of a symbol."""
        if (name, precision) not in self._known:
            self._known[name, precision] = self._expanders[name](precision)
        return self._known[name, precision]

    def evaluate(self, poly: Poly, precision: int) -> Series:
        """Return the series that a polynomial has when each symbol is replaced by its own."""
        names = self.list_symbols(poly)
        ordered = poly.project_to_context(poly.context().get((*names, *self.variables)))
        coefficients = defaultdict[tuple[int, ...], dict[tuple[int, ...], fmpz]](dict)
        for exponents, coefficient in ordered.terms():
            if exponents[len(names) + 1] < precision:
                coefficients[exponents[: len(names)]][exponents[len(names) :]] = coefficient
        values = {powers: self.ring.from_dict(terms) for powers, terms in coefficients.items()}
        for name in reversed(names):  # This is Horner's rule, for one symbol after another.
            by_earlier_powers = defaultdict[tuple[int, ...], dict[int, Series]](dict)
            for powers, value in values.items():
                by_earlier_powers[powers[:-1]][int(powers[-1])] = value
            values = {}
            for powers, by_power in by_earlier_powers.items():
                raise_if_cancelled()
                total = by_power[max(by_power)]
                for power in reversed(range(max(by_power))):
                    total = self.truncate(total * self.expand(name, precision), precision) + by_power.get(
                        power, 0
                    )
                values[powers] = total
        return values.get((), self.ring.constant(0))

    def find_valuation(self, poly: Poly) -> int | None:
        """Return the lowest power of x in a polynomial's series, or None if the first terms are all 0."""
        for precision in _PRECISIONS:
            if series := self.evaluate(poly, precision):
                return int(series.term_content().degrees()[1])
        return None

    def is_surely_nonzero(self, poly: Poly) -> bool:
        return self.find_valuation(poly) is not None if self.list_symbols(poly) else bool(poly)

    def drop_nonzero_factors(self, relation: Poly, precisions: Iterable[int] = _PRECISIONS) -> Poly:
        """Return a relation without its repeated factors, and without those that are seen not to be 0."""
        if not relation:
            return relation
        factors = [factor for factor, _ in align(relation)[0].factor()[1] if self.list_symbols(factor)]
        for precision in precisions:
            if len(factors) <= 1:
                break
            factors = [factor for factor in factors if not self.evaluate(factor, precision)]
        if not factors:
            raise DisagreementError("a relation fails on its own series; this is a fault in permdb")
        return multiply(*factors)
