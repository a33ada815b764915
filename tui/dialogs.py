"""The dialogs that save a class under a name and export rows to a file."""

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
from permdb.tui.widgets.table import RowSource


class PromptDialog(ModalScreen[str]):
    """A dialog that asks for one line and runs a job with it. If the job fails, it stays open to say why."""

    AUTO_FOCUS = "Input"
    BINDINGS = [Binding("escape", "leave", "Cancel")]

    def __init__(self, shared: SharedState, heading: str, explanation: str, default: str = "") -> None:
        super().__init__()
        self.shared, self.heading, self.explanation, self.default = shared, heading, explanation, default

    def compose(self) -> ComposeResult:
        with Vertical(classes="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = self.heading, "enter confirms, esc cancels"
            yield Static(self.explanation, markup=False)
            yield Input(self.default)
            yield Static(id="message", markup=False)

    def show_message(self, message: object) -> None:
        self.query_one("#message", Static).update(str(message))

    def run_and_close(self, work: Callable[[Database], object], result: str, access: Access) -> None:
        """Run `work` as a job, then close the dialog with `result`, or show the error if it fails."""
        self.show_message("Working…")
        self.shared.jobs.start(self, work, lambda _: self.dismiss(result), self.show_message, access)

    def action_leave(self) -> None:
        self.shared.jobs.discard(self)
        self.dismiss(None)


class SaveDialog(PromptDialog):
    """The dialog that adds a class to the database as a named column. Its result is the name."""

    def __init__(self, shared: SharedState, cls: str) -> None:
        super().__init__(shared, "Save the class", f"A name for {cls[:200]}. It becomes a column of perms.")
        self.cls = cls

    def on_input_submitted(self, event: Input.Submitted) -> None:
        """Save the class. Other jobs are cancelled first, since a writer would have to wait for them."""
        name = event.value.strip().lower()
        self.shared.jobs.cancel_all(CancelledError("Stopped to save the class."))
        self.run_and_close(lambda db: db.add_class(name, self.cls), name, "write")


class ExportDialog(PromptDialog):
    """The dialog that writes rows to a file, in the format that its suffix names. Its result is the path."""

    def __init__(self, shared: SharedState, source: RowSource) -> None:
        explanation = f"Write all the rows to a file ending in {', '.join(FORMAT_BY_SUFFIX)}."
        super().__init__(shared, "Export", explanation, "rows.csv")
        self.source = source
        self._path_to_overwrite: Path | None = None

    def on_input_changed(self) -> None:
        self._path_to_overwrite = None
        self.show_message("")

    def on_input_submitted(self, event: Input.Submitted) -> None:
        """Write the file. An existing one is overwritten only when its name is submitted a second time."""
        path = Path(os.path.expanduser(event.value.strip()))
        file_format = FORMAT_BY_SUFFIX.get(path.suffix.lower())
        if file_format is None:
            self.show_message(f"The name must end in one of {', '.join(FORMAT_BY_SUFFIX)}.")
        elif os.path.lexists(path) and self._path_to_overwrite != path:
            self._path_to_overwrite = path
            self.show_message(f"{path} exists. Press enter again to overwrite it.")
        else:
            self.run_and_close(
                lambda db: write_rows(self.source(db), path, file_format, self.shared.path),
                str(path),
                "none" if self.shared.read_error else "read",
            )
