"""Matching a pattern in a whole block.

The order relation of a block is stored as bit planes, 64 permutations to a word. One placement of the
pattern is then an AND of a few planes, and containment an OR over the placements.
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
Strike = tuple[Values, list[Values]]

_FEW_PLACEMENTS = 2000
MAX_PLACEMENTS = 1_000_000
_SLICE_WORDS = 1 << 16  # the planes worked on at once stay in the cache


@lru_cache(maxsize=32)
def placements(n: int, k: int, adjacent: frozenset[int] = frozenset()) -> Placements:
    """The ways to choose k of n positions with the given gaps empty, as an array of shape (k, ways)."""
    chosen = np.empty((0, 1), np.uint16)
    for d in range(k):
        start = chosen[-1].astype(np.intp) + 1 if d else np.zeros(1, np.intp)
        ways = np.clip(n - k + d + 1 - start, 0, 1 if d in adjacent else None)
        position = np.arange(ways.sum()) + np.repeat(start - (np.cumsum(ways) - ways), ways)
        chosen = np.vstack([np.repeat(chosen, ways, axis=1), position.astype(np.uint16)])
    return chosen


def _strikes(pattern: Pattern, n: int, places: Placements, among: Values) -> Iterator[Strike]:
    """For each veto and each place for its extra points: the placements it fits, and the planes to test."""
    points = places[:, among].astype(np.intp)
    edges = [-1, *points, n]
    for veto in pattern.vetoes:
        for extra in combinations(range(n), len(veto.columns)):
            inside = np.ones(len(among), np.bool_)
            for position, column in zip(extra, veto.columns, strict=True):
                inside &= (edges[column] < position) & (position < edges[column + 1])
            if len(fitting := np.flatnonzero(inside)):
                at = [*points[:, fitting], *extra]
                yield (
                    among[fitting],
                    [np.broadcast_to(at[a] * n + at[b], len(fitting)) for a, b in veto.links],
                )


@lru_cache(maxsize=32)
def _all_strikes(pattern: Pattern, n: int) -> list[Strike]:
    places = placements(n, len(pattern.core), pattern.adjacent)
    return list(_strikes(pattern, n, places, np.arange(places.shape[1])))


class Matcher:
    """Finds patterns in one block."""

    def __init__(self, p: Block) -> None:
        self.p = p
        self.n, self.rows = p.shape

    @cached_property
    def less(self) -> BitPlanes:
        """Plane i*n + j marks the permutations with σ(i) < σ(j)."""
        n = self.n
        less = np.zeros((n, n, -(-self.rows // 64) * 8), np.uint8)
        for i in range(n - 1):
            bits = np.packbits(self.p[i] < self.p[i + 1 :], axis=1, bitorder="little")
            less[i, i + 1 :, : bits.shape[1]] = bits
            np.invert(bits, out=less[i + 1 :, i, : bits.shape[1]])
        return less.reshape(n * n, less.shape[2]).view(np.uint64)

    def unpack(self, slices: list[BitPlanes]) -> Values:
        """Slices of planes, joined, as one byte 0 or 1 for each permutation."""
        bits = np.ascontiguousarray(np.concatenate(slices, axis=-1)).view(np.uint8)
        return np.unpackbits(bits, axis=-1, count=self.rows, bitorder="little")

    def occurrences(self, pattern: Pattern, places: Placements) -> Iterator[BitPlanes]:
        """One plane for each placement, marking where it is an occurrence; in slices of the block."""
        links = [places[a].astype(np.intp) * self.n + places[b] for a, b in pairwise(pattern.chain)]
        step = max(1, _SLICE_WORDS // places.shape[1])
        reused = bool(pattern.vetoes) and places.shape[1] <= _FEW_PLACEMENTS and self.rows > _FEW_PLACEMENTS
        strikes: Iterable[Strike] = _all_strikes(pattern, self.n) if reused else ()
        for start in range(0, self.less.shape[1], step):
            raise_if_cancelled()
            less = np.ascontiguousarray(self.less[:, start : start + step])
            planes = _all_of(less, links, places.shape[1])
            if pattern.vetoes and not reused:  # with few permutations, most placements hold no occurrence
                strikes = _strikes(pattern, self.n, places, np.flatnonzero(planes.any(axis=1)))
            for rows, veto_links in strikes:
                planes[rows] &= ~_all_of(less, veto_links, len(rows))
            yield planes

    def _placements(self, pattern: Pattern) -> Placements | None:
        """The pattern's placements, or None where backtracking in each permutation is quicker."""
        k, tied = len(pattern.core), len(pattern.adjacent)
        ways = comb(self.n - tied, k - tied) + 200 * comb(self.n, len(pattern.barred))
        if ways > min(MAX_PLACEMENTS, 5000 * self.rows):
            return None
        return placements(self.n, k, pattern.adjacent)

    def contains(self, pattern: Pattern) -> Flags:
        if len(pattern.core) > self.n or not self.rows:
            return np.zeros(self.rows, np.bool_)
        if (places := self._placements(pattern)) is None:
            return np.array(
                [backtracking.first_occurrence(pattern, q) is not None for q in to_tuples(self.p)]
            )
        found = [np.bitwise_or.reduce(planes, axis=0) for planes in self.occurrences(pattern, places)]
        return self.unpack(found).view(np.bool_)

    def count(self, pattern: Pattern) -> Values:
        if len(pattern.core) > self.n or not self.rows:
            return np.zeros(self.rows, np.int64)
        if (places := self._placements(pattern)) is None:
            counts = [backtracking.count_occurrences(pattern, q) for q in to_tuples(self.p)]
            if max(counts) >= 1 << 63:
                raise TooLargeError(f"occ({pattern}) is {max(counts)} here, which does not fit in 64 bits")
            return np.array(counts, np.int64)
        narrow = np.min_scalar_type(places.shape[1])
        sums = [
            np.add.reduce(
                np.unpackbits(planes.view(np.uint8), axis=1, bitorder="little"), axis=0, dtype=narrow
            )
            for planes in self.occurrences(pattern, places)
        ]
        return np.concatenate(sums)[: self.rows].astype(np.int64)


def _all_of(less: BitPlanes, links: list[Values], ways: int) -> BitPlanes:
    if not links:
        return np.full((ways, less.shape[1]), ~np.uint64(0))
    planes = less.take(links[0], axis=0)
    for link in links[1:]:
        planes &= less.take(link, axis=0)
    return planes
