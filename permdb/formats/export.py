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
_FORMULA = r"^([=+\-@\t\r])"  # what a spreadsheet would run
_NUMBER = r"^-[0-9]+(\.[0-9]+)?$"
_encode = json.JSONEncoder(ensure_ascii=False).encode
_MATHS = {  # pdfLaTeX stops at these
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
_LATEX = {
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
    **{c: f"${command}$" for c, command in _MATHS.items()},
}


def _plain(value: object) -> str:
    match value:
        case None:
            return "NULL"
        case bool():
            return str(value).lower()
        case bytes():
            return "".join(chr(b) if 32 <= b < 127 and b != 92 else f"\\x{b:02X}" for b in value)
        case list():
            return f"[{', '.join(map(_plain, value))}]"
        case dict():
            return "{" + ", ".join(f"{key}: {_plain(item)}" for key, item in value.items()) + "}"
    return str(value)


def format_cell(value: object, null: str = "") -> str:
    """A value on one line, with control characters spelled out."""
    text = null if value is None else _plain(value)
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def is_numeric_column(column: pl.Series) -> bool:
    return column.dtype.is_numeric() or column.dtype == pl.Object  # objects are integers past 64 bits


def _peek(frames: Frames) -> tuple[pl.DataFrame, Iterator[pl.DataFrame]]:
    rest = iter(frames)
    first = next(rest)
    return first, chain([first], rest)


def _table(frames: Frames) -> Iterator[str]:
    rest, held = iter(frames), list[pl.DataFrame]()
    for frame in rest:  # the first rows set the widths
        held.append(frame)
        if sum(map(len, held)) > 1000:
            break
    head, right = [format_cell(name) for name in held[0].columns], list(map(is_numeric_column, held[0]))
    sample = [[format_cell(v) for v in row] for frame in held for row in frame.head(1000).rows()]
    widths = [max(map(len, column)) for column in zip(head, *sample, strict=True)]

    def line(cells: Iterable[str]) -> str:
        padded = (c.rjust(w) if r else c.ljust(w) for c, w, r in zip(cells, widths, right, strict=True))
        return "  ".join(padded).rstrip() + "\n"

    if head:
        yield line(head) + line("-" * width for width in widths)
    for frame in chain(held, rest):
        for part in frame.iter_slices(10_000):
            yield "".join(line(map(format_cell, row)) for row in part.iter_rows())


def to_text_column(column: pl.Series) -> pl.Series:
    return pl.Series(column.name, [None if v is None else _plain(v) for v in column.to_list()], pl.String)


def _csv(frames: Frames) -> Iterator[str]:
    def safe(column: pl.Series) -> pl.Series:
        if column.dtype.is_numeric() or column.dtype == pl.Boolean:
            return column
        text = column if column.dtype == pl.String else to_text_column(column)
        return (
            text
            if is_numeric_column(column)
            else text.zip_with(text.str.contains(_NUMBER).fill_null(True), text.str.replace(_FORMULA, "'$1"))
        )

    first, frames = _peek(frames)
    if first.columns:
        yield pl.DataFrame(
            [safe(pl.Series(str(k), [name])) for k, name in enumerate(first.columns)]
        ).write_csv(include_header=False)
        yield from (pl.DataFrame(list(map(safe, frame))).write_csv(include_header=False) for frame in frames)


def _json_value(value: object) -> str:
    """Decimals keep all their digits, which Python's encoder cannot do."""
    match value:
        case list():
            return f"[{', '.join(map(_json_value, value))}]"
        case dict():
            return "{" + ", ".join(f"{_encode(_plain(k))}: {_json_value(v)}" for k, v in value.items()) + "}"
        case Decimal():
            return str(int(value)) if value == int(value) else f"{value:f}"
        case float() if not math.isfinite(value):
            return f'"{value}"'
    return _encode(value if isinstance(value, int | float | str | None) else _plain(value))


def _json(frames: Frames) -> Iterator[str]:
    opener = "["
    for frame in frames:
        for row in frame.iter_rows(named=True):
            yield f"{opener}\n{_json_value(row)}"
            opener = ","
    yield "[]\n" if opener == "[" else "\n]\n"


def _markdown(frames: Frames) -> Iterator[str]:
    def line(values: Iterable[object]) -> str:
        escaped = (
            re.sub(r"[\\`*|<>\[\]~$&]|(?<!\w)_|_(?!\w)", r"\\\g<0>", format_cell(value)) for value in values
        )
        return f"| {' | '.join(escaped)} |\n"

    first, frames = _peek(frames)
    yield line(first.columns) + f"|{'|'.join('---:' if is_numeric_column(c) else '---' for c in first)}|\n"
    yield from (line(row) for frame in frames for row in frame.iter_rows())


def escape_latex(text: str) -> str:
    return "".join(_LATEX.get(c, c) for c in text)


def _latex(frames: Frames) -> Iterator[str]:
    def line(values: Iterable[object]) -> str:
        return " & ".join(escape_latex(format_cell(value)) for value in values) + " \\\\\n"

    first, frames = _peek(frames)
    layout = "".join("r" if is_numeric_column(column) else "l" for column in first)
    yield f"\\begin{{tabular}}{{{layout}}}\n\\hline\n{line(first.columns)}\\hline\n"
    yield from (line(row) for frame in frames for row in frame.iter_rows())
    yield "\\hline\n\\end{tabular}\n"


WRITERS: dict[str, Callable[[Frames], Iterator[str]]] = {
    "table": _table,
    "csv": _csv,
    "json": _json,
    "markdown": _markdown,
    "latex": _latex,
}


def _write_parquet(frames: Frames, path: Path) -> None:
    import pyarrow.parquet as pq

    def portable(column: pl.Series) -> pl.Series:
        if column.dtype == pl.Object:
            return to_text_column(column)
        huge = column.dtype == replace_inner_dtype(column.dtype, pl.Int128)
        return column.cast(replace_inner_dtype(column.dtype, pl.Decimal(38, 0))) if huge else column

    try:
        tables = (pl.DataFrame(list(map(portable, frame))).to_arrow() for frame in frames)
        first = next(tables)
        with pq.ParquetWriter(path, first.schema, compression="zstd") as writer:
            for table in chain([first], tables):
                writer.write_table(table)
    except (pl.exceptions.PolarsError, NotImplementedError) as error:
        raise PermdbError(f"these values do not fit Parquet; cast them to text ({error})") from error


def _is_database(path: Path) -> bool:
    return path.suffix == ".duckdb" or path.name.endswith(".duckdb.wal")


@contextmanager
def replace_atomically(path: Path, database: Path | None = None) -> Iterator[Path]:
    """A draft to write, which replaces `path` only when it is complete."""
    try:
        if path.exists() and (
            _is_database(path) or (database and database.exists() and path.samefile(database))
        ):
            raise PermdbError(f"{path} is a database; it will not be overwritten")
        if path.exists() and not path.is_file() and not path.is_dir():  # a pipe or a device
            yield path
            return
        with tempfile.TemporaryDirectory(dir=path.resolve().parent, prefix=".permdb-") as folder:
            yield (draft := Path(folder, "draft"))
            os.replace(draft, path.resolve())
    except (OSError, ValueError) as error:
        raise PermdbError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from error


def write_text(chunks: Iterable[str], path: Path, database: Path | None = None) -> None:
    with replace_atomically(path, database) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        file.writelines(chunks)


def write_rows(frames: Frames, path: Path, form: str, database: Path | None = None) -> None:
    if form == "parquet":
        with replace_atomically(path, database) as draft:
            _write_parquet(frames, draft)
    else:
        write_text(WRITERS[form](frames), path, database)
