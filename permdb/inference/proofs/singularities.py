"""The growth rate of an algebraic function with no negative coefficient, as a theorem.

By Pringsheim's theorem the radius of convergence is the first positive x at which F is singular. That is a
*critical point*: a root of the equation's discriminant or of its leading coefficient. Between two of those
the real roots of the equation keep their order, so F is followed by its *rank* among them.

At a critical point, F is singular exactly if one of its first few derivatives is unbounded. Every derivative
is algebraic and increasing, so one value close to the point decides that. If F is not singular, Taylor's
theorem shows which root it is on the other side. All numbers are intervals that surely hold the true value.
"""

from collections.abc import Iterator
from functools import cache
from itertools import count, islice
from math import factorial
from typing import NamedTuple

from flint import arb, arb_poly, ctx, fmpq, fmpq_poly, fmpz_mpoly, fmpz_poly

from permdb.inference.formulas import Algebraic, Terms, complex_roots, primitive_parts
from permdb.inference.guessing import from_bivariate, to_bivariate
from permdb.inference.proofs.derivatives import list_derivatives
from permdb.inference.proofs.solving.polynomials import align, get_coefficient, make_variable, take_resultant
from permdb.monitor import raise_if_cancelled

_FIRST_BITS = 32  # F is first looked at within 2^-32 of a point, and then ever closer until all is decided.


class _TooCoarseError(Exception):
    """Some intervals are too wide to decide a comparison."""


class _CriticalPoint(NamedTuple):
    """A positive root of an irreducible `factor`, which divides the discriminant `order` times."""

    value: arb
    factor: fmpz_poly
    order: int


def _is_less(first: arb, second: arb) -> bool:
    """Compare two intervals, or raise _TooCoarseError if they overlap."""
    if not (first < second or first > second):
        raise _TooCoarseError
    return bool(first < second)


def _require_nonzero(value: arb) -> None:
    if not (value < 0 or value > 0):
        raise _TooCoarseError


def _list_real_roots(poly: fmpz_poly) -> list[arb]:
    """List the real roots of a polynomial in order, as intervals that do not overlap."""
    return sorted((root.real for root in complex_roots(poly) if root.imag == 0), key=arb.mid)


def _evaluate(polys: tuple[fmpz_poly, ...], x: arb, value: arb) -> arb:
    return arb_poly([arb_poly(poly)(x) for poly in polys])(value)


def _round(value: arb, bits: int) -> fmpq:
    """Return a multiple of 2^-bits that is just below the middle of an interval."""
    return fmpq((value.mid() * 2**bits).floor().unique_fmpz(), 2**bits)


class _Branch:
    """The root of an equation that begins with some terms, as a real function."""

    def __init__(self, formula: Algebraic, terms: Terms) -> None:
        self._formula, self._terms = formula, terms
        self._equation = to_bivariate(formula.polys)
        self._find_derivative_equation = cache(self._make_derivative_equation)

    def _get_derivative(self, k: int) -> tuple[fmpz_mpoly, fmpz_mpoly]:
        """Return the numerator and the denominator of the k-th derivative, as polynomials in x and F."""
        numerator, power = next(islice(list_derivatives(self._equation), k, None))
        return numerator, self._equation.derivative("F") ** power

    def _make_derivative_equation(self, k: int) -> list[fmpz_poly]:
        """Return the coefficients of an equation that the k-th derivative of F satisfies."""
        numerator, denominator, z = align(*self._get_derivative(k), make_variable("z"))
        resultant = take_resultant(self._equation, z * denominator - numerator, "F")
        coefficients = (get_coefficient(resultant, "z", j) for j in range(len(self._formula.polys)))
        in_x = (from_bivariate(poly.project_to_context(self._equation.context())) for poly in coefficients)
        return list(primitive_parts([polys[0] if polys else fmpz_poly() for polys in in_x]))

    def list_critical_points(self) -> Iterator[_CriticalPoint]:
        """Yield the positive critical points in order."""
        (discriminant,) = from_bivariate(self._equation.discriminant("F"))
        orders = {str(factor): order for factor, order in discriminant.factor()[1]}
        points = [
            _CriticalPoint(root, factor, orders.get(str(factor), 0))
            for factor, _ in (discriminant * self._formula.polys[-1]).factor()[1]
            for root in _list_real_roots(factor)
            if factor[0] and _is_less(arb(0), root)
        ]
        return iter(sorted(points, key=lambda point: point.value.mid()))

    def _list_values(self, x: fmpq) -> list[arb]:
        """List the real roots of the equation at one x, in order. The rank of F is its index among them."""
        return _list_real_roots(fmpq_poly([poly(x) for poly in self._formula.polys]).numer())

    def find_first_rank(self, x: fmpq) -> int:
        """Return the rank of F before the first critical point, by its value at an x that is close to 0.

        F lies between two polynomials that differ from its series in the term after the lag. Near 0 no other
        root does, and none can come in between without meeting one of the two.
        """
        terms, last = self._terms, self._terms.last
        limits = [terms.series + fmpz_poly([sign]).left_shift(last) for sign in (-1, 1)]
        for limit in limits:
            on_limit = sum((poly * limit**k for k, poly in enumerate(self._formula.polys)), fmpz_poly())
            lowest = next(k for k in count() if on_limit[k])
            _require_nonzero(arb_poly(on_limit.right_shift(lowest))(arb(0, x)))
        return sum(_is_less(value, arb(limits[0](x))) for value in self._list_values(x))

    def _bound_limits(self, k: int, point: _CriticalPoint, near: arb) -> arb:
        """Return a height above the k-th derivative of each root for which that has a limit at the point.

        No root's k-th derivative equals that height anywhere in the interval `near`.
        """
        polys = self._find_derivative_equation(k)
        top = max(j for j, poly in enumerate(polys) if fmpq_poly(poly) % point.factor)
        sizes = [abs(arb_poly(poly)(point.value)) for poly in polys[: top + 1]]
        height = (2 + sum(sizes[:-1], arb(0)) / sizes[-1]).upper()  # This is more than Cauchy's bound.
        _require_nonzero(_evaluate(tuple(polys), near, height))
        return height

    def cross(self, point: _CriticalPoint, rank: int, before: fmpq, after: fmpq) -> int | None:
        """Return the rank of F after a critical point, given that before it. Return None if F is singular."""
        value, near = self._list_values(before)[rank], arb(before).union(arb(after))
        # Two roots that meet here differ at a power of the distance that is at most half of the order. So if
        # F branches, the next derivative is unbounded, and if not, Taylor's theorem with it tells them apart.
        last = point.order // 2 + 1
        prediction = arb(0)
        for k in range(last + 1):
            numerator, denominator = (
                _evaluate(from_bivariate(p), arb(before), value) for p in self._get_derivative(k)
            )
            derivative, height = numerator / denominator, self._bound_limits(k, point, near)
            if _is_less(height, derivative):
                return None
            prediction += (
                (derivative if k < last else arb(0, height)) * arb((after - before) ** k) / factorial(k)
            )
        ranks = [k for k, candidate in enumerate(self._list_values(after)) if candidate.overlaps(prediction)]
        if len(ranks) != 1:
            raise _TooCoarseError
        return ranks[0]

    def find_radius(self, bits: int) -> _CriticalPoint:
        """Return the first singular point, looking at F within about 2^-bits of each critical point."""
        step = fmpq(1, 2**bits)
        points = list(self.list_critical_points())
        rank: int | None = self.find_first_rank(step)
        reached = step
        for point, following in zip(points, [*points[1:], None], strict=True):
            before, after = _round(point.value, bits) - step, _round(point.value, bits) + 2 * step
            is_alone = reached < before and (following is None or arb(after) < following.value)
            if not (is_alone and arb(before) < point.value < arb(after)):
                raise _TooCoarseError
            assert rank is not None
            rank, reached = self.cross(point, rank, before, after), after
            if rank is None:
                return point
        raise AssertionError("an algebraic series that is not a polynomial has a singularity")


def prove_growth_rate(formula: Algebraic, terms: Terms) -> tuple[fmpz_poly, float]:
    """Return the irreducible polynomial of which the growth rate is a root, and that root as a float.

    The equation must be irreducible, and the terms must go past its lag.
    """
    # Near a critical point, cancellation costs an unknown multiple of the bits, so the multiple grows too.
    branch, bits, multiple = _Branch(formula, terms), _FIRST_BITS, 2 * terms.last + 16
    while True:
        raise_if_cancelled()
        try:
            with ctx.workprec(bits * multiple):
                point = branch.find_radius(bits)
                sign = 1 if point.factor[0] > 0 else -1
                return sign * fmpz_poly(point.factor.coeffs()[::-1]), float(1 / point.value)
        except _TooCoarseError:
            bits, multiple = 2 * bits, 2 * multiple
