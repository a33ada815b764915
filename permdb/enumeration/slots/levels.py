"""The pass through the levels: after t entries, a level has a group of states for each number of slots."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from permdb.enumeration.slots.automaton import Automaton, weights_of
from permdb.enumeration.slots.gathering import Gatherer
from permdb.enumeration.slots.parts import Part
from permdb.maths.blocks import Values

Level = dict[int, list[Part]]


class Counted(NamedTuple):
    """Rows of the counters' totals, and how many permutations of one size have each."""

    totals: Values
    counts: Values


def first_level(automaton: Automaton) -> Level:
    return {1: [Part(automaton.first_row())]}


def counted(automaton: Automaton, t: int, ended: list[Values]) -> Counted:
    layout = automaton.layout(t, 0)
    rows = np.concatenate([np.empty((0, layout.width), np.uint64), *ended])
    return Counted(automaton.totals(rows, layout), np.array(weights_of(rows, layout), object))


def next_level(automaton: Automaton, t: int, level: Level, gatherer: Gatherer) -> Level:
    """From t entries to one more. Groups are taken out of `level` as soon as they have served."""
    result = Level()
    for after in reversed(automaton.groups(t + 1)):
        passages = {
            k: automaton.passage(t, k, after) for k in (after + 1, after, after - 1) if k and k in level
        }
        sources = [(passage, part) for k, passage in passages.items() for part in level[k]]
        if sources and (parts := gatherer.gather(sources, automaton.layout(t + 1, after), t)):
            result[after] = parts
        gatherer.meter(0, passages=len(passages), wires=sum(len(each.wires) for each in passages.values()))
        level.pop(after + 1, None)
        del sources
    return result


def sweep(automaton: Automaton, gatherer: Gatherer) -> Iterator[Counted]:
    """What is counted at each size from 1."""
    level = first_level(automaton)
    for t in range(automaton.top):
        level = next_level(automaton, t, level, gatherer)
        yield counted(automaton, t + 1, [part.read() for part in level.pop(0, [])])
