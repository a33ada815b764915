"""Growing a class from its own members, by adding a rightmost entry.

A class closed under another deletion is grown as its symmetric image. Site s of a permutation of size
n, for s from 0 to n, gives the new entry the value s + 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import comb

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8, lexicographic_block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjunct_image, conjuncts
from permdb.maths.expressions.membership import Membership, select_members
from permdb.maths.maps.operators import invert_symmetry
from permdb.maths.maps.sides import SIDES, symmetry_to_rightmost
from permdb.maths.patterns.matching import MAX_PLACEMENTS, Matcher, Placements, placements
from permdb.maths.patterns.pattern import Pattern, standardize
from permdb.maths.theory.closure import Assumptions, closed_superclass
from permdb.maths.theory.monotonicity import restrict_to_new_entry
from permdb.monitor import raise_if_cancelled

MAX_GROWN_SIZE = 60
_BLOCK_CELLS = 3_000_000


@dataclass(frozen=True)
class GrowthNodes:
    """Permutations, each with a bitmask of the sites that no classical pattern has killed."""

    p: Block
    alive: Values

    @property
    def n(self) -> int:
        return len(self.p)

    def __len__(self) -> int:
        return len(self.alive)

    def __getitem__(self, rows: slice | Values) -> GrowthNodes:
        p = self.p[:, rows] if isinstance(rows, slice) else self.p.take(rows, axis=1)
        return GrowthNodes(p, self.alive[rows])

    @property
    def sites(self) -> int:
        """The number of live sites in all."""
        return int(np.bitwise_count(self.alive).sum(dtype=np.int64))


@lru_cache(maxsize=32)
def _last_placements(pattern: Pattern, n: int) -> tuple[Placements, Values, list[tuple[int, int]]]:
    """The placements of all but the pattern's last letter that end at the last position.

    They are grouped by the positions of the two letters between whose values the last letter falls,
    with -1 for the floor and n for the ceiling. Returns them, where each group starts, and its positions.
    """
    *stem, last = pattern.letters
    early = placements(n - 1, len(stem) - 1)
    places = np.vstack([early, np.full(early.shape[1], n - 1, np.uint16)])
    low = places[stem.index(last - 1)].astype(np.intp) if last > 1 else np.full(places.shape[1], -1)
    high = places[stem.index(last + 1)].astype(np.intp) if last <= len(stem) else np.full(places.shape[1], n)
    key = high * (n + 1) + low + 1
    order = np.argsort(key, kind="stable")
    starts = np.flatnonzero(np.diff(key[order], prepend=-1))
    return (
        places[:, order],
        starts,
        list(zip(low[order[starts]].tolist(), high[order[starts]].tolist(), strict=True)),
    )


def _kill_sites(pattern: Pattern, matcher: Matcher, alive: Values) -> None:
    """Clear the sites at which a new entry would complete an occurrence that uses the last entry."""
    p, n = matcher.p, matcher.n
    places, starts, groups = _last_placements(pattern, n)
    stem = Pattern(standardize(pattern.letters[:-1]))
    found = matcher.unpack(
        [np.bitwise_or.reduceat(planes, starts) for planes in matcher.occurrences(stem, places)]
    )
    # For each upper letter, the lowest value that an occurrence offers for the lower one; 255 if none.
    floors: dict[int, Values] = {}
    for (low, high), hit in zip(groups, found, strict=True):
        hit -= 1
        if low >= 0:
            hit |= p[low]
        floors[high] = np.minimum(floors[high], hit, out=hit) if high in floors else hit
    for high, floor in floors.items():
        # Sites from the floor up to, but not including, the upper letter's value die.
        spared = np.left_shift(1, floor, dtype=alive.dtype) - 1
        if high < n:
            spared |= ~(np.left_shift(1, p[high], dtype=alive.dtype) - 1)
        alive &= spared


@dataclass(frozen=True)
class Grower:
    """Grows a closed class that contains the class asked for.

    `basis` is tracked through dead sites and each child is tested against `tests`, both in the frame
    where entries are added on the right. `back_symmetry` leads from there to the class, whose members are the
    nodes that lie in all of `post_filters`.
    """

    basis: tuple[Pattern, ...]
    tests: tuple[x.Class, ...]
    back_symmetry: str
    post_filters: tuple[x.Class, ...]
    membership: Membership

    root = GrowthNodes(np.empty((0, 1), np.uint8), np.ones(1, np.uint8))

    def children(self, nodes: GrowthNodes, with_sites: bool = True) -> GrowthNodes:
        """The next level below these nodes. Without `with_sites` it cannot be grown further."""
        raise_if_cancelled()
        n, kind = nodes.n, np.min_scalar_type((1 << nodes.n + 2) - 1)
        p, alive = np.empty((n + 1, nodes.sites), np.uint8), np.empty(nodes.sites, kind)
        parents, start = nodes.alive.astype(kind), 0
        for site in range(n + 1):
            rows = np.flatnonzero(parents & (1 << site) != 0) if self.basis else None
            old, mask = (
                (nodes.p, parents) if rows is None else (nodes.p.take(rows, axis=1), parents.take(rows))
            )
            part = slice(start, start + len(mask))
            np.add(old, as_uint8(old > site), out=p[:n, part])
            p[n, part] = site + 1
            # The site splits in two, and those above it move up.
            alive[part] = (mask & (2 << site) - 1) | (mask >> site << site + 1)
            start = part.stop
        children = GrowthNodes(p, alive)
        if self.tests:
            tests = (restrict_to_new_entry(test, "rightmost") for test in self.tests)
            children = children[np.flatnonzero(self.membership(x.all_of(*tests), p))]
        if with_sites and len(children):
            matcher = Matcher(children.p)
            for pattern in self.basis:
                if len(pattern.letters) <= n + 2:
                    _kill_sites(pattern, matcher, children.alive)
        return children

    def descendants(self, nodes: GrowthNodes, depth: int, with_sites: bool) -> Iterator[GrowthNodes]:
        """Everything below these nodes down to size `depth`, depth first, in blocks of bounded size."""
        if nodes.n >= depth or not (sites := nodes.sites):
            return
        blocks = -(-sites * (nodes.n + 1) // _BLOCK_CELLS)
        step = -(-len(nodes) // blocks)
        for start in range(0, len(nodes), step):
            children = self.children(nodes[start : start + step], with_sites or nodes.n + 1 < depth)
            yield children
            yield from self.descendants(children, depth, with_sites)


def _grower(
    parts: list[x.Class], side: str, depth: int, membership: Membership, trust: Assumptions
) -> Grower:
    word = symmetry_to_rightmost(side)
    basis, tests, rest = [], [], []
    for part in dict.fromkeys(parts):
        closed = closed_superclass(part, side, trust)
        if closed != part:
            rest.append(part)
        match closed and conjunct_image(word, closed):
            case x.Avoid((p,)) if p.kind == "classical" and 0 < _tracking_cost(p, depth) <= MAX_PLACEMENTS:
                basis.append(p)
            case x.Class() as test:
                tests.append(test)
    return Grower(tuple(basis), tuple(tests), invert_symmetry(word), tuple(rest), membership)


def _tracking_cost(pattern: Pattern, depth: int) -> int:
    k = len(pattern.letters)
    return comb(max(depth, k) - 2, k - 2) if k > 1 else 0


def choose_grower(
    cls: x.Class, depth: int, membership: Membership, trust: Assumptions = Assumptions.THEOREMS
) -> Grower | None:
    """The best way to grow a class to size `depth`, or None if no closed class is known to contain it."""
    parts = conjuncts(cls)
    options = []
    for side in SIDES:
        option = _grower(parts, side, depth, membership, trust)
        if option.basis or option.tests:
            if not option.post_filters:
                return option
            options.append(option)

    def size_of_cover(option: Grower) -> int:  # all are correct; this only picks the quickest
        closed = [*option.tests, *(x.Avoid((pattern,)) for pattern in option.basis)]
        return int(select_members(closed, lexicographic_block(7), membership).shape[1])

    return min(options, key=size_of_cover, default=None)
