"""Claims: the paper's statements, checked one after another."""

from itertools import takewhile

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll
from textual.coordinate import Coordinate
from textual.widgets import Static

from permdb.commands.verify import choose, claim_sql
from permdb.errors import PermdbError
from permdb.tui.views.base import Open, View
from permdb.tui.widgets.grid import Grid, Sheet, held

_QUICK_SIZE = 9  # up to here the trees, which are not stored, and all other claims together take a moment


class ClaimsView(View):
    main = "#verdicts"
    BINDINGS = [Binding("o", "open", "Open SQL", key_display="enter"), Binding("r", "again", "Check again")]

    def compose(self) -> ComposeResult:
        yield self.problem()
        yield Grid("verdicts")
        with VerticalScroll(id="claim"):
            yield Static(id="statement")

    def load(self) -> None:
        claims, grid = choose(()), self.grid("verdicts")
        pending = {
            "claim": [claim.name for claim in claims],
            "verdict": ["checking…".ljust(18)] * len(claims),
            "statement": [claim.statement for claim in claims],
        }
        grid.show(
            Sheet.of(pl.DataFrame(pending), max(20, self.app.size.width - 38)),
            "Bouvel and Guibert, arXiv 1210.5967",
        )
        grid.source = None
        self._check(pl.DataFrame())

    def _check(self, done: pl.DataFrame) -> None:
        claims, grid, bound = choose(()), self.grid("verdicts"), self.shared.contents.bound
        if not (left := claims[len(done) :]):
            return
        together = list(takewhile(lambda claim: claim.in_sql and bound <= _QUICK_SIZE, left)) or left[:1]

        def checked(verdicts: pl.DataFrame) -> None:
            for k, row in enumerate(verdicts.rows(named=True), len(done)):
                text = (
                    Text(f"✓ holds for n ≤ {row['checked_to']}")
                    if row["holds"]
                    else Text(f"✗ fails at n = {row['first_failure']}", "bold reverse")
                )
                grid.update_cell_at(Coordinate(k, 1), text)
            grid.source = held(so_far := pl.concat([done, verdicts], how="diagonal"))
            self._check(so_far)

        def failed(error: PermdbError) -> None:
            for row in range(len(done), len(claims)):
                grid.update_cell_at(Coordinate(row, 1), Text("not checked"))
            self.failed(error)

        n = max(1, bound if left[0].in_sql else min(bound, _QUICK_SIZE))
        self.shared.jobs.start(
            grid, lambda db: db.verify([claim.name for claim in together], n), checked, failed
        )

    def on_data_table_row_highlighted(self, event: Grid.RowHighlighted) -> None:
        claim = choose(())[event.cursor_row]
        self.query_one("#statement", Static).update(
            Text.assemble((claim.statement, "bold"), "\n\n", claim_sql(claim))
        )

    def on_data_table_row_selected(self) -> None:
        self.action_open()

    def action_open(self) -> None:
        self.post_message(Open("sql", claim_sql(choose(())[self.grid("verdicts").cursor_row])))

    def action_again(self) -> None:
        self.reload()
