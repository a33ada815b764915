"""Images, fertilities, orbits and distances cannot be read off one permutation, so a size is tabulated."""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from math import factorial
from weakref import WeakKeyDictionary

import numpy as np

from permdb.deadlines import require_time
from permdb.errors import PermdbError, TooLargeError
from permdb.maths.blocks import Block, Values, byte_keys, isin_sorted, lexicographic_block, rank, unrank
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.image_shortcuts import list_image
from permdb.maths.expressions.membership import Membership, select_members
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.orbits import find_cycles, orbit_lengths
from permdb.maths.moves import UNREACHED, tabulate_distances, tabulate_user_distances
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import Mapper, track_progress

MAX_SCANNED_SIZE = 12
_ORBIT_SIZE, _ORBIT_ROWS = 10, 500  # up to this size, and from so many rows, a table is quicker than stepping
_ROWS = 120_960
_TIMED_PARTS = 4  # the time for a table is forecast from so many of its parts
_SAMPLE_ERROR = 2  # the first parts include setting up, and may be so many times slower than the rest

TabulatedNode = x.MapImage | x.Fertility | x.Orbit | x.Distance


@dataclass(frozen=True)
class _ByRank:
    n: int
    values: Values

    def lookup(self, p: Block) -> Values:
        return self.values.take(rank(p))

    def __len__(self) -> int:
        return int(np.count_nonzero(self.values))

    def blocks(self, rows: int) -> Iterator[Block]:
        for at in range(0, len(self.values), 10 * rows):
            ranks = np.flatnonzero(self.values[at : at + 10 * rows]) + at
            yield from (unrank(self.n, ranks[k : k + rows]) for k in range(0, len(ranks), rows))


@dataclass(frozen=True)
class MemberTable:
    p: Block
    ordered: Values

    def lookup(self, p: Block) -> Values:
        return isin_sorted(byte_keys(p), self.ordered)

    def __len__(self) -> int:
        return len(self.ordered)

    def blocks(self, rows: int) -> Iterator[Block]:
        return (self.p[:, at : at + rows] for at in range(0, len(self), rows))


LookupTable = _ByRank | MemberTable

_LOCK = threading.RLock()
_TABLES: WeakKeyDictionary[TabulatedNode, dict[int, LookupTable]] = (
    WeakKeyDictionary()
)  # kept as long as the question


def _scanned(node: x.MapNode, n: int, membership: Membership, mapper: Mapper) -> Iterator[Values]:
    """The ranks of the images, in the order of their sources."""
    source = node.source if isinstance(node, x.MapImage) else x.Everything()
    parts = range(0, factorial(n), _ROWS)

    def ranks(start: int) -> Values:
        block = lexicographic_block(n, start, min(start + _ROWS, factorial(n)))
        p = select_members(conjuncts(source), block, membership)
        return rank(apply_word(node.word, p)) if p.size else np.empty(0, np.int64)

    began = time.perf_counter()
    with track_progress(f"tabulating {node}", factorial(n)) as advance:
        for done, found in enumerate(mapper(ranks, parts), 1):
            if done == _TIMED_PARTS:
                forecast = (time.perf_counter() - began) * (len(parts) - done) / done
                require_time(forecast / _SAMPLE_ERROR, f"tabulating {node} at size {n}")
            advance(min(_ROWS, factorial(n)))
            yield found


def _build(node: TabulatedNode, n: int, membership: Membership, mapper: Mapper) -> LookupTable:
    if isinstance(node, x.MapImage) and (members := list_image(node, n, membership)) is not None:
        return MemberTable(members, byte_keys(members))
    if n > (limit := node.max_size if isinstance(node, x.Distance) else MAX_SCANNED_SIZE):
        raise TooLargeError(f"{node} is computed up to size {limit} only")
    if isinstance(node, x.Distance):
        own = node.function
        return _ByRank(
            n,
            tabulate_user_distances(node.moves, own, n) if own else tabulate_distances(node.moves, n, mapper),
        )
    if isinstance(node, x.Orbit):
        ends, periodic = find_cycles(
            np.concatenate(list(_scanned(node, n, membership, mapper))).astype(np.int32)
        )
        return _ByRank(n, np.bincount(ends[periodic]).astype(np.int32).take(ends))
    values: Values = np.zeros(factorial(n), np.bool_ if isinstance(node, x.MapImage) else np.int32)
    for ranks in _scanned(node, n, membership, mapper):
        if isinstance(node, x.MapImage):
            values[ranks] = True
        else:
            np.add.at(values, ranks, np.int32(1))
    return _ByRank(n, values)


def get_table(node: TabulatedNode, n: int, membership: Membership, mapper: Mapper = map) -> LookupTable:
    with _LOCK:
        known = _TABLES.setdefault(node, {})
    if n not in known:
        known[n] = _build(node, n, membership, mapper)
    return known[n]


def is_tabulated(node: x.Expression, n: int) -> bool:
    """Whether all permutations of this size are best answered from a table."""
    if isinstance(node, x.Orbit):
        return n <= _ORBIT_SIZE and node.is_total
    return isinstance(node, x.Fertility | x.Distance) or (
        isinstance(node, x.MapImage) and node.inverse_word is None
    )


def evaluate(node: TabulatedNode, p: Block, membership: Membership) -> Values:
    if isinstance(node, x.Orbit) and not (
        is_tabulated(node, len(p)) and (p.shape[1] >= _ORBIT_ROWS or len(p) in _TABLES.get(node, ()))
    ):
        return orbit_lengths(node.word, p)
    values = get_table(node, len(p), membership).lookup(p)
    if isinstance(node, x.Distance) and (stuck := values == UNREACHED).any():
        perm = format_permutation(p[:, stuck.argmax()].tolist())
        raise PermdbError(f"{node} has no value for {perm}: no sequence of these moves sorts it")
    return values
