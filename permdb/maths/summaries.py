"""Exact facts about a distribution: its moments, its shape and its γ-vector.

A distribution is given as `counts`, the positive count of each value that occurs, or as `coefficients`, the
counts of all values from the least to the greatest.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import cast

from flint import acb, fmpz_poly

from permdb.monitor import raise_if_cancelled

MAX_GAMMA_DEGREE = 1000  # No γ-vector is computed for a distribution that is wider than this.


def moments(counts: Mapping[int, int]) -> tuple[int, Fraction, Fraction]:
    """Return the sum of the statistic over all permutations, its mean and its variance."""
    population = sum(counts.values())
    total = sum(value * count for value, count in counts.items())
    squares = sum(value * value * count for value, count in counts.items())
    mean = Fraction(total, population)
    return total, mean, Fraction(squares, population) - mean**2


def is_symmetric(counts: Mapping[int, int]) -> bool:
    """Tell whether the counts are the same from the greatest value down as from the least value up."""
    ends = min(counts) + max(counts)
    return all(counts.get(ends - value) == count for value, count in counts.items())


def is_unimodal(coefficients: Sequence[int]) -> bool:
    """Tell whether the coefficients never rise again once they have fallen."""
    rises = [b > a for a, b in pairwise(coefficients) if a != b]
    return rises == sorted(rises, reverse=True)


def is_log_concave(coefficients: Sequence[int]) -> bool:
    """Tell whether the square of each coefficient is at least the product of its two neighbours."""
    a = coefficients
    return all(a[k] ** 2 >= a[k - 1] * a[k + 1] for k in range(1, len(a) - 1))


def is_real_rooted(coefficients: Sequence[int]) -> bool:
    """Tell whether the polynomial with these coefficients has only real roots.

    Newton's inequalities rule out most polynomials. FLINT isolates the roots of the others, and certifies
    which are real.
    """
    a = coefficients
    d = len(a) - 1
    if any(a[k] ** 2 * k * (d - k) < a[k - 1] * a[k + 1] * (k + 1) * (d - k + 1) for k in range(1, d)):
        return False
    roots = cast(list[tuple[acb, int]], fmpz_poly(list(coefficients)).complex_roots())
    return all(root.imag == 0 for root, _ in roots)


def gamma_vector(counts: Mapping[int, int]) -> list[int]:
    """Return the coefficients of a symmetric distribution of width d in the basis q^k (1 + q)^(d - 2k)."""
    least = min(counts)
    d = max(counts) - least
    length = d // 2 + 1  # By symmetry, the first half of the counts decides everything.
    remainder = fmpz_poly([counts.get(least + k, 0) for k in range(length)])
    gammas = []
    for k in range(length):
        raise_if_cancelled()
        gamma = int(remainder[0])
        gammas.append(gamma)
        remainder = (remainder - gamma * fmpz_poly([1, 1]).pow_trunc(d - 2 * k, length - k)).right_shift(1)
    return gammas


def shape_properties(counts: Mapping[int, int]) -> tuple[bool, bool, bool]:
    """Tell whether a distribution is unimodal, whether it is log-concave, and whether it is real-rooted.

    With a gap among its values it is none of the three.
    """
    if len(counts) <= max(counts) - min(counts):
        return False, False, False
    coefficients = [counts[value] for value in sorted(counts)]
    return is_unimodal(coefficients), is_log_concave(coefficients), is_real_rooted(coefficients)
