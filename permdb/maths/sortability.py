"""Tests of whether a deque, two stacks in parallel or two stacks in series can sort a permutation.

The machine reads the permutation from the left, and some run of it has to put out 1, 2, ..., n.
Leaving one entry's steps out of a run gives a run for the pattern that remains, so each of these classes is
closed under patterns.
"""

import numpy as np

from permdb.maths.blocks import Block, Flags, Values, accumulate_rows
from permdb.maths.patterns.matching import BitPlanes, Matcher
from permdb.monitor import raise_if_cancelled

_MAX_PLANE_WORDS = 1_000_000  # The search of stacks in series holds about this many 64-bit words at once.


def _can_assign_sides(p: Block, joined: bool) -> Flags:
    """Tell for each permutation whether its entries can be put on two stacks, none on top of a smaller one.

    An entry is held until all smaller ones are read. When one is pushed, the smaller ones that are held must
    all be on the other side. That ties them into a group, whose sides can only be exchanged all at once.
    Where the two stacks are `joined` at the bottom, the largest entry so far lies between them on neither
    side, so it is tied to nothing until a larger one comes.
    """
    least_unread = accumulate_rows(np.minimum, p[::-1])[::-1]
    largest_read = accumulate_rows(np.maximum, p)
    group: Values = np.ones(p.shape, np.min_scalar_type(1 << (len(p) - 1)))  # Each group is named by one bit.
    side = np.zeros(p.shape, np.bool_)
    possible = np.ones(p.shape[1], np.bool_)
    for j in range(1, len(p) - 1):
        raise_if_cancelled()
        # Entry j goes to the side True. A group with a smaller held entry on that side has to be flipped,
        # which is impossible if it has one on the other side too.
        held_below = (least_unread[j] < p[:j]) & (p[:j] < p[j])
        groups_opposite = np.bitwise_or.reduce(group[:j] * (held_below & ~side[:j]))
        groups_to_flip = np.bitwise_or.reduce(group[:j] * (held_below & side[:j]))
        possible &= (groups_opposite & groups_to_flip) == 0
        side[:j] ^= (group[:j] & groups_to_flip) != 0
        np.copyto(group[:j], 1 << j, where=(group[:j] & (groups_opposite | groups_to_flip)) != 0)
        side[j] = True
        group[j] = 1 << j
        if joined:
            group[j, p[j] == largest_read[j]] = 1  # Only the largest entry so far ever has this bit.
    return possible


def deque(p: Block) -> Flags:
    """Tell for each permutation whether a double-ended queue can sort it."""
    return _can_assign_sides(p, joined=True)


def parallel_stacks(p: Block) -> Flags:
    """Tell for each permutation whether two stacks in parallel can sort it."""
    return _can_assign_sides(p, joined=False)


def _search_series_runs(less: BitPlanes, reached: BitPlanes) -> BitPlanes:
    """Search all runs of two stacks in series at once; return the bit plane of the permutations that sort.

    A bit plane has one bit for each permutation, and `less[i, j]` is the plane of p[i] < p[j]. A state is the
    set of positions whose entries have left the first stack, as a bit mask. Such an entry is held in the
    second stack while a smaller one has yet to leave the first, and no larger one may be put on it. `reached`
    has a plane for each state, of the permutations that can get there; at first the only state is empty.
    """
    positions = np.arange(len(less))
    states: Values = np.zeros(1, np.int64)
    for k in range(len(less)):
        raise_if_cancelled()
        # Each state gets a column: the k positions that are gone, and then the others, each part in order.
        ordered = np.argsort(((states[:, None] >> positions) & 1) == 0, axis=1, kind="stable").T
        gone, staying = ordered[:k], ordered[k:]
        held = np.bitwise_or.reduce(less[staying[:, None], gone])
        # An entry cannot move if the next staying one lies on it, as it does once a later one has gone.
        covered = staying[1:] < gone.max(axis=0, initial=0)
        choices, sources = np.nonzero(np.vstack([~covered, np.ones(len(states), np.bool_)]))
        moved = staying[choices, sources]
        blocked = np.bitwise_or.reduce(held[:, sources] & less[gone[:, sources], moved])
        planes = reached[sources] & ~blocked
        targets = states[sources] | (1 << moved)
        # Moves that no permutation can make are dropped, and those that lead to one state are merged.
        live = np.flatnonzero(planes.any(axis=1))
        live = live[np.argsort(targets[live])]
        states, starts = np.unique(targets[live], return_index=True)
        reached = np.bitwise_or.reduceat(planes[live], starts)
    return np.asarray(np.bitwise_or.reduce(reached))


def series_stacks(p: Block) -> Flags:
    """Tell for each permutation whether two stacks in series can sort it."""
    n = len(p)
    matcher = Matcher(p)
    less = matcher.less.reshape(n, n, matcher.less.shape[1])
    # The last word of a plane is padded, so `present` marks the bits that stand for a permutation.
    present = np.packbits(np.arange(64 * less.shape[2]) < p.shape[1], bitorder="little").view(np.uint64)
    step = max(1, _MAX_PLANE_WORDS // (n << n))
    parts = (slice(start, start + step) for start in range(0, max(1, len(present)), step))
    sortable = [_search_series_runs(less[..., part].copy(), present[None, part]) for part in parts]
    return matcher.unpack(sortable).view(np.bool_)
