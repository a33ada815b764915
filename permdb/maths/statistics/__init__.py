"""Permutation statistics. Each is one function on blocks, whose docstring is its definition."""

from permdb.maths.statistics import adjacent, cycles, order, positions, records, sorting
from permdb.maths.statistics.registry import STATISTICS, Statistic

from permdb.maths.statistics import poset, sets  # isort: skip  (listed last)

__all__ = [
    "STATISTICS",
    "Statistic",
    "adjacent",
    "cycles",
    "order",
    "poset",
    "positions",
    "records",
    "sets",
    "sorting",
]
