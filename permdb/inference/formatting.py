"""Writing polynomials and their quotients as text that sympy and Sage read, and such text as LaTeX.

A `Monomial` is one term of a sum: an integer coefficient, and the text of what it multiplies. That text may
be any product, such as "q*x^2" or "(1 - x)^2*F", and is "" for 1. The coefficient is held apart so that a
sum can choose between " + " and " - ", and leave out a 1.
"""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby

from flint import fmpz, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

Monomial = tuple[int, str]

_factoring = ContextVar("factoring", default=True)


@contextmanager
def unfactored() -> Iterator[None]:
    """Turn off factoring within a `with` statement, since factoring a polynomial can take very long."""
    token = _factoring.set(False)
    try:
        yield
    finally:
        _factoring.reset(token)


def variable_names(stat_count: int) -> tuple[str, ...]:
    """Return the variables of a generating function: x for the size, then q or q1, q2, ... for statistics."""
    return ("x", "q") if stat_count == 1 else ("x", *(f"q{k + 1}" for k in range(stat_count)))


def polynomial_ring(stat_count: int) -> fmpz_mpoly_ctx:
    """Return the ring of integer polynomials in x and a q for each statistic."""
    return fmpz_mpoly_ctx.get(variable_names(stat_count))


def format_power(base: str, exponent: int) -> str:
    """Format a power as a factor of a product, where the 0th power is the empty text."""
    if not exponent:
        return ""
    return base if exponent == 1 else f"{base}^{exponent}"


def format_product(*factors: str) -> str:
    """Join factors with "*", leaving out the empty ones, which stand for 1."""
    return "*".join(filter(None, factors))


def format_weight(stat_values: Sequence[int]) -> str:
    """Format the product of powers of q, or of q1, q2, ..., that marks these values of the statistics."""
    return format_product(*map(format_power, variable_names(len(stat_values))[1:], stat_values)) or "1"


def format_sum(terms: Iterable[Monomial]) -> str:
    """Format a sum of monomials in the given order, leaving out those whose coefficient is 0."""
    text = ""
    for coefficient, product in terms:
        if not coefficient:
            continue
        if text:
            text += " - " if coefficient < 0 else " + "
        elif coefficient < 0:
            text = "-"
        if product and abs(coefficient) == 1:
            text += product
        else:  # FLINT prints integers of any length, which Python refuses to do.
            text += format_product(str(fmpz(abs(coefficient))), product)
    return text or "0"


def list_monomials(poly: fmpz_poly, variable: str) -> list[Monomial]:
    """List the non-zero terms of a polynomial: by rising power for x, as in a series, and else falling."""
    terms = [(int(c), format_power(variable, k)) for k, c in enumerate(poly.coeffs()) if c]
    return terms if variable == "x" else terms[::-1]


def _multiply_sums(coefficient: int, factors: Iterable[tuple[list[Monomial], int]], times: str) -> Monomial:
    """Write a product of a coefficient, some powers of sums and a last factor `times` as one monomial.

    `factors` holds each sum with its exponent. Signs go to the coefficient, so no sum begins with a minus.
    """
    powers = []
    for terms, exponent in factors:
        sign = -1 if terms[0][0] < 0 else 1
        text = format_sum((sign * c, product) for c, product in terms)
        coefficient *= sign**exponent
        powers.append(format_power(f"({text})" if len(terms) > 1 else text, exponent))
    return coefficient, format_product(*powers, times)


def factor_univariate(poly: fmpz_poly, variable: str, times: str = "") -> Monomial:
    """Write a polynomial in one variable as a product of its factors, with `times` as a last factor."""
    content, factors = poly.factor() if _factoring.get() or poly.degree() < 1 else (1, [(poly, 1)])
    factors = sorted(factors, key=lambda power: (power[0].degree(), abs(power[0][0])))
    sums = ((list_monomials(factor, variable), exponent) for factor, exponent in factors)
    return _multiply_sums(int(content), sums, times)


def _exponent_order(exponents: Sequence[int | fmpz]) -> tuple[int | fmpz, ...]:
    """Return a key that sorts terms by the power of the first variable, and then by total degree."""
    return exponents[0], sum(exponents), *exponents[::-1]


def collect_monomials(poly: fmpz_mpoly) -> list[Monomial]:
    """List the terms of a polynomial by rising power of its first variable, collecting each positive power.

    For example, 1 + q + x + q*x gives the three monomials 1, q and (1 + q)*x.
    """
    main_variable, *other_variables = poly.context().names()
    sorted_terms = sorted(poly.to_dict().items(), key=lambda term: _exponent_order(term[0]))
    monomials = list[Monomial]()
    for k, group in groupby(sorted_terms, key=lambda term: term[0][0]):
        power = format_power(main_variable, k)
        cofactor = [
            (int(c), format_product(*map(format_power, other_variables, exponents[1:])))
            for exponents, c in group
        ]
        if k and len(cofactor) > 1:
            monomials.append(_multiply_sums(1, [(cofactor, 1)], power))
        else:
            monomials += [(c, format_product(product, power)) for c, product in cofactor]
    return monomials


def factor_multivariate(poly: fmpz_mpoly, times: str = "") -> Monomial:
    """Write a polynomial in several variables as a product of its factors, with `times` as a last factor."""
    content, factors = poly.factor() if _factoring.get() or poly.is_constant() else (1, [(poly, 1)])
    factors = sorted(
        factors, key=lambda power: (len(power[0]) > 1, _exponent_order(power[0].degrees()), str(power[0]))
    )
    sums = ((collect_monomials(factor), exponent) for factor, exponent in factors)
    return _multiply_sums(int(content), sums, times)


def format_quotient(numerator: Iterable[Monomial], denominator: Monomial) -> str:
    """Format a sum of monomials over one monomial, with the sign on top and no needless parentheses."""
    scale, divisor = denominator
    sign = -1 if scale < 0 else 1
    terms = [(sign * c, product) for c, product in numerator if c]
    top, bottom = format_sum(terms), format_sum([(abs(scale), divisor)])
    if bottom == "1" or not terms:
        return top
    if len(terms) > 1:
        top = f"({top})"
    bottom_tree = _parse(bottom)
    if isinstance(bottom_tree, ast.BinOp) and isinstance(bottom_tree.op, ast.Mult):
        bottom = f"({bottom})"
    return f"{top}/{bottom}"


def format_fraction(numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> str:
    """Format a quotient of polynomials, with the numerator by rising power of x and the denominator factored.

    The variables have the names of their ring, of which x is the first. Nothing is cancelled.
    """
    return format_quotient(collect_monomials(numerator), factor_multivariate(denominator))


def _parse(text: str) -> ast.expr:
    """Parse an expression that this module has formatted into a Python syntax tree.

    A sum becomes the flat tuple of its terms and signs, since Python cannot parse a very long sum.
    """
    return ast.parse(re.sub(r" ([-+]) ", r", '\1', ", text).replace("^", "**"), mode="eval").body


def _operand_to_latex(node: ast.expr) -> str:
    """Convert a syntax tree from `_parse` to LaTeX, in parentheses if it is a sum."""
    return f"({_tree_to_latex(node)})" if isinstance(node, ast.Tuple) else _tree_to_latex(node)


def _tree_to_latex(node: ast.expr) -> str:
    """Convert a syntax tree from `_parse` to LaTeX. The 1 of q1 and the n of a(n) become subscripts."""
    match node:
        case ast.BinOp(left, ast.Div(), right):
            return rf"\frac{{{_tree_to_latex(left)}}}{{{_tree_to_latex(right)}}}"
        case ast.BinOp(left, ast.Pow(), right):
            return f"{_operand_to_latex(left)}^{{{_tree_to_latex(right)}}}"
        case ast.BinOp(left, ast.Mult(), right):
            return f"{_operand_to_latex(left)} {_operand_to_latex(right)}"
        case ast.Tuple([first, *rest]):
            return " ".join([_tree_to_latex(first), *map(_operand_to_latex, rest)])
        case ast.Constant(str(sign)):
            return sign
        case ast.Name(name):
            return re.sub(r"\d+", r"_{\g<0>}", name)
        case ast.UnaryOp(_, operand):
            return f"-{_operand_to_latex(operand)}"
        case ast.Call(ast.Name("sqrt"), terms_and_signs):
            return rf"\sqrt{{{_tree_to_latex(ast.Tuple(terms_and_signs))}}}"
        case ast.Call(ast.Name(name), [ast.BinOp(left, ast.Sub(), right)]):
            return f"{name}_{{{_tree_to_latex(left)} - {_tree_to_latex(right)}}}"
        case ast.Call(ast.Name(name), [argument]):
            return f"{name}_{{{_tree_to_latex(argument)}}}"
    return ast.unparse(node)


def to_latex(equation: str) -> str:
    """Convert an equation or an expression to LaTeX. It must have been formatted by this module."""
    return " = ".join(_tree_to_latex(_parse(side)) for side in equation.split(" = "))
