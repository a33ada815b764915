"""The exact exponential growth rate of a sequence, derived from a formula for it.

The growth rate is the limit superior of |a(n)|^(1/n). It is the reciprocal of the distance from 0 to the
nearest singularity of the generating function. A formula gives a polynomial whose roots, the *candidates*,
include the reciprocals of the singularities. For a rational function in lowest terms, the largest modulus of
a candidate is the rate. A recurrence or an algebraic equation has other solutions, to which some candidates
belong. So the sequence is extended far enough to measure its growth, and the candidate that matches is taken.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz_mpoly, fmpz_poly

from permdb.inference.formatting import format_quotient, format_sum, list_monomials, to_latex
from permdb.inference.formulas import (
    Algebraic,
    Formula,
    Rational,
    Recurrence,
    Terms,
    complex_roots,
    irreducible_factors,
)
from permdb.inference.guessing import to_bivariate

_MEASURED_INDEX = 200  # Growth is measured at 1, 2 and 4 times this index, and again at half of those.
_MIN_WINDOW_TERMS = 24  # Each measurement takes the peak of at least so many consecutive terms.
_OSCILLATION_LOG_ERROR = 5e-4  # Oscillating terms can move the measured logarithm of the rate this far.
_MAX_LOG_ERROR = 0.1  # A measurement that is less certain than this chooses no candidate.
_MIN_UNBOUNDED_LOG_RISE = 0.1  # If the measured logarithm rises more, growth may be faster than exponential.
_MODULUS_TOLERANCE = 1e-12  # Moduli with a smaller relative difference count as equal.
_MAX_RESULTANT_DEGREE = 12  # Up to this degree, the products of a polynomial's roots are worked out.
_MAX_RADICAL_BITS = 40  # A quadratic with longer coefficients is not solved: that factors its discriminant.


@dataclass(frozen=True)
class Rate:
    """An exact growth rate, written as plain text and as LaTeX."""

    text: str
    latex: str


def rate_from_root(poly: fmpz_poly, value: float) -> Rate:
    """Write the positive root near `value` of an irreducible polynomial as a growth rate.

    It is written as a fraction or with a square root if possible, or else as "the root of ... near ...".
    """
    digits = f"{value:.7g}"
    if poly.degree() == 1:
        text = str(fmpq(-poly[0], poly[1]))
        return Rate(text, to_latex(text))
    if poly.degree() > 2 or poly.height_bits() > _MAX_RADICAL_BITS:
        text = format_sum(list_monomials(poly, "t"))
        return Rate(
            f"the root of {text} near {digits}", rf"{digits}\ldots \text{{, a root of }} {to_latex(text)}"
        )
    c, b, a = map(int, poly.coeffs())
    # The discriminant is split into multiplier² * radicand.
    multiplier = math.prod(int(prime) ** (exponent // 2) for prime, exponent in poly.discriminant().factor())
    radicand = (b * b - 4 * a * c) // multiplier**2
    divisor = math.gcd(b, multiplier, 2 * a)
    sign = 1 if value > -b / (2 * a) else -1
    numerator = [(-b // divisor, ""), (sign * multiplier // divisor, f"sqrt({radicand})")]
    text = format_quotient(numerator, (2 * a // divisor, ""))
    return Rate(f"{text} ≈ {digits}", rf"{to_latex(text)} \approx {digits}")


class _Root(NamedTuple):
    """A root of the irreducible polynomial `poly`. `sign` is 1 or -1 if the root is real, and else 0."""

    modulus: float
    poly: fmpz_poly
    sign: int


def _find_roots(irreducible_polys: Iterable[fmpz_poly]) -> list[_Root]:
    """Return all the complex roots of some irreducible polynomials."""
    roots = []
    for poly in irreducible_polys:
        for root in complex_roots(poly):
            real_sign = 1 if root.real > 0 else -1
            roots.append(_Root(float(abs(root)), poly, 0 if root.imag != 0 else real_sign))
    return roots


def _as_poly_in_x(bivariate: fmpz_mpoly) -> fmpz_poly:
    """Convert a polynomial of the ring in x and F, in which F does not occur, to one in x alone."""
    return fmpz_poly([bivariate[i, 0] for i in range(bivariate.degrees()[0] + 1)])


def _polys_for_moduli(poly: fmpz_poly) -> list[fmpz_poly]:
    """Return irreducible polynomials of low degree whose roots may include the moduli of those of `poly`.

    The square of a modulus is the product of a root and its conjugate. The products of two roots of P are the
    roots x of the resultant of P(F) and F^degree P(x/F), with respect to F.
    """
    if poly.is_cyclotomic():
        return [fmpz_poly([-1, 1])]
    if poly.degree() > _MAX_RESULTANT_DEGREE:
        return []
    at_f = to_bivariate([fmpz_poly([c]) for c in poly.coeffs()])
    at_x_over_f = to_bivariate([fmpz_poly([c]).left_shift(k) for k, c in enumerate(poly.coeffs())][::-1])
    products = _as_poly_in_x(at_f.resultant(at_x_over_f, "F"))
    for_squares = [factor for factor in irreducible_factors(products) if factor.degree() <= poly.degree()]
    x_squared = fmpz_poly([0, 0, 1])
    return [factor for for_square in for_squares for factor in irreducible_factors(for_square(x_squared))]


def _rate_from_modulus(candidates: Sequence[_Root], modulus: float) -> Rate:
    """Write the modulus of some of these roots exactly: as a real root of a polynomial, if one is found."""

    def has_modulus(root: _Root) -> bool:
        return math.isclose(root.modulus, modulus, rel_tol=_MODULUS_TOLERANCE)

    simplest = min(filter(has_modulus, candidates), key=lambda root: (not root.sign, root.poly.degree()))
    alternatives = [simplest] if simplest.sign else _find_roots(_polys_for_moduli(simplest.poly))
    for root in filter(has_modulus, alternatives):
        if root.sign:
            # A negative root of P(t) is a positive one of P(-t).
            poly = root.poly(fmpz_poly([0, root.sign])) * root.sign ** root.poly.degree()
            return rate_from_root(poly, modulus)
    text = format_sum(list_monomials(simplest.poly, "t"))
    return Rate(
        f"{modulus:.7g}, the modulus of a root of {text}",
        rf"{modulus:.7g}\ldots \text{{, the modulus of a root of }} {to_latex(text)}",
    )


def _log_abs(value: fmpq) -> float:
    """Return log |value|, also where the value itself is too large for a float."""
    return math.log(abs(int(value.p))) - math.log(int(value.q))


def _measure_log_rate(values: Sequence[fmpq], index: int, window: int) -> float:
    """Measure the logarithm of the growth rate from the terms near 1, 2 and 4 times `index`.

    Three points determine log |a(n)| = slope * n + g log n + c, so a power of n cannot bias the slope. Terms
    may oscillate or vanish, so each point is the peak of `window` terms, judged against the slope found so
    far. Return minus infinity if a whole window is 0.
    """
    windows = [
        {n: _log_abs(values[n]) for n in range(start, start + window) if values[n]}
        for start in (index, 2 * index, 4 * index)
    ]
    if not all(windows):
        return -math.inf
    slope = 0.0
    for _ in range(3):
        peaks = [max((log - slope * n, n) for n, log in logs.items()) for logs in windows]
        heights, indices = np.array(peaks).T
        slope += float(np.linalg.solve(np.column_stack([indices, np.log(indices), np.ones(3)]), heights)[0])
    return slope


def _candidate_polynomial(formula: Rational | Recurrence | Algebraic) -> fmpz_poly:
    """Return a polynomial whose roots include the reciprocals of the generating function's singularities."""
    if not isinstance(formula, Algebraic):
        return formula.characteristic_polynomial()
    # An algebraic function can be singular only where two roots meet or the leading coefficient vanishes.
    singular = to_bivariate(formula.polys).discriminant("F") * to_bivariate(formula.polys[-1:])
    return fmpz_poly(_as_poly_in_x(singular).coeffs()[::-1])


def _find_candidates(formula: Rational | Recurrence | Algebraic) -> list[_Root]:
    return _find_roots(irreducible_factors(_candidate_polynomial(formula)))


def _choose_rate_by_measuring(formula: Recurrence | Algebraic, terms: Terms) -> Rate | None:
    """Extend the terms, and return the one candidate rate that matches their growth; None if in doubt."""
    window = min(_MEASURED_INDEX // 2, max(_MIN_WINDOW_TERMS, len(formula.polys)))
    values = formula.extend_terms(terms, terms.first + 4 * _MEASURED_INDEX + window)
    early_log_rate = _measure_log_rate(values, _MEASURED_INDEX // 2, window)
    log_rate = _measure_log_rate(values, _MEASURED_INDEX, window)
    if isinstance(formula, Recurrence):
        allows_factorial_growth = formula.polys[0].degree() < max(poly.degree() for poly in formula.polys)
        if allows_factorial_growth and log_rate - early_log_rate > _MIN_UNBOUNDED_LOG_RISE:
            return Rate("infinite", r"\infty")
    candidates = _find_candidates(formula)
    log_error = _OSCILLATION_LOG_ERROR + 3 * abs(log_rate - early_log_rate)
    matches = [
        root.modulus
        for root in candidates
        if root.modulus and abs(math.log(root.modulus) - log_rate) < log_error < _MAX_LOG_ERROR
    ]
    if not matches or not math.isclose(min(matches), max(matches), rel_tol=_MODULUS_TOLERANCE):
        return None
    return _rate_from_modulus(candidates, matches[0])


def exact_rate(formula: Formula, terms: Terms) -> Rate | None:
    """Return the exact growth rate of a sequence that obeys the formula, or None if it remains in doubt."""
    if isinstance(formula, Rational):
        candidates = _find_candidates(formula)
        if not candidates:
            return Rate("0", "0")
        return _rate_from_modulus(candidates, max(root.modulus for root in candidates))
    if isinstance(formula, Algebraic | Recurrence):
        return _choose_rate_by_measuring(formula, terms)
    return None
