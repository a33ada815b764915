"""The compiled inner loops: making the children of many states at once, and merging equal ones.

Rows are as `automaton.py` lays them out, and programs as `rules.py` does; `definition.py` says in
plain Python what a move must do. Importing this file loads it from the cache or compiles it, and checks it.

Layout:
- `expand` takes LANES rows at a time and turns them into *planes*. Plane b is one wide word, whose bit for
  each row is that row's bit b. So one OR of two planes does a wire of the circuit for all the rows.
- Planes lie one after the other in a flat array. In their place, `_transpose` leaves word w of the row in
  lane 64j + i at index w·LANES + i·WORDS + j, and the other way round.
- A table is an array of rows in the order in which they came. Its *index* is probed linearly. An entry there
  is 0, or 32 bits of a row's hash, its *tag*, above the row's number from 1.

Invariants:
- Every row has the bit ALWAYS. So a lane without it holds no row.
- A hash only says where to look: rows are merged when every word of their keys is equal. Its top 16 bits
  choose the shard, and the next 32 are the tag.
- An index has twice as many places as its table has rows, and those are at most MAX_ROWS, so both fit 32
  bits.
- A bucket has room for LANES more rows whenever a move starts.
- A sum of weights carries from word to word, and the layout leaves it no carry at the end.
- Indices are unsigned where it matters, since Numba checks a signed one for being negative.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

from permdb.counting.compiling.compiler import F, Kernel
from permdb.counting.methods.slots.programs import ALWAYS, AND, DEAD
from permdb.counting.methods.slots.self_check import counts_correctly
from permdb.counting.methods.slots.simd import (
    WORDS,
    broadcast,
    load,
    lowest_bit,
    prefetch,
    shift_left,
    shift_right,
    store,
    wide_and,
    wide_or,
    wide_xor,
)
from permdb.maths.blocks import Values

U: Any = np.uint64

LANES = 64 * WORDS
MAX_ROWS = 1 << 31
_LOW = U(0xFFFF_FFFF)
_AHEAD = 16  # so many rows before it is needed, a place in a table is fetched
_GUARDS = U(0x8000_8000_8000_8000)  # a field with this bit is over its bound

_PLANES, _ROWS, _RULES = "u8[::1]", "u8[:, ::1]", "i4[::1]"

inline: Callable[[F], F] = njit(forceinline=True, error_model="numpy")
_kernel = Kernel("counting by slots")


@_kernel.function(_PLANES, "u8")
def _transpose(planes: Values, words: int) -> None:
    """Each square of 64 by 64 bits, by swapping ever smaller blocks across its diagonal."""
    for first in range(0, np.int64(words) * LANES, LANES):
        mask, step = U(0xFFFF_FFFF), 32
        while step:
            masks, shifts, i = broadcast(mask), broadcast(U(step)), 0
            while i < 64:
                low, high = first + i * WORDS, first + (i + step) * WORDS
                a, b = load(planes, low), load(planes, high)
                swapped = wide_and(wide_xor(shift_right(a, shifts), b), masks)
                store(planes, low, wide_xor(a, shift_left(swapped, shifts)))
                store(planes, high, wide_xor(b, swapped))
                i = (i + step + 1) & ~step
            step >>= 1
            mask ^= mask << U(step)


@inline
def _mixed(value: Any, word: int) -> Any:
    value = (value ^ word) * U(0x9E37_79B9_7F4A_7C15)
    return value ^ (value >> U(32))


@inline
def _finished(value: Any) -> Any:
    return value * U(0xC2B2_AE3D_27D4_EB4F)


@_kernel.function(_PLANES, _RULES)
def _run(planes: Values, program: Values) -> None:
    nothing, everything = broadcast(U(0)), broadcast(~U(0))
    clause, rule = nothing, everything
    for token in program:
        if token >= 0:
            clause = wide_or(clause, load(planes, token * WORDS))
        elif token == AND:
            clause, rule = nothing, wide_and(rule, clause)
        else:
            at, anew = ((AND - 1 - token) >> 1) * WORDS, (AND - 1 - token) & 1
            store(planes, at, rule if anew else wide_or(load(planes, at), rule))
            rule = everything


@inline
def _survivors(planes: Values, alive: Values) -> Any:
    """Mark the lanes that hold a state. Returns 0 if none does."""
    some = U(0)
    for j in range(WORDS):
        alive[j] = planes[ALWAYS * WORDS + j] & ~planes[DEAD * WORDS + j]
        some |= alive[j]
    return some


@_kernel.function(
    _ROWS,
    "i8",
    _PLANES,
    "i8",
    "i8[::1]",
    _RULES,
    _RULES,
    "u8[:, :, :, ::1]",
    "u8",
    "u8[:, :, ::1]",
    "i8[::1]",
)
def expand(
    rows: Values,
    task: int,
    planes: Values,
    words: int,
    starts: Values,
    wiring: Values,
    rules: Values,
    changes: Values,
    salt: np.uint64,
    buckets: Values,
    fills: Values,
) -> int:
    """Add children, whose bits are so many `words`, to their shards' buckets until one is nearly full.

    Task i·moves + j is move j on the i-th LANES rows. Returns the task to go on with.
    """
    moves, counted = len(starts) - 1, U(changes.shape[3])
    child, parent = planes[: words * LANES], planes[(words + 1) * LANES :]
    old, new = U(len(parent) // LANES), U(words)
    have, width = U(rows.shape[1]), U(buckets.shape[2])
    limbs = have - old - counted
    shards, room = U(buckets.shape[0]), U(buckets.shape[1])
    source, out = rows.reshape(-1), buckets.reshape(-1)
    alive, totals = np.empty(WORDS, np.uint64), np.empty(counted, np.uint64)
    loaded = -1
    while task < -(-len(rows) // LANES) * moves and fills.max() + LANES <= buckets.shape[1]:
        first, move = task // moves * LANES, task % moves
        task += 1
        if first != loaded:
            loaded = first
            parent[:] = 0
            for lane in range(min(LANES, len(rows) - first)):
                at = U((lane & 63) * WORDS + (lane >> 6))
                for w in range(old):
                    parent[at + w * U(LANES)] = source[U(first + lane) * have + w]
            _transpose(parent, old)
        child[:] = 0
        _run(planes, wiring[starts[move] : starts[move + 1]])
        if not _survivors(child, alive):
            continue
        _run(planes, rules)
        _survivors(child, alive)
        _transpose(child, new)
        for j in range(U(WORDS)):
            lanes = alive[j]
            while lanes:
                bit = lowest_bit(lanes)
                lanes &= lanes - U(1)
                row, at = (U(first) + U(64) * j + bit) * have + old, bit * U(WORDS) + j
                value = salt
                for w in range(new):
                    value = _mixed(value, child[at + w * U(LANES)])
                if counted:
                    mark, over = source[row] & U(0xFFFF), U(0)
                    for w in range(counted):
                        totals[w] = (source[row + w] & changes[move, mark, 0, w]) + changes[move, mark, 1, w]
                        over |= totals[w] & _GUARDS
                        value = _mixed(value, totals[w])
                    if over:
                        continue
                shard = (_finished(value) >> U(48)) * shards >> U(16)
                to = (shard * room + U(fills[shard])) * width
                fills[shard] += 1
                for w in range(new):
                    out[to + w] = child[at + w * U(LANES)]
                for w in range(counted):
                    out[to + new + w] = totals[w]
                for w in range(width - new - counted):
                    out[to + new + counted + w] = source[row + counted + w] if w < limbs else U(0)
    return task


@inline
def _home(tag: int, size: int) -> Any:
    return tag * size >> U(32)


@inline
def _probed(index: Values, at: int, tag: int) -> Any:
    """The first place from this one on that is free or has the tag."""
    while index[at] and index[at] >> U(32) != tag:
        at = at + U(1) if at + U(1) < U(len(index)) else U(0)
    return at


@_kernel.function(_ROWS, _PLANES, "i8", _ROWS, "i8", "i8", "u8")
def insert(
    table: Values, index: Values, count: int, rows: Values, start: int, keys: int, salt: np.uint64
) -> tuple[int, int]:
    """Merge rows from `start` on into a table that has `count`, until it is full.

    Returns the row to go on with, and the new count. Three rows are in hand at a time, _AHEAD apart: one is
    hashed, one is looked up in the index and one is merged, so that each finds its memory fetched.
    """
    size, width, keys = U(len(index)), U(table.shape[1]), U(keys)
    cells, source = table.reshape(-1), rows.reshape(-1)
    tags, places = np.empty(4 * _AHEAD, np.uint64), np.empty(4 * _AHEAD, np.uint64)
    for i in range(start - 2 * _AHEAD, len(rows)):
        if i + 2 * _AHEAD < len(rows):
            row, ring, value = U(i + 2 * _AHEAD) * width, U(i + 2 * _AHEAD) % U(4 * _AHEAD), salt
            for w in range(keys):
                value = _mixed(value, source[row + w])
            tags[ring] = _finished(value) >> U(16) & _LOW
            prefetch(index, _home(tags[ring], size))
        if start <= i + _AHEAD < len(rows):
            ring = U(i + _AHEAD) % U(4 * _AHEAD)
            places[ring] = at = _probed(index, _home(tags[ring], size), tags[ring])
            prefetch(cells, (index[at] & _LOW) * width - width)
            prefetch(cells, (index[at] & _LOW) * width - U(1))
        if i < start:
            continue
        row, at, tag = U(i) * width, places[U(i) % U(4 * _AHEAD)], tags[U(i) % U(4 * _AHEAD)]
        while True:
            at = _probed(index, at, tag)
            own, other = (index[at] & _LOW) * width - width, U(0)
            for w in range(keys if index[at] else U(0)):
                other |= cells[own + w] ^ source[row + w]
            if not other:
                break
            at = at + U(1) if at + U(1) < size else U(0)
        if index[at]:
            carry = U(0)
            for w in range(keys, width):
                part = source[row + w] + carry
                cells[own + w] += part
                carry = U((part < carry) | (cells[own + w] < part))
        elif count == len(table):
            return i, count
        else:
            for w in range(width):
                cells[U(count) * width + w] = source[row + w]
            count += 1
            index[at] = tag << U(32) | U(count)
    return len(rows), count


@_kernel.function(_PLANES, _PLANES)
def rehash(index: Values, larger: Values) -> None:
    """Enter an index's rows in an empty one."""
    for entry in index:
        if entry:
            larger[_probed(larger, _home(entry >> U(32), U(len(larger))), ~U(0))] = entry


_kernel.load(lambda: counts_correctly(expand, insert, rehash, LANES))
