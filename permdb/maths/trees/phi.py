"""R_Φ, which describes Id(SS) and Id(SrS) under rightmost insertion, and its fifteen refinements.

In a label (x, k, p), x counts the active sites, k the right-to-left maxima, and p[j] the active sites
above the j-th of those maxima.
"""

from itertools import accumulate, pairwise
from typing import Any, ClassVar

import numpy as np

from permdb.maths.blocks import Values, count_true
from permdb.maths.maps.operators import reverse
from permdb.maths.statistics.records import lmax_flags
from permdb.maths.trees.rewriting import RefinableSystem, Refinement
from permdb.maths.trees.tree import TreeLevel

Base = tuple[int, int, tuple[int, ...]]
NONE, UP, DOWN = 0, 1, 2  # the last step of a permutation


def read_labels(level: TreeLevel) -> list[Values]:
    """The paper's interpretation of a label."""
    maxima = lmax_flags(reverse(level.p))[::-1]
    from_top = np.cumsum(level.active, axis=0, dtype=np.int16)
    above = np.take_along_axis(from_top, level.n - level.p, axis=0)
    return [level.degrees, count_true(maxima), np.where(maxima, above, -1)]


def _last_step(level: TreeLevel) -> Values:
    return np.where(level.p[-2] < level.p[-1], UP, DOWN) if level.n > 1 else np.full(level.rows, NONE)


def _falls(node: Base, i: int) -> bool:
    """Whether the i-th active site lies below the last entry, which is the last right-to-left maximum."""
    return i > node[2][-1]


def _turns(before: int, after: int) -> Refinement:
    """Counts the steps of one kind that follow a step of another."""

    def step(node: Base, i: int, q: int, d: int) -> tuple[int, int]:
        new = DOWN if _falls(node, i) else UP
        return q + ((d, new) == (before, after)), new

    return Refinement("qd", (0, NONE), step)


class Phi(RefinableSystem):
    """
    >>> R_PHI.refined("lmax").children((2, 1, (1,), 1))
    [(3, 1, (1,), 2), (3, 2, (1, 2), 1)]
    """

    name = "R_PHI"
    base_root = (2, 1, (1,))
    refinements: ClassVar = {
        "des": Refinement("q", (0,), lambda node, i, q: (q + _falls(node, i),)),
        "maj": Refinement("qn", (0, 1), lambda node, i, q, n: (q + n * _falls(node, i), n + 1)),
        "rmax": Refinement("q", (1,), lambda node, i, q: (1 + sum(above < i for above in node[2]),)),
        "lmax": Refinement("q", (1,), lambda node, i, q: (q + (i == 1),)),
        "valley": _turns(DOWN, UP),
        "peak": _turns(UP, DOWN),
        "ddes": _turns(DOWN, DOWN),
        "dasc": _turns(UP, UP),
        "zeil": Refinement("q", (1,), lambda node, i, q: (i if i <= q + 1 else q,)),
        "indmax": Refinement("qn", (1, 1), lambda node, i, q, n: (n + 1 if i == 1 else q, n + 1)),
        "rir": Refinement("q", (1,), lambda node, i, q: (1 if _falls(node, i) else q + 1,)),
        "rdr": Refinement("q", (1,), lambda node, i, q: (q + 1 if _falls(node, i) else 1,)),
        "lir": Refinement("nq", (1, 1), lambda node, i, n, q: (n + 1, q + (q == n and not _falls(node, i)))),
        "ldr": Refinement("nq", (1, 1), lambda node, i, n, q: (n + 1, q + (q == n and i == node[0]))),
        "slmax": Refinement("qn", (1, 1), lambda node, i, q, n: (q + (q == n and i != 1), n + 1)),
    }
    readers: ClassVar = {"n": lambda level: np.full(level.rows, level.n), "d": _last_step}

    def base_children(self, base: Base) -> list[tuple[Any, ...]]:
        x, k, p = base
        return [
            *(
                (2 + high, j + 1, (*p[:j], i))
                for j, (low, high) in enumerate(pairwise((0, *p)))
                for i in range(low + 1, high + 1)
            ),
            *((x + 1, k + 1, (*p, i)) for i in range(p[-1] + 1, x + 1)),
        ]

    @property
    def _mergeable(self) -> bool:
        return set(self.statistics) <= {"des", "peak", "ddes", "ldr"}

    def merged(self, label: tuple[Any, ...]) -> tuple[Any, ...]:
        """The label with the gaps between its p[j] sorted.

        A path down the tree is a stretch below the last maximum, then one stretch for each gap that it
        enters, from the last gap to the first. What a stretch can do depends on the width of its gap
        alone, so the order of the gaps changes no count, and no statistic that adds up over stretches.
        """
        if not self._mergeable:
            return label
        x, k, p, *rest = label
        return (x, k, tuple(accumulate(sorted(high - low for low, high in pairwise((0, *p))))), *rest)

    @property
    def limit(self) -> int:
        if len(self.statistics) > 1:
            return 14 if len(self.statistics) == 2 else 11
        return 16 if not self._mergeable else 30 if self.statistics else 36


R_PHI = Phi()
