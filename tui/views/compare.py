"""The Compare view."""

from collections.abc import Callable

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Select, Static

from permdb.commands import compare
from permdb.commands.basis import summarise_basis
from permdb.commands.discover import describe_set, explain_no_result
from permdb.commands.screens.charts import compare_distributions
from permdb.database import Database
from permdb.errors import NoBasisError
from permdb.tui.state import SharedState
from permdb.tui.views.base import SIZE_BINDINGS, OpenView, View
from permdb.tui.widgets.boxes import InputBox, make_labelled_row
from permdb.tui.widgets.table import FormattedFrame, ResultTable, make_row_source
from permdb.tui.widgets.text import ErrorText, ScrollingText

_MAX_DISCOVERY_SIZE = 9  # The search for statistics that agree stops at this size.
_HINT = "Press p for a proof, d for the statistics that agree, or b for the bases."


class CompareView(View):
    """The view that compares two classes size by size, and offers a witness where they differ."""

    main_selector = "#verdicts"
    BINDINGS = [
        Binding("slash", "edit('a')", "Classes"),
        Binding("s", "edit('stats')", "Stats"),
        *SIZE_BINDINGS,
        Binding("m", "toggle_members", show=False),
        Binding("w", "open_witness", "Witness"),
        Binding("p", "prove", "Prove"),
        Binding("d", "discover", "Discover"),
        Binding("b", "find_bases", show=False),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self._size_offset = 0  # The comparison goes this far past the default size. It may be negative.
        self._witnesses: list[str] = []
        self._compared = ("", "", "", "")  # These are the two classes and their statistics, as last compared.

    def compose(self) -> ComposeResult:
        names = self.shared.names
        yield make_labelled_row(
            ("A", InputBox("a", "Id(SS)", names=names)), ("B", InputBox("b", "Id(SrS)", names=names))
        )
        yield make_labelled_row(
            ("statistics", InputBox("stats", "des, comp", "none", names)),
            ("on B", InputBox("stats-b", "", "the same", names)),
            ("by", Select([("counts", False), ("members", True)], allow_blank=False, compact=True)),
        )
        yield ErrorText()
        yield ScrollingText("verdict", max_lines=5)
        with Horizontal():
            yield ResultTable("verdicts")
            yield ResultTable("side-by-side")
        with VerticalScroll(id="findings"):
            yield Static(_HINT, id="findings-text", markup=False)

    @property
    def max_size(self) -> int:
        """The size up to which the classes are compared."""
        return max(1, self.shared.contents.default_max_size + self._size_offset)

    def action_change_size(self, change: int) -> None:
        self._size_offset = max(1, self.max_size + change) - self.shared.contents.default_max_size
        self.reload()

    def on_select_changed(self) -> None:
        if self._compared[0]:  # The menu also reports its initial value, before anything has been compared.
            self.reload()

    def action_toggle_members(self) -> None:
        """Switch between comparing counts and comparing the members themselves."""
        self.query_one(Select).value = not self.query_one(Select).value

    def load(self) -> None:
        self._start_comparison(prove=False)

    def action_prove(self) -> None:
        self.show_error("")
        self._start_comparison(prove=True)

    def _start_comparison(self, prove: bool) -> None:
        """Clear the results of the last comparison, and compare the typed classes, for all n with `prove`."""
        by_members = self.query_one(Select).value is True
        a, b = self.read_boxes("a", "b")
        stats, stats_b = ("", "") if by_members else self.read_boxes("stats", "stats-b")
        n = self.max_size
        self._compared = (a, b, stats, stats_b)
        self._witnesses = []
        verdict, findings = self.get_label("verdict"), self.get_label("findings-text")
        self.shared.jobs.discard(findings)
        self.shared.jobs.discard(self.get_table("side-by-side"))
        verdict.set_classes("").update("Proving…" if prove else "Comparing…")
        findings.remove_class("waiting").update(_HINT)
        for table in self.query(ResultTable):
            table.show(None)
        self.start_job(
            verdict,
            lambda db: db.compare(
                a, b, stats or None, n, stats_b=stats_b or None, sets=by_members, prove=prove
            ),
            lambda rows: self._show_comparison(rows, n, by_members),
        )

    def _show_comparison(self, rows: pl.DataFrame, n: int, by_members: bool) -> None:
        """Show the verdict for the sizes 1 to n, and put the cursor on the first that fails, or else on n."""
        failures = rows.filter(~rows["equal"])
        if failures.is_empty():
            style, mark, cursor_size = "holds", "✓", n
        else:
            style, mark, cursor_size = "fails", "✗", failures["n"][0]
            self._witnesses = [word for word in failures.select("example_a", "example_b").row(0) if word]
        verdict = Text(f"{mark} {compare.summarise_comparison(rows, by_members)}")
        if failures.is_empty() and "proved" in rows.columns and not rows["proved"].all():
            verdict.append(" No proof was found for larger n.")
        self.get_label("verdict").set_classes(style).update(verdict)
        table = self.get_table("verdicts")
        title = f"sizes 1 to {n}" + (f", and {cursor_size}" if cursor_size > n else "")
        table.show(FormattedFrame(rows[:, :4]), title, make_row_source(rows))
        table.move_cursor(row=rows["n"].to_list().index(cursor_size))

    def on_data_table_row_highlighted(self, event: ResultTable.RowHighlighted) -> None:
        """Show the two distributions side by side, at the size under the cursor."""
        verdicts, side_by_side = self.get_table("verdicts"), self.get_table("side-by-side")
        if event.data_table is not verdicts or not verdicts.current_row:
            return
        a, b, stats, stats_b = self._compared
        n = verdicts.cursor_row + 1
        if n > self.max_size:  # A proof has added the first size that differs, which may be out of reach.
            self.shared.jobs.discard(side_by_side)
            side_by_side.show(None)
            return

        def tabulate(db: Database) -> FormattedFrame:
            session = db.session()
            class_a, class_b = session.parse_class(a), session.parse_class(b)
            on_a, on_b = session.parse_stats(stats or None), session.parse_stats(stats_b or None)
            return FormattedFrame(compare_distributions(session, class_a, class_b, on_a, on_b, n))

        self.start_job(
            side_by_side, tabulate, lambda rows: side_by_side.show(rows, f"side by side, size {n}")
        )

    def on_data_table_row_selected(self) -> None:
        self.action_open_witness()

    def action_open_witness(self) -> None:
        """Open a witness in the Permutation view, taking the one from A and the one from B in turn."""
        if not self._witnesses:
            self.notify("There is no witness: nothing has failed.")
            return
        witness = self._witnesses.pop(0)
        self._witnesses.append(witness)
        self.post_message(OpenView("permutation", witness))

    def action_discover(self) -> None:
        """Search for the sets of statistics that are jointly equidistributed on the two classes."""
        a, b = self.get_box("a").value, self.get_box("b").value
        n = min(self.max_size, _MAX_DISCOVERY_SIZE)

        def discover(db: Database) -> str:
            sets = db.discover(a, b, n)
            if sets.is_empty():
                session = db.session()
                class_a, class_b = session.parse_class(a), session.parse_class(b)
                return explain_no_result(session, class_a, class_b, session.resolve_sizes(n))
            lines = (f"• {describe_set(row)}" for row in sets.rows(named=True))
            return "\n".join([f"Jointly equidistributed for n ≤ {n}:", *lines])

        self._start_search(discover)

    def action_find_bases(self) -> None:
        """Search for a description of each class by the patterns that it avoids."""
        classes = [self.get_box("a").value, self.get_box("b").value]

        def describe(db: Database, cls: str) -> str:
            try:
                return f"{cls}: {summarise_basis(db.basis(cls))}"
            except NoBasisError as error:
                return str(error)

        self._start_search(lambda db: "\n".join(describe(db, cls) for cls in classes))

    def _start_search(self, search: Callable[[Database], str]) -> None:
        """Run a search as a job, and show the text that it returns below the tables."""
        findings = self.get_label("findings-text")
        self.show_error("")
        findings.update("Searching…")
        self.start_job(findings, search, findings.update)
