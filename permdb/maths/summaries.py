"""Exact facts about a distribution, given as the positive count of each value that occurs."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import cast

from flint import acb, fmpz_poly

from permdb.monitor import raise_if_cancelled

MAX_GAMMA_DEGREE = 1000


def moments(counts: Mapping[int, int]) -> tuple[int, Fraction, Fraction]:
    """The total, the mean and the variance."""
    size, total = sum(counts.values()), sum(value * count for value, count in counts.items())
    squares = sum(value * value * count for value, count in counts.items())
    return total, Fraction(total, size), Fraction(squares, size) - Fraction(total, size) ** 2


def is_symmetric(counts: Mapping[int, int]) -> bool:
    ends = min(counts) + max(counts)
    return all(counts.get(ends - value) == count for value, count in counts.items())


def is_unimodal(row: Sequence[int]) -> bool:
    rises = [b > a for a, b in pairwise(row) if a != b]
    return rises == sorted(rises, reverse=True)


def is_log_concave(row: Sequence[int]) -> bool:
    return all(row[k] ** 2 >= row[k - 1] * row[k + 1] for k in range(1, len(row) - 1))


def is_real_rooted(row: Sequence[int]) -> bool:
    """Newton's inequalities refute most.

    FLINT isolates the roots of the others, and proves which are real.
    """
    d = len(row) - 1
    if any(row[k] ** 2 * k * (d - k) < row[k - 1] * row[k + 1] * (k + 1) * (d - k + 1) for k in range(1, d)):
        return False
    roots = cast(list[tuple[acb, int]], fmpz_poly(list(row)).complex_roots())
    return all(root.imag == 0 for root, _ in roots)


def gamma_vector(counts: Mapping[int, int]) -> list[int]:
    """Of a symmetric distribution of width d: its coefficients in the basis q^k (1 + q)^(d - 2k)."""
    low, d = min(counts), max(counts) - min(counts)
    rest, found = fmpz_poly([counts.get(low + k, 0) for k in range(d // 2 + 1)]), []
    for k in range(d // 2 + 1):
        raise_if_cancelled()
        found.append(int(rest[0]))
        rest = (rest - found[-1] * fmpz_poly([1, 1]).pow_trunc(d - 2 * k, d // 2 + 1 - k)).right_shift(1)
    return found


def shape_properties(counts: Mapping[int, int]) -> tuple[bool, bool, bool]:
    """Whether it is unimodal, log-concave and real-rooted. With a gap among its values it is none of them."""
    if len(counts) <= max(counts) - min(counts):
        return False, False, False
    row = [counts[value] for value in sorted(counts)]
    return is_unimodal(row), is_log_concave(row), is_real_rooted(row)
