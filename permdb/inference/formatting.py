"""Polynomials as text that sympy and Sage read, and such text as LaTeX."""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import groupby

from flint import fmpz, fmpz_mpoly, fmpz_poly

Monomial = tuple[int, str]  # a multiple of a product; "" stands for 1

_factoring = ContextVar("factoring", default=True)


@contextmanager
def unfactored() -> Iterator[None]:
    """Spell polynomials as plain sums in this block, since factoring one can take very long."""
    token = _factoring.set(False)
    try:
        yield
    finally:
        _factoring.reset(token)


def variable_names(count: int) -> tuple[str, ...]:
    """Those of a generating function with so many statistics."""
    return ("x", "q") if count == 1 else ("x", *(f"q{k + 1}" for k in range(count)))


def format_power(name: str, exponent: int) -> str:
    return "" if not exponent else name if exponent == 1 else f"{name}^{exponent}"


def spell_weight(exponents: Sequence[int]) -> str:
    """The product of powers of q, or of q1, q2, ..., that marks these values of the statistics."""
    return _times(*map(format_power, variable_names(len(exponents))[1:], exponents)) or "1"


def format_sum(terms: Iterable[Monomial]) -> str:
    text = ""
    for factor, name in terms:
        if factor:
            product = name if name and abs(factor) == 1 else f"{fmpz(abs(factor))}{'*' * bool(name)}{name}"
            text += f" {'-' if factor < 0 else '+'} {product}" if text else f"{'-' * (factor < 0)}{product}"
    return text or "0"


def monomials(poly: fmpz_poly, variable: str) -> list[Monomial]:
    """Rising in x, as series are written, and falling in any other variable."""
    terms = [(int(c), format_power(variable, k)) for k, c in enumerate(poly.coeffs()) if c]
    return terms if variable == "x" else terms[::-1]


def _times(*parts: str) -> str:
    return "*".join(filter(None, parts))


def _product(scale: int, factors: Iterable[tuple[list[Monomial], int]], times: str) -> Monomial:
    """Of powers of sums, each of which is made to begin with a plus."""
    parts = []
    for terms, exponent in factors:
        sign = -1 if terms[0][0] < 0 else 1
        text = format_sum((sign * c, name) for c, name in terms)
        scale *= sign**exponent
        parts.append(format_power(f"({text})" if len(terms) > 1 else text, exponent))
    return scale, _times(*parts, times)


def factor_univariate(poly: fmpz_poly, variable: str, times: str = "") -> Monomial:
    """The polynomial as a product, with `times` as a last factor."""
    content, factors = poly.factor() if _factoring.get() or poly.degree() < 1 else (1, [(poly, 1)])
    factors = sorted(factors, key=lambda pair: (pair[0].degree(), abs(pair[0][0])))
    return _product(int(content), ((monomials(f, variable), k) for f, k in factors), times)


def _rising(exponents: Sequence[int | fmpz]) -> tuple[int | fmpz, ...]:
    return exponents[0], sum(exponents), *exponents[::-1]


def collect_monomials(poly: fmpz_mpoly) -> list[Monomial]:
    """Rising in the first variable, with one term for each positive power of it."""
    first, *others = poly.context().names()
    rising = sorted(poly.to_dict().items(), key=lambda term: _rising(term[0]))
    terms = list[Monomial]()
    for k, group in groupby(rising, key=lambda term: term[0][0]):
        inner = [(int(c), _times(*map(format_power, others, exponents[1:]))) for exponents, c in group]
        if k and len(inner) > 1:
            terms.append(_product(1, [(inner, 1)], format_power(first, k)))
        else:
            terms += [(c, _times(name, format_power(first, k))) for c, name in inner]
    return terms


def factor_multivariate(poly: fmpz_mpoly, times: str = "") -> Monomial:
    """`factored`, in several variables."""
    content, factors = poly.factor() if _factoring.get() or poly.is_constant() else (1, [(poly, 1)])
    factors = sorted(factors, key=lambda pair: (len(pair[0]) > 1, _rising(pair[0].degrees()), str(pair[0])))
    return _product(int(content), ((collect_monomials(f), k) for f, k in factors), times)


def format_quotient(above: Iterable[Monomial], below: Monomial) -> str:
    sign = -1 if below[0] < 0 else 1
    terms = [(sign * c, name) for c, name in above if c]
    top, bottom = format_sum(terms), format_sum([(abs(below[0]), below[1])])
    if bottom == "1" or not terms:
        return top
    is_product = isinstance(node := _parsed(bottom), ast.BinOp) and isinstance(node.op, ast.Mult)
    return f"{f'({top})' if len(terms) > 1 else top}/{f'({bottom})' if is_product else bottom}"


def format_fraction(above: fmpz_mpoly, below: fmpz_mpoly) -> str:
    """In the names of their ring, of which x is the first. Nothing is cancelled."""
    return format_quotient(collect_monomials(above), factor_multivariate(below))


def _parsed(text: str) -> ast.expr:
    """A sum is read as the tuple of its terms and signs, since Python cannot parse a very long one."""
    return ast.parse(re.sub(r" ([-+]) ", r", '\1', ", text).replace("^", "**"), mode="eval").body


def _factor(node: ast.expr) -> str:
    return f"({_latex(node)})" if isinstance(node, ast.Tuple) else _latex(node)


def _latex(node: ast.expr) -> str:
    match node:
        case ast.BinOp(left, ast.Div(), right):
            return rf"\frac{{{_latex(left)}}}{{{_latex(right)}}}"
        case ast.BinOp(left, ast.Pow(), right):
            return f"{_factor(left)}^{{{_latex(right)}}}"
        case ast.BinOp(left, ast.Mult(), right):
            return f"{_factor(left)} {_factor(right)}"
        case ast.Tuple([first, *rest]):
            return " ".join([_latex(first), *map(_factor, rest)])
        case ast.Constant(str(sign)):
            return sign
        case ast.Name(name):
            return re.sub(r"\d+", r"_{\g<0>}", name)
        case ast.UnaryOp(_, operand):
            return f"-{_factor(operand)}"
        case ast.Call(ast.Name("sqrt"), parts):
            return rf"\sqrt{{{_latex(ast.Tuple(parts))}}}"
        case ast.Call(ast.Name(name), [ast.BinOp(left, ast.Sub(), right)]):
            return f"{name}_{{{_latex(left)} - {_latex(right)}}}"
        case ast.Call(ast.Name(name), [argument]):
            return f"{name}_{{{_latex(argument)}}}"
    return ast.unparse(node)


def to_latex(equation: str) -> str:
    """Of text that was spelled here."""
    return " = ".join(_latex(_parsed(side)) for side in equation.split(" = "))
