"""Deciding which cells of a row are the permutation and its value: by the headings, or else by trial.

A trial counts the rows of a sample that a layout fails to read. A *flag* column says with true or false
whether the row's permutation is a member.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from permdb.errors import PermdbError
from permdb.formats.lists.brackets import TextRow
from permdb.formats.lists.cells import TRUTH_VALUES, clean_cell
from permdb.formats.lists.report import InputReport

_PERM_HEADINGS = ("word", "perm", "perms", "permutation", "permutations", "sigma", "σ", "pi", "π")
SIZE_HEADINGS = ("n", "size", "length")
_NON_VALUE_HEADINGS = (*_PERM_HEADINGS, *SIZE_HEADINGS, "rank", "index", "id", "")

WHOLE_ROW = -1  # in place of a column: the cells of a row are the entries of one permutation
_EVERY_CELL = -2  # in place of a column: every cell of a row is a permutation
_LAST_CELL = -1  # where the value is, if the permutation has no column of its own


def nonempty_cells(cells: Sequence[str]) -> list[str]:
    """Clean the cells, and return those that are not empty."""
    return [cell for cell in map(clean_cell, cells) if cell]


def has_cell(row: TextRow, column: int) -> bool:
    """Tell whether a row reaches a column and is not empty there."""
    return column < len(row.cells) and bool(clean_cell(row.cells[column]))


def _require_cell(cells: Sequence[str], column: int) -> str:
    """Return the cleaned cell in a column, and raise PermdbError if it is missing or empty."""
    text = clean_cell(cells[column]) if column < len(cells) else ""
    if not text:
        raise PermdbError("a column is missing")
    return text


@dataclass(frozen=True)
class ColumnLayout:
    """The 0-based columns in which the rows of a file hold their permutation, its value and its size.

    `perm` may also be WHOLE_ROW or _EVERY_CELL; a value is then in the last cell. In a file of members,
    `value` is the flag column.
    """

    perm: int
    value: int | None = None
    size: int | None = None

    def split(self, cells: Sequence[str]) -> tuple[list[str], str | None]:
        """Return the texts of a row's permutations, and the text of its value if the layout has one."""
        if self.perm >= 0:
            perm = _require_cell(cells, self.perm)
            return [perm], None if self.value is None else _require_cell(cells, self.value)
        texts = nonempty_cells(cells)
        value = None
        if self.value is not None:
            if len(texts) == 1 and texts[0][-1].isalnum():  # only a space is before the value
                texts = texts[0].rsplit(None, 1)
            if len(texts) < 2:
                raise PermdbError("expected a permutation and a value, as in [1,2] => 0")
            value = texts.pop()
        return [",".join(texts)] if self.perm == WHOLE_ROW else texts, value


def _find_flag_column(sample: Sequence[TextRow], headings: Sequence[str]) -> int | None:
    """Find the only column that mostly says true or false; among several, one headed member or value."""
    columns = [
        k
        for k in range(min(len(row.cells) for row in sample))
        if 2 * sum(clean_cell(row.cells[k]).lower() in TRUTH_VALUES for row in sample) > len(sample)
    ]
    for k in columns:
        if k < len(headings) and headings[k] in ("member", "value"):
            return k
    return columns[0] if len(columns) == 1 else None


class _LayoutChooser:
    """The steps by which a layout is chosen for a sample of rows, with the facts about it that they share."""

    def __init__(
        self,
        sample: Sequence[TextRow],
        headings: Sequence[str],
        with_value: bool,
        is_perm: Callable[[str], bool],
        report: InputReport,
    ) -> None:
        self.sample = sample
        self.headings = headings
        self.with_value = with_value
        self.is_perm = is_perm
        self.report = report
        self.flag_column = _find_flag_column(sample, headings)
        self.width = max(len(row.cells) for row in sample)
        self.cell_counts = {len(nonempty_cells(row.cells)) for row in sample}
        self.all_have_arrows = all(row.has_arrows for row in sample)
        self.ends_in_value = with_value or self.flag_column is not None
        self.whole_row = ColumnLayout(WHOLE_ROW, _LAST_CELL if self.ends_in_value else None)
        self.whole_row_failures = self._count_failures(self.whole_row)

    def choose(self) -> ColumnLayout:
        """Choose the layout by a heading, else by a chain of arrows, else by the fewest failures."""
        column = self._find_headed_column()
        if column is None:
            column = self._find_link_of_chain()
        if column is not None:
            return self._complete_layout(column)
        if not self.whole_row_failures:
            return self.whole_row
        column_failures = self._count_column_failures(self.width)
        if self._is_every_cell_a_perm(min(column_failures)):
            return ColumnLayout(_EVERY_CELL)
        if self._prefers_whole_row(min(column_failures)):
            return self.whole_row
        return self._complete_layout(self._pick_best_column(column_failures))

    def _count_failures(self, layout: ColumnLayout) -> int:
        """Count the rows of the sample in which a layout does not find permutations."""

        def is_readable(row: TextRow) -> bool:
            try:
                return all(map(self.is_perm, layout.split(row.cells)[0]))
            except PermdbError:
                return False

        return sum(not is_readable(row) for row in self.sample)

    def _count_column_failures(self, width: int) -> list[int]:
        """Count, for each of the first `width` columns, the rows that have no permutation in it."""
        return [self._count_failures(ColumnLayout(k)) for k in range(width)]

    def _find_headed_column(self) -> int | None:
        """Find the column that has a heading such as "permutation", if there are several headings.

        Rows that are wider than the headings may have an entry in each cell, so then it must win a trial.
        """
        column = next((self.headings.index(name) for name in _PERM_HEADINGS if name in self.headings), None)
        if column is None or len(self.headings) < 2:
            return None
        if max(self.cell_counts) <= len(self.headings):
            return column
        return column if self._count_failures(ColumnLayout(column)) < self.whole_row_failures else None

    def _find_link_of_chain(self) -> int | None:
        """Find the column of permutations in rows such as `a => b => value`, if the rows are of that kind.

        A chain may start from another kind of object, so it is the first link that mostly holds
        permutations, or else the link that holds the most.
        """
        if not (self.with_value and self.all_have_arrows):
            return None
        failures = self._count_column_failures(max(1, max(self.cell_counts) - 1))
        if min(failures) == len(self.sample):
            return None
        mostly_perms = (k for k, failed in enumerate(failures) if 2 * failed < len(self.sample))
        return next(mostly_perms, failures.index(min(failures)))

    def _is_every_cell_a_perm(self, best_column_failures: int) -> bool:
        """Tell whether the rows are lists of permutations, as in `123, 132, 213`, and not a table."""
        if max(self.cell_counts) <= 1 or self.ends_in_value or any(row.has_arrows for row in self.sample):
            return False
        bracketed = all(re.match(r"\D", cell) for row in self.sample for cell in nonempty_cells(row.cells))
        if not bracketed and len(self.cell_counts) == 1 and len(self.sample) > 1:
            return False  # rows of equally many numbers are a table
        failures = self._count_failures(ColumnLayout(_EVERY_CELL))
        return failures < self.whole_row_failures and failures <= best_column_failures

    def _prefers_whole_row(self, best_column_failures: int) -> bool:
        """Tell whether whole rows read as well as any column, or differ in length and mostly read."""
        if self.whole_row_failures <= best_column_failures:
            return True
        return len(self.cell_counts) > 1 and 2 * self.whole_row_failures <= len(self.sample)

    def _pick_best_column(self, failures: Sequence[int]) -> int:
        """Return the column with the fewest failures. A tie is an error, unless the first must be meant."""
        fewest = min(failures)
        best = [k for k, failed in enumerate(failures) if failed == fewest and k != self.flag_column]
        first_is_meant = self.all_have_arrows or (self.with_value and self.cell_counts == {2})
        if len(best) > 1 and not first_is_meant:
            self.report.fail(
                "cannot tell which column holds the permutations; give it the heading 'permutation'"
            )
        return best[0] if best else 0

    def _complete_layout(self, perm_column: int) -> ColumnLayout:
        """Return the layout that has its permutations in this column, with the columns of value and size."""
        value_column = self._find_value_column(perm_column) if self.with_value else self.flag_column
        size_column = next((k for k, name in enumerate(self.headings) if name in SIZE_HEADINGS), None)
        return ColumnLayout(perm_column, value_column, size_column)

    def _find_value_column(self, perm_column: int) -> int:
        """Find the column of values: the one headed "value", the end of a chain, or the only one left."""
        headings = dict(enumerate(self.headings))
        used = [k for k in range(self.width) if any(has_cell(row, k) for row in self.sample)]
        candidates = [k for k in used if k != perm_column and headings.get(k) not in _NON_VALUE_HEADINGS]
        # A cell beyond the headings may be the end of a value such as 1,234.
        if "value" in self.headings and all(k in headings for k in candidates):
            return self.headings.index("value")
        if self.all_have_arrows:
            return self.width - 1
        if not headings:
            candidates = [k for k in candidates if k > perm_column] or candidates
        if len(candidates) != 1:
            names = ", ".join(headings.get(k, str(k + 1)) for k in used)
            advice = "name it 'value', and write whole numbers without a comma"
            self.report.fail(f"cannot tell which of the columns {names} holds the values; {advice}")
        return candidates[0]


def infer_layout(
    sample: Sequence[TextRow],
    headings: Sequence[str],
    *,
    with_value: bool,
    is_perm: Callable[[str], bool],
    report: InputReport,
) -> ColumnLayout:
    """Infer the layout of a file from a sample of its data rows and its lower-case headings, if it has any.

    `is_perm` tells whether a text parses as permutations. An ambiguous layout raises PermdbError.
    """
    return _LayoutChooser(sample, headings, with_value, is_perm, report).choose()
