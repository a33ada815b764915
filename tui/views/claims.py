"""Claims: the paper's statements, checked one after another."""

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll
from textual.coordinate import Coordinate
from textual.widgets import Static

from permdb.errors import PermdbError
from permdb.questions.verify import choose, claim_sql
from permdb.tui.views.base import Open, View
from permdb.tui.widgets.grid import Grid, Sheet, held

_TREE_SIZE = 9  # the trees are not stored, and are quick to here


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
        self._check([])

    def _check(self, done: list[pl.DataFrame]) -> None:
        claims, grid, bound = choose(()), self.grid("verdicts"), self.session.contents.bound
        if len(done) == len(claims):
            return
        claim = claims[len(done)]

        def checked(verdict: pl.DataFrame) -> None:
            row = verdict.row(0, named=True)
            text = (
                f"✓ holds for n ≤ {row['checked_to']}"
                if row["holds"]
                else f"✗ fails at n = {row['first_failure']}"
            )
            grid.update_cell_at(Coordinate(len(done), 1), Text(text, "" if row["holds"] else "bold reverse"))
            grid.source = held(pl.concat([*done, verdict]))
            self._check([*done, verdict])

        def failed(error: PermdbError) -> None:
            for row in range(len(done), len(claims)):
                grid.update_cell_at(Coordinate(row, 1), Text("not checked"))
            self.failed(error)

        n = max(1, bound if claim.in_sql else min(bound, _TREE_SIZE))
        self.session.jobs.start(grid, lambda db: db.verify(claim.name, n), checked, failed)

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
