"""The Distributions view."""

import polars as pl
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Container

from permdb.commands.screens import charts
from permdb.database import Database
from permdb.tui.views.base import SIZE_BINDINGS, View
from permdb.tui.widgets.boxes import InputBox, make_labelled_row, next_in_cycle
from permdb.tui.widgets.charts import Chart, draw_heat_map, draw_histogram
from permdb.tui.widgets.table import FormattedFrame, ResultTable
from permdb.tui.widgets.text import ErrorText, ScrollingText

_PANEL_SELECTORS = ["#histogram", "#heat", "#triangle", "#density"]


class DistributionsView(View):
    """The view that charts statistics on a class in four panels. A narrow screen shows one at a time.

    They are a histogram, a heat map of two statistics, the triangle of counts by size, and the density of
    each value at each position.
    """

    main_selector = _PANEL_SELECTORS[0]
    uses_shared_class = True
    BINDINGS = [
        Binding("slash", "edit('cls')", "Class"),
        Binding("s", "edit('first')", "Statistics"),
        *SIZE_BINDINGS,
        Binding("v", "next_panel", "Next chart"),
    ]

    def compose(self) -> ComposeResult:
        names = self.shared.names
        yield make_labelled_row(("class", InputBox("cls", self.shared.cls, names=names)))
        yield make_labelled_row(
            ("statistic", InputBox("first", "des", names=names)),
            ("against", InputBox("second", "lmax", names=names)),
        )
        yield ErrorText()
        yield ScrollingText("summary", max_lines=4)
        with Container(id="panels"):
            yield Chart("histogram", draw_histogram).add_class("chosen")
            yield Chart("heat", draw_heat_map)
            yield ResultTable("triangle")
            yield Chart("density", draw_heat_map)

    def load(self) -> None:
        """Start one job for each of the four panels."""
        cls, n = self.shared.cls, self.shared.size
        max_size = max(n, self.shared.contents.default_max_size)
        first, second = self.get_box("first").value, self.get_box("second").value
        histogram, heat_map, density = self.query(Chart)
        triangle, summary = self.get_table("triangle"), self.get_label("summary")

        def count_by(db: Database, *stats: str) -> pl.DataFrame:
            return db.distribution(cls, [db.session().parse_stat(stat) for stat in stats], size=n)

        def compute_histogram(db: Database) -> tuple[pl.DataFrame, str]:
            rows = count_by(db, first)
            return rows.drop("n"), charts.format_summary(rows, n)

        def show_histogram(result: tuple[pl.DataFrame, str]) -> None:
            rows, summary_line = result
            histogram.show(rows, f"{first}, size {n}")
            summary.update(summary_line)

        def show_density(result: tuple[pl.DataFrame, str]) -> None:
            rows, sampling_note = result
            density.show(rows, f"position → and value ↑, size {n}{sampling_note}")

        summary.update("")
        self.start_job(histogram, compute_histogram, show_histogram)
        self.start_job(
            heat_map,
            lambda db: count_by(db, first, second).drop("n"),
            lambda rows: heat_map.show(rows, f"{first} → and {second} ↑, size {n}"),
        )
        self.start_job(
            triangle,
            lambda db: FormattedFrame(
                charts.arrange_by_size(db.distribution(cls, first, max_size), max_size)
            ),
            lambda rows: triangle.show(rows, f"{first} → by size ↓"),
        )
        self.start_job(
            density,
            lambda db: charts.compute_density(db.session(), db.session().parse_class(cls), n),
            show_density,
        )

    def action_next_panel(self) -> None:
        """Move the focus to the next panel, which on a narrow screen replaces the one shown."""
        self.query_one(self.main_selector).remove_class("chosen")
        self.main_selector = next_in_cycle(_PANEL_SELECTORS, self.main_selector)
        self.query_one(self.main_selector).add_class("chosen")
        self.call_after_refresh(self.focus_main)
