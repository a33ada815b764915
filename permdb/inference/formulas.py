"""The kinds of formula for a sequence: how each is written, and where it agrees with given terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import ClassVar, cast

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
    monomials,
)


@dataclass(frozen=True)
class Terms:
    """a(first), a(first + 1), ..., a(last)."""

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
        """The power of x that makes a power series of F, the sum of a(n) x^n."""
        return max(0, -self.first)

    @cached_property
    def series(self) -> fmpz_poly:
        """x^pole F."""
        return fmpz_poly([0] * self.first + list(self.values))

    @property
    def precision(self) -> int:
        """How many coefficients of `series` are known."""
        return self.last + self.pole + 1


def valuation(poly: fmpz_poly | fmpq_poly) -> int | None:
    return next((k for k in range(poly.length()) if poly[k]), None)


def complex_roots(poly: fmpz_poly) -> list[acb]:
    """Each in a ball of its own. A root is real exactly if its imaginary part is 0."""
    return [root for root, _ in cast(list[tuple[acb, int]], poly.complex_roots())]


def primitive_parts(polys: Sequence[fmpz_poly]) -> tuple[fmpz_poly, ...]:
    common = reduce(fmpz_poly.gcd, polys)
    return tuple(poly // common for poly in polys)


@dataclass(frozen=True)
class Polynomial:
    poly: fmpq_poly
    kind: ClassVar = "polynomial"

    def __str__(self) -> str:
        scale, text = int(self.poly.denom()), format_sum(monomials(self.poly.numer(), "n"))
        return f"a(n) = {text if scale == 1 else f'({text})/{scale}'}"


@dataclass(frozen=True)
class Recurrence:
    """The sum of polys[j](n) a(n - j) is 0."""

    polys: tuple[fmpz_poly, ...]
    kind: ClassVar = "recurrence"

    @property
    def order(self) -> int:
        return len(self.polys) - 1

    def start(self, terms: Terms) -> int:
        """The least n from which it gives every term, with no division by zero then or later."""
        poles = [int(root) + 1 for root, _ in self.polys[0].roots()]
        sizes = range(terms.last, terms.first + self.order - 1, -1)
        failing = (n + 1 for n in sizes if sum(poly(n) * terms[n - j] for j, poly in enumerate(self.polys)))
        return max([next(failing, terms.first + self.order), *poles])

    def continued(self, terms: Terms, last: int) -> list[fmpq]:
        values = list(map(fmpq, terms.values))
        for n in range(terms.last + 1, last + 1):
            rest = sum((poly(n) * values[-j] for j, poly in enumerate(self.polys) if j), fmpq())
            values.append(-rest / self.polys[0](n))
        return values

    def singularities(self) -> fmpz_poly:
        """Its roots are the possible rates of growth."""
        degree = max(poly.degree() for poly in self.polys)
        return fmpz_poly([poly[degree] for poly in reversed(self.polys)])

    def __str__(self) -> str:
        sign = 1 if self.polys[0].leading_coefficient() > 0 else -1
        rest = (factor_univariate(-sign * poly, "n", f"a(n-{j})") for j, poly in enumerate(self.polys) if j)
        return f"{format_sum([factor_univariate(sign * self.polys[0], 'n', 'a(n)')])} = {format_sum(rest)}"


@dataclass(frozen=True)
class Rational:
    above: fmpz_poly
    below: fmpz_poly
    kind: ClassVar = "rational"

    @classmethod
    def of(cls, terms: Terms, below: fmpz_poly) -> "Rational":
        """The terms must follow the recurrence that `below` stands for by their end."""
        return cls(
            *primitive_parts([terms.series.mul_low(below, terms.precision), below.left_shift(terms.pole)])
        )

    def singularities(self) -> fmpz_poly:
        return fmpz_poly(self.below.coeffs()[::-1])

    def __str__(self) -> str:
        return f"F = {format_quotient(monomials(self.above, 'x'), factor_univariate(self.below, 'x'))}"


def _inverse(series: fmpq_poly, length: int) -> fmpq_poly:
    result = fmpq_poly([1 / series[0]])
    for step in range(1, length.bit_length() + 1):
        known = min(length, 1 << step)
        result = result.mul_low(2 - series.mul_low(result, known), known)
    return result


@dataclass(frozen=True)
class Algebraic:
    """The sum of polys[j](x) (x^pole F)^j is 0."""

    polys: tuple[fmpz_poly, ...]
    pole: int = 0
    kind: ClassVar = "algebraic"

    def _at(self, series: fmpq_poly, length: int, derivative: bool = False) -> fmpq_poly:
        result = fmpq_poly()
        for j in reversed(range(derivative, len(self.polys))):
            result = result.mul_low(series, length) + self.polys[j] * (j if derivative else 1)
        return result.truncate(length)

    def lag(self, terms: Terms) -> int | None:
        """If one root begins with exactly these terms: the v for which x^(n+v) in the equation gives a(n)."""
        series, known = fmpq_poly(terms.series), terms.precision
        lag = valuation(self._at(series, known, derivative=True))
        return lag if lag is not None and self._at(series, known + lag).is_zero() else None

    def continued(self, terms: Terms, last: int) -> list[fmpq]:
        """By Newton's method."""
        series, known, lag = fmpq_poly(terms.series), terms.precision, self.lag(terms) or 0
        while known < (wanted := last + self.pole + 1):
            known = min(2 * known - lag, wanted)
            value, slope = (self._at(series, known + lag, flag).right_shift(lag) for flag in (False, True))
            series -= value.mul_low(_inverse(slope, known), known)
        return [series[n + self.pole] for n in range(terms.first, max(last, terms.last) + 1)]

    def closed_form(self, terms: Terms) -> str | None:
        """F itself, if the equation is a quadratic."""
        if len(self.polys) != 3:
            return None
        c, b, a = self.polys
        inside, root = fmpz_poly([1]), 2 * a * terms.series + b  # root² is the discriminant
        for factor, exponent in (b * b - 4 * a * c).factor_squarefree()[1]:
            inside *= (factor if factor[0] > 0 else -factor) ** (exponent % 2)
        if not inside[0] or not fmpz(inside[0]).is_square():
            return None
        outside = ((b * b - 4 * a * c) // inside).sqrt()
        outside *= 1 if outside[lag := valuation(outside) or 0] * root[lag] > 0 else -1
        free, outside, below = primitive_parts([-b, outside, 2 * a.left_shift(self.pole)])
        radical = factor_univariate(outside, "x", f"sqrt({format_sum(monomials(inside, 'x'))})")
        return f"F = {format_quotient([*monomials(free, 'x'), radical], factor_univariate(below, 'x'))}"

    def __str__(self) -> str:
        polys = primitive_parts([poly.left_shift(self.pole * j) for j, poly in enumerate(self.polys)])
        return _vanishing(
            [factor_univariate(poly, "x", format_power("F", j)) for j, poly in enumerate(polys)]
        )


def _vanishing(rising: Sequence[Monomial]) -> str:
    return f"{format_sum((c if rising[-1][0] > 0 else -c, name) for c, name in reversed(rising))} = 0"


def truncate_series(series: fmpz_mpoly, length: int) -> fmpz_mpoly:
    """Without x^length and beyond."""
    return series % series.context().gen(0) ** length


def _lowest(series: fmpz_mpoly) -> fmpz:
    """The coefficient of its lowest term, which for a product is the product of theirs."""
    return series.coefficient(len(series) - 1)


@dataclass(frozen=True)
class MultivariateEquation:
    """The sum of polys[j](x, q, ...) F^j is 0."""

    polys: tuple[fmpz_mpoly, ...]

    @property
    def kind(self) -> str:
        return "rational" if len(self.polys) == 2 else "algebraic"

    def _at(self, series: fmpz_mpoly, length: int, derivative: bool = False) -> fmpz_mpoly:
        result = 0 * series
        for j in reversed(range(derivative, len(self.polys))):
            result = truncate_series(result * series + self.polys[j] * (j if derivative else 1), length)
        return result

    def lag(self, series: fmpz_mpoly, known: int) -> int | None:
        """As for `Algebraic`, of a series with so many known coefficients."""
        slope = self._at(series, known, derivative=True)
        lag = min((int(key[0]) for key in slope.monoms()), default=None)
        return lag if lag is not None and self._at(series, known + lag).is_zero() else None

    def closed_form(self, series: fmpz_mpoly) -> str | None:
        """F itself, if the equation is a quadratic and the sign of its root does not depend on q."""
        if len(self.polys) != 3:
            return None
        c, b, a = self.polys
        inside, root = series**0, 2 * a * series + b  # root² is the discriminant
        for factor, exponent in (b * b - 4 * a * c).factor_squarefree()[1]:
            inside *= (factor if _lowest(factor) > 0 else -factor) ** (exponent % 2)
        start = truncate_series(inside, 1)
        if start.is_zero() or not start.is_constant() or not _lowest(start).is_square():
            return None
        outside = ((b * b - 4 * a * c) / inside).sqrt()
        outside *= 1 if _lowest(outside) * _lowest(root) > 0 else -1
        common = b.gcd(outside).gcd(2 * a)
        radical = factor_multivariate(outside / common, f"sqrt({format_sum(collect_monomials(inside))})")
        return f"F = {format_quotient([*collect_monomials(-b / common), radical], factor_multivariate(2 * a / common))}"

    def __str__(self) -> str:
        if self.kind == "rational":
            return f"F = {format_fraction(-self.polys[0], self.polys[1])}"
        return _vanishing(
            [factor_multivariate(poly, format_power("F", j)) for j, poly in enumerate(self.polys)]
        )


Formula = Polynomial | Rational | Algebraic | Recurrence | MultivariateEquation
