"""What every tab has: a way to ask, a place for errors, and something to export."""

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
from permdb.tui.widgets.boxes import Box
from permdb.tui.widgets.charts import Chart
from permdb.tui.widgets.grid import Grid, Source

T = TypeVar("T")

SIZE_KEYS = [
    Binding("minus,left_square_bracket", "size(-1)", "Smaller", show=False),
    Binding("plus,equals_sign,right_square_bracket", "size(1)", "Size", key_display="+/-"),
    Binding("less_than_sign", "size(-10)", show=False),
    Binding("greater_than_sign", "size(10)", show=False),
]


@dataclass
class Open(Message):
    """Asks the app to switch to a view and hand it some text."""

    view: str
    text: str


class Locked(Message):
    """A job found the file locked."""


class View(Vertical):
    """A tab. It loads when it is shown and what it depends on has changed."""

    main = ""  # the widget that has the focus when no box does
    follows_class = False

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(id=id)
        self.shared = shared
        self._loaded: object = None

    def problem(self) -> Static:
        return Static(id="problem", classes="problem", markup=False)

    def box(self, id: str) -> Box:
        return self.query_one(f"#{id}", Box)

    def grid(self, id: str) -> Grid:
        return self.query_one(f"#{id}", Grid)

    def load(self) -> None:
        """Ask for everything that the view shows."""

    def receive(self, text: str) -> None:
        """Take what another view hands over."""

    def _inputs(self) -> object:
        return self.shared.version, (self.shared.cls, self.shared.size) if self.follows_class else None

    def reload(self) -> None:
        self._loaded = self._inputs()
        self.complain("")
        self.load()

    def activate(self) -> None:
        if self.shared.version and self._loaded != self._inputs():
            if self.follows_class:
                self.box("cls").value = self.shared.cls
            self.reload()

    def focus_main(self) -> None:
        self.query_one(self.main).focus()

    def focus_first(self) -> None:
        """Place the focus when the view is shown."""
        self.focus_main()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Keeps keys out of the footer while they would be typed."""
        typing = self.screen.focused is not None and self.screen.focused.check_consume_key("a", "a")
        return not (typing and action in ("edit", "size", "write", "permutation"))

    def action_edit(self, id: str) -> None:
        self.box(id).focus()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self.follows_class:
            self.shared.cls = self.box("cls").value.strip() or "all"
        self.focus_main()
        self.reload()

    def action_size(self, change: int) -> None:
        self.shared.size = max(1, min(MAX_SIZE, self.shared.size + change))
        self.reload()

    def complain(self, text: str) -> None:
        problem = self.query_one("#problem", Static)
        problem.update(text)
        problem.display = bool(text)

    def ask(
        self,
        target: Widget,
        work: Callable[[Database], T],
        done: Callable[[T], object],
        access: Access = "read",
        arrived: Callable[[Any], object] | None = None,
    ) -> None:
        """Fill a widget from a job. It is dimmed meanwhile, and emptied if the job fails."""

        def finished(result: T) -> None:
            target.remove_class("waiting")
            done(result)

        def dim() -> None:  # only for slow work: dimming redraws the whole widget
            target.set_class(self.shared.jobs.is_running(target), "waiting")

        def failed(error: PermdbError) -> None:
            target.remove_class("waiting")
            if isinstance(target, Grid | Chart):
                target.show(None, "")
            elif isinstance(target, Static):
                target.update("")
            self.failed(error)

        self.set_timer(0.25, dim)
        self.shared.jobs.start(target, work, finished, failed, access, arrived)

    def failed(self, error: PermdbError) -> None:
        self.complain(str(error))
        if isinstance(error, LockedError):
            self.post_message(Locked())
        if isinstance(error, NotationError) and self.display:
            for box in self.query(Box):
                if error.text and box.value.strip() == error.text.strip():
                    self.screen.set_focus(box)
                    box.call_after_refresh(setattr, box, "cursor_position", error.position)

    def exportable(self) -> Source | None:
        """The rows of the focused table or chart, or else of the first one."""
        parts = [
            part for part in self.query("Grid, Chart") if isinstance(part, Grid | Chart) and part.display
        ]
        return next(
            (part.source for part in sorted(parts, key=lambda part: not part.has_focus) if part.source), None
        )
