"""Algebraic generating functions: a minimal polynomial, with enough terms to tell which root is meant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count

from flint import fmpz_mpoly

from permdb.errors import DisagreementError
from permdb.inference.formatting import polynomial_ring
from permdb.inference.formulas import MultivariateEquation, truncate_series
from permdb.inference.proofs.linear_systems import RationalFunction
from permdb.inference.proofs.solving.polynomials import (
    Poly,
    add_multiples,
    align,
    degree_in,
    get_coefficient,
    make_variable,
)
from permdb.inference.proofs.solving.symbols import Series, Symbols
from permdb.inference.proofs.solving.systems import WANTED, find_minimal_polynomial
from permdb.inference.proofs.solving.towers import Tower
from permdb.monitor import raise_if_cancelled
from permdb.specifications.systems import System

_TESTED_TERMS = 24  # As a safeguard, a proved equation is tried on so many terms.


@dataclass(frozen=True)
class AlgebraicFunction:
    """The root of an irreducible `equation` of degree at least 2 that begins with `start`.

    `start` has the terms up to x^lag, which is just enough, and the equation's sign is fixed. So equal
    functions compare equal. `Algebraic.find_lag` explains the lag.
    """

    equation: MultivariateEquation
    start: fmpz_mpoly
    lag: int


GeneratingFunction = RationalFunction | AlgebraicFunction


def list_equation_coefficients(function: GeneratingFunction) -> tuple[fmpz_mpoly, ...]:
    """Return the coefficient of each power of F in a function's minimal polynomial."""
    if isinstance(function, RationalFunction):
        return -function.numerator, function.denominator
    return function.equation.polys


def expand(function: GeneratingFunction, precision: int) -> fmpz_mpoly:
    """Return the series of a function below x^precision. No power of q in it may be negative."""
    equation = MultivariateEquation(list_equation_coefficients(function))
    if isinstance(function, RationalFunction):
        lag, series = 0, truncate_series(function.numerator, 1) / truncate_series(function.denominator, 1)
    else:
        lag, series = function.lag, function.start
    slope = equation.derivative().evaluate(series, lag + 1)
    for n in range(lag + 1, precision):
        raise_if_cancelled()
        series -= equation.evaluate(series, n + lag + 1) / slope
    return truncate_series(series, precision)


def _make_function(symbols: Symbols, minimal: Poly) -> GeneratingFunction:
    """Return the function of the symbol `WANTED`, given its minimal polynomial."""
    if symbols.evaluate(minimal, _TESTED_TERMS):
        raise DisagreementError("a proved equation fails on its own series; this is a fault in permdb")
    ring = polynomial_ring(len(symbols.q))
    degree = degree_in(minimal, WANTED)
    polys = [get_coefficient(minimal, WANTED, k).project_to_context(ring) for k in range(degree + 1)]
    if degree == 1:
        return RationalFunction.in_lowest_terms(-polys[0], polys[1])
    sign = 1 if polys[-1].leading_coefficient() > 0 else -1
    equation = MultivariateEquation(tuple(sign * poly for poly in polys))

    def expand_wanted(precision: int) -> fmpz_mpoly:
        terms = symbols.expand(WANTED, precision).terms()
        return ring.from_dict({exponents[1:]: coefficient.numer() for exponents, coefficient in terms})

    lags = (equation.find_lag(expand_wanted(2**k), 2**k) for k in count(2))
    lag = next(lag for lag in lags if lag is not None)
    return AlgebraicFunction(equation, expand_wanted(lag + 1), lag)


def solve_system(system: System) -> GeneratingFunction:
    """Return function 0 of a system, or raise UnsolvedError."""
    symbols = Symbols(system.statistic_count)
    return _make_function(symbols, find_minimal_polynomial(system, symbols))


def _write_relation(function: GeneratingFunction, name: str) -> Poly:
    """Return a function's minimal polynomial, with the symbol `name` in the place of F."""
    variable, *coefficients = align(make_variable(name), *list_equation_coefficients(function))
    return (
        sum(coefficient * variable**k for k, coefficient in enumerate(coefficients[1:], 1)) + coefficients[0]
    )


def _convert_series(symbols: Symbols, expand_function: Callable[[int], fmpz_mpoly], precision: int) -> Series:
    """Return a series in x and the q's as an element of the symbols' ring, which also has t."""
    return symbols.ring.from_dict({(0, *exponents): c for exponents, c in expand_function(precision).terms()})


def add_functions(
    terms: Sequence[tuple[int, GeneratingFunction]], statistic_count: int
) -> GeneratingFunction:
    """Return a sum of multiples of functions."""
    if len(terms) == 1 and terms[0][0] == 1:
        return terms[0][1]
    ring = polynomial_ring(statistic_count)
    rational = RationalFunction(ring.constant(0), ring.constant(1))
    algebraic = list[tuple[int, GeneratingFunction]]()
    for times, function in terms:
        if isinstance(function, RationalFunction):
            rational = rational.plus(function, times)
        else:
            algebraic.append((times, function))
    if not algebraic:
        return rational
    symbols = Symbols(statistic_count)
    tower = Tower(symbols)
    multiples = {}
    for times, function in [(1, rational), *algebraic]:
        name = symbols.invent(partial(_convert_series, symbols, partial(expand, function)))
        tower.add(name, _write_relation(function, name))
        multiples[name] = times
    symbols.define(WANTED, partial(symbols.evaluate, add_multiples(multiples)))
    return _make_function(symbols, tower.find_minimal_polynomial(add_multiples({WANTED: -1} | multiples)))


def set_q_to_one(function: AlgebraicFunction) -> GeneratingFunction:
    """Return the generating function of the plain counts."""
    at_one: dict[str | int, int] = dict.fromkeys(function.start.context().names()[1:], 1)
    symbols = Symbols(0)

    def expand_plain(precision: int) -> fmpz_mpoly:
        return expand(function, precision).subs(at_one).project_to_context(polynomial_ring(0))

    symbols.define(WANTED, partial(_convert_series, symbols, expand_plain))
    relation = _write_relation(function, WANTED)
    for name in at_one:
        # With several q's, setting one to 1 can make the next q - 1 a factor, which must be divided out.
        relation, q = align(relation, make_variable(str(name)))
        while not relation.subs({name: 1}):
            relation /= q - 1
        relation = relation.subs({name: 1})
    return _make_function(symbols, Tower(symbols).find_minimal_polynomial(relation))
