"""Reading terms within a time budget: a b-file of many megabytes takes seconds."""

from collections.abc import Iterable
from pathlib import Path

from permdb.commands.identify import terms_of
from permdb.deadlines import Deadline
from permdb.errors import TooLargeError
from permdb.formats.sequences.reader import load_text
from permdb.inference.abandoning import run_until
from permdb.monitor import Monitor, attach_monitor, note


class _NoteTaker(Monitor):
    """Keeps the notes of a child process for its parent to show."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: list[str] = []

    def note(self, text: str) -> bool:
        self.notes.append(text)
        return True


def terms_within(
    deadline: Deadline, source: str | Path | Iterable[int] | None, start: int | None
) -> tuple[list[int], int]:
    """Return what `terms_of` does, or raise TooLargeError at the deadline."""
    if not deadline.is_finite or not isinstance(source, str | Path):
        return terms_of(source, start)
    contents = load_text(source)  # here, since Parquet is read by Polars, which a child process cannot use

    def read() -> tuple[tuple[list[int], int], list[str]]:
        with attach_monitor(taker := _NoteTaker()):
            return terms_of(source, start, contents), taker.notes

    unread = TooLargeError(f"the {deadline.seconds:g} s ran out in reading the terms; allow more time")
    terms, notes = run_until(deadline.with_grace(1 / 2), read, unread)
    for text in notes:
        note(text)
    return terms
