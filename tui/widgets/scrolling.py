"""Text of unknown length in a few lines."""

from textual.containers import VerticalScroll
from textual.widgets import Static


class ScrollingText(VerticalScroll):
    """Past its lines it scrolls, since a formula or a number that is cut off would read as another one."""

    def __init__(self, id: str, lines: int) -> None:
        super().__init__(Static(id=id, markup=False))
        self.styles.max_height = lines

    def allow_focus(self) -> bool:
        return self.max_scroll_y > 0
