"""Permutations with the same twin trees (S. Giraudo).

The twin trees of a permutation are the shapes of the binary search trees made by inserting its entries from
the left and from the right. Each pair belongs to one Baxter and to one twisted Baxter permutation.
"""

from collections.abc import Sequence

import numpy as np

from permdb.maths.blocks import Block, identity
from permdb.maths.maps.operators import inverse
from permdb.maths.maps.selection import greatest_where, least_where


def baxter_twin(p: Block) -> Block:
    """Return, for each permutation of a block, the Baxter permutation with the same twin trees.

    A Baxter permutation steps from each value into the nearest gap of unused values above or below it.
    The right tree says which: the gap whose near end comes first in p. The left tree says where: at the
    value of that gap that comes first in p.
    """
    # Values and positions count from 0 here, so that 255 is free to mean that there is none.
    values = identity(len(p)) - 1
    positions = inverse(p) - 1
    result = np.empty_like(p)
    is_unused = np.ones(p.shape, np.bool_)
    current = p[0] - 1
    for j in range(len(p)):
        result[j] = current + 1
        is_unused &= values != current
        next_above = least_where(values, is_unused & (values > current))
        next_below = greatest_where(values + 1, is_unused & (values < current)) - 1
        goes_up = least_where(positions, values == next_above) < least_where(positions, values == next_below)
        upper_gap_stop = least_where(values, ~is_unused & (values > next_above))
        lower_gap_start = greatest_where(values + 1, ~is_unused & (values < next_below))
        in_upper_gap = (values >= next_above) & (values < upper_gap_stop)
        in_lower_gap = (values <= next_below) & (values >= lower_gap_start)
        first_position = least_where(positions, (in_upper_gap & goes_up) | (in_lower_gap & ~goes_up))
        current = greatest_where(values, positions == first_position)
    return result


def twisted_twin(perm: Sequence[int]) -> tuple[int, ...]:
    """Return the twisted Baxter permutation with the same twin trees as the given permutation.

    Two neighbours can be exchanged without changing the trees when values between theirs stand on both
    sides of them. This undoes every such descent.
    """
    entries = list(perm)
    j = 0
    while j < len(entries) - 1:
        high, low = entries[j], entries[j + 1]
        values_between = high - low - 1
        if values_between >= 2 and 0 < sum(low < value < high for value in entries[:j]) < values_between:
            entries[j], entries[j + 1] = low, high
            j -= 1
        else:
            j += 1
    return tuple(entries)
