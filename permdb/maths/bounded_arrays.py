"""Arithmetic on arrays of integers that never wraps, in the narrowest type that their bounds allow."""

from __future__ import annotations

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from permdb.maths.blocks import Flags, Values

_TYPES: list[tuple[int, int, np.dtype[Any]]] = [  # without -2^63, so that every number can be negated
    (max(int(np.iinfo(kind).min), 1 - (1 << 63)), int(np.iinfo(kind).max), np.dtype(kind))
    for kind in (np.int8, np.uint8, np.int16, np.int32, np.int64)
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
def _type_for(*bounds: int) -> np.dtype[np.integer]:
    low, high = min(bounds), max(bounds)
    for least, most, kind in _TYPES:
        if least <= low and high <= most:
            return kind
    raise OverflowError


class BoundedArray(NamedTuple):
    """An array of at least one axis, with nothing below `low` or above `high`. Truth values are 0 and 1."""

    array: Values
    low: int
    high: int

    @staticmethod
    def of(array: Values) -> BoundedArray:
        if array.size < 64:  # quicker than two calls of NumPy
            items = array.ravel().tolist()
            return BoundedArray(array, int(min(items)), int(max(items)))
        return BoundedArray(array, int(array.min()), int(array.max()))

    @staticmethod
    @lru_cache(maxsize=1024)
    def constant(value: int) -> BoundedArray:
        return BoundedArray(np.array([value], _type_for(value)), value, value)

    @staticmethod
    def truth(flags: Flags) -> BoundedArray:
        return BoundedArray(flags, 0, 1)

    def cast(self, kind: np.dtype[np.integer]) -> Values:
        """In a type that holds the bounds."""
        return self.array.view(kind) if self.array.itemsize == kind.itemsize else self.array.astype(kind)


def _bounds(a: BoundedArray, sign: str, b: BoundedArray) -> tuple[int, int]:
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
            return 0 if min(a.low, b.low) >= 0 else -most, most
        case "%":
            return min(0, b.low + 1), max(0, b.high - 1)
        case "min":
            return min(a.low, b.low), min(a.high, b.high)
        case "max":
            return max(a.low, b.low), max(a.high, b.high)
    return 0, 1


def apply_operation(a: BoundedArray, sign: str, b: BoundedArray) -> BoundedArray:
    """`a sign b`, for an operation or a relation. Raises OverflowError past 64 bits. No divisor may be 0."""
    low, high = _bounds(a, sign, b)
    if max(high, -low) >> 63:
        a, b = BoundedArray.of(a.array), BoundedArray.of(b.array)
        low, high = _bounds(a, sign, b)
    kind = _type_for(low, high, a.low, a.high, b.low, b.high)
    return BoundedArray(_OPERATIONS[sign](a.cast(kind), b.cast(kind)), low, high)


def sum_first_axis(terms: BoundedArray) -> BoundedArray:
    """The sums along the first axis."""
    if max(terms.high, -terms.low) * len(terms.array) >> 63:
        terms = BoundedArray.of(terms.array)
    low, high = terms.low * len(terms.array), terms.high * len(terms.array)
    kind = _type_for(low, high, terms.low, terms.high)
    array = terms.cast(_type_for(terms.low, terms.high) if kind.itemsize > 1 else kind)
    return BoundedArray(array[0] if len(array) == 1 else np.add.reduce(array, axis=0, dtype=kind), low, high)
