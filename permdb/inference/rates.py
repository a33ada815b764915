"""The exponential rate at which a sequence grows: exactly from a formula, or estimated from its terms."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq, fmpz_poly

from permdb.inference.formulas import Algebraic, Formula, Rational, Recurrence, Terms, roots
from permdb.inference.guessing import bivariate
from permdb.inference.spelling import latex, monomials, quotient, spell_sum

_FAR = 200  # a formula is continued to four times this size, to see which of its singularities acts
_WINDOW = 24
_ORDERS = (2, 3, 4)


@dataclass(frozen=True)
class Rate:
    text: str
    latex: str


def _root(poly: fmpz_poly, value: float) -> Rate:
    """The positive root near `value` of an irreducible polynomial."""
    digits = f"{value:.7g}"
    if poly.degree() == 1:
        return Rate(text := str(fmpq(-poly[0], poly[1])), latex(text))
    if poly.degree() > 2 or poly.height_bits() > 40:
        text = spell_sum(monomials(poly, "t"))
        return Rate(
            f"the root of {text} near {digits}", rf"{digits}\ldots \text{{, a root of }} {latex(text)}"
        )
    c, b, a = map(int, poly.coeffs())
    factors = poly.discriminant().factor()
    outside = math.prod(int(prime) ** (times // 2) for prime, times in factors)
    common, sign = math.gcd(b, outside, 2 * a), 1 if value > -b / (2 * a) else -1
    radical = sign * outside // common, f"sqrt({(b * b - 4 * a * c) // outside**2})"
    text = quotient([(-b // common, ""), radical], (2 * a // common, ""))
    return Rate(f"{text} ≈ {digits}", rf"{latex(text)} \approx {digits}")


def _candidates(poly: fmpz_poly) -> list[tuple[float, Rate | None]]:
    """The moduli of the roots, each with its exact description if it is that of a real root."""
    found: list[tuple[float, Rate | None]] = []
    for factor, _ in poly.factor()[1]:
        mirrored = fmpz_poly([c * (-1) ** (factor.degree() - k) for k, c in enumerate(factor.coeffs())])
        for root in roots(factor):
            size, real = float(abs(root)), root.imag == 0
            found.append((size, _root(factor if root.real > 0 else mirrored, size) if real else None))
    return found


def _nearest(found: Sequence[tuple[float, Rate | None]], size: float) -> Rate | None:
    return next((rate for other, rate in found if rate and math.isclose(other, size, rel_tol=1e-12)), None)


def _logarithm(values: Sequence[fmpq], k: int) -> float:
    """The slope of log |a| from three points, between which a power of n cancels."""
    peaks = [max(map(abs, values[at : at + _WINDOW])) for at in (k, 2 * k, 4 * k)]
    if not all(peaks):
        return -math.inf
    a, b, c = (math.log(int(peak.p)) - math.log(int(peak.q)) for peak in peaks)
    return (c - 2 * b + a) / k


def exact(formula: Formula, terms: Terms) -> Rate | None:
    """The limit superior of |a(n)|^(1/n), if the formula holds and shows it beyond doubt."""
    if isinstance(formula, Rational):
        found = _candidates(formula.singularities())
        return _nearest(found, max(size for size, _ in found)) if found else Rate("0", "0")
    if not isinstance(formula, Algebraic | Recurrence):
        return None
    values = formula.continued(terms, terms.first + 4 * _FAR + _WINDOW)
    near, far = _logarithm(values, _FAR // 2), _logarithm(values, _FAR)
    if isinstance(formula, Recurrence):
        if far - near > 0.1 and formula.polys[0].degree() < max(poly.degree() for poly in formula.polys):
            return Rate("infinite", r"\infty")
        poly = formula.singularities()
    else:
        whole = bivariate(formula.polys).discriminant("F") * bivariate(formula.polys[-1:])
        poly = fmpz_poly([whole[i, 0] for i in range(whole.degrees()[0], -1, -1)])
    found = _candidates(poly)
    close = [
        size for size, _ in found if size and abs(math.log(size) - far) < 1e-4 + 3 * abs(far - near) < 0.1
    ]
    return (
        _nearest(found, close[0]) if close and math.isclose(min(close), max(close), rel_tol=1e-12) else None
    )


def extrapolations(terms: Terms) -> list[float]:
    """Richardson's extrapolations in 1/n of the ratios of the last terms, and of those one term earlier."""
    sizes = range(terms.last - max(_ORDERS) - 2, terms.last + 1)
    if sizes[0] < max(terms.first, 3) or any(not 0 < terms[n] < terms[n - 1] << 900 for n in sizes[1:]):
        return []
    ratios = {n: Fraction(terms[n], terms[n - 1]) for n in sizes[1:]}
    return [
        float(sum((-1) ** j * math.comb(k, j) * (n - j) ** k * ratios[n - j] for j in range(k + 1)))
        / math.factorial(k)
        for k in _ORDERS
        for n in sizes[-2:]
    ]


def estimate(terms: Terms) -> Rate | None:
    """As many digits as all the extrapolations share, if they share the units."""
    values = extrapolations(terms)
    for places in reversed(range(6)) if values and min(values) > 0 else ():
        if len(rounded := {f"{value:.{places}f}" for value in values}) == 1:
            steady = max(values) - min(values) < 0.2 / 10**places
            trend = "rising" if values[-1] > values[0] else "falling"
            label = "(an estimate)" if steady else f"(an estimate, and still {trend})"
            return Rate(f"about {min(rounded)} {label}", rf"{min(rounded)} \text{{ {label}}}")
    return None
