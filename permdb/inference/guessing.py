"""Guessing formulas for a sequence a(n) with generating function F, in exact arithmetic.

A recurrence, or a polynomial equation for F, is linear in its unknown coefficients, and each term gives one
equation for them. So a guess is a solution of a linear system. The *shape* (order, degree) of a relation
fixes its (order + 1)(degree + 1) unknowns. For a recurrence, the order is how far back it reaches, and the
degree is that of its coefficients in n. For an equation, they are its degrees in F and in x.

Some relation fits any terms, given enough unknowns. So the first terms, which determine a guess, count as
*fitted* and are no evidence for it. The evidence is the other, *spare* terms, which it predicts exactly.
A guess is trusted if they are too many and too large for that to be chance. It is still not a theorem.

A sequence may begin with *irregular* terms, which do not obey its formula. They do not disturb the last
terms, so a relation is looked for among those, and is then checked on every term.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from flint import fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from permdb.inference.abandoning import fall_back_on
from permdb.inference.formulas import (
    Algebraic,
    Formula,
    MultivariateEquation,
    Polynomial,
    Rational,
    Recurrence,
    Terms,
    differences,
    primitive_parts,
)
from permdb.inference.relations import PRIME, count_needed_rows, nullity, to_residues, unique_relation
from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled

_MIN_SPARE_TERMS = 3  # A guess is trusted only if it predicts this many terms.
# Its spare terms need a base number of bits in all, and more for each fitted term, up to a sufficient number.
_BASE_SPARE_BITS = 6
_SPARE_BITS_PER_FITTED_TERM = 3
_SUFFICIENT_SPARE_BITS = 40

_MAX_UNKNOWNS = 120  # No relation with more coefficients is looked for.
_MAX_SEARCHED_TERMS = 200  # Later terms only check a guess.
_MAX_SIMPLE_ORDER = 30  # This bounds the recurrences of `guess_simple_formula`.
_MAX_DEGREE_IN_F = 12
_MAX_SKIPPED_TERMS = 3  # So many irregular first terms may be split off an algebraic function.
_BIVARIATE_RING = fmpz_mpoly_ctx.get(("x", "F"))


@dataclass(frozen=True)
class Guess:
    """A formula that agrees with the known terms from n = `start` on, and the evidence for it.

    The first `fitted` terms determine the formula, and `irregular` of them do not obey it.
    """

    formula: Formula
    start: int
    fitted: int
    irregular: int

    def _count_predictions(self, terms: Terms) -> int:
        """Count the spare terms that put the formula to the test.

        Zeros between other terms follow from their spacing, and test nothing. So zeros count only where a(n)
        is a polynomial, or where the formula says that the terms end.
        """
        spare_terms = terms.values[self.fitted :]
        says_terms_end = isinstance(self.formula, MultivariateEquation) and all(
            poly.is_constant() for poly in self.formula.polys[1:]
        )
        if says_terms_end or isinstance(self.formula, Polynomial):
            return len(spare_terms)
        return sum(1 for term in spare_terms if term)

    def is_plausible(self, terms: Terms) -> bool:
        """Tell whether the guess is worth a mention: half of the terms obey it, and it predicts one."""
        return 2 * self.irregular <= len(terms) and self._count_predictions(terms) > 0

    def is_credible(self, terms: Terms) -> bool:
        """Tell whether the guess can be trusted.

        Two thirds of the terms must obey it, and the spare ones must be too many and too large to agree by
        chance.
        """
        spare_bits = sum(max(1, term.bit_length()) for term in terms.values[self.fitted :])
        needed_bits = min(
            _SUFFICIENT_SPARE_BITS, _BASE_SPARE_BITS + _SPARE_BITS_PER_FITTED_TERM * self.fitted
        )
        return (
            3 * self.irregular <= len(terms)
            and self._count_predictions(terms) >= _MIN_SPARE_TERMS
            and spare_bits >= needed_bits
        )


@dataclass
class GuessResult:
    """The outcome of a search for one kind of formula.

    `guess` is the credible guess, if any. `hints` fit too, but the terms are too few to trust them.
    `excluded` gives, for an order or a degree in F, the degree up to which no relation exists. `untried`
    names what the search has not looked at, if it ran out of time.
    """

    guess: Guess | None = None
    excluded: dict[int, int] = field(default_factory=dict)
    hints: list[Guess] = field(default_factory=list)
    untried: str = ""

    def record(self, candidate: Guess | None, terms: Terms) -> None:
        """Store a candidate as the guess if it is credible, or else as a hint if it is plausible."""
        if candidate and candidate.is_credible(terms):
            self.guess = candidate
        elif candidate and candidate.is_plausible(terms):
            self.hints.append(candidate)


class _Fitter(Protocol):
    """The linear systems for one kind of relation, with a system for each shape."""

    # If every system uses all the terms, a shape that extends one with a relation has only its multiples.
    uses_all_terms: bool

    def count_relations(self, order: int, degree: int) -> int:
        """Return an upper bound on the number of independent relations of this shape."""

    def fit(self, order: int, degree: int) -> Guess | None:
        """Return the relation of this shape as a guess, if there is exactly one and it checks out."""


def _search_shapes(terms: Terms, fitter: _Fitter, shapes: Iterable[tuple[int, int]]) -> GuessResult:
    """Try shapes (order, degree) by rising number of unknowns, until one gives a credible guess."""
    result = GuessResult()
    shapes_with_relation = list[tuple[int, int]]()
    for order, degree in sorted(shapes, key=lambda shape: (shape[0] + 1) * (shape[1] + 1)):
        raise_if_cancelled()
        if any(order >= low_order and degree >= low_degree for low_order, low_degree in shapes_with_relation):
            continue
        relation_count = fitter.count_relations(order, degree)
        if relation_count == 0:
            result.excluded[order] = degree
            continue
        if relation_count == 1:
            result.record(fitter.fit(order, degree), terms)
        if result.guess:
            break
        if fitter.uses_all_terms:
            shapes_with_relation.append((order, degree))
    return result


def _testable_degrees(order: int, equation_count: int) -> range:
    """Return the degrees at which a relation of this order has no more unknowns than there are equations."""
    return range(min(_MAX_UNKNOWNS, equation_count) // (order + 1))


def _shift_matrix(values: Values) -> Values:
    """Return the square matrix whose row n holds values[n], values[n - 1], ..., values[0], and then zeros."""
    indices = np.arange(len(values))[:, None] - np.arange(len(values))
    return np.where(indices >= 0, values.take(indices, mode="clip"), 0)


def _split_into_polys(coefficients: Sequence[int], degree: int) -> list[fmpz_poly]:
    """Cut the solution of a linear system into consecutive polynomials of at most this degree."""
    length = degree + 1
    return [fmpz_poly(list(coefficients[k : k + length])) for k in range(0, len(coefficients), length)]


def _guess_polynomial(terms: Terms, min_spare: int = _MIN_SPARE_TERMS) -> Guess | None:
    """Return the polynomial of least degree that gives the last terms with `min_spare` to spare, if any.

    Terms obey a polynomial of degree d exactly where their d-th differences are constant.
    """
    row = list(terms.values)
    for degree in range(min(len(terms) - min_spare, _MAX_UNKNOWNS)):
        raise_if_cancelled()
        irregular = next((k for k in reversed(range(1, len(row))) if row[k] != row[k - 1]), 0)
        if len(row) - irregular > min_spare:
            start = terms.first + irregular
            fitted = irregular + degree + 1
            formula = Polynomial.interpolate(terms.values[irregular:fitted], start)
            return Guess(formula, start, fitted, irregular)
        row = differences(row)
    return None


class _RecurrenceFitter:
    """The linear systems for a recurrence: at each n, the sum of c[j, k] n^k a(n - j) must be 0."""

    uses_all_terms = False

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        residues = to_residues(terms.values[:_MAX_SEARCHED_TERMS])
        self.length = len(residues)
        self.end = terms.first + self.length
        # Both arrays have a row for each n. Their columns hold a(n - j) and n^k, modulo the prime.
        self.earlier_terms = _shift_matrix(residues)
        self.powers_of_n = np.ones((self.length, self.length // 2 + 1), np.int64)
        for k in range(1, self.powers_of_n.shape[1]):
            self.powers_of_n[:, k] = self.powers_of_n[:, k - 1] * np.arange(terms.first, self.end) % PRIME

    def _build_system(self, first_row: int, order: int, degree: int) -> Values:
        """Return the equations of a shape modulo the prime, for the terms from index `first_row` on."""
        earlier_terms = self.earlier_terms[first_row:, : order + 1, None]
        products = earlier_terms * self.powers_of_n[first_row:, None, : degree + 1] % PRIME
        return np.asarray(products.reshape(len(products), (order + 1) * (degree + 1)))

    def _choose_last_equations(self, order: int, degree: int) -> tuple[int, int]:
        """Return how many of the last equations decide on a shape, and how many relations they leave.

        Two more equations than unknowns are enough, unless many say the same, as where most terms are zero.
        Then all the equations past any irregular terms are used, and failing that, all of them.
        """
        usual_row = max(order, self.length - (order + 1) * (degree + 1) - 2)
        regular_row = min(usual_row, order + self.length // 3)
        for first_row in sorted({usual_row, regular_row, order}, reverse=True):
            relation_count = nullity(self._build_system(first_row, order, degree))
            if relation_count <= 1:
                break
        return self.length - first_row, relation_count

    def count_relations(self, order: int, degree: int) -> int:
        """Return an upper bound on the number of independent recurrences of a shape for the last terms."""
        return self._choose_last_equations(order, degree)[1]

    def fit(self, order: int, degree: int) -> Guess | None:
        """Solve the last equations for the one recurrence of this shape, and find from where it holds.

        Return None if there is not exactly one, if its true order is lower, or if the terms that obey it do
        not determine it.
        """
        terms = self.terms
        equation_count, _ = self._choose_last_equations(order, degree)
        rows = [
            [terms[n - j] * n**k for j in range(order + 1) for k in range(degree + 1)]
            for n in range(self.end - equation_count, self.end)
        ]
        if not (coefficients := unique_relation(rows)):
            return None
        polys = primitive_parts(_split_into_polys(coefficients, degree))
        if polys[0].is_zero() or polys[-1].is_zero():
            return None
        formula = Recurrence(polys)
        start = formula.find_start(terms)
        if start >= self.end:
            return None
        first_row = start - terms.first
        regular_system = self._build_system(first_row, order, degree)
        if nullity(regular_system) != 1:
            return None
        return Guess(
            formula, start, fitted=first_row + count_needed_rows(regular_system), irregular=first_row - order
        )


def recurrence(terms: Terms, constant: bool = False) -> GuessResult:
    """Guess the linear recurrence with the fewest unknowns.

    Its coefficients are polynomials in n, or integers if `constant` is set.
    """
    fitter = _RecurrenceFitter(terms)
    shapes = (
        (order, degree)
        for order in range(1, fitter.length)
        for degree in _testable_degrees(order, fitter.length - order)
        if degree == 0 or not constant
    )
    return _search_shapes(terms, fitter, shapes)


def to_bivariate(polys: Sequence[fmpz_poly]) -> fmpz_mpoly:
    """Return the sum of polys[j](x) F^j as one polynomial in x and F."""
    return _BIVARIATE_RING.from_dict(
        {(i, j): c for j, poly in enumerate(polys) for i, c in enumerate(poly.coeffs()) if c}
    )


def from_bivariate(equation: fmpz_mpoly) -> tuple[fmpz_poly, ...]:
    """Return the coefficient of each power of F in a polynomial in x and F."""
    coefficients = equation.to_dict()
    degree, order = map(int, equation.degrees())
    return tuple(
        fmpz_poly([coefficients.get((i, j), 0) for i in range(degree + 1)]) for j in range(order + 1)
    )


class _AlgebraicFitter:
    """The linear systems for an algebraic equation: each coefficient of the sum of c[j, i] x^i G^j must be 0.

    G is the series of the terms after the first `skipped`, so that `terms.series` is head + x^shift G. An
    equation for G can be far smaller than one for F, if the head is irregular. A negative `skipped` puts that
    many zeros in front.
    """

    uses_all_terms = True

    def __init__(self, terms: Terms, skipped: int) -> None:
        self.terms = terms
        self.skipped = skipped
        tail = [0] * max(0, -skipped) + list(terms.values[max(0, skipped) :])
        self.length = min(len(tail), _MAX_SEARCHED_TERMS)
        self.series = fmpz_poly(tail[: self.length])
        # Both lists grow on demand. Entry j holds G^j, and the residues of x^i G^j with a column for each i.
        self.powers = [fmpz_poly([1])]
        self.shifted_powers = list[Values]()

    def _build_system(self, order: int, degree: int) -> Values:
        """Return the equations of a shape modulo the prime, with a row for each known power of x."""
        while len(self.shifted_powers) <= order:
            power = self.powers[-1]
            self.shifted_powers.append(_shift_matrix(to_residues(power[k] for k in range(self.length))))
            self.powers.append(power.mul_low(self.series, self.length))
        return np.hstack([columns[:, : degree + 1] for columns in self.shifted_powers[: order + 1]])

    def count_relations(self, order: int, degree: int) -> int:
        """Return an upper bound on the number of independent algebraic equations of this shape."""
        return nullity(self._build_system(order, degree))

    def _restore_head(self, polys: Sequence[fmpz_poly]) -> fmpz_mpoly:
        """Turn an equation for G into one for the whole series, by substituting G = (F - head)/x^shift."""
        x, whole_series = _BIVARIATE_RING.gens()
        shift = self.terms.pole + self.terms.first + self.skipped
        tail = whole_series - to_bivariate([self.terms.series.truncate(shift)])
        order = len(polys) - 1
        parts = (to_bivariate([poly]) * tail**j * x ** (shift * (order - j)) for j, poly in enumerate(polys))
        return sum(parts, _BIVARIATE_RING.constant(0))

    def fit(self, order: int, degree: int) -> Guess | None:
        """Solve for the one algebraic equation of this shape, and return its factor that all the terms obey.

        Return None if there is not exactly one equation, if no term is spare, or if no irreducible factor of
        degree at least 2 in F has exactly one root that begins with the terms.
        """
        terms = self.terms
        needed_rows = count_needed_rows(self._build_system(order, degree))
        if needed_rows >= self.length:
            return None
        powers = self.powers[: order + 1]
        rows = [
            [int(power[n - i]) if n >= i else 0 for power in powers for i in range(degree + 1)]
            for n in range(needed_rows)
        ]
        if not (coefficients := unique_relation(rows)):
            return None
        equation = self._restore_head(_split_into_polys(coefficients, degree))
        for factor, _ in equation.factor()[1]:
            formula = Algebraic(from_bivariate(factor), terms.pole)
            lag = formula.find_lag(terms) if len(formula.polys) > 2 else None
            if lag is not None:
                # The terms up to the lag only choose among the roots, so they count as fitted too.
                fitted = max(self.skipped + needed_rows, lag + 1 - terms.first - terms.pole)
                return Guess(formula, terms.first, fitted, irregular=max(0, self.skipped))
        return None


def series_shift(terms: Terms) -> int:
    """Return the k such that the algebraic equations that a search rules out are those for F/x^k."""
    return 0 if 0 <= terms.first <= _MAX_SKIPPED_TERMS else terms.first


def _guess_algebraic(terms: Terms) -> GuessResult:
    """Guess the polynomial equation for F, of degree at least 2 in F, with the fewest unknowns.

    The series is first tried whole, and then, with the limit on unknowns halved, without its first few terms
    or its leading zeros. If all that fails, the result says what is ruled out for the whole series.
    """
    leading_zeros = next((k for k, term in enumerate(terms.values) if term), 0)
    skip_counts = {series_shift(terms) - terms.first, *range(_MAX_SKIPPED_TERMS + 1), leading_zeros}
    whole_result: GuessResult | None = None
    for skipped in sorted(skip_counts):
        if 3 * skipped > len(terms):  # With so many irregular terms no guess is credible.
            break
        fitter = _AlgebraicFitter(terms, skipped)
        max_unknowns = min(fitter.length, _MAX_UNKNOWNS // 2) if whole_result else fitter.length
        shapes = (
            (order, degree)
            for order in range(2, _MAX_DEGREE_IN_F + 1)
            for degree in _testable_degrees(order, max_unknowns)[1:]
        )
        result = _search_shapes(terms, fitter, shapes)
        if result.guess:
            return result
        whole_result = whole_result or result
        whole_result.hints = whole_result.hints or result.hints
    return whole_result or GuessResult()


def untried_results() -> dict[str, GuessResult]:
    """Return the result of `guess_formulas` before it has begun, in which every kind is untried."""
    return {
        "polynomial": GuessResult(untried="polynomials"),
        "rational": GuessResult(untried="rational functions"),
        "algebraic": GuessResult(untried="algebraic equations"),
        "recurrence": GuessResult(untried="recurrences"),
    }


def _derive_rational(guess: Guess | None, terms: Terms) -> Guess | None:
    """Turn a guessed polynomial or constant recurrence into the rational generating function it implies."""
    match guess:
        case Guess(formula=Polynomial(poly)):
            denominator = fmpz_poly([1, -1]) ** (poly.degree() + 1)
        case Guess(formula=Recurrence(polys)):
            denominator = fmpz_poly([constant[0] for constant in polys])
        case _:
            return None
    return replace(guess, formula=Rational.with_denominator(terms, denominator), start=terms.first)


def guess_formulas(terms: Terms) -> dict[str, GuessResult]:
    """Search for each kind of formula, and return the results by kind.

    A rational function is not reported as algebraic too. If time runs out, the fallback holds the kinds that
    are finished.
    """
    results = untried_results()
    polynomial = GuessResult()
    polynomial.record(_guess_polynomial(terms), terms)
    if not polynomial.guess:
        polynomial.record(_guess_polynomial(terms, min_spare=1), terms)
    results["polynomial"] = polynomial
    fall_back_on(results.copy)

    constant_recurrence = recurrence(terms, constant=True)
    rational = _derive_rational(polynomial.guess or constant_recurrence.guess, terms)
    results["rational"] = replace(constant_recurrence, guess=rational)
    fall_back_on(results.copy)

    results["algebraic"] = GuessResult() if rational else _guess_algebraic(terms)
    fall_back_on(results.copy)

    is_only_polynomial = polynomial.guess and not constant_recurrence.guess
    results["recurrence"] = GuessResult() if is_only_polynomial else recurrence(terms)
    return results


def guess_simple_formula(terms: Terms) -> Guess | None:
    """Quickly guess a polynomial, or else a recurrence that gives a(n) with constant integer coefficients."""
    if polynomial := _guess_polynomial(terms):
        return polynomial
    fitter = _RecurrenceFitter(terms)
    for order in range(1, min(_MAX_SIMPLE_ORDER, (len(terms) - _MIN_SPARE_TERMS) // 2) + 1):
        guess = fitter.fit(order, 0)
        if guess and isinstance(guess.formula, Recurrence):
            needs_no_division = abs(guess.formula.polys[0][0]) == 1
            has_spare_terms = 2 * (guess.start - terms.first) + _MIN_SPARE_TERMS <= len(terms)
            return guess if needs_no_division and has_spare_terms else None
    return None
