"""The tokenizer for bracketed data, as Python, Sage, GAP, Maple and Mathematica print it.

Outside brackets a line is a row, unless it is broken at an arrow. Inside them line ends mean nothing, and
lists of lists are taken apart. Commas divide the contents of a bracket, or of a line, into *entries*, and
arrows divide an entry into *parts*. A part is a cell of text or a further bracket. A flat list of numbers,
such as [2, 1], is one cell. A *chain* is a row such as `a => b => 2`, and its parts are its *links*.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from permdb.formats.lists.report import InputReport
from permdb.maths.notation.scanner import MAX_DEPTH

_TRUE_ARROW = "=>|->|→|↦"  # unlike a colon, these carry a row over a line end
ARROW_REGEX = f"{_TRUE_ARROW}|:"
CONSTRUCTOR_REGEX = r"(?i:perm(?:utation|list)?|cycles?)"
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_FLAT_LIST = r"\[[\d\s,]*\]|\{[\d\s,]*\}|\([\d\s,]*\)"
_TOKEN = re.compile(
    rf"""(?P<flat_list>{CONSTRUCTOR_REGEX}\((?:{_FLAT_LIST})\)|{_FLAT_LIST})
    |(?P<comma>[,;\t|])\ *
    |(?P<line_end>\n)
    |(?P<space>[^\S\n\t]+)
    |"(?P<double_quoted>(?:[^"]|"")*)"
    |['‘“](?P<single_quoted>[^'’”\n]*)['’”]
    |(?P<open>(?:[A-Za-z_][\w.]*)?[\[({{])
    |(?P<close>[\])}}])
    |(?P<arrow>{ARROW_REGEX})
    |(?P<bare>(?:(?!{ARROW_REGEX})[^\s,;|\[\](){{}}"])+|")""",
    re.VERBOSE,
)
_ARROW_AHEAD = re.compile(rf"\s*(?:{_TRUE_ARROW})")
# A line with only the empty permutation, which FindStat may write as nothing, and perhaps with its value.
_EMPTY_LINK = rf"[^\S\n]*+(?:\[ *\]|ε|\"\")?[^\S\n]*+(?:{_TRUE_ARROW})"
_EMPTY_ROW = re.compile(rf"(?:{_EMPTY_LINK})++[^\S\n]*+[-−+\w?.]*+(?:[,;]|[^\S\n])*+$", re.MULTILINE)
# A number alone on a line, with no arrow after it.
_WRAPPED_VALUE = re.compile(rf"\s*[-−]?\d+[^\S\n]*$(?!\s*(?:{_TRUE_ARROW}))", re.MULTILINE)
# An arrow alone on a line, which no further link follows: there is a new row after it, or nothing.
_LONE_ARROW = re.compile(
    rf"\s*+(?:{_TRUE_ARROW})[^\S\n]*+(?:\s*+\Z|\n\s*+(?!{_TRUE_ARROW}).*(?:{_TRUE_ARROW}))"
)
# A line of words, whose brackets and quotes need not match: a banner, a title or some headings.
_PROSE = re.compile(
    rf"[^\w\n\[({{\"']*(?!{CONSTRUCTOR_REGEX}\s*[\[(]|[\w.]+[\[({{]\s*[\[({{P])[^\W\d_ε][^\n]*"
)
# A list that makes a line data, although the line begins with a word.
_LIST_IN_PROSE = re.compile(r"[\[{(]\s*(?:[\[{(\"']|\d+\s*[,\]} ][\d\s,\[\]{}]*(?:$|[,;|\t=]))")


class TextRow(NamedTuple):
    """One row of an input: its line number and the texts of its cells.

    `has_arrows` says that arrows divide the cells, so that the last is a value that belongs to the first.
    """

    line: int
    cells: list[str]
    has_arrows: bool = False


class BareToken(str):
    """A cell that was in neither brackets nor quotes."""


@dataclass
class BracketNode:
    """The entries of one bracket or one line. `span` holds the offsets of its start and end in the text."""

    line: int
    entries: list["Entry"] = field(default_factory=list)
    span: tuple[int, int] = (0, 0)


Part = str | BracketNode
Entry = tuple[int, list[Part]]  # the line on which it starts, and its parts


def flatten_to_rows(node: BracketNode, report: InputReport, is_line: bool = False) -> Iterator[TextRow]:
    """Yield the rows in a node: one for a record such as ([2, 1], 1), and one for each entry of a list.

    `is_line` says that the node is a whole line and not a bracket. A line is normally a record.
    """
    parts = [part for _, entry in node.entries for part in entry]
    is_nested = any(isinstance(part, BracketNode) for part in parts)
    has_arrows = len(parts) > len(node.entries)
    if not is_nested and not has_arrows:
        cells = list(map(str, parts)) if is_line else _read_record(parts)
        if cells is not None:
            yield TextRow(node.line, cells)
            return
    if is_line and not is_nested and any(len(entry) == 1 and entry[0] for _, entry in node.entries):
        yield TextRow(node.line, _split_at_arrows(node), has_arrows=True)
    else:
        yield from _flatten_entries(node, is_nested, report)


def _read_record(parts: Sequence[Part]) -> list[str] | None:
    """Return the cells of a bracket without arrows or inner nodes, or None if it is a list of several rows.

    A bracket such as [1.0, 2.0] or ["2", "1"] holds the entries of one permutation, and so is one cell.
    """
    cells = list(map(str, parts))
    bare_tokens = [part for part in parts if isinstance(part, BareToken)]
    has_quoted_entries = "2" in cells and all(map(str.isdecimal, cells))  # 2 alone is not a permutation
    if len(bare_tokens) == len(parts) or has_quoted_entries:
        return [f"[{', '.join(cells)}]"]
    return cells if any(re.search(r"\w", token) for token in bare_tokens) else None


def _split_at_arrows(node: BracketNode) -> list[str]:
    """Return the cells of a line such as `2,1 => 5`, in which the commas are inside the cells."""
    text = ",".join("\0".join(map(str, entry)) for _, entry in node.entries)
    return text.rstrip(",").split("\0")


def _flatten_entries(node: BracketNode, is_nested: bool, report: InputReport) -> Iterator[TextRow]:
    """Yield the rows of each entry of a list, and report the labels that are skipped around inner lists."""
    for line, (*keys, last) in node.entries:
        if isinstance(last, BracketNode):
            if keys:
                report.skip("labels", line)
            yield from flatten_to_rows(last, report)
        elif is_nested and isinstance(last, BareToken) and not any(map(_is_bracketed, keys)):
            if keys or last:
                report.skip("labels", line)
        elif any(isinstance(key, BracketNode) for key in keys):
            report.fail("only a list of whole numbers between commas, such as [2,1], can have a value", line)
        elif keys or last:
            yield TextRow(line, [*map(str, keys), str(last)], bool(keys))


def _is_bracketed(part: Part) -> bool:
    return isinstance(part, BracketNode) or bool(re.match(rf"[\[({{]|{CONSTRUCTOR_REGEX}\(", part))


def _flatten_line(node: BracketNode, text: str, report: InputReport) -> Iterator[TextRow]:
    """Yield the rows of a line. Each link of a chain such as [[1], [2]] => [2, 1] => 2 stays one cell."""
    links = node.entries[0][1] if len(node.entries) == 1 else []
    if len(links) > 2 and isinstance(links[-1], BareToken):
        cells = [text[slice(*link.span)] if isinstance(link, BracketNode) else link for link in links]
        yield TextRow(node.line, cells, has_arrows=True)
    else:
        yield from flatten_to_rows(node, report, is_line=True)


class _NodeBuilder:
    """The contents so far of a bracket that is still open, or of the current line if `opener` is empty."""

    def __init__(self, line: int, start: int, opener: str) -> None:
        self.node = BracketNode(line)
        self.start = start
        self.opener = opener  # the bracket with any name before it, such as "Perm("
        self.parts: list[Part] = []  # of the current entry
        self.entry_line = line
        self.has_part = False  # whether a part has come since the last arrow or comma

    def add_part(self, part: Part, line: int, after_space: bool) -> None:
        """Add a cell or a closed bracket. Straight after another part it starts a new entry, or joins it.

        Bare tokens side by side are one cell, and so are cycles, and digits around brackets as in 1(10)2.
        """
        if self.has_part:
            last = self.parts[-1]
            if isinstance(last, BareToken) and isinstance(part, BareToken):
                self.parts[-1] = BareToken(f"{last} {part}" if after_space else last + part)
                return
            if isinstance(last, str) and isinstance(part, str):
                are_cycles = last.endswith(")") and last.startswith("(") and part.startswith("(")
                if are_cycles or (not after_space and re.fullmatch(r"[\d()]+", last + part)):
                    self.parts[-1] = last + part
                    return
            self.end_entry()
        if not self.parts:
            self.entry_line = line
        self.parts.append(part)
        self.has_part = True

    def end_part(self) -> None:
        """End the current part, as an arrow does. If there was none, it is an empty cell."""
        if not self.has_part:
            self.parts.append(BareToken())
        self.has_part = False

    def end_entry(self) -> None:
        """End the current entry, as a comma does."""
        self.end_part()
        self.node.entries.append((self.entry_line, self.parts))
        self.parts = []

    def finish(self) -> BracketNode:
        """End the last entry, if one was begun, and return the node."""
        if self.parts:
            self.end_entry()
        return self.node


def _find_end_of_empty_row(text: str, start: int) -> int | None:
    """Find where the empty permutation's row ends, if one starts here.

    That row often has no value, so a last arrow leads on to the next line only if that holds just a number.
    """
    row = _EMPTY_ROW.match(text, start)
    if not row:
        return None
    lacks_value = re.search(rf"(?:{_TRUE_ARROW})\s*$", row[0])
    value = _WRAPPED_VALUE.match(text, row.end()) if lacks_value else None
    return (value or row).end()


def _match_prose(text: str, start: int) -> re.Match[str] | None:
    """Match the line that starts here if it is words, such as a title, and has no list of data in it."""
    prose = _PROSE.match(text, start)
    return prose if prose and not _LIST_IN_PROSE.search(prose[0]) else None


def _next_line_continues(row: _NodeBuilder, text: str, at: int) -> bool:
    """Tell whether the line at `at` continues a row with an arrow, and is not the empty permutation's row."""
    if not row.has_part or not _ARROW_AHEAD.match(text, at):
        return False
    has_value = len(row.parts) > 1 and isinstance(row.parts[-1], BareToken)
    return not (has_value and _LONE_ARROW.match(text, at))


def _gap_ends_column(row: _NodeBuilder, text: str, at: int) -> bool:
    """Tell whether a run of spaces that ends at `at` divides two columns of a table."""
    return row.has_part and isinstance(row.parts[-1], BareToken) and not _ARROW_AHEAD.match(text, at)


def _close_bracket(stack: list[_NodeBuilder], closer: re.Match[str], line: int, report: InputReport) -> None:
    """Close the innermost open bracket, and add it as a part to what surrounds it.

    A constructor such as Perm(...) is added as one cell of text, for the parser of permutations to read.
    """
    bracket = stack.pop()
    if _CLOSERS.get(bracket.opener[-1:]) != closer[0]:
        opened = f"the {bracket.opener[-1]!r} of line {bracket.node.line}" if stack else "any bracket"
        report.fail(f"{closer[0]!r} does not close {opened}", line)
    bracket.node.span = bracket.start, closer.end()
    is_constructor = re.fullmatch(CONSTRUCTOR_REGEX, bracket.opener[:-1])
    part = closer.string[bracket.start : closer.end()] if is_constructor else bracket.finish()
    stack[-1].add_part(part, bracket.node.line, after_space=False)


def _fill_row(
    row: _NodeBuilder, text: str, at: int, line: int, report: InputReport
) -> tuple[int, int] | None:
    """Read tokens into a row until it ends, starting at the offset `at` on this line.

    Returns the offset and the line at which the next row starts, or None at the end of the text.
    """
    stack = [row]
    after_space = after_arrow = False
    while token := _TOKEN.match(text, at):  # every character starts some token
        kind = token.lastgroup
        assert kind
        content = token[kind]
        at = token.end()
        innermost = stack[-1]
        if kind in ("flat_list", "double_quoted", "single_quoted"):
            innermost.add_part(content, line, after_space)
            first_line = line
            line += content.count("\n")
            if kind == "double_quoted":
                report.skip("the rest of a quoted cell", *range(first_line + 1, line + 1))
        elif kind == "comma":
            innermost.end_entry()
        elif kind == "bare":
            innermost.add_part(BareToken(content), line, after_space)
        elif kind == "arrow":
            innermost.end_part()
        elif kind == "open":
            stack.append(_NodeBuilder(line, token.start(), content))
            if len(stack) > MAX_DEPTH:
                report.fail(f"brackets are nested more than {MAX_DEPTH} deep", line)
        elif kind == "close":
            _close_bracket(stack, token, line, report)
        elif kind == "line_end":
            line += 1
            if innermost is row and not after_arrow and not _next_line_continues(row, text, at):
                return at, line
        elif len(content) > 1 and innermost is row and _gap_ends_column(row, text, at):
            row.end_entry()
        after_space = kind in ("space", "line_end")
        if kind != "space":
            after_arrow = kind == "arrow" and content != ":"
    if stack[-1] is not row:
        bracket = stack[-1]
        report.fail(f"the {bracket.opener[-1]!r} is never closed; is the file cut short?", bracket.node.line)
    return None


def read_bracketed_rows(text: str, report: InputReport) -> Iterator[TextRow]:
    """Yield the rows of a text with brackets or arrows. Brackets that do not match raise PermdbError."""
    row_start: tuple[int, int] | None = (0, 1)
    while row_start:
        at, line = row_start
        row = _NodeBuilder(line, at, opener="")
        if end := _find_end_of_empty_row(text, at):
            line += text.count("\n", at, end)
            report.skip("the empty permutation", *range(row.node.line, line + 1))
            at = end
        elif prose := _match_prose(text, at):
            yield TextRow(line, re.split(r" *[,;\t|] *|  +", prose[0].strip()))
            at = prose.end()
        row_start = _fill_row(row, text, at, line, report)
        yield from _flatten_line(row.finish(), text, report)
