"""The layers of `gates.py`, compiled, on wide words."""

from typing import Any

import numpy as np

from permdb.counting.compiling.compiler import Kernel
from permdb.counting.methods.slots.simd import WORDS, broadcast, load, store, wide_and, wide_or
from permdb.maths.blocks import Values
from permdb.maths.patterns.matching import BitPlanes

U: Any = np.uint64

_kernel = Kernel("permutations with a symmetry")


@_kernel.function("u4[:, ::1]", "u4[::1]", "u8[:, ::1]", "u8[:, ::1]")
def _run(terms: Values, starts: Values, planes: Values, out: Values) -> None:
    """One wide word of every plane is copied at a time, so that they lie together in the cache."""
    near, result = np.zeros(len(planes) * WORDS, np.uint64), np.empty(WORDS, np.uint64)
    for first in range(0, planes.shape[1], WORDS):
        words = min(WORDS, planes.shape[1] - first)
        for plane in range(len(planes)):
            if words == WORDS:
                store(near, plane * WORDS, load(planes, plane * planes.shape[1] + first))
            else:
                for word in range(words):
                    near[plane * WORDS + word] = planes[plane, first + word]
        for gate in range(len(out)):
            some = broadcast(U(0))
            for term in range(starts[gate], starts[gate + 1]):
                every = load(near, terms[term, 0] * WORDS)
                for k in range(1, terms.shape[1]):
                    every = wide_and(every, load(near, terms[term, k] * WORDS))
                some = wide_or(some, every)
            store(result, 0, some)
            for word in range(words):
                out[gate, U(first + word)] = result[word]


def run_gates(terms: Values, starts: Values, planes: BitPlanes) -> BitPlanes:
    out = np.empty((len(starts) - 1, planes.shape[1]), np.uint64)
    _run(terms, starts, planes, out)
    return out


def _counts_correctly() -> bool:
    """Sieve the numbers below 64·105 for the multiples of 2, 3, 5 or 7, and for those of 6 or 35.

    Planes of 105 words take both paths of the kernel: through whole wide words, and through a part of one.
    """
    numbers = np.arange(64 * 105)
    planes = np.packbits(numbers % np.array([[2], [3], [5], [7]]) == 0, axis=1).view(np.uint64)
    terms = np.array([[0, 0], [1, 1], [2, 2], [3, 3], [0, 1], [2, 3]], np.uint32)
    marked = np.unpackbits(run_gates(terms, np.array([0, 4, 6], np.uint32), planes).view(np.uint8), axis=1)
    return np.array_equal(marked, [np.gcd(numbers, 210) > 1, (numbers % 6 == 0) | (numbers % 35 == 0)])


_kernel.load(_counts_correctly)
