"""Statistics that compare values with positions."""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8, count_true, identity
from permdb.maths.maps.operators import complement, reverse
from permdb.maths.maps.selection import greatest_where
from permdb.maths.statistics.cycles import is_prime
from permdb.maths.statistics.registry import statistic, wide_sum
from permdb.monitor import raise_if_cancelled

# `holeyness` handles up to 2 to this power pairs of a permutation and a set of its positions at once.
_HOLEYNESS_LOG2_CELLS = 18


def _excess(p: Block) -> Values:
    """Return σ(i) - i at each excedance i of each permutation, and 0 at the other positions."""
    return np.asarray((p - identity(len(p))) * as_uint8(p > identity(len(p))))


@statistic(stored=True, findstat="St000054")
def head(p: Block) -> Values:
    """The first entry."""
    return np.array(p[0])


@statistic(stored=True, findstat="St000740")
def last(p: Block) -> Values:
    """The last entry."""
    return np.array(p[-1])


@statistic(stored=True)
def indmax(p: Block) -> Values:
    """The position of the largest entry."""
    return greatest_where(identity(len(p)), p == len(p))


@statistic(stored=True, findstat="St000155")
def exc(p: Block) -> Values:
    """Number of excedances: positions i with σ(i) > i."""
    return count_true(p > identity(len(p)))


@statistic(stored=True, findstat="St000022")
def fp(p: Block) -> Values:
    """Number of fixed points."""
    return count_true(p == identity(len(p)))


@statistic(stored=True, findstat="St000029")
def depth(p: Block) -> Values:
    """The sum of σ(i) - i over the excedances."""
    return wide_sum(_excess(p), len(p))


@statistic()
def max_exc(p: Block) -> Values:
    """The largest σ(i) - i."""
    return np.asarray(_excess(p).max(axis=0))


@statistic()
def max_drop(p: Block) -> Values:
    """Maximum drop size: the largest i - σ(i)."""
    return max_exc(reverse(complement(p)))


@statistic()
def dim(p: Block) -> Values:
    """The largest point that is not fixed; 0 for the identity."""
    return greatest_where(identity(len(p)), p != identity(len(p)))


@statistic(findstat="St001285")
def prime_sums(p: Block) -> Values:
    """Number of positions i for which i + σ(i) is prime."""
    prime_flags = np.array([is_prime(k) for k in range(2 * len(p) + 1)])
    return count_true(prime_flags[p.astype(np.uint16) + identity(len(p))])


def _count_intervals(sets: Values) -> Values:
    """Count the maximal intervals of consecutive integers in each set, given as a bitmask."""
    return np.asarray(np.bitwise_count(sets & ~(sets >> 1)).view(np.int8))


@statistic(max_size=20, findstat="St001469")
def holeyness(p: Block) -> Values:
    """The most by which the number of intervals in σ(A) exceeds that in A, over sets A of positions."""
    n, rows = p.shape
    value_bits = np.left_shift(1, p, dtype=np.uint32)
    # All subsets of the first k positions are handled at once, and those of the others one by one.
    k = min(n, max(0, _HOLEYNESS_LOG2_CELLS - rows.bit_length()))
    position_sets = np.arange(1 << k, dtype=np.uint32)[:, None]
    value_sets = np.zeros((1, rows), np.uint32)
    for j in range(k):
        value_sets = np.concatenate([value_sets, value_sets | value_bits[j]])
    largest_gain = np.zeros(rows, np.int8)
    for step in range(1 << (n - k)):
        raise_if_cancelled()
        if step > 0:
            # The subsets come in Gray code order: the lowest set bit of `step` says which position changes.
            j = k + (step & -step).bit_length() - 1
            value_sets ^= value_bits[j]
            position_sets ^= np.uint32(1 << j)
        gains = _count_intervals(value_sets) - _count_intervals(position_sets)
        largest_gain = np.maximum(largest_gain, gains.max(axis=0))
    return largest_gain


@statistic(reserved=False)
def den(p: Block) -> Values:
    """Denert index: the sum of the excedances, plus the inversions among their entries and among the rest."""
    n = len(p)
    is_excedance = p > identity(n)
    inversions_within_groups = [
        count_true((p[j + 1 :] < p[j]) & (is_excedance[j + 1 :] == is_excedance[j])) for j in range(n)
    ]
    return wide_sum(np.array(inversions_within_groups), n) + wide_sum(as_uint8(is_excedance) * identity(n), n)
