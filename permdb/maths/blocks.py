"""Blocks: many permutations of one size, as an array of shape (n, rows) of 1-based bytes.

A block is usually called p. Each column of the array is one permutation, and p[j] holds the entries at the
0-based position j of all of them, so a definition is a few whole-array operations. `rows` is the number of
permutations, since each becomes one row of a table. A permutation's *rank* is its place in lexicographic
order among those of its size, counted from 0.
"""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Block = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Values = NDArray[Any]

MAX_SIZE = 255  # An entry is one byte.
MAX_RANKED_SIZE = 20  # 21! does not fit in 64 bits.
_MAX_32_BIT_RANK_SIZE = 12  # 13! does not fit in 32 bits.
_MAX_CACHED_SIZE = 9  # The blocks of all permutations are cached up to this size.
_MIN_DEDUPLICATED_ROWS = 2000  # With fewer permutations, removing repeats costs more than it saves.


def block_of(perms: Iterable[Sequence[int]], n: int) -> Block:
    """Make a block from permutations of size n that are given as sequences of entries."""
    return np.ascontiguousarray(np.array(list(perms), dtype=np.uint8).reshape(-1, n).T)


def to_tuples(p: Block) -> list[tuple[int, ...]]:
    """Return the permutations of a block as a list of tuples."""
    return list(map(tuple, p.T.tolist()))


def identity(n: int) -> Block:
    """Return the identity as a block of one column, which broadcasts against any block of size n."""
    return np.arange(1, n + 1, dtype=np.uint8)[:, None]


def as_uint8(flags: Flags) -> Block:
    """View an array of truth values as the bytes 1 and 0, without copying it."""
    return flags.view(np.uint8)


def count_true(flags: Flags) -> Values:
    """Count the true flags in each column. The counts are bytes, so there may be at most 255."""
    result: Values = np.add.reduce(as_uint8(flags), axis=0, dtype=np.uint8)
    return result


def all_true(flags: Flags) -> Flags:
    """Tell for each column whether all its flags are true."""
    return np.asarray(flags.all(axis=0))


def accumulate_rows(operation: np.ufunc, array: Values) -> Values:
    """Return `operation.accumulate(array, axis=0)`, computed several times faster for wide arrays."""
    result = array.copy()
    for j in range(1, len(array)):
        operation(result[j - 1], result[j], out=result[j])
    return result


def filter_block(p: Block, flags: Flags) -> Block:
    """Return the block of those permutations whose flag is true."""
    return p.take(np.flatnonzero(flags), axis=1)


def byte_keys(p: Block) -> Values:
    """Return one byte string for each permutation; the strings sort in lexicographic order."""
    return np.ascontiguousarray(p.T).view(f"S{len(p)}")[:, 0]


def order_keys(p: Block) -> Values:
    """Return a key for each permutation that sorts lexicographically: its rank, or bytes if too large."""
    return rank(p) if len(p) <= MAX_RANKED_SIZE else byte_keys(p)


def isin_sorted(values: Values, ordered: Values) -> Flags:
    """Tell for each value whether it occurs in the sorted array `ordered`."""
    if not len(ordered):
        return np.zeros(len(values), np.bool_)
    return np.asarray(ordered.take(np.searchsorted(ordered, values), mode="clip") == values)


def blocks_by_size(perms: Iterable[Sequence[int]]) -> list[Block]:
    """Group permutations into one block for each size that occurs, from the smallest size up."""
    return [block_of(group, n) for n, group in groupby(sorted(perms, key=len), len)]


def tuple_keys(columns: Iterable[Values]) -> NDArray[np.int64]:
    """Combine the integer columns of a table into one key per row; keys are equal exactly if the rows are."""
    keys = np.zeros(1, np.int64)
    key_range = 1
    for column in columns:
        low, high = int(column.min(initial=0)), int(column.max(initial=0))
        # Where a product could overflow, values are replaced by their places among the distinct values.
        if high - low >= 1 << 30:
            column = np.unique(column, return_inverse=True)[1]
            low, high = 0, len(column)
        radix = high - low + 1
        if key_range * radix >= 1 << 62:
            keys = np.unique(keys, return_inverse=True)[1]
            key_range = len(keys)
        keys = keys * radix + column - low
        key_range *= radix
    return keys


def sorted_unique(values: Values) -> Values:
    """Return the distinct values in order. On integers, sorting is much faster than `np.unique`'s hash."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def sort_block(p: Block) -> Block:
    """Return the permutations of a block in lexicographic order."""
    return p.take(np.lexsort(p[::-1]), axis=1)


def unique_perms(p: Block) -> Block:
    """Return the distinct permutations of a block, in lexicographic order."""
    return p.take(np.unique(order_keys(p), return_index=True)[1], axis=1)


@cache
def _list_sorting_network(n: int) -> list[tuple[int, int]]:
    """List the pairs of places that Batcher's odd-even merge sort compares, in order, to sort n items."""
    pairs = []
    for level in range((n - 1).bit_length()):
        run = 1 << level  # This level merges sorted runs of this length, two by two.
        for halvings in range(level + 1):
            gap = run >> halvings
            for start in range(gap % run, n - gap, 2 * gap):
                for low in range(start, min(start + gap, n - gap)):
                    if low // (2 * run) == (low + gap) // (2 * run):
                        pairs.append((low, low + gap))
    return pairs


def sort_columns(entries: Block) -> Block:
    """Sort each column into increasing order, far more quickly than `np.sort` does on a wide block."""
    wires = list(entries)
    for a, b in _list_sorting_network(len(wires)):
        wires[a], wires[b] = np.minimum(wires[a], wires[b]), np.maximum(wires[a], wires[b])
    return np.array(wires)


def rank(p: Block) -> NDArray[np.int64]:
    """Return each permutation's place in lexicographic order, from 0. The size may be at most 20."""
    result: Values = np.zeros(p.shape[1], np.int32 if len(p) <= _MAX_32_BIT_RANK_SIZE else np.int64)
    # The digits are those of the Lehmer code. Bytes are quickest, so as many as fit are gathered in one.
    digits = np.zeros(p.shape[1], np.uint8)
    radix = 1
    for j in range(len(p) - 1):
        digits *= len(p) - j
        digits += count_true(p[j + 1 :] < p[j])
        radix *= len(p) - j
        if j == len(p) - 2 or radix * (len(p) - j - 1) > 255:
            result *= radix
            result += digits
            digits[:] = 0
            radix = 1
    return result.astype(np.int64)


def deduplicate(p: Block) -> tuple[Block, NDArray[np.int64]]:
    """Return the distinct permutations of a block, and the index among them of each original permutation.

    A block is returned as it is, repeats included, if it has too few permutations to gain from this, or if
    a rank and a row number do not fit into 63 bits together.
    """
    rows = np.arange(p.shape[1])
    shift = len(rows).bit_length()
    if len(rows) < _MIN_DEDUPLICATED_ROWS or factorial(len(p)) << shift >= 1 << 63:
        return p, rows
    packed = np.sort(rank(p) << shift | rows)
    order = packed & ((1 << shift) - 1)
    ranks = packed >> shift
    starts = np.flatnonzero(np.concatenate([[True], ranks[1:] != ranks[:-1]]))
    rows[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
    return p.take(order[starts], axis=1), rows


def unrank(n: int, ranks: NDArray[np.int64]) -> Block:
    """Return the block of the permutations of size n that have these lexicographic ranks."""
    p = np.empty((n, len(ranks)), np.uint8)
    rest: Values = ranks.astype(np.uint32) if n <= _MAX_32_BIT_RANK_SIZE else ranks
    for j in reversed(range(n)):
        quotient = rest // (n - j)
        p[j] = rest - quotient * (n - j) + 1  # This is several times faster than divmod.
        rest = quotient
        p[j + 1 :] += as_uint8(p[j + 1 :] >= p[j])
    return p


def _write_with_prefix(prefix: Sequence[int], tails: Block, out: Block) -> None:
    """Fill the block `out` with `prefix` followed by each of `tails`, relabelled with the unused values."""
    rest = out[len(prefix) :]
    rest[:] = tails
    for j, value in enumerate(prefix):
        out[j] = value
    for value in sorted(prefix):
        rest += as_uint8(rest >= value)


@cache
def _tabulate_all_perms(n: int) -> Block:
    """Return the block of all permutations of size n in lexicographic order. Callers must not change it."""
    table = np.empty((n, factorial(n)), np.uint8)
    for first in range(n):
        step = factorial(n - 1)
        _write_with_prefix(
            [first + 1], _tabulate_all_perms(n - 1), table[:, first * step : (first + 1) * step]
        )
    return table


def lexicographic_block(n: int, start: int = 0, stop: int | None = None) -> Block:
    """Return the permutations of size n with ranks from `start` up to but not including `stop` (or n!)."""
    stop = factorial(n) if stop is None else stop
    tails = _tabulate_all_perms(min(n, _MAX_CACHED_SIZE))
    step = tails.shape[1]
    p = np.empty((n, stop - start), np.uint8)
    for base in range(start - start % step, stop, step):
        low, high = max(start, base), min(stop, base + step)
        prefix = unrank(n, np.array([base]))[: n - len(tails), 0].tolist()
        _write_with_prefix(prefix, tails[:, low - base : high - base], p[:, low - start : high - start])
    return p


def random_block(n: int, rows: int, seed: int | None = 0) -> Block:
    """Return a block of `rows` uniformly random permutations of size n. A seed of None gives new ones."""
    return np.random.default_rng(seed).permuted(np.repeat(identity(n), rows, axis=1), axis=0)


def encode_perms(p: Block) -> NDArray[np.int64]:
    """Encode each permutation of size at most 15 as an integer with its entries as hexadecimal digits."""
    digits = p[::-1]
    packed = np.zeros((p.shape[1], 8), np.uint8)
    for j in range(0, len(p), 2):
        packed[:, j // 2] = digits[j] + digits[j + 1] * 16 if j + 1 < len(p) else digits[j]
    return packed.view("<i8")[:, 0]


def decode_perms(n: int, codes: NDArray[np.int64]) -> Block:
    """Return the block of the permutations of size n that `encode_perms` gives these codes."""
    packed = np.ascontiguousarray(codes, "<i8").view(np.uint8).reshape(-1, 8)
    p = np.empty((n, len(codes)), np.uint8)
    for j in range(n):
        p[n - 1 - j] = packed[:, j // 2] >> 4 if j % 2 else packed[:, j // 2] & 15
    return p
