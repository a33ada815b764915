"""The Wilf view."""

from typing import NamedTuple

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Select

from permdb.commands.identify import name_sequence
from permdb.commands.wilf import summarise_groups
from permdb.database import Database
from permdb.tui.views.base import SIZE_BINDINGS, OpenView, View
from permdb.tui.widgets.boxes import InputBox, make_labelled_row, next_in_cycle
from permdb.tui.widgets.table import FormattedFrame, ResultTable, make_row_source
from permdb.tui.widgets.text import ErrorText, ScrollingText

_SAMPLE_SHAPES = {"classical": "3,4", "dashed": "3", "mesh": "2"}  # Each kind has a survey that is quick.
_KINDS = tuple(_SAMPLE_SHAPES)


class _SurveyResult(NamedTuple):
    """The rows of `wilf`, their text for the table, and each row's class in the notation."""

    rows: pl.DataFrame
    shown: FormattedFrame
    classes: list[str]


def _run_survey(db: Database, shape: str, kind: str, within: str, n: int, prove: bool) -> _SurveyResult:
    """Run `wilf` on the patterns of one of the `_KINDS`, within a class unless `within` is empty."""
    rows = db.wilf(shape, n, dashed=kind == "dashed", mesh=kind == "mesh", within=within or None, prove=prove)
    terms = pl.Series("terms", [", ".join(map(str, counts)) for counts in rows["counts"].to_list()])
    # A mesh pattern is long enough to push whatever follows it off a narrow screen.
    last_columns = (terms, "basis") if kind == "mesh" else ("basis", terms)
    first_columns = ("group", "proved") if prove else ("group",)
    shown = rows.select(*first_columns, *last_columns)
    classes = [f"({within}) & {basis}" if within else basis for basis in rows["basis"]]
    return _SurveyResult(rows, FormattedFrame(shown), classes)


class WilfView(View):
    """The view that groups all bases of one shape by their counts, and shows the formula of each."""

    main_selector = "#groups"
    max_size = 8  # The bases are counted up to this size, which the size keys change.
    BINDINGS = [
        Binding("slash", "edit('shape')", "Sizes"),
        Binding("k", "next_kind", "Kind"),
        *SIZE_BINDINGS,
        Binding("p", "prove", "Prove"),
    ]
    _result: _SurveyResult | None = None
    _has_loaded = False

    def compose(self) -> ComposeResult:
        yield make_labelled_row(
            ("pattern sizes", InputBox("shape", _SAMPLE_SHAPES["classical"], "4,4")),
            ("within", InputBox("within", "", "all", self.shared.names)),
            ("kind", Select([(kind, kind) for kind in _KINDS], allow_blank=False, compact=True)),
        )
        yield ErrorText()
        yield ScrollingText("verdict", max_lines=3)
        yield ResultTable("groups")
        yield ScrollingText("group-formula", max_lines=4)

    def action_change_size(self, change: int) -> None:
        self.max_size = max(1, self.max_size + change)
        self.reload()

    def action_next_kind(self) -> None:
        menu = self.query_one(Select)
        menu.value = next_in_cycle(_KINDS, str(menu.value))

    def on_select_changed(self) -> None:
        """Survey the new kind of pattern. Unless the user has typed other sizes, take its sample ones."""
        if self._has_loaded:  # The menu also reports its initial value, before anything has been loaded.
            if (box := self.get_box("shape")).value in _SAMPLE_SHAPES.values():
                box.value = _SAMPLE_SHAPES[str(self.query_one(Select).value)]
            self.reload()

    def action_prove(self) -> None:
        self.show_error("")
        self._start_survey(prove=True)

    def load(self) -> None:
        self._has_loaded = True
        self._start_survey(prove=False)

    def _start_survey(self, prove: bool) -> None:
        """Clear the table, and start a job that fills it. With `prove`, it also proves the groups."""
        shape, within = self.read_boxes("shape", "within")
        kind, n = str(self.query_one(Select).value), self.max_size
        verdict, table = self.get_label("verdict"), self.get_table("groups")

        def show(result: _SurveyResult) -> None:
            self._result = result
            verdict.update(" ".join(summarise_groups(result.rows, has_stats=False)))
            table.show(result.shown, "enter opens a class", make_row_source(result.rows))

        self._result = None
        self._clear_formula()
        table.show(None)
        verdict.update("Proving…" if prove else "Counting…")
        self.start_job(verdict, lambda db: _run_survey(db, shape, kind, within, n, prove), show)

    def _clear_formula(self) -> None:
        """Stop the search for a row's formula, and empty the label that it fills."""
        label = self.get_label("group-formula")
        self.shared.jobs.discard(label)
        label.remove_class("waiting").update("")

    def on_data_table_row_highlighted(self, event: ResultTable.RowHighlighted) -> None:
        """Show the name of the sequence under the cursor, and its formula if that is soon proved."""
        if not self._result or event.cursor_row >= len(self._result.classes):
            return
        cls = self._result.classes[event.cursor_row]
        counts = list(self._result.rows["counts"][event.cursor_row])

        def describe(db: Database) -> Text:
            from permdb.commands.screens.proofs import describe_proved_function  # FLINT is slow to load.

            session = db.session()
            formula = describe_proved_function(session, session.parse_class(cls))
            return Text.assemble((cls, "bold"), "  ", (name_sequence(counts), "italic"), "\n", formula)

        label = self.get_label("group-formula")
        label.update(Text.assemble((cls, "bold"), "\nLooking for a proof…"))
        self.start_job(label, describe, label.update)

    def on_data_table_row_selected(self, event: ResultTable.RowSelected) -> None:
        """Open the row's class in the Classes view."""
        if self._result:
            if self.shared.jobs.is_running(self.get_label("group-formula")):
                self._clear_formula()
            self.shared.cls = self._result.classes[event.cursor_row]
            self.post_message(OpenView("classes", ""))
