"""The results of `show`, `verify` and `discover`, laid out for a terminal."""

import textwrap
from collections.abc import Iterator

import polars as pl

from permdb.commands.discover import describe_set
from permdb.formats.diagrams import format_diagram
from permdb.maths.perm import Perm

_LINE_WIDTH = 78  # A section of `show` starts a new line before it passes this many characters.


def _format_section(title: str, items: list[str]) -> Iterator[str]:
    """Yield a blank line, the title, and the items filled into indented lines; or nothing, with no items."""
    if not items:
        return
    yield from ("", title)
    line = f"  {items[0]}"
    for item in items[1:]:
        if len(line) + 3 + len(item) > _LINE_WIDTH:
            yield line
            line = f"  {item}"
        else:
            line += f"   {item}"
    yield line


def format_permutation_facts(facts: pl.DataFrame) -> Iterator[str]:
    """Yield the lines that `show` prints: the permutation, its diagram, and its facts in sections."""
    row = facts.row(0, named=True)
    columns = facts.drop("n", "word").schema
    yield from (row["word"], "")
    yield from (f"  {line}" for line in format_diagram(Perm(row["word"])))
    for title, dtype in (("Statistics", pl.Int64), ("Sets and partitions", pl.List), ("Images", pl.String)):
        names = [name for name in columns if columns[name] == dtype]
        values = [f"{name} = {'?' if row[name] is None else row[name]}" for name in names]
        yield from _format_section(title, values)
    classes = [name for name in columns if columns[name] == pl.Boolean]
    for title, is_member in (("In", True), ("Not in", False), ("Unknown", None)):
        yield from _format_section(title, [name for name in classes if row[name] is is_member])


def wrap_column(frame: pl.DataFrame, column: str, width: int) -> pl.DataFrame:
    """Wrap the text of one column to a width, continuing it on extra rows whose other cells are empty."""
    rows = []
    for row in frame.rows(named=True):
        lines = textwrap.wrap(row[column], width, subsequent_indent="  ", break_on_hyphens=False) or [""]
        rows.append(row | {column: lines[0]})
        rows.extend({column: line} for line in lines[1:])
    return pl.DataFrame(rows, frame.schema)


def format_discoveries(discoveries: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of `discover` with each set of statistics as wrapped text, in place of lists."""
    text = pl.Series("statistics", list(map(describe_set, discoveries.rows(named=True))), pl.String)
    classes = discoveries.select(pl.col("^class_.$"))
    width = 66 - 16 * classes.width  # A survey of all pairs has two columns of classes, which need room too.
    return wrap_column(pl.DataFrame([*classes, text, discoveries["checked_to"]]), "statistics", width)
