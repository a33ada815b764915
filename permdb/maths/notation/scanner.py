"""A cursor over the text that is being parsed, which raises errors that point at their place in it."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NoReturn, TypeVar

from permdb.errors import NotationError
from permdb.maths.maps.registry import Letter
from permdb.maths.notation.suggestions import find_nearest_name
from permdb.monitor import note

MAX_TEXT_CHARACTERS = 100_000
MAX_DEPTH = 40  # Deeper nesting is refused, so that recursion stays within Python's limit.
# White space, together with the LaTeX that has no meaning here: dollar signs, spacing and bracket sizes.
SPACE_REGEX = r"(?:\s|\$|\\[,;:! ]|\\(?:left|right|[bB]igg?[lr]?|q?quad)\b)*+"
NAME_REGEX = r"[^\W\d]\w*"
_SPACE = re.compile(SPACE_REGEX)
T = TypeVar("T")


class Scanner:
    """A text and a position in it, from which regular expressions are matched without regard to case.

    The position never rests on white space. `maps` holds the user's own maps, by name. `variables` holds the
    variables of the comprehensions around the cursor; a variable hides a map of the same name.

    `is_stored` says that permdb printed the text itself. Such a text is read literally, and gets no notes.
    """

    def __init__(self, text: str, maps: Mapping[str, Letter] | None = None, is_stored: bool = False) -> None:
        self.text = text
        self.position = 0
        self.maps = maps or {}
        self.is_stored = is_stored
        self.variables: tuple[str, ...] = ()
        if len(text) > MAX_TEXT_CHARACTERS:
            self.fail(f"the text is longer than {MAX_TEXT_CHARACTERS:,} characters")
        self._move_to(0)

    def _move_to(self, position: int) -> None:
        """Put the cursor at this position, or after the white space that begins there."""
        space = _SPACE.match(self.text, position)
        self.position = space.end() if space else position

    def peek(self, regex: str) -> re.Match[str] | None:
        """Match the regular expression at the cursor, without moving the cursor."""
        return re.compile(regex, re.IGNORECASE).match(self.text, self.position)

    def take(self, regex: str) -> re.Match[str] | None:
        """Consume a match of the regular expression and the space after it; return None if there is none."""
        if match := self.peek(regex):
            self._move_to(match.end())
        return match

    def expect(self, regex: str, expected: str) -> re.Match[str]:
        """Consume a match of the regular expression, or raise an error that says what was `expected`."""
        return self.take(regex) or self.fail_expecting(expected)

    def text_from(self, start: int) -> str:
        """Return the text that has been read since the position `start`, without the space around it."""
        return self.text[start : self.position].strip()

    def note(self, text: str) -> None:
        """Tell the user how something was read that has another natural reading."""
        if not self.is_stored:
            note(text)

    def fail_expecting(self, expected: str) -> NoReturn:
        """Raise a NotationError that says what was expected at the cursor, and what stands there instead."""
        actual = repr(self.text[self.position]) if self.position < len(self.text) else "the end"
        self.fail(f"expected {expected}, found {actual}")

    def fail(self, reason: str, position: int | None = None) -> NoReturn:
        """Raise a NotationError that points at `position`, or by default at the cursor."""
        raise NotationError(reason, self.text, self.position if position is None else position)


def read_whole(
    text: str, read: Callable[[Scanner], T], maps: Mapping[str, Letter] | None = None, is_stored: bool = False
) -> T:
    """Parse a text with the function `read`, and raise a NotationError if any of the text is left over."""
    scanner = Scanner(text, maps, is_stored)
    result = read(scanner)
    scanner.expect(r"\Z", "the end")
    return result


def suggest_name(name: str, known: Iterable[str], synonyms: Mapping[str, str] | None = None) -> str:
    """Return the hint "; did you mean ...?" for a misspelt name, or "" if no known name is near it.

    `synonyms` maps further names to their meanings, so that two near names of one meaning are no tie.
    """
    nearest = find_nearest_name(name, {**(synonyms or {}), **{other: other for other in known}})
    return f"; did you mean {nearest}?" if nearest else ""
