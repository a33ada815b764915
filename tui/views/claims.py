"""The Claims view."""

from itertools import takewhile

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll
from textual.coordinate import Coordinate
from textual.widgets import Static

from permdb.commands.verify import choose_claims, format_claim_sql
from permdb.errors import PermdbError
from permdb.tui.views.base import OpenView, View
from permdb.tui.widgets.table import FormattedFrame, ResultTable, make_row_source
from permdb.tui.widgets.text import ErrorText

# Up to this size, checking is quick. Claims about trees, which are not stored, are checked no further. In a
# database that is no larger, consecutive claims in SQL are checked in one job.
_MAX_QUICK_SIZE = 9
_VERDICT_COLUMN = 1


class ClaimsView(View):
    """The view that checks the claims of Bouvel and Guibert's paper against the database, in order."""

    main_selector = "#verdicts"
    BINDINGS = [
        Binding("o", "open_sql", "Open SQL", key_display="enter"),
        Binding("r", "check_again", "Check again"),
    ]

    def compose(self) -> ComposeResult:
        yield ErrorText()
        yield ResultTable("verdicts")
        with VerticalScroll(id="claim"):
            yield Static(id="statement")

    def load(self) -> None:
        """List all the claims without verdicts, and start to check them."""
        claims = choose_claims(())
        unchecked = {
            "claim": [claim.name for claim in claims],
            "verdict": ["checking…".ljust(18)] * len(claims),  # The padding makes room for the verdicts.
            "statement": [claim.statement for claim in claims],
        }
        rows = FormattedFrame(pl.DataFrame(unchecked), max_cell_length=max(20, self.app.size.width - 38))
        table = self.get_table("verdicts")
        table.show(rows, "Bouvel and Guibert, arXiv 1210.5967")
        table.source = None
        self._check_remaining(pl.DataFrame())

    def _check_remaining(self, checked: pl.DataFrame) -> None:
        """Check the claims after those whose verdicts are in `checked`, in a chain of jobs."""
        claims = choose_claims(())
        remaining = claims[len(checked) :]
        if not remaining:
            return
        table = self.get_table("verdicts")
        bound = self.shared.contents.bound
        batch = remaining[:1]
        if batch[0].in_sql and bound <= _MAX_QUICK_SIZE:
            batch = list(takewhile(lambda claim: claim.in_sql, remaining))
        n = max(1, bound if batch[0].in_sql else min(bound, _MAX_QUICK_SIZE))

        def on_result(verdicts: pl.DataFrame) -> None:
            for index, row in enumerate(verdicts.rows(named=True), len(checked)):
                if row["holds"]:
                    text = Text(f"✓ holds for n ≤ {row['checked_to']}")
                else:
                    text = Text(f"✗ fails at n = {row['first_failure']}", "bold reverse")
                table.update_cell_at(Coordinate(index, _VERDICT_COLUMN), text)
            all_verdicts = pl.concat([checked, verdicts], how="diagonal")
            table.source = make_row_source(all_verdicts)
            self._check_remaining(all_verdicts)

        def on_error(error: PermdbError) -> None:
            for index in range(len(checked), len(claims)):
                table.update_cell_at(Coordinate(index, _VERDICT_COLUMN), Text("not checked"))
            self.handle_error(error)

        names = [claim.name for claim in batch]
        self.shared.jobs.start(table, lambda db: db.verify(names, n), on_result, on_error)

    def on_data_table_row_highlighted(self, event: ResultTable.RowHighlighted) -> None:
        """Show the statement and the SQL of the claim under the cursor."""
        claim = choose_claims(())[event.cursor_row]
        self.get_label("statement").update(
            Text.assemble((claim.statement, "bold"), "\n\n", format_claim_sql(claim))
        )

    def on_data_table_row_selected(self) -> None:
        self.action_open_sql()

    def action_open_sql(self) -> None:
        claim = choose_claims(())[self.get_table("verdicts").cursor_row]
        self.post_message(OpenView("sql", format_claim_sql(claim)))

    def action_check_again(self) -> None:
        self.reload()
