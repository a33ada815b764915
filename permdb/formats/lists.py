"""Reading files of permutations, alone or each with a value."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from permdb.errors import NotationError, PermdbError
from permdb.formats.decoding import read_lines
from permdb.maths.notation import parse_perm

Entries = tuple[int, ...]

_PERM_HEADINGS = ("word", "perm", "perms", "permutation", "permutations", "sigma", "σ", "pi", "π")
_OTHER_HEADINGS = ("n", "size", "length", "rank", "index", "id", "")
_COMMENT = re.compile(  # but #N/A and #DIV/0! are a spreadsheet's broken cells
    r"(?:#(?!N/A|[A-Z/0]{3,}[!?])|//).*|^\s*\"?(?:%|--|```).*|^\s*sep=.\s*$"
)
_ARROW = r"=>|->|→|↦|:"
_TOKEN = re.compile(
    rf"""\ *(?:"(?P<quoted>(?:[^"]|"")*)"|(?P<plain>(?:\[[^\]]*\]|\([^)]*\)+|(?!{_ARROW}|\ \ )[^,;\t|])*))"""
    rf"""\ *(?:[,;\t|]|{_ARROW}|(?<=\ \ )|$)"""
)
_GROUP = r"(?:Perm(?:utation)?\(\s*)?[\[(][0-9,\s]*[\])]\)?"
_NOTHING = re.compile(r"\[\s*\]|\(\s*\)|ε|Perm\(\(\)\)")
_QUOTES = "'\"‘’“”"


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    cells: list[str]


def _tidy(cell: str) -> str:
    """A cell without its quotes, and 2.0 or 2E+00 as 2. 2.000 may mean two thousand, so it stays."""
    cell = cell.strip().strip(_QUOTES)
    if re.fullmatch(r"-?[0-9](?:\.[0-9]+)?[eE]\+0?[0-4]", cell) and float(cell).is_integer():
        return str(int(float(cell)))  # larger ones have been rounded
    return re.sub(r"^([-+]?[0-9]+)\.(?:0{1,2}|0{4,})$", r"\1", cell)


def _cells(text: str) -> list[str]:
    cells, at = [], 0
    while at < len(text) and (token := _TOKEN.match(text, at)) and token.end() > at:
        cells.append(_tidy(token["quoted"] or token["plain"] or ""))
        at = token.end()
    if at < len(text):
        cells.append(text[at:])
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _json_rows(text: str) -> list[str] | None:
    """An array of row objects, as permdb prints it, as tab-separated lines."""
    try:
        rows = json.loads(text) if re.match(r"\s*\[\s*\{", text) else None
        return rows and [
            "\t".join(rows[0]),
            *("\t".join(str(row.get(key)) for key in rows[0]) for row in rows),
        ]
    except (ValueError, AttributeError, RecursionError):
        return None


def _lines(path: Path) -> Iterator[_Line]:
    raw = read_lines(path)
    for number, line in enumerate(_json_rows("\n".join(raw)) or raw, 1):
        text = _COMMENT.sub("", re.sub("[\xa0\u202f]", " ", line)).strip(" ")
        if re.search(r"[^\s,;|:\"\[\]{}-]", text):  # not blank, a rule, or a list's bracket
            yield _Line(number, text, _cells(text))


def _perm(text: str) -> Entries | None:
    """A permutation; None for the empty one, which permdb leaves out."""
    text = text.strip()
    if _NOTHING.fullmatch(text):
        return None
    if re.fullmatch(r"(?:\([0-9]+\)){11,}", text) and "(0)" in text:  # how Permuta prints a long one
        text = " ".join(re.findall("[0-9]+", text))
    return parse_perm(text)


def _value(text: str) -> int:
    text = {"true": "1", "false": "0"}.get(text.lower(), text.replace("−", "-"))
    if not (number := re.fullmatch(r"([-+]?[0-9]{1,18})", text)):
        raise PermdbError(f"the value {text[:30]!r} is not a whole number of up to 18 digits")
    return int(number[1])


def _is_heading(line: _Line) -> bool:
    """Words, rather than data with a slip in it."""
    first = next(filter(None, line.cells), "")
    if any(re.fullmatch(rf"[0-9 ]+|{_GROUP}|#.*", cell) for cell in line.cells):
        return False
    if re.match(r"[0-9\[({]|perm(?:utation)?\s*\(\s*[\[(0-9]", first, re.IGNORECASE):
        return bool(re.match(r"[0-9][-0-9\s]*[^\W\d_]{4}", first))  # "231-avoiding ..."
    return bool(re.search(r"[^\W\d_]{2}", line.text) or re.fullmatch(r"[^\W\d_][0-9]?|\ufffd+", first))


Row = tuple[Entries | None, int]
Layout = Callable[[_Line], list[Row]]


def _cell(line: _Line, column: int) -> str:
    if not -len(line.cells) <= column < len(line.cells):
        raise PermdbError("a column is missing")
    return line.cells[column]


def _in_column(line: _Line, column: int, value: int | None) -> list[Row]:
    return [(_perm(_cell(line, column)), 0 if value is None else _value(_cell(line, value)))]


def _whole_line(line: _Line, with_value: bool) -> list[Row]:
    """The line is one permutation, perhaps spread over cells, or a list of bracketed permutations."""
    cells = [cell for cell in line.cells if cell]
    if with_value or re.search(_ARROW, line.text):
        if len(cells) == 1:
            cells = cells[0].rsplit(None, 1)
        if len(cells) < 2:
            raise PermdbError("expected a permutation and a value, as in [1,2] => 0")
        return [(_perm(",".join(cells[:-1])), _value(cells[-1]) if with_value else 0)]
    bare = re.sub(f"[{_QUOTES}]", "", line.text)
    if re.fullmatch(rf"[\s\[{{]*{_GROUP}(?:[\s,;]+{_GROUP})*[\s,;\]}}]*", bare):
        return [(_perm(group), 0) for group in re.findall(_GROUP, bare)]
    return [(_perm(",".join(cells)), 0)]


def _failures(layout: Layout, lines: Sequence[_Line]) -> int:
    failures = 0
    for line in lines:
        try:
            layout(line)
        except PermdbError:
            failures += 1
    return failures


def _layout(headings: Sequence[str], lines: Sequence[_Line], with_value: bool) -> Layout:
    """Where the permutation and its value stand: by the headings, else by what the lines look like."""
    named = next((headings.index(heading) for heading in _PERM_HEADINGS if heading in headings), None)
    sample = lines[:: max(1, len(lines) // 50)]
    widths = {len(line.cells) for line in sample}
    if (
        named is not None
        and len(headings) > 1
        and (named or max(widths) <= len(headings) or len(widths) == 1)
    ):
        others = [
            k for k, heading in enumerate(headings) if heading not in (*_PERM_HEADINGS, *_OTHER_HEADINGS)
        ]
        if "value" in headings:
            others = [headings.index("value")]
        if with_value and len(others) != 1:
            raise PermdbError(
                f"cannot tell which of the columns {', '.join(headings)} holds the values; name it 'value'"
            )
        by_heading = partial(_in_column, column=named, value=others[0] if with_value else None)
        if max(widths) <= len(headings) or _failures(by_heading, sample) == 0:
            return by_heading
    whole = partial(_whole_line, with_value=with_value)
    if (whole_failures := _failures(whole, sample)) * 2 <= len(sample):
        return whole
    columns = [
        partial(_in_column, column=k, value=-1 if with_value else None)
        for k in range(min(widths) - with_value)
    ]
    failures = [_failures(layout, sample) for layout in columns]
    if not columns or min(failures) >= whole_failures or len(widths) > 1:
        return whole
    if failures.count(min(failures)) > 1:
        raise PermdbError(
            "cannot tell which column holds the permutations; give it the heading 'permutation'"
        )
    return columns[failures.index(min(failures))]


def _read(path: Path, with_value: bool) -> Iterator[tuple[int, Entries, int]]:
    lines = list(_lines(path))
    start = next((k for k, line in enumerate(lines) if not _is_heading(line)), None)
    if start is None:
        raise PermdbError(f"{path} holds no permutation")
    headings = [cell.lower() for cell in lines[start - 1].cells] if start else []
    data = [line for line in lines[start:] if [cell.lower() for cell in line.cells] != headings]
    try:
        layout = _layout(headings, data, with_value)
    except PermdbError as error:
        raise PermdbError(f"{path}: {error}") from None
    for line in data:
        try:
            yield from ((line.number, perm, value) for perm, value in layout(line) if perm)
        except PermdbError as error:
            reason = error.reason if isinstance(error, NotationError) else error
            raise PermdbError(f"{path}, line {line.number}: {reason}\n  {line.text[:70]!r}") from None


def read_perms(path: Path) -> list[Entries]:
    return [perm for _, perm, _ in _read(path, with_value=False)]


def read_values(path: Path) -> dict[Entries, int]:
    values: dict[Entries, int] = {}
    for number, perm, value in _read(path, with_value=True):
        if values.setdefault(perm, value) != value:
            raise PermdbError(f"{path}, line {number}: this permutation already has the value {values[perm]}")
    return values
