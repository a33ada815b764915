"""Drawing a strip in TikZ: its rows one above the other, with the obstructions side by side across them."""

from permdb.specifications.grammars.formatting import name_row, sort_obstructions
from permdb.specifications.grammars.gridded import Gridded, get_cells, get_values
from permdb.specifications.grammars.strips import Unknown

# These are lengths in centimetres.
_ROW_HEIGHT = 0.7
_LETTER_WIDTH = 0.17
_MARGIN = 0.3
_MAX_WIDTH = 14


def _draw_obstruction(pattern: Gridded, left: float, scale: float) -> str:
    """Return a line through the letters of an obstruction, each at its height within its row."""
    values, rows = get_values(pattern), get_cells(pattern)
    points = []
    for position, (value, row) in enumerate(zip(values, rows, strict=True)):
        rank_in_row = value - sum(other < row for other in rows)
        height = _ROW_HEIGHT * (row + (rank_in_row + 1) / (rows.count(row) + 1))
        points.append(f"({scale * (left + position * _LETTER_WIDTH):.2f},{height:.2f})")
    return rf"\draw[red!70!black] plot[mark=*, mark size=0.9pt] coordinates {{{' '.join(points)}}};"


def draw_strip(unknown: Unknown) -> list[str]:
    """Return the lines of a TikZ picture of an unknown's strip, in which the marked rows are shaded."""
    patterns = sort_obstructions(unknown)
    lefts = [_MARGIN]
    for pattern in patterns:
        lefts.append(lefts[-1] + (len(pattern) - 1) * _LETTER_WIDTH + _MARGIN)
    scale = min(1, _MAX_WIDTH / lefts[-1])
    lines = [r"\begin{tikzpicture}"]
    for row, is_marked in enumerate(unknown.marked):
        corners = (
            f"(0,{row * _ROW_HEIGHT:.2f}) rectangle ({scale * lefts[-1]:.2f},{(row + 1) * _ROW_HEIGHT:.2f})"
        )
        lines.append(rf"\draw[fill={'black!12' if is_marked else 'white'}] {corners};")
        lines.append(rf"\node[left] at (0,{(row + 0.5) * _ROW_HEIGHT:.2f}) {{\small {name_row(row)}}};")
    lines += (_draw_obstruction(pattern, left, scale) for pattern, left in zip(patterns, lefts, strict=False))
    return [*lines, r"\end{tikzpicture}"]
