"""Statistics of the cycle structure."""

import numpy as np

from permdb.maths.blocks import Block, Flags, Values, as_uint8, count_true, identity
from permdb.maths.maps.operators import inverse
from permdb.maths.statistics.registry import statistic


def cycle_lengths(p: Block) -> Block:
    """Each cycle's length at its smallest point, and 0 elsewhere.

    Points are cut out of their cycles from the largest down, each handing its weight to the point
    before it. A point that is fixed when its turn comes has collected its whole cycle.
    """
    p, weight = p.copy(), np.ones(p.shape, np.uint8)
    for j in reversed(range(1, len(p))):
        before = as_uint8(p[:j] == j + 1)
        p[:j] -= before * (j + 1 - p[j])
        before *= weight[j]
        weight[:j] += before
    weight *= as_uint8(p == identity(len(p)))
    return weight


def _arcs(p: Block) -> tuple[Flags, Flags, Flags, Flags]:
    """For each point: reached from below, reached from above, leaves upward, leaves downward."""
    points, before = identity(len(p)), inverse(p)
    return before < points, before > points, p > points, p < points


@statistic(stored=True, findstat="St000031")
def cyc(p: Block) -> Values:
    """Number of cycles, fixed points included."""
    return count_true(cycle_lengths(p) > 0)


@statistic(name="ord", stored=True)
def order(p: Block) -> Values:
    """Order: the least common multiple of the cycle lengths."""
    n, lengths = len(p), cycle_lengths(p)
    present = {k: (lengths == k).any(axis=0) for k in range(2, n + 1)}
    result: Values = np.ones(p.shape[1], np.uint8 if n <= 18 else np.int64)  # the order reaches 420 at n = 19
    for prime in (k for k in present if all(k % d for d in range(2, k))):
        power = prime
        while power <= n:
            divides = np.logical_or.reduce([present[k] for k in range(power, n + 1, power)])
            result *= as_uint8(divides) * (prime - 1) + 1
            power *= prime
    return result


@statistic()
def cpeak(p: Block) -> Values:
    """Number of cyclic peaks: σ⁻¹(i) < i > σ(i)."""
    from_below, _, _, down = _arcs(p)
    return count_true(from_below & down)


@statistic()
def cvalley(p: Block) -> Values:
    """Number of cyclic valleys: σ⁻¹(i) > i < σ(i)."""
    _, from_above, up, _ = _arcs(p)
    return count_true(from_above & up)


@statistic()
def double_exc(p: Block) -> Values:
    """Number of double excedances: σ⁻¹(i) < i < σ(i)."""
    from_below, _, up, _ = _arcs(p)
    return count_true(from_below & up)


@statistic()
def double_drops(p: Block) -> Values:
    """Number of double drops: σ⁻¹(i) > i > σ(i)."""
    _, from_above, _, down = _arcs(p)
    return count_true(from_above & down)
