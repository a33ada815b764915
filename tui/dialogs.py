"""Dialogs that ask for one line and then do something with it."""

import os
from collections.abc import Callable
from pathlib import Path

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Vertical
from textual.screen import ModalScreen
from textual.widgets import Input, Static

from permdb.database import Database
from permdb.errors import CancelledError
from permdb.formats.export import FORMAT_BY_SUFFIX, write_rows
from permdb.tui.jobs import Access
from permdb.tui.state import SharedState
from permdb.tui.widgets.grid import Source


class Prompt(ModalScreen[str]):
    """Stays open, with the reason, until the work succeeds or Escape is pressed."""

    AUTO_FOCUS = "Input"
    BINDINGS = [Binding("escape", "leave", "Cancel")]

    def __init__(self, shared: SharedState, heading: str, explanation: str, value: str = "") -> None:
        super().__init__()
        self.shared, self.heading, self.explanation, self.value = shared, heading, explanation, value

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = self.heading, "enter confirms, esc cancels"
            yield Static(self.explanation, markup=False)
            yield Input(self.value)
            yield Static(id="answer", markup=False)

    def say(self, message: object) -> None:
        self.query_one("#answer", Static).update(str(message))

    def attempt(self, work: Callable[[Database], object], result: str, access: Access) -> None:
        self.say("Working…")
        self.shared.jobs.start(self, work, lambda _: self.dismiss(result), self.say, access)

    def action_leave(self) -> None:
        self.shared.jobs.forget(self)
        self.dismiss(None)


class SaveDialog(Prompt):
    def __init__(self, shared: SharedState, cls: str) -> None:
        super().__init__(shared, "Save the class", f"A name for {cls[:200]}. It becomes a column of perms.")
        self.cls = cls

    def on_input_submitted(self, event: Input.Submitted) -> None:
        name = event.value.strip().lower()
        self.shared.jobs.cancel(CancelledError("Stopped to save the class."))
        self.attempt(lambda db: db.add_class(name, self.cls), name, "write")


class ExportDialog(Prompt):
    def __init__(self, shared: SharedState, source: Source) -> None:
        explanation = f"Write all the rows to a file ending in {', '.join(FORMAT_BY_SUFFIX)}."
        super().__init__(shared, "Export", explanation, "rows.csv")
        self.source = source
        self._confirmed: Path | None = None

    def on_input_changed(self) -> None:
        self._confirmed = None
        self.say("")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        path = Path(os.path.expanduser(event.value.strip()))
        if (form := FORMAT_BY_SUFFIX.get(path.suffix.lower())) is None:
            self.say(f"The name must end in one of {', '.join(FORMAT_BY_SUFFIX)}.")
        elif os.path.lexists(path) and self._confirmed != path:
            self._confirmed = path
            self.say(f"{path} exists. Press enter again to overwrite it.")
        else:
            access: Access = "none" if self.shared.trouble else "read"
            self.attempt(
                lambda db: write_rows(self.source(db), path, form, self.shared.path), str(path), access
            )
