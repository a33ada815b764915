"""Describing a set by forbidden patterns, after the BiSC algorithm of Magnusson and Ulfarsson.

Mining records, for each short pattern, which cells of its mesh the other entries occupy in its occurrences
in members. A shading is forbidden when it meets every such set. Where BiSC then lists all minimal forbidden
shadings, this takes only those needed to exclude the smallest permutation that is still wrongly allowed.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from math import factorial

import numpy as np

from permdb.maths.blocks import (
    Block,
    Flags,
    Values,
    as_uint8,
    block_of,
    count_true,
    filter_block,
    lexicographic_block,
    rank,
    sorted_unique,
    to_tuples,
)
from permdb.maths.patterns.matching import Matcher
from permdb.maths.patterns.pattern import Pattern, standardize
from permdb.maths.perm import Perm
from permdb.monitor import raise_if_cancelled

MAX_MESH_SIZE = 6
MAX_MESH_PATTERNS = 24
_KINDS = ("classical", "consecutive", "dashed", "barred", "mesh")


class NoDescriptionError(Exception):
    """No short list of patterns was found. `witness` is a non-member that no forbidden pattern excludes."""

    def __init__(self, witness: Perm | None) -> None:
        self.witness = witness


def _occupied(p: Block, at: Sequence[int]) -> Values:
    """For the entries at these positions, the cells that the others occupy: bit column * (k + 1) + row."""
    chosen = p[list(at)]
    cells: Values = np.zeros(p.shape[1], np.int32 if len(at) <= 4 else np.int64)
    for j in set(range(len(p))) - set(at):
        cells |= np.left_shift(
            1 << sum(i < j for i in at) * (len(at) + 1), count_true(chosen < p[j]), dtype=cells.dtype
        )
    return cells


def _contained(members: Sequence[Block]) -> list[Flags]:
    """For each size, by rank: whether the permutation is a pattern of some member."""
    tables, longer = [], np.empty((len(members) + 1, 0), np.uint8)
    for p in reversed(members):
        table = np.zeros(factorial(len(p)), np.bool_)
        table[rank(p)] = True
        for j in range(len(longer)):
            table[rank(np.delete(longer, j, axis=0))] = True  # ranks depend on relative order only
        tables.append(table)
        longer = filter_block(lexicographic_block(len(p)), table)
    return tables[::-1]


def _simplicity(pattern: Pattern) -> tuple[int, int, int, str]:
    decorations = len(pattern.adjacent) + len(pattern.shaded)
    return _KINDS.index(pattern.kind), len(pattern.core), decorations, str(pattern)


class _Learner:
    def __init__(self, members: Sequence[Block], mesh_size: int) -> None:
        self.members, self.mesh_size = members, mesh_size
        self.contained = _contained(members)
        self.closed = all(table.sum() == p.shape[1] for table, p in zip(self.contained, members, strict=True))
        self.outsiders = [
            Matcher(np.delete(lexicographic_block(len(p)), rank(p), axis=1).copy()) for p in members
        ]
        self.excluded, self.mined = cache(self._excluded), cache(self._mine)

    def _excluded(self, pattern: Pattern) -> Flags:
        """Which non-members contain the pattern."""
        return np.concatenate([matcher.contains(pattern) for matcher in self.outsiders])

    def left_by(self, patterns: Sequence[Pattern]) -> Flags:
        """The non-members that avoid all the patterns."""
        left = np.ones(sum(matcher.rows for matcher in self.outsiders), np.bool_)
        for pattern in patterns:
            left &= ~self.excluded(pattern)
        return left

    def outsider(self, row: int) -> Perm:
        for matcher in self.outsiders:
            if row < matcher.rows:
                break
            row -= matcher.rows
        return Perm.unchecked(to_tuples(matcher.p[:, row : row + 1])[0])

    def _mine(self, k: int) -> Values:
        """The pairs (pattern's rank, occupied cells) of the occurrences in members, packed and sorted."""
        found = [np.empty(0, np.int64)]
        for p in self.members[k - 1 :]:
            for at in combinations(range(len(p)), k):
                raise_if_cancelled()
                cells = _occupied(p, at)  # a rank fits beside them
                found.append(sorted_unique(rank(p[list(at)]).astype(cells.dtype) << (k + 1) ** 2 | cells))
        return sorted_unique(np.concatenate(found))

    def seen(self, letters: tuple[int, ...]) -> Values:
        """The sets of occupied cells in this pattern's occurrences in members."""
        mined, bits = self.mined(len(letters)), (len(letters) + 1) ** 2
        return np.asarray(mined[mined >> bits == rank(block_of([letters], len(letters)))] % (1 << bits))

    def plain_forms(self, letters: tuple[int, ...]) -> Iterator[Pattern]:
        """The forbidden dashed and barred patterns on these letters."""
        k, seen = len(letters), self.seen(letters)
        for gaps in (gaps for count in range(1, k) for gaps in combinations(range(1, k), count)):
            if (seen & sum((2 << k) - 1 << gap * (k + 1) for gap in gaps)).all():
                yield Pattern(letters, adjacent=frozenset(gaps))
        for cell in range((k + 1) ** 2):
            if (seen & 1 << cell).all():
                column, row = divmod(cell, k + 1)
                doubled = [2 * letter for letter in letters]
                extended = standardize([*doubled[:column], 2 * row + 1, *doubled[column:]])
                yield Pattern(extended, barred=frozenset([column]))

    def smallest_mesh(self, letters: tuple[int, ...], free: int) -> Iterator[Pattern]:
        """A minimal forbidden shading within the cells `free`, if there is one."""
        k, seen = len(letters), self.seen(letters)
        if not (seen & free).all():
            return
        cells = [cell for cell in range((k + 1) ** 2) if free >> cell & 1]
        for cell in sorted(
            cells, key=lambda cell: int(as_uint8(seen & 1 << cell != 0).sum())
        ):  # least useful first
            if (seen & (free ^ 1 << cell)).all():
                free ^= 1 << cell
        yield Pattern(letters, shaded=frozenset(divmod(cell, k + 1) for cell in cells if free >> cell & 1))

    def candidates(self, perm: Perm) -> set[Pattern]:
        """Forbidden patterns that this non-member contains."""
        p, found = perm.batch.p, set[Pattern]()
        places = [at for k in range(1, len(perm) + 1) for at in combinations(range(len(perm)), k)]
        for at in places:  # shortest first. Unless the set is closed, the largest size has seen too little.
            if (self.closed or len(at) < len(self.members)) and not self.contained[len(at) - 1][
                rank(p[list(at)])[0]
            ]:
                return {Pattern(standardize(perm[i] for i in at))}
        for at in (at for at in places if len(at) <= self.mesh_size):
            letters, free = standardize(perm[i] for i in at), ~int(_occupied(p, at)[0])
            if meshes := list(self.smallest_mesh(letters, free & (1 << (len(at) + 1) ** 2) - 1)):
                found.update(meshes, filter(perm.contains, self.plain_forms(letters)))
        return found

    def simplified(self, patterns: list[Pattern]) -> list[Pattern]:
        """The same description, with plain forms in place of meshes and without what it does not need."""
        for pattern in sorted(
            patterns, key=lambda pattern: (len(pattern.core), _simplicity(pattern)), reverse=True
        ):
            others = [other for other in patterns if other != pattern]
            needed = self.left_by(others)
            forms = [pattern, *(self.plain_forms(pattern.core) if pattern.kind != "classical" else ())]
            enough = [form for form in forms if not (needed & ~self.excluded(form)).any()]
            patterns = [*others, min(enough, key=_simplicity)] if needed.any() else others
        return sorted(patterns, key=_simplicity)


def find_forbidden_patterns(members: Sequence[Block], mesh_size: int) -> list[Pattern]:
    """Patterns whose avoiders are exactly these members, given as one block for each size from 1."""
    learner, patterns = _Learner(members, min(mesh_size, len(members) - 1)), list[Pattern]()
    left = learner.left_by([])
    while left.any():
        witness = learner.outsider(int(left.argmax()))
        if not (candidates := learner.candidates(witness)):
            raise NoDescriptionError(witness)
        if not learner.closed and len(patterns) == MAX_MESH_PATTERNS:
            raise NoDescriptionError(None)
        patterns.append(
            min(candidates, key=lambda c: (int((left & ~learner.excluded(c)).sum()), _simplicity(c)))
        )
        left = left & ~learner.excluded(patterns[-1])
    return patterns if learner.closed else learner.simplified(patterns)
