"""Cutting a text into rows of cells, whether it is JSON, a table or bracketed data.

Comments, prompts and variable names are removed first. Their line ends stay, so that every row keeps the
line number that it has in the file. A row of headings that the text does not have is given the number 0.
"""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from permdb.formats.lists.brackets import (
    ARROW_REGEX,
    CONSTRUCTOR_REGEX,
    BareToken,
    BracketNode,
    Entry,
    TextRow,
    flatten_to_rows,
    read_bracketed_rows,
)
from permdb.formats.lists.report import InputReport
from permdb.formats.lists.sizes import is_by_size, read_rows_by_size
from permdb.maths.notation.scanner import MAX_DEPTH

_SAMPLE_CHARACTERS = 100_000  # the kind of a text is judged by this much of its beginning
_BUFFER_CHARACTERS = 100_000  # a table is split into lines this much at a time, to save memory
_DELIMITERS = "\t;|,"  # in order of preference

# In these patterns the group `drop` is what is not data.
_QUOTED = r'"[^"]*"'
_COMMENT = (  # #N/A and #DIV/0! are not comments, but the broken cells of a spreadsheet
    rf"(?m){_QUOTED}|(?P<drop>(?:#(?!N/A|[A-Z/0]{{3,}}[!?])|//).*|\(\*.*?\*\)|^[ \t]*(?:%|--|```).*)"
)
_PROMPT_MARK = r"[ \t]*(?:sage:|gap>|julia>|>>>|\.\.\.\.?:|In ?\[\d*\]:=?|> )"
_PROMPT = rf"(?m)^(?P<drop>{_PROMPT_MARK})"
_COMMAND = rf"(?m)^(?P<drop>{_PROMPT_MARK}.*)"
_ASSIGNMENT = r"(?m)^[ \t]*(?P<drop>[^\W\d][\w.]*(?:\[\w+\]|\(\w+\))?[ \t]*:?=[ \t]*)(?=\s*[\w.]*[\[({])"
_OUTPUT_LABEL = r"(?m)^[ \t]*(?P<drop>Out ?\[\d*\](?:\s*//\s*\w+)?[:=])"

_HORIZONTAL_RULE = r"(?m)^[ \t]*([-=*_])\1{9,}[ \t]*$"
_FINDSTAT_VALUE = r"(?m)(?:^|=>) *\[[\d, ]*\]\s*=>"
_START_OF_DATA = rf"(?m)(?:^|=)\s*(?:[\[({{\d]|{CONSTRUCTOR_REGEX}\()"
# Data in brackets, or an arrow that leads to a value. As in `_sample_without_quotes`, \0 is a quoted cell.
_BRACKETS_OR_ARROW = rf"[\[({{]\s*[\d\[({{\])}}'\0]|[\d\0]['’]?(?: *(?:{ARROW_REGEX}) *|\s*=>\s*)[-−\d\0TtFf]"


def _remove_matches(pattern: str, text: str) -> tuple[str, list[tuple[int, str]]]:
    """Remove from a text, but for its line ends, every match in which the group `drop` takes part.

    Returns the new text, and the line number and the text of each such group.
    """
    removed: list[tuple[int, str]] = []
    line, counted_to = 1, 0

    def replace(match: re.Match[str]) -> str:
        nonlocal line, counted_to
        if match["drop"] is None:
            return match[0]
        line += text.count("\n", counted_to, match.start("drop"))
        counted_to = match.start("drop")
        removed.append((line, match["drop"]))
        return "\n" * match[0].count("\n")

    return re.sub(pattern, replace, text), removed


def _skip_matches(pattern: str, text: str, what: str, report: InputReport) -> str:
    """Remove a pattern's matches from a text, and report as skipped those that hold a letter or a digit."""
    text, removed = _remove_matches(pattern, text)
    report.skip(what, *(line for line, dropped in removed if re.search(r"\w", dropped)))
    return text


def _select_value_sections(text: str, report: InputReport) -> str:
    """Blank the sections of a FindStat download that have no line such as `[1,2] => 0`.

    Sections are divided by horizontal rules. If no section has such a line, the text is returned unchanged.
    """
    sections = re.split(_HORIZONTAL_RULE, text)[::2]  # every other item is the character of a rule
    holds_values = [bool(re.search(_FINDSTAT_VALUE, section)) for section in sections]
    if not any(holds_values):
        return text
    first_line = 1
    for k, section in enumerate(sections):
        if not holds_values[k]:
            lines = enumerate(section.split("\n"), first_line)
            report.skip("text", *(number for number, line in lines if line.strip()))
            sections[k] = "\n" * section.count("\n")
        first_line += section.count("\n")
    return "".join(sections)


def _strip_commands(text: str, report: InputReport) -> str:
    """Remove the commands from a pasted transcript, or only their prompts if no other line holds data.

    A command may mention a pattern, so it is taken for the data only if it has no output.
    """
    output = re.sub(_COMMAND, "", text[:_SAMPLE_CHARACTERS])
    if re.search(_START_OF_DATA, output):
        return _skip_matches(_COMMAND, text, "commands", report)
    return _remove_matches(_PROMPT, text)[0]


def _strip_assignments(text: str, report: InputReport) -> str:
    """Remove the `name =` before each list, and tell the user if several lists are thereby joined."""
    text, removed = _remove_matches(_ASSIGNMENT, text)
    if len(removed) > 1:
        names = ", ".join(assignment.rstrip(":= \t") for _, assignment in removed[:10])
        more = ", ..." if len(removed) > 10 else ""
        report.remark(f"The lists {names}{more} are taken together.")
    return text


def _contains_any(text: str, *marks: str) -> bool:
    # The search for a single character is much the faster, and usually settles it.
    return any(mark[0] in text and mark in text for mark in marks)


def strip_non_data(text: str, report: InputReport) -> str:
    """Remove comments, commands, prompts and variable names, and leave the data on the lines where it stood.

    The patterns are slow on a large file, so each is tried only if the text has one of its marks.
    """
    if _contains_any(text, "=>"):
        text = _select_value_sections(text, report)
    if _contains_any(text, "Out"):
        text = _remove_matches(_OUTPUT_LABEL, text)[0]
    if _contains_any(text, "#", "//", "(*", "%", "--", "```"):
        text = _skip_matches(_COMMENT, text, "comments", report)
    if _contains_any(text, ">", ":", "In"):
        text = _strip_commands(text, report)
    if _contains_any(text, "="):
        text = _strip_assignments(text, report)
    if _contains_any(text, "\\\n"):  # GAP breaks lines anywhere, even inside a number
        text = re.sub(r"\\\n(\d*)", r"\1\n", text)
    return text


def _convert_json(value: Any, item_number: int | None = None, depth: int = 0) -> str | BracketNode:
    """Convert a JSON value to what the tokenizer makes of bracketed text: a cell, or a node of entries.

    The items of the outermost value are numbered from 1, and all that is inside one has its `item_number`.
    """
    if isinstance(value, list) and all(type(item) is int for item in value):
        return str(value)
    if not isinstance(value, list | dict):
        return value if isinstance(value, str) else BareToken(json.dumps(value))
    if depth > MAX_DEPTH:
        raise RecursionError
    pairs = value.items() if isinstance(value, dict) else ((None, item) for item in value)
    entries: list[Entry] = []
    for position, (key, item) in enumerate(pairs, 1):
        number = item_number or position
        part = _convert_json(item, number, depth + 1)
        entries.append((number, [part] if key is None else [BareToken(key), part]))
    return BracketNode(entries[0][0] if entries else 1, entries)


def _format_json_cell(value: Any) -> str:
    return f"[{', '.join(map(str, value))}]" if isinstance(value, list) else str(value)


def _tabulate_objects(objects: list[dict[str, Any]]) -> Iterator[TextRow]:
    """Yield a row of headings, which are the keys of the objects, and then a row for each object."""
    headings = list(dict.fromkeys(key for item in objects for key in item))
    yield TextRow(0, headings)
    for number, item in enumerate(objects, 1):
        yield TextRow(number, [_format_json_cell(item.get(key, "")) for key in headings])


def _flatten_json(data: Any, report: InputReport) -> Iterator[TextRow]:
    """Return the rows of parsed JSON. Data that is nested too deeply raises RecursionError at once."""
    if isinstance(data, list) and data and all(isinstance(item, dict) for item in data):
        return _tabulate_objects(data)
    node = _convert_json(data)
    return flatten_to_rows(node, report) if isinstance(node, BracketNode) else iter(())


def read_json_rows(text: str, report: InputReport) -> Iterator[TextRow] | None:
    """Return the rows of a JSON text that has a string in it, and None for any other text.

    JSON that has no strings or is nested too deeply is left to the tokenizer of brackets, which names lines.
    """
    if '"' not in text or not re.match(r"\s*[\[{]", text):
        return None
    try:
        data = json.loads(text)
        report.unit = "item"
        return _flatten_json(data, report)
    except (ValueError, RecursionError):
        report.unit = "line"  # the text may still be a Python literal
        return None


def _iterate_lines(text: str) -> Iterator[str]:
    """Yield the lines of a text with their line ends, without making a copy of all of it."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _BUFFER_CHARACTERS) + 1 or len(text)
        yield from io.StringIO(text[start:stop], newline="\n")
        start = stop


def _sample_without_quotes(text: str) -> str:
    """Return the beginning of a text, with a NUL character in place of each cell in double quotes."""
    return re.sub(_QUOTED, "\0", text[:_SAMPLE_CHARACTERS])


def _guess_delimiter(text: str) -> str | None:
    """Return the delimiter of a table, judged by its lines of numbers, or None if they have none.

    The first delimiter wins that is in more than half as many lines as the commonest. The comma comes last,
    because it also occurs inside permutations.
    """
    lines = re.findall(r"(?m)^.*(?:\d|\0).*$", _sample_without_quotes(text))
    numeric = [line for line in lines if re.search(r"(?:^|[,;\t|]) *[\d\0][\d\0 .]*(?:$|[,;\t|])", line)]
    lines_with = Counter(mark for line in numeric or lines for mark in _DELIMITERS if mark in line)
    most = max(lines_with.values(), default=0)
    return next((mark for mark in _DELIMITERS if 2 * lines_with[mark] > most), None)


def _read_spaced_rows(text: str) -> Iterator[TextRow]:
    """Split lines into cells at spaces; at runs of spaces only, if single ones occur inside a column."""
    split = re.compile(r"  +").split if re.search(r"\d  +\d+ \d", text) else str.split
    for number, line in enumerate(_iterate_lines(text), 1):
        yield TextRow(number, split(line.strip().replace('"', "")))


def _read_csv_rows(lines: Iterable[str], delimiter: str, report: InputReport) -> Iterator[TextRow]:
    """Yield the rows of CSV with this delimiter, each numbered by the line on which it starts."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            # Calling TextRow(...) would take a tenth of the whole time of reading a file.
            yield tuple.__new__(TextRow, (line, cells, False))
            if reader.line_num > line:
                report.skip("the rest of a quoted cell", *range(line + 1, reader.line_num + 1))
            line = reader.line_num + 1
    except csv.Error as error:
        report.fail(f"the quotes do not match ({error})", line)


def read_table_rows(text: str, delimiter: str | None, report: InputReport) -> Iterator[TextRow]:
    """Return the rows of a table, split at the given delimiter, or at a guessed one, or else at spaces."""
    delimiter = delimiter or _guess_delimiter(text)
    if delimiter is None:
        return _read_spaced_rows(text)
    return _read_csv_rows(_iterate_lines(text), delimiter, report)


def read_declared_delimiter(text: str) -> tuple[str | None, str]:
    """Return the delimiter that a first line such as `sep=;` declares, if any, and the text after that."""
    declaration = re.match(r'"?sep=(.)"?[^\w\n]*$', text[:20].partition("\n")[0])
    return (declaration[1], text[declaration.end() :]) if declaration else (None, text)


def read_list_rows(text: str, report: InputReport, with_value: bool) -> Iterator[TextRow]:
    """Recognise the format of a file of permutations, and return its rows.

    If a value is expected with each permutation, `3: 123` is not read as a size and its members.
    """
    json_rows = read_json_rows(text, report)
    if json_rows is not None:
        return json_rows
    delimiter, text = read_declared_delimiter(text)
    text = strip_non_data(text, report)
    if not with_value and is_by_size(text[:_SAMPLE_CHARACTERS]):
        return read_rows_by_size(text)
    if re.search(_BRACKETS_OR_ARROW, _sample_without_quotes(text)):
        return read_bracketed_rows(text, report)
    return read_table_rows(text, delimiter, report)
