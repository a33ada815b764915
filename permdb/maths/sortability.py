"""Whether some run of a machine sorts a permutation. It reads from the left, and has to put out 1, 2, ..., n.

Leaving one entry's steps out of a run gives a run for the pattern that remains, so each of these classes is
closed under patterns.
"""

import numpy as np

from permdb.maths.blocks import Block, Flags, Values, accumulate_rows
from permdb.maths.patterns.matching import BitPlanes, Matcher
from permdb.monitor import raise_if_cancelled

_WORDS = 1_000_000  # of planes at a time


def _on_two_sides(p: Block, joined: bool) -> Flags:
    """Whether each entry can be given a side, such that none comes to lie on a smaller one.

    An entry is held until all smaller ones are read. When one is pushed, the smaller ones that are held must
    all be on the other side. That ties them into a group, whose sides can only be exchanged all at once.
    Where the two stacks are `joined` at the bottom, the largest entry so far lies between them on neither
    side, so it is tied to nothing until a larger one comes.
    """
    unread, largest = accumulate_rows(np.minimum, p[::-1])[::-1], accumulate_rows(np.maximum, p)
    group: Values = np.ones(p.shape, np.min_scalar_type(1 << len(p) - 1))  # one bit each
    side, possible = np.zeros(p.shape, np.bool_), np.ones(p.shape[1], np.bool_)
    for j in range(1, len(p) - 1):
        raise_if_cancelled()
        below = (unread[j] < p[:j]) & (p[:j] < p[j])
        opposite, same = (np.bitwise_or.reduce(group[:j] * (below & on)) for on in (~side[:j], side[:j]))
        possible &= opposite & same == 0
        side[:j] ^= group[:j] & same != 0
        np.copyto(group[:j], 1 << j, where=group[:j] & (opposite | same) != 0)
        side[j], group[j] = True, 1 << j
        if joined:
            group[j, p[j] == largest[j]] = 1  # only the largest so far ever has this bit
    return possible


def deque(p: Block) -> Flags:
    return _on_two_sides(p, joined=True)


def parallel_stacks(p: Block) -> Flags:
    return _on_two_sides(p, joined=False)


def _through_both(less: BitPlanes, reached: BitPlanes) -> BitPlanes:
    """Follow all runs at once. A state is the set of positions whose entries have left the first stack.

    Such an entry is held in the second while a smaller one has yet to leave the first, and no larger one may
    be put on it. `reached` says, for each state, which permutations can get there.
    """
    positions = np.arange(len(less))
    states: Values = np.zeros(1, np.int64)
    for k in range(len(less)):
        raise_if_cancelled()
        ordered = np.argsort(states[:, None] >> positions & 1 == 0, axis=1, kind="stable").T
        gone, staying = ordered[:k], ordered[k:]
        held = np.bitwise_or.reduce(less[staying[:, None], gone])
        covered = staying[1:] < gone.max(axis=0, initial=0)  # by the next, which was surely pushed
        which, sources = np.nonzero(np.vstack([~covered, np.ones(len(states), np.bool_)]))
        moved = staying[which, sources]
        planes = reached[sources] & ~np.bitwise_or.reduce(held[:, sources] & less[gone[:, sources], moved])
        targets, live = states[sources] | 1 << moved, np.flatnonzero(planes.any(axis=1))
        live = live[np.argsort(targets[live])]
        states, starts = np.unique(targets[live], return_index=True)
        reached = np.bitwise_or.reduceat(planes[live], starts)
    return np.asarray(np.bitwise_or.reduce(reached))


def series_stacks(p: Block) -> Flags:
    matcher, n = Matcher(p), len(p)
    less, step = matcher.less.reshape(n, n, matcher.less.shape[1]), max(1, _WORDS // (n << n))
    present = np.packbits(np.arange(64 * less.shape[2]) < p.shape[1], bitorder="little").view(np.uint64)
    parts = (slice(at, at + step) for at in range(0, len(present) or 1, step))
    found = [_through_both(less[..., at].copy(), present[None, at]) for at in parts]
    return matcher.unpack(found).view(np.bool_)
