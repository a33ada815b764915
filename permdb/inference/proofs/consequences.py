"""What a proved generating function says: its terms, recurrence, polynomial and rate of growth."""

from collections import defaultdict

from flint import ctx, fmpq, fmpq_poly, fmpz_mpoly, fmpz_poly

from permdb.inference.formulas import Polynomial, Rational, Recurrence, complex_roots
from permdb.inference.proofs.linear_systems import RationalFunction
from permdb.monitor import raise_if_cancelled


def to_univariate(function: RationalFunction) -> Rational:
    """With every q set to 1."""
    polys = []
    for poly in (function.above, function.below):
        polys.append(fmpz_poly())
        for powers, coefficient in poly.to_dict().items():
            polys[-1][int(powers[0])] += coefficient
    common = polys[0].gcd(polys[1])
    return Rational(*(poly // common * (1 if (polys[1] // common)[0] > 0 else -1) for poly in polys))


def series_terms(function: Rational, last: int) -> list[int]:
    """a(0) to a(last). They are whole numbers, so the denominator starts with 1."""
    below, found = list(map(int, function.below.coeffs())), list[int]()
    for n in range(last + 1):
        found.append(
            int(function.above[n]) - sum(c * a for c, a in zip(below[1:], reversed(found), strict=False))
        )
    return found


def _by_size(poly: fmpz_mpoly) -> dict[int, fmpz_mpoly]:
    """The coefficient of each power of x, as a polynomial in the other variables."""
    terms = defaultdict[int, dict[tuple[int, ...], int]](dict)
    for (size, *values), factor in poly.terms():
        terms[int(size)][0, *map(int, values)] = int(factor)
    return {size: poly.context().from_dict(own) for size, own in terms.items()}


def distribution(function: RationalFunction, n: int) -> dict[tuple[int, ...], int]:
    """How many members of size n have each tuple of values of the statistics.

    The denominator starts with a product of powers of the q's, which is 1 unless a value can be negative.
    """
    start = _by_size(function.below)[0]
    above, below = _by_size(function.above), _by_size(function.below / start)
    del below[0]
    coefficients, zero = list[fmpz_mpoly](), 0 * start
    for size in range(n + 1):
        raise_if_cancelled()
        earlier = (factor * coefficients[size - k] for k, factor in below.items() if k <= size)
        coefficients.append(above.get(size, zero) - sum(earlier, zero))
    shifts = start.degrees()[1:]
    return {
        tuple(int(value - shift) for value, shift in zip(powers[1:], shifts, strict=True)): int(count)
        for powers, count in coefficients[n].terms()
    }


def linear_recurrence(function: Rational, first: int) -> tuple[Recurrence, int]:
    """And the n from which it holds, with no term before a(first)."""
    start = max(function.above.degree() + 1, first + function.below.degree())
    return Recurrence(tuple(fmpz_poly([c]) for c in function.below.coeffs())), start


def eventual_polynomial(function: Rational, first: int) -> tuple[Polynomial, int] | None:
    """There is one exactly if the denominator is a power of 1 − x. And the n from which it holds."""
    if function.below != fmpz_poly([1, -1]) ** (order := function.below.degree()):
        return None
    start = max(first, function.above.degree() - order + 1)
    differences, poly, binomial = series_terms(function, start + order)[start:], fmpq_poly(), fmpq_poly([1])
    for k in range(order):  # Newton's forward differences
        poly += differences[0] * binomial
        binomial *= fmpq_poly([-start - k, 1]) * fmpq(1, k + 1)
        differences = [b - a for a, b in zip(differences, differences[1:], strict=False)]  # noqa: RUF007
    return Polynomial(poly), start


def growth_rate(function: Rational) -> tuple[fmpz_poly, float]:
    """The irreducible polynomial whose largest real root is the rate, and that root roughly.

    No term is negative, so by Pringsheim's theorem the pole nearest to 0 is a positive one. Roots are
    compared as intervals that surely hold them, narrowed until the largest stands alone.
    """
    factors, bits = [factor for factor, _ in function.singularities().factor()[1]], 64
    while factors:
        with ctx.workprec(bits):
            found = [
                (root.real, factor) for factor in factors for root in complex_roots(factor) if root.imag == 0
            ]
            for root, factor in found:
                if all(root > other for other, _ in found if other is not root):
                    return factor, float(root)
        bits *= 2
    return fmpz_poly([0, 1]), 0.0
