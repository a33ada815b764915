"""The outputs of a stack, without sorting every permutation.

S(LnR) = S(L) S(R) n, so an output is two smaller outputs on complementary sets of values, and then n.
"""

from itertools import combinations

import numpy as np

from permdb.maths.blocks import Block, decode_perms, encode_perms, sorted_unique
from permdb.monitor import raise_if_cancelled


def _joined(left: Block, right: Block) -> Block:
    """Each of `left` before each of `right`, in every way to share out the values."""
    k, n = len(left), len(left) + len(right) + 1
    shares = [(*low, *(v for v in range(1, n) if v not in low)) for low in combinations(range(1, n), k)]
    values = np.array(shares, np.uint8).T
    result = np.full((n, left.shape[1], right.shape[1], len(shares)), n, np.uint8)
    result[:k] = values[:k].take(left - 1, axis=0)[:, :, None]
    result[k:-1] = values[k:].take(right - 1, axis=0)[:, None]
    return result.reshape(n, -1)


def stack_outputs(n: int) -> Block:
    """In lexicographic order."""
    levels = [np.empty((0, 1), np.uint8)]
    while len(levels) <= n:
        raise_if_cancelled()
        codes = sorted_unique(
            np.concatenate([encode_perms(p) for p in map(_joined, levels, reversed(levels))])
        )
        levels.append(decode_perms(len(levels), codes))
    return levels[n]
