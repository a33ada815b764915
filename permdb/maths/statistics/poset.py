"""The Möbius function of the pattern order."""

import numpy as np

from permdb.maths.blocks import Block, Values, ones, rank
from permdb.maths.statistics.registry import statistic
from permdb.monitor import checkpoint

_CELLS = 4_000_000


def _shorter(p: Block) -> tuple[Block, Values]:
    """The different permutations that one deletion leaves, and for each row and position which it is."""
    shorter = np.hstack([np.delete(p - ones(p > p[j]), j, axis=0) for j in range(len(p))])
    _, firsts, numbers = np.unique(rank(shorter), return_index=True, return_inverse=True)
    return shorter.take(firsts, axis=1), np.ascontiguousarray(numbers.astype(np.int32).reshape(len(p), -1).T)


def _sum_below(rows: Values, deletions: list[Values], values: list[Values]) -> Values:
    """For these rows of the first level, the sum of the values of their different proper patterns.

    Each set of positions is deleted from the right, so `limits` bounds where the next deletion may be.
    """
    result, reached, limits = np.zeros(len(rows), np.int64), rows[:, None], np.array([deletions[0].shape[1]])
    for deletion, below in zip(deletions, values, strict=True):
        checkpoint()
        sources = np.repeat(np.arange(len(limits)), limits)
        limits = np.arange(len(sources)) - np.repeat(np.cumsum(limits) - limits, limits)
        reached = deletion[reached[:, sources], limits]
        ordered = np.sort(reached, axis=1)
        result += (below.take(ordered) * (np.diff(ordered, axis=1, prepend=-1) != 0)).sum(axis=1)
    return result


@statistic(max_size=14, searched_to=7, reserved=False)
def mobius(p: Block) -> Values:
    """The Möbius function μ(1, σ) of the order by pattern containment."""
    deletions: list[Values] = []
    while len(p) > 1:
        p, deletion = _shorter(p)
        deletions.insert(0, deletion)
    values = [np.ones(p.shape[1], np.int64)]
    for k, deletion in enumerate(deletions, 1):
        parts = np.array_split(np.arange(len(deletion)), 1 + (len(deletion) << k) // _CELLS)
        values.insert(
            0, -np.concatenate([_sum_below(rows, deletions[k - 1 :: -1], values) for rows in parts])
        )
    return values[0]
