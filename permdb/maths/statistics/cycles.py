"""Statistics of the cycle structure."""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8, count_true, identity
from permdb.maths.maps.operators import inverse
from permdb.maths.statistics.registry import statistic


def is_prime(k: int) -> bool:
    return k > 1 and all(k % divisor for divisor in range(2, k))


def cycle_lengths(p: Block) -> Block:
    """Return an array of the shape of p that has each cycle's length at its smallest point, and 0 elsewhere.

    Points are cut out of their cycles from the largest down, each handing its weight to the point
    before it. A point that is fixed when its turn comes has collected its whole cycle.
    """
    p = p.copy()
    weight = np.ones(p.shape, np.uint8)
    for j in reversed(range(1, len(p))):
        predecessor = as_uint8(p[:j] == j + 1)  # This is 1 at the point that maps to j + 1, and 0 elsewhere.
        p[:j] -= predecessor * (j + 1 - p[j])
        predecessor *= weight[j]  # Multiplying in place saves an array.
        weight[:j] += predecessor
    weight *= as_uint8(p == identity(len(p)))
    return weight


@statistic(stored=True, findstat="St000031")
def cyc(p: Block) -> Values:
    """Number of cycles, fixed points included."""
    return count_true(cycle_lengths(p) > 0)


@statistic(name="ord", stored=True)
def order(p: Block) -> Values:
    """Order: the least common multiple of the cycle lengths."""
    n = len(p)
    lengths = cycle_lengths(p)
    has_length = {k: (lengths == k).any(axis=0) for k in range(2, n + 1)}
    # The order first outgrows a byte at n = 19, where it reaches 420.
    result: Values = np.ones(p.shape[1], np.uint8 if n <= 18 else np.int64)
    for prime in filter(is_prime, has_length):
        power = prime
        while power <= n:
            # The order gains a factor of the prime for each of its powers that divides a cycle length.
            divides = np.logical_or.reduce([has_length[k] for k in range(power, n + 1, power)])
            result *= as_uint8(divides) * (prime - 1) + 1
            power *= prime
    return result


@statistic()
def cpeak(p: Block) -> Values:
    """Number of cyclic peaks: σ⁻¹(i) < i > σ(i)."""
    i = identity(len(p))
    return count_true((inverse(p) < i) & (i > p))


@statistic()
def cvalley(p: Block) -> Values:
    """Number of cyclic valleys: σ⁻¹(i) > i < σ(i)."""
    i = identity(len(p))
    return count_true((inverse(p) > i) & (i < p))


@statistic()
def double_exc(p: Block) -> Values:
    """Number of double excedances: σ⁻¹(i) < i < σ(i)."""
    i = identity(len(p))
    return count_true((inverse(p) < i) & (i < p))


@statistic()
def double_drops(p: Block) -> Values:
    """Number of double drops: σ⁻¹(i) > i > σ(i)."""
    i = identity(len(p))
    return count_true((inverse(p) > i) & (i > p))
