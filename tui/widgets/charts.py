"""Histograms and heat maps drawn in text. They also work without colour."""

from collections.abc import Callable, Sequence
from typing import Any

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.color import Color
from textual.containers import ScrollableContainer
from textual.geometry import Size
from textual.widgets import Static

from permdb.formats.export import to_text_column
from permdb.tui.widgets.table import RowSource, make_row_source

# A colour scale gives the style for a count, as a fraction of the largest count, or None without colour.
ColourScale = Callable[[float], str | None]
DrawFunction = Callable[[pl.DataFrame, Size, ColourScale], list[Text]]

_BAR_ENDS = " ▏▎▍▌▋▊▉"  # The character at index k fills k eighths of a cell.
_SHADES = "░▒▓█"  # These stand in for colours, from the smallest counts to the largest.
_MAX_AXIS_VALUES = 300  # A chart with more values on an axis is not drawn.


def _divide_up(dividend: int, divisor: int) -> int:
    """Divide and round up, exactly even for counts that are too large for a float."""
    return -(-dividend // divisor)


def _list_axis_values(values: Sequence[Any]) -> Sequence[Any]:
    """Return the values to put on an axis: the whole range of the given ones, so that gaps show.

    Numbers that lie far apart get only the values that occur, and so do sets, which are given as text.
    """
    if isinstance(values[0], str):
        return list(dict.fromkeys(values))
    low, high = min(values), max(values)
    return range(low, high + 1) if high - low < _MAX_AXIS_VALUES else sorted(set(values))


def draw_histogram(frame: pl.DataFrame, size: Size, colour_scale: ColourScale) -> list[Text]:
    """Draw rows (value, count) as horizontal bars, with blank lines between them if there is room."""
    counts = dict(frame.rows())
    values = _list_axis_values(list(counts))
    max_count = max(counts.values())
    value_width = max(len(str(value)) for value in values)
    count_width = len(f"{max_count:,}")
    bar_width = max(4, size.width - value_width - count_width - 4)
    lines: list[Text] = []
    for value in values:
        if lines and 2 * len(values) <= size.height:
            lines.append(Text())
        count = counts.get(value, 0)
        full_cells, eighths = divmod(_divide_up(count * bar_width * 8, max_count), 8)
        bar = "█" * full_cells + _BAR_ENDS[eighths]
        lines.append(Text.assemble((f"{value:>{value_width}}", "bold"), f"  {count:>{count_width},} {bar}"))
    return lines


def draw_heat_map(frame: pl.DataFrame, size: Size, colour_scale: ColourScale) -> list[Text]:
    """Draw rows (x, y, count) as shaded cells, with y upward. Cells show their counts if there is room."""
    counts = {(x, y): count for x, y, count in frame.rows()}
    xs = _list_axis_values([x for x, _ in counts])
    ys = _list_axis_values([y for _, y in counts])
    max_count = max(counts.values())
    count_width = len(str(max_count))
    y_width = max(len(str(y)) for y in ys)
    cell_width = max(1, min((size.width - y_width - 2) // len(xs), max(count_width + 2, 6)))
    cell_height = max(1, min((size.height - 3) // len(ys), cell_width // 2))
    margin = " " * y_width

    def draw_cell_line(count: int, is_middle: bool) -> Text:
        """Draw one line of a cell. Only the middle line holds the count, or a dot for zero."""
        if not count:
            return Text(("·" if is_middle else "").center(cell_width), "dim")
        style = colour_scale(count / max_count)
        fill = " " if style else _SHADES[_divide_up(count * len(_SHADES), max_count) - 1]
        label = str(count) if is_middle and cell_width > count_width else ""
        return Text(label.center(cell_width, fill), style or "")

    lines = []
    for y in reversed(ys):
        for line in range(cell_height):
            is_middle = line == cell_height // 2
            cells = (draw_cell_line(counts.get((x, y), 0), is_middle) for x in xs)
            lines.append(Text.assemble(str(y).rjust(y_width) if is_middle else margin, " │", *cells))
    cells_per_label = _divide_up(max(len(str(x)) for x in xs) + 1, cell_width)
    x_labels = (str(x).center(cell_width).ljust(cell_width * cells_per_label) for x in xs[::cells_per_label])
    legend = Text(f"{margin}  1 ")
    for k, shade in enumerate(_SHADES, 1):
        style = colour_scale(k / len(_SHADES))
        legend.append("  " if style else shade, style)
    return [
        *lines,
        Text(f"{margin} └{'─' * cell_width * len(xs)}"),
        Text(f"{margin}  {''.join(x_labels)}".rstrip()),
        legend.append(f" {max_count:,}"),
    ]


class Chart(ScrollableContainer):
    """A widget that draws a frame of counts with the function `draw`, to fit its size and the theme."""

    def __init__(self, id: str, draw: DrawFunction) -> None:
        super().__init__(id=id)
        self.draw = draw
        self.frame: pl.DataFrame | None = None

    def compose(self) -> ComposeResult:
        yield Static()

    @property
    def source(self) -> RowSource | None:
        """The chart's rows for export, or None if it is empty."""
        return None if self.frame is None else make_row_source(self.frame)

    def show(self, frame: pl.DataFrame | None, title: str = "") -> None:
        """Draw the frame under the title, or empty the chart if the frame is None."""
        self.frame = frame
        self.border_title = Text(title)
        self._redraw()

    def on_mount(self) -> None:
        self.watch(self.app, "theme", self._redraw_after_refresh, init=False)

    def on_resize(self) -> None:
        self._redraw()

    def _redraw_after_refresh(self) -> None:
        self.call_after_refresh(self._redraw)

    def _choose_style(self, fraction: float) -> str | None:
        """Return the style of a cell with this fraction of the largest count, or None without colour."""
        if self.app.no_color:
            return None
        primary = Color.parse(self.app.current_theme.primary)
        colour = self.background_colors[1].blend(primary, 0.15 + 0.85 * fraction)
        return f"{'#000000' if colour.brightness > 0.55 else '#ffffff'} on {colour.hex6}"

    def _redraw(self) -> None:
        """Draw the frame at the widget's current size, or say why it cannot be drawn."""
        if self.frame is None:
            lines = []
        elif not any(self.frame["count"]):
            lines = [Text("No members of this size.")]
        elif max(column.n_unique() for column in self.frame.drop("count")) > _MAX_AXIS_VALUES:
            lines = [Text(f"More than {_MAX_AXIS_VALUES} values: too many to draw. Press e to export.")]
        else:
            sets_as_text = (to_text_column(column) for column in self.frame if column.dtype == pl.List)
            lines = self.draw(self.frame.with_columns(sets_as_text), self.size - (3, 0), self._choose_style)
        self.query_one(Static).update(Text("\n", no_wrap=True).join(lines))
