"""The rewriting system R_Φ, for Id(SS) and Id(SrS) under rightmost insertion, and its fifteen refinements.

The letters are those of docs/paper.md. In a base label (x, k, p), x counts the active sites, k the
right-to-left maxima, and p[j] the active sites above the j-th of those maxima. A refinement adds the parts q
(the statistic), n (the size) or d (the last step). The rules give the parts of the i-th child, counted from
1, and add a condition as 1 if it holds and 0 if not.
"""

from itertools import accumulate, pairwise
from typing import Any, ClassVar

import numpy as np

from permdb.maths.blocks import Values, count_true
from permdb.maths.maps.operators import reverse
from permdb.maths.statistics.records import lmax_flags
from permdb.maths.trees.rewriting import RefinableSystem, Refinement
from permdb.maths.trees.tree import TreeLevel

BaseLabel = tuple[int, int, tuple[int, ...]]
# The values of the part d, which says how the last two entries compare. The root has only one entry.
NO_STEP, ASCENT, DESCENT = 0, 1, 2


def read_labels(level: TreeLevel) -> list[Values]:
    """Read the parts x, k and p of R_Φ's labels off a level, as fields for `labels_from_fields`."""
    is_rmax = lmax_flags(reverse(level.p))[::-1]
    active_from_top = np.cumsum(level.active, axis=0, dtype=np.int16)
    active_above_entry = np.take_along_axis(active_from_top, level.n - level.p, axis=0)
    return [level.degrees, count_true(is_rmax), np.where(is_rmax, active_above_entry, -1)]


def _read_last_step(level: TreeLevel) -> Values:
    """Tell for each node of a level whether it ends in an ASCENT or a DESCENT; the root has NO_STEP."""
    if level.n <= 1:
        return np.full(level.rows, NO_STEP)
    return np.where(level.p[-2] < level.p[-1], ASCENT, DESCENT)


def _descends(base: BaseLabel, i: int) -> bool:
    """Tell whether the i-th child of a node ends in a descent.

    It does if the i-th active site lies below the last entry, which is the last right-to-left maximum.
    """
    return i > base[2][-1]


def _step_pair_refinement(first_step: int, second_step: int) -> Refinement:
    """Return the refinement that counts two given steps in a row: an ASCENT and then a DESCENT is a peak."""

    def step(base: BaseLabel, i: int, q: int, d: int) -> tuple[int, int]:
        new_step = DESCENT if _descends(base, i) else ASCENT
        return q + (d == first_step and new_step == second_step), new_step

    return Refinement("qd", (0, NO_STEP), step)


class Phi(RefinableSystem):
    """The rewriting system R_Φ, which describes the trees of Id(SS) and Id(SrS) under rightmost insertion.

    `permdb.R_PHI` is the unrefined system. In a label (x, k, p), x counts the active sites, k the
    right-to-left maxima, and p[j] the active sites above the j-th of those maxima. The root is (2, 1, (1,)).

    Parameters
    ----------
    statistics : sequence of str, optional
        The statistics that the labels record, from des, maj, rmax, lmax, valley, peak, ddes, dasc, zeil,
        indmax, rir, rdr, lir, ldr and slmax. `R_PHI.refined` is the usual way to choose them.

    Raises
    ------
    PermdbError
        If a statistic is not one of these.

    Examples
    --------
    >>> from permdb import R_PHI
    >>> R_PHI.counts(6)
    [1, 2, 6, 22, 91, 408]
    >>> R_PHI.refined("lmax").children((2, 1, (1,), 1))
    [(3, 1, (1,), 2), (3, 2, (1, 2), 1)]
    """

    name = "R_PHI"
    base_root = (2, 1, (1,))
    refinements: ClassVar = {
        "des": Refinement("q", (0,), lambda base, i, q: (q + _descends(base, i),)),
        "maj": Refinement("qn", (0, 1), lambda base, i, q, n: (q + n if _descends(base, i) else q, n + 1)),
        "rmax": Refinement("q", (1,), lambda base, i, q: (1 + sum(above < i for above in base[2]),)),
        "lmax": Refinement("q", (1,), lambda base, i, q: (q + (i == 1),)),
        "valley": _step_pair_refinement(DESCENT, ASCENT),
        "peak": _step_pair_refinement(ASCENT, DESCENT),
        "ddes": _step_pair_refinement(DESCENT, DESCENT),
        "dasc": _step_pair_refinement(ASCENT, ASCENT),
        "zeil": Refinement("q", (1,), lambda base, i, q: (i if i <= q + 1 else q,)),
        "indmax": Refinement("qn", (1, 1), lambda base, i, q, n: (n + 1 if i == 1 else q, n + 1)),
        "rir": Refinement("q", (1,), lambda base, i, q: (1 if _descends(base, i) else q + 1,)),
        "rdr": Refinement("q", (1,), lambda base, i, q: (q + 1 if _descends(base, i) else 1,)),
        "lir": Refinement(
            "nq", (1, 1), lambda base, i, n, q: (n + 1, q + (q == n and not _descends(base, i)))
        ),
        "ldr": Refinement("nq", (1, 1), lambda base, i, n, q: (n + 1, q + (q == n and i == base[0]))),
        "slmax": Refinement("qn", (1, 1), lambda base, i, q, n: (q + (q == n and i != 1), n + 1)),
    }
    readers: ClassVar = {"n": lambda level: np.full(level.rows, level.n), "d": _read_last_step}

    def base_children(self, base: BaseLabel) -> list[tuple[Any, ...]]:
        """Apply the unrefined rule of R_Φ to a label.

        Parameters
        ----------
        base : tuple
            A label (x, k, p), without the parts that refinements add.

        Returns
        -------
        list of tuple
            The labels of the x children, from the highest active site to the lowest.

        Examples
        --------
        >>> from permdb import R_PHI
        >>> R_PHI.base_children((3, 2, (1, 2)))
        [(3, 1, (1,)), (4, 2, (1, 2)), (4, 3, (1, 2, 3))]
        """
        x, k, p = base
        ending_in_ascent = [
            (2 + high, j + 1, (*p[:j], i))
            for j, (low, high) in enumerate(pairwise((0, *p)))
            for i in range(low + 1, high + 1)
        ]
        ending_in_descent = [(x + 1, k + 1, (*p, i)) for i in range(p[-1] + 1, x + 1)]
        return [*ending_in_ascent, *ending_in_descent]

    @property
    def _can_merge_labels(self) -> bool:
        """Whether `merged` may reorder a label's gaps without changing the distribution of the statistics."""
        return set(self.statistics) <= {"des", "peak", "ddes", "ldr"}

    def merged(self, label: tuple[Any, ...]) -> tuple[Any, ...]:
        """Return the label with the gaps between its p[j] in increasing order, to stand for it in counting.

        A path down the tree is a stretch below the last maximum, then one stretch for each gap that it
        enters, from the last gap to the first. What a stretch can do depends on the width of its gap
        alone, so the order of the gaps changes no count, and no statistic that adds up over stretches.

        Parameters
        ----------
        label : tuple
            A label (x, k, p), followed by the parts that refinements add.

        Returns
        -------
        tuple
            The label with its gaps sorted. If the system records a statistic other than des, peak, ddes and
            ldr, the label is returned unchanged.

        Examples
        --------
        The gaps of p = (2, 3) are 2 and 1.

        >>> from permdb import R_PHI
        >>> R_PHI.merged((4, 2, (2, 3)))
        (4, 2, (1, 3))
        """
        if not self._can_merge_labels:
            return label
        x, k, p, *refinement_parts = label
        gaps = sorted(high - low for low, high in pairwise((0, *p)))
        return (x, k, tuple(accumulate(gaps)), *refinement_parts)

    @property
    def limit(self) -> int:
        """The largest size that counting by the labels of R_Φ reaches in well under a minute.

        Returns
        -------
        int
            The size, which depends on the statistics. `--method labels` needs `--force` to go past it.

        Examples
        --------
        >>> from permdb import R_PHI
        >>> R_PHI.limit, R_PHI.refined("des").limit, R_PHI.refined("maj").limit
        (36, 30, 16)
        """
        if not self.statistics:
            return 36
        if len(self.statistics) == 1:
            return 30 if self._can_merge_labels else 16
        return 14 if len(self.statistics) == 2 else 11


R_PHI = Phi()
