"""The layers of `gates.py`, compiled, on wide words."""

from typing import Any

import numpy as np

from permdb.enumeration.compiling import Compiler
from permdb.enumeration.slots.lanes import WORDS, both, either, load, repeated, store
from permdb.maths.blocks import Values
from permdb.maths.patterns.matching import Planes

U: Any = np.uint64

_compiled = Compiler("permutations with a symmetry")


@_compiled("u4[:, ::1]", "u4[::1]", "u8[:, ::1]", "u8[:, ::1]")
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
            some = repeated(U(0))
            for term in range(starts[gate], starts[gate + 1]):
                every = load(near, terms[term, 0] * WORDS)
                for k in range(1, terms.shape[1]):
                    every = both(every, load(near, terms[term, k] * WORDS))
                some = either(some, every)
            store(result, 0, some)
            for word in range(words):
                out[gate, U(first + word)] = result[word]


def run(terms: Values, starts: Values, planes: Planes) -> Planes:
    out = np.empty((len(starts) - 1, planes.shape[1]), np.uint64)
    _run(terms, starts, planes, out)
    return out
