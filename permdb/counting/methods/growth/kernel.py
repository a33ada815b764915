"""The compiled kernel that evaluates a layer of `gates.py`.

It works on *wide words*: vectors of `WORDS` 64-bit words, which the processor handles together.
"""

from typing import Any

import numpy as np

from permdb.counting.compiling.compiler import Kernel
from permdb.counting.methods.slots.simd import WORDS, broadcast, load, store, wide_and, wide_or
from permdb.maths.blocks import Values
from permdb.maths.patterns.matching import BitPlanes

UInt64: Any = np.uint64

_kernel = Kernel("permutations with a symmetry")


@_kernel.function("u4[:, ::1]", "u4[::1]", "u8[:, ::1]", "u8[:, ::1]")
def _evaluate_gates(terms: Values, starts: Values, planes: Values, out: Values) -> None:
    """Write the output plane of each gate of a layer to `out`, one wide word of all the planes at a time.

    That wide word of every input plane is first copied, so that the copies lie together in the cache.
    """
    cached, gate_words = np.zeros(len(planes) * WORDS, np.uint64), np.empty(WORDS, np.uint64)
    for first_word in range(0, planes.shape[1], WORDS):
        word_count = min(WORDS, planes.shape[1] - first_word)
        for plane in range(len(planes)):
            if word_count == WORDS:
                store(cached, plane * WORDS, load(planes, plane * planes.shape[1] + first_word))
            else:
                for word in range(word_count):
                    cached[plane * WORDS + word] = planes[plane, first_word + word]
        for gate in range(len(out)):
            any_term = broadcast(UInt64(0))
            for term in range(starts[gate], starts[gate + 1]):
                all_inputs = load(cached, terms[term, 0] * WORDS)
                for k in range(1, terms.shape[1]):
                    all_inputs = wide_and(all_inputs, load(cached, terms[term, k] * WORDS))
                any_term = wide_or(any_term, all_inputs)
            store(gate_words, 0, any_term)
            for word in range(word_count):
                out[gate, UInt64(first_word + word)] = gate_words[word]


def run_gates(terms: Values, starts: Values, planes: BitPlanes) -> BitPlanes:
    """Return the output plane of each gate of a `GateLayer` that has these terms and starts."""
    out = np.empty((len(starts) - 1, planes.shape[1]), np.uint64)
    _evaluate_gates(terms, starts, planes, out)
    return out


def _counts_correctly() -> bool:
    """Tell whether the kernel gets a known answer right.

    It sieves the numbers below 64·105 for the multiples of 2, 3, 5 or 7, and for those of 6 or 35.
    Planes of 105 words take both paths of the kernel: through whole wide words, and through a part of one.
    """
    numbers = np.arange(64 * 105)
    planes = np.packbits(numbers % np.array([[2], [3], [5], [7]]) == 0, axis=1).view(np.uint64)
    terms = np.array([[0, 0], [1, 1], [2, 2], [3, 3], [0, 1], [2, 3]], np.uint32)
    marked = np.unpackbits(run_gates(terms, np.array([0, 4, 6], np.uint32), planes).view(np.uint8), axis=1)
    return np.array_equal(marked, [np.gcd(numbers, 210) > 1, (numbers % 6 == 0) | (numbers % 35 == 0)])


_kernel.load(_counts_correctly)
