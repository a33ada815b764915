"""Statistics that compare all pairs of entries: inversions and monotone subsequences."""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8, count_true
from permdb.maths.maps.operators import reverse
from permdb.maths.statistics.registry import statistic, wide_sum


@statistic(stored=True, monotone=True, findstat="St000018")
def inv(p: Block) -> Values:
    """Number of inversions: pairs i < j with σ(i) > σ(j)."""
    return wide_sum(np.array([count_true(p[j + 1 :] < p[j]) for j in range(len(p))]), len(p))


@statistic(monotone=True, findstat="St000246")
def noninv(p: Block) -> Values:
    """Number of non-inversions: pairs i < j with σ(i) < σ(j)."""
    return inv(reverse(p))


@statistic(stored=True, monotone=True)
def lis(p: Block) -> Values:
    """Length of a longest increasing subsequence."""
    # Row j becomes the length of a longest increasing subsequence that ends at position j.
    length_ending_at = np.ones(p.shape, np.uint8)
    for j in range(1, len(p)):
        extendable_lengths = as_uint8(p[:j] < p[j])
        extendable_lengths *= length_ending_at[:j]
        length_ending_at[j] += extendable_lengths.max(axis=0)
    return np.asarray(length_ending_at.max(axis=0))


@statistic(stored=True, monotone=True)
def lds(p: Block) -> Values:
    """Length of a longest decreasing subsequence."""
    return lis(reverse(p))
