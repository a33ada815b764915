"""Widgets that show a few lines of text: results of unknown length, and errors."""

from textual.containers import VerticalScroll
from textual.widgets import Static


class ScrollingText(VerticalScroll):
    """A label that scrolls past `max_lines`, since a formula or number that is cut off reads as another one.

    The id belongs to the Static inside it.
    """

    def __init__(self, id: str, max_lines: int) -> None:
        super().__init__(Static(id=id, markup=False))
        self.styles.max_height = max_lines

    def allow_focus(self) -> bool:
        """Tell whether the widget can take the focus, which it can only while there is text to scroll to."""
        return self.max_scroll_y > 0


class ErrorText(Static):
    """A label for an error message, which takes no room while there is none."""

    def __init__(self, id: str = "error") -> None:
        super().__init__(id=id, markup=False)

    def show(self, text: str) -> None:
        self.update(text)
        self.display = bool(text)
