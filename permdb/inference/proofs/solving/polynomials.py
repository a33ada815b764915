"""Arithmetic on polynomials that have different variables.

FLINT is quickest in a ring with few variables, so each polynomial has a small ring of its own, and `align`
finds a common one for an operation.
"""

from functools import reduce

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from permdb.monitor import raise_if_cancelled

Poly = fmpz_mpoly


def make_variable(name: str) -> Poly:
    return fmpz_mpoly_ctx.get((name,)).gen(0)


def find_degrees(poly: Poly) -> dict[str, int]:
    """Return the degree in each variable that occurs in a polynomial."""
    pairs = zip(poly.context().names(), poly.degrees(), strict=True)
    return {name: int(degree) for name, degree in pairs if degree > 0}


def degree_in(poly: Poly, name: str) -> int:
    return find_degrees(poly).get(name, 0)


def align(*polys: Poly) -> list[Poly]:
    """Return the polynomials in one ring, which has x and just the other variables that occur."""
    raise_if_cancelled()
    ring = fmpz_mpoly_ctx.get(tuple(sorted({"x"}.union(*map(find_degrees, polys)))))
    return [poly if poly.context() is ring else poly.project_to_context(ring) for poly in polys]


def multiply(*polys: Poly) -> Poly:
    return reduce(Poly.__mul__, align(*polys))


def add_multiples(multiples: dict[str, int]) -> Poly:
    """Return the sum of some multiples of variables."""
    variables = align(*map(make_variable, multiples))
    return reduce(Poly.__add__, map(Poly.__mul__, variables, multiples.values()))


def get_coefficient(poly: Poly, name: str, power: int) -> Poly:
    """Return the coefficient of one power of a variable."""
    poly, variable = align(poly, make_variable(name))
    return poly // variable**power % variable


def get_leading_coefficient(poly: Poly, name: str) -> Poly:
    return get_coefficient(poly, name, degree_in(poly, name))


def substitute(poly: Poly, name: str, value: Poly) -> Poly:
    """Return a polynomial with another one in the place of a variable."""
    poly, value = align(poly, value)
    ring = poly.context()
    return poly.compose(*(value if own == name else ring.gen(k) for k, own in enumerate(ring.names())))


def take_resultant(first: Poly, second: Poly, name: str) -> Poly:
    """Return a sum of multiples of two polynomials in which a variable no longer occurs."""
    first, second = align(first, second)
    return first.resultant(second, name)


def cancel_leading_term(poly: Poly, leading: Poly, other: Poly, other_leading: Poly, name: str) -> Poly:
    """Return a·poly - b·other, for small a and b with which a·leading - b·other_leading loses its top term.

    The top term is that in the variable `name`, in which `leading` must not have the lower degree.
    """
    shift = make_variable(name) ** (degree_in(leading, name) - degree_in(other_leading, name))
    tops = (get_leading_coefficient(own, name) for own in (leading, other_leading))
    poly, other, shift, top, other_top = align(poly, other, shift, *tops)
    common = top.gcd(other_top)
    return poly * (other_top / common) - other * (shift * (top / common))


def take_remainder(poly: Poly, divisor: Poly, name: str) -> Poly:
    """Return a multiple of a polynomial less one of the divisor, of lower degree than the divisor."""
    while poly and degree_in(poly, name) >= degree_in(divisor, name):
        poly = cancel_leading_term(poly, poly, divisor, divisor, name)
    return poly
