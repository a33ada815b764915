"""The base class of the views, the keys that they share, and the messages that they send to the app."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from textual.binding import Binding
from textual.containers import Vertical
from textual.message import Message
from textual.widget import Widget
from textual.widgets import Input, Static

from permdb.database import Database
from permdb.errors import LockedError, NotationError, PermdbError
from permdb.maths.blocks import MAX_SIZE
from permdb.tui.jobs import Access
from permdb.tui.state import SharedState
from permdb.tui.widgets.boxes import InputBox
from permdb.tui.widgets.charts import Chart
from permdb.tui.widgets.table import ResultTable, RowSource
from permdb.tui.widgets.text import ErrorText

T = TypeVar("T")

SIZE_BINDINGS = [
    Binding("minus,left_square_bracket", "change_size(-1)", "Smaller", show=False),
    Binding("plus,equals_sign,right_square_bracket", "change_size(1)", "Size", key_display="+/-"),
    Binding("less_than_sign", "change_size(-10)", show=False),
    Binding("greater_than_sign", "change_size(10)", show=False),
]
_DISABLED_WHILE_TYPING = ("edit", "focus_editor", "change_size", "step", "next_operator", "next_pattern")
_DIM_AFTER_SECONDS = 0.25  # Only a slower job dims its widget, since dimming redraws all of it.


@dataclass
class OpenView(Message):
    """A request that the app switch to the named view and pass `text` to its `open_text`."""

    view: str
    text: str


class FileLocked(Message):
    """A notice to the app that a job found the file locked by another process."""


class View(Vertical):
    """The content of one tab. A subclass implements `load`, and composes an ErrorText for its errors."""

    main_selector = ""  # This selects the widget that has the focus when no input box does.
    uses_shared_class = False  # If set, the box "cls" holds the class that the views share.

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(id=id)
        self.shared = shared
        self._loaded_state: object = None

    def get_box(self, id: str) -> InputBox:
        return self.query_one(f"#{id}", InputBox)

    def get_table(self, id: str) -> ResultTable:
        return self.query_one(f"#{id}", ResultTable)

    def get_label(self, id: str) -> Static:
        return self.query_one(f"#{id}", Static)

    def read_boxes(self, *ids: str) -> list[str]:
        """Return the text of each of these input boxes, without surrounding spaces."""
        return [self.get_box(id).value.strip() for id in ids]

    def load(self) -> None:
        """Start the jobs that compute everything that the view shows."""

    def open_text(self, text: str) -> None:
        """Show the permutation or query that another view has sent with OpenView."""

    def _get_relevant_state(self) -> object:
        """Return the parts of the shared state on which this view's results depend."""
        shared = self.shared
        return (shared.version, shared.cls, shared.size) if self.uses_shared_class else shared.version

    def reload(self) -> None:
        """Clear any error, and compute the view's results again."""
        self._loaded_state = self._get_relevant_state()
        self.show_error("")
        self.load()

    def reload_if_stale(self) -> None:
        """Reload if the file has been read, and the shared state has changed since the last load."""
        if self.shared.version and self._loaded_state != self._get_relevant_state():
            if self.uses_shared_class:
                self.get_box("cls").value = self.shared.cls
            self.reload()

    def focus_main(self) -> None:
        self.query_one(self.main_selector).focus()

    def set_initial_focus(self) -> None:
        """Place the focus when the view is shown."""
        self.focus_main()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Tell whether an action is enabled. This keeps keys out of the footer while they would be typed."""
        is_typing = self.screen.focused is not None and self.screen.focused.check_consume_key("a", "a")
        return not (is_typing and action in _DISABLED_WHILE_TYPING)

    def action_edit(self, id: str) -> None:
        self.get_box(id).focus()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        """Leave the input box, and reload with what was typed."""
        if self.uses_shared_class:
            self.shared.cls = self.get_box("cls").value.strip() or "all"
        self.focus_main()
        self.reload()

    def action_change_size(self, change: int) -> None:
        self.shared.size = max(1, min(MAX_SIZE, self.shared.size + change))
        self.reload()

    def show_error(self, text: str) -> None:
        """Show an error above the view's results, or hide the last one if the text is empty."""
        self.query_one("#error", ErrorText).show(text)

    def start_job(
        self,
        target: Widget,
        work: Callable[[Database], T],
        on_result: Callable[[T], object],
        access: Access = "read",
        on_partial: Callable[[Any], object] | None = None,
    ) -> None:
        """Start a job that fills the widget `target`, which is dimmed meanwhile and emptied on an error."""

        def dim_if_running() -> None:
            target.set_class(self.shared.jobs.is_running(target), "waiting")

        def succeed(result: T) -> None:
            target.remove_class("waiting")
            on_result(result)

        def fail(error: PermdbError) -> None:
            target.remove_class("waiting")
            if isinstance(target, ResultTable | Chart):
                target.show(None)
            elif isinstance(target, Static):
                target.update("")
            self.handle_error(error)

        self.set_timer(_DIM_AFTER_SECONDS, dim_if_running)
        self.shared.jobs.start(target, work, succeed, fail, access, on_partial)

    def handle_error(self, error: PermdbError) -> None:
        """Show a job's error. For a mistake in the notation, also put the cursor on the mistake."""
        self.show_error(str(error))
        if isinstance(error, LockedError):
            self.post_message(FileLocked())
        if isinstance(error, NotationError) and self.display:
            for box in self.query(InputBox):
                if error.text and box.value.strip() == error.text.strip():
                    self.screen.set_focus(box)
                    box.call_after_refresh(setattr, box, "cursor_position", error.position)

    def get_export_source(self) -> RowSource | None:
        """Return the rows to export: those of the focused table or chart, or else of the first with any."""
        widgets = [widget for widget in self.query("*") if isinstance(widget, ResultTable | Chart)]
        widgets.sort(key=lambda widget: not widget.has_focus)
        return next((widget.source for widget in widgets if widget.display and widget.source), None)
