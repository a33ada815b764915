"""Arithmetic on integer arrays that never wraps around, in the narrowest type that their bounds allow."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from permdb.maths.blocks import Flags, Values

# The least and the greatest value of each type, narrowest first. -2^63 is left out: it cannot be negated.
_TYPES: list[tuple[int, int, np.dtype[Any]]] = [
    (max(int(np.iinfo(dtype).min), 1 - (1 << 63)), int(np.iinfo(dtype).max), np.dtype(dtype))
    for dtype in (np.int8, np.uint8, np.int16, np.int32, np.int64)
]
_OPERATIONS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "//": np.floor_divide,
    "%": np.remainder,
    "min": np.minimum,
    "max": np.maximum,
    "=": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}


@lru_cache(maxsize=4096)
def _find_narrowest_type(*bounds: int) -> np.dtype[np.integer]:
    """Return the narrowest integer type that holds all these numbers, or raise OverflowError."""
    low, high = min(bounds), max(bounds)
    for least, most, dtype in _TYPES:
        if least <= low and high <= most:
            return dtype
    raise OverflowError


class BoundedArray(NamedTuple):
    """An array of integers, with bounds `low` and `high` that all its values lie within.

    The bounds need not be attained. The array has at least one axis, and truth values count as 0 and 1.
    """

    array: Values
    low: int
    high: int

    @staticmethod
    def of(array: Values) -> BoundedArray:
        """Wrap a non-empty array, with its least and greatest values as the bounds."""
        if array.size < 64:  # For so few values, Python is quicker than two calls of NumPy.
            items = array.ravel().tolist()
            return BoundedArray(array, int(min(items)), int(max(items)))
        return BoundedArray(array, int(array.min()), int(array.max()))

    @staticmethod
    @lru_cache(maxsize=1024)
    def constant(value: int) -> BoundedArray:
        """Wrap one number as an array of length 1, which broadcasts against any other."""
        return BoundedArray(np.array([value], _find_narrowest_type(value)), value, value)

    @staticmethod
    def truth(flags: Flags) -> BoundedArray:
        """Wrap an array of truth values, with the bounds 0 and 1."""
        return BoundedArray(flags, 0, 1)

    def cast(self, dtype: np.dtype[np.integer]) -> Values:
        """Return the array in a type that holds its bounds; it is not copied if the width is the same."""
        return self.array.view(dtype) if self.array.itemsize == dtype.itemsize else self.array.astype(dtype)


def _bound_result(a: BoundedArray, sign: str, b: BoundedArray) -> tuple[int, int]:
    """Return a lower and an upper bound on `a sign b`, from the bounds of a and b alone."""
    match sign:
        case "+":
            return a.low + b.low, a.high + b.high
        case "-":
            return a.low - b.high, a.high - b.low
        case "*":
            corners = a.low * b.low, a.low * b.high, a.high * b.low, a.high * b.high
            return min(corners), max(corners)
        case "//":
            most = max(a.high, -a.low)
            least = 0 if min(a.low, b.low) >= 0 else -most
            return least, most
        case "%":
            return min(0, b.low + 1), max(0, b.high - 1)
        case "min":
            return min(a.low, b.low), min(a.high, b.high)
        case "max":
            return max(a.low, b.low), max(a.high, b.high)
    return 0, 1


def apply_operation(a: BoundedArray, sign: str, b: BoundedArray) -> BoundedArray:
    """Compute `a sign b` element by element, where `sign` is an arithmetic operation or a relation.

    Raise OverflowError if the result might not fit in 64 bits. No divisor may be 0.
    """
    low, high = _bound_result(a, sign, b)
    if max(high, -low) >= 1 << 63:  # The bounds may be loose, so the true ones are tried before giving up.
        a, b = BoundedArray.of(a.array), BoundedArray.of(b.array)
        low, high = _bound_result(a, sign, b)
    dtype = _find_narrowest_type(low, high, a.low, a.high, b.low, b.high)
    return BoundedArray(_OPERATIONS[sign](a.cast(dtype), b.cast(dtype)), low, high)


def sum_first_axis(terms: BoundedArray) -> BoundedArray:
    """Sum an array along its first axis. Raise OverflowError if the sums might not fit in 64 bits."""
    if max(terms.high, -terms.low) * len(terms.array) >= 1 << 63:
        terms = BoundedArray.of(terms.array)
    low, high = terms.low * len(terms.array), terms.high * len(terms.array)
    dtype = _find_narrowest_type(low, high, terms.low, terms.high)
    array = terms.cast(_find_narrowest_type(terms.low, terms.high) if dtype.itemsize > 1 else dtype)
    return BoundedArray(array[0] if len(array) == 1 else np.add.reduce(array, axis=0, dtype=dtype), low, high)
