"""What a reader has to own up to: all that it skipped, and how it took what was ambiguous."""

from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from typing import NoReturn

from permdb.errors import PermdbError
from permdb.monitor import note


def _ranges(numbers: Iterable[int]) -> str:
    groups = (
        [n for _, n in group] for _, group in groupby(enumerate(sorted(numbers)), lambda x: x[1] - x[0])
    )
    texts = [f"{group[0]}-{group[-1]}" if group[1:] else str(group[0]) for group in groups]
    return ", ".join(texts[:40]) + (f" and {len(texts) - 40:,} more" if texts[40:] else "")


class InputReport:
    """`unit` is what rows are numbered by: lines, or in JSON items."""

    def __init__(self, path: Path) -> None:
        self.name, self.unit = "the input" if str(path) == "-" else str(path), "line"
        self._skipped: dict[str, set[int]] = {}
        self._remarks: dict[str, None] = {}

    def skip(self, what: str, *lines: int) -> None:
        self._skipped.setdefault(what, set()).update(lines)

    def remark(self, text: str) -> None:
        self._remarks[text] = None

    def fail(self, reason: str, line: int | None = None, text: str = "") -> NoReturn:
        where = "" if line is None else f", {self.unit} {line}"
        raise PermdbError(f"{self.name}{where}: {reason}" + (f"\n  {text[:70]!r}" if text else "")) from None

    def publish(self, total: int, what: str, details: str) -> None:
        note(f"Read {total:,} {what}{'s' * (total != 1)} from {self.name}: {details}.")
        for skipped, lines in self._skipped.items():
            if lines:
                note(f"Skipped {skipped} at {self.unit}{'s' * (len(lines) > 1)} {_ranges(lines)}.")
        for text in self._remarks:
            note(text)
