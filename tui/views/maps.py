"""Maps: what a map keeps on a class, whether it is a bijection, and its orbits."""

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import Static

from permdb.commands.screens.maps import Behaviour, behaviour
from permdb.database import Database
from permdb.tui.state import SharedState
from permdb.tui.views.base import SIZE_KEYS, View
from permdb.tui.widgets.boxes import MAP_NAMES, Box, fields
from permdb.tui.widgets.grid import Grid, Sheet
from permdb.tui.widgets.scrolling import ScrollingText


class MapsView(View):
    main = "#kept"
    BINDINGS = [Binding("slash", "edit('map')", "Map"), Binding("c", "edit('cls')", "Class"), *SIZE_KEYS]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self.top = 7

    def compose(self) -> ComposeResult:
        names = self.shared.names
        yield fields(
            ("map", Box("map", "foata", "S.S[132]", lambda: MAP_NAMES)),
            ("on", Box("cls", "", "its domain", names)),
            ("onto", Box("onto", "", "a class, to test", names)),
        )
        yield self.problem()
        yield ScrollingText("verdict", lines=5)
        with Horizontal():
            yield Grid("kept")
            with Vertical():
                yield Grid("orbits")
                yield Grid("homomesic")

    def action_size(self, change: int) -> None:
        self.top = max(1, self.top + change)
        self.reload()

    def load(self) -> None:
        word, cls, onto = (self.box(name).value.strip() for name in ("map", "cls", "onto"))
        verdict, top = self.query_one("#verdict", Static), self.top

        def work(db: Database) -> Behaviour:
            return behaviour(db.session(), word, cls or None, onto or None, top)

        def done(found: Behaviour) -> None:
            verdict.update("\n".join(found.sentences))
            verdict.set_classes("holds" if found.holds else "fails")
            self.grid("kept").show(Sheet.of(found.kept), f"kept, n ≤ {top}")
            for name, frame, title in (
                ("orbits", found.orbits, "orbits"),
                ("homomesic", found.homomesic, f"homomesic, n ≤ {top}"),
            ):
                self.grid(name).show(None if frame is None else Sheet.of(frame), title)

        verdict.set_classes("")
        verdict.update("checking…")
        for grid in self.query(Grid):
            grid.show(None, "")
        self.ask(verdict, work, done)
