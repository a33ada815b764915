"""Matching a pattern in all the permutations of a block at once.

A *bit plane* holds one bit for each permutation of the block, 64 to a machine word. The order relation of
the block is stored as one plane for each pair of positions. A *placement* is a choice of positions for the
letters of a pattern's core. Testing one placement is then an AND of a few planes, and containment is an OR
over the placements.
"""

from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from itertools import combinations, pairwise
from math import comb

import numpy as np
from numpy.typing import NDArray

from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, Flags, Values, to_tuples
from permdb.maths.patterns import backtracking
from permdb.maths.patterns.pattern import Pattern
from permdb.monitor import raise_if_cancelled

BitPlanes = NDArray[np.uint64]
Placements = NDArray[np.uint16]
# The indices of some placements, and for each link of a veto the plane that each of them must test.
VetoTest = tuple[Values, list[Values]]

MAX_PLACEMENTS = 1_000_000  # A pattern with more placements is matched by backtracking.
_PLACEMENTS_PER_BACKTRACK = 5000  # Backtracking in one permutation costs as much as this many placements.
_PLACEMENTS_PER_BAR_POSITION = 200  # One choice of positions for barred letters costs this many placements.
_MAX_CACHED_PLACEMENTS = 2000  # The veto tests of a pattern with more placements are not cached.
_MAX_UNCACHED_ROWS = 2000  # Up to this many permutations, it is quicker to make only the veto tests needed.
_SLICE_WORDS = 1 << 16  # This many 64-bit words are worked on at once, so that they stay in the CPU's cache.


@lru_cache(maxsize=32)
def placements(n: int, k: int, adjacent: frozenset[int] = frozenset()) -> Placements:
    """Return every choice of k of n positions that leaves the `adjacent` gaps empty, as shape (k, count)."""
    chosen = np.empty((0, 1), np.uint16)
    for j in range(k):
        start = chosen[-1].astype(np.intp) + 1 if j else np.zeros(1, np.intp)
        counts = np.clip(n - k + j + 1 - start, 0, 1 if j in adjacent else None)
        position = np.arange(counts.sum()) + np.repeat(start - (np.cumsum(counts) - counts), counts)
        chosen = np.vstack([np.repeat(chosen, counts, axis=1), position.astype(np.uint16)])
    return chosen


def _make_veto_tests(pattern: Pattern, n: int, places: Placements, indices: Values) -> Iterator[VetoTest]:
    """Yield a test for each veto of a pattern and each choice of positions for the veto's extra points.

    A veto is a set of extra points, in shaded cells or as barred letters, that disqualifies an occurrence.
    A test covers those placements among `indices` that have the extra points in the right gaps.
    """
    points = places[:, indices].astype(np.intp)
    edges = [-1, *points, n]
    for veto in pattern.vetoes:
        for extra in combinations(range(n), len(veto.columns)):
            in_gaps = np.ones(len(indices), np.bool_)
            for position, column in zip(extra, veto.columns, strict=True):
                in_gaps &= (edges[column] < position) & (position < edges[column + 1])
            fitting = np.flatnonzero(in_gaps)
            if len(fitting):
                positions = [*points[:, fitting], *extra]
                links = [
                    np.broadcast_to(positions[lower] * n + positions[upper], len(fitting))
                    for lower, upper in veto.links
                ]
                yield indices[fitting], links


@lru_cache(maxsize=32)
def _list_all_veto_tests(pattern: Pattern, n: int) -> list[VetoTest]:
    """Return the veto tests for all placements of a pattern in permutations of size n."""
    places = placements(n, len(pattern.core), pattern.adjacent)
    return list(_make_veto_tests(pattern, n, places, np.arange(places.shape[1])))


def _intersect_planes(less: BitPlanes, links: list[Values], placement_count: int) -> BitPlanes:
    """Return a plane for each placement: the AND of the planes of `less` that the links select for it."""
    if not links:
        return np.full((placement_count, less.shape[1]), ~np.uint64(0))
    planes = less.take(links[0], axis=0)
    for link in links[1:]:
        planes &= less.take(link, axis=0)
    return planes


class Matcher:
    """A finder of patterns in one block. All the patterns share the block's bit planes."""

    def __init__(self, p: Block) -> None:
        self.p = p
        self.n, self.rows = p.shape

    @cached_property
    def less(self) -> BitPlanes:
        """The block's order relation, in which plane i*n + j marks the permutations with σ(i) < σ(j)."""
        n = self.n
        words = (self.rows + 63) // 64
        less = np.zeros((n, n, words * 8), np.uint8)
        for i in range(n - 1):
            bits = np.packbits(self.p[i] < self.p[i + 1 :], axis=1, bitorder="little")
            less[i, i + 1 :, : bits.shape[1]] = bits
            np.invert(bits, out=less[i + 1 :, i, : bits.shape[1]])
        return less.reshape(n * n, less.shape[2]).view(np.uint64)

    def unpack(self, slices: list[BitPlanes]) -> Values:
        """Join consecutive slices of bit planes, and return one byte, 0 or 1, for each permutation."""
        bits = np.ascontiguousarray(np.concatenate(slices, axis=-1)).view(np.uint8)
        return np.unpackbits(bits, axis=-1, count=self.rows, bitorder="little")

    def occurrences(self, pattern: Pattern, places: Placements) -> Iterator[BitPlanes]:
        """Yield, for one slice of the block after another, planes that mark where a pattern occurs.

        There is a plane for each placement. It marks the permutations in which that is an occurrence.
        """
        placement_count = places.shape[1]
        links = [
            places[lower].astype(np.intp) * self.n + places[upper] for lower, upper in pairwise(pattern.chain)
        ]
        step = max(1, _SLICE_WORDS // placement_count)
        cache_pays = placement_count <= _MAX_CACHED_PLACEMENTS and self.rows > _MAX_UNCACHED_ROWS
        caches_tests = bool(pattern.vetoes) and cache_pays
        veto_tests: Iterable[VetoTest] = _list_all_veto_tests(pattern, self.n) if caches_tests else ()
        for start in range(0, self.less.shape[1], step):
            raise_if_cancelled()
            less = np.ascontiguousarray(self.less[:, start : start + step])
            planes = _intersect_planes(less, links, placement_count)
            if pattern.vetoes and not caches_tests:
                # With few permutations, most placements hold no occurrence and need no veto test.
                veto_tests = _make_veto_tests(pattern, self.n, places, np.flatnonzero(planes.any(axis=1)))
            for indices, veto_links in veto_tests:
                planes[indices] &= ~_intersect_planes(less, veto_links, len(indices))
            yield planes

    def _choose_placements(self, pattern: Pattern) -> Placements | None:
        """Return the pattern's placements, or None if backtracking in each permutation is quicker."""
        k, adjacencies = len(pattern.core), len(pattern.adjacent)
        cost = comb(self.n - adjacencies, k - adjacencies)
        cost += _PLACEMENTS_PER_BAR_POSITION * comb(self.n, len(pattern.barred))
        if cost > min(MAX_PLACEMENTS, _PLACEMENTS_PER_BACKTRACK * self.rows):
            return None
        return placements(self.n, k, pattern.adjacent)

    def contains(self, pattern: Pattern) -> Flags:
        """Tell for each permutation of the block whether it contains the pattern."""
        if len(pattern.core) > self.n or not self.rows:
            return np.zeros(self.rows, np.bool_)
        places = self._choose_placements(pattern)
        if places is None:
            return np.array(
                [backtracking.first_occurrence(pattern, perm) is not None for perm in to_tuples(self.p)]
            )
        slices = [np.bitwise_or.reduce(planes, axis=0) for planes in self.occurrences(pattern, places)]
        return self.unpack(slices).view(np.bool_)

    def count(self, pattern: Pattern) -> Values:
        """Return the number of occurrences of the pattern in each permutation of the block."""
        if len(pattern.core) > self.n or not self.rows:
            return np.zeros(self.rows, np.int64)
        places = self._choose_placements(pattern)
        if places is None:
            counts = [backtracking.count_occurrences(pattern, perm) for perm in to_tuples(self.p)]
            if max(counts) >= 1 << 63:
                raise TooLargeError(f"occ({pattern}) is {max(counts)} here, which does not fit in 64 bits")
            return np.array(counts, np.int64)
        dtype = np.min_scalar_type(places.shape[1])
        sums = []
        for planes in self.occurrences(pattern, places):
            bits = np.unpackbits(planes.view(np.uint8), axis=1, bitorder="little")
            sums.append(np.add.reduce(bits, axis=0, dtype=dtype))
        return np.concatenate(sums)[: self.rows].astype(np.int64)
