"""The points and cells in the diagram of a permutation or a pattern, and their TikZ code."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from permdb.maths.patterns.mesh import shading
from permdb.maths.patterns.pattern import Cell, Pattern

_MAX_GRID_SIZE = 30  # a longer permutation is drawn in a plain box, without grid lines


@dataclass(frozen=True)
class PermDrawing:
    """What the diagram of a permutation or a pattern shows: its points and its shaded cells.

    Entry i is the point (i, σ(i)), and the cell (a, b) is the square above and right of the point (a, b).
    `marked` entries are ringed and `hollow` ones are barred letters, both by 1-based position.
    """

    entries: Sequence[int]
    marked: Sequence[int] = ()
    shaded: Sequence[Cell] = ()
    hollow: Sequence[int] = ()

    @classmethod
    def of(cls, pattern: Pattern) -> "PermDrawing":
        """Return the drawing of a pattern, with hollow barred letters or else with its mesh shaded."""
        if pattern.barred:
            return cls(pattern.letters, hollow=sorted(j + 1 for j in pattern.barred))
        return cls(pattern.letters, shaded=shading(pattern))

    @property
    def has_grid(self) -> bool:
        return len(self.entries) <= _MAX_GRID_SIZE


def format_tikz(drawing: PermDrawing) -> Iterator[str]:
    """Yield the lines of a TikZ picture of a drawing."""
    end = len(drawing.entries) + 1
    yield rf"\begin{{tikzpicture}}[scale={min(0.4, 8 / end):.3g}]"
    yield from (rf"  \fill[black!25] ({a},{b}) rectangle +(1,1);" for a, b in drawing.shaded)
    if drawing.has_grid:
        yield rf"  \draw[black!50] (0.01,0.01) grid ({end - 0.01:g},{end - 0.01:g});"
    else:
        yield rf"  \draw[black!50] (0,0) rectangle ({end},{end});"
    for i, value in enumerate(drawing.entries, 1):
        command = r"\draw[fill=white]" if i in drawing.hollow else r"\fill"
        yield rf"  {command} ({i},{value}) circle ({0.2 if drawing.has_grid else 0.5});"
        if i in drawing.marked:
            yield rf"  \draw[red, thick] ({i},{value}) circle ({0.4 if drawing.has_grid else 1.2});"
    yield r"\end{tikzpicture}"
