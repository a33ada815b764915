"""Folding the terms of a comprehension into its value: their sum, maximum, set and so on.

The terms arrive in chunks. A chunk is a pair of arrays whose first axis runs over some of the tuples: flags
that say which tuples have an effect, and the values of the body. A fold removes that axis.
"""

from collections.abc import Callable, Iterable

import numpy as np

from permdb.maths.blocks import Flags, as_uint8
from permdb.maths.bounded_arrays import BoundedArray, apply_operation, sum_first_axis

Terms = Iterable[tuple[Flags, BoundedArray]]

ZERO = BoundedArray.constant(0)
ONE = BoundedArray.constant(1)
_NO_MAXIMUM = np.int64(-(1 << 63))  # This is below every value, so it can mark that no tuple has passed yet.


def negate(values: BoundedArray) -> BoundedArray:
    return apply_operation(ZERO, "-", values)


def _fold_any(terms: Terms) -> BoundedArray:
    """Tell whether any tuple has an effect."""
    any_passed = np.zeros(1, np.uint8)
    for flags, _ in terms:
        any_passed = any_passed | np.bitwise_or.reduce(as_uint8(flags), axis=0)
    return BoundedArray.truth(any_passed.view(np.bool_))


def _fold_all(terms: Terms) -> BoundedArray:
    """Tell whether no tuple has an effect. The tuples that do are the counterexamples of an `all`."""
    return BoundedArray.truth(~_fold_any(terms).array)


def _fold_sum(terms: Terms) -> BoundedArray:
    """Return the sum of the values of the tuples that have an effect."""
    total = ZERO
    for flags, values in terms:
        addends = BoundedArray.truth(flags)
        if values is not ONE:
            addends = apply_operation(addends, "*", values)
        subtotal = sum_first_axis(addends)
        total = subtotal if total is ZERO else apply_operation(total, "+", subtotal)
    return total


def _fold_max(terms: Terms) -> BoundedArray:
    """Return the largest value of a tuple that has an effect, or 0 where none has."""
    maximum = np.full(1, _NO_MAXIMUM)
    for flags, (array, low, _) in terms:
        least = array.dtype.type(low)
        # Tuples without effect get the value `least`. A difference may wrap, but the addition undoes that.
        chunk_maximum = ((array - least) * flags + least).max(axis=0)
        maximum = np.maximum(maximum, np.where(flags.any(axis=0), chunk_maximum, _NO_MAXIMUM))
    return BoundedArray.of(np.where(maximum == _NO_MAXIMUM, 0, maximum))


def _fold_min(terms: Terms) -> BoundedArray:
    """Return the smallest value of a tuple that has an effect, or 0 where none has."""
    return negate(_fold_max((flags, negate(values)) for flags, values in terms))


def _fold_set(terms: Terms) -> BoundedArray:
    """Return the set of the values of the tuples that have an effect, as a bitmask."""
    bitmask = np.zeros(1, np.int64)
    for flags, values in terms:
        dtype = np.min_scalar_type(1 << values.high)
        bits = np.left_shift(as_uint8(flags), values.cast(dtype), dtype=dtype)
        bitmask = bitmask | np.bitwise_or.reduce(bits, axis=0).astype(np.int64)
    return BoundedArray.of(bitmask)


FOLDS: dict[str, Callable[[Terms], BoundedArray]] = {
    "count": _fold_sum,
    "sum": _fold_sum,
    "max": _fold_max,
    "min": _fold_min,
    "set": _fold_set,
    "any": _fold_any,
    "all": _fold_all,
}
