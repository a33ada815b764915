"""SQL: an editor, the results, and beside them the examples, the history and the schema."""

import time
from dataclasses import dataclass

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import Static, Tree

from permdb.commands.screens.editor import EXAMPLES, examples_for, schema, sql_keywords
from permdb.commands.sql import first_rows, stream
from permdb.database import Database
from permdb.formats.export import format_cell
from permdb.tui import history
from permdb.tui.state import SharedState
from permdb.tui.views.base import View
from permdb.tui.widgets.editor import Editor
from permdb.tui.widgets.grid import MAX_ROWS, Grid, Sheet


@dataclass(frozen=True)
class Entry:
    """A line of the browser. A query replaces the editor's text; a name is inserted."""

    text: str
    comment: str
    is_query: bool = False


class SqlView(View):
    main = "#results"
    BINDINGS = [
        Binding("ctrl+r,ctrl+j,ctrl+enter", "run", "Run", key_display="^r"),
        Binding("slash", "write", "Edit"),
        Binding("ctrl+up", "recall(1)", "History", priority=True, key_display="^↑/↓"),
        Binding("ctrl+down", "recall(-1)", show=False, priority=True),
        Binding("ctrl+b", "browse", "Schema", priority=True),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self.words: list[str] = []
        self.history, self.recalled = history.load(), -1

    def compose(self) -> ComposeResult:
        with Horizontal():
            with Vertical(id="browser"):
                yield Tree[Entry]("", id="schema")
                yield Static(id="comment", markup=False)
            with Vertical():
                yield Editor(next(iter(EXAMPLES.values())), lambda: self.words)
                yield self.problem()
                yield Grid("results", "^r runs the query")

    def on_mount(self) -> None:
        browser = self.query_one(Tree)
        browser.show_root, browser.guide_depth = False, 2
        browser.root.add("Examples", expand=True)
        browser.root.add("History")
        browser.root.add("Schema", expand=True)
        self._list_examples(EXAMPLES)
        self._list_history()
        self.editor.border_title = "query"

    @property
    def editor(self) -> Editor:
        return self.query_one(Editor)

    def focus_first(self) -> None:
        self.editor.focus()

    def _list_examples(self, examples: dict[str, str]) -> None:
        branch = self.query_one(Tree).root.children[0]
        if len(branch.children) != len(examples):
            branch.remove_children()
            for title, query in examples.items():
                branch.add_leaf(Text(title), Entry(query, query, is_query=True))

    def _list_history(self) -> None:
        branch = self.query_one(Tree).root.children[1]
        branch.remove_children()
        for query in self.history:
            branch.add_leaf(
                Text(format_cell(" ".join(query.split())[:60])), Entry(query, query, is_query=True)
            )

    def load(self) -> None:
        def done(result: tuple[pl.DataFrame, list[str]]) -> None:
            schema, self.words = result
            self._list_examples(examples_for(schema))
            table = branch = self.query_one(Tree).root.children[2]
            branch.remove_children()
            for name, column, comment in schema.rows():
                word = column or name.partition("(")[0]
                self.words.append(word)
                if column:
                    table.add_leaf(Text(format_cell(column)), Entry(word, comment or ""))
                else:
                    table = branch.add(
                        Text(format_cell(name)), Entry(word, comment or ""), allow_expand="(" not in name
                    )

        self.ask(
            self.query_one(Tree),
            lambda db: (schema(db.session()), sql_keywords(db.session())),
            done,
        )

    def receive(self, text: str) -> None:
        self._replace(text)
        self.action_run()

    def _replace(self, text: str) -> None:
        self.editor.replace(text, (0, 0), self.editor.document.end)  # an edit, so that ^z undoes it
        self.editor.focus()

    def on_tree_node_highlighted(self, event: Tree.NodeHighlighted[Entry]) -> None:
        self.query_one("#comment", Static).update(event.node.data.comment[:500] if event.node.data else "")

    def on_tree_node_selected(self, event: Tree.NodeSelected[Entry]) -> None:
        if (entry := event.node.data) and entry.is_query:
            self.receive(entry.text)
        elif entry and not event.node.allow_expand:
            self.editor.insert(entry.text)
            self.editor.focus()

    def action_write(self) -> None:
        self.editor.focus()

    def action_browse(self) -> None:
        self.query_one(Tree).focus()

    def action_recall(self, change: int) -> None:
        if self.history:
            self.recalled = max(0, min(len(self.history) - 1, self.recalled + change))
            self._replace(self.history[self.recalled])

    def action_run(self) -> None:
        query, results = self.editor.selected_text or self.editor.text, self.grid("results")
        if not query.strip():
            return
        history.remember(query)
        self.history, self.recalled = list(dict.fromkeys([query, *self.history])), 0
        self._list_history()
        self.complain("")

        def work(db: Database) -> tuple[Sheet, bool, float]:
            started = time.perf_counter()
            frame, more = first_rows(db.session(), query, MAX_ROWS)
            seconds = time.perf_counter() - started
            return Sheet.of(frame), more, seconds

        def done(result: tuple[Sheet, bool, float]) -> None:
            sheet, more, seconds = result
            rows = f"{len(sheet.rows):,} row{'s' * (len(sheet.rows) != 1)}"
            title = f"{f'first {rows}, there are more' if more else rows} · {seconds * 1000:,.0f} ms"
            whole = (lambda db: stream(db.session(), query, printable=True)) if more else None
            results.show(sheet, title, whole)

        self.ask(results, work, done, "sql")
