"""The table widget that shows a frame of results and offers its rows for export."""

from collections.abc import Callable, Iterable

import polars as pl
from rich.cells import cell_len
from rich.text import Text
from textual.widgets import DataTable

from permdb.database import Database
from permdb.formats.export import format_cell, is_numeric_column

# A row source produces all the rows of an export, as frames. It is called in a job.
RowSource = Callable[[Database], Iterable[pl.DataFrame]]

MAX_SHOWN_ROWS = 1000


def make_row_source(frame: pl.DataFrame) -> RowSource:
    """Return a source of rows for export that gives just this frame."""
    return lambda _: [frame]


class FormattedFrame:
    """A frame with its headings and first rows as text. Make it in a job, since a cell can be huge."""

    def __init__(self, frame: pl.DataFrame, max_cell_length: int = 200) -> None:
        def clip(text: str) -> str:
            return text if len(text) <= max_cell_length else f"{text[: max_cell_length - 1]}…"

        self.frame = frame
        self.headings = [clip(format_cell(name)) for name in frame.columns]
        self.widths = []
        columns = []
        for heading, column in zip(self.headings, frame.head(MAX_SHOWN_ROWS), strict=True):
            if column.dtype.is_integer() or column.dtype == pl.Boolean:
                texts = column.cast(pl.String).fill_null("NULL").to_list()
            else:
                texts = [clip(format_cell(value, "NULL")) for value in column.to_list()]
            columns.append(texts)
            self.widths.append(max(map(cell_len, {heading, *texts})))
        self.cells = list(zip(*columns, strict=True))
        self._is_numeric = [is_numeric_column(column) for column in frame]

    def align_row(self, texts: Iterable[str]) -> list[Text]:
        """Turn the headings or one row of `cells` into Text, aligned to the right in numeric columns."""
        return [
            Text(text, justify="right" if is_numeric else "left")
            for text, is_numeric in zip(texts, self._is_numeric, strict=True)
        ]


class ResultTable(DataTable[Text]):
    """A table of results, whose cells are never read as markup. Rows are added as scrolling nears them."""

    def __init__(self, id: str, title: str = "") -> None:
        super().__init__(id=id, cursor_type="row")
        self.border_title = Text(title)
        self.formatted: FormattedFrame | None = None
        self.source: RowSource | None = None

    def show(
        self, formatted: FormattedFrame | None, title: str = "", source: RowSource | None = None
    ) -> None:
        """Replace the table's rows, or empty it if given None.

        If the frame holds only some of the rows, `source` gives all of them for an export.
        """
        self.formatted = formatted
        self.source = source
        self.clear(columns=True)
        self.border_title = Text(title)
        self.border_subtitle = ""
        if formatted:
            self.source = source or make_row_source(formatted.frame)
            # Left to measure cells itself, DataTable may draw before it has, and cut digits off.
            for label, width in zip(formatted.align_row(formatted.headings), formatted.widths, strict=True):
                self.add_column(label, width=width)
            if formatted.frame.height > MAX_SHOWN_ROWS:
                self.border_subtitle = f"first {MAX_SHOWN_ROWS:,} of {formatted.frame.height:,}"
            self._add_more_rows()

    def _add_more_rows(self, all_remaining: bool = False) -> None:
        """Add a little over a screenful of the formatted rows to the table, or all that remain."""
        if self.formatted:
            end = None if all_remaining else self.row_count + self.app.size.height + 10
            self.add_rows(map(self.formatted.align_row, self.formatted.cells[self.row_count : end]))

    def watch_scroll_y(self, old_value: float, new_value: float) -> None:
        """Add rows when the table is scrolled to within a screenful of its end."""
        super().watch_scroll_y(old_value, new_value)
        if new_value + 2 * self.size.height >= self.row_count:
            self._add_more_rows()

    def action_scroll_bottom(self) -> None:
        self._add_more_rows(all_remaining=True)
        super().action_scroll_bottom()

    @property
    def current_row(self) -> dict[str, object] | None:
        """The values in the row under the cursor, by column name, or None if the table is empty."""
        if self.formatted and self.row_count:
            return self.formatted.frame.row(self.cursor_row, named=True)
        return None
