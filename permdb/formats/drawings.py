"""A permutation or a pattern as points and cells, and that as TikZ."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from permdb.maths.patterns.mesh import shading
from permdb.maths.patterns.pattern import Cell, Pattern


@dataclass(frozen=True)
class PermDrawing:
    """Entry i is the point (i, σ(i)), and the cell (a, b) is the square above and right of the point (a, b).

    `marked` entries are ringed and `hollow` ones are barred letters, both by 1-based position.
    """

    entries: Sequence[int]
    marked: Sequence[int] = ()
    shaded: Sequence[Cell] = ()
    hollow: Sequence[int] = ()

    @classmethod
    def of(cls, pattern: Pattern) -> "PermDrawing":
        if pattern.barred:
            return cls(pattern.letters, hollow=sorted(j + 1 for j in pattern.barred))
        return cls(pattern.letters, shaded=shading(pattern))

    @property
    def has_grid(self) -> bool:
        return len(self.entries) <= 30


def format_tikz(drawing: PermDrawing) -> Iterator[str]:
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
