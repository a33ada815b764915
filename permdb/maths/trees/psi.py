"""R_Ψ, which describes Id(SiS) under smallest insertion and Av(2-14-3, 2-41-3) under largest.

The refinements are for Id(SiS). There the first r sites of a label (r, s) end inside the first ascent,
and s counts the later active sites.
"""

from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np

from permdb.maths.blocks import Values, accumulate_rows, count_true, identity
from permdb.maths.statistics.adjacent import ascent_flags, ldr
from permdb.maths.statistics.positions import indmax
from permdb.maths.trees.rewriting import Distribution, RefinableSystem, Refinement
from permdb.maths.trees.tree import TreeLevel
from permdb.monitor import raise_if_cancelled

Base = tuple[int, int]


def _later_sites(level: TreeLevel) -> Values:
    return level.active & (identity(level.n + 1) > ldr(level.p) + 1)


def read_sis_labels(level: TreeLevel) -> list[Values]:
    """The paper's interpretation of a label in Id(SiS)."""
    return [ldr(level.p) + 1, count_true(_later_sites(level))]


def read_avoider_labels(level: TreeLevel) -> list[Values]:
    """The paper's interpretation of a label in Av(2-14-3, 2-41-3)."""
    left = count_true(level.active & (identity(level.n + 1) <= indmax(level.p)))
    return [left + 1, level.degrees - left - 1]


def _read_ascents(level: TreeLevel) -> Values:
    """For each later active site, 0 if it lies in a descent and 1 if not."""
    marks = np.ones(level.active.shape, np.int8)
    marks[1:-1] = ascent_flags(level.p)
    return np.where(_later_sites(level), marks, -1)


def _read_cuts(level: TreeLevel) -> Values:
    """For each later active site, 1 + the number of boundaries between components at or after it."""
    ends = accumulate_rows(np.maximum, level.p) == identity(level.n)
    marks = np.ones(level.active.shape, np.int16)
    marks[1:] = np.cumsum(ends[::-1], axis=0, dtype=np.int16)[::-1]
    return np.where(_later_sites(level), marks, -1)


def _des(node: Base, i: int, q: int, w: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    r = node[0]
    if i < r:
        return q, (*[0] * (r - 1 - i), 1, *w)
    return (q + 1, w) if i == r else (q + w[i - r - 1], w[i - r :])


def _comp(node: Base, i: int, q: int, c: tuple[int, ...]) -> tuple[int, tuple[int, ...]]:
    r = node[0]
    return (q + (i == 1), (*[q] * (r - i), *c)) if i <= r else (c[i - r - 1], c[i - r :])


def _unpack(packed: int, width: int, n: int, dimensions: int) -> Iterator[tuple[tuple[int, ...], int]]:
    """The exponents and non-zero coefficients of a polynomial packed into one integer."""
    data = packed.to_bytes(-(-packed.bit_length() // 8), "little")
    for at in range(0, len(data), width):
        if coefficient := int.from_bytes(data[at : at + width], "little"):
            yield tuple(at // width // (n + 1) ** d % (n + 1) for d in range(dimensions)), coefficient


class Psi(RefinableSystem):
    """
    >>> R_PSI.children((2, 1))
    [(2, 2), (3, 1), (2, 0)]
    """

    name = "R_PSI"
    base_root = (2, 0)
    refinements: ClassVar = {
        "des": Refinement("qw", (0, ()), _des),
        "lmax": Refinement("q", (1,), lambda node, i, q: (q + (i == 1),)),
        "comp": Refinement("qc", (1, ()), _comp),
    }
    readers: ClassVar = {"w": _read_ascents, "c": _read_cuts}

    def base_children(self, base: Base) -> list[tuple[Any, ...]]:
        r, s = base
        return [*((i + 1, r + s - i) for i in range(1, r + 1)), *((r, s - j) for j in range(1, s + 1))]

    @property
    def limit(self) -> int:
        return (500, 150, 60, 35)[len(set(self.statistics))]

    def distributions(self, n: int) -> Iterator[Distribution]:
        """Counts with the labels (r, t), where t is the number of later sites that will be used.

        The later sites form a stack, and using one discards those above it. Deciding on entry whether a
        site will ever be used merges the exponentially many lists w and c. A component made at site 1
        survives exactly when no site is waiting. Each count is a polynomial in the statistics, packed
        into one integer.
        """
        if type(self) is not Psi:  # a subclass has rules of its own
            yield from super().distributions(n)
            return
        names, width = list(dict.fromkeys(self.statistics)), 3 * n // 8 + 1  # Baxter numbers stay below 8^n
        shift = {name: 8 * width * (n + 1) ** d for d, name in enumerate(names)}
        des, lmax, comp = (shift.get(name, 0) for name in ("des", "lmax", "comp"))
        level = np.zeros((3, n), object)
        level[2, 0] = 1 << lmax + comp
        for size in range(1, n + 1):
            exponents = _unpack(level[:, 0].sum(), width, n, len(names))
            yield Distribution({tuple(e[names.index(s)] for s in self.statistics): k for e, k in exponents})
            below = np.zeros((size + 3, n - size), object)
            if not below.size:
                return
            below[:-1] += level[:, 1:]  # use a later site
            below[1:] += level[:, :-1] << des  # use site r
            passed = np.zeros(n - size, object)  # use site i < r, with the sites between them stacked
            for i in range(size, 0, -1):
                raise_if_cancelled()
                passed[1:] = passed[1:] + passed[:-1]
                passed += level[i + 1, :-1]
                made = passed.copy()
                made[1:] += passed[:-1] << des
                if i == 1:
                    made <<= lmax
                    made[0] <<= comp
                below[i + 1] += made
            level = below


R_PSI = Psi()
