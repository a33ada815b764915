"""The image of stack sorting, found without sorting every permutation.

S(LnR) = S(L) S(R) n, so an output is two smaller outputs on complementary sets of values, and then n.
"""

from itertools import combinations

import numpy as np

from permdb.maths.blocks import Block, decode_perms, encode_perms, sorted_unique
from permdb.monitor import raise_if_cancelled


def _join_outputs(left: Block, right: Block) -> Block:
    """Return all permutations L R n in which L has the pattern of one of `left` and R of one of `right`."""
    k = len(left)
    n = k + len(right) + 1
    # Each split lists the k values of L and then the values of R, both in increasing order.
    splits = []
    for left_values in combinations(range(1, n), k):
        splits.append([*left_values, *(value for value in range(1, n) if value not in left_values)])
    values = np.array(splits, np.uint8).T
    result = np.full((n, left.shape[1], right.shape[1], len(splits)), n, np.uint8)
    result[:k] = values[:k].take(left - 1, axis=0)[:, :, None]
    result[k:-1] = values[k:].take(right - 1, axis=0)[:, None]
    return result.reshape(n, -1)


def stack_outputs(n: int) -> Block:
    """Return the permutations of size n that one pass through a stack can put out, in lexicographic order."""
    outputs_by_size = [np.empty((0, 1), np.uint8)]
    for size in range(1, n + 1):
        raise_if_cancelled()
        blocks = map(_join_outputs, outputs_by_size, reversed(outputs_by_size))
        codes = sorted_unique(np.concatenate([encode_perms(p) for p in blocks]))
        outputs_by_size.append(decode_perms(size, codes))
    return outputs_by_size[n]
