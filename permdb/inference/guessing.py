"""Guessing formulas for a sequence, in exact arithmetic.

Irregular first terms do not disturb the last ones, so a relation is looked for among those. It is then
checked on every term, and counts as fitted on the first terms that determine it. The others are spare.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Protocol

import numpy as np
from flint import fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from permdb.inference.abandoning import fall_back_on
from permdb.inference.formulas import (
    Algebraic,
    Formula,
    MultivariateEquation,
    Polynomial,
    Rational,
    Recurrence,
    Terms,
    primitive_parts,
)
from permdb.inference.relations import PRIME, needed_rows, nullity, residues, unique_relation
from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled

SPARE_TERMS = 3
MAX_UNKNOWNS = 120
_SEARCHED_TERMS = 200
_CHEAP_ORDER = 30
_MAX_POWER = 12
_TAILS = 4  # how many first terms may be split off an algebraic function
_RING = fmpz_mpoly_ctx.get(("x", "F"))


@dataclass(frozen=True)
class Guess:
    """It holds from n = `start`.

    The first `fitted` terms determine it; `irregular` of them do not follow it.
    """

    formula: Formula
    start: int
    fitted: int
    irregular: int

    def _tests(self, terms: Terms) -> int:
        """How many spare terms put it to the test. Zeros between other terms follow from their spacing."""
        ends = isinstance(self.formula, MultivariateEquation) and all(
            p.is_constant() for p in self.formula.polys[1:]
        )
        zeros_count = ends or isinstance(self.formula, Polynomial)
        return sum(bool(term) or zeros_count for term in terms.values[self.fitted :])

    def is_plausible(self, terms: Terms) -> bool:
        """Half of the terms follow it, and it foretold one."""
        return 2 * self.irregular <= len(terms) and self._tests(terms) > 0

    def is_credible(self, terms: Terms) -> bool:
        """Most terms follow it, and the spare ones are too many and too large to agree by chance."""
        bits = sum(max(1, term.bit_length()) for term in terms.values[self.fitted :])
        return (
            3 * self.irregular <= len(terms)
            and self._tests(terms) >= SPARE_TERMS
            and bits >= min(40, 6 + 3 * self.fitted)
        )


@dataclass
class GuessResult:
    """`excluded` gives, for an order or a degree in F, the degree up to which no relation exists.

    `hints` fit, but the terms are too few to trust them. `untried` names what a search that ran out of time
    has not looked at.
    """

    guess: Guess | None = None
    excluded: dict[int, int] = field(default_factory=dict)
    hints: list[Guess] = field(default_factory=list)
    untried: str = ""

    def offer(self, found: Guess | None, terms: Terms) -> bool:
        """Keep it for what it is worth. Returns whether it ends the search."""
        if found and found.is_credible(terms):
            self.guess = found
        elif found and found.is_plausible(terms):
            self.hints.append(found)
        return self.guess is not None


class _Way(Protocol):
    uses_all_terms: bool  # then above a shape with a relation there are only its multiples to find

    def freedom(self, order: int, degree: int) -> int:
        """At least the number of independent relations of this shape."""

    def fit(self, order: int, degree: int) -> Guess | None:
        """The relation of this shape, if there is exactly one."""


def _search(terms: Terms, way: _Way, shapes: Iterable[tuple[int, int]]) -> GuessResult:
    """By rising number of unknowns."""
    search, met = GuessResult(), list[tuple[int, int]]()
    for order, degree in sorted(shapes, key=lambda shape: (shape[0] + 1) * (shape[1] + 1)):
        raise_if_cancelled()
        if any(order >= low and degree >= least for low, least in met):
            continue
        if not (free := way.freedom(order, degree)):
            search.excluded[order] = degree
        elif free == 1 and search.offer(way.fit(order, degree), terms):
            break
        elif way.uses_all_terms:
            met.append((order, degree))
    return search


def _degrees(order: int, equations: int) -> range:
    """Those that so many equations can test."""
    return range(min(MAX_UNKNOWNS, equations) // (order + 1))


def _shifts(values: Values, count: int) -> Values:
    """Row n holds values[n], values[n - 1], ..., and then zeros."""
    places = np.arange(len(values))[:, None] - np.arange(count)
    return values.take(places, mode="clip") * (places >= 0)


def _split(factors: Sequence[int], degree: int) -> list[fmpz_poly]:
    return [fmpz_poly(list(factors[k : k + degree + 1])) for k in range(0, len(factors), degree + 1)]


def polynomial(terms: Terms, spare: int = SPARE_TERMS) -> Guess | None:
    """The polynomial of least degree that the last terms follow with so many to spare."""
    row = list(terms.values)
    for degree in range(min(len(terms) - spare, MAX_UNKNOWNS)):
        raise_if_cancelled()
        skipped = next((k for k in reversed(range(1, len(row))) if row[k] != row[k - 1]), 0)
        if len(row) - skipped > spare:
            start, poly, binomial = terms.first + skipped, fmpq_poly(), fmpq_poly([1])
            differences = list(terms.values[skipped : skipped + degree + 1])
            for k in range(degree + 1):
                poly += differences[0] * binomial
                binomial *= fmpq_poly([-start - k, 1]) / (k + 1)
                differences = [b - a for a, b in pairwise(differences)]
            return Guess(Polynomial(poly), start, skipped + degree + 1, skipped)
        row = [b - a for a, b in pairwise(row)]
    return None


class _Recurrences:
    uses_all_terms = False

    def __init__(self, terms: Terms) -> None:
        self.terms, values = terms, residues(terms.values[:_SEARCHED_TERMS])
        self.length, self.end = len(values), terms.first + len(values)
        self.shifted = _shifts(values, self.length)
        self.powers = np.ones((self.length, self.length // 2 + 1), np.int64)
        for k in range(1, self.powers.shape[1]):
            self.powers[:, k] = self.powers[:, k - 1] * np.arange(terms.first, self.end) % PRIME

    def _from(self, row: int, order: int, degree: int) -> Values:
        products = self.shifted[row:, : order + 1, None] * self.powers[row:, None, : degree + 1] % PRIME
        return np.asarray(products.reshape(len(products), (order + 1) * (degree + 1)))

    def _last(self, order: int, degree: int) -> tuple[int, int]:
        """How many of the last equations decide on a shape, and the freedom that they leave.

        A few more than it has unknowns do, unless many say the same, as where most terms are zero. Then it
        takes all that are past any irregular terms, or else all.
        """
        usual = max(order, self.length - (order + 1) * (degree + 1) - 2)
        for row in sorted({usual, min(usual, order + self.length // 3), order}, reverse=True):
            if (free := nullity(self._from(row, order, degree))) <= 1:
                break
        return self.length - row, free

    def freedom(self, order: int, degree: int) -> int:
        return self._last(order, degree)[1]

    def fit(self, order: int, degree: int) -> Guess | None:
        terms, sizes = self.terms, range(self.end - self._last(order, degree)[0], self.end)
        rows = [[terms[n - j] * n**k for j in range(order + 1) for k in range(degree + 1)] for n in sizes]
        if not (factors := unique_relation(rows)):
            return None
        polys = primitive_parts(_split(factors, degree))
        if polys[0].is_zero() or polys[-1].is_zero():
            return None
        start = (formula := Recurrence(polys)).start(terms)
        if start >= self.end or nullity(regular := self._from(start - terms.first, order, degree)) != 1:
            return None
        return Guess(formula, start, start - terms.first + needed_rows(regular), start - terms.first - order)


def recurrence(terms: Terms, constant: bool = False) -> GuessResult:
    """The linear recurrence with the fewest coefficients; these are polynomials in n, unless `constant`."""
    way = _Recurrences(terms)
    shapes = (
        (r, d) for r in range(1, way.length) for d in _degrees(r, way.length - r) if not (constant and d)
    )
    return _search(terms, way, shapes)


def _polys(equation: fmpz_mpoly) -> tuple[fmpz_poly, ...]:
    found = equation.to_dict()
    top, order = map(int, equation.degrees())
    return tuple(fmpz_poly([found.get((i, j), 0) for i in range(top + 1)]) for j in range(order + 1))


def to_bivariate(polys: Sequence[fmpz_poly]) -> fmpz_mpoly:
    return _RING.from_dict({(i, j): c for j, p in enumerate(polys) for i, c in enumerate(p.coeffs()) if c})


class _Equations:
    """For the series G of the terms after the first `skipped`, so that their `series` is head + x^shift G.

    A negative `skipped` puts so many zeros in front.
    """

    uses_all_terms = True

    def __init__(self, terms: Terms, skipped: int) -> None:
        self.terms, self.skipped = terms, skipped
        tail = [*[0] * -skipped, *terms.values[max(0, skipped) :]][:_SEARCHED_TERMS]
        self.length, self.series = len(tail), fmpz_poly(tail)
        self.powers, self.shifted = [fmpz_poly([1])], list[Values]()

    def rows(self, order: int, degree: int) -> Values:
        while len(self.shifted) <= order:
            self.shifted.append(
                _shifts(residues(self.powers[-1][k] for k in range(self.length)), self.length)
            )
            self.powers.append(self.powers[-1].mul_low(self.series, self.length))
        return np.hstack([each[:, : degree + 1] for each in self.shifted[: order + 1]])

    def freedom(self, order: int, degree: int) -> int:
        return nullity(self.rows(order, degree))

    def fit(self, order: int, degree: int) -> Guess | None:
        fitted, terms = needed_rows(self.rows(order, degree)), self.terms
        rows = [
            [
                int(series[n - i]) if n >= i else 0
                for series in self.powers[: order + 1]
                for i in range(degree + 1)
            ]
            for n in range(fitted)
        ]
        if fitted >= self.length or not (factors := unique_relation(rows)):
            return None
        (x, f), shift = _RING.gens(), terms.pole + terms.first + self.skipped
        tail = f - to_bivariate([terms.series.truncate(shift)])
        parts = enumerate(_split(factors, degree))
        whole = sum((to_bivariate([poly]) * tail**j * x ** (shift * (order - j)) for j, poly in parts), 0 * x)
        for factor, _ in whole.factor()[1]:
            formula = Algebraic(_polys(factor), terms.pole)
            if len(formula.polys) > 2 and (lag := formula.lag(terms)) is not None:
                return Guess(
                    formula,
                    terms.first,
                    max(self.skipped + fitted, lag + 1 - terms.first - terms.pole),
                    max(0, self.skipped),
                )
        return None


def series_shift(terms: Terms) -> int:
    """What is ruled out is ruled out for F over this power of x."""
    return 0 if 0 <= terms.first < _TAILS else terms.first


def algebraic(terms: Terms) -> GuessResult:
    """The polynomial equation for F, of degree at least 2, with the fewest coefficients."""
    zeros = next((k for k, term in enumerate(terms.values) if term), 0)
    tails = [
        k for k in sorted({series_shift(terms) - terms.first, *range(_TAILS), zeros}) if 3 * k <= len(terms)
    ]
    first = None
    for way in (_Equations(terms, k) for k in tails):
        limit = min(way.length, MAX_UNKNOWNS // 2) if first else way.length
        search = _search(
            terms, way, ((j, d) for j in range(2, _MAX_POWER + 1) for d in _degrees(j, limit)[1:])
        )
        first = first or search
        if search.guess:
            return search
        first.hints = first.hints or search.hints
    return first or GuessResult()


def unstarted() -> dict[str, GuessResult]:
    """What `searches` amounts to before it has begun."""
    return {
        "polynomial": GuessResult(untried="polynomials"),
        "rational": GuessResult(untried="rational functions"),
        "algebraic": GuessResult(untried="algebraic equations"),
        "recurrence": GuessResult(untried="recurrences"),
    }


def guess_formulas(terms: Terms) -> dict[str, GuessResult]:
    """One for each kind of formula. A rational function is not reported as algebraic too."""
    by_kind, polynomials = unstarted(), GuessResult()
    if not polynomials.offer(polynomial(terms), terms):
        polynomials.offer(polynomial(terms, 1), terms)
    by_kind["polynomial"] = polynomials
    fall_back_on(by_kind.copy)
    poly, linear, rational = polynomials.guess, recurrence(terms, constant=True), None
    if poly and isinstance(poly.formula, Polynomial):
        below = fmpz_poly([1, -1]) ** (poly.formula.poly.degree() + 1)
        rational = replace(poly, formula=Rational.of(terms, below), start=terms.first)
    elif linear.guess and isinstance(linear.guess.formula, Recurrence):
        below = fmpz_poly([each[0] for each in linear.guess.formula.polys])
        rational = replace(linear.guess, formula=Rational.of(terms, below), start=terms.first)
    by_kind["rational"] = replace(linear, guess=rational)
    fall_back_on(by_kind.copy)
    by_kind["algebraic"] = GuessResult() if rational else algebraic(terms)
    fall_back_on(by_kind.copy)
    by_kind["recurrence"] = GuessResult() if poly and not linear.guess else recurrence(terms)
    return by_kind


def guess_simple_formula(terms: Terms) -> Guess | None:
    """A polynomial, or else a recurrence with constant integer coefficients."""
    if found := polynomial(terms):
        return found
    way = _Recurrences(terms)
    for order in range(1, min(_CHEAP_ORDER, (len(terms) - SPARE_TERMS) // 2) + 1):
        if (guess := way.fit(order, 0)) and isinstance(guess.formula, Recurrence):
            whole = abs(guess.formula.polys[0][0]) == 1
            return guess if whole and 2 * (guess.start - terms.first) + SPARE_TERMS <= len(terms) else None
    return None
