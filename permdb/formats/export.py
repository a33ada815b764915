"""Writing rows as text or Parquet. Rows arrive as one or more frames with the same columns."""

import json
import math
import os
import re
import tempfile
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain
from pathlib import Path

import polars as pl

from permdb.errors import PermdbError
from permdb.formats.frames import replace_inner_dtype

Frames = Iterable[pl.DataFrame]

FORMAT_BY_SUFFIX = {".csv": "csv", ".json": "json", ".md": "markdown", ".tex": "latex", ".parquet": "parquet"}
_WIDTH_SAMPLE_ROWS = 1000  # about this many rows set the widths of a plain table
_TABLE_CHUNK_ROWS = 10_000  # a plain table is written this many rows at a time
_FORMULA_START = r"^([=+\-@\t\r])"  # a spreadsheet would run a cell that starts like this
_NEGATIVE_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"
_encode_json = json.JSONEncoder(ensure_ascii=False).encode
_LATEX_SYMBOLS = {  # pdfLaTeX stops with an error at these characters, so they become commands
    **{c: "\\" + unicodedata.name(c).split()[-1].lower() for c in "αβγδεζηθικμνξπρστυφχψω"},
    **{c: "\\" + unicodedata.name(c).split()[-1].title() for c in "ΓΔΘΞΠΣΦΨΩ"},
    "λ": r"\lambda",
    "Λ": r"\Lambda",
    "∘": r"\circ",
    "∞": r"\infty",
    "≈": r"\approx",
    "↦": r"\mapsto",
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
    "−": "-",
    "⁻": "^{-}",
    "¹": "^{1}",
}
_LATEX_ESCAPES = {
    **{c: "\\" + c for c in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{c: f"${command}$" for c, command in _LATEX_SYMBOLS.items()},
}


def _format_plain(value: object) -> str:
    """Format any value as plain text, with NULL, true and false as in SQL and unprintable bytes escaped."""
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).lower()
        case bytes():
            return "".join(chr(b) if 32 <= b < 127 and b != ord("\\") else f"\\x{b:02X}" for b in value)
        case list():
            return f"[{', '.join(map(_format_plain, value))}]"
        case dict():
            return "{" + ", ".join(f"{key}: {_format_plain(item)}" for key, item in value.items()) + "}"
    return str(value)


def format_cell(value: object, null: str = "") -> str:
    """Format a value on one line, with its control characters escaped. None becomes the text `null`."""
    text = null if value is None else _format_plain(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_numeric_column(column: pl.Series) -> bool:
    return column.dtype.is_numeric() or column.dtype == pl.Object  # objects are integers past 64 bits


def _peek(frames: Frames) -> tuple[pl.DataFrame, Iterator[pl.DataFrame]]:
    """Return the first frame, and an iterator over all the frames, the first included."""
    rest = iter(frames)
    first = next(rest)
    return first, chain([first], rest)


def _format_table(frames: Frames) -> Iterator[str]:
    """Yield a plain table with aligned columns. Its first rows set the widths, so that it can be streamed."""
    later_frames = iter(frames)
    first_frames: list[pl.DataFrame] = []
    for frame in later_frames:
        first_frames.append(frame)
        if sum(map(len, first_frames)) > _WIDTH_SAMPLE_ROWS:
            break
    headings = [format_cell(name) for name in first_frames[0].columns]
    aligners = [str.rjust if is_numeric_column(column) else str.ljust for column in first_frames[0]]
    sample = [
        list(map(format_cell, row)) for frame in first_frames for row in frame.head(_WIDTH_SAMPLE_ROWS).rows()
    ]
    widths = [max(map(len, column)) for column in zip(headings, *sample, strict=True)]

    def format_line(cells: Iterable[str]) -> str:
        padded = (align(cell, width) for cell, width, align in zip(cells, widths, aligners, strict=True))
        return "  ".join(padded).rstrip() + "\n"

    if headings:
        yield format_line(headings) + format_line("-" * width for width in widths)
    for frame in chain(first_frames, later_frames):
        for part in frame.iter_slices(_TABLE_CHUNK_ROWS):
            yield "".join(format_line(map(format_cell, row)) for row in part.iter_rows())


def to_text_column(column: pl.Series) -> pl.Series:
    """Convert a column of any type to plain text. Nulls stay null."""
    texts = [None if value is None else _format_plain(value) for value in column.to_list()]
    return pl.Series(column.name, texts, pl.String)


def _make_csv_safe(column: pl.Series) -> pl.Series:
    """Convert a column to a type that CSV holds, with ' before text that a spreadsheet would run."""
    if column.dtype.is_numeric() or column.dtype == pl.Boolean:
        return column
    text = column if column.dtype == pl.String else to_text_column(column)
    if is_numeric_column(column):
        return text
    is_harmless = text.str.contains(_NEGATIVE_NUMBER).fill_null(True)
    return text.zip_with(is_harmless, text.str.replace(_FORMULA_START, "'$1"))


def _format_csv(frames: Frames) -> Iterator[str]:
    """Yield CSV that is safe to open in a spreadsheet: the headings, and then the rows of each frame."""

    def format_rows(columns: Iterable[pl.Series]) -> str:
        return pl.DataFrame(list(map(_make_csv_safe, columns))).write_csv(include_header=False)

    first, frames = _peek(frames)
    if first.columns:
        # The headings are written as a row, since they are the user's text too.
        yield format_rows(pl.Series(str(k), [name]) for k, name in enumerate(first.columns))
        yield from map(format_rows, frames)


def _format_json_value(value: object) -> str:
    """Format a value as JSON. Decimals keep all their digits, which Python's encoder cannot do."""
    match value:
        case list():
            return f"[{', '.join(map(_format_json_value, value))}]"
        case dict():
            fields = (
                f"{_encode_json(_format_plain(key))}: {_format_json_value(item)}"
                for key, item in value.items()
            )
            return "{" + ", ".join(fields) + "}"
        case Decimal():
            return str(int(value)) if value == int(value) else f"{value:f}"
        case float() if not math.isfinite(value):
            return f'"{value}"'
    return _encode_json(value if isinstance(value, int | float | str | None) else _format_plain(value))


def _format_json(frames: Frames) -> Iterator[str]:
    """Yield a JSON list with an object for each row, one to a line."""
    opener = "["
    for frame in frames:
        for row in frame.iter_rows(named=True):
            yield f"{opener}\n{_format_json_value(row)}"
            opener = ","
    yield "[]\n" if opener == "[" else "\n]\n"


def _format_markdown(frames: Frames) -> Iterator[str]:
    """Yield a Markdown table, with numbers aligned right and any markup in the cells escaped."""

    def format_line(values: Iterable[object]) -> str:
        escaped = (
            re.sub(r"[\\`*|<>\[\]~$&]|(?<!\w)_|_(?!\w)", r"\\\g<0>", format_cell(value)) for value in values
        )
        return f"| {' | '.join(escaped)} |\n"

    first, frames = _peek(frames)
    alignments = "|".join("---:" if is_numeric_column(column) else "---" for column in first)
    yield format_line(first.columns) + f"|{alignments}|\n"
    yield from (format_line(row) for frame in frames for row in frame.iter_rows())


def escape_latex(text: str) -> str:
    """Escape a text so that LaTeX prints it as it is, with commands for Greek letters and symbols."""
    return "".join(_LATEX_ESCAPES.get(c, c) for c in text)


def _format_latex(frames: Frames) -> Iterator[str]:
    """Yield a LaTeX tabular environment, with numbers aligned right."""

    def format_line(values: Iterable[object]) -> str:
        return " & ".join(escape_latex(format_cell(value)) for value in values) + " \\\\\n"

    first, frames = _peek(frames)
    alignments = "".join("r" if is_numeric_column(column) else "l" for column in first)
    yield f"\\begin{{tabular}}{{{alignments}}}\n\\hline\n{format_line(first.columns)}\\hline\n"
    yield from (format_line(row) for frame in frames for row in frame.iter_rows())
    yield "\\hline\n\\end{tabular}\n"


# For each text format, the function that turns frames into pieces of text.
WRITERS: dict[str, Callable[[Frames], Iterator[str]]] = {
    "table": _format_table,
    "csv": _format_csv,
    "json": _format_json,
    "markdown": _format_markdown,
    "latex": _format_latex,
}


def _make_parquet_safe(column: pl.Series) -> pl.Series:
    """Convert a column to a type that Parquet has: Python objects to text, and Int128 to decimals."""
    if column.dtype == pl.Object:
        return to_text_column(column)
    holds_int128 = column.dtype == replace_inner_dtype(column.dtype, pl.Int128)
    return column.cast(replace_inner_dtype(column.dtype, pl.Decimal(38, 0))) if holds_int128 else column


def _write_parquet(frames: Frames, path: Path) -> None:
    """Write frames, one at a time, to a single Parquet file."""
    import pyarrow.parquet as pq

    try:
        tables = (pl.DataFrame(list(map(_make_parquet_safe, frame))).to_arrow() for frame in frames)
        first = next(tables)
        with pq.ParquetWriter(path, first.schema, compression="zstd") as writer:
            for table in chain([first], tables):
                writer.write_table(table)
    except (pl.exceptions.PolarsError, NotImplementedError) as error:
        raise PermdbError(f"these values do not fit Parquet; cast them to text ({error})") from error


def _is_database(path: Path, database: Path | None) -> bool:
    """Tell whether an existing file is named like a database or its log, or is the given database."""
    if path.suffix == ".duckdb" or path.name.endswith(".duckdb.wal"):
        return True
    return database is not None and database.exists() and path.samefile(database)


@contextmanager
def replace_atomically(path: Path, database: Path | None = None) -> Iterator[Path]:
    """Yield the path of a draft to write, which replaces `path` only when it is complete.

    A database is never replaced: neither a file that is named like one, nor `database`, the one in use.
    """
    try:
        if path.exists() and _is_database(path, database):
            raise PermdbError(f"{path} is a database; it will not be overwritten")
        if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device
            yield path
            return
        with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".permdb-") as folder:
            draft = Path(folder, "draft")
            yield draft
            os.replace(draft, path.resolve())
    except (OSError, ValueError) as error:
        raise PermdbError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from error


def write_text(chunks: Iterable[str], path: Path, database: Path | None = None) -> None:
    """Write pieces of text to a file as UTF-8. It is replaced only on success, and never if a database."""
    with replace_atomically(path, database) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(chunks)


def write_rows(frames: Frames, path: Path, output_format: str, database: Path | None = None) -> None:
    """Write frames to a file as Parquet or in a text format. It is replaced only on success."""
    if output_format == "parquet":
        with replace_atomically(path, database) as draft:
            _write_parquet(frames, draft)
    else:
        write_text(WRITERS[output_format](frames), path, database)
