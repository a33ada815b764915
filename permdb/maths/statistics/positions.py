"""Statistics that compare values with positions."""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8, count_true, identity
from permdb.maths.maps.operators import complement, reverse
from permdb.maths.statistics.registry import statistic, wide_sum
from permdb.monitor import raise_if_cancelled


def _excess(p: Block) -> Values:
    """σ(i) - i where that is positive, else 0."""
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
    return np.asarray((as_uint8(p == len(p)) * identity(len(p))).max(axis=0))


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
    return np.asarray((as_uint8(p != identity(len(p))) * identity(len(p))).max(axis=0))


@statistic(findstat="St001285")
def prime_sums(p: Block) -> Values:
    """Number of positions i for which i + σ(i) is prime."""
    prime = np.array([k > 1 and all(k % d for d in range(2, k)) for k in range(2 * len(p) + 1)])
    return count_true(prime[p.astype(np.uint16) + identity(len(p))])


@statistic(max_size=20, findstat="St001469")
def holeyness(p: Block) -> Values:
    """The most by which the number of intervals in σ(A) exceeds that in A, over sets A of positions."""

    def intervals(sets: Values) -> Values:
        return np.asarray(np.bitwise_count(sets & ~(sets >> 1)).view(np.int8))

    n, rows = p.shape
    bits = np.left_shift(1, p, dtype=np.uint32)
    # All subsets of the first `low` positions are handled at once, those of the others one by one.
    low = min(n, max(0, 18 - rows.bit_length()))
    images = np.zeros((1, rows), np.uint32)
    for j in range(low):
        images = np.concatenate([images, images | bits[j]])
    sets = np.arange(1 << low, dtype=np.uint32)[:, None]
    best = np.zeros(rows, np.int8)
    for step in range(1 << (n - low)):
        raise_if_cancelled()
        if step:  # a Gray code: one position enters or leaves
            j = low + (step & -step).bit_length() - 1
            images ^= bits[j]
            sets ^= np.uint32(1 << j)
        best = np.maximum(best, (intervals(images) - intervals(sets)).max(axis=0))
    return best


@statistic(reserved=False)
def den(p: Block) -> Values:
    """Denert: the sum of the excedances, and the inversions among their entries and among the rest."""
    exceeds = p > identity(len(p))
    alike = [count_true((p[j + 1 :] < p[j]) & (exceeds[j + 1 :] == exceeds[j])) for j in range(len(p))]
    return wide_sum(np.array(alike), len(p)) + wide_sum(as_uint8(exceeds) * identity(len(p)), len(p))
