"""A table of results that can be exported."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import polars as pl
from rich.cells import cell_len
from rich.text import Text
from textual.widgets import DataTable

from permdb.database import Database
from permdb.formats.export import format_cell, is_numeric_column

Source = Callable[[Database], Iterable[pl.DataFrame]]

MAX_ROWS = 1000
_MAX_CELL = 200


def held(frame: pl.DataFrame) -> Source:
    """The source of rows that are all at hand."""
    return lambda _: [frame]


@dataclass(frozen=True)
class Sheet:
    """A frame with its heading and first rows as text. Made off the UI thread, since a cell can be huge."""

    frame: pl.DataFrame
    heading: list[str]
    rows: list[list[str]]
    widths: list[int]
    right: list[bool]

    @classmethod
    def of(cls, frame: pl.DataFrame, longest: int = _MAX_CELL) -> "Sheet":
        def clipped(text: str) -> str:
            return text if len(text) <= longest else f"{text[: longest - 1]}…"

        heading, columns, widths = [clipped(format_cell(name)) for name in frame.columns], [], []
        for name, column in zip(heading, frame.head(MAX_ROWS), strict=True):
            if column.dtype.is_integer() or column.dtype == pl.Boolean:
                columns.append(column.cast(pl.String).fill_null("NULL").to_list())
            else:
                columns.append([clipped(format_cell(value, "NULL")) for value in column.to_list()])
            widths.append(max(map(cell_len, {name, *columns[-1]})))
        rows = [list(row) for row in zip(*columns, strict=True)]
        return cls(frame, heading, rows, widths, [is_numeric_column(column) for column in frame])

    def line(self, texts: list[str]) -> list[Text]:
        return [
            Text(text, justify="right" if right else "left")
            for text, right in zip(texts, self.right, strict=True)
        ]


class Grid(DataTable[Text]):
    """Cells are shown as typed, never as markup. Rows are laid out as they scroll into reach."""

    def __init__(self, id: str, title: str = "") -> None:
        super().__init__(id=id, cursor_type="row")
        self.border_title = Text(title)
        self.sheet: Sheet | None = None
        self.source: Source | None = None

    def show(self, sheet: Sheet | None, title: str | None = None, source: Source | None = None) -> None:
        """`source` gives all the rows for an export, if the sheet holds only some."""
        self.sheet, self.source = sheet, source or (held(sheet.frame) if sheet else None)
        self.clear(columns=True)
        if title is not None:
            self.border_title = Text(title)
        self.border_subtitle = ""
        if sheet:
            # Left to measure cells itself, DataTable may draw before it has, and cut digits off.
            for label, width in zip(sheet.line(sheet.heading), sheet.widths, strict=True):
                self.add_column(label, width=width)
            if sheet.frame.height > MAX_ROWS:
                self.border_subtitle = f"first {MAX_ROWS:,} of {sheet.frame.height:,}"
            self._extend()

    def _extend(self, everything: bool = False) -> None:
        if sheet := self.sheet:
            more = MAX_ROWS if everything else self.app.size.height + 10
            self.add_rows(map(sheet.line, sheet.rows[self.row_count : self.row_count + more]))

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        super().watch_scroll_y(old_value, new_value)
        if new_value + 2 * self.size.height >= self.row_count:
            self._extend()

    def action_scroll_bottom(self) -> None:
        self._extend(everything=True)
        super().action_scroll_bottom()

    @property
    def current(self) -> dict[str, object] | None:
        """The row under the cursor."""
        return self.sheet.frame.row(self.cursor_row, named=True) if self.sheet and self.row_count else None
