"""The groups of symmetries that fix a class's members, and the orbits of an entry under such a group.

Take a permutation that a group fixes, and delete the orbit of its rightmost entry. The group fixes what is
left. So each such permutation comes from exactly one smaller one, by adding an orbit. The orbit's *shape* is
the pattern that its points form, and its *site* says where they go among the old entries.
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
# A group with more members than this contains the reversal, which fixes nothing beyond size 1.
_MAX_ORBIT_POINTS = 4


def fixing_symmetry(part: x.Class) -> tuple[str, bool]:
    """Return a symmetry that fixes every member of a conjunct, and whether the conjunct asks nothing more.

    The symmetry is the identity, "", if no other is known.
    """
    match part:
        case x.FixedBy(word) if is_symmetry(word):
            return reduce_symmetry(word), True
        case x.Condition(x.BuiltInStat("ord"), "=" | "<" | "<=" as relation, x.Constant(k)):
            max_order = k - 1 if relation == "<" else k
            if max_order <= 2:
                return "i", max_order == 2 and relation != "="
        case x.SymmetryImage(word, source):
            symmetry, asks_nothing_more = fixing_symmetry(source)
            return reduce_symmetry(word + symmetry + invert_symmetry(word)), asks_nothing_more
    return "", False


def generated_group(words: set[str]) -> SymmetryGroup:
    """Return the group that these symmetries generate."""
    group = {"", *words}
    while new_members := {reduce_symmetry(a + b) for a in group for b in group} - group:
        group |= new_members
    return frozenset(group)


def _map_points(word: str, column: Values, row: Values, highest: int) -> tuple[Values, Values]:
    """Return the columns and rows to which a symmetry carries points with coordinates from 0 to `highest`."""
    for letter in reversed(word):
        column, row = {"r": (highest - column, row), "c": (column, highest - row), "i": (row, column)}[letter]
    return column, row


class Sites(NamedTuple):
    """The ways to add an orbit to a permutation, as two arrays of shape (points of the orbit, sites).

    `columns` holds the number of old entries to the left of each point, and `rows` the number below it.
    """

    columns: Values
    rows: Values


@dataclass(frozen=True)
class OrbitShape:
    """The pattern of one orbit: a permutation that the group fixes, and whose entries form a single orbit."""

    group: SymmetryGroup
    letters: tuple[int, ...]

    @property
    def images_of_last_point(self) -> dict[str, int]:
        """The position, from 0, to which each symmetry of the group carries the last point of the shape."""
        last = len(self.letters) - 1
        column, row = np.array([last, self.letters[-1] - 1])
        return {word: int(_map_points(word, column, row, last)[0]) for word in self.group}

    @cache  # noqa: B019
    def sites(self, n: int) -> Sites:
        """Return the sites at which this orbit can be added to a permutation of size n.

        The last point goes at the right end, and its row decides where all the other points go.
        """
        gaps_of_point: dict[int, Values] = {}
        is_valid = np.ones(n + 1, np.bool_)
        for word, point in self.images_of_last_point.items():
            gaps = np.array(_map_points(word, np.full(n + 1, n), np.arange(n + 1), n))
            # Symmetries that lead to the same point must agree on where it goes.
            is_valid &= (gaps_of_point.setdefault(point, gaps) == gaps).all(axis=0)
        columns, rows = np.stack([gaps_of_point[point] for point in range(len(self.letters))], axis=1)
        # The points must stand in the order of the shape, both by position and by value.
        is_valid &= (np.diff([columns, rows[np.argsort(self.letters)]], axis=1) >= 0).all(axis=(0, 1))
        return Sites(columns[:, is_valid], rows[:, is_valid])

    def add(self, old: Block, site: int, out: Block) -> None:
        """Add this orbit at one of its sites to each permutation of `old`, and write the results to `out`."""
        columns, rows = (gaps[:, site].tolist() for gaps in self.sites(len(old)))
        raised = old
        for row in rows:
            if row < len(old):
                raised = raised + as_uint8(old > row)
        for k, (start, stop) in enumerate(zip([0, *columns], columns, strict=False)):
            out[start + k : stop + k] = raised[start:stop]
            out[stop + k] = rows[k] + self.letters[k]


@cache
def orbit_shapes(group: SymmetryGroup) -> tuple[OrbitShape, ...]:
    """Return all the shapes that the orbit of an entry can have in a permutation that the group fixes."""
    shapes = []
    for size in range(1, _MAX_ORBIT_POINTS + 1):
        for letters in permutations(range(1, size + 1)):
            shape = OrbitShape(group, letters)
            is_one_orbit = len(set(shape.images_of_last_point.values())) == size
            if is_one_orbit and all(apply_to_perm(word, letters) == letters for word in group):
                shapes.append(shape)
    return tuple(shapes)
