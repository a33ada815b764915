"""Writing a generating function as JSON, and reading it back exactly."""

import json
from typing import Any

from flint import fmpz, fmpz_mpoly

from permdb.inference.formatting import polynomial_ring
from permdb.inference.formulas import MultivariateEquation
from permdb.inference.proofs.algebraic_functions import AlgebraicFunction, GeneratingFunction
from permdb.inference.proofs.linear_systems import RationalFunction


def _list_terms(poly: fmpz_mpoly) -> list[tuple[list[int], str]]:
    return [(list(map(int, exponents)), str(coefficient)) for exponents, coefficient in poly.terms()]


def format_function(function: GeneratingFunction) -> str:
    """Return a function as JSON, in which a polynomial is a list of exponents and coefficients."""
    if isinstance(function, RationalFunction):
        return json.dumps(
            {"numerator": _list_terms(function.numerator), "denominator": _list_terms(function.denominator)}
        )
    equation = list(map(_list_terms, function.equation.polys))
    return json.dumps({"equation": equation, "start": _list_terms(function.start), "lag": function.lag})


def read_function(text: str, statistic_count: int) -> GeneratingFunction:
    """Return the function that `format_function` wrote. Raise ValueError if the text is not such a one."""
    ring = polynomial_ring(statistic_count)

    def read_polynomial(terms: Any) -> fmpz_mpoly:
        return ring.from_dict({tuple(exponents): fmpz(digits) for exponents, digits in terms})

    try:
        parts = json.loads(text)
        if "equation" not in parts:
            return RationalFunction(
                read_polynomial(parts["numerator"]), read_polynomial(parts["denominator"])
            )
        equation = MultivariateEquation(tuple(map(read_polynomial, parts["equation"])))
        return AlgebraicFunction(equation, read_polynomial(parts["start"]), int(parts["lag"]))
    except (KeyError, TypeError, OverflowError) as error:
        raise ValueError(f"it is not a generating function ({error!r})") from None
