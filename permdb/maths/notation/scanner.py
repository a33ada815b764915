"""A cursor over text, which raises errors that point at their place."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NoReturn, TypeVar

from permdb.errors import NotationError
from permdb.maths.maps.registry import Letter
from permdb.maths.notation.suggestions import find_nearest_name
from permdb.monitor import note

MAX_LENGTH, MAX_DEPTH = 100_000, 40
# White space, and what LaTeX adds without meaning.
SPACE_REGEX = r"(?:\s|\$|\\[,;:! ]|\\(?:left|right|[bB]igg?[lr]?|q?quad)\b)*+"
_SPACE = re.compile(SPACE_REGEX)
T = TypeVar("T")


class Scanner:
    """`maps` are users' functions, by the names that they have in this text.

    `variables` are those of the forms around the cursor. They hide the maps of their names.

    A text that `is_stored` was printed by permdb. It means what it says, and gets no notes.
    """

    def __init__(self, text: str, maps: Mapping[str, Letter] | None = None, is_stored: bool = False) -> None:
        self.text, self.position, self.maps, self.is_stored = text, 0, maps or {}, is_stored
        self.variables: tuple[str, ...] = ()
        if len(text) > MAX_LENGTH:
            self.fail(f"the text is longer than {MAX_LENGTH:,} characters")
        self._skip(0)

    def _skip(self, position: int) -> None:
        space = _SPACE.match(self.text, position)
        self.position = space.end() if space else position

    def peek(self, pattern: str) -> re.Match[str] | None:
        return re.compile(pattern, re.IGNORECASE).match(self.text, self.position)

    def take(self, pattern: str) -> re.Match[str] | None:
        """Consume a match of the regular expression, and the space after it."""
        if match := self.peek(pattern):
            self._skip(match.end())
        return match

    def expect(self, pattern: str, what: str) -> re.Match[str]:
        return self.take(pattern) or self.unexpected(what)

    def text_from(self, start: int) -> str:
        """Give what has been read since the position `start`."""
        return self.text[start : self.position].strip()

    def note(self, text: str) -> None:
        """Say how something was read that has another natural reading."""
        if not self.is_stored:
            note(text)

    def unexpected(self, what: str) -> NoReturn:
        found = repr(self.text[self.position]) if self.position < len(self.text) else "the end"
        self.fail(f"expected {what}, found {found}")

    def fail(self, reason: str, position: int | None = None) -> NoReturn:
        raise NotationError(reason, self.text, self.position if position is None else position)


def read_whole(
    text: str, read: Callable[[Scanner], T], maps: Mapping[str, Letter] | None = None, is_stored: bool = False
) -> T:
    """Read one thing that makes up the whole text."""
    scanner = Scanner(text, maps, is_stored)
    result = read(scanner)
    scanner.expect(r"\Z", "the end")
    return result


def suggest_name(name: str, known: Iterable[str], synonyms: Mapping[str, str] | None = None) -> str:
    """Give "; did you mean ...?" with the nearest name, or nothing. `synonyms` maps names to meanings."""
    nearest = find_nearest_name(name, {**(synonyms or {}), **{other: other for other in known}})
    return f"; did you mean {nearest}?" if nearest else ""
