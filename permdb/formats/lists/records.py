"""The rows of a text, whether it is JSON, a table or bracketed data, without what surrounds them."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any

from permdb.formats.lists.brackets import (
    ARROW_REGEX,
    CONSTRUCTOR_REGEX,
    BareToken,
    BracketNode,
    TextRow,
    flatten_to_rows,
    read_bracketed_rows,
)
from permdb.formats.lists.report import InputReport
from permdb.formats.lists.sizes import is_by_size, read_rows_by_size
from permdb.maths.notation.scanner import MAX_DEPTH

_SAMPLE = 100_000  # characters
_QUOTED = r'"[^"]*"'
_COMMENT = (  # but #N/A and #DIV/0! are a spreadsheet's broken cells
    rf"(?m){_QUOTED}|(?P<drop>(?:#(?!N/A|[A-Z/0]{{3,}}[!?])|//).*|\(\*.*?\*\)|^[ \t]*(?:%|--|```).*)"
)
_PROMPT = r"(?m)^(?P<drop>[ \t]*(?:sage:|gap>|julia>|>>>|\.\.\.\.?:|In ?\[\d*\]:=?|> )"
_ASSIGNMENT = r"(?m)^[ \t]*(?P<drop>[^\W\d][\w.]*(?:\[\w+\]|\(\w+\))?[ \t]*:?=[ \t]*)(?=\s*[\w.]*[\[({])"
_RESULT = r"(?m)^[ \t]*(?P<drop>Out ?\[\d*\](?:\s*//\s*\w+)?[:=])"
_RULE = r"(?m)^[ \t]*([-=*_])\1{9,}[ \t]*$"


def _without(pattern: str, text: str, found: Callable[[int, str], object]) -> str:
    """The text with each group `drop` of a pattern taken out, but for its line ends."""
    line, at = 1, 0

    def drop(match: re.Match[str]) -> str:
        nonlocal line, at
        if match["drop"] is None:
            return match[0]
        line, at = line + text.count("\n", at, match.start("drop")), match.start("drop")
        found(line, match["drop"])
        return "\n" * match[0].count("\n")

    return re.sub(pattern, drop, text)


def _values_section(text: str, report: InputReport) -> str:
    """Of sections between rules, as in a FindStat download, those with lines such as [1,2] => 0."""
    sections, kept, line = re.split(_RULE, text)[::2], [], 1
    wanted = [bool(re.search(r"(?m)(?:^|=>) *\[[\d, ]*\]\s*=>", section)) for section in sections]
    for section, keep in zip(sections, wanted, strict=True) if any(wanted) else ():
        if not keep:
            report.skip("text", *(k for k, each in enumerate(section.split("\n"), line) if each.strip()))
        kept.append(section if keep else "\n" * section.count("\n"))
        line += section.count("\n")
    return "".join(kept) or text


def strip_non_data(text: str, report: InputReport) -> str:
    """Only the data, on the lines where it stood. Each search is made only if its marks occur at all."""

    def occurs(*marks: str) -> bool:
        return any(mark[0] in text and mark in text for mark in marks)

    def skipped(what: str) -> Callable[[int, str], object]:
        return lambda line, dropped: report.skip(what, *[line] * bool(re.search(r"\w", dropped)))

    if occurs("=>"):
        text = _values_section(text, report)
    if occurs("Out"):
        text = _without(_RESULT, text, lambda *_: None)
    if occurs("#", "//", "(*", "%", "--", "```"):
        text = _without(_COMMENT, text, skipped("comments"))
    if occurs(">", ":", "In"):  # a command may hold a pattern; it is the data only if nothing answers it
        others = re.sub(_PROMPT + ".*)", "", text[:_SAMPLE])
        answered = re.search(rf"(?m)(?:^|=)\s*(?:[\[({{\d]|{CONSTRUCTOR_REGEX}\()", others)
        text = _without(
            _PROMPT + (".*)" if answered else ")"), text, skipped("commands") if answered else lambda *_: None
        )
    if occurs("="):
        names: list[str] = []
        text = _without(_ASSIGNMENT, text, lambda _, name: names.append(name.rstrip(":= \t")))
        if len(names) > 1:
            report.remark(
                f"The lists {', '.join(names[:10])}{', ...' * (len(names) > 10)} are taken together."
            )
    return re.sub(r"\\\n(\d*)", r"\1\n", text) if occurs("\\\n") else text  # GAP breaks lines anywhere


def _node(value: Any, numbers: Iterator[int], depth: int = 0) -> str | BracketNode:
    if isinstance(value, list) and all(type(item) is int for item in value):
        return str(value)
    if not isinstance(value, list | dict):
        return value if isinstance(value, str) else BareToken(json.dumps(value))
    if depth > MAX_DEPTH:
        raise RecursionError
    pairs = value.items() if isinstance(value, dict) else ((None, item) for item in value)
    entries = [
        (
            number,
            [*([] if key is None else [BareToken(key)]), _node(item, iter(lambda: number, 0), depth + 1)],  # noqa: B023
        )
        for number, (key, item) in zip(numbers, pairs, strict=False)
    ]
    return BracketNode(entries[0][0] if entries else 1, entries)


def _cell(value: Any) -> str:
    return f"[{', '.join(map(str, value))}]" if isinstance(value, list) else str(value)


def _json_rows(data: Any, report: InputReport) -> Iterator[TextRow]:
    if isinstance(data, list) and data and all(isinstance(item, dict) for item in data):
        headings = list(dict.fromkeys(key for item in data for key in item))
        yield TextRow(0, headings)
        for number, item in enumerate(data, 1):
            yield TextRow(number, [_cell(item.get(key, "")) for key in headings])
    elif isinstance(node := _node(data, count(1)), BracketNode):
        yield from flatten_to_rows(node, report)


def _lines(text: str) -> Iterator[str]:
    at = 0
    while at < len(text):
        stop = text.find("\n", at + _SAMPLE) + 1 or len(text)
        yield from io.StringIO(text[at:stop], newline="\n")
        at = stop


def read_table_rows(text: str, delimiter: str | None, report: InputReport) -> Iterator[TextRow]:
    """Unless a delimiter is given, it is the one that the text seems to have, or else spaces."""
    if (delimiter := delimiter or _delimiter(_sample(text))) is None:
        split = re.compile(r"  +").split if re.search(r"\d  +\d+ \d", text) else str.split
        yield from (
            TextRow(k, split(line.strip().replace('"', ""))) for k, line in enumerate(_lines(text), 1)
        )
        return
    reader, line = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True), 1
    try:
        for cells in reader:
            yield tuple.__new__(
                TextRow, (line, cells, False)
            )  # Row(...) would take a tenth of the whole time
            if reader.line_num > line:
                report.skip("the rest of a quoted cell", *range(line + 1, reader.line_num + 1))
            line = reader.line_num + 1
    except csv.Error as error:
        report.fail(f"the quotes do not match ({error})", line)


def _sample(text: str) -> str:
    return re.sub(_QUOTED, "\0", text[:_SAMPLE])


def _delimiter(sample: str) -> str | None:
    """What the lines of numbers are divided by; a comma only if nothing else divides most of them."""
    lines = re.findall(r"(?m)^.*(?:\d|\0).*$", sample)
    numeric = [line for line in lines if re.search(r"(?:^|[,;\t|]) *[\d\0][\d\0 .]*(?:$|[,;\t|])", line)]
    found = Counter(mark for line in numeric or lines for mark in "\t;|," if mark in line)
    most = max(found.values(), default=0)
    return next((mark for mark in "\t;|," if most and 2 * found[mark] > most), None)


def read_json_rows(text: str, report: InputReport) -> Iterator[TextRow] | None:
    """Nothing unless it is JSON with a string in it."""
    if '"' in text and re.match(r"\s*[\[{]", text):
        try:
            data, report.unit = json.loads(text), "item"
            return (
                iter(list(_json_rows(data, report))) if isinstance(data, dict) else _json_rows(data, report)
            )
        except (ValueError, RecursionError):
            report.unit = "line"  # it may be Python's
    return None


def read_declared_delimiter(text: str) -> tuple[str | None, str]:
    """The delimiter that a first line such as sep=; names for a spreadsheet, and the text without that."""
    found = re.match(r'"?sep=(.)"?[^\w\n]*$', text[:20].partition("\n")[0])
    return (found[1], text[found.end() :]) if found else (None, text)


def read_list_rows(text: str, report: InputReport, with_value: bool) -> Iterator[TextRow]:
    if found := read_json_rows(text, report):
        return found
    delimiter, text = read_declared_delimiter(text)
    text = strip_non_data(text, report)
    if not with_value and is_by_size(text[:_SAMPLE]):
        return read_rows_by_size(text)
    if re.search(
        rf"[\[({{]\s*[\d\[({{\])}}'\0]|[\d\0]['’]?(?: *(?:{ARROW_REGEX}) *|\s*=>\s*)[-−\d\0TtFf]",
        _sample(text),
    ):
        return read_bracketed_rows(text, report)
    return read_table_rows(text, delimiter, report)
