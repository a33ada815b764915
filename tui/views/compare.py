"""Compare: two classes, the verdict by size, and the witness."""

from collections.abc import Callable

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, VerticalScroll
from textual.widgets import Select, Static

from permdb.commands import compare
from permdb.commands.basis import summary
from permdb.commands.discover import describe_set, why_nothing
from permdb.commands.screens.charts import both_distributions
from permdb.database import Database
from permdb.errors import NoBasisError
from permdb.tui.state import SharedState
from permdb.tui.views.base import SIZE_KEYS, Open, View
from permdb.tui.widgets.boxes import Box, fields
from permdb.tui.widgets.grid import Grid, Sheet, held
from permdb.tui.widgets.scrolling import ScrollingText

_DISCOVERY_SIZE = 9
_HINT = "Press d to discover which statistics agree, or b to describe both classes by patterns."


class CompareView(View):
    main = "#verdicts"
    BINDINGS = [
        Binding("slash", "edit('a')", "Classes"),
        Binding("s", "edit('stats')", "Stats"),
        *SIZE_KEYS,
        Binding("m", "members", show=False),
        Binding("w", "witness", "Witness"),
        Binding("d", "discover", "Discover"),
        Binding("b", "basis", "Basis"),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self.extra = 0  # sizes beyond the bound, or short of it
        self.witnesses: list[str] = []
        self.asked = ("", "", "", "")

    def compose(self) -> ComposeResult:
        names = self.shared.names
        yield fields(("A", Box("a", "Id(SS)", names=names)), ("B", Box("b", "Id(SrS)", names=names)))
        yield fields(
            ("statistics", Box("stats", "des, comp", "none", names)),
            ("on B", Box("stats-b", "", "the same", names)),
            ("by", Select([("counts", False), ("members", True)], allow_blank=False, compact=True)),
        )
        yield self.problem()
        yield ScrollingText("verdict", lines=5)
        with Horizontal():
            yield Grid("verdicts")
            yield Grid("both")
        with VerticalScroll(id="findings"):
            yield Static(_HINT, id="found", markup=False)

    @property
    def top(self) -> int:
        return max(1, self.shared.contents.top + self.extra)

    def action_size(self, change: int) -> None:
        self.extra = max(1, self.top + change) - self.shared.contents.top
        self.reload()

    def on_select_changed(self) -> None:
        if self.asked[0]:
            self.reload()

    def action_members(self) -> None:
        self.query_one(Select).value = not self.query_one(Select).value

    def load(self) -> None:
        sets, top, verdicts = self.query_one(Select).value is True, self.top, self.grid("verdicts")
        a, b, stats, stats_b = (self.box(name).value.strip() for name in ("a", "b", "stats", "stats-b"))
        stats, stats_b = ("", "") if sets else (stats, stats_b)
        self.asked, self.witnesses = (a, b, stats, stats_b), []
        verdict, found = self.query_one("#verdict", Static), self.query_one("#found", Static)
        for stale in (found, self.grid("both")):
            self.shared.jobs.forget(stale)
        verdict.set_classes("").update("Comparing…")
        found.remove_class("waiting").update(_HINT)
        verdicts.show(None, "")
        self.grid("both").show(None, "")

        def done(compared: pl.DataFrame) -> None:
            failures = compared.filter(~compared["equal"])
            verdict.set_classes("holds" if failures.is_empty() else "fails")
            verdict.update(Text(f"{'✓' if failures.is_empty() else '✗'} {compare.verdict(compared, sets)}"))
            self.witnesses = [
                word
                for row in failures.select("example_a", "example_b").head(1).rows()
                for word in row
                if word
            ]
            verdicts.show(Sheet.of(compared[:, :4]), f"sizes 1 to {top}", held(compared))
            verdicts.move_cursor(row=(failures["n"][0] if failures.height else top) - 1)

        self.ask(
            verdict, lambda db: db.compare(a, b, stats or None, top, stats_b=stats_b or None, sets=sets), done
        )

    def on_data_table_row_highlighted(self, event: Grid.RowHighlighted) -> None:
        verdicts, both, (a, b, stats, stats_b) = self.grid("verdicts"), self.grid("both"), self.asked
        if event.data_table is not verdicts or not verdicts.current:
            return
        n = verdicts.cursor_row + 1

        def work(db: Database) -> Sheet:
            session = db.session()
            chosen = (session.parse_stats(text or None) for text in (stats, stats_b))
            return Sheet.of(
                both_distributions(
                    session, session.parse_class(a), session.parse_class(b), next(chosen), next(chosen), n
                )
            )

        self.ask(both, work, lambda sheet: both.show(sheet, f"side by side, size {n}"))

    def on_data_table_row_selected(self) -> None:
        self.action_witness()

    def action_witness(self) -> None:
        """Opens the example from A and the one from B in turn."""
        if not self.witnesses:
            self.notify("There is no witness: nothing has failed.")
            return
        self.witnesses.append(self.witnesses.pop(0))
        self.post_message(Open("permutation", self.witnesses[-1]))

    def action_discover(self) -> None:
        a, b, n = self.box("a").value, self.box("b").value, min(self.top, _DISCOVERY_SIZE)

        def work(db: Database) -> str:
            sets, session = db.discover(a, b, n), db.session()
            if sets.is_empty():
                return why_nothing(
                    session, session.parse_class(a), session.parse_class(b), session.resolve_sizes(n)
                )
            lines = (f"• {describe_set(row)}" for row in sets.rows(named=True))
            return "\n".join([f"Jointly equidistributed for n ≤ {n}:", *lines])

        self._find(work)

    def action_basis(self) -> None:
        classes = [self.box(name).value for name in "ab"]

        def describe(db: Database, cls: str) -> str:
            try:
                return f"{cls}: {summary(db.basis(cls))}"
            except NoBasisError as error:
                return str(error)

        self._find(lambda db: "\n".join(describe(db, cls) for cls in classes))

    def _find(self, work: Callable[[Database], str]) -> None:
        found = self.query_one("#found", Static)
        self.complain("")
        found.update("Searching…")
        self.ask(found, work, found.update)
