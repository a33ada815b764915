"""Sorting moves, and tables of the fewest moves that sort each permutation of a size.

A kind of move is one function, whose docstring is the definition that the manual shows; there a block is a
run of adjacent entries. Given the list w of all positions in order, the function yields the list as each move
rearranges it. The neighbours of a permutation are the permutations that are one move away from it.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations, combinations_with_replacement
from math import factorial

import numpy as np

from permdb.errors import TooLargeError
from permdb.limits import require_time
from permdb.maths.blocks import (
    Block,
    Flags,
    Values,
    filter_block,
    lexicographic_block,
    random_block,
    rank,
    sorted_unique,
    unrank,
)
from permdb.monitor import Mapper, raise_if_cancelled, track_progress

# A table has n! distances, so these are the largest sizes for built-in moves and for a user's moves.
MAX_DISTANCE_SIZE = 11
MAX_USER_DISTANCE_SIZE = 10
MAX_USER_MOVES = 50_000_000  # A user's moves from all permutations of one size are held in memory together.
UNREACHED = -1  # The distance of a permutation that the moves cannot sort.
_TASK_ROWS = 1 << 16  # One task of the search takes at most this many permutations.
_USER_BLOCK_ROWS = 1000  # A user's function is given this many permutations between reports of progress.
_SAMPLE_ROWS = 50  # The cost of a user's moves is estimated from this many random permutations.

MoveKind = Callable[[list[int]], Iterator[list[int]]]
# A user's moves. Given a block, it returns the number of neighbours of each permutation, and one block of all
# the neighbours in the same order.
NeighbourFunction = Callable[[Block], tuple[Values, Block]]

MOVES: dict[str, MoveKind] = {}


def _register(kind: MoveKind) -> MoveKind:
    """Add a kind of move to MOVES. The search relies on each move being undone by one of the same kind."""
    MOVES[kind.__name__] = kind
    return kind


@_register
def reversal(w: list[int]) -> Iterator[list[int]]:
    """Reverses a block."""
    return (w[:a] + w[a : b + 1][::-1] + w[b + 1 :] for a, b in combinations(range(len(w)), 2))


@_register
def prefix_reversal(w: list[int]) -> Iterator[list[int]]:
    """Reverses a prefix, as in flipping pancakes."""
    return (w[b::-1] + w[b + 1 :] for b in range(1, len(w)))


@_register
def prefix_swap(w: list[int]) -> Iterator[list[int]]:
    """Exchanges the first entry with another."""
    return ([w[b], *w[1:b], w[0], *w[b + 1 :]] for b in range(1, len(w)))


@_register
def block_move(w: list[int]) -> Iterator[list[int]]:
    """Exchanges two neighbouring blocks."""
    return (w[:a] + w[b:c] + w[a:b] + w[c:] for a, b, c in combinations(range(len(w) + 1), 3))


@_register
def block_swap(w: list[int]) -> Iterator[list[int]]:
    """Exchanges any two disjoint blocks."""
    cuts = combinations_with_replacement(range(len(w) + 1), 4)
    return (w[:a] + w[c:d] + w[b:c] + w[a:b] + w[d:] for a, b, c, d in cuts if a < b and c < d)


def _split_flagged_ranks(flags: Flags) -> list[Values]:
    """Return the ranks whose flag is true, split into one array for each task."""
    ranks = np.flatnonzero(flags)
    return np.array_split(ranks, len(ranks) // _TASK_ROWS + 1)


def _mark_neighbours(n: int, moves: Iterable[list[int]], marked: Flags, ranks: Values) -> None:
    """Set the flag in `marked`, which is indexed by rank, of all neighbours of the permutations `ranks`."""
    p = unrank(n, ranks)
    for move in moves:
        raise_if_cancelled()
        marked[rank(p[move])] = True


def _mark_if_next_to(
    n: int, moves: Iterable[list[int]], frontier: Flags, marked: Flags, ranks: Values
) -> None:
    """Set the flag in `marked` of each of the permutations `ranks` that has a neighbour in `frontier`."""
    p = unrank(n, ranks)
    for move in moves:
        raise_if_cancelled()
        is_near = frontier.take(rank(p[move]))
        if is_near.any():
            marked[ranks[is_near]] = True
            p, ranks = filter_block(p, ~is_near), ranks[~is_near]
            if not len(ranks):
                return


def tabulate_distances(kind: str, n: int, mapper: Mapper = map) -> Values:
    """Return the fewest moves of a built-in kind that sort each permutation of size n, indexed by rank.

    This is a breadth-first search from the identity, whose tasks `mapper` runs. Once the frontier outnumbers
    the unreached permutations, it is cheaper to ask which of those have a neighbour in the frontier.
    """
    moves = list(MOVES[kind](list(range(n))))
    distances = np.full(factorial(n), UNREACHED, np.int8)
    distances[0] = distance = 0
    with track_progress(f"tabulating distance({kind})", len(distances) - 1) as advance:
        unreached = distances == UNREACHED
        while unreached.any():
            frontier = distances == distance
            marked = np.zeros(len(distances), np.bool_)
            if np.count_nonzero(frontier) < np.count_nonzero(unreached):
                list(mapper(partial(_mark_neighbours, n, moves, marked), _split_flagged_ranks(frontier)))
            else:
                mark = partial(_mark_if_next_to, n, moves, frontier, marked)
                list(mapper(mark, _split_flagged_ranks(unreached)))
            marked &= unreached
            distance += 1
            distances[marked] = distance
            advance(int(np.count_nonzero(marked)))
            unreached = distances == UNREACHED
    return distances


def _list_user_moves(name: str, neighbours: NeighbourFunction, n: int) -> Values:
    """List a user's moves from all permutations of size n, each as n! * (target's rank) + (source's rank).

    A random sample is tried first, so that too many moves, or too slow a function, are refused early.
    """
    perm_count = factorial(n)
    too_many = TooLargeError(f"distance({name}) would follow more than {MAX_USER_MOVES:,} moves at size {n}")
    if perm_count > _USER_BLOCK_ROWS:
        start_time = time.perf_counter()
        counts, _ = neighbours(random_block(n, _SAMPLE_ROWS))
        if counts.mean() * perm_count > MAX_USER_MOVES:
            raise too_many
        expected_seconds = (time.perf_counter() - start_time) * perm_count / _SAMPLE_ROWS
        require_time(expected_seconds, f"tabulating distance({name}) at size {n}")
    parts: list[Values] = []
    with track_progress(f"tabulating distance({name})", perm_count) as advance:
        for start in range(0, perm_count, _USER_BLOCK_ROWS):
            stop = min(start + _USER_BLOCK_ROWS, perm_count)
            counts, targets = neighbours(lexicographic_block(n, start, stop))
            parts.append(rank(targets) * perm_count + np.repeat(np.arange(start, stop), counts))
            if sum(map(len, parts)) > MAX_USER_MOVES:
                raise too_many
            advance(len(counts))
    return np.concatenate(parts)


def tabulate_user_distances(name: str, neighbours: NeighbourFunction, n: int) -> Values:
    """Return the fewest of a user's moves that sort each permutation of size n, indexed by rank.

    Such a move need not be undone by another, so the search from the identity follows the moves backwards.
    A permutation that cannot be sorted gets UNREACHED.
    """
    perm_count = factorial(n)
    sources = _list_user_moves(name, neighbours, n)
    sources.sort()
    # After the next two lines, the moves that lead to rank r come from sources[starts[r] : starts[r + 1]].
    starts = np.searchsorted(sources, np.arange(perm_count + 1) * perm_count)
    sources %= perm_count
    distances = np.full(perm_count, UNREACHED, np.int32)
    distance = 0
    frontier: Values = np.zeros(1, np.int64)
    while len(frontier):
        raise_if_cancelled()
        distances[frontier] = distance
        distance += 1
        # The slices of `sources` for all ranks of the frontier are gathered with one index array.
        counts = starts[frontier + 1] - starts[frontier]
        offsets = starts[frontier + 1] - np.cumsum(counts)
        predecessors = sources[np.repeat(offsets, counts) + np.arange(counts.sum())]
        frontier = sorted_unique(predecessors[distances[predecessors] == UNREACHED])
    return distances
