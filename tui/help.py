"""The help screen."""

from importlib.resources import files

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalScroll
from textual.screen import ModalScreen
from textual.widgets import Static


class HelpScreen(ModalScreen[None]):
    """A scrolling dialog that shows help.txt, the summary of the notation and the keys."""

    AUTO_FOCUS = ".dialog"
    BINDINGS = [Binding("escape,question_mark,q", "dismiss", "Close")]

    def compose(self) -> ComposeResult:
        with VerticalScroll(classes="dialog") as dialog:
            dialog.border_title, dialog.border_subtitle = "Help", "↑/↓ scroll, esc closes"
            yield Static((files("permdb.tui") / "help.txt").read_text("utf-8").rstrip(), markup=False)
