"""Writing a command's result, as rows or as text, to standard output or to a file."""

import errno
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from typer import Option

from permdb.cli.app import say
from permdb.cli.options import DbOption
from permdb.errors import ClusterError, DiskError, PermdbError, TooLargeError
from permdb.monitor import Monitor, attach_monitor

if TYPE_CHECKING:
    import polars as pl

RowFormat = StrEnum("RowFormat", ["table", "csv", "json", "markdown", "latex"])

_FORMAT_HELP = "Write the result as a plain table, or as csv, json, markdown or latex. [default: table]"
_OUTPUT_HELP = (
    "Write the result to this file. Unless -f is given, the ending .csv, .json, .md, .tex or .parquet "
    "chooses the format."
)


def align_latex(lines: Iterable[str]) -> list[str]:
    """Wrap lines of LaTeX in an align* environment."""
    return [r"\begin{align*}", *lines, r"\end{align*}"]


class _PartialResult(Monitor):
    """A monitor that remembers how to make the rows of the sizes that are finished so far."""

    make_rows: Callable[[], Any] | None = None

    def report_partial(self, rows: Callable[[], Any]) -> None:
        self.make_rows = rows


@dataclass
class OutputFlags:
    """The options that say which database a command reads, and where and in which format its result goes."""

    db: DbOption = None
    format: Annotated[RowFormat | None, Option("--format", "-f", metavar="FORMAT", help=_FORMAT_HELP)] = None
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help=_OUTPUT_HELP)] = None
    picture_format_by_suffix: ClassVar[dict[str, str]] = {}

    @property
    def file(self) -> Path | None:
        """The file to write, or None for standard output. It expands ~, since not every shell does."""
        return self.output and Path(os.path.expanduser(self.output))

    @property
    def chosen_format(self) -> str:
        """The format to write: that of --format, or else that of the file's suffix, or else "table"."""
        from permdb.formats.export import FORMAT_BY_SUFFIX

        suffix = self.file.suffix.lower() if self.file else ""
        by_suffix = (FORMAT_BY_SUFFIX | self.picture_format_by_suffix).get(suffix)
        if by_suffix == "parquet" and self.format:
            raise PermdbError(f"--format {self.format} cannot be written to a .parquet file")
        return self.format or by_suffix or "table"

    @property
    def _database_path(self) -> Path:
        """The path of the database, which the output must never replace."""
        from permdb.session import locate_database

        return locate_database(self.db)[0]

    def _write_text(self, chunks: Iterable[str]) -> None:
        """Write pieces of text. It is no error if the reader closes the pipe early, as `head` does."""
        from permdb.formats.export import write_text

        if self.file:
            if self.file.suffix.lower() == ".parquet":
                raise PermdbError("this output is text, and cannot be written to a .parquet file")
            write_text(chunks, self.file, self._database_path)
            return
        try:
            sys.stdout.writelines(chunks)
            sys.stdout.flush()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows reports a closed pipe as EINVAL.
                raise PermdbError(f"cannot write the output: {error.strerror}") from error
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # The flush at exit must not fail.

    def write_lines(self, lines: Iterable[str]) -> None:
        """Write lines of text as they are, whatever the chosen format."""
        self._write_text(f"{line}\n" for line in lines)

    def write_frames(self, frames: Iterable["pl.DataFrame"]) -> None:
        """Write the rows of successive frames as one table in the chosen format, as the frames arrive."""
        from permdb.formats.export import WRITERS, write_rows

        if self.file:
            write_rows(frames, self.file, self.chosen_format, self._database_path)
        else:
            self._write_text(WRITERS[self.chosen_format](frames))

    def write_rows(self, frame: "pl.DataFrame") -> None:
        """Write the rows of one frame in the chosen format."""
        self.write_frames([frame])

    @contextmanager
    def print_partial_on_error(
        self, write: Callable[["OutputFlags", Any], object] = write_rows
    ) -> Iterator[None]:
        """Print the sizes that were finished, using `write`, if the work in this block stops early.

        They go to standard output even with -o, because a file is written only when it is complete.
        """
        chosen_format = self.chosen_format
        partial_result = _PartialResult()
        try:
            with attach_monitor(partial_result):
                yield
        except (KeyboardInterrupt, MemoryError, TooLargeError, DiskError, ClusterError):
            if partial_result.make_rows:
                say("These sizes were finished:")
                text_format = None if chosen_format == "parquet" else RowFormat(chosen_format)
                write(replace(self, format=text_format, output=None), partial_result.make_rows())
            raise
