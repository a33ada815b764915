"""What a reader tells the user: what it read, what it skipped, and how it took ambiguous input."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NoReturn

from permdb.errors import PermdbError
from permdb.monitor import note

_MAX_RANGES_SHOWN = 40  # a note only counts further ranges of skipped lines


def _format_ranges(numbers: Iterable[int]) -> str:
    """Format distinct numbers as sorted ranges, as in `1-3, 7`."""
    ranges: list[list[int]] = []
    for number in sorted(numbers):
        if ranges and ranges[-1][1] == number - 1:
            ranges[-1][1] = number
        else:
            ranges.append([number, number])
    shown = ", ".join(f"{low}-{high}" if low < high else str(low) for low, high in ranges[:_MAX_RANGES_SHOWN])
    hidden = len(ranges) - _MAX_RANGES_SHOWN
    return f"{shown} and {hidden:,} more" if hidden > 0 else shown


def _pluralize(noun: str, count: int) -> str:
    return noun if count == 1 else f"{noun}s"


def format_column_name(headings: Sequence[str], column: int) -> str:
    """Name a 0-based column for a message: by its quoted heading, or else by its 1-based number."""
    return repr(headings[column]) if column < len(headings) and headings[column] else str(column + 1)


class InputReport:
    """A record of what was skipped and assumed in one input, which also raises errors that name their place.

    `unit` is what the rows are numbered by: "line", or "item" in JSON.
    """

    def __init__(self, path: Path) -> None:
        self.name = "the input" if str(path) == "-" else str(path)
        self.unit = "line"
        self._skipped: dict[str, set[int]] = {}
        self._remarks: dict[str, None] = {}  # an ordered set

    def skip(self, what: str, *lines: int) -> None:
        """Record that something, such as "comments", was skipped on these lines."""
        self._skipped.setdefault(what, set()).update(lines)

    def skip_columns(self, headings: Sequence[str], columns: Sequence[int]) -> None:
        """Record that these columns, if there are any, were not used."""
        if columns:
            names = ", ".join(format_column_name(headings, column) for column in columns)
            self.remark(f"Skipped the {_pluralize('column', len(columns))} {names}.")

    def remark(self, text: str) -> None:
        """Record a sentence for the user. It is shown once, however often it is recorded."""
        self._remarks[text] = None

    def fail(self, reason: str, line: int | None = None, text: str = "") -> NoReturn:
        """Raise a PermdbError that names the input, the line and the reason, and quotes the faulty text."""
        where = "" if line is None else f", {self.unit} {line}"
        quotation = f"\n  {text[:70]!r}" if text else ""
        raise PermdbError(f"{self.name}{where}: {reason}{quotation}") from None

    def publish(self, total: int, noun: str, details: str) -> None:
        """Send the user notes on how many things were read, on what was skipped, and with the remarks."""
        note(f"Read {total:,} {_pluralize(noun, total)} from {self.name}: {details}.")
        for what, lines in self._skipped.items():
            if lines:
                note(f"Skipped {what} at {_pluralize(self.unit, len(lines))} {_format_ranges(lines)}.")
        for text in self._remarks:
            note(text)
