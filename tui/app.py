"""The application: it switches between the views, draws the status line, and notices changes to the file."""

import gc
import os
import sys
import threading
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from pathlib import Path

from rich.console import RenderableType
from textual import events
from textual.app import App, ComposeResult, SystemCommand
from textual.binding import Binding
from textual.containers import Horizontal
from textual.screen import Screen
from textual.widgets import ContentSwitcher, Footer, Static, Tab, Tabs
from textual.worker import Worker

from permdb.database import connect
from permdb.errors import CancelledError, LockedError, PermdbError
from permdb.tui.decoding import install_decoder
from permdb.tui.dialogs import ExportDialog
from permdb.tui.hangup import exit_if_hung_up, start_hangup_watcher
from permdb.tui.help import HelpScreen
from permdb.tui.input_queue import InputQueue
from permdb.tui.jobs import JobRunner
from permdb.tui.state import WIDE_LAYOUT_COLUMNS, Contents, SharedState
from permdb.tui.termination import defer_termination
from permdb.tui.views.base import OpenView, View

# The title of each view, by name. The view "sql" is the class SqlView of permdb.tui.views.sql, and so on.
VIEWS = {
    "classes": "Classes",
    "permutation": "Permutation",
    "distributions": "Distributions",
    "compare": "Compare",
    "tree": "Tree",
    "claims": "Claims",
    "sql": "SQL",
    "maps": "Maps",
    "wilf": "Wilf",
}
_SHORT_TITLES = {"distributions": "Dist"}
_FULL_TITLES_COLUMNS = 87  # All the full titles fit in a terminal with so many columns.
_MAX_FIRST_DRAW_DELAY_SECONDS = 0.6  # After this long the screen is drawn, even if it has no rows yet.
_SLOW_JOB_SECONDS = 0.3  # The status line mentions a job once it has run for this long.


class PermdbApp(App[None]):
    """The terminal UI for one database file: a row of tabs, the current view, and a status line."""

    TITLE = "permdb"
    CSS_PATH = "app.tcss"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (WIDE_LAYOUT_COLUMNS, "-wide")]
    AUTO_FOCUS = None
    BINDINGS = [
        *(Binding(str(k), f"view('{name}')", show=False) for k, name in enumerate(VIEWS, 1)),
        *(Binding(f"f{k}", f"view('{name}')", show=False, priority=True) for k, name in enumerate(VIEWS, 1)),
        Binding("escape", "cancel", show=False),
        Binding("e", "export", "Export"),
        Binding("question_mark", "help", "Help"),
        Binding("q", "quit", "Quit"),
    ]

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.shared = SharedState(JobRunner(path, self.call_later, partial(self.notify, markup=False)))
        self.animation_level = "none"  # Drawing an animation would take the interpreter lock from the jobs.
        self.view: View | None = None
        self.startup = ExitStack()  # This is closed when the first rows are ready to be drawn.
        self.input_queue = InputQueue(self)
        self.panicked = False
        self.termination_requested = threading.Event()
        self._input_worker: Worker[None] | None = None
        self._fingerprint: object = None
        self._is_reading_contents = False

    def panic(self, *renderables: RenderableType) -> None:
        """Stop the app and record the failure. If its input thread fails, Textual's return code stays 0."""
        self.panicked = True
        super().panic(*renderables)

    def _label_tab(self, name: str) -> str:
        """Return the key and the title of a view. On a narrow terminal the longest title is shortened."""
        titles = VIEWS if self.size.width >= _FULL_TITLES_COLUMNS else VIEWS | _SHORT_TITLES
        return f"{list(VIEWS).index(name) + 1} {titles[name]}"

    def on_resize(self) -> None:
        self.call_after_refresh(self._relabel_tabs)

    def _relabel_tabs(self) -> None:
        for tab in self.screen_stack[0].query(Tab):
            label = self._label_tab(str(tab.id).removeprefix("tab-"))
            if tab.label_text != label:
                tab.label = label

    def compose(self) -> ComposeResult:
        tabs = Tabs(*(Tab(self._label_tab(name), id=f"tab-{name}") for name in VIEWS))
        tabs.can_focus = False
        yield tabs
        yield ContentSwitcher()
        with Horizontal(id="status"):
            yield Static(id="database", markup=False)
            yield Static(id="activity", markup=False)
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        """Start the timers that watch the file, refresh the status line and notice SIGTERM."""
        self._main_screen = self.screen
        # Drawing the empty screen would only delay the full one.
        self.startup.enter_context(self.batch_update())
        self.set_timer(_MAX_FIRST_DRAW_DELAY_SECONDS, self.startup.close)
        self._refresh_contents()
        self._show_status()
        self.set_interval(0.5, self._refresh_contents)
        self.set_interval(0.2, self._show_status)
        self.set_interval(0.2, self._exit_if_terminated)

    def _exit_if_terminated(self) -> None:
        if self.termination_requested.is_set():
            self.exit()

    async def on_event(self, event: events.Event) -> None:
        """Handle an event, unless it is a key or a paste that must first wait in the input queue."""
        if not self.input_queue.intercept(event):
            await super().on_event(event)

    def on_unmount(self) -> None:
        self.shared.jobs.shut_down()

    def set_contents(self, contents: Contents, fingerprint: object) -> None:
        """Record what the database holds, as read when the file had this fingerprint."""
        shared = self.shared
        if not shared.version and contents.bound:  # Start at a size that is stored.
            shared.size = min(shared.size, contents.bound)
        self._fingerprint = fingerprint
        shared.contents = contents
        shared.read_error = ""
        shared.version += 1

    def _refresh_contents(self, force: bool = False) -> None:
        """Read what the database holds again, if the file has changed or could not be read last time."""
        shared = self.shared
        fingerprint = shared.read_fingerprint()
        if self._is_reading_contents or not (force or shared.read_error or fingerprint != self._fingerprint):
            return

        def on_result(contents: Contents) -> None:
            self._is_reading_contents = False
            self.set_contents(contents, fingerprint)
            self._show_status()
            if self.view:
                self.view.reload_if_stale()

        def on_error(error: PermdbError) -> None:
            self._is_reading_contents = False
            if isinstance(error, LockedError):
                shared.read_error = "Another process holds the write lock; waiting for it."
            elif not isinstance(error, CancelledError):
                shared.read_error = str(error)

        self._is_reading_contents = True
        shared.jobs.start("contents", Contents.read, on_result, on_error)

    def on_data_table_row_highlighted(self) -> None:
        self.startup.close()

    def on_file_locked(self) -> None:
        self._refresh_contents(force=True)

    def _show_status(self) -> None:
        """Update the status line with the state of the file and the progress of slow jobs."""
        shared = self.shared
        built = f"sizes 1 to {shared.contents.bound}" if shared.contents.bound else "no sizes built"
        slow_jobs = [job for job in shared.jobs.running if job.elapsed_seconds > _SLOW_JOB_SECONDS]
        fractions = [job.fraction_done for job in slow_jobs if job.fraction_done]
        progress = f" {min(fractions):.0%}" if fractions else ""
        texts = {
            "#database": shared.read_error or f"{shared.path.name} · {built}",
            "#activity": f"working{progress}, esc cancels" if slow_jobs else "^p commands",
        }
        for selector, text in texts.items():
            for label in self._main_screen.query(selector).results(Static):  # A closing app has no labels.
                if label.content != text:
                    label.update(text)
        self._main_screen.query("#database").set_class(bool(shared.read_error), "unreadable")

    async def on_tabs_tab_activated(self, event: Tabs.TabActivated) -> None:
        await self._switch_view(str(event.tabs.active).removeprefix("tab-"))

    async def _switch_view(self, name: str) -> View:
        """Show the named view and return it. It is imported and created when it is first shown."""
        switcher = self._main_screen.query_one(ContentSwitcher)
        if self.view and self.view.id == name:
            return self.view
        if not any(child.id == name for child in switcher.children):
            view_class = getattr(import_module(f"permdb.tui.views.{name}"), f"{name.title()}View")
            await switcher.add_content(view_class(self.shared, name))
        switcher.current = name
        self.view = switcher.get_child_by_id(name, View)
        self._main_screen.query_one(Tabs).active = f"tab-{name}"
        self.view.reload_if_stale()
        self.view.set_initial_focus()
        if self._input_worker is None:  # Keys stay queued until there is a view to receive them.
            self._input_worker = self.run_worker(self.input_queue.run())
        return self.view

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Tell whether an action is enabled. Those of the main screen are not, while a dialog is open."""
        return action not in ("view", "export", "help", "cancel") or len(self.screen_stack) == 1

    async def action_view(self, name: str) -> None:
        (await self._switch_view(name)).set_initial_focus()

    async def on_open_view(self, message: OpenView) -> None:
        (await self._switch_view(message.view)).open_text(message.text)

    def action_cancel(self) -> None:
        """Cancel the running jobs. If there are none, move the focus back to the view's main widget."""
        if not self.shared.jobs.cancel_all(CancelledError("Cancelled.")) and self.view:
            self.view.focus_main()

    def action_help(self) -> None:
        self.push_screen(HelpScreen())

    def action_export(self) -> None:
        """Open the dialog that writes the current view's rows to a file."""

        def report_export(path: str | None) -> None:
            if path:
                self.notify(f"Wrote {path}.", markup=False)

        source = self.view.get_export_source() if self.view else None
        if source:
            self.push_screen(ExportDialog(self.shared, source), report_export)
        else:
            self.notify("There is no table here to export.")

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
        """Yield the entries of the command palette."""
        for name, title in VIEWS.items():
            yield SystemCommand(f"Go to {title}", "Switch to this view", partial(self.action_view, name))
        yield SystemCommand(
            "Export", "Write the table to CSV, Parquet, JSON, LaTeX or Markdown", self.action_export
        )
        yield SystemCommand("Help", "The notation and the keys", self.action_help)
        yield SystemCommand(
            "Light or dark", "Switch between a light and a dark theme", self.action_toggle_dark
        )
        yield from super().get_system_commands(screen)


def run(path: Path) -> None:
    """Run the TUI on a database until the user quits. Raise PermdbError if it stops on an error."""
    # A job must regain the interpreter lock after every call into DuckDB, so threads should switch often.
    sys.setswitchinterval(0.0005)
    # If the terminal reports no size, Textual and Rich guess different ones and redraw for ever.
    if not all(os.get_terminal_size(2)):
        os.environ.setdefault("COLUMNS", "80")
        os.environ.setdefault("LINES", "24")
    app = PermdbApp(path)
    # A file that is no permdb database is refused here. The running app waits for one that is locked.
    with suppress(LockedError), connect(path) as database:
        app.set_contents(Contents.read(database), app.shared.read_fingerprint())
        app.shared.jobs.idle_connection.keep_open()
    # These shorten the pauses for garbage collection, once start-up is over.
    app.startup.callback(gc.set_threshold, 100_000)
    app.startup.callback(gc.freeze)
    start_hangup_watcher(app.shared.jobs.shut_down)
    install_decoder()
    with defer_termination(app.termination_requested):
        app.run()
    if app.panicked or app.return_code:
        exit_if_hung_up()
        raise PermdbError("the TUI stopped because of the unexpected error above")
