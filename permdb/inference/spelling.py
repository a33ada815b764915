"""Polynomials as text that sympy and Sage read, and such text as LaTeX."""

import ast
from collections.abc import Iterable

from flint import fmpz, fmpz_poly

Term = tuple[int, str]  # a multiple of a product; "" stands for 1


def power(name: str, exponent: int) -> str:
    return "" if not exponent else name if exponent == 1 else f"{name}^{exponent}"


def spell_sum(terms: Iterable[Term]) -> str:
    text = ""
    for factor, name in terms:
        if factor:
            product = name if name and abs(factor) == 1 else f"{fmpz(abs(factor))}{'*' * bool(name)}{name}"
            text += f" {'-' if factor < 0 else '+'} {product}" if text else f"{'-' * (factor < 0)}{product}"
    return text or "0"


def monomials(poly: fmpz_poly, variable: str) -> list[Term]:
    """Rising in x, as series are written, and falling in any other variable."""
    terms = [(int(c), power(variable, k)) for k, c in enumerate(poly.coeffs()) if c]
    return terms if variable == "x" else terms[::-1]


def factored(poly: fmpz_poly, variable: str, times: str = "") -> Term:
    """The polynomial as a product, with `times` as a last factor."""
    content, factors = poly.factor()
    scale, parts = int(content), []
    for factor, exponent in sorted(factors, key=lambda pair: (pair[0].degree(), abs(pair[0][0]))):
        terms = monomials(factor, variable)
        sign = -1 if terms[0][0] < 0 else 1
        text = spell_sum((sign * c, name) for c, name in terms)
        scale *= sign**exponent
        parts.append(power(f"({text})" if len(terms) > 1 else text, exponent))
    return scale, "*".join(filter(None, [*parts, times]))


def quotient(above: Iterable[Term], below: Term) -> str:
    sign = -1 if below[0] < 0 else 1
    terms = [(sign * c, name) for c, name in above if c]
    top, bottom = spell_sum(terms), spell_sum([(abs(below[0]), below[1])])
    if bottom == "1" or not terms:
        return top
    is_product = isinstance(node := _parsed(bottom), ast.BinOp) and isinstance(node.op, ast.Mult)
    return f"{f'({top})' if len(terms) > 1 else top}/{f'({bottom})' if is_product else bottom}"


def _parsed(text: str) -> ast.expr:
    return ast.parse(text.replace("^", "**"), mode="eval").body


def _factor(node: ast.expr) -> str:
    is_sum = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)
    return f"({_latex(node)})" if is_sum else _latex(node)


def _latex(node: ast.expr) -> str:
    match node:
        case ast.BinOp(left, ast.Div(), right):
            return rf"\frac{{{_latex(left)}}}{{{_latex(right)}}}"
        case ast.BinOp(left, ast.Pow(), right):
            return f"{_factor(left)}^{{{_latex(right)}}}"
        case ast.BinOp(left, ast.Mult(), right):
            return f"{_factor(left)} {_factor(right)}"
        case ast.BinOp(left, sign, right):
            return f"{_latex(left)} {'+' if isinstance(sign, ast.Add) else '-'} {_factor(right)}"
        case ast.UnaryOp(_, operand):
            return f"-{_factor(operand)}"
        case ast.Call(ast.Name("sqrt"), [argument]):
            return rf"\sqrt{{{_latex(argument)}}}"
        case ast.Call(ast.Name(name), [argument]):
            return f"{name}_{{{_latex(argument)}}}"
    return ast.unparse(node)


def latex(equation: str) -> str:
    """Of text that was spelled here."""
    return " = ".join(_latex(_parsed(side)) for side in equation.split(" = "))
