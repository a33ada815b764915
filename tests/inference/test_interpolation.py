import random

import pytest
from flint import fmpq_poly

from permdb.inference.formulas import Polynomial


@pytest.mark.parametrize("start", [-4, 0, 7])
@pytest.mark.parametrize("length", range(6))
def test_interpolation_takes_the_values_with_the_least_degree(length, start):
    values = random.Random(length).choices(range(-50, 50), k=length)
    poly = Polynomial.interpolate(values, start).poly
    assert [poly(n) for n in range(start, start + length)] == values
    assert poly.degree() < length


def test_interpolating_more_values_than_needed_gives_the_same_polynomial():
    assert Polynomial.interpolate([n * n + 1 for n in range(3, 10)], 3).poly == fmpq_poly([1, 0, 1])
