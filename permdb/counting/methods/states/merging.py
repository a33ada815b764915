"""Functions that find the equal rows in an array of 64-bit words.

The results are exact: a hash only proposes which rows to compare.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import accumulate, pairwise
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from permdb.maths.blocks import Values
from permdb.monitor import Mapper, raise_if_cancelled

T = TypeVar("T")
Uint64Array = NDArray[np.uint64]

MAX_NARROW_WORDS = 6  # For rows up to this long, a loop over the columns is faster than one call on the rows.
_MERGED_WORDS = 1 << 18  # One task merges about this many words, so that they stay in the processor's cache.
_BINS = 256  # There is a bin for each value of the highest byte of a hash.


@cache
def _draw_multipliers(width: int, salt: int) -> Uint64Array:
    """Return `width` odd pseudo-random words, which are always the same for the same salt."""
    return np.random.default_rng(salt).integers(1 << 64, size=width, dtype=np.uint64) | np.uint64(1)


def _hashes(rows: Uint64Array, salt: int) -> Uint64Array:
    """Return a 64-bit hash of each row, of which the high bits are well mixed."""
    multipliers = _draw_multipliers(rows.shape[1], salt)
    # A product carries no high bit downwards, so each word is first folded onto itself.
    folded = rows >> np.uint64(29)
    folded ^= rows
    if len(multipliers) > MAX_NARROW_WORDS:
        return np.asarray(folded @ multipliers)
    hashes: Uint64Array = folded[:, 0] * multipliers[0]
    for j in range(1, len(multipliers)):
        hashes += folded[:, j] * multipliers[j]
    return hashes


def any_in_row(flags: Values) -> Values:
    """Tell for each row whether any of its flags is set. On short rows this is faster than NumPy's `any`."""
    if flags.shape[1] > MAX_NARROW_WORDS:
        return np.asarray(flags.any(axis=1))
    result = flags[:, 0].copy()
    for j in range(1, flags.shape[1]):
        result |= flags[:, j]
    return result


def _find_representatives(rows: Uint64Array, salt: int) -> Values:
    """Return for each row the index of one row that stands for all the rows equal to it."""
    bits = len(rows).bit_length() + 1
    buckets = (_hashes(rows, salt) >> np.uint64(64 - bits)).view(np.intp)
    table = np.empty(1 << bits, np.int32)
    table[buckets] = np.arange(len(rows), dtype=np.int32)
    representatives = table.take(buckets).astype(np.intp)
    # The rows whose bucket went to a different row try again with another hash.
    collided = np.flatnonzero(any_in_row(rows != rows.take(representatives, axis=0)))
    if len(collided):
        representatives[collided] = collided.take(
            _find_representatives(rows.take(collided, axis=0), salt + 1)
        )
    return representatives


def distinct_rows(rows: Uint64Array) -> tuple[Values, Values]:
    """Return the index of one copy of each distinct row, and for every row its number among those copies."""
    representatives = _find_representatives(rows, 1)
    distinct = np.flatnonzero(representatives == np.arange(len(rows)))
    numbers = np.empty(len(rows), np.int32)
    numbers[distinct] = np.arange(len(distinct), dtype=np.int32)
    return distinct, numbers.take(representatives)


def distinct_tuples(tuples: Values) -> tuple[Values, Values]:
    """Return the distinct rows of an array of integers, and for every row its number among them."""
    if not tuples.shape[1]:
        return tuples[:1], np.zeros(len(tuples), np.int32)
    distinct, numbers = distinct_rows(np.ascontiguousarray(tuples, np.int64).view(np.uint64))
    return tuples[distinct], numbers


@dataclass(frozen=True)
class BinnedRows:
    """Rows of words sorted into bins by their hash, so that equal rows share a bin.

    Bin b is `rows[bin_starts[b] : bin_starts[b + 1]]`. `origins` holds the index that each row had before.
    """

    rows: Uint64Array
    origins: Values | slice
    bin_starts: list[int]

    @classmethod
    def of(cls, rows: Uint64Array, use_bins: bool) -> "BinnedRows":
        """Sort the rows into bins, or put them all in the first bin as they are if `use_bins` is false."""
        if not use_bins:
            return cls(rows, slice(None), [0] + [len(rows)] * _BINS)
        bins = (_hashes(rows, 0) >> np.uint64(56)).astype(np.uint8)
        order = np.argsort(bins, kind="stable")
        bin_starts = np.searchsorted(bins.take(order), np.arange(_BINS, dtype=np.uint8)).tolist()
        return cls(rows.take(order, axis=0), order.astype(np.int32), [*bin_starts, len(rows)])


def is_worth_binning(words: int) -> bool:
    """Tell whether rows with this many words in all are merged faster bin by bin than all at once."""
    return words > 2 * _MERGED_WORDS


def merge_rows(
    parts: Sequence[BinnedRows], decode: Callable[[Uint64Array], tuple[T, Values]], mapper: Mapper
) -> tuple[list[T], Values]:
    """Merge the equal rows of all the parts, a few bins at a time, and number the distinct rows.

    `decode` is given the distinct rows of those bins. It returns a result, and numbers the rows from 0, with
    -1 for a row that it drops. Return the list of its results, and the number of every row in the order that
    the rows had before binning. These numbers run on from one result to the next.
    """
    bins_per_task = _BINS
    if any(part.bin_starts[1] < len(part.rows) for part in parts):
        words = sum(part.rows.size for part in parts)
        bins_per_task = max(1, _BINS >> (words // _MERGED_WORDS).bit_length())

    def find_span(part: BinnedRows, first_bin: int) -> slice:
        return slice(part.bin_starts[first_bin], part.bin_starts[first_bin + bins_per_task])

    def merge_bins(first_bin: int) -> tuple[T, Values, Values]:
        """Decode the distinct rows in one task's bins, and also return every row's index among them."""
        rows = np.concatenate([part.rows[find_span(part, first_bin)] for part in parts])
        distinct, indices = distinct_rows(rows)
        return *decode(rows.take(distinct, axis=0)), indices

    part_starts = list(accumulate((len(part.rows) for part in parts), initial=0))
    all_numbers = np.empty(part_starts[-1], np.int32)
    numbers_by_part = [all_numbers[start:stop] for start, stop in pairwise(part_starts)]
    first_bins = range(0, _BINS, bins_per_task)
    results, next_number = [], 0
    for first_bin, (result, numbers, indices) in zip(first_bins, mapper(merge_bins, first_bins), strict=True):
        raise_if_cancelled()
        is_numbered = numbers >= 0
        row_numbers = (numbers + np.int32(next_number) * is_numbered).take(indices)  # Any -1 stays -1.
        start = 0
        for part, part_numbers in zip(parts, numbers_by_part, strict=True):
            span = find_span(part, first_bin)
            stop = start + span.stop - span.start
            part_numbers[span] = row_numbers[start:stop]
            start = stop
        results.append(result)
        next_number += int(is_numbered.sum())
    for part, part_numbers in zip(parts, numbers_by_part, strict=True):
        part_numbers[part.origins] = part_numbers.copy()
    return results, all_numbers
