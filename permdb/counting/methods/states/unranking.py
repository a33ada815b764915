"""A numbering of the paths down a graph of states, by which random numbers become random permutations."""

from collections.abc import Sequence

import numpy as np

from permdb.counting.methods.states.graph import GraphLevel
from permdb.counting.methods.states.weights import Weights, follow_edges
from permdb.maths.blocks import Block, Flags, Values, as_uint8
from permdb.maths.maps.operators import apply_word
from permdb.monitor import raise_if_cancelled


class PathUnranker:
    """A bijection from the numbers below `count` to the permutations that a graph's top level counts.

    Only the paths in the `wanted` columns of the top level's weights are numbered. A path's permutation is
    its image under the symmetry `back`.
    """

    def __init__(
        self, levels: Sequence[GraphLevel], weights: Sequence[Weights], wanted: Flags, back: str
    ) -> None:
        self.levels, self.weights, self.back = levels, weights, back
        counts = np.where(wanted, weights[-1].counts[levels[-1].start, :-1].astype(object), 0)
        self._first_ranks = np.cumsum(np.array([0, *counts], object))  # Each column's paths begin here.
        self.count = int(self._first_ranks[-1])

    def unrank(self, numbers: Sequence[int]) -> Block:
        """Return the permutations that have these numbers. Different numbers give different permutations."""
        ranks: Values = np.array(numbers, object)
        columns = np.searchsorted(self._first_ranks, ranks, "right") - 1
        ranks = ranks - self._first_ranks[columns]
        states = np.full(len(ranks), self.levels[-1].start)
        entries = []
        for m in reversed(range(1, len(self.levels))):
            raise_if_cancelled()
            weights = self.weights[m]
            parents, values, children, child_columns = follow_edges(self.levels[m], weights, states, columns)
            ranks = ranks.astype(weights.counts.dtype)
            path_counts = self.weights[m - 1].counts[children, child_columns]
            first_edges = np.flatnonzero(np.diff(parents, prepend=-1))
            # Count the paths through each edge and its parent's earlier edges. The sum over all parents may
            # wrap, but the differences are right.
            running_sums = np.cumsum(path_counts.astype(ranks.dtype))
            running_sums -= (running_sums[first_edges] - path_counts[first_edges])[parents]
            is_skipped = running_sums <= ranks[parents]
            chosen = first_edges + np.add.reduceat(is_skipped.astype(np.intp), first_edges)
            ranks = ranks - (running_sums[chosen] - path_counts[chosen])
            states, columns = children[chosen], child_columns[chosen]
            entries.append(values[chosen] + 1)
        p = np.array(entries, np.uint8)
        # So far an entry is only its rank among the values that were unused when it was written.
        for j in reversed(range(len(p) - 1)):
            p[j + 1 :] += as_uint8(p[j + 1 :] >= p[j])
        return apply_word(self.back, p)
