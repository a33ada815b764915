"""Reading terms within a time budget: a b-file of many megabytes takes seconds."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from permdb.deadlines import Deadline
from permdb.errors import TooLargeError
from permdb.inference.abandoning import run_until
from permdb.monitor import Monitor, note, watching
from permdb.questions.identify import terms_of


class _NoteTaker(Monitor):
    """Keeps the notes of a child process for its parent to show."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: list[str] = []

    def note(self, text: str) -> bool:
        self.notes.append(text)
        return True


def _is_text(source: object) -> bool:
    """Parquet is not, and is read by Polars, which a child process cannot use."""
    if isinstance(source, Path):
        with suppress(OSError):  # the reader will name the cause
            if source.is_file():
                with source.open("rb") as file:
                    return file.read(4) != b"PAR1"
    return isinstance(source, str | Path)


def terms_within(
    deadline: Deadline, source: str | Path | Iterable[int] | None, start: int | None
) -> tuple[list[int], int]:
    """Return what `terms_of` does, or raise TooLargeError at the deadline."""

    def read() -> tuple[tuple[list[int], int], list[str]]:
        with watching(taker := _NoteTaker()):
            return terms_of(source, start), taker.notes

    if not deadline.is_finite or not _is_text(source):
        return terms_of(source, start)
    unread = TooLargeError(f"the {deadline.seconds:g} s ran out in reading the terms; allow more time")
    terms, notes = run_until(deadline.with_grace(1 / 2), read, unread)
    for text in notes:
        note(text)
    return terms
