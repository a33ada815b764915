"""Patterns as shaded meshes: the one form that all eight symmetries keep."""

from typing import NamedTuple

from permdb.maths.maps.operators import apply_to_perm
from permdb.maths.patterns.pattern import Cell, Pattern


class Mesh(NamedTuple):
    letters: tuple[int, ...]
    shaded: tuple[Cell, ...]

    def image(self, word: str) -> "Mesh":
        """What the image of a permutation contains exactly when the permutation contains this."""
        k, cells = len(self.letters), list(self.shaded)
        for letter in reversed(word):
            cells = [{"r": (k - a, b), "c": (a, k - b), "i": (b, a)}[letter] for a, b in cells]
        return Mesh(apply_to_perm(word, self.letters), tuple(sorted(cells)))


def shading(pattern: Pattern) -> tuple[Cell, ...]:
    """The cells of its core that must be empty, for a pattern with at most one bar."""
    cells = {
        *pattern.shaded,
        *((gap, row) for gap in pattern.adjacent for row in range(len(pattern.core) + 1)),
        *((position, pattern.letters[position] - 1) for position in pattern.barred),
    }
    return tuple(sorted(cells))


def mesh_of(pattern: Pattern) -> Mesh | None:
    """None for a pattern with several bars, which only together excuse an occurrence."""
    return None if len(pattern.barred) > 1 else Mesh(pattern.core, shading(pattern))
