"""The compiled inner loops: making the children of many states at once, and merging equal ones.

Rows are as `automaton.py` lays them out, and programs as `programs.py` does; `reference.py` says in plain
Python what a move must do. Importing this file loads it from the cache or compiles it, and checks it.

Layout:
- `expand` takes a *batch* of LANES rows at a time, each in its *lane*, and turns them into *planes*. Plane b
  is one wide word, whose bit in each lane is bit b of that lane's row. So one OR of two planes runs a wire of
  a program for the whole batch.
- Planes lie one after the other in a flat array. In their place, `_transpose` leaves word w of the row in
  lane 64j + i at offset w·LANES + i·WORDS + j, and the other way round.
- Children are divided by their hash into *partitions*, and wait in a *bucket* for each until they are merged.
- A *table* is an array of rows in the order in which they came. Its *index* is an array of *cells*, probed
  linearly. A cell is 0, or has 32 bits of a row's hash, its *tag*, above the row's number counted from 1.

Invariants:
- Every row has the bit ALWAYS. So a lane without it holds no row.
- A hash only says where to look: rows are merged when every word of their keys is equal. Its top 16 bits
  choose the partition, and the next 32 are the tag.
- An index has twice as many cells as its table has rows, and those are at most MAX_ROWS, so both fit 32 bits.
- A bucket has room for LANES more rows whenever a move starts.
- A sum of weights carries from word to word, and the layout leaves it no carry at the end.
- Offsets are unsigned where it matters, since Numba checks a signed one for being negative. `U` converts.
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

LANES = 64 * WORDS  # A program runs on this many rows at once.
MAX_ROWS = 1 << 31  # A table never has more rows than this.
_LOW_HALF = U(0xFFFF_FFFF)
_PREFETCH_ROWS = 16  # Memory is fetched this many rows before it is needed.
_OVER_BOUND_BITS = U(0x8000_8000_8000_8000)  # A field whose top bit is set is over its bound.

# These are Numba's types for a flat array of words, an array of rows, and a program.
_FLAT, _ROWS, _PROGRAM = "u8[::1]", "u8[:, ::1]", "i4[::1]"

inline: Callable[[F], F] = njit(forceinline=True, error_model="numpy")
_kernel = Kernel("counting by slots")


@_kernel.function(_FLAT, "u8")
def _transpose(planes: Values, words: int) -> None:
    """Turn a batch of rows of so many words into planes, or planes back into rows, in place.

    Each square of 64 by 64 bits is transposed by swapping ever smaller squares across its diagonal.
    """
    for first in range(0, np.int64(words) * LANES, LANES):
        mask, step = U(0xFFFF_FFFF), 32
        while step:
            masks, shifts, i = broadcast(mask), broadcast(U(step)), 0
            while i < 64:
                low, high = first + i * WORDS, first + (i + step) * WORDS
                a, b = load(planes, low), load(planes, high)
                difference = wide_and(wide_xor(shift_right(a, shifts), b), masks)
                store(planes, low, wide_xor(a, shift_left(difference, shifts)))
                store(planes, high, wide_xor(b, difference))
                i = (i + step + 1) & ~step  # This is the next i in which the bit `step` is clear.
            step >>= 1
            mask ^= mask << U(step)


@inline
def _mix_hash(hash_state: Any, word: int) -> Any:
    """Return the state of a hash after one more word of a key."""
    hash_state = (hash_state ^ word) * U(0x9E37_79B9_7F4A_7C15)
    return hash_state ^ (hash_state >> U(32))


@inline
def _finish_hash(hash_state: Any) -> Any:
    """Return the hash of a key whose words have all been mixed in. Its high bits are the well mixed ones."""
    return hash_state * U(0xC2B2_AE3D_27D4_EB4F)


@_kernel.function(_FLAT, _PROGRAM)
def _run_program(planes: Values, program: Values) -> None:
    """Apply the rules of a program to the planes, in place."""
    no_lanes, all_lanes = broadcast(U(0)), broadcast(~U(0))
    clause, rule = no_lanes, all_lanes
    for token in program:
        if token >= 0:
            clause = wide_or(clause, load(planes, token * WORDS))
        elif token == AND:
            clause, rule = no_lanes, wide_and(rule, clause)
        else:
            target, overwrite = ((AND - 1 - token) >> 1) * WORDS, (AND - 1 - token) & 1
            store(planes, target, rule if overwrite else wide_or(load(planes, target), rule))
            rule = all_lanes


@inline
def _mark_living(planes: Values, living: Values) -> Any:
    """Set in `living` the bits of the lanes that hold a state which is not dead. Return 0 if none does."""
    any_living = U(0)
    for j in range(WORDS):
        living[j] = planes[ALWAYS * WORDS + j] & ~planes[DEAD * WORDS + j]
        any_living |= living[j]
    return any_living


@_kernel.function(
    _ROWS,
    "i8",
    _FLAT,
    "i8",
    "i8[::1]",
    _PROGRAM,
    _PROGRAM,
    "u8[:, :, :, ::1]",
    "u8",
    "u8[:, :, ::1]",
    "i8[::1]",
)
def expand(
    rows: Values,
    task: int,
    planes: Values,
    bit_words: int,
    move_starts: Values,
    move_programs: Values,
    deductions: Values,
    field_changes: Values,
    salt: np.uint64,
    buckets: Values,
    fills: Values,
) -> int:
    """Add the children of some rows to the buckets of their partitions, until all are made or one is full.

    Task i·moves + j is move j on the i-th batch. The work starts at `task`, and the task to go on with is
    returned. `planes` is working space for the child's `bit_words`, one scratch word and the parent's bits.
    The four tables are a `Transition`'s. `buckets` has shape (partitions, capacity, words of a child), and
    `fills` has the number of rows in each.
    """
    moves, field_words = len(move_starts) - 1, U(field_changes.shape[3])
    child, parent = planes[: bit_words * LANES], planes[(bit_words + 1) * LANES :]
    parent_words, child_words = U(len(parent) // LANES), U(bit_words)
    parent_width, child_width = U(rows.shape[1]), U(buckets.shape[2])
    weight_words = parent_width - parent_words - field_words
    partitions, capacity = U(buckets.shape[0]), U(buckets.shape[1])
    source, out = rows.reshape(-1), buckets.reshape(-1)
    living, fields = np.empty(WORDS, np.uint64), np.empty(field_words, np.uint64)
    loaded_row = -1
    while task < -(-len(rows) // LANES) * moves and fills.max() + LANES <= buckets.shape[1]:
        first_row, move = task // moves * LANES, task % moves
        task += 1
        if first_row != loaded_row:  # A batch is turned into planes once, for all of its moves.
            loaded_row = first_row
            parent[:] = 0
            for lane in range(min(LANES, len(rows) - first_row)):
                lane_offset = U((lane & 63) * WORDS + (lane >> 6))
                for w in range(parent_words):
                    parent[lane_offset + w * U(LANES)] = source[U(first_row + lane) * parent_width + w]
            _transpose(parent, parent_words)
        child[:] = 0
        _run_program(planes, move_programs[move_starts[move] : move_starts[move + 1]])
        if not _mark_living(child, living):
            continue
        _run_program(planes, deductions)
        _mark_living(child, living)
        _transpose(child, child_words)
        for j in range(U(WORDS)):
            lanes = living[j]
            while lanes:  # Each round handles the child in lane 64j + bit.
                bit = lowest_bit(lanes)
                lanes &= lanes - U(1)
                # `tail` is the offset of the parent's fields, which its weight follows.
                tail, lane_offset = (
                    (U(first_row) + U(64) * j + bit) * parent_width + parent_words,
                    bit * U(WORDS) + j,
                )
                hash_state = salt
                for w in range(child_words):
                    hash_state = _mix_hash(hash_state, child[lane_offset + w * U(LANES)])
                if field_words:
                    marks, over_bound = source[tail] & U(0xFFFF), U(0)
                    for w in range(field_words):
                        fields[w] = (source[tail + w] & field_changes[move, marks, 0, w]) + field_changes[
                            move, marks, 1, w
                        ]
                        over_bound |= fields[w] & _OVER_BOUND_BITS
                        hash_state = _mix_hash(hash_state, fields[w])
                    if over_bound:
                        continue
                partition = (_finish_hash(hash_state) >> U(48)) * partitions >> U(16)
                target = (partition * capacity + U(fills[partition])) * child_width
                fills[partition] += 1
                for w in range(child_words):
                    out[target + w] = child[lane_offset + w * U(LANES)]
                for w in range(field_words):
                    out[target + child_words + w] = fields[w]
                # The child has its parent's weight, padded with zeros if its layout gives that more words.
                for w in range(child_width - child_words - field_words):
                    out[target + child_words + field_words + w] = (
                        source[tail + field_words + w] if w < weight_words else U(0)
                    )
    return task


@inline
def _home_cell(tag: int, cell_count: int) -> Any:
    """Return the cell of an index at which the search for a tag starts."""
    return tag * cell_count >> U(32)


@inline
def _probe(index: Values, cell: int, tag: int) -> Any:
    """Return the first cell of the index, from the given one on and wrapping, that is free or has the tag."""
    while index[cell] and index[cell] >> U(32) != tag:
        cell = cell + U(1) if cell + U(1) < U(len(index)) else U(0)
    return cell


@_kernel.function(_ROWS, _FLAT, "i8", _ROWS, "i8", "i8", "u8")
def insert(
    table: Values, index: Values, count: int, rows: Values, start: int, key_words: int, salt: np.uint64
) -> tuple[int, int]:
    """Merge the rows from `start` on into a table that holds `count` rows, until all are in or it is full.

    A row whose key is already there adds its weight to that row. Return the row to go on with, and the new
    count. Three rows are in hand at a time, _PREFETCH_ROWS apart: one is hashed, one is looked up in the
    index and one is merged, so that each finds its memory already fetched.
    """
    cell_count, width, key_words = U(len(index)), U(table.shape[1]), U(key_words)
    stored, source = table.reshape(-1), rows.reshape(-1)
    # These two ring buffers pass a row's tag and cell from one stage to the next.
    tags, cells = np.empty(4 * _PREFETCH_ROWS, np.uint64), np.empty(4 * _PREFETCH_ROWS, np.uint64)
    for i in range(start - 2 * _PREFETCH_ROWS, len(rows)):
        if i + 2 * _PREFETCH_ROWS < len(rows):  # The first stage hashes a row, and fetches its home cell.
            row, ring, hash_state = (
                U(i + 2 * _PREFETCH_ROWS) * width,
                U(i + 2 * _PREFETCH_ROWS) % U(4 * _PREFETCH_ROWS),
                salt,
            )
            for w in range(key_words):
                hash_state = _mix_hash(hash_state, source[row + w])
            tags[ring] = _finish_hash(hash_state) >> U(16) & _LOW_HALF
            prefetch(index, _home_cell(tags[ring], cell_count))
        if start <= i + _PREFETCH_ROWS < len(rows):  # The second fetches both ends of its likely match.
            ring = U(i + _PREFETCH_ROWS) % U(4 * _PREFETCH_ROWS)
            cells[ring] = cell = _probe(index, _home_cell(tags[ring], cell_count), tags[ring])
            prefetch(stored, (index[cell] & _LOW_HALF) * width - width)
            prefetch(stored, (index[cell] & _LOW_HALF) * width - U(1))
        if i < start:
            continue
        # The third probes on until it finds a free cell or a row with the same key.
        row, cell, tag = U(i) * width, cells[U(i) % U(4 * _PREFETCH_ROWS)], tags[U(i) % U(4 * _PREFETCH_ROWS)]
        while True:
            cell = _probe(index, cell, tag)
            stored_row, difference = (index[cell] & _LOW_HALF) * width - width, U(0)
            for w in range(key_words if index[cell] else U(0)):
                difference |= stored[stored_row + w] ^ source[row + w]
            if not difference:
                break
            cell = cell + U(1) if cell + U(1) < cell_count else U(0)
        if index[cell]:
            carry = U(0)
            for w in range(key_words, width):
                addend = source[row + w] + carry
                stored[stored_row + w] += addend
                carry = U((addend < carry) | (stored[stored_row + w] < addend))
        elif count == len(table):
            return i, count
        else:
            for w in range(width):
                stored[U(count) * width + w] = source[row + w]
            count += 1
            index[cell] = tag << U(32) | U(count)
    return len(rows), count


@_kernel.function(_FLAT, _FLAT)
def rehash(index: Values, larger: Values) -> None:
    """Copy the contents of an index into a larger one that is empty."""
    for content in index:
        if content:  # No cell has the tag ~0, so the probe stops only at a free one.
            larger[_probe(larger, _home_cell(content >> U(32), U(len(larger))), ~U(0))] = content


_kernel.load(lambda: counts_correctly(expand, insert, rehash, LANES))
