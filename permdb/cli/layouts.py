"""Results laid out for reading in a terminal."""

import textwrap
from collections.abc import Iterable, Iterator

import polars as pl

from permdb.commands.discover import describe_set
from permdb.formats.diagrams import format_diagram
from permdb.maths.perm import Perm

_WIDTH = 78


def _section(title: str, items: Iterable[str]) -> Iterator[str]:
    line = ""
    for k, item in enumerate(items):
        if not k:
            yield from ("", title)
        if line and len(line) + len(item) + 3 > _WIDTH:
            yield line
            line = ""
        line += f"{'   ' if line else '  '}{item}"
    if line:
        yield line


def portrait(facts: pl.DataFrame) -> Iterator[str]:
    """The row of `show` as a diagram and sections."""
    row = facts.row(0, named=True)
    kinds = {name: kind for name, kind in facts.schema.items() if name not in ("n", "word")}
    flags = [name for name, kind in kinds.items() if kind == pl.Boolean]
    yield from (row["word"], "")
    yield from (f"  {line}" for line in format_diagram(Perm(row["word"])))
    for title, wanted in (("Statistics", pl.Int64), ("Sets and partitions", pl.List), ("Images", pl.String)):
        names = (name for name, kind in kinds.items() if kind == wanted)
        yield from _section(title, (f"{name} = {'?' if row[name] is None else row[name]}" for name in names))
    for title, value in (("In", True), ("Not in", False), ("Unknown", None)):
        yield from _section(title, (name for name in flags if row[name] is value))


def wrapped(frame: pl.DataFrame, column: str, width: int) -> pl.DataFrame:
    """The frame with one long text column continued on further rows."""
    rows = []
    for row in frame.rows(named=True):
        first, *more = textwrap.wrap(row[column], width, subsequent_indent="  ", break_on_hyphens=False) or [
            ""
        ]
        rows += [{**row, column: first}, *({column: line} for line in more)]
    return pl.DataFrame(rows, frame.schema)


def discoveries(found: pl.DataFrame) -> pl.DataFrame:
    """The rows of `discover`, with each set as running text."""
    text = pl.Series("statistics", list(map(describe_set, found.rows(named=True))), pl.String)
    classes = found.select(pl.col("^class_.$"))
    return wrapped(pl.DataFrame([*classes, text, found["checked_to"]]), "statistics", 66 - 16 * classes.width)
