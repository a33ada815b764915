"""A small count with a known answer, which the kernel must get right before it is used.

It counts the signed permutations of size n with at most m negative entries, of which there are
n!·(C(n, 0) + ... + C(n, m)). A state is the set of signed values used so far. This needs none of the tables
for patterns, which take much longer to make, and yet it uses each part of the kernel: wires, rules with two
clauses, states of two words, a bounded counter, weights that carry, and an index that has been enlarged.
"""

from collections.abc import Callable
from math import comb, factorial

import numpy as np

from permdb.counting.methods.slots.programs import (
    ALWAYS,
    DEAD,
    assemble,
    emit_rules,
    emit_wires,
    first_parent_bit,
)
from permdb.maths.blocks import Values

_SIZE, _MOST_NEGATIVE = 8, 4
# A row has two words of bits, then one for the counter and two for the weight.
_STATE_WORDS, _KEY_WORDS, _ROW_WORDS = 2, 3, 5
# The bits of the positive values end the first word, and those of the negative values begin the second.
_VALUE_BITS = np.arange(64 - _SIZE, 64 + _SIZE)
_FIRST_WEIGHT = (1 << 64) - 1  # It fills a word, so that the very first sums carry.
_MOST_STATES = 2000  # The widest level has 1,736.
_SALT = np.uint64(1)


def _make_moves() -> tuple[Values, Values, Values, Values]:
    """Make the tables that `expand` takes: a move for each signed value, deductions and field changes."""
    parent = first_parent_bit(_STATE_WORDS)
    inherited = np.append(_VALUE_BITS, ALWAYS)
    copy_parent = np.tile(emit_wires(inherited, parent + inherited).ravel(), (2 * _SIZE, 1))
    mark_value = emit_wires(_VALUE_BITS, np.full(2 * _SIZE, ALWAYS))
    refuse_repeats = emit_wires(np.full(2 * _SIZE, DEAD), parent + _VALUE_BITS)
    programs = assemble(copy_parent, mark_value, refuse_repeats)
    starts = np.arange(2 * _SIZE + 1, dtype=np.int64) * (len(programs) // (2 * _SIZE))
    refuse_both_signs = emit_rules(np.full(_SIZE, DEAD), [[_VALUE_BITS[:_SIZE]], [_VALUE_BITS[_SIZE:]]])
    changes = np.zeros((2 * _SIZE, 1, 2, 1), np.uint64)
    changes[:, :, 0] = ~np.uint64(0)
    changes[_SIZE:, :, 1] = 1 << 16  # A negative value adds 1 to the counter, which is the second field.
    return starts, programs, assemble(refuse_both_signs), changes


def counts_correctly(
    expand: Callable[..., int],
    insert: Callable[..., tuple[int, int]],
    rehash: Callable[..., None],
    lanes: int,
) -> bool:
    """Tell whether these functions of the kernel, which takes `lanes` rows at a time, get the count right."""
    moves = _make_moves()
    planes = np.empty((2 * _STATE_WORDS + 1) * lanes, np.uint64)
    bucket = np.empty((1, 2 * _SIZE * _MOST_STATES + lanes, _ROW_WORDS), np.uint64)
    counter = ((1 << 15) - 1 - _MOST_NEGATIVE) << 16  # Its top bit is set once it passes the bound.
    rows = np.array([[1 << ALWAYS, 0, counter, _FIRST_WEIGHT, 0]], np.uint64)
    for _ in range(_SIZE):
        fill = np.zeros(1, np.int64)
        expand(rows, 0, planes, _STATE_WORDS, *moves, _SALT, bucket, fill)
        children = bucket[0, : fill[0]]
        merged = np.empty((_MOST_STATES, _ROW_WORDS), np.uint64)
        small_index, index = np.zeros(2 * _SIZE, np.uint64), np.zeros(2 * _MOST_STATES, np.uint64)
        done, count = insert(merged[:_SIZE], small_index, 0, children, 0, _KEY_WORDS, _SALT)
        rehash(small_index, index)
        done, count = insert(merged, index, count, children, done, _KEY_WORDS, _SALT)
        rows = merged[:count]
    sign_choices = sum(comb(_SIZE, negative) for negative in range(_MOST_NEGATIVE + 1))
    weights = [low + (high << 64) for low, high in rows[:, _KEY_WORDS:].tolist()]
    return weights == [_FIRST_WEIGHT * factorial(_SIZE)] * sign_choices
