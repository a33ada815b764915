"""Functions that count the paths down a graph of states, separately for each tuple of the counters' totals.

A path from a state down to level 0 is a *completion* of that state. The counts of a level form a table with a
row for each state and a *column* for each tuple of totals.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from permdb.counting.methods.states.graph import GraphLevel
from permdb.counting.methods.states.merging import distinct_tuples
from permdb.counting.methods.transfer.meter import Meter
from permdb.counting.methods.transfer.steps import StatisticTracker
from permdb.maths.blocks import Block, Flags, Values, as_uint8
from permdb.maths.maps.operators import apply_word
from permdb.monitor import Mapper, raise_if_cancelled

_CHUNK_CELLS = 1 << 17  # One task fills at most about this many cells of a table of counts.


@dataclass(frozen=True)
class Weights:
    """The numbers of completions of one level's states, by the totals of the counters.

    `counts[state, column]` is the number of completions on which the counters reach `totals[column]`. The
    table ends with a row and a column of zeros, which the index -1 reaches.

    Steps that add equal amounts to the counters share an *amount number*, `amount_numbers[mark number, v]`.
    Such a step leads from a column to the column `child_columns[amount number, column]` of the level below.
    """

    totals: Values
    counts: Values
    amount_numbers: Values
    child_columns: Values


def follow_edges(
    level: GraphLevel, weights: Weights, states: Values, columns: Values
) -> tuple[Values, Values, Values, Values]:
    """Follow every edge from the pairs (`states[i]`, `columns[i]`) of a level to the level below.

    Return, for each edge, the index i of its pair, its value, and the state and the column to which it leads.
    """
    parents, values, children = level.gather_edges(states)
    amount_numbers = weights.amount_numbers[level.mark_numbers[states[parents]], values]
    return parents, values, children, weights.child_columns[amount_numbers, columns[parents]]


def _find_columns(
    level: GraphLevel, below: Weights, tracker: StatisticTracker
) -> tuple[Values, Values, Values]:
    """Return the `totals`, `amount_numbers` and `child_columns` of a level's weights, from those below it.

    Totals that pass one of the tracker's bounds get no column.
    """
    mark_tuple_count, m, counter_count = level.amounts.shape
    amounts, amount_numbers = distinct_tuples(level.amounts.reshape(mark_tuple_count * m, counter_count))
    used_columns = np.flatnonzero(below.counts[:, :-1].any(axis=0)) if counter_count else np.arange(1)
    new_totals = tracker.fold(below.totals[used_columns], amounts, m)
    is_within_bounds = np.ones(new_totals.shape[:2], np.bool_)
    for counter, bound in tracker.bounds.items():
        is_within_bounds &= new_totals[:, :, counter] <= bound
    totals, columns = distinct_tuples(new_totals[is_within_bounds])
    amount_indices, used_indices = np.nonzero(is_within_bounds)
    child_columns = np.full((len(amounts), len(totals)), -1, np.intp)
    child_columns[amount_indices, columns] = used_columns[used_indices]
    return totals, amount_numbers.reshape(mark_tuple_count, m), child_columns


def _weigh_level(
    level: GraphLevel,
    below: Weights,
    tracker: StatisticTracker,
    mapper: Mapper,
    meter: Meter,
    held_bytes: int,
) -> Weights:
    """Compute the weights of a level by adding up, along its edges, the weights of the level below.

    `held_bytes` is the memory that is in use besides the two tables of counts.
    """
    state_count, m = len(level), level.amounts.shape[1]
    totals, amount_numbers, child_columns = _find_columns(level, below, tracker)
    child_counts = below.counts
    if child_counts.dtype != object and int(child_counts.max()) * m >= 1 << 64:
        child_counts = child_counts.astype(object)  # The sums might wrap, so Python's integers take over.
    cell_bytes, work_unit = (60, "long_sums") if child_counts.dtype == object else (8, "sums")
    shape = (state_count + 1, len(totals) + 1)
    meter(held_bytes + cell_bytes * (child_counts.size + shape[0] * shape[1]), columns=child_columns.size)
    counts = np.zeros(shape, child_counts.dtype)
    chunk_size = max(1, _CHUNK_CELLS // max(len(totals), 4))

    # Each of the two tasks returns its work for the meter: the cells added, and the groups of edges shifted.
    def add_single_column(first_state: int) -> tuple[int, int]:
        """Fill in the counts of a chunk of states when there are no counters, and so only one column."""
        offsets = level.offsets[first_state : first_state + chunk_size + 1]
        running_sums = np.zeros(offsets[-1] - offsets[0] + 1, counts.dtype)
        np.cumsum(only_column.take(level.children[offsets[0] : offsets[-1]]), out=running_sums[1:])
        # The running sums may wrap, but their differences are right, because the true counts fit.
        sums = np.diff(running_sums.take(offsets - offsets[0]))
        counts[first_state : first_state + len(sums), 0] = sums
        return 2 * len(running_sums), 0

    def add_shifted_columns(first_state: int) -> tuple[int, int]:
        """Fill in the counts of a chunk of states, shifting each child's columns by its edge's amounts."""
        states = np.arange(first_state, min(first_state + chunk_size, state_count))
        parents, values, children = level.gather_edges(states)
        live = np.flatnonzero(has_completions.take(children))
        if not len(live):
            return 0, 0
        parents, values, children = parents.take(live) + first_state, values.take(live), children.take(live)
        # Edges with the same amounts and the same value shift the columns alike, and have different parents.
        # So one indexed addition serves a whole group of them.
        keys = amount_numbers[level.mark_numbers.take(parents), values] * m + values
        order = np.argsort(keys, kind="stable")
        groups = np.split(order, np.flatnonzero(np.diff(keys.take(order))) + 1)
        for group in groups:
            columns = child_columns[keys[group[0]] // m]
            shifted = child_counts.take(children.take(group), axis=0).take(columns, axis=1)
            counts[parents.take(group), :-1] += shifted
        return len(order) * (len(totals) + 20), len(groups)

    if tracker.names:
        has_completions = np.asarray(child_counts.any(axis=1))
        task = add_shifted_columns
    else:
        only_column = np.ascontiguousarray(child_counts[:, 0])
        task = add_single_column
    for cells, shifts in mapper(task, range(0, state_count, chunk_size)):
        meter(0, shifts=shifts, **{work_unit: cells})
    return Weights(totals, counts, amount_numbers, child_columns)


def count_paths(
    levels: Sequence[GraphLevel], tracker: StatisticTracker, mapper: Mapper, meter: Meter
) -> Iterator[Weights]:
    """Count the completions of every state of a graph; yield the weights of each level from level 0 up."""
    counts = np.zeros((len(levels[0]) + 1, 2), np.uint64)
    counts[:-1, 0] = 1
    no_steps = np.empty((0, 0), np.intp)
    weights = Weights(np.zeros((1, len(tracker.names)), np.int64), counts, no_steps, no_steps)
    yield weights
    graph_bytes = sum(level.nbytes for level in levels)
    for level in levels[1:]:
        weights = _weigh_level(level, weights, tracker, mapper, meter, graph_bytes)
        yield weights


def find_smallest_path(
    levels: Sequence[GraphLevel], weights: Iterator[Weights], wanted: Callable[[Values], Flags], back: str
) -> Block:
    """Return the lexicographically first permutation of the top size whose counters have wanted totals.

    The permutations are the images of the graph's paths under the symmetry `back`. `wanted` tells which rows
    of totals are acceptable. The block that is returned is empty if there is no such permutation.

    Two paths with the same prefix compare as their suffixes do, in every symmetry. So the best completion of
    each pair (state, column) is found from those of the level below.
    """
    # Only whether a count is zero matters here, and flags take less memory.
    tables = [replace(table, counts=table.counts != 0) for table in weights]
    top = len(levels) - 1
    columns = np.flatnonzero(wanted(tables[top].totals) & tables[top].counts[levels[top].start, :-1])
    states = np.full(len(columns), levels[top].start)
    # Go down, and collect the edges between the pairs that lie on a wanted path.
    edges = []
    for m in range(top, 0, -1):
        raise_if_cancelled()
        parents, values, children, child_columns = follow_edges(levels[m], tables[m], states, columns)
        if m == top:  # All the wanted columns compete for one answer.
            parents = np.zeros_like(parents)
        live = np.flatnonzero(tables[m - 1].counts[children, child_columns])
        pairs, child_pairs = distinct_tuples(np.column_stack([children[live], child_columns[live]]))
        edges.append((parents[live], values[live], child_pairs))
        states, columns = pairs.T
    # Go back up, and choose the best completion of each pair.
    best = np.empty((0, len(states)), np.uint8)
    for parents, values, child_pairs in reversed(edges):
        raise_if_cancelled()
        suffixes = best.take(child_pairs, axis=1)
        candidates = np.vstack([values + 1, suffixes + as_uint8(suffixes > values)])
        order = np.lexsort([*apply_word(back, candidates)[::-1], parents])
        first_of_each_parent = np.flatnonzero(np.diff(parents[order], prepend=-1))
        best = candidates.take(order[first_of_each_parent], axis=1)
    return apply_word(back, best)
