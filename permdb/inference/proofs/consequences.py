"""What a proved generating function implies: its terms, recurrence, polynomial and growth rate.

For a rational function all of them come from one identity. If F = P/Q, then Q F = P, so the sum of
Q[j] a(n - j) is P[n] for every n.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from flint import ctx, fmpz_mpoly, fmpz_poly

from permdb.inference.formulas import (
    Algebraic,
    Polynomial,
    Rational,
    Recurrence,
    Terms,
    complex_roots,
    irreducible_factors,
    primitive_parts,
)
from permdb.inference.proofs.algebraic_functions import (
    AlgebraicFunction,
    GeneratingFunction,
    expand,
    set_q_to_one,
)
from permdb.inference.proofs.linear_systems import RationalFunction
from permdb.inference.proofs.singularities import prove_growth_rate
from permdb.monitor import raise_if_cancelled


class AlgebraicSeries(NamedTuple):
    """The root of an irreducible equation in x and F that begins with the `terms`, which go past its lag."""

    formula: Algebraic
    terms: Terms


def _set_q_to_one(poly: fmpz_mpoly) -> fmpz_poly:
    """Return the polynomial in x that results from setting every q to 1."""
    poly_in_x = fmpz_poly()
    for exponents, coefficient in poly.to_dict().items():
        poly_in_x[int(exponents[0])] += coefficient
    return poly_in_x


def to_univariate(function: GeneratingFunction) -> Rational | AlgebraicSeries:
    """Set every q to 1, which gives the generating function of the plain counts, in lowest terms."""
    if isinstance(function, AlgebraicFunction) and function.start.context().nvars() > 1:
        function = set_q_to_one(function)
    if isinstance(function, AlgebraicFunction):
        start = _set_q_to_one(expand(function, function.lag + 2))
        terms = Terms([int(start[n]) for n in range(function.lag + 2)], first=0)
        return AlgebraicSeries(Algebraic(tuple(map(_set_q_to_one, function.equation.polys))), terms)
    numerator, denominator = primitive_parts(
        [_set_q_to_one(function.numerator), _set_q_to_one(function.denominator)]
    )
    sign = 1 if denominator[0] > 0 else -1
    return Rational(sign * numerator, sign * denominator)


def series_terms(function: Rational | AlgebraicSeries, last: int) -> list[int]:
    """Return the coefficients a(0) to a(last) of a generating function."""
    if isinstance(function, AlgebraicSeries):
        return [int(term.numer()) for term in function.formula.extend_terms(function.terms, last)[: last + 1]]
    # The terms are integers, so in lowest terms the denominator starts with 1, and no division is needed.
    multipliers = list(map(int, function.denominator.coeffs()[1:]))
    terms = list[int]()
    for n in range(last + 1):
        earlier = sum(c * term for c, term in zip(multipliers, reversed(terms), strict=False))
        terms.append(int(function.numerator[n]) - earlier)
    return terms


def _split_by_size(poly: fmpz_mpoly) -> dict[int, fmpz_mpoly]:
    """Return the coefficient of each power of x in a polynomial, as a polynomial in the q's."""
    terms_by_size = defaultdict[int, dict[tuple[int, ...], int]](dict)
    for (size, *q_powers), coefficient in poly.terms():
        terms_by_size[int(size)][0, *map(int, q_powers)] = int(coefficient)
    return {size: poly.context().from_dict(terms) for size, terms in terms_by_size.items()}


def _expand_rational(function: RationalFunction, last: int) -> tuple[list[fmpz_mpoly], Sequence[int]]:
    """Return the coefficients of x^0 to x^last, and the powers of the q's by which they must be divided.

    The denominator starts with a product of powers of the q's, which is 1 unless a value can be negative.
    """
    q_factor = _split_by_size(function.denominator)[0]
    numerator = _split_by_size(function.numerator)
    denominator = _split_by_size(function.denominator / q_factor)
    zero = q_factor.context().constant(0)
    terms = list[fmpz_mpoly]()
    for size in range(last + 1):
        raise_if_cancelled()
        earlier = (multiplier * terms[size - j] for j, multiplier in denominator.items() if 0 < j <= size)
        terms.append(numerator.get(size, zero) - sum(earlier, zero))
    return terms, list(map(int, q_factor.degrees()[1:]))


def list_distributions(function: GeneratingFunction, last: int) -> list[dict[tuple[int, ...], int]]:
    """List, for each size from 0 to `last`, how many members have each tuple of values of the statistics."""
    if isinstance(function, RationalFunction):
        terms, shifts = _expand_rational(function, last)
    else:
        ring, by_size = function.start.context(), _split_by_size(expand(function, last + 1))
        terms, shifts = [by_size.get(n, ring.constant(0)) for n in range(last + 1)], [0] * (ring.nvars() - 1)
    return [
        {
            tuple(int(power) - shift for power, shift in zip(exponents[1:], shifts, strict=True)): int(
                members
            )
            for exponents, members in term.terms()
        }
        for term in terms
    ]


def find_first_difference(first: GeneratingFunction, second: GeneratingFunction) -> int | None:
    """Return the smallest size at which two generating functions differ, or None if they are equal."""
    if isinstance(first, RationalFunction) and isinstance(second, RationalFunction):
        return first.plus(second, -1).order
    if first == second:
        return None
    # They have different minimal polynomials, or are different roots of one, so some term differs.
    stretches = (zip(*(list_distributions(f, 2**k) for f in (first, second)), strict=True) for k in count(3))
    return next(n for pairs in stretches for n, (mine, theirs) in enumerate(pairs) if mine != theirs)


def linear_recurrence(function: Rational, first: int) -> tuple[Recurrence, int]:
    """Return the recurrence for a(n), and the n from which it holds and uses no term before a(first)."""
    start = max(function.numerator.degree() + 1, first + function.denominator.degree())
    return Recurrence(tuple(fmpz_poly([c]) for c in function.denominator.coeffs())), start


def eventual_polynomial(function: Rational, first: int) -> tuple[Polynomial, int] | None:
    """Return the polynomial that gives a(n) for large n, and the n (at least `first`) from which it does.

    There is one exactly if the denominator is a power of 1 − x. Otherwise return None.
    """
    order = function.denominator.degree()
    if function.denominator != fmpz_poly([1, -1]) ** order:
        return None
    start = max(first, function.numerator.degree() - order + 1)
    values = series_terms(function, start + order - 1)[start:]
    return Polynomial.interpolate(values, start), start


def growth_rate(function: Rational | AlgebraicSeries) -> tuple[fmpz_poly, float]:
    """Return the irreducible polynomial of which the growth rate is a root, and that root as a float.

    No term is negative, so by Pringsheim's theorem a positive pole of a rational function is among those
    nearest to 0. Roots are compared as intervals that surely hold them, narrowed until the largest stands
    alone. A finite class has no pole, and its rate is 0. `singularities.py` treats algebraic functions.
    """
    if isinstance(function, AlgebraicSeries):
        return prove_growth_rate(*function)
    factors = irreducible_factors(function.characteristic_polynomial())
    if not factors:
        return fmpz_poly([0, 1]), 0.0
    precision_bits = 64
    while True:
        with ctx.workprec(precision_bits):
            real_roots = [
                (root.real, factor) for factor in factors for root in complex_roots(factor) if root.imag == 0
            ]
            for root, factor in real_roots:
                if all(root > other for other, _ in real_roots if other is not root):
                    return factor, float(root)
        precision_bits *= 2
