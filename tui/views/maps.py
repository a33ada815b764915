"""The Maps view."""

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical

from permdb.commands.screens.maps import Behaviour, examine_behaviour
from permdb.tui.views.base import SIZE_BINDINGS, View
from permdb.tui.widgets.boxes import MAP_NAMES, InputBox, make_labelled_row
from permdb.tui.widgets.table import FormattedFrame, ResultTable
from permdb.tui.widgets.text import ErrorText, ScrollingText


class MapsView(View):
    """The view that shows which statistics a map preserves, whether it is a bijection, and its orbits."""

    main_selector = "#preserved"
    max_size = 7  # The map is examined up to this size, which the size keys change.
    BINDINGS = [Binding("slash", "edit('map')", "Map"), Binding("c", "edit('cls')", "Class"), *SIZE_BINDINGS]

    def compose(self) -> ComposeResult:
        names = self.shared.names
        yield make_labelled_row(
            ("map", InputBox("map", "foata", "S.S[132]", lambda: MAP_NAMES)),
            ("on", InputBox("cls", "", "its domain", names)),
            ("onto", InputBox("onto", "", "a class, to test", names)),
        )
        yield ErrorText()
        yield ScrollingText("verdict", max_lines=5)
        with Horizontal():
            yield ResultTable("preserved")
            with Vertical():
                yield ResultTable("orbits")
                yield ResultTable("homomesic")

    def action_change_size(self, change: int) -> None:
        self.max_size = max(1, self.max_size + change)
        self.reload()

    def load(self) -> None:
        """Examine the typed map, and fill the verdict and the three tables."""
        word, cls, onto = self.read_boxes("map", "cls", "onto")
        verdict = self.get_label("verdict")
        n = self.max_size

        def show_report(report: Behaviour) -> None:
            verdict.set_classes("holds" if report.holds else "fails").update("\n".join(report.sentences))
            for id, frame, title in (
                ("preserved", report.preserved, f"preserved, n ≤ {n}"),
                ("orbits", report.orbits, "orbits"),
                ("homomesic", report.homomesic, f"homomesic, n ≤ {n}"),
            ):
                self.get_table(id).show(None if frame is None else FormattedFrame(frame), title)

        verdict.set_classes("").update("checking…")
        for table in self.query(ResultTable):
            table.show(None)
        self.start_job(
            verdict,
            lambda db: examine_behaviour(db.session(), word, cls or None, onto or None, n),
            show_report,
        )
