"""Permutation statistics.

A statistic is a function from a block to one integer for each permutation, registered with
`registry.statistic`. Its docstring is the definition that users see, in `permdb stats` and in the manual.
Importing a module registers its statistics, so the imports below decide the order in which they are listed.
"""

from permdb.maths.statistics import adjacent, cycles, order, positions, records, sorting
from permdb.maths.statistics.registry import STATISTICS, Statistic

from permdb.maths.statistics import poset, sets  # isort: skip  (These statistics are listed last.)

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
