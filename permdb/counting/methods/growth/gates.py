"""A layer of gates on bit planes. Each gate is an OR of terms, and each term an AND of planes."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Values
from permdb.maths.patterns.matching import BitPlanes
from permdb.monitor import note

NONE, ONES_PLANE = 0, 1  # every layer's first planes: one marks no permutation, and one marks them all


@cache
def _can_compile() -> bool:
    """Say whether the kernel can be used, and note it the first time if it cannot."""
    from permdb.counting.compiling.compiler import is_compiling_disabled

    if is_compiling_disabled():
        note("NUMBA_DISABLE_JIT is set, so this search runs without its compiled kernel, and more slowly.")
    return not is_compiling_disabled()


class GateLayer(NamedTuple):
    """`terms` has a row of planes for each term. Gate g has those from `starts[g]` to `starts[g + 1]`."""

    terms: Values
    starts: Values

    @classmethod
    def of(cls, count: int, parts: Sequence[tuple[Values, Sequence[Values]]]) -> "GateLayer":
        """Each part gives the gate of some terms, and their planes as columns."""
        parts = [(np.arange(count), [np.full(count, NONE)]), *parts]  # so that no gate is empty
        owners = np.concatenate([owners for owners, _ in parts])
        terms, start = (
            np.full((len(owners), max(len(columns) for _, columns in parts)), ONES_PLANE, np.uint32),
            0,
        )
        for own, columns in parts:
            for k, column in enumerate(columns):
                terms[start : start + len(own), k] = column
            start += len(own)
        order = np.argsort(owners, kind="stable")
        return cls(terms[order], np.searchsorted(owners[order], np.arange(count + 1)).astype(np.uint32))

    def __call__(self, planes: BitPlanes, compiled: bool) -> BitPlanes:
        """A plane for each gate."""
        if compiled and _can_compile():
            from permdb.counting.methods.growth.kernel import run_gates

            return run_gates(self.terms, self.starts, planes)
        found = planes.take(self.terms[:, 0], axis=0)
        for column in self.terms.T[1:]:
            found &= planes.take(column, axis=0)
        return np.bitwise_or.reduceat(found, self.starts[:-1])
