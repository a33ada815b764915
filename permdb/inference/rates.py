"""The exponential rate at which a sequence grows, exactly, from a formula."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz_mpoly, fmpz_poly

from permdb.inference.formatting import format_quotient, format_sum, monomials, to_latex
from permdb.inference.formulas import Algebraic, Formula, Rational, Recurrence, Terms, complex_roots
from permdb.inference.guessing import to_bivariate

_FAR = 200  # a formula is continued to four times this size, to see which of its singularities acts
_WINDOW = 24
_SWING = 5e-4  # what swinging terms can add to the logarithm of the rate, as read off their peaks
_SAME = 1e-12
_MAX_PAIRED = 12  # the degree up to which products of roots are worked out


@dataclass(frozen=True)
class Rate:
    text: str
    latex: str


def rate_from_root(poly: fmpz_poly, value: float) -> Rate:
    """The positive root near `value` of an irreducible polynomial."""
    digits = f"{value:.7g}"
    if poly.degree() == 1:
        return Rate(text := str(fmpq(-poly[0], poly[1])), to_latex(text))
    if poly.degree() > 2 or poly.height_bits() > 40:
        text = format_sum(monomials(poly, "t"))
        return Rate(
            f"the root of {text} near {digits}", rf"{digits}\ldots \text{{, a root of }} {to_latex(text)}"
        )
    c, b, a = map(int, poly.coeffs())
    factors = poly.discriminant().factor()
    outside = math.prod(int(prime) ** (times // 2) for prime, times in factors)
    common, sign = math.gcd(b, outside, 2 * a), 1 if value > -b / (2 * a) else -1
    radical = sign * outside // common, f"sqrt({(b * b - 4 * a * c) // outside**2})"
    text = format_quotient([(-b // common, ""), radical], (2 * a // common, ""))
    return Rate(f"{text} ≈ {digits}", rf"{to_latex(text)} \approx {digits}")


class _Singularity(NamedTuple):
    """The modulus of a root of an irreducible polynomial. A real root is given by its sign."""

    size: float
    poly: fmpz_poly
    sign: int


def _singularities(polys: Iterable[fmpz_poly]) -> list[_Singularity]:
    return [
        _Singularity(float(abs(each)), poly, 0 if each.imag != 0 else 1 if each.real > 0 else -1)
        for poly in polys
        for each in complex_roots(poly)
    ]


def _factors(poly: fmpz_poly) -> list[fmpz_poly]:
    return [factor for factor, _ in poly.factor()[1]]


def _moduli(poly: fmpz_poly) -> list[fmpz_poly]:
    """Polynomials of low degree among whose roots may be the modulus of a root of this one.

    Its square is a product of two roots, and so a root of a resultant.
    """
    if poly.is_cyclotomic():
        return [fmpz_poly([-1, 1])]
    if poly.degree() > _MAX_PAIRED:
        return []
    pairs = [fmpz_poly([c]).left_shift(k) for k, c in enumerate(poly.coeffs())][::-1]
    products = _in_x(
        to_bivariate([fmpz_poly([c]) for c in poly.coeffs()]).resultant(to_bivariate(pairs), "F")
    )
    simple = (square for square in _factors(products) if square.degree() <= poly.degree())
    return [factor for square in simple for factor in _factors(square(fmpz_poly([0, 0, 1])))]


def _in_x(whole: fmpz_mpoly) -> fmpz_poly:
    return fmpz_poly([whole[i, 0] for i in range(whole.degrees()[0] + 1)])


def _modulus(found: Sequence[_Singularity], size: float) -> Rate:
    """That of some of these singularities, exactly: as a real one if it can be."""

    def there(each: _Singularity) -> bool:
        return math.isclose(each.size, size, rel_tol=_SAME)

    tied = sorted(filter(there, found), key=lambda each: (not each.sign, each.poly.degree()))
    poly = tied[0].poly
    for real in tied if tied[0].sign else filter(there, _singularities(_moduli(poly))):
        if real.sign:
            mirrored = real.poly(fmpz_poly([0, real.sign])) * real.sign ** real.poly.degree()
            return rate_from_root(mirrored, size)
    text = format_sum(monomials(poly, "t"))
    return Rate(
        f"{size:.7g}, the modulus of a root of {text}",
        rf"{size:.7g}\ldots \text{{, the modulus of a root of }} {to_latex(text)}",
    )


def _logarithm(values: Sequence[fmpq], k: int, window: int) -> float:
    """The slope of log |a| from three peaks, between which a power of n cancels.

    Terms may swing or vanish, so each peak is the highest of a window, against the slope found so far.
    """
    windows = [
        {n: math.log(abs(int(a.p))) - math.log(int(a.q)) for n in range(at, at + window) if (a := values[n])}
        for at in (k, 2 * k, 4 * k)
    ]
    if not all(windows):
        return -math.inf
    slope = 0.0
    for _ in range(3):
        peaks = [max((log - slope * n, n) for n, log in logs.items()) for logs in windows]
        heights, places = np.array(peaks).T
        slope += float(np.linalg.solve(np.column_stack([places, np.log(places), np.ones(3)]), heights)[0])
    return slope


def exact_rate(formula: Formula, terms: Terms) -> Rate | None:
    """The limit superior of |a(n)|^(1/n), if the formula holds and shows it beyond doubt."""
    if isinstance(formula, Rational):
        found = _singularities(_factors(formula.singularities()))
        return _modulus(found, max(each.size for each in found)) if found else Rate("0", "0")
    if not isinstance(formula, Algebraic | Recurrence):
        return None
    window = min(_FAR // 2, max(_WINDOW, len(formula.polys)))
    values = formula.continued(terms, terms.first + 4 * _FAR + window)
    near, far = _logarithm(values, _FAR // 2, window), _logarithm(values, _FAR, window)
    if isinstance(formula, Recurrence):
        if far - near > 0.1 and formula.polys[0].degree() < max(poly.degree() for poly in formula.polys):
            return Rate("infinite", r"\infty")
        poly = formula.singularities()
    else:
        whole = to_bivariate(formula.polys).discriminant("F") * to_bivariate(formula.polys[-1:])
        poly = fmpz_poly(_in_x(whole).coeffs()[::-1])
    found, slack = _singularities(_factors(poly)), _SWING + 3 * abs(far - near)
    close = [each.size for each in found if each.size and abs(math.log(each.size) - far) < slack < 0.1]
    return (
        _modulus(found, close[0]) if close and math.isclose(min(close), max(close), rel_tol=_SAME) else None
    )
