"""Guessing an equation for F(x, q, ...), the generating function of a class with statistics.

A term is here a polynomial in q, ..., and gives an equation for each of its coefficients. Those are searched
at random points modulo a prime, which can only miss an equation or count too many terms as fitted. What is
found there is solved for again, and checked on every term, in integers.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import combinations_with_replacement, count, islice, takewhile
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly, fmpz_mpoly_ctx

from permdb.inference.abandoning import fall_back_on
from permdb.inference.formatting import collect_monomials, format_sum, variable_names
from permdb.inference.formulas import MultivariateEquation, Terms, truncate_series
from permdb.inference.guessing import Guess, GuessResult
from permdb.inference.relations import PRIME, first_relation, nullity, unique_relation
from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled

MAX_UNKNOWNS = 400
_POINTS = 2 * MAX_UNKNOWNS
_SEARCHED_TERMS = 60
_SEARCHED_COUNTS = 20_000
_MAX_POWER = 6
_DEGREES = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 19)  # in x; each takes in those before it

Exponents = tuple[int, ...]


@dataclass(frozen=True)
class DistributionTable:
    """For n = first, first + 1, ...: how many objects have each tuple of `width` values, none negative."""

    rows: Sequence[Mapping[Exponents, int]]
    width: int
    first: int = 1

    @cached_property
    def totals(self) -> Terms:
        return Terms([sum(row.values()) for row in self.rows], self.first)

    @cached_property
    def series(self) -> fmpz_mpoly:
        counts = {(n, *key): c for n, row in enumerate(self.rows, self.first) for key, c in row.items()}
        return fmpz_mpoly_ctx.get(variable_names(self.width)).from_dict(counts)

    def format_row(self, row: Mapping[Exponents, int]) -> str:
        ring = fmpz_mpoly_ctx.get(variable_names(self.width))
        return format_sum(collect_monomials(ring.from_dict({(0, *key): c for key, c in row.items()})))


class _Unknown(NamedTuple):
    """The coefficient of q^exponents x^shift F^power. Those of F^0 follow from the others."""

    exponents: Exponents
    shift: int
    power: int


def _monomials(width: int) -> Iterator[Exponents]:
    for degree in count():
        for chosen in combinations_with_replacement(range(width), degree):
            yield tuple(map(chosen.count, range(width)))


def _unknowns(order: int, degree: int, monomials: Iterable[Exponents]) -> Iterator[_Unknown]:
    """In an order in which an equation ends before its multiples do."""
    return (_Unknown(e, i, j) for e in monomials for i in range(degree + 1) for j in range(1, order + 1))


def _raised(values: Values, exponent: int) -> Values:
    result = np.ones_like(values)
    for bit in f"{exponent:b}":
        result = result * result % PRIME * (values if bit == "1" else 1) % PRIME
    return result


class _Samples:
    """The coefficients of the powers of F, up to x^(end - 1), at random points."""

    def __init__(self, table: DistributionTable) -> None:
        self.points = np.random.default_rng(0).integers(2, PRIME, (table.width, _POINTS))
        self._monomials = dict[Exponents, Values]()
        held = np.cumsum(list(map(len, table.rows[:_SEARCHED_TERMS])))
        self.end = table.first + int(np.sum(held <= _SEARCHED_COUNTS))
        self.powers = np.zeros((_MAX_POWER + 1, self.end, _POINTS), np.int64)
        for n, row in enumerate(table.rows[: self.end - table.first], table.first):
            raise_if_cancelled()
            self.powers[1, n] = sum(c % PRIME * self._at(key) % PRIME for key, c in row.items()) % PRIME
        for j in range(2, _MAX_POWER + 1):
            for n in range(self.end):
                products = self.powers[1, : n + 1] * self.powers[j - 1, n::-1] % PRIME
                self.powers[j, n] = products.sum(0) % PRIME

    def _at(self, exponents: Exponents) -> Values:
        if exponents not in self._monomials:
            factors = map(_raised, self.points, exponents)
            self._monomials[exponents] = reduce(lambda a, b: a * b % PRIME, factors)
        return self._monomials[exponents]

    def rows(self, unknowns: Sequence[_Unknown], sizes: range) -> Values:
        """Twice as many as there are unknowns: the sizes in turn, each time at another point."""
        points = np.arange(min(_POINTS, max(2 * len(unknowns), 2 * len(sizes))))
        at = np.resize(sizes, len(points))
        columns = [self.powers[j, at - i, points] * self._at(e)[points] for e, i, j in unknowns]
        return np.column_stack(columns) % PRIME

    def excludes(self, order: int, degree: int) -> bool:
        """An equation of any degree in q would hold at the first point."""
        sizes = np.arange(degree + 1, self.end)
        columns = [self.powers[j, sizes - i, 0] for _, i, j in _unknowns(order, degree, [()])]
        return len(sizes) >= len(columns) and not nullity(np.column_stack(columns))


def _solved(table: DistributionTable, unknowns: Sequence[_Unknown], sizes: range) -> list[fmpz_mpoly] | None:
    """The coefficient of each power of F, in the one equation with these unknowns."""
    series, order = truncate_series(table.series, sizes.stop), max(each.power for each in unknowns)
    ring, powers = series.context(), [series**0]
    for _ in range(order):
        powers.append(truncate_series(powers[-1] * series, sizes.stop))
    factors = [ring.term(1, (i, *e)) for e, i, _ in unknowns]
    columns = [
        (factor * powers[each.power]).to_dict() for factor, each in zip(factors, unknowns, strict=True)
    ]
    keys = {key for column in columns for key in column if int(key[0]) in sizes}
    rows = [[int(column.get(key, 0)) for column in columns] for key in keys]
    if not (found := unique_relation(rows or [[0] * len(columns)])):
        return None
    polys = [ring.constant(0) for _ in powers]
    for c, factor, each in zip(found, factors, unknowns, strict=True):
        polys[each.power] += c * factor
        polys[0] -= truncate_series(c * factor * powers[each.power], sizes.start)
    common = reduce(fmpz_mpoly.gcd, polys)
    return [poly / common for poly in polys]


def _fitted(samples: _Samples, equation: MultivariateEquation, width: int) -> int | None:
    """The size before which the terms leave no other equation of the same degrees."""
    degree = max(int(poly.degrees()[0]) for poly in equation.polys)
    top = max(sum(key[1:]) for poly in equation.polys[1:] for key in poly.monoms())
    monomials = takewhile(lambda each: sum(each) <= top, _monomials(width))
    unknowns = list(_unknowns(len(equation.polys) - 1, degree, monomials))
    ends = range(degree + 2, samples.end + 1)
    k = bisect_left(ends, True, key=lambda end: nullity(samples.rows(unknowns, range(degree + 1, end))) == 1)
    return ends[k] if k < len(ends) else None


def _fit(table: DistributionTable, samples: _Samples, order: int, degree: int) -> Guess | None:
    """The equation of least degree in q that the terms before the last allow, if the last allows it too."""
    unknowns = list(islice(_unknowns(order, degree, _monomials(table.width)), MAX_UNKNOWNS))
    sizes = range(degree + 1, samples.end)
    tries = (first_relation(samples.rows(unknowns[:most], sizes[:-1])) for most in (60, 150, MAX_UNKNOWNS))
    if not (found := next(filter(None, tries), None)):
        return None
    used = [unknowns[k] for k in found]
    last = samples.rows(used, sizes[-1:]) * list(found.values()) % PRIME
    if np.any(last.sum(1) % PRIME) or not (polys := _solved(table, used, sizes)):
        return None
    equation = MultivariateEquation(tuple(polys))
    lag = equation.lag(table.series, table.totals.precision)
    if lag is None or (end := _fitted(samples, equation, table.width)) is None:
        return None
    free, *others = (int(poly.degrees()[0]) for poly in polys)
    irregular = max(0, free + (len(others) == 1) - table.first - max(others))
    return Guess(equation, table.first, max(end, lag + 1) - table.first, irregular)


def _stopped_at(order: int, degree: int, excluded: dict[int, int]) -> GuessResult:
    untried = f"equations from (degree in F, degree in x) = ({order}, {degree}) on"
    return GuessResult(excluded=dict(excluded), untried=untried)


def guess_equation(table: DistributionTable) -> GuessResult:
    """The equation of least degree in F. Its `excluded` degrees in x are so for any degree in q."""
    found, samples = GuessResult(), _Samples(table)
    for order in range(1, _MAX_POWER + 1):
        if least := next(degree for degree in count() if not samples.excludes(order, degree)):
            found.excluded[order] = least - 1
        for degree in (least, *(each for each in _DEGREES if each > least)):
            raise_if_cancelled()
            is_cramped = degree > least and order * (degree + 1) ** 2 > MAX_UNKNOWNS
            if is_cramped or degree + 3 > samples.end:
                break
            fall_back_on(partial(_stopped_at, order, degree, found.excluded))
            if found.offer(_fit(table, samples, order, degree), table.totals) or found.hints:
                return found  # past a hint there are only its multiples to find
    return found
