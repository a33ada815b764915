"""Reading terms within a time budget, which matters because a b-file of many megabytes takes seconds."""

from collections.abc import Iterable
from pathlib import Path

from permdb.commands.identify import load_terms
from permdb.deadlines import Deadline
from permdb.errors import TooLargeError
from permdb.formats.sequences.reader import load_text
from permdb.inference.abandoning import run_until
from permdb.monitor import Monitor, attach_monitor, note


class _NoteCollector(Monitor):
    """A monitor that collects the notes of a child process, for its parent to show."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: list[str] = []

    def note(self, text: str) -> bool:
        self.notes.append(text)
        return True


def load_terms_within(
    deadline: Deadline, source: str | Path | Iterable[int] | None, start: int | None
) -> tuple[list[int], int]:
    """Return the terms of a list, a text or a file, and their first n. Raise TooLargeError on timeout."""
    if not deadline.is_finite or not isinstance(source, str | Path):
        return load_terms(source, start)
    contents = load_text(source)  # Parquet is read by Polars, which the child process could not use.

    def read() -> tuple[tuple[list[int], int], list[str]]:
        collector = _NoteCollector()
        with attach_monitor(collector):
            return load_terms(source, start, contents), collector.notes

    timeout = TooLargeError(f"the {deadline.seconds:g} s ran out in reading the terms; allow more time")
    terms_and_first, notes = run_until(deadline.with_grace(1 / 2), read, timeout)
    for text in notes:
        note(text)
    return terms_and_first
