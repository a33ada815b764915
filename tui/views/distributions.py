"""Distributions: a histogram, a heat map, the triangle and the density. One at a time if narrow."""

import polars as pl
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Container
from textual.widgets import Static

from permdb.commands.screens import charts
from permdb.database import Database
from permdb.tui.views.base import SIZE_KEYS, View
from permdb.tui.widgets.boxes import Box, fields
from permdb.tui.widgets.charts import Chart, heat_map, histogram
from permdb.tui.widgets.grid import Grid, Sheet
from permdb.tui.widgets.scrolling import ScrollingText

_PANELS = ["#histogram", "#heat", "#triangle", "#density"]


class DistributionsView(View):
    main, follows_class = _PANELS[0], True
    BINDINGS = [
        Binding("slash", "edit('cls')", "Class"),
        Binding("s", "edit('first')", "Statistics"),
        *SIZE_KEYS,
        Binding("v", "next_panel", "Next chart"),
    ]

    def compose(self) -> ComposeResult:
        names = self.shared.names
        yield fields(("class", Box("cls", self.shared.cls, names=names)))
        yield fields(
            ("statistic", Box("first", "des", names=names)), ("against", Box("second", "lmax", names=names))
        )
        yield self.problem()
        yield ScrollingText("summary", lines=4)
        with Container(id="panels"):
            yield Chart("histogram", histogram).add_class("chosen")
            yield Chart("heat", heat_map)
            yield Grid("triangle")
            yield Chart("density", heat_map)

    def load(self) -> None:
        cls, n, top = self.shared.cls, self.shared.size, max(self.shared.size, self.shared.contents.top)
        first, second = self.box("first").value, self.box("second").value
        bars, heat, density = self.query(Chart)
        triangle = self.grid("triangle")

        def joint(db: Database, *texts: str) -> pl.DataFrame:
            return db.distribution(cls, [db.session().parse_stat(text) for text in texts], size=n).drop("n")

        def alone(db: Database) -> tuple[pl.DataFrame, str]:
            rows = db.distribution(cls, [db.session().parse_stat(first)], size=n)
            return rows.drop("n"), charts.summary_line(rows, n)

        def show_alone(result: tuple[pl.DataFrame, str]) -> None:
            bars.show(result[0], f"{first}, size {n}")
            summary.update(result[1])

        (summary := self.query_one("#summary", Static)).update("")
        self.ask(bars, alone, show_alone)
        self.ask(
            heat,
            lambda db: joint(db, first, second),
            lambda f: heat.show(f, f"{first} → and {second} ↑, size {n}"),
        )
        self.ask(
            triangle,
            lambda db: Sheet.of(charts.by_size(db.distribution(cls, first, top), top)),
            lambda sheet: triangle.show(sheet, f"{first} → by size ↓"),
        )
        self.ask(
            density,
            lambda db: charts.density(db.session(), db.session().parse_class(cls), n),
            lambda found: density.show(found[0], f"position → and value ↑, size {n}{found[1]}"),
        )

    def action_next_panel(self) -> None:
        self.query_one(self.main).remove_class("chosen")
        self.main = _PANELS[(_PANELS.index(self.main) + 1) % len(_PANELS)]
        self.query_one(self.main).add_class("chosen")
        self.call_after_refresh(self.focus_main)
