import random

import pytest
import sympy
from flint import fmpz_mpoly_ctx

from permdb.inference.formatting import format_fraction, to_latex, variable_names


def test_a_fraction_rises_in_x_and_has_its_denominator_factored():
    x, q = fmpz_mpoly_ctx.get(variable_names(1)).gens()
    text = format_fraction(x * q + x - 1 - 2 * q * x**2, (x - 1) * (1 - q * x) ** 2)
    assert text == "(1 - (1 + q)*x + 2*q*x^2)/((1 - x)*(1 - q*x)^2)"
    assert to_latex(text) == r"\frac{1 - (1 + q) x + 2 q x^{2}}{(1 - x) (1 - q x)^{2}}"


@pytest.mark.parametrize("count", range(4))
def test_sympy_reads_fractions(count):
    ring, rng = fmpz_mpoly_ctx.get(variable_names(count)), random.Random(count)

    def poly(least):
        powers = (tuple(rng.choices(range(3), k=count + 1)) for _ in range(rng.randint(least, 3)))
        return ring.from_dict({exponents: rng.choice([-2, -1, 1, 3]) for exponents in powers})

    for _ in range(25):
        numerator, denominator = poly(0), poly(1) * poly(1)
        point = dict(zip(ring.names(), (101, 10007, 1009, 53), strict=False))
        text = format_fraction(numerator, denominator)
        assert sympy.sympify(text).subs(point) * int(denominator(*point.values())) == int(
            numerator(*point.values())
        )
        assert "*" not in to_latex(text)


def test_latex_of_a_long_sum_in_two_statistics():
    x, q1, q2 = fmpz_mpoly_ctx.get(variable_names(2)).gens()
    assert to_latex(format_fraction(x * (1 + q1 + q2) ** 45, 1 - x)).startswith(
        r"\frac{(1 + 45 q_{1} + 45 q_{2} + "
    )


def test_latex_of_a_sum_that_is_too_long_for_pythons_parser():
    text = " - ".join(f"x^{k}" for k in range(2, 20_000))
    assert to_latex(text) == " - ".join(f"x^{{{k}}}" for k in range(2, 20_000))
