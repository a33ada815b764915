"""Lookup tables for images, fertilities, orbits and distances.

These cannot be read off one permutation, so they are computed for all permutations of a size at once.
"""

import threading
import time
from collections.abc import Iterator
from dataclasses import dataclass
from math import factorial
from weakref import WeakKeyDictionary

import numpy as np

from permdb.errors import PermdbError, TooLargeError
from permdb.limits import require_time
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

MAX_SCANNED_SIZE = 12  # A map is applied to all permutations of a size only up to this size.
# Up to this size, and from this many permutations on, a table of orbits is quicker than iterating the map.
_MAX_ORBIT_TABLE_SIZE = 10
_MIN_ORBIT_TABLE_ROWS = 500
_BLOCK_ROWS = 120_960  # A table is built from blocks of this many permutations.
_TIMED_BLOCKS = 4  # The time for a whole table is forecast from this many of its blocks.
_FORECAST_ERROR_FACTOR = 2  # The first blocks include setting up, so they may be this many times slower.

TabulatedNode = x.MapImage | x.Fertility | x.Orbit | x.Distance


@dataclass(frozen=True)
class _RankTable:
    """A value for every permutation of size n, indexed by its rank. Members have a nonzero value."""

    n: int
    values: Values

    def lookup(self, p: Block) -> Values:
        return self.values.take(rank(p))

    def __len__(self) -> int:
        return int(np.count_nonzero(self.values))

    def blocks(self, rows: int) -> Iterator[Block]:
        """Yield the members in lexicographic order, in blocks of at most `rows` permutations."""
        window = 10 * rows
        for start in range(0, len(self.values), window):
            ranks = np.flatnonzero(self.values[start : start + window]) + start
            yield from (unrank(self.n, ranks[k : k + rows]) for k in range(0, len(ranks), rows))


@dataclass(frozen=True)
class _MemberTable:
    """The members of one size of a class, as a block in lexicographic order and as keys to search in."""

    p: Block
    sorted_keys: Values

    def lookup(self, p: Block) -> Values:
        return isin_sorted(byte_keys(p), self.sorted_keys)

    def __len__(self) -> int:
        return len(self.sorted_keys)

    def blocks(self, rows: int) -> Iterator[Block]:
        """Yield the members in lexicographic order, in blocks of at most `rows` permutations."""
        return (self.p[:, start : start + rows] for start in range(0, len(self), rows))


LookupTable = _RankTable | _MemberTable

_LOCK = threading.RLock()
# The keys are weak, so an expression's tables are freed when the question that holds it ends.
_TABLES: WeakKeyDictionary[TabulatedNode, dict[int, LookupTable]] = WeakKeyDictionary()


def _scan_image_ranks(node: x.MapNode, n: int, membership: Membership, mapper: Mapper) -> Iterator[Values]:
    """Apply a node's map to its source class at size n, and yield the ranks of the images block by block.

    The sources come in lexicographic order. Only a `MapImage` has a source class; other nodes map everything.
    """
    source = node.source if isinstance(node, x.MapImage) else x.Everything()
    starts = range(0, factorial(n), _BLOCK_ROWS)

    def rank_images(start: int) -> Values:
        block = lexicographic_block(n, start, min(start + _BLOCK_ROWS, factorial(n)))
        p = select_members(conjuncts(source), block, membership)
        return rank(apply_word(node.word, p)) if p.size else np.empty(0, np.int64)

    start_time = time.perf_counter()
    with track_progress(f"tabulating {node}", factorial(n)) as advance:
        for blocks_done, ranks in enumerate(mapper(rank_images, starts), 1):
            if blocks_done == _TIMED_BLOCKS:
                rest_seconds = (time.perf_counter() - start_time) * (len(starts) - blocks_done) / blocks_done
                require_time(rest_seconds / _FORECAST_ERROR_FACTOR, f"tabulating {node} at size {n}")
            advance(min(_BLOCK_ROWS, factorial(n)))
            yield ranks


def _tabulate_by_rank(node: TabulatedNode, n: int, membership: Membership, mapper: Mapper) -> Values:
    """Return the value of a node on every permutation of size n, in lexicographic order."""
    if isinstance(node, x.Distance):
        if node.function:
            return tabulate_user_distances(node.moves, node.function, n)
        return tabulate_distances(node.moves, n, mapper)
    image_ranks = _scan_image_ranks(node, n, membership, mapper)
    if isinstance(node, x.Orbit):
        cycle_ids, is_periodic = find_cycles(np.concatenate(list(image_ranks)).astype(np.int32))
        return np.bincount(cycle_ids[is_periodic]).astype(np.int32).take(cycle_ids)
    values: Values = np.zeros(factorial(n), np.bool_ if isinstance(node, x.MapImage) else np.int32)
    for ranks in image_ranks:
        if isinstance(node, x.MapImage):
            values[ranks] = True
        else:
            np.add.at(values, ranks, np.int32(1))
    return values


def _build_table(node: TabulatedNode, n: int, membership: Membership, mapper: Mapper) -> LookupTable:
    """Build a node's table at size n: by a shortcut if one applies, and otherwise from all permutations."""
    if isinstance(node, x.MapImage):
        members = list_image(node, n, membership)
        if members is not None:
            return _MemberTable(members, byte_keys(members))
    max_size = node.max_size if isinstance(node, x.Distance) else MAX_SCANNED_SIZE
    if n > max_size:
        raise TooLargeError(f"{node} is computed up to size {max_size} only")
    return _RankTable(n, _tabulate_by_rank(node, n, membership, mapper))


def get_table(node: TabulatedNode, n: int, membership: Membership, mapper: Mapper = map) -> LookupTable:
    """Return a node's table at size n, and build it on first use. `mapper` may spread that over threads."""
    with _LOCK:
        tables_by_size = _TABLES.setdefault(node, {})
    if n not in tables_by_size:
        tables_by_size[n] = _build_table(node, n, membership, mapper)
    return tables_by_size[n]


def is_tabulated(node: x.Expression, n: int) -> bool:
    """Tell whether a table is the best way to evaluate a node on all permutations of size n."""
    if isinstance(node, x.Orbit):
        return n <= _MAX_ORBIT_TABLE_SIZE and node.is_total
    if isinstance(node, x.MapImage):
        return node.inverse_word is None
    return isinstance(node, x.Fertility | x.Distance)


def evaluate(node: TabulatedNode, p: Block, membership: Membership) -> Values:
    """Return the values of an image, fertility, orbit or distance on a block, from its table if that pays."""
    n, rows = p.shape
    if isinstance(node, x.Orbit):
        table_pays = is_tabulated(node, n) and (rows >= _MIN_ORBIT_TABLE_ROWS or n in _TABLES.get(node, ()))
        if not table_pays:
            return orbit_lengths(node.word, p)
    values = get_table(node, n, membership).lookup(p)
    if isinstance(node, x.Distance):
        unreached = values == UNREACHED
        if unreached.any():
            perm = format_permutation(p[:, unreached.argmax()].tolist())
            raise PermdbError(f"{node} has no value for {perm}: no sequence of these moves sorts it")
    return values
