"""Statistics of the patterns that lie below a permutation."""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8, rank
from permdb.maths.statistics.registry import statistic
from permdb.monitor import raise_if_cancelled

_CELLS = 4_000_000


def _shorter(p: Block) -> tuple[Block, Values]:
    """The different permutations that one deletion leaves, and for each row and position which it is."""
    shorter = np.hstack([np.delete(p - as_uint8(p > p[j]), j, axis=0) for j in range(len(p))])
    _, firsts, numbers = np.unique(rank(shorter), return_index=True, return_inverse=True)
    return shorter.take(firsts, axis=1), np.ascontiguousarray(numbers.astype(np.int32).reshape(len(p), -1).T)


def _sum_below(rows: Values, deletions: list[Values], values: list[Values]) -> Values:
    """For these rows of the first level, the sum of the values of their different proper patterns.

    Each set of positions is deleted from the right, so `limits` bounds where the next deletion may be.
    """
    result, reached, limits = np.zeros(len(rows), np.int64), rows[:, None], np.array([deletions[0].shape[1]])
    for deletion, below in zip(deletions, values, strict=True):
        raise_if_cancelled()
        sources = np.repeat(np.arange(len(limits)), limits)
        limits = np.arange(len(sources)) - np.repeat(np.cumsum(limits) - limits, limits)
        reached = deletion[reached[:, sources], limits]
        ordered = np.sort(reached, axis=1)
        result += (below.take(ordered) * (np.diff(ordered, axis=1, prepend=-1) != 0)).sum(axis=1)
    return result


def _deletions(p: Block) -> list[Values]:
    """The tables of `_shorter`, from the block's size down to size 2."""
    deletions = []
    while len(p) > 1:
        p, deletion = _shorter(p)
        deletions.append(deletion)
    return deletions


def _sums_below(deletions: list[Values], values: list[Values]) -> Values:
    """`_sum_below` for the whole first level."""
    rows = len(deletions[0])
    parts = np.array_split(np.arange(rows), 1 + (rows << len(deletions)) // _CELLS)
    return np.concatenate([_sum_below(part, deletions, values) for part in parts])


@statistic(max_size=14, max_auto_size=7, reserved=False)
def mobius(p: Block) -> Values:
    """The Möbius function μ(1, σ) of the order by pattern containment."""
    deletions, values = _deletions(p), [np.ones(p.shape[1], np.int64)]
    for k in reversed(range(len(deletions))):
        values.insert(0, -_sums_below(deletions[k:], values))
    return values[0]


@statistic(monotone=True, max_size=14, max_auto_size=6, reserved=False)
def patterns(p: Block) -> Values:
    """Number of different non-empty patterns in σ, itself included."""
    if not (deletions := _deletions(p)):
        return np.ones(p.shape[1], np.int64)
    return 1 + _sums_below(deletions, [np.ones(each.size, np.bool_) for each in deletions])
