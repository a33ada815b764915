"""The pass through the levels: after t entries, a level has a group of states for each number of slots."""

from collections.abc import Callable

import numpy as np

from permdb.counting.methods.slots.automaton import SlotAutomaton, read_weights
from permdb.counting.methods.slots.checkpoints import SizeCounts, SlotLevel, SweepProgress
from permdb.counting.methods.slots.level_builder import LevelBuilder
from permdb.counting.methods.slots.storage import Segment
from permdb.maths.blocks import Values


def first_level(automaton: SlotAutomaton) -> SlotLevel:
    return {1: [Segment(automaton.first_row())]}


def next_level(automaton: SlotAutomaton, t: int, level: SlotLevel, gatherer: LevelBuilder) -> SlotLevel:
    """From t entries to one more. Groups are taken out of `level` as soon as they have served."""
    result = SlotLevel()
    for after in reversed(automaton.groups(t + 1)):
        sources = []
        for k in sorted(level.keys() & {after - 1, after, after + 1}):
            gatherer.meter(0, passages=1, circuits=automaton.circuits_to_make(t, k))
            passage = automaton.transition(t, k, after)
            sources += [(passage, part) for part in level[k]]
        if sources and (parts := gatherer.gather(sources, automaton.layout(t + 1, after), t)):
            result[after] = parts
        level.pop(after + 1, None)
    return result


def pop_finished_rows(automaton: SlotAutomaton, t: int, level: SlotLevel) -> Values:
    """The rows of the permutations that end after t entries leave the level."""
    none = np.empty((0, automaton.layout(t, 0).width), np.uint64)
    return np.concatenate([none, *(part.read() for part in level.pop(0, []))])


def sweep_levels(
    automaton: SlotAutomaton, gatherer: LevelBuilder, progress: SweepProgress, after_level: Callable[[], None]
) -> None:
    """Take a pass on to the top."""
    for t in range(len(progress.counted), automaton.top):
        progress.level, layout = (
            next_level(automaton, t, progress.level, gatherer),
            automaton.layout(t + 1, 0),
        )
        rows = pop_finished_rows(automaton, t + 1, progress.level)
        progress.counted.append(
            SizeCounts(automaton.totals(rows), np.array(read_weights(rows, layout), object))
        )
        after_level()
