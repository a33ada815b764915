"""Guessing a formula for the terms a(1), a(2), ... of a sequence."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from math import lcm

SPARE_TERMS = 3  # beyond those that determine the guess
_FITTED_TERMS = 60


def _sum(terms: Iterable[tuple[int, str]]) -> str:
    """A sum of multiples; "" stands for 1."""
    text = ""
    for factor, name in terms:
        if factor:
            product = name if name and abs(factor) == 1 else f"{abs(factor)}{'*' * bool(name)}{name}"
            text += f" {'-' if factor < 0 else '+'} {product}" if text else f"{'-' * (factor < 0)}{product}"
    return text or "0"


def _interpolate(start: int, values: Sequence[int]) -> str:
    """The polynomial in n that takes these values at start, start + 1, ..."""
    coefficients, falling, row = [Fraction(0)] * len(values), [Fraction(1)], list(values)
    for k in range(len(values)):  # Newton: add the k-th difference times binomial(n - start, k)
        for power, factor in enumerate(falling):
            coefficients[power] += row[0] * factor
        falling = [
            (low - (start + k) * high) / (k + 1) for low, high in pairwise([Fraction(), *falling, Fraction()])
        ]
        row = [b - a for a, b in pairwise(row)]
    scale = lcm(*(c.denominator for c in coefficients))
    names = ["", "n", *(f"n^{power}" for power in range(2, len(values)))]
    text = _sum(reversed([(int(c * scale), name) for c, name in zip(coefficients, names, strict=False)]))
    return text if scale == 1 else f"({text})/{scale}"


def polynomial(terms: Sequence[int]) -> str | None:
    """A polynomial that the terms follow from some point on."""
    row = list(terms)
    for degree in range(min(len(terms), _FITTED_TERMS) - SPARE_TERMS):
        start = max((k for k in range(1, len(row)) if row[k] != row[k - 1]), default=0)
        if len(row) - start > SPARE_TERMS:
            return f"a(n) = {_interpolate(start + 1, terms[start : start + degree + 1])} from n = {start + 1}"
        row = [b - a for a, b in pairwise(row)]
    return None


def _berlekamp_massey(terms: Sequence[int]) -> list[Fraction]:
    """The shortest c with c[0] = 1 such that the sum of c[j] * terms[i - j] is 0 wherever it is defined."""
    current, previous, gap, previous_error = [Fraction(1)], [Fraction(1)], 1, Fraction(1)
    for i in range(len(terms)):
        error = sum((c * terms[i - j] for j, c in enumerate(current)), Fraction())
        if not error:
            gap += 1
            continue
        corrected = current + [Fraction()] * (len(previous) + gap - len(current))
        for j, c in enumerate(previous):
            corrected[j + gap] -= error / previous_error * c
        if len(corrected) > len(current):
            previous, previous_error, gap = current, error, 0
        current, gap = corrected, gap + 1
    return current


def recurrence(terms: Sequence[int]) -> str | None:
    """A linear recurrence with constant integer coefficients."""
    factors = [-c for c in _berlekamp_massey(terms[:_FITTED_TERMS])[1:]]
    order = len(factors)
    if len(terms) < 2 * order + SPARE_TERMS or any(c.denominator != 1 for c in factors):
        return None
    if any(
        terms[i] != sum(c * terms[i - j] for j, c in enumerate(factors, 1)) for i in range(order, len(terms))
    ):
        return None
    return f"a(n) = {_sum((int(c), f'a(n-{j})') for j, c in enumerate(factors, 1))} from n = {order + 1}"
