"""Which cells of some rows are the terms, and which their n: by the headings, else by what the rows hold."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from permdb.formats.lists.brackets import TextRow
from permdb.formats.lists.cells import looks_like_data
from permdb.formats.lists.report import InputReport
from permdb.formats.sequences.numbers import extract_digits, has_thousands_marks, is_nondecreasing

_N_HEADINGS = ("n", "size", "length")
_TERM_HEADINGS = ("count", "a(n)", "a_n", "a_{n}", "an", "term", "terms", "value", "values")
_INDEX_HEADINGS = ("", "index", "id")
_BETWEEN = r"\s*[,;]\s*|\s+"
_SEVERAL = "there seem to be several sequences; give one, or end each line that goes on with a comma"


class TermCell(NamedTuple):
    line: int
    text: str
    n: int | None = None


def _filled(row: TextRow) -> list[str]:
    return list(filter(None, row.cells))


def _is_number(cell: str) -> bool:
    """Be it with a slip in it."""
    return bool(re.match(r"[-+.]?[0-9]|…", cell)) and (looks_like_data(cell) or not cell[0].isdecimal())


def _small(cell: str) -> int | None:
    digits = extract_digits(cell)
    return int(digits) if digits and len(digits) < 10 else None


def _cell(row: TextRow, column: int) -> str:
    return "".join(row.cells[column : column + 1])


def _steps(cells: Sequence[str]) -> float:
    """The share of the steps between these cells that count up by one, or else down."""
    steps = [None if a is None or b is None else b - a for a, b in pairwise(map(_small, cells))]
    return max(steps.count(1), steps.count(-1)) / max(1, len(steps))


def _numbers(row: TextRow) -> list[str]:
    """Its cells from the first number on."""
    cells = _filled(row)
    return cells[next((k for k, cell in enumerate(cells) if _is_number(cell)), len(cells)) :]


def _names_n(row: TextRow) -> bool:
    return _filled(row)[0].lower() in _N_HEADINGS


def _data(rows: Sequence[TextRow]) -> list[TextRow]:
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


class TermLayout:
    """In a `file`, two numbers on a line are n and a(n). `commas` says that those divide the numbers."""

    def __init__(self, rows: Sequence[TextRow], file: bool, commas: bool, report: InputReport) -> None:
        self.file, self.commas, self.report = file, commas, report
        rows = [row for row in rows if re.search(r"[\w…?]", "".join(row.cells))]
        self.data = _data(rows)
        if not self.data:
            report.fail("there are no terms")
        used = set(map(id, self.data))
        self.text = [row for row in rows if id(row) not in used]
        self.width = max(len(row.cells) for row in self.data)
        self.headed_at, self.headings = self._headings()

    def _headings(self) -> tuple[int, list[str]]:
        """The line above the data that names n or the terms, else the last one if it is as wide."""
        above = [
            (
                line,
                " ".join(cells).lower().split()
                if len(cells) == 1 < self.width
                else list(map(str.lower, cells)),
            )
            for line, cells, _ in self.text
            if line < self.data[0].line
        ]
        known = [each for each in above if {*each[1]} & {*_N_HEADINGS, *_TERM_HEADINGS}]
        return next((each for each in reversed(known or above[-1:]) if len(each[1]) == self.width), (0, []))

    def _refuse(self, rows: Iterable[TextRow], after: int, before: int) -> None:
        """Text between these lines is a term with a slip in it."""
        for row in rows:
            if after < row.line < before:
                self.report.fail("expected whole numbers", row.line, " ".join(_filled(row)))

    def terms(self) -> list[TermCell]:
        data = self.data
        self.report.skip("text", *(row.line for row in self.text if row.line))
        if across := self._across():
            return across
        if (n := self._n_column()) is not None:
            return self._down(n)
        self._refuse(self.text, data[0].line, data[-1].line)  # skipping it would shift all after it
        labelled = all(len(_filled(row)) > len(_numbers(row)) == 1 for row in data)
        if not data[1:] or not (self.headings or labelled):
            return self._flat()
        if labelled and 1 < len({_filled(row)[0] for row in data}) < len(data):
            self.report.fail("the labels repeat, so there seem to be several sequences; give one")
        column = self._term_column(None, data)
        return [TermCell(row.line, _cell(row, column)) for row in data]

    def _across(self) -> list[TermCell]:
        """A row of n above a row of terms; a long table has several such pairs."""
        tops, bottoms = self.data[::2], self.data[1::2]
        unnamed = len(self.data) == 2 and len(_numbers(tops[0])) > 3 and self._is_table()
        if not bottoms or _steps(_numbers(tops[0])) < 1 or not (_names_n(tops[0]) or unnamed):
            return []
        if len(tops) != len(bottoms) or not all(map(_names_n, tops[1:])):
            self.report.fail("there are several rows of terms; give one")
        found = []
        for top, bottom in zip(tops, bottoms, strict=True):
            if len(sizes := _numbers(top)) != len(terms := _numbers(bottom)):
                self.report.fail(f"there are {len(terms)} terms under {len(sizes)} values of n", bottom.line)
            found += [
                TermCell(bottom.line, term, self._n(n, top)) for n, term in zip(sizes, terms, strict=True)
            ]
        return found

    def _is_table(self) -> bool:
        """A list that is wrapped has a comma at the end of each line but the last."""
        return (
            not self.data[1:] or not self.data[-1].cells[-1] or any(row.cells[-1] for row in self.data[:-1])
        )

    def _n(self, cell: str, row: TextRow) -> int:
        if (n := _small(cell)) is None:
            self.report.fail(f"expected a value of n, not {cell[:30]!r}", row.line)
        return n

    def _n_column(self) -> int | None:
        data = self.data
        if named := [k for k, name in enumerate(self.headings) if name in _N_HEADINGS]:
            self._refuse(filter(_numbers, self.text), self.headed_at, data[0].line)
            return named[0]
        if not self._is_table() or 2 * sum(len(_numbers(row)) > 1 for row in data) <= len(data):
            return None
        pairs = all(len(_numbers(row)) == 2 for row in data)
        if not data[1:]:
            return 0 if pairs and self.file and not self.commas else None
        steps = [_steps([_cell(row, k) for row in data]) for k in range(min(self.width, 10))]
        for k, name in enumerate(self.headings[:10]):
            steps[k] *= name not in _TERM_HEADINGS
        first = data[0].cells.index(_numbers(data[0])[0])
        if max(steps) > 0.5 and (pairs or data[2:]):
            if (best := steps.index(max(steps))) != first:
                self.report.remark(f"The column {self._name(best)} is taken for n, since it counts by one.")
            return best
        in_a_row = not self.file and is_nondecreasing(
            " ".join(cell for row in data for cell in _numbers(row))
        )
        return first if pairs and not in_a_row and not self.headings else None

    def _name(self, k: int) -> str:
        return repr(self.headings[k]) if self.headings[k : k + 1] not in ([], [""]) else str(k + 1)

    def _term_column(self, n: int | None, data: Sequence[TextRow]) -> int:
        columns = {k: [_cell(row, k) for row in data] for k in range(min(self.width, 100)) if k != n}
        used = [k for k, cells in columns.items() if any(cells)]
        names = dict(enumerate(self.headings))
        whole = [
            k for k in used if 2 * sum(extract_digits(cell) is not None for cell in columns[k]) > len(data)
        ]
        whole = [k for k in whole if names.get(k) not in _INDEX_HEADINGS] or whole or used[:1]
        best = [k for k in used if names.get(k) in _TERM_HEADINGS] or whole
        if not best:
            self.report.fail("there are values of n, and no terms")
        if not names and n is not None and best[:1] == [n + 1] and _steps(columns[n + 1]) < 1:
            best = best[:1]  # as in a b-file with a further column
        if any(columns[k] != columns[best[0]] for k in best):
            listed = ", ".join(map(self._name, best[:10]))
            self.report.fail(f"cannot tell which of the columns {listed} holds the terms; head it 'count'")
        if skipped := [self._name(k) for k in used if k != best[0]]:
            self.report.remark(f"Skipped the column{'s' * (len(skipped) > 1)} {', '.join(skipped)}.")
        return best[0]

    def _whole(self, row: TextRow) -> TextRow:
        """The row 8, 1, 430 among others of two numbers."""
        n, *parts = _numbers(row)
        if not has_thousands_marks(",".join(parts)):
            return row
        self.report.remark("Cells of three digits after a term are read as its thousands.")
        return TextRow(row.line, [*row.cells[: row.cells.index(n) + 1], "".join(parts)])

    def _down(self, n: int) -> list[TermCell]:
        """A table, in which a row that is there twice counts once."""
        data = list({tuple(row.cells): row for row in reversed(self.data)}.values())[::-1]
        self.report.skip("repeats", *{row.line for row in self.data} - {row.line for row in data})
        if not self.headings:
            if min(len(_numbers(row)) for row in data) == 2:
                data = list(map(self._whole, data))
            widths = [sum(extract_digits(cell) is not None for cell in row.cells) for row in data]
            if max(widths) > min(3, 1 + min(widths)):
                row = data[widths.index(max(widths))]
                self.report.fail("expected n and one term", row.line, " ".join(row.cells))
        sizes, column = [self._n(_cell(row, n), row) for row in data], self._term_column(n, data)
        return [TermCell(row.line, _cell(row, column), size) for row, size in zip(data, sizes, strict=True)]

    def _flat(self) -> list[TermCell]:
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
            first = row.cells.index(_numbers(row)[0])
            cells = row.cells[first : 1 + max(k for k, cell in enumerate(row.cells) if cell)]
            if cells[1:] or not has_thousands_marks(
                cells[0]
            ):  # a cell may hold several, with another mark between
                cells = [text for cell in cells for text in re.split(_BETWEEN, cell.removesuffix(","))]
            found += [TermCell(row.line, cell) for cell in cells]
        return found
