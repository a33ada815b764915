"""The kinds of formula for a sequence: how each is written, and where it agrees with given terms.

Throughout, a(n) is the sequence and F is its generating function, the sum of a(n) x^n. With statistics, a(n)
is a polynomial in q, or in q1, q2, .... A formula's `str` is the equation that users see, and its `kind` is
the value of that column in their results.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import pairwise
from typing import ClassVar, TypeVar, cast

from flint import acb, fmpq, fmpq_poly, fmpz, fmpz_mpoly, fmpz_poly

from permdb.inference.formatting import (
    Monomial,
    collect_monomials,
    factor_multivariate,
    factor_univariate,
    format_fraction,
    format_power,
    format_quotient,
    format_sum,
    list_monomials,
)

_Poly = TypeVar("_Poly", fmpz_poly, fmpz_mpoly)


@dataclass(frozen=True)
class Terms:
    """The known terms a(first), ..., a(last) of a sequence. `terms[n]` is a(n); `first` may be negative."""

    values: Sequence[int]
    first: int = 1

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, n: int) -> int:
        return self.values[n - self.first]

    @property
    def last(self) -> int:
        return self.first + len(self) - 1

    @property
    def pole(self) -> int:
        """The power of x that turns the generating function into a power series; 0 unless `first` < 0."""
        return max(0, -self.first)

    @cached_property
    def series(self) -> fmpz_poly:
        """The known part of the power series x^pole F, where F is the generating function."""
        return fmpz_poly([0] * max(0, self.first) + list(self.values))

    @property
    def precision(self) -> int:
        """The number of known coefficients of `series`."""
        return self.last + self.pole + 1


def _valuation(poly: fmpz_poly | fmpq_poly) -> int | None:
    """Return the lowest power of x in a polynomial, or None if the polynomial is 0."""
    return next((k for k in range(poly.length()) if poly[k]), None)


def complex_roots(poly: fmpz_poly) -> list[acb]:
    """Return the distinct roots of a polynomial, each as a ball that surely holds it and no other root.

    A root is real exactly if the imaginary part of its ball is 0.
    """
    return [root for root, _ in cast(list[tuple[acb, int]], poly.complex_roots())]


def irreducible_factors(poly: fmpz_poly) -> list[fmpz_poly]:
    return [factor for factor, _ in poly.factor()[1]]


def primitive_parts(polys: Sequence[fmpz_poly]) -> tuple[fmpz_poly, ...]:
    """Divide polynomials by their greatest common divisor."""
    divisor = reduce(fmpz_poly.gcd, polys)
    return tuple(poly // divisor for poly in polys)


def differences(values: Sequence[int]) -> list[int]:
    """Return the differences between consecutive values."""
    return [later - earlier for earlier, later in pairwise(values)]


@dataclass(frozen=True)
class Polynomial:
    """The formula a(n) = poly(n), for a polynomial with rational coefficients."""

    poly: fmpq_poly
    kind: ClassVar = "polynomial"

    @classmethod
    def interpolate(cls, values: Sequence[int], start: int) -> "Polynomial":
        """Return the polynomial of least degree that takes these values at n = start, start + 1, ....

        By Newton's formula, it is the sum over k of the k-th difference at `start` times C(n - start, k).
        """
        poly, binomial = fmpq_poly(), fmpq_poly([1])
        for k in range(len(values)):
            poly += values[0] * binomial
            binomial *= fmpq_poly([-start - k, 1]) / (k + 1)
            values = differences(values)
        return cls(poly)

    def __str__(self) -> str:
        numerator = format_sum(list_monomials(self.poly.numer(), "n"))
        denominator = int(self.poly.denom())
        return f"a(n) = {numerator}" if denominator == 1 else f"a(n) = ({numerator})/{denominator}"


@dataclass(frozen=True)
class Recurrence:
    """A linear recurrence with polynomial coefficients: the sum of polys[j](n) a(n - j) is 0."""

    polys: tuple[fmpz_poly, ...]
    kind: ClassVar = "recurrence"

    @property
    def order(self) -> int:
        return len(self.polys) - 1

    def find_start(self, terms: Terms) -> int:
        """Return the least n from which the recurrence gives every known term and never divides by zero."""
        start = terms.first + self.order
        for n in reversed(range(start, terms.last + 1)):
            if sum(poly(n) * terms[n - j] for j, poly in enumerate(self.polys)):
                start = n + 1
                break
        return max([start, *(int(root) + 1 for root, _ in self.polys[0].roots())])

    def extend_terms(self, terms: Terms, last: int) -> list[fmpq]:
        """Return the known terms, followed by those that the recurrence gives up to a(last)."""
        values = list(map(fmpq, terms.values))
        for n in range(terms.last + 1, last + 1):
            earlier = sum((poly(n) * values[-j] for j, poly in enumerate(self.polys) if j), fmpq())
            values.append(-earlier / self.polys[0](n))
        return values

    def characteristic_polynomial(self) -> fmpz_poly:
        """Return the polynomial whose roots are the possible exponential growth rates of a solution.

        For large n only the highest power of n matters, and its coefficients form a constant recurrence.
        """
        degree = max(poly.degree() for poly in self.polys)
        return fmpz_poly([poly[degree] for poly in reversed(self.polys)])

    def __str__(self) -> str:
        sign = 1 if self.polys[0].leading_coefficient() > 0 else -1
        left = [factor_univariate(sign * self.polys[0], "n", "a(n)")]
        right = (factor_univariate(-sign * poly, "n", f"a(n-{j})") for j, poly in enumerate(self.polys) if j)
        return f"{format_sum(left)} = {format_sum(right)}"


@dataclass(frozen=True)
class Rational:
    """A rational generating function in x alone: F = numerator/denominator."""

    numerator: fmpz_poly
    denominator: fmpz_poly
    kind: ClassVar = "rational"

    @classmethod
    def with_denominator(cls, terms: Terms, denominator: fmpz_poly) -> "Rational":
        """Return the generating function of the terms in lowest terms, given a denominator for it.

        The last terms must satisfy the recurrence that the denominator stands for. Multiplying their series
        by it then leaves only the numerator.
        """
        numerator = terms.series.mul_low(denominator, terms.precision)
        return cls(*primitive_parts([numerator, denominator.left_shift(terms.pole)]))

    def characteristic_polynomial(self) -> fmpz_poly:
        """Return the polynomial whose roots are the reciprocals of the poles: the possible growth rates."""
        return fmpz_poly(self.denominator.coeffs()[::-1])

    def __str__(self) -> str:
        numerator = list_monomials(self.numerator, "x")
        return f"F = {format_quotient(numerator, factor_univariate(self.denominator, 'x'))}"


def _invert_series(series: fmpq_poly, length: int) -> fmpq_poly:
    """Return the first `length` coefficients of 1/series, by Newton steps that each double the precision."""
    inverse = fmpq_poly([1 / series[0]])
    for step in range(1, length.bit_length() + 1):
        precision = min(length, 1 << step)
        inverse = inverse.mul_low(2 - series.mul_low(inverse, precision), precision)
    return inverse


def _differentiate(polys: Sequence[_Poly]) -> list[_Poly]:
    """Differentiate the sum of polys[j] F^j with respect to F, and return the coefficients of the result."""
    return [polys[j] * j for j in range(1, len(polys))]


def _substitute(polys: Sequence[fmpz_poly], series: fmpq_poly, length: int) -> fmpq_poly:
    """Return the sum of polys[j] series^j below x^length, for a series in x alone."""
    total = fmpq_poly()
    for poly in reversed(polys):
        total = total.mul_low(series, length) + poly
    return total.truncate(length)


def _format_equation(terms: Sequence[Monomial]) -> str:
    """Format "... = 0" from terms by rising power of F. The highest power is written first, with a plus."""
    sign = 1 if terms[-1][0] > 0 else -1
    return f"{format_sum((sign * c, product) for c, product in reversed(terms))} = 0"


@dataclass(frozen=True)
class Algebraic:
    """A polynomial equation for a generating function F: the sum of polys[j](x) (x^pole F)^j is 0."""

    polys: tuple[fmpz_poly, ...]
    pole: int = 0
    kind: ClassVar = "algebraic"

    def find_lag(self, terms: Terms) -> int | None:
        """Return the equation's lag if exactly one of its roots begins with these terms, and otherwise None.

        The lag is the v for which the coefficient of x^(n+v) in the equation determines that of x^n in the
        series. It is the lowest power of x in the derivative by F. By Hensel's lemma, if the known terms show
        that power and satisfy the equation for v powers beyond their own, they extend to just one root.
        """
        series = fmpq_poly(terms.series)
        lag = _valuation(_substitute(_differentiate(self.polys), series, terms.precision))
        if lag is None or not _substitute(self.polys, series, terms.precision + lag).is_zero():
            return None
        return lag

    def extend_terms(self, terms: Terms, last: int) -> list[fmpq]:
        """Return the known terms, followed by those of the equation's root up to a(last).

        Each step of Newton's method doubles the number of correct coefficients, less the lag.
        """
        series, precision = fmpq_poly(terms.series), terms.precision
        lag = self.find_lag(terms) or 0
        derivative = _differentiate(self.polys)
        wanted_precision = last + self.pole + 1
        while precision < wanted_precision:
            precision = min(2 * precision - lag, wanted_precision)
            residual = _substitute(self.polys, series, precision + lag).right_shift(lag)
            slope = _substitute(derivative, series, precision + lag).right_shift(lag)
            series -= residual.mul_low(_invert_series(slope, precision), precision)
        return [series[n + self.pole] for n in range(terms.first, max(last, terms.last) + 1)]

    def closed_form(self, terms: Terms) -> str | None:
        """Solve a quadratic equation for the root that begins with these terms, and format it as "F = ...".

        Return None for another degree, or if the square root is not a power series over the rationals.
        """
        if len(self.polys) != 3:
            return None
        c, b, a = self.polys
        discriminant = b * b - 4 * a * c
        radicand = fmpz_poly([1])  # The discriminant is split into multiplier² * radicand.
        for factor, exponent in discriminant.factor_squarefree()[1]:
            if exponent % 2:
                radicand *= factor if factor[0] > 0 else -factor
        if not radicand[0] or not fmpz(radicand[0]).is_square():
            return None
        multiplier = (discriminant // radicand).sqrt()
        # 2aF + b is a square root of the discriminant, so its lowest term shows which sign is meant.
        signed_root = 2 * a * terms.series + b
        lowest_power = _valuation(multiplier) or 0
        if multiplier[lowest_power] * signed_root[lowest_power] <= 0:
            multiplier = -multiplier
        addend, multiplier, denominator = primitive_parts([-b, multiplier, 2 * a.left_shift(self.pole)])
        radical = factor_univariate(multiplier, "x", f"sqrt({format_sum(list_monomials(radicand, 'x'))})")
        numerator = [*list_monomials(addend, "x"), radical]
        return f"F = {format_quotient(numerator, factor_univariate(denominator, 'x'))}"

    def __str__(self) -> str:
        polys = primitive_parts([poly.left_shift(self.pole * j) for j, poly in enumerate(self.polys)])
        return _format_equation(
            [factor_univariate(poly, "x", format_power("F", j)) for j, poly in enumerate(polys)]
        )


def truncate_series(series: fmpz_mpoly, length: int) -> fmpz_mpoly:
    """Return a series in x, q, ... without its terms in x^length and higher powers of x."""
    return series % series.context().gen(0) ** length


def _lowest_coefficient(series: fmpz_mpoly) -> fmpz:
    """Return the coefficient of the lowest term. That of a product is the product of those of its factors."""
    return series.coefficient(len(series) - 1)


@dataclass(frozen=True)
class MultivariateEquation:
    """An equation for a generating function with statistics: the sum of polys[j](x, q, ...) F^j is 0."""

    polys: tuple[fmpz_mpoly, ...]

    @property
    def kind(self) -> str:
        return "rational" if len(self.polys) == 2 else "algebraic"

    def derivative(self) -> "MultivariateEquation":
        """Return the derivative of the equation's left side by F."""
        return MultivariateEquation(tuple(_differentiate(self.polys)))

    def evaluate(self, series: fmpz_mpoly, length: int) -> fmpz_mpoly:
        """Return the equation's left side below x^length, with a series in the place of F."""
        total = series.context().constant(0)
        for poly in reversed(self.polys):
            total = truncate_series(total * series + poly, length)
        return total

    def find_lag(self, series: fmpz_mpoly, precision: int) -> int | None:
        """Return the equation's lag if exactly one of its roots begins with this series, and otherwise None.

        The series is known below x^precision. `Algebraic.find_lag` explains the lag and the test.
        """
        slope = self.derivative().evaluate(series, precision)
        lag = min((int(exponents[0]) for exponents in slope.monoms()), default=None)
        if lag is None or not self.evaluate(series, precision + lag).is_zero():
            return None
        return lag

    def closed_form(self, series: fmpz_mpoly) -> str | None:
        """Solve a quadratic equation for the root that begins with this series, and format it as "F = ...".

        Return None for another degree, or unless the radicand is a positive square number at x = 0. That
        ensures that the sign of the square root does not depend on q.
        """
        if len(self.polys) != 3:
            return None
        c, b, a = self.polys
        discriminant = b * b - 4 * a * c
        radicand = series.context().constant(1)  # The discriminant is split into multiplier² * radicand.
        for factor, exponent in discriminant.factor_squarefree()[1]:
            if exponent % 2:
                radicand *= factor if _lowest_coefficient(factor) > 0 else -factor
        at_zero = truncate_series(radicand, 1)
        if at_zero.is_zero() or not at_zero.is_constant() or not _lowest_coefficient(at_zero).is_square():
            return None
        multiplier = (discriminant / radicand).sqrt()
        # 2aF + b is a square root of the discriminant, so its lowest term shows which sign is meant.
        if _lowest_coefficient(multiplier) * _lowest_coefficient(2 * a * series + b) <= 0:
            multiplier = -multiplier
        divisor = b.gcd(multiplier).gcd(2 * a)
        radical = factor_multivariate(
            multiplier / divisor, f"sqrt({format_sum(collect_monomials(radicand))})"
        )
        numerator = [*collect_monomials(-b / divisor), radical]
        return f"F = {format_quotient(numerator, factor_multivariate(2 * a / divisor))}"

    def __str__(self) -> str:
        if self.kind == "rational":
            return f"F = {format_fraction(-self.polys[0], self.polys[1])}"
        return _format_equation(
            [factor_multivariate(poly, format_power("F", j)) for j, poly in enumerate(self.polys)]
        )


Formula = Polynomial | Rational | Algebraic | Recurrence | MultivariateEquation
