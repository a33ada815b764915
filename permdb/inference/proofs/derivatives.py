"""The derivatives of an algebraic function in x alone, and proving a recurrence by them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from math import prod

from flint import fmpz_mpoly, fmpz_poly

from permdb.inference import guessing
from permdb.inference.formulas import Algebraic, Recurrence, Terms, primitive_parts
from permdb.inference.guessing import from_bivariate, to_bivariate
from permdb.inference.proofs.solving.polynomials import take_remainder
from permdb.monitor import raise_if_cancelled

_RECURRENCE_TERMS = 200  # A recurrence is looked for in so many terms.


def list_derivatives(equation: fmpz_mpoly) -> Iterator[tuple[fmpz_mpoly, int]]:
    """Yield F, F', F'' and so on, each as a polynomial in x and F over a power of the slope in F."""
    by_x, by_f = equation.derivative("x"), equation.derivative("F")

    def differentiate(poly: fmpz_mpoly) -> fmpz_mpoly:
        """Return the derivative along the curve, times the slope."""
        return poly.derivative("x") * by_f - poly.derivative("F") * by_x

    yield equation.context().gen(1), 0
    numerator, power = -by_x, 1
    while True:
        raise_if_cancelled()
        yield numerator, power
        numerator, power = (
            differentiate(numerator) * by_f - power * numerator * differentiate(by_f),
            power + 2,
        )


def is_consequence(recurrence: Recurrence, start: int, formula: Algebraic, terms: Terms) -> bool:
    """Tell whether the root of an irreducible equation, whose first terms are known, obeys a recurrence.

    The sum over n of p(n) a(n - j) x^n is a combination of the derivatives of F. The recurrence says that the
    total is a polynomial, and that is so exactly if the equation divides the difference.
    """
    equation = to_bivariate(formula.polys)
    x, slope = equation.context().gen(0), equation.derivative("F")
    degree = max(poly.degree() for poly in recurrence.polys)
    derivatives = list(islice(list_derivatives(equation), degree + 1))
    top_power = derivatives[-1][1]
    early_sums = [
        sum(poly(n) * terms[n - j] for j, poly in enumerate(recurrence.polys) if n - j >= terms.first)
        for n in range(start)
    ]
    total = -to_bivariate([fmpz_poly(early_sums)]) * slope**top_power
    # With m = n - j, p(n) is a sum of falling factorials m(m - 1)...(m - k + 1), and each gives x^k F^(k).
    remaining = [poly(fmpz_poly([j, 1])) for j, poly in enumerate(recurrence.polys)]
    for k, (numerator, power) in enumerate(derivatives):
        multiplier = to_bivariate([fmpz_poly([poly(k) for poly in remaining])]) * x**k
        total += multiplier * numerator * slope ** (top_power - power)
        remaining = [(poly - poly(k)) // fmpz_poly([-k, 1]) for poly in remaining]
    return not take_remainder(total, equation, "F")


def _reduce_exactly(poly: fmpz_mpoly, equation: fmpz_mpoly) -> fmpz_mpoly:
    """Return the remainder in F of a multiple of a high power of the equation's leading coefficient."""
    f, degree = equation.context().gen(1), equation.degrees()[1]
    while (top := poly.degrees()[1]) >= degree:
        poly -= poly // f**top / (equation // f**degree) * f ** (top - degree) * equation
    return poly


def _derive_recurrence(formula: Algebraic) -> tuple[Recurrence, int]:
    """Return a recurrence from a linear differential equation for F, and an n from which it holds.

    Modulo an equation of degree d, the d + 1 functions 1, F, F', ... lie in a space of dimension d.
    """
    equation = to_bivariate(formula.polys)
    degree, leading = len(formula.polys) - 1, to_bivariate(formula.polys[-1:])
    derivatives = list(islice(list_derivatives(equation), degree))
    slope, top_power = equation.derivative("F"), derivatives[-1][1]
    numerators = [slope**top_power, *(n * slope ** (top_power - power) for n, power in derivatives)]
    common_multiple = leading ** max(int(numerator.degrees()[1]) for numerator in numerators)
    # A row has the coordinates of a combination of the functions, and then the combination's coefficients.
    pivots = dict[int, tuple[fmpz_poly, ...]]()
    for k, numerator in enumerate(numerators):
        coordinates = from_bivariate(_reduce_exactly(numerator * common_multiple, equation))
        zeros = [fmpz_poly()] * (degree - len(coordinates))
        row = (*coordinates, *zeros, *(fmpz_poly([int(j == k)]) for j in range(degree + 1)))
        for column, pivot in pivots.items():
            raise_if_cancelled()
            row = primitive_parts(
                [a * pivot[column] - b * row[column] for a, b in zip(row, pivot, strict=True)]
            )
        if not any(row[:degree]):
            break
        pivots[next(column for column in range(degree) if row[column])] = row
    constant, *multipliers = row[degree:]
    # The term x^i F^(k) contributes (n - i + k)(n - i + k - 1)...(n - i + 1) a(n - i + k) at x^n.
    by_lag = defaultdict[int, fmpz_poly](fmpz_poly)
    for k, multiplier in enumerate(multipliers):
        for i in (i for i in range(multiplier.length()) if multiplier[i]):
            by_lag[i - k] += prod(
                (fmpz_poly([j - i, 1]) for j in range(1, k + 1)), start=fmpz_poly([multiplier[i]])
            )
    lags = [lag for lag, poly in by_lag.items() if poly]
    polys = tuple(by_lag[lag](fmpz_poly([min(lags), 1])) for lag in range(min(lags), max(lags) + 1))
    return Recurrence(polys), max(0, constant.degree() + 1) - min(lags)


def prove_recurrence(formula: Algebraic, terms: Terms, first: int) -> tuple[Recurrence, int]:
    """Return a recurrence of an equation's root, and the n from which it holds without terms before `first`.

    The shortest one is guessed from many terms and then proved. Failing that, a longer one is derived.
    """
    longer = Terms([int(term.numer()) for term in formula.extend_terms(terms, _RECURRENCE_TERMS)], 0)
    guess = guessing.recurrence(longer).guess
    if (
        guess
        and isinstance(guess.formula, Recurrence)
        and is_consequence(guess.formula, guess.start, formula, longer)
    ):
        recurrence, start = guess.formula, guess.start
    else:
        recurrence, start = _derive_recurrence(formula)
    divisions_by_zero = (int(root) + 1 for root, _ in recurrence.polys[0].roots())
    return recurrence, max([start, first + recurrence.order, *divisions_by_zero])
