"""Permutations with the same twin trees (S. Giraudo).

The twin trees of a word are the shapes of the binary search trees made by inserting it from the left and
from the right. Each pair belongs to one Baxter permutation and to one twisted Baxter permutation.
"""

from collections.abc import Sequence

import numpy as np

from permdb.maths.blocks import Block, Flags, as_uint8, identity
from permdb.maths.maps.operators import inverse


def _least(values: Block, where: Flags) -> Block:
    """The least value where the flag is set, or 255."""
    return np.asarray((values | as_uint8(where) - 1).min(axis=0))


def _greatest(values: Block, where: Flags) -> Block:
    """The greatest value where the flag is set, or 0."""
    return np.asarray((values * as_uint8(where)).max(axis=0))


def baxter_twin(p: Block) -> Block:
    """The Baxter permutation with the same twin trees.

    A Baxter permutation steps from each value into the nearest gap of unused values above or below it.
    The right tree says which: the gap whose near end comes first in p. The left tree says where: at the
    value of that gap that comes first in p.
    """
    values, place = identity(len(p)) - 1, inverse(p) - 1  # both from 0, so that 255 is free to mean none
    result, unused = np.empty_like(p), np.ones(p.shape, np.bool_)
    at = p[0] - 1
    for j in range(len(p)):
        result[j] = at + 1
        unused &= values != at
        upper, lower = (
            _least(values, unused & (values > at)),
            _greatest(values + 1, unused & (values < at)) - 1,
        )
        up = _least(place, values == upper) < _least(place, values == lower)
        above = (values >= upper) & (values < _least(values, ~unused & (values > upper)))
        below = (values <= lower) & (values >= _greatest(values + 1, ~unused & (values < lower)))
        at = _greatest(values, place == _least(place, (above & up) | (below & ~up)))
    return result


def twisted_twin(perm: Sequence[int]) -> tuple[int, ...]:
    """The twisted Baxter permutation with the same twin trees.

    Two neighbours can be exchanged without changing the trees when values between theirs stand on both
    sides of them. This undoes every such descent.
    """
    word, j = list(perm), 0
    while j < len(word) - 1:
        high, low = word[j], word[j + 1]
        if high > low + 2 and 0 < sum(low < value < high for value in word[:j]) < high - low - 1:
            word[j : j + 2], j = (low, high), j - 1
        else:
            j += 1
    return tuple(word)
