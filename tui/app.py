"""The application: the tabs, the status line, and watching the file."""

import gc
import os
import sys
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
from permdb.tui.hangup import exit_if_hung_up, exit_with_terminal
from permdb.tui.help import Help
from permdb.tui.jobs import Jobs
from permdb.tui.keys import Turnstile
from permdb.tui.state import WIDE, Contents, SharedState
from permdb.tui.views.base import Locked, Open, View

# Each is a module of permdb.tui.views, loaded when it is first shown.
VIEWS = {
    "classes": "Classes",
    "permutation": "Permutation",
    "distributions": "Distributions",
    "compare": "Compare",
    "tree": "Tree",
    "claims": "Claims",
    "sql": "SQL",
    "maps": "Maps",
}


class PermdbApp(App[None]):
    TITLE = "permdb"
    CSS_PATH = "app.tcss"
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (WIDE, "-wide")]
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
        self.shared = SharedState(Jobs(path, self.call_later, partial(self.notify, markup=False)))
        self.animation_level = "none"  # every frame drawn holds the interpreter lock against the jobs
        self.view: View | None = None
        self._fingerprint: object = None
        self._reading = False
        self.starting = ExitStack()  # it is closed when the first rows are drawn
        self.turnstile = Turnstile(self)
        self._keys: Worker[None] | None = None
        self.panicked = False

    def panic(self, *renderables: RenderableType) -> None:
        """Textual stops through here if its input thread fails, and then leaves the return code at 0."""
        self.panicked = True
        super().panic(*renderables)

    def compose(self) -> ComposeResult:
        tabs = Tabs(
            *(Tab(f"{k} {title}", id=f"tab-{name}") for k, (name, title) in enumerate(VIEWS.items(), 1))
        )
        tabs.can_focus = False
        yield tabs
        yield ContentSwitcher()
        with Horizontal(id="status"):
            yield Static(id="database", markup=False)
            yield Static(id="activity", markup=False)
        yield Footer(compact=True, show_command_palette=False)

    def on_mount(self) -> None:
        self._base = self.screen
        # Drawing the empty screen would only delay the full one.
        self.starting.enter_context(self.batch_update())
        self.set_timer(0.6, self.starting.close)
        self._watch_file()
        self._show_status()
        self.set_interval(0.5, self._watch_file)
        self.set_interval(0.2, self._show_status)

    async def on_event(self, event: events.Event) -> None:
        if not self.turnstile.holds(event):
            await super().on_event(event)

    def on_unmount(self) -> None:
        self.shared.jobs.shut_down()

    def learn(self, contents: Contents, fingerprint: object) -> None:
        shared, self._fingerprint = self.shared, fingerprint
        if not shared.version:
            shared.size = max(1, min(shared.size, contents.bound or shared.size))
        shared.contents, shared.trouble, shared.version = contents, "", shared.version + 1

    def _watch_file(self, force: bool = False) -> None:
        """Read the catalogs again if the file has changed, or could not be read last time."""
        shared, fingerprint = self.shared, self.shared.fingerprint()
        if self._reading or not (force or shared.trouble or fingerprint != self._fingerprint):
            return

        def done(contents: Contents) -> None:
            self._reading = False
            self.learn(contents, fingerprint)
            self._show_status()
            if self.view:
                self.view.activate()

        def failed(error: PermdbError) -> None:
            self._reading = False
            if not isinstance(error, CancelledError):
                locked = isinstance(error, LockedError)
                shared.trouble = (
                    "Another process holds the write lock; waiting for it." if locked else str(error)
                )

        self._reading = True
        shared.jobs.start("contents", Contents.read, done, failed)

    def on_data_table_row_highlighted(self) -> None:
        self.starting.close()

    def on_locked(self, _: Locked) -> None:
        self._watch_file(force=True)

    def _show_status(self) -> None:
        shared, running = self.shared, self.shared.jobs.running
        slow = [job for job in running if job.seconds > 0.3]
        fractions = [job.fraction for job in slow if job.fraction]
        built = f"sizes 1 to {shared.contents.bound}" if shared.contents.bound else "no sizes built"
        texts = {
            "#database": shared.trouble or f"{shared.path.name} · {built}",
            "#activity": f"working{f' {min(fractions):.0%}' if fractions else ''}, esc cancels"
            if slow
            else "^p commands",
        }
        for name, text in texts.items():
            for label in self._base.query(name).results(Static):  # none once the app is closing
                if label.content != text:
                    label.update(text)
                label.set_class(name == "#database" and bool(shared.trouble), "trouble")

    async def on_tabs_tab_activated(self, event: Tabs.TabActivated) -> None:
        await self._show(str(event.tabs.active).removeprefix("tab-"))

    async def _show(self, name: str) -> View:
        switcher = self._base.query_one(ContentSwitcher)
        if self.view and self.view.id == name:
            return self.view
        if not any(child.id == name for child in switcher.children):
            kind = getattr(import_module(f"permdb.tui.views.{name}"), f"{name.title()}View")
            await switcher.add_content(kind(self.shared, name))
        switcher.current, self.view = name, switcher.get_child_by_id(name, View)
        self._base.query_one(Tabs).active = f"tab-{name}"
        self.view.activate()
        self.view.focus_first()
        self._keys = self._keys or self.run_worker(self.turnstile.run())  # keys wait for the first view
        return self.view

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action not in ("view", "export", "help", "cancel") or len(self.screen_stack) == 1

    async def action_view(self, name: str) -> None:
        (await self._show(name)).focus_first()

    async def on_open(self, message: Open) -> None:
        (await self._show(message.view)).receive(message.text)

    def action_cancel(self) -> None:
        if not self.shared.jobs.cancel(CancelledError("Cancelled.")) and self.view:
            self.view.focus_main()

    def action_help(self) -> None:
        self.push_screen(Help())

    def action_export(self) -> None:
        def exported(path: str | None) -> None:
            if path:
                self.notify(f"Wrote {path}.", markup=False)

        if source := self.view and self.view.exportable():
            self.push_screen(ExportDialog(self.shared, source), exported)
        else:
            self.notify("There is no table here to export.")

    def get_system_commands(self, screen: Screen[object]) -> Iterable[SystemCommand]:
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
    sys.setswitchinterval(0.0005)  # a job takes the interpreter lock back after every call into DuckDB
    if not all(os.get_terminal_size(2)):  # Textual and Rich would guess different sizes, and redraw for ever
        os.environ.update({"COLUMNS": "80", "LINES": "24"} | dict(os.environ))
    app = PermdbApp(path)
    with suppress(LockedError), connect(path) as database:  # a lock is waited for; a foreign file is refused
        app.learn(Contents.read(database), app.shared.fingerprint())
        app.shared.jobs.doorstop.hold()
    app.starting.callback(gc.set_threshold, 100_000)  # from then on, shorter pauses
    app.starting.callback(gc.freeze)
    exit_with_terminal(app.shared.jobs.shut_down)
    install_decoder()
    app.run()
    if app.panicked or app.return_code:
        exit_if_hung_up()
        raise PermdbError("the TUI stopped because of the unexpected error above")
