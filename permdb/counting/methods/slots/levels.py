"""The loop through the levels. The level after t entries has a group of states for each number of slots."""

from collections.abc import Callable

import numpy as np

from permdb.counting.methods.slots.automaton import SlotAutomaton, read_weights
from permdb.counting.methods.slots.checkpoints import SizeCounts, SlotLevel, SweepProgress
from permdb.counting.methods.slots.level_builder import LevelBuilder
from permdb.counting.methods.slots.storage import Segment
from permdb.maths.blocks import Values


def first_level(automaton: SlotAutomaton) -> SlotLevel:
    """Return the level before any entry is written, which has only the empty prefix."""
    return {1: [Segment(automaton.first_row())]}


def parent_slot_counts(level: SlotLevel, child_k: int) -> list[int]:
    """List the numbers of slots in a level from which one move can lead to `child_k` slots."""
    return [k for k in (child_k - 1, child_k, child_k + 1) if k in level]


def next_level(automaton: SlotAutomaton, t: int, level: SlotLevel, builder: LevelBuilder) -> SlotLevel:
    """Make the level after t + 1 entries from the one after t.

    To free their memory, groups are removed from `level` as soon as all their children have been made.
    """
    child_level = SlotLevel()
    for child_k in reversed(automaton.slot_counts(t + 1)):
        sources = []
        for k in parent_slot_counts(level, child_k):
            builder.meter(0, transitions=1, programs=automaton.estimate_build_cost(t, k))
            transition = automaton.transition(t, k, child_k)
            sources += [(transition, segment) for segment in level[k]]
        if sources:
            segments = builder.gather(sources, automaton.layout(t + 1, child_k), t)
            if segments:
                child_level[child_k] = segments
        level.pop(child_k + 1, None)
    return child_level


def pop_finished_rows(automaton: SlotAutomaton, t: int, level: SlotLevel) -> Values:
    """Remove and return the rows with no slot, which are the members of size t, from the level after t."""
    no_rows = np.empty((0, automaton.layout(t, 0).width), np.uint64)
    return np.concatenate([no_rows, *(segment.read() for segment in level.pop(0, []))])


def sweep_levels(
    automaton: SlotAutomaton, builder: LevelBuilder, progress: SweepProgress, after_level: Callable[[], None]
) -> None:
    """Continue a pass up to the automaton's top size, adding the counts of each size to `progress`.

    `after_level` is called whenever a level is complete, so that the caller can save a checkpoint.
    """
    for t in range(len(progress.counted), automaton.top):
        progress.level = next_level(automaton, t, progress.level, builder)
        rows = pop_finished_rows(automaton, t + 1, progress.level)
        weights = read_weights(rows, automaton.layout(t + 1, 0))
        progress.counted.append(SizeCounts(automaton.read_totals(rows), np.array(weights, object)))
        after_level()
