"""Finding the equal rows of an array of words, exactly: a hash only proposes which rows to compare."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, count, pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from permdb.maths.blocks import Values
from permdb.monitor import Mapper, raise_if_cancelled

T = TypeVar("T")
Uint64Array = NDArray[np.uint64]

_NARROW = 6  # up to so many words, a loop over the columns beats one call on the rows
_MERGED_WORDS = 1 << 18  # what is merged at once stays in the cache


@cache
def _multipliers(width: int, salt: int) -> Uint64Array:
    return np.random.default_rng(salt).integers(1 << 64, size=width, dtype=np.uint64) | np.uint64(1)


def _hashes(rows: Uint64Array, salt: int) -> Uint64Array:
    """Good in the high bits. Each word is folded first, since a product carries no high bit downwards."""
    factors = _multipliers(rows.shape[1], salt)
    mixed = rows >> np.uint64(29)
    mixed ^= rows
    if len(factors) > _NARROW:
        return np.asarray(mixed @ factors)
    result: Uint64Array = mixed[:, 0] * factors[0]
    for j in range(1, len(factors)):
        result += mixed[:, j] * factors[j]
    return result


def any_in_row(flags: Values) -> Values:
    if flags.shape[1] > _NARROW:
        return np.asarray(flags.any(axis=1))
    result = flags[:, 0].copy()
    for j in range(1, flags.shape[1]):
        result |= flags[:, j]
    return result


def _representatives(rows: Uint64Array, salt: int) -> Values:
    """For each row, the place of one equal row that stands for them all."""
    bits = len(rows).bit_length() + 1
    slots = (_hashes(rows, salt) >> np.uint64(64 - bits)).view(np.intp)
    table = np.empty(1 << bits, np.int32)
    table[slots] = np.arange(len(rows), dtype=np.int32)
    found = table.take(slots).astype(np.intp)
    lost = np.flatnonzero(any_in_row(rows != rows.take(found, axis=0)))  # another row took their slot
    if len(lost):
        found[lost] = lost.take(_representatives(rows.take(lost, axis=0), salt + 1))
    return found


def distinct_rows(rows: Uint64Array) -> tuple[Values, Values]:
    """The places of the different rows, and for each row its number among them."""
    found = _representatives(rows, 1)
    firsts = np.flatnonzero(found == np.arange(len(rows)))
    numbers = np.empty(len(rows), np.int32)
    numbers[firsts] = np.arange(len(firsts), dtype=np.int32)
    return firsts, numbers.take(found)


def distinct_tuples(tuples: Values) -> tuple[Values, Values]:
    """The different rows of an array of integers, and for each row its number among them."""
    if not tuples.shape[1]:
        return tuples[:1], np.zeros(len(tuples), np.int32)
    firsts, numbers = distinct_rows(np.ascontiguousarray(tuples, np.int64).view(np.uint64))
    return tuples[firsts], numbers


@dataclass(frozen=True)
class BinnedRows:
    """Rows in 256 bins, such that equal rows share a bin. `places` are where they stood before."""

    rows: Uint64Array
    places: Values | slice
    edges: list[int]

    @classmethod
    def of(cls, rows: Uint64Array, spread: bool) -> "BinnedRows":
        """Unless they are to be `spread`, all rows are in the first bin."""
        if not spread:
            return cls(rows, slice(None), [0, *[len(rows)] * 256])
        bins = (_hashes(rows, 0) >> np.uint64(56)).astype(np.uint8)
        order = np.argsort(bins, kind="stable")
        edges = np.searchsorted(bins.take(order), np.arange(256, dtype=np.uint8)).tolist()
        return cls(rows.take(order, axis=0), order.astype(np.int32), [*edges, len(rows)])


def is_worth_binning(words: int) -> bool:
    return words > 2 * _MERGED_WORDS


def merge_rows(
    parts: Sequence[BinnedRows], finish: Callable[[Uint64Array], tuple[T, Values]], mapper: Mapper
) -> tuple[list[T], Values]:
    """Merge the parts, a few bins at a time. `finish` takes different rows, and numbers them from 0, or -1.

    Returns its results, and the numbers of all the rows in their first order, running on from one result to
    the next.
    """
    size = sum(part.rows.size for part in parts)
    spread = any(part.edges[1] < len(part.rows) for part in parts)
    step = max(1, 256 >> (size // _MERGED_WORDS).bit_length()) if spread else 256

    def run(low: int) -> tuple[T, Values, Values]:
        rows = np.concatenate([part.rows[part.edges[low] : part.edges[low + step]] for part in parts])
        firsts, numbers = distinct_rows(rows)
        return *finish(rows.take(firsts, axis=0)), numbers

    results, total = [], 0
    starts = list(accumulate((len(part.rows) for part in parts), initial=0))
    merged = np.empty(starts[-1], np.int32)
    for low, (result, final, numbers) in zip(count(0, step), mapper(run, range(0, 256, step))):
        raise_if_cancelled()
        kept, at = final >= 0, 0
        numbers = (final + np.int32(total) * kept).take(numbers)
        for part, base in zip(parts, starts, strict=False):
            start, stop = base + part.edges[low], base + part.edges[low + step]
            merged[start:stop] = numbers[at : (at := at + stop - start)]
        results.append(result)
        total += int(kept.sum())
    for part, (start, stop) in zip(parts, pairwise(starts), strict=True):
        merged[start:stop][part.places] = merged[start:stop].copy()
    return results, merged
