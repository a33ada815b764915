"""The rewriting system R_Ψ, for Id(SiS) under smallest insertion and Av(2-14-3, 2-41-3) under largest.

The letters are those of docs/paper.md. The refinements hold in Id(SiS) only. There, for a base label (r, s),
site r lies inside the first ascent, and s counts the active sites after it, which are called the later sites.
A refinement adds the part q (the statistic), and perhaps a list w or c with an entry for each later site. The
rules give the parts of the i-th child, counted from 1.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from permdb.maths.blocks import Flags, Values, accumulate_rows, count_true, identity
from permdb.maths.statistics.adjacent import ascent_flags, ldr
from permdb.maths.statistics.positions import indmax
from permdb.maths.trees.rewriting import Distribution, RefinableSystem, Refinement
from permdb.maths.trees.tree import TreeLevel
from permdb.monitor import raise_if_cancelled

BaseLabel = tuple[int, int]


def _later_site_flags(level: TreeLevel) -> Flags:
    """Flag the active sites of each node that come after the site inside its first ascent."""
    return np.asarray(level.active & (identity(level.n + 1) > ldr(level.p) + 1))


def read_sis_labels(level: TreeLevel) -> list[Values]:
    """Read the parts r and s of R_Ψ's labels off a level of the tree of Id(SiS)."""
    return [ldr(level.p) + 1, count_true(_later_site_flags(level))]


def read_avoider_labels(level: TreeLevel) -> list[Values]:
    """Read the parts r and s of R_Ψ's labels off a level of the tree of Av(2-14-3, 2-41-3)."""
    left_of_maximum = count_true(level.active & (identity(level.n + 1) <= indmax(level.p)))
    return [left_of_maximum + 1, level.degrees - left_of_maximum - 1]


def _read_ascent_list(level: TreeLevel) -> Values:
    """Read the part w off a level: for each later site, 0 if it lies in a descent and 1 if not.

    The rows of the other sites hold -1.
    """
    w = np.ones(level.active.shape, np.int8)
    w[1:-1] = ascent_flags(level.p)
    return np.where(_later_site_flags(level), w, -1)


def _read_component_list(level: TreeLevel) -> Values:
    """Read the part c off a level: for each later site, 1 + the component boundaries at or after it.

    The rows of the other sites hold -1.
    """
    is_component_end = accumulate_rows(np.maximum, level.p) == identity(level.n)
    c = np.ones(level.active.shape, np.int16)
    c[1:] = np.cumsum(is_component_end[::-1], axis=0, dtype=np.int16)[::-1]
    return np.where(_later_site_flags(level), c, -1)


def _step_des(base: BaseLabel, i: int, q: int, w: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    """Return the number of descents of a node's i-th child, and the child's list w."""
    r = base[0]
    if i < r:
        return q, (*[0] * (r - 1 - i), 1, *w)
    if i == r:
        return q + 1, w
    return q + w[i - r - 1], w[i - r :]


def _step_comp(base: BaseLabel, i: int, q: int, c: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    """Return the number of components of a node's i-th child, and the child's list c."""
    r = base[0]
    if i <= r:
        return q + (i == 1), (*[q] * (r - i), *c)
    return c[i - r - 1], c[i - r :]


def _unpack_polynomial(
    packed: int, coefficient_bytes: int, n: int, variables: list[str]
) -> Iterator[tuple[dict[str, int], int]]:
    """Yield the exponents and the coefficient of each non-zero term of a polynomial packed into one integer.

    The integer is a row of coefficients, each `coefficient_bytes` long. The digits of a coefficient's index,
    in base n + 1 and from the lowest, are the exponents of the variables.
    """
    data = packed.to_bytes((packed.bit_length() + 7) // 8, "little")
    for index, start in enumerate(range(0, len(data), coefficient_bytes)):
        if coefficient := int.from_bytes(data[start : start + coefficient_bytes], "little"):
            yield {name: index // (n + 1) ** k % (n + 1) for k, name in enumerate(variables)}, coefficient


def _count_next_size(counts: Values, size: int, shifts: dict[str, int]) -> Values:
    """Advance by one size the packed polynomials `counts[r, t]`, which count the nodes labelled (r, t).

    `Psi.distributions` explains these labels. Shifting a polynomial left by `shifts[name]` bits raises that
    statistic by 1. The result has one column fewer, since one step fewer is left in which to use a site.
    """
    des_shift, lmax_shift, comp_shift = (shifts.get(name, 0) for name in ("des", "lmax", "comp"))
    columns = counts.shape[1] - 1
    next_counts = np.zeros((size + 3, columns), object)
    next_counts[:-1] += counts[:, 1:]  # These children use a later site.
    next_counts[1:] += counts[:, :-1] << des_shift  # These children use site r.
    # The other children use a site i < r. That makes later sites of those from i + 1 to r, each of which will
    # be used or not. `parents` sums over all r > i, with that choice made for every site but r.
    parents = np.zeros(columns, object)
    for i in range(size, 0, -1):
        raise_if_cancelled()
        parents[1:] = parents[1:] + parents[:-1]
        parents += counts[i + 1, :-1]
        children = parents.copy()
        children[1:] += parents[:-1] << des_shift  # Site r lies in an ascent, so using it will add a descent.
        if i == 1:
            children <<= lmax_shift
            children[0] <<= comp_shift
        next_counts[i + 1] += children
    return next_counts


class Psi(RefinableSystem):
    """The rewriting system R_Ψ, which describes two trees that are counted by the Baxter numbers.

    They are the trees of Id(SiS) under smallest insertion and of Av(2-14-3, 2-41-3) under largest insertion.
    `permdb.R_PSI` is the unrefined system. A label (r, s) has r + s children, and the root is (2, 0).

    Parameters
    ----------
    statistics : sequence of str, optional
        The statistics on Id(SiS) that the labels record, from des, lmax and comp. `R_PSI.refined` is the
        usual way to choose them.

    Raises
    ------
    PermdbError
        If a statistic is not one of these.

    Examples
    --------
    >>> from permdb import R_PSI
    >>> R_PSI.counts(6)
    [1, 2, 6, 22, 92, 422]
    >>> R_PSI.children((2, 1))
    [(2, 2), (3, 1), (2, 0)]
    """

    name = "R_PSI"
    base_root = (2, 0)
    refinements: ClassVar = {
        "des": Refinement("qw", (0, ()), _step_des),
        "lmax": Refinement("q", (1,), lambda base, i, q: (q + (i == 1),)),
        "comp": Refinement("qc", (1, ()), _step_comp),
    }
    readers: ClassVar = {"w": _read_ascent_list, "c": _read_component_list}

    def base_children(self, base: BaseLabel) -> list[tuple[Any, ...]]:
        """Apply the unrefined rule of R_Ψ to a label.

        Parameters
        ----------
        base : tuple
            A label (r, s), without the parts that refinements add.

        Returns
        -------
        list of tuple
            The labels (i + 1, r + s - i) for i from 1 to r, and then (r, s - j) for j from 1 to s.

        Examples
        --------
        >>> from permdb import R_PSI
        >>> R_PSI.base_children((3, 1))
        [(2, 3), (3, 2), (4, 1), (3, 0)]
        """
        r, s = base
        return [(i + 1, r + s - i) for i in range(1, r + 1)] + [(r, s - j) for j in range(1, s + 1)]

    @property
    def limit(self) -> int:
        """The largest size that counting by the labels of R_Ψ reaches in well under a minute.

        Returns
        -------
        int
            The size, which depends on the number of different statistics. `--method labels` needs `--force`
            to go past it.

        Examples
        --------
        >>> from permdb import R_PSI
        >>> R_PSI.limit, R_PSI.refined("des", "lmax", "comp").limit
        (500, 35)
        """
        limit_by_statistic_count = {0: 500, 1: 150, 2: 60, 3: 35}
        return limit_by_statistic_count[len(set(self.statistics))]

    def distributions(self, n: int) -> Iterator[Distribution]:
        """Yield the joint distribution of the recorded statistics at each size, in polynomial time.

        Parameters
        ----------
        n : int
            The largest size. Sizes start at 1.

        Yields
        ------
        collections.Counter
            The number of nodes of one size that have each tuple of values of `statistics`.

        Notes
        -----
        This counts with the labels (r, t), where t is the number of later sites that will be used. The later
        sites form a stack, and using one discards those above it. Deciding whether a site will ever be used
        when it enters the stack merges the exponentially many lists w and c. A component made at site 1
        survives exactly when no site is waiting. Each count is a polynomial in the statistics, packed into
        one integer.

        Examples
        --------
        >>> from permdb import R_PSI
        >>> *_, size_four = R_PSI.refined("des").distributions(4)
        >>> sorted(size_four.items())
        [((0,), 1), ((1,), 10), ((2,), 10), ((3,), 1)]
        """
        # A subclass may have rules of its own, and with n < 1 there is no column for the root.
        if type(self) is not Psi or n < 1:
            yield from super().distributions(n)
            return
        variables = list(dict.fromkeys(self.statistics))
        coefficient_bytes = 3 * n // 8 + 1  # The Baxter numbers stay below 8^n.
        shifts = {name: 8 * coefficient_bytes * (n + 1) ** k for k, name in enumerate(variables)}
        counts = np.zeros((3, n), object)
        counts[2, 0] = 1 << (shifts.get("lmax", 0) + shifts.get("comp", 0))  # The root has lmax = comp = 1.
        for size in range(1, n + 1):
            distribution = Distribution()
            # Each node is counted once with t = 0, where no site is still waiting to be used.
            for exponents, count in _unpack_polynomial(counts[:, 0].sum(), coefficient_bytes, n, variables):
                distribution[tuple(exponents[name] for name in self.statistics)] = count
            yield distribution
            if size < n:
                counts = _count_next_size(counts, size, shifts)


R_PSI = Psi()
