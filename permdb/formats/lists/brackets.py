"""The one tokenizer for bracketed data, as Python, Sage, GAP, Maple and Mathematica print it.

Outside brackets a line is a row, unless it is broken at an arrow. Inside them line ends mean nothing, and
lists of lists are taken apart.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from permdb.formats.lists.report import InputReport
from permdb.maths.notation.scanner import MAX_DEPTH

_POINTER = "=>|->|→|↦"
ARROW_REGEX = f"{_POINTER}|:"
CONSTRUCTOR_REGEX = r"(?i:perm(?:utation|list)?|cycles?)"
_CLOSERS = {"[": "]", "(": ")", "{": "}"}
_FLAT = r"\[[\d\s,]*\]|\{[\d\s,]*\}|\([\d\s,]*\)"
_TOKEN = re.compile(
    rf"""(?P<group>{CONSTRUCTOR_REGEX}\((?:{_FLAT})\)|{_FLAT})|(?P<comma>[,;\t|])\ *|(?P<end>\n)|(?P<space>[^\S\n\t]+)
    |"(?P<quoted>(?:[^"]|"")*)"|['‘“](?P<string>[^'’”\n]*)['’”]
    |(?P<open>(?:[A-Za-z_][\w.]*)?[\[({{])|(?P<close>[\])}}])|(?P<arrow>{ARROW_REGEX})
    |(?P<word>(?:(?!{ARROW_REGEX})[^\s,;|\[\](){{}}"])+|")""",
    re.VERBOSE,
)
_GOES_ON = re.compile(rf"\s*(?:{_POINTER})")
# A line with only the empty permutation, which FindStat may write as nothing, and perhaps with its value.
_EMPTY_LINK = rf"[^\S\n]*+(?:\[ *\]|ε|\"\")?[^\S\n]*+(?:{_POINTER})"
_EMPTY_ROW = re.compile(rf"(?:{_EMPTY_LINK})++[^\S\n]*+[-−+\w?.]*+(?:[,;]|[^\S\n])*+$", re.MULTILINE)
_WRAPPED_VALUE = re.compile(rf"\s*[-−]?\d+[^\S\n]*$(?!\s*(?:{_POINTER}))", re.MULTILINE)
# An arrow alone on a line, which no further link follows: there is a new row after it, or nothing.
_LONE_ARROW = re.compile(rf"\s*+(?:{_POINTER})[^\S\n]*+(?:\s*+\Z|\n\s*+(?!{_POINTER}).*(?:{_POINTER}))")
# A line of words, whose brackets and quotes need not match: a banner, a title or some headings.
_PROSE = re.compile(
    rf"[^\w\n\[({{\"']*(?!{CONSTRUCTOR_REGEX}\s*[\[(]|[\w.]+[\[({{]\s*[\[({{P])[^\W\d_ε][^\n]*"
)
_DATA = re.compile(r"[\[{(]\s*(?:[\[{(\"']|\d+\s*[,\]} ][\d\s,\[\]{}]*(?:$|[,;|\t=]))")


class TextRow(NamedTuple):
    """`pointed` says that arrows separate its cells, so that the first is what the last belongs to."""

    line: int
    cells: list[str]
    pointed: bool = False


class BareToken(str):
    """A cell that was in neither brackets nor quotes."""


@dataclass
class BracketNode:
    """Some entries between commas, each a few parts between arrows. `span` is where it stands in the text."""

    line: int
    entries: list["Entry"] = field(default_factory=list)
    span: tuple[int, int] = (0, 0)


Entry = tuple[int, list[str | BracketNode]]


def flatten_to_rows(node: BracketNode, report: InputReport, outermost: bool = False) -> Iterator[TextRow]:
    """A record such as ([2, 1], 1) or a whole line is one row; a list gives a row for each entry."""
    parts = [part for _, entry in node.entries for part in entry]
    nested, pointed = any(isinstance(part, BracketNode) for part in parts), len(parts) > len(node.entries)
    words = [part for part in parts if isinstance(part, BareToken)]
    quoted = "2" in parts and all(str(part).isdecimal() for part in parts)  # 2 alone is no permutation
    bare = (len(words) == len(parts) or quoted) and not outermost  # such as [1.0, 2.0] or ["2", "1"]
    if not nested and not pointed and (outermost or bare or any(re.search(r"\w", word) for word in words)):
        cells = list(map(str, parts))
        yield TextRow(node.line, [f"[{', '.join(cells)}]"] if bare else cells)
        return
    if not nested and outermost and any(len(entry) == 1 and entry[0] for _, entry in node.entries):
        joined = ",".join("\0".join(map(str, entry)) for _, entry in node.entries)  # commas inside the cells
        yield TextRow(node.line, joined.rstrip(",").split("\0"), True)
        return
    for line, (*keys, last) in node.entries:
        if isinstance(last, BracketNode) or (
            nested and isinstance(last, BareToken) and not any(map(_is_data, keys))
        ):
            if keys or (last != "" and not isinstance(last, BracketNode)):
                report.skip("labels", line)
            yield from flatten_to_rows(last, report) if isinstance(last, BracketNode) else ()
        elif any(isinstance(key, BracketNode) for key in keys):
            report.fail("only a list of whole numbers between commas, such as [2,1], can have a value", line)
        elif keys or last:
            yield TextRow(line, [*map(str, keys), str(last)], bool(keys))


def _line_rows(node: BracketNode, text: str, report: InputReport) -> Iterator[TextRow]:
    """In a chain such as [[1, 2], [3]] => [3, 1, 2] => 2, each link is a cell, however deep its brackets."""
    if len(node.entries) == 1 and len(links := node.entries[0][1]) > 2 and isinstance(links[-1], BareToken):
        yield TextRow(
            node.line, [text[slice(*k.span)] if isinstance(k, BracketNode) else k for k in links], True
        )
    else:
        yield from flatten_to_rows(node, report, outermost=True)


def _is_data(part: str | BracketNode) -> bool:
    return isinstance(part, BracketNode) or bool(re.match(rf"[\[({{]|{CONSTRUCTOR_REGEX}\(", part))


class _Open:
    """A bracket that is still open, or the line itself."""

    def __init__(self, line: int, start: int, opener: str) -> None:
        self.node, self.start, self.opener = BracketNode(line), start, opener
        self.parts: list[str | BracketNode] = []
        self.line, self.filled = line, False

    def put(self, part: str | BracketNode, line: int, spaced: bool) -> None:
        """Words side by side are one cell, and so are cycles, or digits around brackets as in 1(10)2."""
        last = self.parts[-1] if self.filled else None
        if isinstance(last, str) and isinstance(part, str):
            words = isinstance(last, BareToken) and isinstance(part, BareToken)
            cycles = last.endswith(")") and last.startswith("(") and part.startswith("(")
            if words or cycles or (not spaced and re.fullmatch(r"[\d()]+", last + part)):
                self.parts[-1] = BareToken(f"{last}{' ' * spaced}{part}") if words else last + part
                return
        if self.filled:
            self.comma()
        self.line = self.line if self.parts else line
        self.parts.append(part)
        self.filled = True

    def arrow(self) -> None:
        self.parts += [BareToken()] * (not self.filled)
        self.filled = False

    def comma(self) -> None:
        self.arrow()
        self.node.entries.append((self.line, self.parts))
        self.parts = []

    def finish(self) -> BracketNode:
        if self.parts:
            self.comma()
        return self.node


def _end_of_empty_row(text: str, start: int) -> int | None:
    """Find where the empty permutation's row ends, if one starts here.

    It often has no value. So a last arrow leads on to the next line only if that holds just a number.
    """
    if not (row := _EMPTY_ROW.match(text, start)):
        return None
    lacks_value = re.search(rf"(?:{_POINTER})\s*$", row[0])
    value = _WRAPPED_VALUE.match(text, row.end()) if lacks_value else None
    return (value or row).end()


def _next_line_continues(row: _Open, text: str, at: int) -> bool:
    """An arrow at the start of the next line continues the row, unless it is the empty permutation's own."""
    if not row.filled or not _GOES_ON.match(text, at):
        return False
    has_value = len(row.parts) > 1 and isinstance(row.parts[-1], BareToken)
    return not (has_value and _LONE_ARROW.match(text, at))


def read_bracketed_rows(text: str, report: InputReport) -> Iterator[TextRow]:
    stack, line, at, spaced, dangling = [_Open(1, 0, "")], 1, 0, False, False
    while at < len(text):
        top = stack[-1]
        starts_row = at == top.start and not top.opener
        if starts_row and (end := _end_of_empty_row(text, at)):
            last_line = line + text.count("\n", at, end)
            report.skip("the empty permutation", *range(line, last_line + 1))
            line, at = last_line, end
            continue
        if starts_row and (prose := _PROSE.match(text, at)) and not _DATA.search(prose[0]):
            yield TextRow(line, re.split(r" *[,;\t|] *|  +", prose[0].strip()))
            at = prose.end()
            continue
        token = _TOKEN.match(text, at)
        assert token and token.lastgroup
        kind, found, at = token.lastgroup, token[token.lastgroup], token.end()
        if kind in ("group", "quoted", "string"):
            top.put(found, line, spaced)
            line += found.count("\n")
            if kind == "quoted":
                report.skip("the rest of a quoted cell", *range(line - found.count("\n") + 1, line + 1))
        elif kind == "comma":
            top.comma()
        elif kind == "word":
            top.put(BareToken(found), line, spaced)
        elif kind == "arrow":
            top.arrow()
        elif kind == "open":
            stack.append(_Open(line, token.start(), found))
            if len(stack) > MAX_DEPTH:
                report.fail(f"brackets are nested more than {MAX_DEPTH} deep", line)
        elif kind == "close":
            if _CLOSERS.get(top.opener[-1:]) != found:
                opened = f"the {top.opener[-1]!r} of line {top.node.line}" if top.opener else "any bracket"
                report.fail(f"{found!r} does not close {opened}", line)
            top.node.span = top.start, at
            whole = re.fullmatch(CONSTRUCTOR_REGEX, stack.pop().opener[:-1])
            stack[-1].put(text[top.start : at] if whole else top.finish(), top.node.line, False)
        elif kind == "end":
            line += 1
            if not top.opener and not dangling and not _next_line_continues(top, text, at):
                yield from _line_rows(top.finish(), text, report)
                stack = [_Open(line, at, "")]
        elif (
            len(found) > 1
            and not top.opener
            and top.filled
            and isinstance(top.parts[-1], BareToken)
            and not _GOES_ON.match(text, at)
        ):
            top.comma()  # columns of a table are two spaces apart
        spaced = kind in ("space", "end")
        dangling = dangling if kind == "space" else kind == "arrow" and found != ":"
    if stack[-1].opener:
        report.fail(
            f"the {stack[-1].opener[-1]!r} is never closed; is the file cut short?", stack[-1].node.line
        )
    yield from _line_rows(stack[0].finish(), text, report)
