"""Deciding which cells of some rows are the terms, and which their n: by the headings, or by the contents.

The terms may stand in a row under a row of n, in a column beside a column of n, in a column of a table that
has no n, or in a plain list. A *label* is text before the first number of a row.
"""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from permdb.formats.lists.brackets import TextRow
from permdb.formats.lists.cells import looks_like_data
from permdb.formats.lists.layout import SIZE_HEADINGS
from permdb.formats.lists.report import InputReport, format_column_name
from permdb.formats.sequences.numbers import extract_digits, has_thousands_marks, is_nondecreasing

_TERM_HEADINGS = ("count", "a(n)", "a_n", "a_{n}", "an", "term", "terms", "value", "values")
_INDEX_HEADINGS = ("", "index", "id")
_MAX_N_COLUMNS = 10  # a column of n without a heading is looked for among this many
_MAX_TERM_COLUMNS = 100  # the column of terms is looked for among this many
_TERM_SEPARATOR = r"\s*[,;]\s*|\s+"
_SEVERAL_SEQUENCES_MESSAGE = (
    "there seem to be several sequences; give one, or end each line that goes on with a comma"
)


class TermCell(NamedTuple):
    """The unparsed text of one term, with its line, and with its n if the input gives that."""

    line: int
    text: str
    n: int | None = None


def _nonempty_cells(row: TextRow) -> list[str]:
    return list(filter(None, row.cells))


def _get_cell(row: TextRow, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _looks_like_number(cell: str) -> bool:
    """Tell whether a cell is meant as a number, even a mistyped one, or is the dots for omitted terms."""
    return bool(re.match(r"[-+.]?[0-9]|…", cell)) and (looks_like_data(cell) or not cell[0].isdecimal())


def _parse_n(cell: str) -> int | None:
    """Parse a whole number that is short enough to be a value of n, or return None."""
    digits = extract_digits(cell)
    return int(digits) if digits and len(digits) < 10 else None


def _count_whole_numbers(cells: Iterable[str]) -> int:
    return sum(extract_digits(cell) is not None for cell in cells)


def _share_of_unit_steps(cells: Sequence[str]) -> float:
    """Return the share of neighbouring cells that go up by one, or that go down by one if that is larger."""
    steps = [None if a is None or b is None else b - a for a, b in pairwise(map(_parse_n, cells))]
    return max(steps.count(1), steps.count(-1)) / max(1, len(steps))


def _cells_after_label(row: TextRow) -> list[str]:
    """Return the nonempty cells of a row from its first number on."""
    cells = _nonempty_cells(row)
    for k, cell in enumerate(cells):
        if _looks_like_number(cell):
            return cells[k:]
    return []


def _count_label_cells(row: TextRow) -> int:
    return len(_nonempty_cells(row)) - len(_cells_after_label(row))


def _is_labelled_n(row: TextRow) -> bool:
    return _nonempty_cells(row)[0].lower() in SIZE_HEADINGS


def _select_data_rows(rows: Sequence[TextRow]) -> list[TextRow]:
    """Select the rows that hold data, as opposed to titles and headings.

    These are the rows that start with a number, and with them those that have one label and three numbers or
    more. If no row starts with a number, they are the rows that end in numbers: two or more, if any has two.
    """
    unlabelled = [row for row in rows if _looks_like_number(_nonempty_cells(row)[0])]
    numeric = []  # the rows with only numbers after any label, and how many
    for row in rows:
        cells = _cells_after_label(row)
        if cells and all(map(_looks_like_number, cells)):
            numeric.append((row, len(cells)))
    if unlabelled:
        labelled = [row for row, count in numeric if count > 2 and _count_label_cells(row) == 1]
        return sorted([*unlabelled, *labelled], key=lambda row: row.line)
    most = max((count for _, count in numeric), default=0)
    return [row for row, count in numeric if count >= min(most, 2)]


def _split_terms(row: TextRow) -> list[str]:
    """Return the texts of the terms in a row of a plain list. A term that is left out is an empty text."""
    first = row.cells.index(_cells_after_label(row)[0])
    last = max(k for k, cell in enumerate(row.cells) if cell)
    cells = row.cells[first : last + 1]
    if len(cells) == 1 and has_thousands_marks(cells[0]):
        return cells
    # A cell may hold several terms, divided by another mark than the one that divides the cells.
    return [text for cell in cells for text in re.split(_TERM_SEPARATOR, cell.removesuffix(","))]


class TermLayout:
    """The rows of an input, sorted into data, headings and other text, in which the terms can be found.

    `from_file` says that the rows come from a file, where two numbers on a line are n and a(n).
    `comma_separated` says that commas divide the numbers.
    """

    def __init__(
        self, rows: Sequence[TextRow], report: InputReport, *, from_file: bool, comma_separated: bool
    ) -> None:
        self.report = report
        self.from_file = from_file
        self.comma_separated = comma_separated
        rows = [row for row in rows if re.search(r"[\w…?]", "".join(row.cells))]
        self.data = _select_data_rows(rows)
        if not self.data:
            report.fail("there are no terms")
        data_ids = set(map(id, self.data))
        self.text_rows = [row for row in rows if id(row) not in data_ids]
        self.width = max(len(row.cells) for row in self.data)
        self.headings_line, self.headings = self._find_headings()

    def find_terms(self) -> list[TermCell]:
        """Return the cells of the terms, in the order of the input. An unclear layout raises PermdbError."""
        self.report.skip("text", *(row.line for row in self.text_rows if row.line))
        if self._has_row_of_n():
            return self._read_under_rows_of_n()
        n_column = self._find_n_column()
        if n_column is not None:
            return self._read_beside_column_of_n(n_column)
        return self._read_without_n()

    def _find_headings(self) -> tuple[int, list[str]]:
        """Return the line number and the lower-case cells of the headings, or (0, []) if there are none.

        The headings are as wide as the data. They are the last line above it that names n or the terms, or,
        if no line does, the line just above it.
        """
        above = []
        for line, cells, _ in self.text_rows:
            if line < self.data[0].line:
                names = [cell.lower() for cell in cells]
                above.append((line, names[0].split() if len(names) == 1 and self.width > 1 else names))
        known_names = {*SIZE_HEADINGS, *_TERM_HEADINGS}
        candidates = [(line, names) for line, names in above if known_names.intersection(names)]
        for line, names in reversed(candidates or above[-1:]):
            if len(names) == self.width:
                return line, names
        return 0, []

    def _refuse_text_between(self, rows: Iterable[TextRow], after: int, before: int) -> None:
        """Raise PermdbError if one of these rows is between two lines, where it must be a mistyped term."""
        for row in rows:
            if after < row.line < before:
                self.report.fail("expected whole numbers", row.line, " ".join(_nonempty_cells(row)))

    def _is_wrapped_list(self) -> bool:
        """Tell whether the data has several lines, and a comma at the end of each but the last."""
        *earlier, last = self.data
        return bool(earlier and last.cells[-1]) and not any(row.cells[-1] for row in earlier)

    def _require_n(self, cell: str, row: TextRow) -> int:
        """Parse a cell as a value of n, or raise a PermdbError that names the line of its row."""
        n = _parse_n(cell)
        if n is None:
            self.report.fail(f"expected a value of n, not {cell[:30]!r}", row.line)
        return n

    def _has_row_of_n(self) -> bool:
        """Tell whether the first row of data gives the values of n for the row below it.

        It must count by one, and be labelled n or be the first of just two rows and have over three numbers.
        """
        if len(self.data) < 2:
            return False
        numbers = _cells_after_label(self.data[0])
        if _share_of_unit_steps(numbers) < 1:
            return False
        if _is_labelled_n(self.data[0]):
            return True
        return len(self.data) == 2 and len(numbers) > 3 and not self._is_wrapped_list()

    def _read_under_rows_of_n(self) -> list[TermCell]:
        """Read a row of terms under a row of n. A long table may have several such pairs of rows."""
        n_rows, term_rows = self.data[::2], self.data[1::2]
        if len(n_rows) != len(term_rows) or not all(map(_is_labelled_n, n_rows[1:])):
            self.report.fail("there are several rows of terms; give one")
        terms = []
        for n_row, row in zip(n_rows, term_rows, strict=True):
            sizes, texts = _cells_after_label(n_row), _cells_after_label(row)
            if len(sizes) != len(texts):
                self.report.fail(f"there are {len(texts)} terms under {len(sizes)} values of n", row.line)
            for size, text in zip(sizes, texts, strict=True):
                terms.append(TermCell(row.line, text, self._require_n(size, n_row)))
        return terms

    def _find_n_column(self) -> int | None:
        """Find the column of n by its heading or else by its contents. Return None if there is none."""
        for column, name in enumerate(self.headings):
            if name in SIZE_HEADINGS:
                with_numbers = filter(_cells_after_label, self.text_rows)
                self._refuse_text_between(with_numbers, self.headings_line, self.data[0].line)
                return column
        return None if self._is_wrapped_list() else self._guess_n_column()

    def _guess_n_column(self) -> int | None:
        """Guess the column of n where no heading names it: one that counts by one, or the first of two."""
        data = self.data
        numbers_by_row = [_cells_after_label(row) for row in data]
        if 2 * sum(len(numbers) > 1 for numbers in numbers_by_row) <= len(data):
            return None
        are_pairs = all(len(numbers) == 2 for numbers in numbers_by_row)
        if len(data) == 1:
            return 0 if are_pairs and self.from_file and not self.comma_separated else None
        first_column = data[0].cells.index(numbers_by_row[0][0])
        counting_column = self._find_counting_column()
        if counting_column is not None and (are_pairs or len(data) > 2):
            if counting_column != first_column:
                name = format_column_name(self.headings, counting_column)
                self.report.remark(f"The column {name} is taken for n, since it counts by one.")
            return counting_column
        if not are_pairs or self.headings:
            return None
        # Pasted pairs that never fall are one list, wrapped after every second term.
        if not self.from_file and is_nondecreasing(" ".join(map(" ".join, numbers_by_row))):
            return None
        return first_column

    def _find_counting_column(self) -> int | None:
        """Find the column that most often counts by one, if it mostly does and is not headed as the terms."""
        headings = dict(enumerate(self.headings))
        shares = {
            k: _share_of_unit_steps([_get_cell(row, k) for row in self.data])
            for k in range(min(self.width, _MAX_N_COLUMNS))
            if headings.get(k) not in _TERM_HEADINGS
        }
        counting = [k for k, share in shares.items() if share > 0.5]
        return max(counting, key=lambda k: shares[k], default=None)

    def _list_term_candidates(self, columns: dict[int, list[str]]) -> list[int]:
        """List those of some nonempty columns that may hold the terms.

        A heading such as "count" decides. Otherwise they are the columns that mostly hold whole numbers,
        if possible without those headed as an index, or failing all that the first column.
        """
        headings = dict(enumerate(self.headings))
        if headed := [k for k in columns if headings.get(k) in _TERM_HEADINGS]:
            return headed
        numeric = [k for k, cells in columns.items() if 2 * _count_whole_numbers(cells) > len(cells)]
        return [k for k in numeric if headings.get(k) not in _INDEX_HEADINGS] or numeric or list(columns)[:1]

    def _find_term_column(self, n_column: int | None, data: Sequence[TextRow]) -> int:
        """Find the column of terms, and report the others as skipped. Candidates that differ are an error."""
        columns = {}
        for k in range(min(self.width, _MAX_TERM_COLUMNS)):
            cells = [_get_cell(row, k) for row in data] if k != n_column else []
            if any(cells):
                columns[k] = cells
        candidates = self._list_term_candidates(columns)
        if not candidates:
            self.report.fail("there are values of n, and no terms")
        best = candidates[0]
        # A b-file may have further columns after n and a(n).
        is_bfile = not self.headings and best - 1 == n_column and _share_of_unit_steps(columns[best]) < 1
        if not is_bfile and any(columns[k] != columns[best] for k in candidates):
            names = ", ".join(format_column_name(self.headings, k) for k in candidates[:10])
            self.report.fail(
                f"cannot tell which of the columns {names} holds the terms; give it the heading 'count'"
            )
        self.report.skip_columns(self.headings, [k for k in columns if k != best])
        return best

    def _join_thousands(self, row: TextRow) -> TextRow:
        """Rejoin a term that was split at its separators of thousands, so that 8, 1, 430 becomes 8, 1430."""
        n, *groups = _cells_after_label(row)
        if not has_thousands_marks(",".join(groups)):
            return row
        self.report.remark("Cells of three digits after a term are read as its thousands.")
        return TextRow(row.line, [*row.cells[: row.cells.index(n) + 1], "".join(groups)])

    def _drop_repeated_rows(self) -> list[TextRow]:
        """Return the data with each repeated row once, and report the repeats.

        Such a row has the line number of its first occurrence, and the place in the order of its last.
        """
        by_cells = {tuple(row.cells): row for row in reversed(self.data)}
        data = list(reversed(by_cells.values()))
        self.report.skip("repeats", *{row.line for row in self.data} - {row.line for row in data})
        return data

    def _refuse_triangle(self, data: Sequence[TextRow]) -> None:
        """Raise PermdbError if a row has over three whole numbers, or two more than another row has."""
        counts = [_count_whole_numbers(row.cells) for row in data]
        if max(counts) > min(3, 1 + min(counts)):
            row = data[counts.index(max(counts))]
            self.report.fail("expected n and one term", row.line, " ".join(row.cells))

    def _read_beside_column_of_n(self, n_column: int) -> list[TermCell]:
        """Read the terms of a table that has n in this column. A row that is there twice counts once."""
        data = self._drop_repeated_rows()
        if not self.headings:
            if min(len(_cells_after_label(row)) for row in data) == 2:
                data = [self._join_thousands(row) for row in data]
            self._refuse_triangle(data)
        sizes = [self._require_n(_get_cell(row, n_column), row) for row in data]
        column = self._find_term_column(n_column, data)
        return [TermCell(row.line, _get_cell(row, column), n) for row, n in zip(data, sizes, strict=True)]

    def _read_without_n(self) -> list[TermCell]:
        """Read terms that come without their n: from a column with a heading or labels, or from a list."""
        data = self.data
        # To skip text among the terms would shift every term after it.
        self._refuse_text_between(self.text_rows, data[0].line, data[-1].line)
        has_labels = all(_count_label_cells(row) and len(_cells_after_label(row)) == 1 for row in data)
        if len(data) == 1 or not (self.headings or has_labels):
            return self._read_plain_list()
        if has_labels and 1 < len({_nonempty_cells(row)[0] for row in data}) < len(data):
            self.report.fail("the labels repeat, so there seem to be several sequences; give one")
        column = self._find_term_column(None, data)
        return [TermCell(row.line, _get_cell(row, column)) for row in data]

    def _read_plain_list(self) -> list[TermCell]:
        """Read all the numbers in order as terms: a row, which may be wrapped, or a column."""
        data = self.data
        labelled_lines = {row.line for row in data if not _looks_like_number(_nonempty_cells(row)[0])}
        self.report.skip("a label", *labelled_lines)
        if any(len(_cells_after_label(row)) > 1 for row in data[:-1]):
            has_later_labels = labelled_lines - {data[0].line}
            lacks_final_commas = self.comma_separated and all(row.cells[-1] for row in data[:-1])
            if has_later_labels or lacks_final_commas:
                self.report.fail(_SEVERAL_SEQUENCES_MESSAGE, data[1].line)
            if not self.comma_separated:
                self.report.remark("The lines are read as one row of terms.")
        return [TermCell(row.line, text) for row in data for text in _split_terms(row)]
