"""Guessing a rational or algebraic equation for F(x, q, ...), a generating function with statistics.

The equation is the sum of P_j(x, q, ...) F^j = 0. Its *order* is its degree in F, and its *degree* is that in
x. The unknowns are the coefficients of P_1, P_2, .... They must make the sum vanish at every power of x above
the degree; P_0 then cancels what is left. `guessing` explains when such a guess is trusted.

A term is here a polynomial in q, ..., and gives a linear equation for each of its coefficients. To keep the
systems small, the search sets the q's to random points modulo a prime. Bad luck there can only miss an
equation or count too many terms as fitted, because what is found is solved for again in integers, and is
checked on every term.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from itertools import combinations_with_replacement, count, islice, takewhile
from typing import NamedTuple

import numpy as np
from flint import fmpz_mpoly

from permdb.inference.abandoning import fall_back_on
from permdb.inference.formatting import collect_monomials, format_sum, polynomial_ring
from permdb.inference.formulas import MultivariateEquation, Terms, truncate_series
from permdb.inference.guessing import Guess, GuessResult
from permdb.inference.relations import PRIME, first_relation, nullity, unique_relation
from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled

_MAX_UNKNOWNS = 400
_UNKNOWN_COUNTS = (60, 150, _MAX_UNKNOWNS)  # Small systems are much quicker, so they are tried first.
_POINT_COUNT = 2 * _MAX_UNKNOWNS  # Each equation of a system has a random point of its own.
# The search uses at most so many terms, with so many counts in all. Later terms only check a guess.
_MAX_SEARCHED_TERMS = 60
_MAX_SEARCHED_COUNTS = 20_000
_MAX_DEGREE_IN_F = 6
_DEGREES_IN_X = (1, 2, 3, 4, 5, 6, 8, 10, 13, 16, 19)  # Each includes the lower ones, so gaps lose nothing.

Exponents = tuple[int, ...]  # The power of each q, which is the value of its statistic.


@dataclass(frozen=True)
class DistributionTable:
    """The joint distribution of `stat_count` statistics for n = first, first + 1, ....

    Each row maps the tuples of values, none of them negative, to the number of objects that have them.
    """

    rows: Sequence[Mapping[Exponents, int]]
    stat_count: int
    first: int = 1

    @cached_property
    def totals(self) -> Terms:
        """The number of objects of each size."""
        return Terms([sum(row.values()) for row in self.rows], self.first)

    @cached_property
    def series(self) -> fmpz_mpoly:
        """The known part of the generating function F(x, q, ...)."""
        return polynomial_ring(self.stat_count).from_dict(
            {(n, *values): c for n, row in enumerate(self.rows, self.first) for values, c in row.items()}
        )

    def format_row(self, row: Mapping[Exponents, int]) -> str:
        """Format the distribution at one size as a polynomial in q, ...."""
        poly = polynomial_ring(self.stat_count).from_dict({(0, *values): c for values, c in row.items()})
        return format_sum(collect_monomials(poly))


class _Unknown(NamedTuple):
    """The coefficient of q^q_powers x^x_power F^f_power in an equation, where f_power is at least 1."""

    q_powers: Exponents
    x_power: int
    f_power: int


def _q_monomials(stat_count: int) -> Iterator[Exponents]:
    """Yield the exponents of all the monomials in the q's, by rising total degree and without end."""
    for degree in count():
        for variables in combinations_with_replacement(range(stat_count), degree):
            yield tuple(map(variables.count, range(stat_count)))


def _list_unknowns(order: int, degree: int, q_monomials: Iterable[Exponents]) -> Iterator[_Unknown]:
    """Yield the unknowns of an equation, ordered so that its last unknown precedes those of its multiples."""
    for q_powers in q_monomials:
        for x_power in range(degree + 1):
            for f_power in range(1, order + 1):
                yield _Unknown(q_powers, x_power, f_power)


def _modular_power(residues: Values, exponent: int) -> Values:
    """Raise each residue to a power modulo the prime, by repeated squaring."""
    power = np.ones_like(residues)
    for bit in f"{exponent:b}":
        power = power * power % PRIME
        if bit == "1":
            power = power * residues % PRIME
    return power


class _SampledSeries:
    """The powers of F below x^end, with the q's set to random points modulo the prime.

    `powers[j, n, point]` is the coefficient of x^n in F^j, for j from 1. The seed is fixed, so that every run
    gives the same guess.
    """

    def __init__(self, table: DistributionTable) -> None:
        self.points = np.random.default_rng(0).integers(2, PRIME, (table.stat_count, _POINT_COUNT))
        self._monomial_values = dict[Exponents, Values]()
        counts_so_far = np.cumsum(list(map(len, table.rows[:_MAX_SEARCHED_TERMS])))
        searched_terms = int(np.sum(counts_so_far <= _MAX_SEARCHED_COUNTS))
        self.end = table.first + searched_terms
        self.powers = np.zeros((_MAX_DEGREE_IN_F + 1, self.end, _POINT_COUNT), np.int64)
        for n, row in enumerate(table.rows[:searched_terms], table.first):
            raise_if_cancelled()
            parts = (c % PRIME * self._evaluate_monomial(values) % PRIME for values, c in row.items())
            self.powers[1, n] = sum(parts) % PRIME
        for j in range(2, _MAX_DEGREE_IN_F + 1):
            for n in range(self.end):
                products = self.powers[1, : n + 1] * self.powers[j - 1, n::-1] % PRIME
                self.powers[j, n] = products.sum(0) % PRIME

    def _evaluate_monomial(self, q_powers: Exponents) -> Values:
        """Return the value of a monomial in the q's at each random point."""
        if q_powers not in self._monomial_values:
            factors = map(_modular_power, self.points, q_powers)
            self._monomial_values[q_powers] = reduce(lambda a, b: a * b % PRIME, factors)
        return self._monomial_values[q_powers]

    def build_system(self, unknowns: Sequence[_Unknown], sizes: range) -> Values:
        """Return linear equations for the unknowns, which say that the coefficients at these sizes vanish.

        The rows go through the sizes in turn, each row at another point. While the points last, there are
        twice as many rows as unknowns, or as sizes if those are more.
        """
        points = np.arange(min(_POINT_COUNT, 2 * max(len(unknowns), len(sizes))))
        row_sizes = np.resize(sizes, len(points))
        columns = [
            self.powers[f_power, row_sizes - x_power, points] * self._evaluate_monomial(q_powers)[points]
            for q_powers, x_power, f_power in unknowns
        ]
        return np.column_stack(columns) % PRIME

    def rules_out(self, order: int, degree: int) -> bool:
        """Tell whether no equation with these degrees in F and x can exist, whatever its degree in q.

        Any such equation would give one in x and F alone at the first random point, which is what is tested.
        """
        sizes = np.arange(degree + 1, self.end)
        unknowns = _list_unknowns(order, degree, [()])
        columns = [self.powers[f_power, sizes - x_power, 0] for _, x_power, f_power in unknowns]
        return len(sizes) >= len(columns) and not nullity(np.column_stack(columns))


def _solve_exactly(
    table: DistributionTable, unknowns: Sequence[_Unknown], sizes: range
) -> MultivariateEquation | None:
    """Solve in integers for the equation with these unknowns that holds at these sizes, if it is unique."""
    series = truncate_series(table.series, sizes.stop)
    ring = series.context()
    powers = [ring.constant(1)]
    for _ in range(max(unknown.f_power for unknown in unknowns)):
        powers.append(truncate_series(powers[-1] * series, sizes.stop))
    # Each unknown multiplies a monomial in x and the q's, and a power j of F.
    multiplicands = [(ring.term(1, (x_power, *q_powers)), j) for q_powers, x_power, j in unknowns]
    columns = [(monomial * powers[j]).to_dict() for monomial, j in multiplicands]
    row_keys = {exponents for column in columns for exponents in column if int(exponents[0]) in sizes}
    rows = [[int(column.get(exponents, 0)) for column in columns] for exponents in row_keys]
    if not (coefficients := unique_relation(rows or [[0] * len(columns)])):
        return None
    polys = [ring.constant(0) for _ in powers]
    for coefficient, (monomial, j) in zip(coefficients, multiplicands, strict=True):
        polys[j] += coefficient * monomial
        polys[0] -= truncate_series(coefficient * monomial * powers[j], sizes.start)
    divisor = reduce(fmpz_mpoly.gcd, polys)
    return MultivariateEquation(tuple(poly / divisor for poly in polys))


def _find_fitted_end(samples: _SampledSeries, equation: MultivariateEquation, stat_count: int) -> int | None:
    """Return the least n such that the terms before a(n) allow no other equation of the same degrees.

    Return None if even all the searched terms allow another.
    """
    degree = max(int(poly.degrees()[0]) for poly in equation.polys)
    degree_in_q = max(sum(exponents[1:]) for poly in equation.polys[1:] for exponents in poly.monoms())
    q_monomials = takewhile(lambda q_powers: sum(q_powers) <= degree_in_q, _q_monomials(stat_count))
    unknowns = list(_list_unknowns(len(equation.polys) - 1, degree, q_monomials))

    def is_determined(end: int) -> bool:
        return nullity(samples.build_system(unknowns, range(degree + 1, end))) == 1

    ends = range(degree + 2, samples.end + 1)
    index = bisect_left(ends, True, key=is_determined)
    return ends[index] if index < len(ends) else None


def _count_irregular_terms(equation: MultivariateEquation, first: int) -> int:
    """Estimate how many first terms are irregular, from how far P_0 exceeds the other P_j in degree in x.

    The numerator of a rational function with no irregular terms stays one degree lower.
    """
    constant_part_degree, *other_degrees = (int(poly.degrees()[0]) for poly in equation.polys)
    excess = constant_part_degree - first - max(other_degrees)
    return max(0, excess + 1 if equation.kind == "rational" else excess)


def _fit(table: DistributionTable, samples: _SampledSeries, order: int, degree: int) -> Guess | None:
    """Return the equation with these degrees in F and x, and the least degree in q, that the terms obey.

    It is fitted without the last searched term, which then gives a quick test before the exact arithmetic.
    Return None if no equation is found, or if the one that is found fails on any term.
    """
    unknowns = list(islice(_list_unknowns(order, degree, _q_monomials(table.stat_count)), _MAX_UNKNOWNS))
    sizes = range(degree + 1, samples.end)
    for unknown_count in _UNKNOWN_COUNTS:
        if relation := first_relation(samples.build_system(unknowns[:unknown_count], sizes[:-1])):
            break
    else:
        return None
    used_unknowns = [unknowns[column] for column in relation]
    at_last_size = samples.build_system(used_unknowns, sizes[-1:]) * list(relation.values()) % PRIME
    if np.any(at_last_size.sum(1) % PRIME):
        return None
    if (equation := _solve_exactly(table, used_unknowns, sizes)) is None:
        return None
    if (lag := equation.find_lag(table.series, table.totals.precision)) is None:
        return None
    if (fitted_end := _find_fitted_end(samples, equation, table.stat_count)) is None:
        return None
    fitted = max(fitted_end, lag + 1) - table.first
    return Guess(equation, table.first, fitted, _count_irregular_terms(equation, table.first))


def _unfinished_result(order: int, degree: int, excluded: dict[int, int]) -> GuessResult:
    """Return the result of a search that runs out of time at these degrees in F and x."""
    untried = f"equations from (degree in F, degree in x) = ({order}, {degree}) on"
    return GuessResult(excluded=dict(excluded), untried=untried)


def guess_equation(table: DistributionTable) -> GuessResult:
    """Guess the equation of least degree in F for the generating function of a distribution.

    The degrees in x that the result lists as `excluded` are ruled out for every degree in q.
    """
    result = GuessResult()
    samples = _SampledSeries(table)
    for order in range(1, _MAX_DEGREE_IN_F + 1):
        least_degree = next(degree for degree in count() if not samples.rules_out(order, degree))
        if least_degree:
            result.excluded[order] = least_degree - 1
        for degree in (least_degree, *(degree for degree in _DEGREES_IN_X if degree > least_degree)):
            raise_if_cancelled()
            # A higher degree in x is worth trying only if the unknowns allow as many monomials in q.
            has_too_many_unknowns = degree > least_degree and order * (degree + 1) ** 2 > _MAX_UNKNOWNS
            if has_too_many_unknowns or degree + 3 > samples.end:
                break
            fall_back_on(partial(_unfinished_result, order, degree, result.excluded))
            result.record(_fit(table, samples, order, degree), table.totals)
            if result.guess or result.hints:  # Past a hint, there are only its multiples to find.
                return result
    return result
