"""From the rows of a file to blocks of permutations. Whatever is not used is reported."""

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
from permdb.formats.lists.layout import WHOLE_ROW, ColumnLayout, infer_layout, nonempty_cells
from permdb.formats.lists.records import read_list_rows
from permdb.formats.lists.report import InputReport
from permdb.maths.blocks import MAX_SIZE, Block, Values, block_of, filter_block
from permdb.maths.notation.perms import Cycles, from_cycles, parse_number
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import raise_if_cancelled

_SAMPLE_ROWS, _TRIED_ROWS, _CHUNK_ROWS = 3000, 150, 50_000
_MISSING = ("nan", "null", "none", "inf", *cells.TRUTH_VALUES)
_UNREAD = -(1 << 63)
_ZERO_BASED = "Permutations with an entry 0 are read as 0-based."
_IN_BRACKETS = r"\([\d\s,]*\)"


def _is_blank(row: TextRow) -> bool:
    return not re.search(r"[^\s,;|:\"*=_-]", "".join(row.cells))


def _is_text(row: TextRow) -> bool:
    return not any(map(cells.looks_like_data, nonempty_cells(row.cells)))


def _starts_with_a_word(row: TextRow) -> bool:
    first = "".join(nonempty_cells(row.cells)[:1])
    return (
        bool(re.match(r"\W*[^\W\d_]{2}|[^\W\d_](?: ?[=:]|$)", first))
        and not cells.looks_like_data(first)
        and first.lower() not in _MISSING
    )


class _Reader:
    def __init__(self, path: Path, with_value: bool, cycles: bool) -> None:
        self.report, self.with_value, self.cycles = InputReport(path), with_value, cycles
        text = read_clean_text(path)
        self._rows = read_list_rows(text, self.report, with_value)
        self._sample = list(islice(self._rows, _SAMPLE_ROWS))
        if not cycles and ")" in text:  # one cell that can only be cycles decides for all in round brackets
            found = re.finditer(rf"{_IN_BRACKETS}(?: *{_IN_BRACKETS})+", text)
            self.cycles = any(cells.must_be_cycles(each[0]) for each in islice(found, _SAMPLE_ROWS))
        self._parts: dict[int, list[tuple[Block, Values, Values]]] = {}
        self._single: list[tuple[cells.Entries, int, int]] = []
        self._cyclic: list[tuple[Cycles, int, int, int]] = []
        self._width = 0
        self._study()

    def _study(self) -> None:
        """Tell rows of data from titles and headings, and find the layout."""
        seen = [row for row in self._sample if not _is_blank(row) and not _is_text(row)]
        self._labelled = 3 * sum(map(_starts_with_a_word, seen)) > 2 * len(seen)  # as in "alice, 2413"
        if not (data := [row for row in seen if not self._is_title(row)]):
            raise PermdbError(f"{self.report.name} holds no permutation")
        self._first = data[0].line
        titles = [row for row in self._sample[: self._sample.index(data[0])] if not _is_blank(row)]
        self.headings = [cells.clean_cell(cell).lower() for cell in titles[-1].cells] if titles else []
        if len(self.headings) == 1 and len(self.headings[0].split()) == len(data[0].cells):
            self.headings = self.headings[0].split()
        tried = data[:: -(-len(data) // _TRIED_ROWS)]
        self.layout = infer_layout(tried, self.headings, self.with_value, cache(self._reads), self.report)

    def _is_title(self, row: TextRow) -> bool:
        return _is_text(row) or (not self._labelled and _starts_with_a_word(row))

    def _is_cyclic(self, text: str) -> bool:
        return (self.cycles and text.startswith("(")) or cells.must_be_cycles(text)

    def _reads(self, text: str) -> bool:
        try:
            (cells.parse_cycles if self._is_cyclic(text) else cells.parse_one_line_perms)(text)
        except NotationError:
            return False
        return True

    def _value(self, text: str | None) -> int:
        if text is None:
            return 1
        if not self.with_value and text.lower() not in cells.TRUTH_VALUES:
            raise PermdbError(f"expected true or false, not {text[:30]!r}")
        return cells.parse_value(text)

    def _take_text(self, text: str, value: int, size: str, line: int) -> None:
        if self._is_cyclic(text):
            self._cyclic.append(
                (cells.parse_cycles(text), value, line, parse_number(size) if size.isdecimal() else 0)
            )
            return
        found = cells.parse_one_line_perms(text)
        if not found:
            self.report.skip("the empty permutation", line)
        elif size and any(size != str(len(perm)) for perm in found):
            raise PermdbError(f"the size is given as {size[:20]}, but this has {len(found[0])} entries")
        elif re.search(r"(?<!\d)0", text) and not text.lower().startswith("perm"):
            self.report.remark(_ZERO_BASED)
        elif re.fullmatch(_IN_BRACKETS, text) and len(found[0]) > 1:
            self.report.remark("Round brackets are read as one-line notation; for cycles, give --cycles.")
        self._single += [(perm, value, line) for perm in found]

    def _take_row(self, row: TextRow) -> None:
        if _is_blank(row):
            return
        words = nonempty_cells(row.cells)
        repeated = [word.lower() for word in words] == list(filter(None, self.headings))
        if self._is_title(row) and (
            row.line <= self._first or repeated or re.search(r"[\s:=]", " ".join(words))
        ):
            self.report.skip("text", *filter(None, [row.line]))
            return
        if row.pointed and 0 <= self.layout.perm < len(row.cells) - 1 and not row.cells[self.layout.perm]:
            self.report.skip("the empty permutation", row.line)  # a link of a chain, written as nothing
            return
        try:
            texts, value = self.layout.split(row.cells)
            size = (
                "" if self.layout.size is None else "".join(nonempty_cells(row.cells[self.layout.size :][:1]))
            )
            for text in texts:
                self._take_text(text, self._value(value), size, row.line)
        except PermdbError as error:
            reason = error.reason if isinstance(error, NotationError) else str(error)
            reason = re.sub("for a cycle, write.*", "for cycles, give --cycles", reason)
            self.report.fail(reason, row.line, (" => " if row.pointed else ", ").join(words))

    def _take_chunk(self, chunk: Sequence[TextRow]) -> None:
        """Most rows are read all at once; the others, and so every error, one by one."""
        layout, done = self.layout, np.zeros(len(chunk), np.bool_)
        table = [row[1] for row in chunk]
        self._width = max(self._width, *set(map(len, table)))

        def column(k: int) -> list[str]:
            return [row[k] if k < len(row) else "" for row in table]

        def numbers(k: int, read: Callable[[str], int]) -> Values:
            known = dict.fromkeys(texts := column(k), _UNREAD)
            for text in known:
                with suppress(PermdbError):
                    known[text] = read(text.strip())
            return np.array([known[text] for text in texts], np.int64)

        if layout.perm >= 0 or layout == ColumnLayout(WHOLE_ROW):
            texts = column(layout.perm) if layout.perm >= 0 else list(map(",".join, table))
            values = (
                np.ones(len(chunk), np.int64) if layout.value is None else numbers(layout.value, self._value)
            )
            sizes = None if layout.size is None else numbers(layout.size, cells.parse_value)
            lines = np.array([row.line for row in chunk], np.int32)
            for places, block, zero_based in cells.parse_perms_in_bulk(texts):
                good = (values[places] != _UNREAD) & (True if sizes is None else sizes[places] == len(block))
                self._keep(filter_block(block, good), values[places[good]], lines[places[good]])
                done[places[good]] = True
                if zero_based:
                    self.report.remark(_ZERO_BASED)
        for k in np.flatnonzero(~done).tolist():
            self._take_row(chunk[k])
        self._keep_single()

    def _keep(self, block: Block, values: Values, lines: Values) -> None:
        self._parts.setdefault(len(block), []).append((block, values, lines))

    def _keep_single(self) -> None:
        for n in {len(perm) for perm, _, _ in self._single}:
            perms, values, lines = zip(*(each for each in self._single if len(each[0]) == n), strict=True)
            self._keep(block_of(perms, n), np.array(values), np.array(lines))
        self._single = []

    def _keep_cyclic(self) -> None:
        """Cycles do not show their size, unless all fixed points are written."""
        points = [[point for cycle in cycles for point in cycle] for cycles, *_ in self._cyclic]
        complete = all(each and len(each) == max(each) for each in points)
        largest = max((max(each, default=1) for each in points), default=1)
        for cycles, value, line, size in self._cyclic:
            perm = from_cycles(cycles, min(size, MAX_SIZE) or (1 if complete else largest))
            if size not in (0, len(perm)):
                self.report.fail(f"the size is given as {size}, but these cycles reach {len(perm)}", line)
            self._single.append((perm, value, line))
        if self._cyclic:
            sized = complete or all(size for *_, size in self._cyclic)
            common = "" if sized else f", all of size {largest}, the largest point in the file"
            self.report.remark(f"Round brackets are read as cycles{common}.")
        self._keep_single()

    def _name(self, k: int) -> str:
        return repr(self.headings[k]) if self.headings[k : k + 1] not in ([], [""]) else str(k + 1)

    def _report_columns(self, found: Sequence[tuple[Block, Values]]) -> None:
        layout, seen = self.layout, [row for row in self._sample if row.line >= self._first]
        if layout.value is not None and not self.with_value:
            which = "the last column" if layout.perm < 0 else f"the column {self._name(layout.value)}"
            false = sum(int((values == 0).sum()) for _, values in found)
            self.report.remark(f"Rows are members only where {which} is true, which leaves out {false:,}.")
        unused = [
            k
            for k in range(self._width if layout.perm >= 0 else 0)
            if k not in (layout.perm, layout.value, layout.size)
            and (
                len(self._sample) == _SAMPLE_ROWS or any(nonempty_cells(row.cells[k : k + 1]) for row in seen)
            )
        ]
        if unused:
            self.report.remark(
                f"Skipped the column{'s' * (len(unused) > 1)} {', '.join(map(self._name, unused))}."
            )

    def _sizes(self) -> Iterator[tuple[Block, Values]]:
        """Each size in lexicographic order, with every permutation once."""
        for n in sorted(self._parts):
            block, values, lines = (
                np.concatenate(parts, axis=-1) for parts in zip(*self._parts.pop(n), strict=True)
            )
            order = np.lexsort([lines, *block[::-1]])
            block, values, lines = block.take(order, axis=1), values[order], lines[order]
            again = np.flatnonzero((block[:, 1:] == block[:, :-1]).all(axis=0)) + 1
            for k in again[values[again] != values[again - 1]][:1]:
                earlier = values[k - 1] if self.with_value else bool(values[k - 1])
                self.report.fail(
                    f"this permutation already has the value {earlier}",
                    lines[k],
                    format_permutation(block[:, k].tolist()),
                )
            self.report.skip("repeats", *lines[again].tolist())
            yield np.ascontiguousarray(np.delete(block, again, axis=1)), np.delete(values, again)

    def read(self) -> list[tuple[Block, Values]]:
        rest = chain(self._sample, self._rows)
        while chunk := list(islice(rest, _CHUNK_ROWS)):
            raise_if_cancelled()
            self._take_chunk(chunk)
        self._keep_cyclic()
        found = [(block, values) for block, values in self._sizes() if block.size]
        if not found:
            raise PermdbError(f"{self.report.name} holds no permutation")
        self._report_columns(found)
        sizes = ", ".join(f"{block.shape[1]:,} of size {len(block)}" for block, _ in found)
        self.report.publish(sum(block.shape[1] for block, _ in found), "permutation", sizes)
        return found


def read_members(path: Path, cycles: bool = False) -> list[Block]:
    """A block for each size that occurs, which is empty if its rows are all marked false."""
    return [filter_block(block, flags == 1) for block, flags in _Reader(path, False, cycles).read()]


def read_values(path: Path, cycles: bool = False) -> list[tuple[Block, Values]]:
    return _Reader(path, True, cycles).read()
