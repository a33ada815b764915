"""Which cells of some rows are the terms, and which their n: by the headings, else by what the rows hold."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from permdb.formats.lists.brackets import Row
from permdb.formats.lists.cells import is_data
from permdb.formats.lists.report import Report
from permdb.formats.sequences.numbers import digits_of, is_grouped

_N_HEADINGS = ("n", "size", "length")
_TERM_HEADINGS = ("count", "a(n)", "a_n", "a_{n}", "an", "term", "terms", "value", "values")
_INDEX_HEADINGS = ("", "index", "id")
_SEVERAL = "there seem to be several sequences; give one, or end each line that goes on with a comma"


class Term(NamedTuple):
    line: int
    text: str
    n: int | None = None


def _filled(row: Row) -> list[str]:
    return list(filter(None, row.cells))


def _is_number(cell: str) -> bool:
    """Be it with a slip in it."""
    return bool(re.match(r"[-+.]?[0-9]|…", cell)) and (is_data(cell) or not cell[0].isdecimal())


def _small(cell: str) -> int | None:
    digits = digits_of(cell)
    return int(digits) if digits and len(digits) < 10 else None


def _cell(row: Row, column: int) -> str:
    return "".join(row.cells[column : column + 1])


def _steps(cells: Sequence[str]) -> float:
    """The share of the steps between these cells that count up by one, or else down."""
    steps = [None if a is None or b is None else b - a for a, b in pairwise(map(_small, cells))]
    return max(steps.count(1), steps.count(-1)) / max(1, len(steps))


def _numbers(row: Row) -> list[str]:
    """Its cells from the first number on."""
    cells = _filled(row)
    return cells[next((k for k, cell in enumerate(cells) if _is_number(cell)), len(cells)) :]


def _is_row_of_n(row: Row) -> bool:
    cells = _numbers(row)
    return _steps(cells) == 1 and (_filled(row)[0].lower() in _N_HEADINGS or len(cells) > 3)


def _data(rows: Sequence[Row]) -> list[Row]:
    """Rows that start with a number, or with a label and several; if none does, those that end in some."""
    plain = [row for row in rows if _is_number(_filled(row)[0])]
    labelled = [row for row in rows if (cells := _numbers(row)) and all(map(_is_number, cells))]
    if plain:
        listed = (
            row for row in labelled if len(_numbers(row)) > 2 and len(_filled(row)) - len(_numbers(row)) == 1
        )
        return sorted([*plain, *listed], key=lambda row: row.line)
    widest = max((len(_numbers(row)) for row in labelled), default=0)
    return [row for row in labelled if len(_numbers(row)) >= min(widest, 2)]


class Layout:
    """In a `file`, two numbers on a line are n and a(n). `commas` says that those divide the numbers."""

    def __init__(self, rows: Sequence[Row], file: bool, commas: bool, report: Report) -> None:
        self.file, self.commas, self.report = file, commas, report
        rows = [row for row in rows if re.search(r"[\w…?]", "".join(row.cells))]
        self.data = _data(rows)
        used = set(map(id, self.data))
        self.text = [row for row in rows if id(row) not in used]
        self.width = max((len(row.cells) for row in self.data), default=0)
        self.headings = self._headings()

    def _headings(self) -> list[str]:
        """The line above the data that names n or the terms, else the last one if it is as wide."""
        above = [row.cells for row in self.text if self.data and row.line < self.data[0].line]
        above = [cells if cells[1:] or self.width == 1 else cells[0].split() for cells in above]
        known = [cells for cells in above if {*map(str.lower, cells)} & {*_N_HEADINGS, *_TERM_HEADINGS}]
        fitting = (cells for cells in reversed(known or above[-1:]) if len(cells) == self.width)
        return [cell.lower() for cell in next(fitting, [])]

    def terms(self) -> list[Term]:
        if not self.data:
            self.report.fail("there are no terms")
        self.report.skip("text", *(row.line for row in self.text if row.line))
        if across := self._across():
            return across
        if (n := self._n_column()) is not None:
            return self._down(n)
        for row in self.text:  # with no n to tell, a term that is skipped would shift all after it
            if self.data[0].line < row.line < self.data[-1].line:
                self.report.fail("expected a term", row.line, " ".join(_filled(row)))
        if self.data[1:] and (
            self.headings or all(len(_filled(row)) > len(_numbers(row)) == 1 for row in self.data)
        ):
            column = self._term_column(None, self.data)
            return [Term(row.line, _cell(row, column)) for row in self.data]
        return self._flat()

    def _across(self) -> list[Term]:
        """A row of n above a row of terms; a long table has several such pairs."""
        tops, bottoms = self.data[::2], self.data[1::2]
        named = _filled(tops[0])[0].lower() in _N_HEADINGS
        if (
            not bottoms
            or not _is_row_of_n(tops[0])
            or not (named or (len(self.data) == 2 and self._is_table()))
        ):
            return []
        if len(tops) != len(bottoms) or not all(_filled(top)[0].lower() in _N_HEADINGS for top in tops[1:]):
            self.report.fail("there are several rows of terms; give one")
        found = []
        for top, bottom in zip(tops, bottoms, strict=True):
            if len(sizes := _numbers(top)) != len(terms := _numbers(bottom)):
                self.report.fail(f"there are {len(terms)} terms under {len(sizes)} values of n", bottom.line)
            found += [Term(bottom.line, term, self._n(n, top)) for n, term in zip(sizes, terms, strict=True)]
        return found

    def _is_table(self) -> bool:
        """A list that is wrapped has a comma at the end of each line but the last."""
        return (
            not self.data[1:] or not self.data[-1].cells[-1] or any(row.cells[-1] for row in self.data[:-1])
        )

    def _n(self, cell: str, row: Row) -> int:
        if (n := _small(cell)) is None:
            self.report.fail(f"expected a value of n, not {cell[:30]!r}", row.line)
        return n

    def _n_column(self) -> int | None:
        data = self.data
        if named := [k for k, name in enumerate(self.headings) if name in _N_HEADINGS]:
            return named[0]
        if not self._is_table() or 2 * sum(len(_numbers(row)) > 1 for row in data) <= len(data):
            return None
        pairs = all(len(_numbers(row)) == 2 for row in data)
        if not data[1:]:
            return 0 if pairs and self.file and not self.commas else None
        steps = [_steps([_cell(row, k) for row in data]) for k in range(min(self.width, 10))]
        for k, name in enumerate(self.headings[:10]):
            steps[k] *= name not in _TERM_HEADINGS
        if max(steps) > (0 if pairs else 0.5) and (pairs or data[2:]):
            return steps.index(max(steps))
        if pairs and self.file and not self.headings:
            return data[0].cells.index(_numbers(data[0])[0])
        return None

    def _name(self, k: int) -> str:
        return repr(self.headings[k]) if self.headings[k : k + 1] not in ([], [""]) else str(k + 1)

    def _term_column(self, n: int | None, data: Sequence[Row]) -> int:
        columns = {k: [_cell(row, k) for row in data] for k in range(min(self.width, 100)) if k != n}
        used = [k for k, cells in columns.items() if any(cells)]
        names = dict(enumerate(self.headings))
        whole = [k for k in used if 2 * sum(digits_of(cell) is not None for cell in columns[k]) > len(data)]
        whole = [k for k in whole if names.get(k) not in _INDEX_HEADINGS] or whole or used[:1]
        best = [k for k in used if names.get(k) in _TERM_HEADINGS] or whole
        if not best:
            self.report.fail("there are values of n, and no terms")
        if (
            best[1:]
            and not names
            and n is not None
            and n + 1 in best
            and _steps(columns[n + 1]) < 1
            and len(best) == 2
        ):
            best = [n + 1]
        if any(columns[k] != columns[best[0]] for k in best):
            listed = ", ".join(map(self._name, best[:10]))
            self.report.fail(f"cannot tell which of the columns {listed} holds the terms; head it 'count'")
        if skipped := [self._name(k) for k in used if k != best[0]]:
            self.report.remark(f"Skipped the column{'s' * (len(skipped) > 1)} {', '.join(skipped)}.")
        return best[0]

    def _whole(self, row: Row) -> Row:
        """The row 8, 1, 430 among others of two numbers."""
        n, *parts = _numbers(row)
        if not is_grouped(",".join(parts)):
            return row
        self.report.remark("Cells of three digits after a term are read as its thousands.")
        return Row(row.line, [*row.cells[: row.cells.index(n) + 1], "".join(parts)])

    def _down(self, n: int) -> list[Term]:
        """A table, in which a row that is there twice counts once."""
        data = list({tuple(row.cells): row for row in reversed(self.data)}.values())[::-1]
        self.report.skip("repeats", *{row.line for row in self.data} - {row.line for row in data})
        if not self.headings:
            if min(len(_numbers(row)) for row in data) == 2:
                data = list(map(self._whole, data))
            widths = [sum(digits_of(cell) is not None for cell in row.cells) for row in data]
            if max(widths) > min(3, 1 + min(widths)):
                row = data[widths.index(max(widths))]
                self.report.fail("expected n and one term", row.line, " ".join(row.cells))
        sizes, column = [self._n(_cell(row, n), row) for row in data], self._term_column(n, data)
        return [Term(row.line, _cell(row, column), size) for row, size in zip(data, sizes, strict=True)]

    def _flat(self) -> list[Term]:
        """A row, which may be wrapped, or a column."""
        data, found = self.data, []
        labelled = [row.line for row in data if not _is_number(_filled(row)[0])]
        self.report.skip("a label", *labelled)
        if any(len(_numbers(row)) > 1 for row in data[:-1]):
            if set(labelled) - {data[0].line} or (self.commas and all(row.cells[-1] for row in data[:-1])):
                self.report.fail(_SEVERAL, data[1].line)
            if not self.commas:
                self.report.remark("The lines are read as one row of terms.")
        for row in data:
            first, last = (
                row.cells.index(_numbers(row)[0]),
                max(k for k, cell in enumerate(row.cells) if cell),
            )
            for cell in row.cells[first : last + 1]:
                alone = is_grouped(cell) and len(_numbers(row)) == 1
                found += [
                    Term(row.line, text)
                    for text in ([cell] if alone else re.split(r"\s*[,;]\s*|\s+", cell.removesuffix(",")))
                ]
        return found
