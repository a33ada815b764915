"""Turning the rows of a file into blocks of permutations with their values, and reporting what is unused."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, islice
from pathlib import Path

import numpy as np

from permdb.errors import NotationError, PermdbError
from permdb.formats.decoding import read_clean_text
from permdb.formats.lists import cells
from permdb.formats.lists.brackets import TextRow
from permdb.formats.lists.layout import WHOLE_ROW, ColumnLayout, has_cell, infer_layout, nonempty_cells
from permdb.formats.lists.records import read_list_rows
from permdb.formats.lists.report import InputReport, format_column_name
from permdb.maths.blocks import MAX_SIZE, Block, Values, block_of, filter_block
from permdb.maths.notation.perms import Cycles, from_cycles, parse_number
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import raise_if_cancelled

_SAMPLE_ROWS = 3000  # the headings and the notation are judged by this many rows from the start
_TRIAL_ROWS = 150  # layouts are tried on at most this many rows, spread over the sample
_CHUNK_ROWS = 50_000  # this many rows are parsed at once
_VALUE_WORDS = ("nan", "null", "none", "inf", *cells.TRUTH_VALUES)  # these do not make a row a title
_UNREADABLE = -(1 << 63)  # stands for a cell that is no value; real values have at most 18 digits
_ZERO_BASED_REMARK = "Permutations with an entry 0 are read as 0-based."
_IN_ROUND_BRACKETS = r"\([\d\s,]*\)"


def _is_blank(row: TextRow) -> bool:
    """Tell whether a row has only spaces and the punctuation that tables are drawn with."""
    return not re.search(r"[^\s,;|:\"*=_-]", "".join(row.cells))


def _has_no_data(row: TextRow) -> bool:
    return not any(map(cells.looks_like_data, nonempty_cells(row.cells)))


def _starts_with_label(row: TextRow) -> bool:
    """Tell whether the first nonempty cell of a row is a word or a variable, as in `Total: 3` or `n = 4`."""
    first = next(iter(nonempty_cells(row.cells)), "")
    return (
        bool(re.match(r"\W*[^\W\d_]{2}|[^\W\d_](?: ?[=:]|$)", first))
        and not cells.looks_like_data(first)
        and first.lower() not in _VALUE_WORDS
    )


def _has_certain_cycles(text: str) -> bool:
    """Tell whether a text has a product of round brackets, such as (1,2)(3,4), that can only be cycles."""
    if ")" not in text:
        return False
    products = re.finditer(rf"{_IN_ROUND_BRACKETS}(?: *{_IN_ROUND_BRACKETS})+", text)
    return any(cells.must_be_cycles(product[0]) for product in islice(products, _SAMPLE_ROWS))


def _extract_column(table: Sequence[Sequence[str]], column: int) -> list[str]:
    return [row[column] if column < len(row) else "" for row in table]


def _parse_column(table: Sequence[Sequence[str]], column: int, parse: Callable[[str], int]) -> Values:
    """Parse a column as numbers, each distinct text once. A cell that is refused becomes _UNREADABLE."""
    texts = _extract_column(table, column)
    numbers = dict.fromkeys(texts, _UNREADABLE)
    for text in numbers:
        with suppress(PermdbError):
            numbers[text] = parse(text.strip())
    return np.array([numbers[text] for text in texts], np.int64)


class _ListReader:
    """A reader of one file of permutations, which finds the layout on creation and the data in `read`.

    Every permutation gets a value. Without `with_value` that is 1 for a member and 0 for a row marked false.
    With `cycles`, round brackets are cycles; one cell that can only be cycles has the same effect.
    """

    def __init__(self, path: Path, *, with_value: bool, cycles: bool) -> None:
        self.report = InputReport(path)
        self.with_value = with_value
        text = read_clean_text(path)
        self._later_rows = read_list_rows(text, self.report, with_value)
        self._sample = list(islice(self._later_rows, _SAMPLE_ROWS))
        self.cycles = cycles or _has_certain_cycles(text)
        self._width = 0  # the most cells in any row so far

        # What has been read: blocks with their values and lines, and permutations that are not yet in one.
        self._blocks_by_size: dict[int, list[tuple[Block, Values, Values]]] = {}
        self._pending_perms: list[tuple[cells.Entries, int, int]] = []  # with the value and the line
        self._pending_cycles: list[tuple[Cycles, int, int, int]] = []  # also with the stated size, or 0

        candidates = [row for row in self._sample if not _is_blank(row) and not _has_no_data(row)]
        # If over two thirds of the rows are like "alice, 2413", a word in front does not mark a title.
        self._data_has_labels = 3 * sum(map(_starts_with_label, candidates)) > 2 * len(candidates)
        data = [row for row in candidates if not self._is_title(row)]
        if not data:
            raise PermdbError(f"{self.report.name} holds no permutation")
        self._first_data_line = data[0].line
        self.headings = self._find_headings(data[0])
        self.layout = infer_layout(
            data[:: math.ceil(len(data) / _TRIAL_ROWS)],
            self.headings,
            with_value=with_value,
            is_perm=cache(self._is_perm),
            report=self.report,
        )

    def _find_headings(self, first_data_row: TextRow) -> list[str]:
        """Return the cells, in lower case, of the last row above the data that is not blank."""
        above = [row for row in self._sample[: self._sample.index(first_data_row)] if not _is_blank(row)]
        if not above:
            return []
        headings = [cells.clean_cell(cell).lower() for cell in above[-1].cells]
        if len(headings) == 1 and len(headings[0].split()) == len(first_data_row.cells):
            return headings[0].split()
        return headings

    def _is_title(self, row: TextRow) -> bool:
        return _has_no_data(row) or (not self._data_has_labels and _starts_with_label(row))

    def _is_cycle_notation(self, text: str) -> bool:
        return (self.cycles and text.startswith("(")) or cells.must_be_cycles(text)

    def _is_perm(self, text: str) -> bool:
        """Tell whether a text parses as permutations, in the notation that this file uses."""
        try:
            if self._is_cycle_notation(text):
                cells.parse_cycles(text)
            else:
                cells.parse_one_line_perms(text)
        except NotationError:
            return False
        return True

    def _parse_value(self, text: str | None) -> int:
        """Parse a row's value, which in a file of members must be true or false. A row with none has 1."""
        if text is None:
            return 1
        if not self.with_value and text.lower() not in cells.TRUTH_VALUES:
            raise PermdbError(f"expected true or false, not {text[:30]!r}")
        return cells.parse_value(text)

    def _read_cell(self, text: str, value: int, stated_size: str, line: int) -> None:
        """Parse the permutations of one cell, check them against any stated size, and make them pending."""
        if self._is_cycle_notation(text):
            cycles = cells.parse_cycles(text)
            size = parse_number(stated_size) if stated_size.isdecimal() else 0
            self._pending_cycles.append((cycles, value, line, size))
            return
        perms = cells.parse_one_line_perms(text)
        if not perms:
            self.report.skip("the empty permutation", line)
        elif stated_size and any(stated_size != str(len(perm)) for perm in perms):
            raise PermdbError(
                f"the size is given as {stated_size[:20]}, but this has {len(perms[0])} entries"
            )
        elif re.search(r"(?<!\d)0", text) and not text.lower().startswith("perm"):
            self.report.remark(_ZERO_BASED_REMARK)
        elif re.fullmatch(_IN_ROUND_BRACKETS, text) and len(perms[0]) > 1:
            self.report.remark("Round brackets are read as one-line notation; for cycles, give --cycles.")
        self._pending_perms += [(perm, value, line) for perm in perms]

    def _is_skippable_text(self, row: TextRow) -> bool:
        """Tell whether a row is a title above the data, the headings again, or a phrase.

        A single word among the data is not skipped, since it may be a damaged permutation.
        """
        if not self._is_title(row):
            return False
        texts = nonempty_cells(row.cells)
        repeats_headings = [text.lower() for text in texts] == [name for name in self.headings if name]
        is_phrase = bool(re.search(r"[\s:=]", " ".join(texts)))
        return row.line <= self._first_data_line or repeats_headings or is_phrase

    def _read_row(self, row: TextRow) -> None:
        """Read one row: skip it, or make its permutations pending, or raise an error that names its line."""
        layout = self.layout
        if _is_blank(row):
            return
        if self._is_skippable_text(row):
            self.report.skip("text", *([row.line] if row.line else []))  # line 0 is not in the file
            return
        if row.has_arrows and 0 <= layout.perm < len(row.cells) - 1 and not row.cells[layout.perm]:
            self.report.skip("the empty permutation", row.line)  # a link of a chain, written as nothing
            return
        stated_size = ""
        if layout.size is not None and layout.size < len(row.cells):
            stated_size = cells.clean_cell(row.cells[layout.size])
        try:
            texts, value = layout.split(row.cells)
            for text in texts:
                self._read_cell(text, self._parse_value(value), stated_size, row.line)
        except PermdbError as error:
            reason = error.reason if isinstance(error, NotationError) else str(error)
            reason = re.sub("for a cycle, write.*", "for cycles, give --cycles", reason)
            separator = " => " if row.has_arrows else ", "
            self.report.fail(reason, row.line, separator.join(nonempty_cells(row.cells)))

    def _read_in_bulk(self, chunk: Sequence[TextRow], table: Sequence[Sequence[str]]) -> Values:
        """Store the faultless rows that are in a common notation, and return the indices of the others.

        `table` holds the cells of the rows in `chunk`.
        """
        layout = self.layout
        if layout.perm >= 0:
            texts = _extract_column(table, layout.perm)
        elif layout == ColumnLayout(WHOLE_ROW):
            texts = list(map(",".join, table))
        else:
            return np.arange(len(chunk))
        if layout.value is None:
            values = np.ones(len(chunk), np.int64)
        else:
            values = _parse_column(table, layout.value, self._parse_value)
        sizes = None if layout.size is None else _parse_column(table, layout.size, cells.parse_value)
        lines = np.array([row.line for row in chunk], np.int32)
        is_stored = np.zeros(len(chunk), np.bool_)
        for indices, block, zero_based in cells.parse_perms_in_bulk(texts):
            faultless = values[indices] != _UNREADABLE
            if sizes is not None:
                faultless &= sizes[indices] == len(block)
            rows = indices[faultless]
            self._store_block(filter_block(block, faultless), values[rows], lines[rows])
            is_stored[rows] = True
            if zero_based:
                self.report.remark(_ZERO_BASED_REMARK)
        return np.flatnonzero(~is_stored)

    def _read_chunk(self, chunk: Sequence[TextRow]) -> None:
        """Read some rows: most of them at once, and the others, among them every faulty one, one by one."""
        table = [row.cells for row in chunk]
        self._width = max(self._width, max(map(len, table)))
        for k in self._read_in_bulk(chunk, table).tolist():
            self._read_row(chunk[k])
        self._store_pending_perms()

    def _store_block(self, block: Block, values: Values, lines: Values) -> None:
        self._blocks_by_size.setdefault(len(block), []).append((block, values, lines))

    def _store_pending_perms(self) -> None:
        """Store the permutations that were read one by one, as a block for each size."""
        for n in {len(perm) for perm, _, _ in self._pending_perms}:
            of_size = (record for record in self._pending_perms if len(record[0]) == n)
            perms, values, lines = zip(*of_size, strict=True)
            self._store_block(block_of(perms, n), np.array(values), np.array(lines))
        self._pending_perms = []

    def _store_pending_cycles(self) -> None:
        """Give each permutation that was read as cycles a size, and store it.

        Cycles show their size only if all fixed points are written. Unless that holds throughout the file,
        a row that states no size gets the largest point in the file as its size.
        """
        if not self._pending_cycles:
            return
        point_lists = [[point for cycle in cycles for point in cycle] for cycles, *_ in self._pending_cycles]
        shows_fixed_points = all(points and len(points) == max(points) for points in point_lists)
        largest = max(max(points, default=1) for points in point_lists)
        default_min_size = 1 if shows_fixed_points else largest
        for cycles, value, line, size in self._pending_cycles:
            perm = from_cycles(cycles, min(size, MAX_SIZE) or default_min_size)
            if size and size != len(perm):
                self.report.fail(f"the size is given as {size}, but these cycles reach {len(perm)}", line)
            self._pending_perms.append((perm, value, line))
        sizes_are_known = shows_fixed_points or all(size for *_, size in self._pending_cycles)
        assumption = "" if sizes_are_known else f", all of size {largest}, the largest point in the file"
        self.report.remark(f"Round brackets are read as cycles{assumption}.")
        self._store_pending_perms()

    def _report_flag_column(self, results: Sequence[tuple[Block, Values]]) -> None:
        """Tell the user how many rows of a file of members are left out by a column of true and false."""
        if self.with_value or self.layout.value is None:
            return
        column = "the last column"
        if self.layout.perm >= 0:
            column = f"the column {format_column_name(self.headings, self.layout.value)}"
        left_out = sum(int((values == 0).sum()) for _, values in results)
        self.report.remark(f"Rows are members only where {column} is true, which leaves out {left_out:,}.")

    def _report_unused_columns(self) -> None:
        """Report the columns that the layout does not use, apart from those known to be empty."""
        layout = self.layout
        if layout.perm < 0:
            return
        unused = [k for k in range(self._width) if k not in (layout.perm, layout.value, layout.size)]
        if len(self._sample) < _SAMPLE_ROWS:  # the sample is the whole file
            data = [row for row in self._sample if row.line >= self._first_data_line]
            unused = [k for k in unused if any(has_cell(row, k) for row in data)]
        self.report.skip_columns(self.headings, unused)

    def _merge_blocks(self) -> Iterator[tuple[Block, Values]]:
        """Yield one block with its values for each size, in lexicographic order and without repeats.

        A permutation that is repeated with another value raises PermdbError.
        """
        for n in sorted(self._blocks_by_size):
            block, values, lines = (
                np.concatenate(parts, axis=-1) for parts in zip(*self._blocks_by_size.pop(n), strict=True)
            )
            order = np.lexsort([lines, *block[::-1]])
            block, values, lines = block.take(order, axis=1), values[order], lines[order]
            repeats = np.flatnonzero((block[:, 1:] == block[:, :-1]).all(axis=0)) + 1
            conflicts = repeats[values[repeats] != values[repeats - 1]]
            if conflicts.size:
                k = conflicts[0]
                earlier = values[k - 1] if self.with_value else bool(values[k - 1])
                perm = format_permutation(block[:, k].tolist())
                self.report.fail(f"this permutation already has the value {earlier}", lines[k], perm)
            self.report.skip("repeats", *lines[repeats].tolist())
            yield np.ascontiguousarray(np.delete(block, repeats, axis=1)), np.delete(values, repeats)

    def read(self) -> list[tuple[Block, Values]]:
        """Read the whole file, publish the report, and return a block with its values for each size."""
        rows = chain(self._sample, self._later_rows)
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            raise_if_cancelled()
            self._read_chunk(chunk)
        self._store_pending_cycles()
        results = [(block, values) for block, values in self._merge_blocks() if block.size]
        if not results:
            raise PermdbError(f"{self.report.name} holds no permutation")
        self._report_flag_column(results)
        self._report_unused_columns()
        sizes = ", ".join(f"{block.shape[1]:,} of size {len(block)}" for block, _ in results)
        self.report.publish(sum(block.shape[1] for block, _ in results), "permutation", sizes)
        return results


def read_members(path: Path, cycles: bool = False) -> list[Block]:
    """Read a file of permutations, and return a sorted block for each size that occurs in it.

    Rows that are marked false are left out, so a block may be empty. `cycles` reads round brackets as cycles.
    """
    results = _ListReader(path, with_value=False, cycles=cycles).read()
    return [filter_block(block, flags == 1) for block, flags in results]


def read_values(path: Path, cycles: bool = False) -> list[tuple[Block, Values]]:
    """Read a file of permutations with an integer each, and return a sorted block and its values by size.

    `cycles` reads round brackets as cycles.
    """
    return _ListReader(path, with_value=True, cycles=cycles).read()
