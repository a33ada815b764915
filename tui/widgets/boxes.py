"""Input boxes that complete names."""

import re
from collections.abc import Callable, Iterable

from textual.binding import Binding
from textual.containers import Horizontal
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, Label

from permdb.maths.maps.operators import OPERATORS
from permdb.maths.maps.registry import MAPS
from permdb.maths.moves import MOVES

Names = Callable[[], Iterable[str]]

MAP_NAMES = tuple(
    f"{known.usage_example.partition('[')[0]}[" if known.usage_example else name
    for name, known in MAPS.items()
)
TYPING_KEYS = [Binding("tab", "complete", "Complete, or next"), Binding("escape", "app.cancel", "Leave")]


def completion(text: str, names: Iterable[str]) -> str:
    """What would complete the name that the text ends in; nothing for a whole name, or a word like Sr."""
    if not (word := re.search(r"(?<!\w)[A-Za-z]\w*$", text)):
        return ""
    if len(word[0]) == 1 and re.search(
        rf"(?i)\b(?:count|sum|set|all|any)\([^():]*$|\b{word[0]}\b[^():]*:", text
    ):
        return ""  # a variable
    fitting = [name for name in names if name.lower().startswith(word[0].lower())]
    if (
        re.search(r"(?i)(?:[.∘]|\b(?:id|fix|fertility|orbit)\()\s*$", text[: word.start()])
        or names == MAP_NAMES
    ):
        is_word = set(word[0].lower()) <= set("".join(OPERATORS).lower()) and len(word[0]) < 4
        fitting = [] if is_word else [name for name in fitting if name in MAP_NAMES]
    if re.search(r"(?i)\bdistance\(\s*$", text[: word.start()]):
        fitting = [name for name in MOVES if name.startswith(word[0].lower())]
    return min(fitting, key=len)[len(word[0]) :] if fitting else ""


class _NameSuggester(Suggester):
    def __init__(self, names: Names) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self.names = names

    async def get_suggestion(self, value: str) -> str:
        return value + completion(value, self.names())


class Box(Input):
    """One line of notation. Tab or → accepts the completion."""

    BINDINGS = [Binding("enter", "submit", "Apply"), *TYPING_KEYS]

    def __init__(self, id: str, value: str = "", placeholder: str = "", names: Names = tuple) -> None:
        super().__init__(value, placeholder, suggester=_NameSuggester(names), id=id, compact=True)
        self.names = names

    def action_complete(self) -> None:
        if self.selection.is_empty and self.cursor_at_end and (rest := completion(self.value, self.names())):
            self.insert_text_at_cursor(rest)
        else:
            self.screen.focus_next()


def fields(*boxes: tuple[str, Widget]) -> Horizontal:
    """A row of labelled boxes."""
    return Horizontal(*(part for label, box in boxes for part in (Label(label), box)), classes="fields")
