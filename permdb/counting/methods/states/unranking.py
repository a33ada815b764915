"""The paths down a graph of states, by their numbers."""

from collections.abc import Sequence

import numpy as np

from permdb.counting.methods.states.graph import GraphLevel
from permdb.counting.methods.states.weights import Weights
from permdb.maths.blocks import Block, Flags, Values, as_uint8
from permdb.maths.maps.operators import apply_word
from permdb.monitor import raise_if_cancelled


class PathUnranker:
    """The top level's paths that end with `wanted` totals, as permutations under the symmetry `back`."""

    def __init__(
        self, levels: Sequence[GraphLevel], weights: Sequence[Weights], wanted: Flags, back: str
    ) -> None:
        self.levels, self.weights, self.back = levels, weights, back
        counts = weights[-1].counts[levels[-1].start, :-1].astype(object) * wanted
        self._ends = np.cumsum(np.append(counts[:0], [0, *counts]))
        self.count = int(self._ends[-1])

    def unrank(self, numbers: Sequence[int]) -> Block:
        """Different numbers below `count` give different members."""
        ranks: Values = np.array(numbers, object)
        columns = np.searchsorted(self._ends, ranks, "right") - 1
        ranks = ranks - self._ends[columns]
        states, taken = np.full(len(ranks), self.levels[-1].start), []
        for m in reversed(range(1, len(self.levels))):
            raise_if_cancelled()
            level, above = self.levels[m], self.weights[m]
            parents, values, children = level.edges(states)
            sources = above.sources[above.kinds[level.marks[states[parents]], values], columns[parents]]
            ranks, shares = ranks.astype(above.counts.dtype), self.weights[m - 1].counts[children, sources]
            firsts = np.flatnonzero(np.diff(parents, prepend=-1))
            through = np.cumsum(shares.astype(ranks.dtype))  # it may wrap, but its differences do not
            through -= (through[firsts] - shares[firsts])[parents]
            chosen = firsts + np.add.reduceat((through <= ranks[parents]).astype(np.intp), firsts)
            ranks = ranks - (through[chosen] - shares[chosen])
            states, columns = children[chosen], sources[chosen]
            taken.append(values[chosen] + 1)
        p = np.array(taken, np.uint8)
        for j in reversed(range(len(p) - 1)):  # from places among the unused values to values
            p[j + 1 :] += as_uint8(p[j + 1 :] >= p[j])
        return apply_word(self.back, p)
