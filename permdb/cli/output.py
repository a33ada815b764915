"""Sending rows and text to standard output or a file."""

from __future__ import annotations

import errno
import os
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from permdb.errors import PermdbError

if TYPE_CHECKING:
    import polars as pl


@dataclass
class Out:
    """Where a command's result goes, from its --format, -o and --db."""

    asked: str | None
    file: Path | None
    db: str | None = None

    def __post_init__(self) -> None:
        self.file = self.file and Path(os.path.expanduser(self.file))  # not every shell expands ~

    @property
    def form(self) -> str:
        from permdb.questions.export import SUFFIXES

        by_suffix = SUFFIXES.get(self.file.suffix.lower()) if self.file else None
        if by_suffix == "parquet" and self.asked:
            raise PermdbError(f"--format {self.asked} cannot be written to a .parquet file")
        return self.asked or by_suffix or "table"

    @property
    def _database(self) -> Path:
        from permdb.questions.context import locate

        return locate(self.db)[0]

    def text(self, chunks: Iterable[str]) -> None:
        from permdb.questions.export import write_text

        if self.file:
            if self.file.suffix.lower() == ".parquet":
                raise PermdbError("this output is text, and cannot be written to a .parquet file")
            write_text(chunks, self.file, self._database)
            return
        try:
            sys.stdout.writelines(chunks)
            sys.stdout.flush()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows calls a closed pipe invalid
                raise PermdbError(f"cannot write the output: {error.strerror}") from error
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # `head` has seen enough

    def lines(self, lines: Iterable[str]) -> None:
        self.text(f"{line}\n" for line in lines)

    def frames(self, frames: Iterable[pl.DataFrame]) -> None:
        from permdb.questions.export import WRITERS, write_rows

        if self.file:
            write_rows(frames, self.file, self.form, self._database)
        else:
            self.text(WRITERS[self.form](frames))

    def rows(self, frame: pl.DataFrame) -> None:
        self.frames([frame])
