"""Finding one permutation that an automaton counts, by walking back through its levels."""

from collections.abc import Callable, Iterator

import numpy as np

from permdb.counting.methods.slots.automaton import RowLayout, SlotAutomaton, Transition
from permdb.counting.methods.slots.checkpoints import SlotLevel
from permdb.counting.methods.slots.circuits import SlotMove, slot_moves
from permdb.counting.methods.slots.kernel import LANES
from permdb.counting.methods.slots.level_builder import LevelBuilder, expand_rows
from permdb.counting.methods.slots.levels import (
    first_level,
    next_level,
    parent_slot_counts,
    pop_finished_rows,
)
from permdb.counting.methods.slots.storage import Segment
from permdb.maths.blocks import Block, Flags, Values
from permdb.monitor import raise_if_cancelled


def _least_row(rows: Values) -> Values:
    """Return the least row in a fixed order, so that the witness does not depend on how threads ran."""
    return np.asarray(rows[np.lexsort(rows.T)[0]])


def _find_parent_keys(
    one_move: Transition, parents: list[Segment], child_layout: RowLayout, child_row: Values
) -> Iterator[Values]:
    """Yield the key of each row among `parents` that a transition of one move takes to the child's state."""
    child_key = child_row[: child_layout.key_words]
    buckets = np.empty((1, LANES, child_layout.key_words + 1), np.uint64)
    for segment in parents:
        for start in range(0, len(segment), LANES):
            raise_if_cancelled()
            keys = segment.read(start, LANES)[:, : one_move.parent_layout.key_words]
            # A child inherits its parent's weight, so a row number in its place tells where it came from.
            numbered = np.column_stack([keys, np.arange(len(keys), dtype=np.uint64)])
            fills = np.zeros(1, np.int64)
            list(expand_rows(one_move, numbered, buckets, fills, child_layout.bit_words, np.uint64(0)))
            children = buckets[0, : fills[0]]
            is_match = (children[:, :-1] == child_key).all(axis=1)
            yield from keys[children[is_match, -1]]


def _find_parent(
    automaton: SlotAutomaton, t: int, level: SlotLevel, child_k: int, child_row: Values
) -> tuple[int, SlotMove, Values]:
    """Find a state in the level after t entries that leads to a child. Return its slots, move and key."""
    child_layout = automaton.layout(t + 1, child_k)
    for k in parent_slot_counts(level, child_k):
        transition = automaton.transition(t, k, child_k)
        for j, move in enumerate(slot_moves(k, child_k - k)):
            keys = list(_find_parent_keys(transition.select_move(j), level[k], child_layout, child_row))
            if keys:
                return k, move, _least_row(np.array(keys))
    raise AssertionError("every state has a parent")


def _decode_moves(moves: list[SlotMove]) -> list[int]:
    """Return the permutation that a sequence of moves writes, in one-line notation."""
    by_value: list[int | None] = [None]  # From the lowest value up: an entry's position, or None for a slot.
    for position, (slot, below, above) in enumerate(moves):
        slot_indices = [i for i, occupant in enumerate(by_value) if occupant is None]
        i = slot_indices[slot]
        by_value[i] = position
        if above:
            by_value.insert(i + 1, None)
        if below:
            by_value.insert(i, None)
    return [by_value.index(position) + 1 for position in range(len(moves))]


def find_witness(automaton: SlotAutomaton, builder: LevelBuilder, wanted: Callable[[Values], Flags]) -> Block:
    """Return a block with one member of the top size whose totals are wanted, or an empty block if none is.

    `wanted` is given totals of shape (rows, counters). Unlike a count, this holds all levels at once.
    """
    n = automaton.top
    levels = [first_level(automaton)]
    for t in range(n):
        levels.append(next_level(automaton, t, dict(levels[-1]), builder))
        finished_rows = pop_finished_rows(automaton, t + 1, levels[-1])
    wanted_rows = finished_rows[wanted(automaton.read_totals(finished_rows))]
    if not len(wanted_rows):
        return np.empty((n, 0), np.uint8)
    k, row = 0, _least_row(wanted_rows)
    moves: list[SlotMove] = []
    for t in reversed(range(n)):
        k, move, row = _find_parent(automaton, t, levels[t], k, row)
        moves.insert(0, move)
    return np.array(_decode_moves(moves), np.uint8)[:, None]
