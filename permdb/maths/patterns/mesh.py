"""Patterns as shaded meshes, which is how the counting methods read classical, vincular and barred ones."""

from typing import NamedTuple

from permdb.maths.patterns.pattern import Cell, Pattern
from permdb.maths.patterns.symmetries import pattern_image


class Mesh(NamedTuple):
    """A mesh pattern: a permutation, and the sorted cells (column, row) that an occurrence leaves empty."""

    letters: tuple[int, ...]
    shaded: tuple[Cell, ...]

    def image(self, word: str) -> "Mesh":
        """Return the mesh that word(σ) contains exactly when σ contains this one, for a symmetry `word`."""
        image = pattern_image(word, Pattern(self.letters, shaded=frozenset(self.shaded)))
        return Mesh(image.letters, shading(image))


def shading(pattern: Pattern) -> tuple[Cell, ...]:
    """Return the sorted cells of a pattern's core that must be empty. The pattern has at most one bar."""
    cells = {
        *pattern.shaded,
        *((gap, row) for gap in pattern.adjacent for row in range(len(pattern.core) + 1)),
        *((position, pattern.letters[position] - 1) for position in pattern.barred),
    }
    return tuple(sorted(cells))


def format_mesh(mesh: Mesh) -> str:
    """Write a mesh in the shortest notation: as a classical, vincular or bivincular pattern if it is one."""
    return str(pattern_image("", Pattern(mesh.letters, shaded=frozenset(mesh.shaded))))


def mesh_of(pattern: Pattern) -> Mesh | None:
    """Return the mesh that has the same occurrences as a pattern, or None if the pattern has several bars.

    Several barred letters excuse an occurrence only when all are present, and no shading can say that.
    """
    return None if len(pattern.barred) > 1 else Mesh(pattern.core, shading(pattern))
