"""The numbering of the paths through a graph of states is exact at every magnitude."""

from math import comb

import numpy as np
import pytest

from permdb.counting.methods.states.graph import build_graph
from permdb.counting.methods.states.unranking import PathUnranker
from permdb.counting.methods.states.weights import count_paths
from permdb.counting.methods.transfer.steps import StatisticTracker
from permdb.maths.blocks import to_tuples
from permdb.maths.patterns.mesh import Mesh


def ignore_work(held, **done):
    """Stand in for a meter, and never stop the count."""


@pytest.mark.parametrize("n", [35, 36, 37])
def test_numbers_stay_exact_around_64_bits(n):
    """The 36th Catalan number lies between 2^63 and 2^64, where NumPy makes floats of a list of integers."""
    tracker = StatisticTracker()
    levels = build_graph(frozenset([Mesh((1, 2, 3), ())]), tracker, n, map, ignore_work)
    weights = list(count_paths(levels, tracker, map, ignore_work))
    unranker = PathUnranker(levels, weights, np.array([True]), "")
    assert unranker.count == comb(2 * n, n) // (n + 1)
    assert to_tuples(unranker.unrank([0, unranker.count - 2, unranker.count - 1])) == [
        (1, *range(n, 1, -1)),
        (*range(n, 2, -1), 1, 2),
        tuple(range(n, 0, -1)),
    ]
