"""Blocks: many permutations of one size, as an array of shape (n, rows) of 1-based bytes.

Row j holds the j-th entry of every permutation, so a definition is a few whole-array operations.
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

MAX_SIZE = 255
MAX_RANKED_SIZE = 20  # 21! outgrows 64 bits
_TABLE_SIZE = 9


def block_of(perms: Iterable[Sequence[int]], n: int) -> Block:
    """The block of these permutations of size n."""
    return np.ascontiguousarray(np.array(list(perms), dtype=np.uint8).reshape(-1, n).T)


def to_tuples(p: Block) -> list[tuple[int, ...]]:
    """The permutations of a block, one tuple each."""
    return list(map(tuple, p.T.tolist()))


def identity(n: int) -> Block:
    """The column 1..n, which broadcasts against any block of size n."""
    return np.arange(1, n + 1, dtype=np.uint8)[:, None]


def as_uint8(flags: Flags) -> Block:
    """True and false as the bytes 1 and 0."""
    return flags.view(np.uint8)


def count_true(flags: Flags) -> Values:
    """How many flags are set in each column; there are at most 255."""
    result: Values = np.add.reduce(as_uint8(flags), axis=0, dtype=np.uint8)
    return result


def all_true(flags: Flags) -> Flags:
    """Whether all the flags in each column are set."""
    return np.asarray(flags.all(axis=0))


def accumulate_rows(operation: np.ufunc, rows: Values) -> Values:
    """`operation.accumulate` down the rows, several times faster on wide arrays."""
    result = rows.copy()
    for j in range(1, len(rows)):
        operation(result[j - 1], result[j], out=result[j])
    return result


def filter_block(p: Block, flags: Flags) -> Block:
    """The permutations whose flag is set."""
    return p.take(np.flatnonzero(flags), axis=1)


def byte_keys(p: Block) -> Values:
    """One byte string for each permutation; they sort in lexicographic order."""
    return np.ascontiguousarray(p.T).view(f"S{len(p)}")[:, 0]


def order_keys(p: Block) -> Values:
    """One key for each permutation, which sort in lexicographic order: its rank, where that fits."""
    return rank(p) if len(p) <= MAX_RANKED_SIZE else byte_keys(p)


def isin_sorted(values: Values, ordered: Values) -> Flags:
    if not len(ordered):
        return np.zeros(len(values), np.bool_)
    return np.asarray(ordered.take(np.searchsorted(ordered, values), mode="clip") == values)


def blocks_by_size(perms: Iterable[Sequence[int]]) -> list[Block]:
    """A block for each size that occurs."""
    return [block_of(group, n) for n, group in groupby(sorted(perms, key=len), len)]


def tuple_keys(columns: Iterable[Values]) -> NDArray[np.int64]:
    """One integer for each row of these integer columns; two are equal exactly when the rows are."""
    result, bound = np.zeros(1, np.int64), 1
    for column in columns:
        low, high = int(column.min(initial=0)), int(column.max(initial=0))
        if high - low >= 1 << 30:
            column, low, high = np.unique(column, return_inverse=True)[1], 0, len(column)
        if bound * (high - low + 1) >= 1 << 62:
            result, bound = np.unique(result, return_inverse=True)[1], len(result)
        result, bound = result * (high - low + 1) + column - low, bound * (high - low + 1)
    return result


def sorted_unique(values: Values) -> Values:
    """`np.unique`, by sorting: on integers that is many times faster than its hashing."""
    ordered = np.sort(values)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])


def sort_block(p: Block) -> Block:
    """The block in lexicographic order."""
    return p.take(np.lexsort(p[::-1]), axis=1)


def unique_perms(p: Block) -> Block:
    """The different permutations of a block, in lexicographic order."""
    return p.take(np.unique(order_keys(p), return_index=True)[1], axis=1)


@cache
def _network(n: int) -> list[tuple[int, int]]:
    """The comparisons of Batcher's merge sort."""
    return [
        (low, low + gap)
        for run in (1 << k for k in range((n - 1).bit_length()))
        for gap in (run >> k for k in range(run.bit_length()))
        for start in range(gap % run, n - gap, 2 * gap)
        for low in range(start, min(start + gap, n - gap))
        if low // (2 * run) == (low + gap) // (2 * run)
    ]


def sort_columns(entries: Block) -> Block:
    """Each column in rising order; far quicker than `np.sort` on a wide block."""
    rows = list(entries)
    for a, b in _network(len(rows)):
        rows[a], rows[b] = np.minimum(rows[a], rows[b]), np.maximum(rows[a], rows[b])
    return np.array(rows)


def rank(p: Block) -> NDArray[np.int64]:
    """Each permutation's place in lexicographic order, from 0."""
    result: Values = np.zeros(p.shape[1], np.int32 if len(p) <= 12 else np.int64)
    digits, radix = np.zeros(p.shape[1], np.uint8), 1  # as many digits as fit are gathered in a byte
    for j in range(len(p) - 1):
        digits *= len(p) - j
        digits += count_true(p[j + 1 :] < p[j])
        radix *= len(p) - j
        if j == len(p) - 2 or radix * (len(p) - j - 1) > 255:
            result *= radix
            result += digits
            digits[:], radix = 0, 1
    return result.astype(np.int64)


def deduplicate(p: Block) -> tuple[Block, NDArray[np.int64]]:
    """The different permutations of a block, and for each row its place among them.

    Blocks that are too small to gain, or too large to pack a rank beside a row number, are left as they are.
    """
    rows = np.arange(p.shape[1])
    shift = len(rows).bit_length()
    if len(rows) < 2000 or factorial(len(p)) << shift >= 1 << 63:
        return p, rows
    packed = np.sort(rank(p) << shift | rows)
    order, ranks = packed & (1 << shift) - 1, packed >> shift
    starts = np.flatnonzero(np.concatenate([[True], ranks[1:] != ranks[:-1]]))
    rows[order] = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(rows)))
    return p.take(order[starts], axis=1), rows


def unrank(n: int, ranks: NDArray[np.int64]) -> Block:
    """The permutations of size n with these ranks."""
    p = np.empty((n, len(ranks)), np.uint8)
    rest: Values = ranks.astype(np.uint32) if n <= 12 else ranks
    for j in reversed(range(n)):
        whole, rest = rest, rest // (n - j)  # several times faster than divmod
        p[j] = whole - rest * (n - j) + 1
        p[j + 1 :] += as_uint8(p[j + 1 :] >= p[j])
    return p


def _prefixed(prefix: Sequence[int], tails: Block, out: Block) -> None:
    """Write `prefix`, followed by each of `tails` relabelled with the values it leaves free."""
    rest = out[len(prefix) :]
    rest[:] = tails
    for j, value in enumerate(prefix):
        out[j] = value
    for value in sorted(prefix):
        rest += as_uint8(rest >= value)


@cache
def _table(n: int) -> Block:
    table = np.empty((n, factorial(n)), np.uint8)
    for first in range(n):
        step = factorial(n - 1)
        _prefixed([first + 1], _table(n - 1), table[:, first * step : (first + 1) * step])
    return table


def lexicographic_block(n: int, start: int = 0, stop: int | None = None) -> Block:
    """The permutations of size n with ranks from `start` up to `stop` (default: all of them)."""
    stop = factorial(n) if stop is None else stop
    tails = _table(min(n, _TABLE_SIZE))
    step = tails.shape[1]
    p = np.empty((n, stop - start), np.uint8)
    for base in range(start - start % step, stop, step):
        low, high = max(start, base), min(stop, base + step)
        prefix = unrank(n, np.array([base]))[: n - len(tails), 0].tolist()
        _prefixed(prefix, tails[:, low - base : high - base], p[:, low - start : high - start])
    return p


def random_block(n: int, rows: int, seed: int | None = 0) -> Block:
    """Uniformly random permutations."""
    return np.random.default_rng(seed).permuted(np.repeat(identity(n), rows, axis=1), axis=0)


def encode_perms(p: Block) -> NDArray[np.int64]:
    """Each permutation of size at most 15 as the integer whose hexadecimal digits it spells."""
    digits = p[::-1]
    packed = np.zeros((p.shape[1], 8), np.uint8)
    for j in range(0, len(p), 2):
        packed[:, j // 2] = digits[j] + digits[j + 1] * 16 if j + 1 < len(p) else digits[j]
    return packed.view("<i8")[:, 0]


def decode_perms(n: int, codes: NDArray[np.int64]) -> Block:
    """The inverse of `encode`."""
    packed = np.ascontiguousarray(codes, "<i8").view(np.uint8).reshape(-1, 8)
    p = np.empty((n, len(codes)), np.uint8)
    for j in range(n):
        p[n - 1 - j] = packed[:, j // 2] >> 4 if j % 2 else packed[:, j // 2] & 15
    return p
