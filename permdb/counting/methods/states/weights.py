"""Counting the paths down a graph of states, by the totals of its counters."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from permdb.counting.methods.states.graph import GraphLevel
from permdb.counting.methods.states.merging import distinct_tuples
from permdb.counting.methods.transfer.meter import Meter
from permdb.counting.methods.transfer.steps import StatisticTracker
from permdb.maths.blocks import Block, Flags, Values, as_uint8
from permdb.maths.maps.operators import apply_word
from permdb.monitor import Mapper, raise_if_cancelled

_CHUNK_CELLS = 1 << 17


@dataclass(frozen=True)
class Weights:
    """`counts[state, column]` is the number of a state's completions whose counters have `totals[column]`.

    It ends with a row and a column of zeros, which -1 reaches. A step with `kinds[marks, v]` leads from
    each column to the column `sources[kind, column]` of the level below.
    """

    totals: Values
    counts: Values
    kinds: Values
    sources: Values


def _columns(level: GraphLevel, below: Weights, tracker: StatisticTracker) -> tuple[Values, Values, Values]:
    marks, m, k = level.amounts.shape
    amounts, kinds = distinct_tuples(level.amounts.reshape(marks * m, k))
    occurring = np.flatnonzero(below.counts[:, :-1].any(axis=0)) if k else np.arange(1)
    folded = tracker.fold(below.totals[occurring], amounts, m)
    within = np.ones(folded.shape[:2], np.bool_)
    for counter, bound in tracker.bounds.items():
        within &= folded[:, :, counter] <= bound
    totals, numbers = distinct_tuples(folded[within])
    kind, column = np.nonzero(within)
    sources = np.full((len(amounts), len(totals)), -1, np.intp)
    sources[kind, numbers] = occurring[column]
    return totals, kinds.reshape(marks, m), sources


def _step(
    level: GraphLevel, below: Weights, tracker: StatisticTracker, mapper: Mapper, meter: Meter, held: int
) -> Weights:
    states, m = len(level), level.amounts.shape[1]
    totals, kinds, sources = _columns(level, below, tracker)
    old = below.counts
    if old.dtype != object and int(old.max()) * m >= 1 << 64:  # from here on, Python's integers
        old = old.astype(object)
    cell = 60 if old.dtype == object else 8
    meter(held + cell * (old.size + (states + 1) * (len(totals) + 1)), columns=sources.size)
    counts = np.zeros((states + 1, len(totals) + 1), old.dtype)
    rows = max(1, _CHUNK_CELLS // max(len(totals), 4))
    plain = np.ascontiguousarray(old[:, 0])
    future = np.asarray(old.any(axis=1) if tracker.names else ())

    def add_up(at: int) -> tuple[int, int]:
        """Differences of running sums are right even if those wrap, since the results fit."""
        offsets = level.offsets[at : at + rows + 1]
        running = np.zeros(offsets[-1] - offsets[0] + 1, old.dtype)
        np.cumsum(plain.take(level.children[offsets[0] : offsets[-1]]), out=running[1:])
        counts[at : at + len(offsets) - 1, 0] = np.diff(running.take(offsets - offsets[0]))
        return 2 * len(running), 0

    def shift_and_add(at: int) -> tuple[int, int]:
        """The edges of one value and one kind move the columns alike, and leave different states."""
        parents, values, children = level.edges(np.arange(at, min(at + rows, states)))
        live = np.flatnonzero(future.take(children))
        parents, values, children = parents.take(live) + at, values.take(live), children.take(live)
        keys = kinds[level.marks.take(parents), values] * m + values
        order = np.argsort(keys, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(keys.take(order))) + 1) if len(order) else []
        for group in groups:
            moved = old.take(children.take(group), axis=0).take(sources[keys[group[0]] // m], axis=1)
            counts[parents.take(group), :-1] += moved
        return len(order) * (len(totals) + 20), len(groups)

    for cells, shifts in mapper(shift_and_add if tracker.names else add_up, range(0, states, rows)):
        meter(0, shifts=shifts, **{"long_sums" if old.dtype == object else "sums": cells})
    return Weights(totals, counts, kinds, sources)


def count_paths(
    levels: Sequence[GraphLevel], tracker: StatisticTracker, mapper: Mapper, meter: Meter
) -> Iterator[Weights]:
    """The weights of each level, from level 0 up."""
    counts, nothing = np.zeros((len(levels[0]) + 1, 2), np.uint64), np.empty((0, 0), np.intp)
    counts[:-1, 0] = 1
    weights = Weights(np.zeros((1, len(tracker.names)), np.int64), counts, nothing, nothing)
    yield weights
    held = sum(level.nbytes for level in levels)
    for level in levels[1:]:
        yield (weights := _step(level, weights, tracker, mapper, meter, held))


def find_smallest_path(
    levels: Sequence[GraphLevel], weights: Iterator[Weights], wanted: Callable[[Values], Flags], back: str
) -> Block:
    """Of the top level's paths with wanted totals, the one whose image under `back` comes first; or none.

    Two permutations with the same prefix compare as their suffixes do, in every symmetry. So the best
    completion of each pair (state, column) is found from those of the level below.
    """
    tables = [Weights(each.totals, each.counts != 0, each.kinds, each.sources) for each in weights]
    columns = np.flatnonzero(wanted(tables[-1].totals) & tables[-1].counts[levels[-1].start, :-1])
    states, steps = np.full(len(columns), levels[-1].start), []
    for m in reversed(range(1, len(levels))):
        raise_if_cancelled()
        parents, values, children = levels[m].edges(states)
        sources = tables[m].sources[
            tables[m].kinds[levels[m].marks[states[parents]], values], columns[parents]
        ]
        live = np.flatnonzero(tables[m - 1].counts[children, sources])
        pairs, numbers = distinct_tuples(np.column_stack([children[live], sources[live]]))
        steps.append((parents[live] * (m < len(levels) - 1), values[live], numbers))
        states, columns = pairs.T
    best = np.empty((0, len(states)), np.uint8)
    for parents, v, numbers in reversed(steps):
        raise_if_cancelled()
        rest = best.take(numbers, axis=1)
        options = np.vstack([v + 1, rest + as_uint8(rest > v)])
        order = np.lexsort([*apply_word(back, options)[::-1], parents])
        best = options.take(order[np.flatnonzero(np.diff(parents[order], prepend=-1))], axis=1)
    return apply_word(back, best)
