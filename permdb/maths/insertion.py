"""Growing a class from its own members, by adding a rightmost entry.

A class that is closed under another deletion is grown as its image under a symmetry. A permutation of size n
has the *sites* 0 to n, and site s gives the new entry the value s + 1. A site is *dead* if an entry there
would complete a classical pattern that the class avoids. Children inherit the dead sites of their parent.
"""

from __future__ import annotations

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

MAX_GROWN_SIZE = 60  # Up to this size, the sites of a permutation fit in a 64-bit mask.
_TRIAL_SIZE = 7  # The sides on which a class could be grown are compared by counting at this size.


@dataclass(frozen=True)
class GrowthNodes:
    """Nodes of a generating tree: a block `p`, and for each permutation a bitmask `alive` of live sites."""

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
        """The total number of live sites of all these permutations."""
        return int(np.bitwise_count(self.alive).sum(dtype=np.int64))


@lru_cache(maxsize=32)
def _group_stem_placements(pattern: Pattern, n: int) -> tuple[Placements, Values, list[tuple[int, int]]]:
    """Return the placements of a pattern's stem (all but its last letter) that end at the last position.

    They are grouped by the positions of the two letters between whose values the pattern's last letter falls,
    with -1 if no letter is below it and n if none is above. The result holds the placements, the index at
    which each group starts, and the pair of positions of each group.
    """
    *stem, last = pattern.letters
    earlier = placements(n - 1, len(stem) - 1)
    count = earlier.shape[1]
    places = np.vstack([earlier, np.full(count, n - 1, np.uint16)])
    below = places[stem.index(last - 1)].astype(np.intp) if last > 1 else np.full(count, -1)
    above = places[stem.index(last + 1)].astype(np.intp) if last <= len(stem) else np.full(count, n)
    group_keys = above * (n + 1) + below + 1
    order = np.argsort(group_keys, kind="stable")
    starts = np.flatnonzero(np.diff(group_keys[order], prepend=-1))
    leaders = order[starts]
    return places[:, order], starts, list(zip(below[leaders].tolist(), above[leaders].tolist(), strict=True))


def _kill_sites(pattern: Pattern, matcher: Matcher, alive: Values) -> None:
    """Clear in `alive` the sites where a new entry would complete an occurrence that uses the last entry."""
    p, n = matcher.p, matcher.n
    places, starts, groups = _group_stem_placements(pattern, n)
    stem = Pattern(standardize(pattern.letters[:-1]))
    occurs_in_group = matcher.unpack(
        [np.bitwise_or.reduceat(planes, starts) for planes in matcher.occurrences(stem, places)]
    )
    # For each position of the letter above, find the lowest value that an occurrence gives the letter below.
    floors: dict[int, Values] = {}
    for (below, above), floor in zip(groups, occurs_in_group, strict=True):
        floor -= 1  # The byte becomes 0 where the stem occurs, and wraps to 255 where it does not.
        if below >= 0:
            floor |= p[below]
        floors[above] = np.minimum(floors[above], floor, out=floor) if above in floors else floor
    for above, floor in floors.items():
        # The sites from the floor up to, but not including, the value of the letter above die.
        spared = np.left_shift(1, floor, dtype=alive.dtype) - 1
        if above < n:
            spared |= ~(np.left_shift(1, p[above], dtype=alive.dtype) - 1)
        alive &= spared


@dataclass(frozen=True)
class Grower:
    """The rules for growing a closed superclass of a class, and for picking out the class's members from it.

    The patterns of `basis` are avoided through dead sites, and each child is tested against `tests`. Both are
    stated for the symmetric image in which entries are added on the right. `back_symmetry` leads from that
    image back to the class, whose members are then the nodes that lie in all of `post_filters`.
    """

    basis: tuple[Pattern, ...]
    tests: tuple[x.Class, ...]
    back_symmetry: str
    post_filters: tuple[x.Class, ...]
    membership: Membership

    root = GrowthNodes(np.empty((0, 1), np.uint8), np.ones(1, np.uint8))

    def children(self, nodes: GrowthNodes, with_sites: bool = True) -> GrowthNodes:
        """Return the children of these nodes that lie in the closed superclass.

        Without `with_sites`, their dead sites are not worked out, so they must not be grown further.
        """
        raise_if_cancelled()
        n, child_count = nodes.n, nodes.sites
        mask_type = np.min_scalar_type((1 << (n + 2)) - 1)
        p = np.empty((n + 1, child_count), np.uint8)
        alive = np.empty(child_count, mask_type)
        all_masks = nodes.alive.astype(mask_type)
        start = 0
        for site in range(n + 1):
            parents, masks = nodes.p, all_masks
            if self.basis:
                rows = np.flatnonzero(all_masks & (1 << site) != 0)
                parents, masks = parents.take(rows, axis=1), masks.take(rows)
            span = slice(start, start + len(masks))
            np.add(parents, as_uint8(parents > site), out=p[:n, span])
            p[n, span] = site + 1
            # The site splits in two, and those above it move up.
            alive[span] = (masks & ((2 << site) - 1)) | ((masks >> site) << (site + 1))
            start = span.stop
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


def _make_grower(
    parts: list[x.Class], side: str, max_size: int, membership: Membership, assumptions: Assumptions
) -> Grower:
    """Return the grower that adds entries on one side, for the class whose conjuncts are `parts`."""
    word = symmetry_to_rightmost(side)
    basis, tests, post_filters = [], [], []
    for part in dict.fromkeys(parts):
        superclass = closed_superclass(part, side, assumptions)
        if superclass != part:
            post_filters.append(part)
        if superclass is None:
            continue
        match conjunct_image(word, superclass):
            case x.Avoid((pattern,)) if _can_track_sites(pattern, max_size):
                basis.append(pattern)
            case test:
                tests.append(test)
    return Grower(tuple(basis), tuple(tests), invert_symmetry(word), tuple(post_filters), membership)


def _can_track_sites(pattern: Pattern, max_size: int) -> bool:
    """Tell whether a pattern is classical and has few enough placements to be avoided through dead sites."""
    k = len(pattern.letters)
    return pattern.kind == "classical" and k > 1 and comb(max(max_size, k) - 2, k - 2) <= MAX_PLACEMENTS


def choose_grower(
    cls: x.Class, max_size: int, membership: Membership, assumptions: Assumptions = Assumptions.THEOREMS
) -> Grower | None:
    """Return the best grower of a class up to `max_size`, or None if it has no known closed superclass.

    A side on which the class itself is closed is best. Otherwise the side with the smallest superclass is
    taken. Every side gives the same members, so the choice affects only the speed.
    """
    parts = conjuncts(cls)
    candidates = []
    for side in SIDES:
        grower = _make_grower(parts, side, max_size, membership, assumptions)
        if grower.basis or grower.tests:
            if not grower.post_filters:
                return grower
            candidates.append(grower)

    def count_superclass(grower: Grower) -> int:
        closed_parts = [*grower.tests, *(x.Avoid((pattern,)) for pattern in grower.basis)]
        return int(select_members(closed_parts, lexicographic_block(_TRIAL_SIZE), membership).shape[1])

    return min(candidates, key=count_superclass, default=None)
