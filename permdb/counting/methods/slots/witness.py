"""One permutation that an automaton counts, found by walking back through its levels."""

from collections.abc import Callable

import numpy as np

from permdb.counting.methods.slots.automaton import SlotAutomaton
from permdb.counting.methods.slots.checkpoints import SlotLevel
from permdb.counting.methods.slots.circuits import SlotMove, slot_moves
from permdb.counting.methods.slots.kernel import LANES
from permdb.counting.methods.slots.level_builder import LevelBuilder, expand_rows
from permdb.counting.methods.slots.levels import first_level, next_level, pop_finished_rows
from permdb.maths.blocks import Block, Flags, Values
from permdb.monitor import raise_if_cancelled


def _least(rows: Values) -> Values:
    """The order of rows depends on the threads, and the example should not."""
    return np.asarray(rows[np.lexsort(rows.T)[0]])


def _parent(
    automaton: SlotAutomaton, t: int, level: SlotLevel, after: int, row: Values
) -> tuple[int, SlotMove, Values]:
    """The number of slots and the row of a state that leads to this row, and its move."""
    target = automaton.layout(t + 1, after)
    buckets, fills = np.empty((1, LANES, target.keys + 1), np.uint64), np.zeros(1, np.int64)
    for k in sorted(level.keys() & {after - 1, after, after + 1}):
        passage = automaton.transition(t, k, after)
        for j, move in enumerate(slot_moves(k, after - k)):
            one, found = passage._replace(starts=passage.starts[j : j + 2], changes=passage.changes[j:]), []
            for rows in (part.read(at, LANES) for part in level[k] for at in range(0, len(part), LANES)):
                raise_if_cancelled()
                keys, fills[0] = rows[:, : passage.source.keys], 0
                numbered = np.column_stack([keys, np.arange(len(rows), dtype=np.uint64)])  # as their weights
                list(expand_rows(one, numbered, buckets, fills, target.atoms, np.uint64(0)))
                made = buckets[0, : fills[0]]
                found += list(keys[made[(made[:, :-1] == row[: target.keys]).all(axis=1), -1]])
            if found:
                return k, move, _least(np.array(found))
    raise AssertionError("every state has a parent")


def _written(path: list[SlotMove]) -> list[int]:
    line: list[int | None] = [None]  # from the lowest value: the position of an entry, or a slot
    for position, (slot, below, above) in enumerate(path):
        at = [i for i, each in enumerate(line) if each is None][slot]
        line[at : at + 1] = [*[None] * below, position, *[None] * above]
    return [line.index(position) + 1 for position in range(len(path))]


def find_witness(
    automaton: SlotAutomaton, gatherer: LevelBuilder, wanted: Callable[[Values], Flags]
) -> Block:
    """A permutation of the top size with wanted totals, in a block of at most one."""
    levels, n = [first_level(automaton)], automaton.top
    for t in range(n):
        levels.append(next_level(automaton, t, dict(levels[-1]), gatherer))
        ends = pop_finished_rows(automaton, t + 1, levels[-1])
    if not len(ends := ends[wanted(automaton.totals(ends))]):
        return np.empty((n, 0), np.uint8)
    k, row, path = 0, _least(ends), list[SlotMove]()
    for t in reversed(range(n)):
        k, move, row = _parent(automaton, t, levels[t], k, row)
        path.insert(0, move)
    return np.array(_written(path), np.uint8)[:, None]
