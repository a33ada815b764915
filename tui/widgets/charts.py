"""Charts drawn in text, which also work without colour."""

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
from permdb.tui.widgets.grid import Source, held

Paint = Callable[[float], str | None]  # a style for a share of the largest count; None without colour
Drawing = Callable[[pl.DataFrame, Size, Paint], list[Text]]

_EIGHTHS = " ▏▎▍▌▋▊▉"
_SHADES = "░▒▓█"
_MAX_VALUES = 300


def _axis(values: Sequence[Any]) -> Sequence[Any]:
    """Every value in the range, so that gaps show, unless the values are far apart, or are sets."""
    if isinstance(values[0], str):
        return list(dict.fromkeys(values))
    low, high = min(values), max(values)
    return range(low, high + 1) if high - low < _MAX_VALUES else sorted(set(values))


def histogram(frame: pl.DataFrame, size: Size, paint: Paint) -> list[Text]:
    """From rows (value, count)."""
    counts = dict(frame.rows())
    values, most = _axis(list(counts)), max(counts.values())
    left, right = max(len(str(value)) for value in values), len(f"{most:,}")
    room, lines = max(4, size.width - left - right - 4), []
    for value in values:
        count = counts.get(value, 0)
        whole, part = divmod(-(-count * room * 8 // most), 8)
        lines.append(
            Text.assemble((f"{value:>{left}}", "bold"), f"  {count:>{right},} {'█' * whole}{_EIGHTHS[part]}")
        )
    return lines[:1] + [
        line for bar in lines[1:] for line in [Text()] * (2 * len(lines) <= size.height) + [bar]
    ]


def heat_map(frame: pl.DataFrame, size: Size, paint: Paint) -> list[Text]:
    """From rows (x, y, count), with y upward. Cells show their counts where there is room."""
    counts = {(x, y): count for x, y, count in frame.rows()}
    xs, ys, most = _axis([x for x, _ in counts]), _axis([y for _, y in counts]), max(counts.values())
    left, digits = max(len(str(y)) for y in ys), len(str(most))
    cell = max(1, min((size.width - left - 2) // len(xs), max(digits + 2, 6)))
    tall = max(1, min((size.height - 3) // len(ys), cell // 2))

    def drawn(count: int, middle: bool) -> Text:
        style, shade = paint(count / most), _SHADES[-(-count * 4 // most) - 1]
        if not count:
            return Text(("·" * middle).center(cell), "dim")
        if cell > digits and (middle or style):
            return Text((str(count) * middle).center(cell, " " if style else shade), style or "")
        return Text(" " * cell, style) if style else Text(shade * cell)

    lines = [
        Text.assemble(f"{y if middle else '':>{left}} │", *(drawn(counts.get((x, y), 0), middle) for x in xs))
        for y in reversed(ys)
        for middle in (row == tall // 2 for row in range(tall))
    ]
    every = -(-(max(len(str(x)) for x in xs) + 1) // cell)
    labels = "".join(str(x).center(cell).ljust(cell * every) for x in xs[::every])
    scale = (("  ", style) if (style := paint(k / 4)) else shade for k, shade in enumerate(_SHADES, 1))
    legend = Text.assemble(f"{'':>{left}}  1 ", *scale, f" {most:,}")
    return [
        *lines,
        Text(f"{'':>{left}} └{'─' * cell * len(xs)}"),
        Text(f"{'':>{left}}  {labels}".rstrip()),
        legend,
    ]


class Chart(ScrollableContainer):
    """A drawing of a frame, redrawn to fit. The frame can be exported."""

    def __init__(self, id: str, drawing: Drawing) -> None:
        super().__init__(id=id)
        self.drawing = drawing
        self.frame: pl.DataFrame | None = None

    def compose(self) -> ComposeResult:
        yield Static()

    @property
    def source(self) -> Source | None:
        return None if self.frame is None else held(self.frame)

    def show(self, frame: pl.DataFrame | None, title: str = "") -> None:
        self.frame, self.border_title = frame, Text(title)
        self.on_resize()

    def on_mount(self) -> None:
        self.watch(self.app, "theme", self._repaint, init=False)

    def _repaint(self) -> None:
        self.call_after_refresh(self.on_resize)

    def _paint(self, share: float) -> str | None:
        if self.app.no_color:
            return None
        colour = self.background_colors[1].blend(
            Color.parse(self.app.current_theme.primary), 0.15 + 0.85 * share
        )
        return f"{'#000000' if colour.brightness > 0.55 else '#ffffff'} on {colour.hex6}"

    def on_resize(self) -> None:
        if self.frame is None:
            lines = []
        elif not any(self.frame["count"]):
            lines = [Text("No members of this size.")]
        elif max(column.n_unique() for column in self.frame.drop("count")) > _MAX_VALUES:
            lines = [Text(f"More than {_MAX_VALUES} values: too many to draw. Press e to export.")]
        else:
            texts = (to_text_column(column) for column in self.frame if column.dtype == pl.List)
            lines = self.drawing(self.frame.with_columns(texts), self.size - (3, 0), self._paint)
        self.query_one(Static).update(Text("\n", no_wrap=True).join(lines))
