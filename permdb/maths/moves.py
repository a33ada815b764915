"""Moves, and how many of them sort each permutation of a size.

A kind of move is one function, whose docstring is its definition. Given the positions in order, it yields
them as each move leaves them.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations, combinations_with_replacement
from math import factorial

import numpy as np

from permdb.deadlines import require_time
from permdb.errors import TooLargeError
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

MAX_DISTANCE_SIZE, MAX_USER_DISTANCE_SIZE = 11, 10
MAX_OWN_MOVES = 50_000_000  # in all, at one size
UNREACHED = -1
_ROWS, _OWN_ROWS, _SAMPLE_ROWS = 1 << 16, 1000, 50

Kind = Callable[[list[int]], Iterator[list[int]]]
# A user's moves. For a block: how many neighbours each permutation has, and all of these in turn.
NeighbourFunction = Callable[[Block], tuple[Values, Block]]

MOVES: dict[str, Kind] = {}


def moves(kind: Kind) -> Kind:
    """Register a kind of move. The search relies on each being undone by one of its kind."""
    MOVES[kind.__name__] = kind
    return kind


@moves
def reversal(w: list[int]) -> Iterator[list[int]]:
    """Reverses a block."""
    return (w[:a] + w[a : b + 1][::-1] + w[b + 1 :] for a, b in combinations(range(len(w)), 2))


@moves
def prefix_reversal(w: list[int]) -> Iterator[list[int]]:
    """Reverses a prefix, as in flipping pancakes."""
    return (w[b::-1] + w[b + 1 :] for b in range(1, len(w)))


@moves
def prefix_swap(w: list[int]) -> Iterator[list[int]]:
    """Exchanges the first entry with another."""
    return ([w[b], *w[1:b], w[0], *w[b + 1 :]] for b in range(1, len(w)))


@moves
def block_move(w: list[int]) -> Iterator[list[int]]:
    """Exchanges two neighbouring blocks."""
    return (w[:a] + w[b:c] + w[a:b] + w[c:] for a, b, c in combinations(range(len(w) + 1), 3))


@moves
def block_swap(w: list[int]) -> Iterator[list[int]]:
    """Exchanges any two disjoint blocks."""
    cuts = combinations_with_replacement(range(len(w) + 1), 4)
    return (w[:a] + w[c:d] + w[b:c] + w[a:b] + w[d:] for a, b, c, d in cuts if a < b and c < d)


def _ranks(flags: Flags) -> list[Values]:
    """Those whose flag is set, in pieces."""
    ranks = np.flatnonzero(flags)
    return np.array_split(ranks, len(ranks) // _ROWS + 1)


def _outwards(n: int, orders: Iterable[list[int]], found: Flags, ranks: Values) -> None:
    """Mark all neighbours of these."""
    p = unrank(n, ranks)
    for order in orders:
        raise_if_cancelled()
        found[rank(p[order])] = True


def _inwards(n: int, orders: Iterable[list[int]], last: Flags, found: Flags, ranks: Values) -> None:
    """Mark those of these that have a neighbour in the last level."""
    p = unrank(n, ranks)
    for order in orders:
        raise_if_cancelled()
        if (near := last.take(rank(p[order]))).any():
            found[ranks[near]] = True
            p, ranks = filter_block(p, ~near), ranks[~near]
            if not len(ranks):
                return


def tabulate_distances(kind: str, n: int, mapper: Mapper = map) -> Values:
    """By rank, from a breadth-first search that starts at the identity.

    Once the last level outnumbers what is left, it is cheaper to look back from what is left.
    """
    orders = list(MOVES[kind](list(range(n))))
    values = np.full(factorial(n), UNREACHED, np.int8)
    values[0] = level = 0
    with track_progress(f"tabulating distance({kind})", len(values) - 1) as advance:
        while (left := values == UNREACHED).any():
            last, found, level = values == level, np.zeros(len(values), np.bool_), level + 1
            if np.count_nonzero(last) < np.count_nonzero(left):
                list(mapper(partial(_outwards, n, orders, found), _ranks(last)))
            else:
                list(mapper(partial(_inwards, n, orders, last, found), _ranks(left)))
            found &= left
            values[found] = level
            advance(int(np.count_nonzero(found)))
    return values


def _all_moves(name: str, neighbours: NeighbourFunction, n: int) -> Values:
    """Every move of a size, as n! times the rank that it leads to, plus the rank that it leads from."""
    whole, began, parts = factorial(n), time.perf_counter(), list[Values]()
    too_many = TooLargeError(f"distance({name}) would follow more than {MAX_OWN_MOVES:,} moves at size {n}")
    if whole > _OWN_ROWS:
        if neighbours(random_block(n, _SAMPLE_ROWS))[0].mean() * whole > MAX_OWN_MOVES:
            raise too_many
        forecast = (time.perf_counter() - began) * whole / _SAMPLE_ROWS
        require_time(forecast, f"tabulating distance({name}) at size {n}")
    with track_progress(f"tabulating distance({name})", whole) as advance:
        for start in range(0, whole, _OWN_ROWS):
            counts, reached = neighbours(lexicographic_block(n, start, min(start + _OWN_ROWS, whole)))
            parts.append(rank(reached) * whole + np.repeat(start + np.arange(len(counts)), counts))
            if sum(map(len, parts)) > MAX_OWN_MOVES:
                raise too_many
            advance(len(counts))
    return np.concatenate(parts)


def tabulate_user_distances(name: str, neighbours: NeighbourFunction, n: int) -> Values:
    """`distances` for moves that need not be undone by their like: the search follows them backwards."""
    whole, sources = factorial(n), _all_moves(name, neighbours, n)
    sources.sort()
    starts = np.searchsorted(sources, np.arange(whole + 1) * whole)  # of the moves that lead to each rank
    sources %= whole
    values, level = np.full(whole, UNREACHED, np.int32), 0
    last: Values = np.zeros(1, np.int64)
    while len(last):
        raise_if_cancelled()
        values[last], level = level, level + 1
        counts = starts[last + 1] - starts[last]
        before = sources[np.repeat(starts[last + 1] - np.cumsum(counts), counts) + np.arange(counts.sum())]
        last = sorted_unique(before[values[before] == UNREACHED])
    return values
