"""Sending rows and text to standard output or a file."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from permdb.cli import options as o
from permdb.cli.app import say
from permdb.errors import ClusterError, DiskError, PermdbError, TooLargeError
from permdb.monitor import Monitor, attach_monitor

if TYPE_CHECKING:
    import polars as pl


class _Interim(Monitor):
    rows: Callable[[], Any] | None = None

    def report_partial(self, rows: Callable[[], Any]) -> None:
        self.rows = rows


@dataclass
class Out:
    """Which database a command reads, and where its result goes. `pictures` are more formats, by suffix."""

    db: o.Db = None
    format: o.Format = None
    output: o.Output = None
    pictures: ClassVar[dict[str, str]] = {}

    @property
    def file(self) -> Path | None:
        return self.output and Path(os.path.expanduser(self.output))  # not every shell expands ~

    @property
    def form(self) -> str:
        from permdb.formats.export import FORMAT_BY_SUFFIX

        by_suffix = (FORMAT_BY_SUFFIX | self.pictures).get(self.file.suffix.lower()) if self.file else None
        if by_suffix == "parquet" and self.format:
            raise PermdbError(f"--format {self.format} cannot be written to a .parquet file")
        return self.format or by_suffix or "table"

    @property
    def _database(self) -> Path:
        from permdb.session import locate_database

        return locate_database(self.db)[0]

    def text(self, chunks: Iterable[str]) -> None:
        from permdb.formats.export import write_text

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

    def frames(self, frames: Iterable["pl.DataFrame"]) -> None:
        from permdb.formats.export import WRITERS, write_rows

        if self.file:
            write_rows(frames, self.file, self.form, self._database)
        else:
            self.text(WRITERS[self.form](frames))

    def rows(self, frame: "pl.DataFrame") -> None:
        self.frames([frame])

    @contextmanager
    def keeping_finished_sizes(self, show: Callable[["Out", Any], object] = rows) -> Iterator[None]:
        """If the work stops early, `show` what it has finished. A file is written only when complete."""
        form = self.form
        try:
            with attach_monitor(finished := _Interim()):
                yield
        except (KeyboardInterrupt, MemoryError, TooLargeError, DiskError, ClusterError):
            if finished.rows:
                say("These sizes were finished:")
                shown = None if form == "parquet" else o.RowFormat(form)
                show(replace(self, format=shown, output=None), finished.rows())
            raise
