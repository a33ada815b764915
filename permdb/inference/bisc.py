"""Describing a set by forbidden patterns, after the BiSC algorithm of Magnusson and Ulfarsson.

The k entries of an occurrence of a pattern cut the plane into (k + 1)² *cells*. A set of cells is an integer,
with bit column * (k + 1) + row for each. A mesh pattern shades some cells, and occurs where those are empty.

*Mining* records, for each short pattern, which cells the other entries occupy in its occurrences in members.
A shading is *forbidden* if it meets every such set, for then no member contains the mesh pattern. Where BiSC
goes on to list all the minimal forbidden shadings, this module takes only those needed to exclude the
smallest permutation that is still wrongly allowed. The result is exact at the given sizes only.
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

MAX_MESH_SIZE = 6  # Up to this size, a pattern's rank and a set of its cells fit in 64 bits together.
MAX_MESH_PATTERNS = 24  # A longer description is given up, unless the set is closed under containment.
_KINDS_SIMPLEST_FIRST = ("classical", "consecutive", "dashed", "barred", "mesh")


class NoDescriptionError(Exception):
    """The error that no short list of forbidden patterns describes a set.

    `witness` is a non-member that no forbidden pattern excludes, or None if too many patterns are needed.
    """

    def __init__(self, witness: Perm | None) -> None:
        self.witness = witness


def _occupied_cells(p: Block, positions: Sequence[int]) -> Values:
    """Return for each permutation the set of occupied cells in the mesh of the entries at these positions."""
    k = len(positions)
    occurrence = p[list(positions)]
    cells: Values = np.zeros(p.shape[1], np.int32 if k <= 4 else np.int64)
    for j in set(range(len(p))) - set(positions):
        column = sum(i < j for i in positions)
        cells |= np.left_shift(1 << (column * (k + 1)), count_true(occurrence < p[j]), dtype=cells.dtype)
    return cells


def _flag_patterns_of_members(members: Sequence[Block]) -> list[Flags]:
    """Return a table for each size from 1 that tells, by rank, which permutations some member contains."""
    tables = []
    longer_patterns = np.empty((len(members) + 1, 0), np.uint8)
    for p in reversed(members):
        table = np.zeros(factorial(len(p)), np.bool_)
        table[rank(p)] = True
        for j in range(len(longer_patterns)):
            table[rank(np.delete(longer_patterns, j, axis=0))] = True  # Ranks depend on relative order only.
        tables.append(table)
        longer_patterns = filter_block(lexicographic_block(len(p)), table)
    return tables[::-1]


def _complexity(pattern: Pattern) -> tuple[int, int, int, str]:
    """Return a key that sorts the simplest patterns first: by kind, length and number of decorations."""
    decorations = len(pattern.adjacent) + len(pattern.shaded)
    return _KINDS_SIMPLEST_FIRST.index(pattern.kind), len(pattern.core), decorations, str(pattern)


class _Learner:
    """The members and non-members of a set up to some size, with the search for patterns that separate them.

    `members` has a block for each size from 1. Flags about the non-members list them all by size, and then in
    lexicographic order. `is_closed` tells whether every pattern of a member is a member.
    """

    def __init__(self, members: Sequence[Block], mesh_size: int) -> None:
        self.members = members
        self.mesh_size = mesh_size
        self.is_pattern_of_member = _flag_patterns_of_members(members)
        self.is_closed = all(
            table.sum() == p.shape[1] for table, p in zip(self.is_pattern_of_member, members, strict=True)
        )
        self.non_members = [
            Matcher(np.delete(lexicographic_block(len(p)), rank(p), axis=1).copy()) for p in members
        ]
        # These caches belong to the instance, so that they are freed with it.
        self.flag_excluded = cache(self._flag_excluded)
        self.mine = cache(self._mine)

    def _flag_excluded(self, pattern: Pattern) -> Flags:
        """Flag the non-members that contain the pattern."""
        return np.concatenate([matcher.contains(pattern) for matcher in self.non_members])

    def flag_wrongly_allowed(self, patterns: Sequence[Pattern]) -> Flags:
        """Flag the non-members that avoid all the patterns."""
        allowed = np.ones(sum(matcher.rows for matcher in self.non_members), np.bool_)
        for pattern in patterns:
            allowed &= ~self.flag_excluded(pattern)
        return allowed

    def non_member_at(self, index: int) -> Perm:
        """Return the non-member at this index, counting through the sizes in turn."""
        for matcher in self.non_members:
            if index < matcher.rows:
                break
            index -= matcher.rows
        return Perm.unchecked(to_tuples(matcher.p[:, index : index + 1])[0])

    def _mine(self, k: int) -> Values:
        """Return the distinct pairs (pattern's rank, occupied cells) of all choices of k entries of a member.

        Each pair is packed into one integer, with the rank above the cells. The result is sorted.
        """
        pairs = [np.empty(0, np.int64)]
        for p in self.members[k - 1 :]:
            for positions in combinations(range(len(p)), k):
                raise_if_cancelled()
                cells = _occupied_cells(p, positions)  # Their integer type has room for a rank too.
                ranks = rank(p[list(positions)]).astype(cells.dtype)
                pairs.append(sorted_unique((ranks << (k + 1) ** 2) | cells))
        return sorted_unique(np.concatenate(pairs))

    def _mined_cell_sets(self, letters: tuple[int, ...]) -> Values:
        """Return the sets of occupied cells of this classical pattern's occurrences in members."""
        k = len(letters)
        cell_count = (k + 1) ** 2
        pairs = self.mine(k)
        return np.asarray(pairs[(pairs >> cell_count) == rank(block_of([letters], k))] % (1 << cell_count))

    def _find_vincular_and_barred(self, letters: tuple[int, ...]) -> Iterator[Pattern]:
        """Yield the forbidden vincular (dashed) and barred patterns on these letters.

        A vincular pattern shades whole columns. A pattern with one barred letter shades that letter's cell.
        """
        k = len(letters)
        cell_sets = self._mined_cell_sets(letters)
        first_column = (1 << (k + 1)) - 1
        for column_count in range(1, k):
            for columns in combinations(range(1, k), column_count):
                shading = sum(first_column << (column * (k + 1)) for column in columns)
                if (cell_sets & shading).all():
                    yield Pattern(letters, adjacent=frozenset(columns))
        for cell in range((k + 1) ** 2):
            if (cell_sets & (1 << cell)).all():
                column, row = divmod(cell, k + 1)
                doubled = [2 * letter for letter in letters]  # This leaves room for a value in between.
                extended = standardize([*doubled[:column], 2 * row + 1, *doubled[column:]])
                yield Pattern(extended, barred=frozenset([column]))

    def _find_minimal_mesh(self, letters: tuple[int, ...], shading: int) -> Pattern | None:
        """Return a forbidden mesh pattern that shades a minimal subset of these cells, if there is one."""
        k = len(letters)
        cell_sets = self._mined_cell_sets(letters)
        if not (cell_sets & shading).all():
            return None

        def count_sets_with(cell: int) -> int:
            return int(as_uint8((cell_sets & (1 << cell)) != 0).sum())

        cells = [cell for cell in range((k + 1) ** 2) if (shading >> cell) & 1]
        for cell in sorted(cells, key=count_sets_with):  # The least useful cells are unshaded first.
            smaller = shading ^ (1 << cell)
            if (cell_sets & smaller).all():
                shading = smaller
        shaded = frozenset(divmod(cell, k + 1) for cell in cells if (shading >> cell) & 1)
        return Pattern(letters, shaded=shaded)

    def find_candidates(self, non_member: Perm) -> set[Pattern]:
        """Return forbidden patterns that this non-member contains: just one, if a classical one will do."""
        p = non_member.batch.p
        n = len(non_member)
        occurrences = [positions for k in range(1, n + 1) for positions in combinations(range(n), k)]
        for positions in occurrences:
            k = len(positions)
            # Unless the set is closed, a pattern of the largest size may occur in a larger, unseen member.
            has_evidence = self.is_closed or k < len(self.members)
            if has_evidence and not self.is_pattern_of_member[k - 1][rank(p[list(positions)])[0]]:
                return {Pattern(standardize(non_member[i] for i in positions))}
        candidates = set[Pattern]()
        for positions in occurrences:
            if len(positions) > self.mesh_size:
                break
            letters = standardize(non_member[i] for i in positions)
            all_cells = (1 << (len(positions) + 1) ** 2) - 1
            mesh = self._find_minimal_mesh(letters, all_cells & ~int(_occupied_cells(p, positions)[0]))
            if mesh is not None:
                candidates.add(mesh)
                candidates.update(filter(non_member.contains, self._find_vincular_and_barred(letters)))
        return candidates

    def simplify(self, patterns: list[Pattern]) -> list[Pattern]:
        """Drop the patterns that a description does not need, and give the others their simplest kind.

        The result excludes the same non-members. The longest and most complex patterns are tried first.
        """
        for pattern in sorted(
            patterns, key=lambda pattern: (len(pattern.core), _complexity(pattern)), reverse=True
        ):
            patterns = [other for other in patterns if other != pattern]
            to_exclude = self.flag_wrongly_allowed(patterns)
            if not to_exclude.any():
                continue
            variants = [pattern]
            if pattern.kind != "classical":
                variants += self._find_vincular_and_barred(pattern.core)
            adequate = [
                variant for variant in variants if not (to_exclude & ~self.flag_excluded(variant)).any()
            ]
            patterns.append(min(adequate, key=_complexity))
        return sorted(patterns, key=_complexity)


def find_forbidden_patterns(members: Sequence[Block], mesh_size: int) -> list[Pattern]:
    """Return patterns whose avoiders are exactly these members, given as one block for each size from 1.

    Patterns that are not classical have at most `mesh_size` unbarred letters. Each step takes the smallest
    non-member that is still allowed, and adds its forbidden pattern that excludes the most non-members.
    Raise NoDescriptionError if it has none, or if too many patterns are needed.
    """
    learner = _Learner(members, min(mesh_size, len(members) - 1))
    patterns = list[Pattern]()
    wrongly_allowed = learner.flag_wrongly_allowed([])

    def count_still_allowed(pattern: Pattern) -> int:
        return int((wrongly_allowed & ~learner.flag_excluded(pattern)).sum())

    while wrongly_allowed.any():
        witness = learner.non_member_at(int(wrongly_allowed.argmax()))
        if not (candidates := learner.find_candidates(witness)):
            raise NoDescriptionError(witness)
        if not learner.is_closed and len(patterns) == MAX_MESH_PATTERNS:
            raise NoDescriptionError(None)
        best = min(candidates, key=lambda pattern: (count_still_allowed(pattern), _complexity(pattern)))
        patterns.append(best)
        wrongly_allowed &= ~learner.flag_excluded(best)
    return patterns if learner.is_closed else learner.simplify(patterns)
