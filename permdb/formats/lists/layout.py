"""Which cells of a row are the permutation and its value: by the headings, else by what the rows hold."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from permdb.errors import PermdbError
from permdb.formats.lists.brackets import TextRow
from permdb.formats.lists.cells import TRUTH_VALUES, clean_cell
from permdb.formats.lists.report import InputReport

_PERM_HEADINGS = ("word", "perm", "perms", "permutation", "permutations", "sigma", "σ", "pi", "π")
_SIZE_HEADINGS = ("n", "size", "length")
_OTHER_HEADINGS = (*_PERM_HEADINGS, *_SIZE_HEADINGS, "rank", "index", "id", "")
WHOLE_ROW, EACH = -1, -2


def nonempty_cells(cells: Sequence[str]) -> list[str]:
    return [cell for cell in map(clean_cell, cells) if cell]


def _cell(cells: Sequence[str], column: int) -> str:
    if column >= len(cells) or not (text := clean_cell(cells[column])):
        raise PermdbError("a column is missing")
    return text


@dataclass(frozen=True)
class ColumnLayout:
    """`perm` is a column, or WHOLE if the cells are the entries of one permutation, or EACH if each is one.

    `value` is the column of the value, or of whether the row is a member; with WHOLE, it is the last cell.
    """

    perm: int
    value: int | None = None
    size: int | None = None

    def split(self, cells: Sequence[str]) -> tuple[list[str], str | None]:
        """The texts of a row's permutations, and of its value."""
        if self.perm >= 0:
            return [_cell(cells, self.perm)], None if self.value is None else _cell(cells, self.value)
        cells, value = nonempty_cells(cells), None
        if self.value is not None:
            cells = cells[0].rsplit(None, 1) if len(cells) == 1 and cells[0][-1].isalnum() else cells
            if len(cells) < 2:
                raise PermdbError("expected a permutation and a value, as in [1,2] => 0")
            *cells, value = cells
        return [",".join(cells)] if self.perm == WHOLE_ROW else cells, value


def _flag_column(sample: Sequence[TextRow], headings: Sequence[str]) -> int | None:
    """The one column that says true or false; among several, one headed member."""
    columns = [
        k
        for k in range(min(len(row.cells) for row in sample))
        if 2 * sum(clean_cell(row.cells[k]).lower() in TRUTH_VALUES for row in sample) > len(sample)
    ]
    named = [k for k in columns if headings[k : k + 1] in (["member"], ["value"])]
    return named[0] if named else columns[0] if len(columns) == 1 else None


def _value_column(perm: int, sample: Sequence[TextRow], headings: Sequence[str], report: InputReport) -> int:
    width = max(len(row.cells) for row in sample)
    used = [k for k in range(width) if any(nonempty_cells(row.cells[k : k + 1]) for row in sample)]
    others = [k for k in used if k != perm and (k >= len(headings) or headings[k] not in _OTHER_HEADINGS)]
    if "value" in headings and len(others) == len([k for k in others if k < len(headings)]):
        return headings.index("value")
    if all(row.pointed for row in sample):
        return width - 1
    if not headings:
        others = [k for k in others if k > perm] or others
    if len(others) != 1:
        names = ", ".join(headings[k] if k < len(headings) else f"{k + 1}" for k in used)
        advice = "name it 'value', and write whole numbers without a comma"
        report.fail(f"cannot tell which of the columns {names} holds the values; {advice}")
    return others[0]


def infer_layout(
    sample: Sequence[TextRow],
    headings: Sequence[str],
    with_value: bool,
    reads: Callable[[str], bool],
    report: InputReport,
) -> ColumnLayout:
    """`reads` says whether a text is a permutation."""

    def failures(layout: ColumnLayout) -> int:
        def works(row: TextRow) -> bool:
            try:
                return all(map(reads, layout.split(row.cells)[0]))
            except PermdbError:
                return False

        return sum(not works(row) for row in sample)

    def in_column(k: int) -> ColumnLayout:
        value = _value_column(k, sample, headings, report) if with_value else flag
        return ColumnLayout(
            k, value, next((j for j, name in enumerate(headings) if name in _SIZE_HEADINGS), None)
        )

    flag, widths = _flag_column(sample, headings), {len(nonempty_cells(row.cells)) for row in sample}
    named = next((headings.index(name) for name in _PERM_HEADINGS if name in headings), None)
    whole = ColumnLayout(WHOLE_ROW, -1 if with_value or flag is not None else None)
    whole_failures = failures(whole)
    if (
        named is not None
        and headings[1:]
        and (max(widths) <= len(headings) or failures(ColumnLayout(named)) < whole_failures)
    ):
        return in_column(named)
    if all(row.pointed for row in sample) and with_value:  # a chain may start from another kind of object
        links = [failures(ColumnLayout(k)) for k in range(max(1, max(widths) - 1))]
        if min(links) < len(sample):
            good = (k for k, failed in enumerate(links) if 2 * failed < len(sample))
            return in_column(next(good, links.index(min(links))))
    if not whole_failures:
        return whole
    columns = [failures(ColumnLayout(k)) for k in range(max(len(row.cells) for row in sample))]
    several = max(widths) > 1 and not with_value and flag is None and not any(row.pointed for row in sample)
    bracketed = all(re.match(r"[^\d]", cell) for row in sample for cell in nonempty_cells(row.cells))
    listed = several and (bracketed or len(widths) > 1 or len(sample) == 1)
    if listed and failures(ColumnLayout(EACH)) < min(whole_failures, 1 + min(columns)):
        return ColumnLayout(EACH)
    if min(columns) >= whole_failures or (2 * whole_failures <= len(sample) and len(widths) > 1):
        return whole
    best = [k for k, found in enumerate(columns) if found == min(columns) and k != flag]
    if (
        len(best) > 1
        and not all(row.pointed for row in sample)
        and not (with_value and len(widths | {2}) == 1)
    ):
        report.fail("cannot tell which column holds the permutations; give it the heading 'permutation'")
    return in_column(best[0] if best else 0)
