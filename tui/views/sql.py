"""The SQL view."""

import time
from dataclasses import dataclass

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import Static, Tree

from permdb.commands.screens.editor import EXAMPLES, read_schema, read_sql_keywords, select_examples
from permdb.commands.sql import fetch_first_rows, stream
from permdb.database import Database
from permdb.formats.export import format_cell
from permdb.tui.history import append_to_history, load_history
from permdb.tui.state import SharedState
from permdb.tui.views.base import View
from permdb.tui.widgets.editor import SqlEditor
from permdb.tui.widgets.table import MAX_SHOWN_ROWS, FormattedFrame, ResultTable
from permdb.tui.widgets.text import ErrorText


@dataclass(frozen=True)
class BrowserItem:
    """A line of the browser. Choosing a query runs it, and choosing a name inserts it in the editor."""

    text: str
    comment: str
    is_query: bool = False


class SqlView(View):
    """The view with an SQL editor, its results, and a browser of examples, past queries and the schema."""

    main_selector = "#results"
    BINDINGS = [
        Binding("ctrl+r,ctrl+j,ctrl+enter", "run_query", "Run", key_display="^r"),
        Binding("slash", "focus_editor", "Edit"),
        Binding("ctrl+up", "recall_query(1)", "History", priority=True, key_display="^↑/↓"),
        Binding("ctrl+down", "recall_query(-1)", show=False, priority=True),
        Binding("ctrl+b", "focus_browser", "Schema", priority=True),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self._completions: list[str] = []
        self._history = load_history()
        self._history_index = -1

    def compose(self) -> ComposeResult:
        with Horizontal():
            with Vertical(id="browser"):
                yield Tree[BrowserItem]("", id="schema")
                yield Static(id="comment", markup=False)
            with Vertical():
                yield SqlEditor(next(iter(EXAMPLES.values())), lambda: self._completions)
                yield ErrorText()
                yield ResultTable("results", "^r runs the query")

    def on_mount(self) -> None:
        """Create the browser's three branches, and fill the two that need no database."""
        browser = self.query_one(Tree)
        browser.show_root = False
        browser.guide_depth = 2
        self._examples_branch = browser.root.add("Examples", expand=True)
        self._history_branch = browser.root.add("History")
        self._schema_branch = browser.root.add("Schema", expand=True)
        self._show_examples(EXAMPLES)
        self._show_history()
        self.editor.border_title = "query"

    @property
    def editor(self) -> SqlEditor:
        return self.query_one(SqlEditor)

    def set_initial_focus(self) -> None:
        self.editor.focus()

    def _show_examples(self, examples: dict[str, str]) -> None:
        """List the example queries in the browser by their titles, unless that many are listed already."""
        if len(self._examples_branch.children) != len(examples):
            self._examples_branch.remove_children()
            for title, query in examples.items():
                self._examples_branch.add_leaf(Text(title), BrowserItem(query, query, is_query=True))

    def _show_history(self) -> None:
        """List the past queries in the browser, each shortened to one line."""
        self._history_branch.remove_children()
        for query in self._history:
            label = Text(format_cell(" ".join(query.split())[:60]))
            self._history_branch.add_leaf(label, BrowserItem(query, query, is_query=True))

    def load(self) -> None:
        self.start_job(
            self.query_one(Tree),
            lambda db: (read_schema(db.session()), read_sql_keywords(db.session())),
            lambda result: self._show_schema(*result),
        )

    def _show_schema(self, rows: pl.DataFrame, keywords: list[str]) -> None:
        """List the tables, columns and macros in the browser, and offer them and the keywords as completions.

        The rows are (name, column, comment). A table's own row has no column, and precedes those that do.
        """
        self._completions = keywords
        self._show_examples(select_examples(rows))
        table_branch = self._schema_branch
        self._schema_branch.remove_children()
        for name, column, comment in rows.rows():
            item = BrowserItem(column or name.partition("(")[0], comment or "")
            self._completions.append(item.text)
            label = Text(format_cell(column or name))
            if column:
                table_branch.add_leaf(label, item)
            else:
                table_branch = self._schema_branch.add(label, item, allow_expand="(" not in name)

    def open_text(self, text: str) -> None:
        self._replace_query(text)
        self.action_run_query()

    def _replace_query(self, text: str) -> None:
        """Replace the editor's text and focus it. This is done as an edit, so that Ctrl-Z undoes it."""
        self.editor.replace(text, (0, 0), self.editor.document.end)
        self.editor.focus()

    def on_tree_node_highlighted(self, event: Tree.NodeHighlighted[BrowserItem]) -> None:
        self.get_label("comment").update(event.node.data.comment[:500] if event.node.data else "")

    def on_tree_node_selected(self, event: Tree.NodeSelected[BrowserItem]) -> None:
        """Run the chosen query, or insert the chosen column or macro in the editor."""
        item = event.node.data
        if item and item.is_query:
            self.open_text(item.text)
        elif item and not event.node.allow_expand:
            self.editor.insert(item.text)
            self.editor.focus()

    def action_focus_editor(self) -> None:
        self.editor.focus()

    def action_focus_browser(self) -> None:
        self.query_one(Tree).focus()

    def action_recall_query(self, steps_back: int) -> None:
        """Put an older query of the history in the editor, or a newer one if `steps_back` is negative."""
        if self._history:
            self._history_index = max(0, min(len(self._history) - 1, self._history_index + steps_back))
            self._replace_query(self._history[self._history_index])

    def action_run_query(self) -> None:
        """Run the selected text, or else all the editor's text, and add it to the history."""
        query = self.editor.selected_text or self.editor.text
        if not query.strip():
            return
        append_to_history(query)
        self._history = list(dict.fromkeys([query, *self._history]))
        self._history_index = 0
        self._show_history()
        self.show_error("")
        table = self.get_table("results")

        def fetch(db: Database) -> tuple[FormattedFrame, bool, float]:
            start_time = time.perf_counter()
            frame, has_more = fetch_first_rows(db.session(), query, MAX_SHOWN_ROWS)
            seconds = time.perf_counter() - start_time
            return FormattedFrame(frame), has_more, seconds

        def show(result: tuple[FormattedFrame, bool, float]) -> None:
            rows, has_more, seconds = result
            count = "1 row" if len(rows.cells) == 1 else f"{len(rows.cells):,} rows"
            if has_more:
                count = f"first {count}, there are more"
            source = (lambda db: stream(db.session(), query, printable=True)) if has_more else None
            table.show(rows, f"{count} · {seconds * 1000:,.0f} ms", source)

        self.start_job(table, fetch, show, "sql")
