"""The groups of symmetries that fix a class's members, and the orbits of an entry under them.

Take a permutation that a group fixes, and delete the orbit of its rightmost entry. The group fixes what is
left. So each such permutation comes from one smaller one, by adding an orbit of some *shape* at some *site*.
"""

from dataclasses import dataclass
from functools import cache
from itertools import permutations
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import apply_to_perm, invert_symmetry, is_symmetry, reduce_symmetry

SymmetryGroup = frozenset[str]
_LONGEST = 4  # a group with more members than this has r, which fixes nothing beyond size 1


def fixing_symmetry(part: x.Class) -> tuple[str, bool]:
    """A symmetry that fixes every member of a conjunct, and whether that is all that the conjunct asks."""
    match part:
        case x.FixedBy(word) if is_symmetry(word):
            return reduce_symmetry(word), True
        case x.Condition(x.BuiltInStat("ord"), "=" | "<" | "<=" as relation, x.Constant(k)):
            if (most := k - (relation == "<")) <= 2:
                return "i", most == 2 and relation != "="
        case x.SymmetryImage(word, source):
            inner, whole = fixing_symmetry(source)
            return reduce_symmetry(word + inner + invert_symmetry(word)), whole
    return "", False


def generated_group(words: set[str]) -> SymmetryGroup:
    group = {"", *words}
    while more := {reduce_symmetry(a + b) for a in group for b in group} - group:
        group |= more
    return frozenset(group)


def _moved(word: str, column: Values, row: Values, across: int) -> tuple[Values, Values]:
    """Where a symmetry carries points whose coordinates run from 0 to `across`."""
    for letter in reversed(word):
        column, row = {"r": (across - column, row), "c": (column, across - row), "i": (row, column)}[letter]
    return column, row


class Sites(NamedTuple):
    """The ways to add an orbit, as two arrays of shape (its points, sites).

    Each point has so many of the old entries to its left, and so many below it.
    """

    columns: Values
    rows: Values


@dataclass(frozen=True)
class OrbitShape:
    """A permutation that the group fixes, and whose entries are one orbit."""

    group: SymmetryGroup
    letters: tuple[int, ...]

    @property
    def reached(self) -> dict[str, int]:
        """The position to which each symmetry carries the last entry."""
        last = len(self.letters) - 1
        point = np.array([last, self.letters[-1] - 1])
        return {word: int(_moved(word, point[0], point[1], last)[0]) for word in self.group}

    @cache  # noqa: B019
    def sites(self, n: int) -> Sites:
        """In a permutation of size n. The row of the last point decides all the rest."""
        gaps, legal = dict[int, Values](), np.ones(n + 1, np.bool_)
        for word, point in self.reached.items():
            found = np.array(_moved(word, np.full(n + 1, n), np.arange(n + 1), n))
            legal &= (gaps.setdefault(point, found) == found).all(axis=0)
        columns, rows = np.stack([gaps[point] for point in range(len(self.letters))], axis=1)
        legal &= (np.diff([columns, rows[np.argsort(self.letters)]], axis=1) >= 0).all(axis=(0, 1))
        return Sites(columns[:, legal], rows[:, legal])

    def add(self, old: Block, site: int, out: Block) -> None:
        """Write the permutations of a block with this orbit at one of its sites."""
        columns, rows = (gaps[:, site].tolist() for gaps in self.sites(len(old)))
        raised = old
        for row in rows:
            raised = raised + as_uint8(old > row) if row < len(old) else raised
        for k, (start, stop) in enumerate(zip([0, *columns], columns, strict=False)):
            out[start + k : stop + k] = raised[start:stop]
            out[stop + k] = rows[k] + self.letters[k]


@cache
def orbit_shapes(group: SymmetryGroup) -> tuple[OrbitShape, ...]:
    candidates = (OrbitShape(group, p) for k in range(1, _LONGEST + 1) for p in permutations(range(1, k + 1)))
    return tuple(
        shape
        for shape in candidates
        if len(set(shape.reached.values())) == len(shape.letters)
        and all(apply_to_perm(word, shape.letters) == shape.letters for word in group)
    )
