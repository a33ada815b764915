"""What a proved generating function in x alone says: its terms, recurrence, polynomial and rate of growth."""

from flint import ctx, fmpq, fmpq_poly, fmpz_poly

from permdb.inference.formulas import Polynomial, Rational, Recurrence, roots
from permdb.inference.proofs.systems import Fraction


def in_x(function: Fraction) -> Rational:
    """With every q set to 1."""
    polys = []
    for poly in (function.above, function.below):
        polys.append(fmpz_poly())
        for powers, coefficient in poly.to_dict().items():
            polys[-1][int(powers[0])] += coefficient
    common = polys[0].gcd(polys[1])
    return Rational(*(poly // common * (1 if (polys[1] // common)[0] > 0 else -1) for poly in polys))


def series(function: Rational, last: int) -> list[int]:
    """a(0) to a(last). They are whole numbers, so the denominator starts with 1."""
    below, found = list(map(int, function.below.coeffs())), list[int]()
    for n in range(last + 1):
        found.append(
            int(function.above[n]) - sum(c * a for c, a in zip(below[1:], reversed(found), strict=False))
        )
    return found


def recurrence(function: Rational, first: int) -> tuple[Recurrence, int]:
    """And the n from which it holds, with no term before a(first)."""
    start = max(function.above.degree() + 1, first + function.below.degree())
    return Recurrence(tuple(fmpz_poly([c]) for c in function.below.coeffs())), start


def polynomial(function: Rational, first: int) -> tuple[Polynomial, int] | None:
    """There is one exactly if the denominator is a power of 1 − x. And the n from which it holds."""
    if function.below != fmpz_poly([1, -1]) ** (order := function.below.degree()):
        return None
    start = max(first, function.above.degree() - order + 1)
    differences, poly, binomial = series(function, start + order)[start:], fmpq_poly(), fmpq_poly([1])
    for k in range(order):  # Newton's forward differences
        poly += differences[0] * binomial
        binomial *= fmpq_poly([-start - k, 1]) * fmpq(1, k + 1)
        differences = [b - a for a, b in zip(differences, differences[1:], strict=False)]  # noqa: RUF007
    return Polynomial(poly), start


def growth(function: Rational) -> tuple[fmpz_poly, float]:
    """The irreducible polynomial whose largest real root is the rate, and that root roughly.

    No term is negative, so by Pringsheim's theorem the pole nearest to 0 is a positive one. Roots are
    compared as intervals that surely hold them, narrowed until the largest stands alone.
    """
    factors, bits = [factor for factor, _ in function.singularities().factor()[1]], 64
    while factors:
        with ctx.workprec(bits):
            found = [(root.real, factor) for factor in factors for root in roots(factor) if root.imag == 0]
            for root, factor in found:
                if all(root > other for other, _ in found if other is not root):
                    return factor, float(root)
        bits *= 2
    return fmpz_poly([0, 1]), 0.0
