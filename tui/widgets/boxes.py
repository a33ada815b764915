"""One-line input boxes, and the completion of names in them."""

import re
from collections.abc import Callable, Iterable, Sequence

from textual.binding import Binding
from textual.containers import Horizontal
from textual.suggester import Suggester
from textual.widget import Widget
from textual.widgets import Input, Label

from permdb.maths.maps.operators import OPERATORS
from permdb.maths.maps.registry import MAPS
from permdb.maths.moves import MOVES

NameSource = Callable[[], Iterable[str]]  # It returns the names to complete, which change with the file.

# The completions of maps. One that takes an argument ends in its opening bracket.
MAP_NAMES = tuple(
    f"{definition.usage_example.partition('[')[0]}[" if definition.usage_example else name
    for name, definition in MAPS.items()
)
TYPING_BINDINGS = [Binding("tab", "complete", "Complete, or next"), Binding("escape", "app.cancel", "Leave")]


def completion(text: str, names: Iterable[str]) -> str:
    """Return the characters that complete the end of the text to the shortest name that fits there.

    Return "" if no name fits, or the text ends in a whole name, a variable, or an operator word such as Sr.
    """
    match = re.search(r"(?<!\w)[A-Za-z]\w*$", text)
    if not match:
        return ""
    prefix, before = match[0], text[: match.start()]
    # A single letter is a variable if it stands, or has stood, before the colon of a comprehension.
    variable_regex = rf"(?i)\b(?:count|sum|set|all|any)\([^():]*$|\b{prefix}\b[^():]*:"
    if len(prefix) == 1 and re.search(variable_regex, text):
        return ""
    prefix = prefix.lower()
    if re.search(r"(?i)\bdistance\(\s*$", before):
        names = MOVES
    elif names == MAP_NAMES or re.search(r"(?i)(?:[.∘]|\b(?:id|fix|fertility|orbit)\()\s*$", before):
        is_operator_word = len(prefix) < 4 and set(prefix) <= set("".join(OPERATORS).lower())
        names = [] if is_operator_word else [name for name in names if name in MAP_NAMES]
    candidates = [name for name in names if name.lower().startswith(prefix)]
    return min(candidates, key=len, default="")[len(match[0]) :]


def next_in_cycle(choices: Sequence[str], current: str) -> str:
    """Return the choice after `current`, or the first if `current` is the last or is not among them."""
    return choices[(choices.index(current) + 1) % len(choices)] if current in choices else choices[0]


class _NameSuggester(Suggester):
    """The source of the dimmed completion that an input box shows after the cursor."""

    def __init__(self, names: NameSource) -> None:
        super().__init__(use_cache=False, case_sensitive=True)
        self.names = names

    async def get_suggestion(self, value: str) -> str:
        return value + completion(value, self.names())


class InputBox(Input):
    """An input for one line of notation, which suggests names. Tab or → accepts the suggestion."""

    BINDINGS = [Binding("enter", "submit", "Apply"), *TYPING_BINDINGS]

    def __init__(self, id: str, value: str = "", placeholder: str = "", names: NameSource = tuple) -> None:
        super().__init__(value, placeholder, suggester=_NameSuggester(names), id=id, compact=True)
        self.names = names

    def action_complete(self) -> None:
        """Complete the name before the cursor, or move the focus on if there is nothing to complete."""
        suffix = completion(self.value, self.names())
        if suffix and self.selection.is_empty and self.cursor_at_end:
            self.insert_text_at_cursor(suffix)
        else:
            self.screen.focus_next()


def make_labelled_row(*fields: tuple[str, Widget]) -> Horizontal:
    """Return a row of widgets, each after its label, from pairs (label, widget)."""
    widgets: list[Widget] = []
    for label, widget in fields:
        widgets += [Label(label), widget]
    return Horizontal(*widgets, classes="fields")
