"""Layers of logic gates that work on bit planes, and so on many permutations at once.

A *plane* is a row of 64-bit words with one bit for each permutation of a block. Each *gate* is an OR of
*terms*, and each term is an AND of some of the layer's input planes.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Values
from permdb.maths.patterns.matching import BitPlanes
from permdb.monitor import note

# The first two input planes of a layer are constant: one has no permutation's bit set, and one has them all.
ZEROS_PLANE, ONES_PLANE = 0, 1

# Some terms of a layer: the gate of each term, and for each k an array of their k-th input planes.
TermGroup = tuple[Values, Sequence[Values]]


@cache
def _can_compile() -> bool:
    """Tell whether the compiled kernel can be used. If it cannot, tell the user so, once."""
    from permdb.counting.compiling.compiler import is_compiling_disabled

    if is_compiling_disabled():
        note("NUMBA_DISABLE_JIT is set, so this search runs without its compiled kernel, and more slowly.")
    return not is_compiling_disabled()


class GateLayer(NamedTuple):
    """A layer of gates, each of which is an OR of ANDs of input planes.

    `terms` has a row of plane numbers for each term. Gate g has those from `starts[g]` to `starts[g + 1]`.
    """

    terms: Values
    starts: Values

    @classmethod
    def of(cls, gate_count: int, groups: Sequence[TermGroup]) -> "GateLayer":
        """Assemble a layer from groups of terms, padding the shorter terms with the plane of ones."""
        # Every gate gets a term that is never true, because `reduceat` cannot give an empty OR.
        groups = [(np.arange(gate_count), [np.full(gate_count, ZEROS_PLANE)]), *groups]
        gates = np.concatenate([group_gates for group_gates, _ in groups])
        width = max(len(columns) for _, columns in groups)
        terms = np.full((len(gates), width), ONES_PLANE, np.uint32)
        start = 0
        for group_gates, columns in groups:
            for k, column in enumerate(columns):
                terms[start : start + len(group_gates), k] = column
            start += len(group_gates)
        order = np.argsort(gates, kind="stable")
        return cls(terms[order], np.searchsorted(gates[order], np.arange(gate_count + 1)).astype(np.uint32))

    def __call__(self, planes: BitPlanes, compiled: bool) -> BitPlanes:
        """Return the output plane of each gate, using the compiled kernel if asked and if possible."""
        if compiled and _can_compile():
            from permdb.counting.methods.growth.kernel import run_gates

            return run_gates(self.terms, self.starts, planes)
        term_planes = planes.take(self.terms[:, 0], axis=0)
        for column in self.terms.T[1:]:
            term_planes &= planes.take(column, axis=0)
        return np.bitwise_or.reduceat(term_planes, self.starts[:-1])
