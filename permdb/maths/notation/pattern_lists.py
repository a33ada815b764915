"""Reading a list of patterns, such as the basis in Av(...), however other programs and papers bracket it."""

import re
from typing import NamedTuple

from permdb.maths.notation.families import read_poset
from permdb.maths.notation.pattern_tuples import is_tuple_of_patterns
from permdb.maths.notation.patterns import (
    CELL_REGEX,
    EMPTY_SET_REGEX,
    SET_OPENER_REGEX,
    read_classical_letters,
    read_gaps,
    read_pattern,
)
from permdb.maths.notation.perms import why_not_permutation
from permdb.maths.notation.scanner import SPACE_REGEX, Scanner
from permdb.maths.patterns.pattern import Pattern, bivincular

_MAX_LIST_DEPTH = 4  # A bracket inside this many lists is read as the start of a pattern.
_LIST_OPENER = r"(?:basis|meshbasis|<class '[\w.]*basis'>)\s*\(|\\\{|\((?=\s*(?:perm|mesh|[a-z]+patt))|[\[{]"
# Digits in increasing order between braces, as the gaps of a bivincular pattern are written.
_GAP_SET = r"\\?\{" + "".join(rf"(?:\s*{gap}\s*(?:,|(?=\\?\}})))?" for gap in range(10)) + r"\s*\\?\}"


class ListItem(NamedTuple):
    """One item of a list of patterns: its printed text, and the patterns that it stands for.

    Only a partially ordered pattern stands for more than one.
    """

    text: str
    patterns: list[Pattern]


def flatten_items(items: list[ListItem]) -> list[Pattern]:
    """Return all the patterns that the items of a list stand for, in order."""
    return [pattern for item in items for pattern in item.patterns]


def _bracket_starts_pattern(scanner: Scanner) -> bool:
    """Tell whether a bracket starts a pattern, as in [1,3,2] or [2]4135, and not a list, as in [132, 21]."""
    if numbers := scanner.peek(r"[\[{]([0-9,\s]+)[\]}](?!\s*[0-9\[])"):
        words = re.findall("[0-9]+", numbers[1])
        are_single_digits = all(len(word) == 1 for word in words)
        return are_single_digits or any(why_not_permutation(list(map(int, word))) for word in words)
    return bool(scanner.peek(r"\[[0-9\s]+\]|\{\s*\\?bar|\[[0-9,\s]*,\s*[-−][0-9]"))


def _is_unbracketed_bivincular(scanner: Scanner) -> bool:
    """Tell whether letters and two sets follow that make no sense as three patterns, as 231, {1}, {1} do."""
    gaps = rf"{SPACE_REGEX},{SPACE_REGEX}({_GAP_SET}|{EMPTY_SET_REGEX})"
    match = scanner.peek(rf"[0-9]+{gaps}{gaps}{SPACE_REGEX}\)")
    if not match:
        return False
    sets = [list(map(int, re.findall("[0-9]", text))) for text in match.groups()]
    return any(len(numbers) < 2 or why_not_permutation(numbers) for numbers in sets)


def _read_unbracketed_bivincular(scanner: Scanner) -> Pattern:
    """Read a bivincular pattern that has no brackets of its own, as in Av(231, {1}, {1}), with a note."""
    start = scanner.position
    letters = read_classical_letters(scanner)
    gap_sets = []
    while scanner.take(","):
        gap_sets.append(read_gaps(scanner, len(letters)))
    pattern = bivincular(letters, *gap_sets)
    scanner.note(f"{scanner.text_from(start)[:60]} is read as one bivincular pattern, {pattern}.")
    return pattern


def _note_following_braces(scanner: Scanner, pattern: Pattern, start: int) -> None:
    """Note that braces after the pattern just read are taken for further patterns, not its cells or gaps."""
    if scanner.peek(rf",{SPACE_REGEX}(?=\\?\{{){SET_OPENER_REGEX}(?=\()(?:{CELL_REGEX})"):
        scanner.note(f"The pairs after {pattern} are read as patterns; for cells, use mesh(...; ...).")
    elif scanner.text[start].isdigit() and (gaps := scanner.peek(rf",\s*({_GAP_SET})")):
        scanner.note(
            f"{gaps[1]} is read as a pattern; for a bivincular one, write ({pattern}, {gaps[1]}, {{}})."
        )


def _read_items(scanner: Scanner, depth: int, *, allow_tuples: bool, is_first: bool) -> list[ListItem]:
    """Read what stands between two commas of a list: one item, or an inner list of items."""
    start = scanner.position
    if scanner.take(r"poset\s*\("):
        return [ListItem(*read_poset(scanner))]
    if allow_tuples and is_tuple_of_patterns(scanner):
        scanner.take(r"\(")
        items = read_pattern_list(scanner, ")", depth=depth + 1)
        listed = ", ".join(map(str, flatten_items(items)))
        scanner.note(f"{scanner.text_from(start)[:60]} is read as a tuple of patterns: {listed[:60]}.")
        return items
    may_open_list = depth < _MAX_LIST_DEPTH and not _bracket_starts_pattern(scanner)
    if may_open_list and (opener := scanner.take(_LIST_OPENER)):
        closer = {"[": "]", "{": "}", "(": ")"}[opener[0][-1]]
        items = read_pattern_list(scanner, closer, depth=depth + 1, allow_tuples=allow_tuples)
        text = scanner.text_from(start)
        if re.fullmatch(r"\[[0-9]{3,}\]", text):
            scanner.note(f"{text} is read as the classical pattern {items[-1].text}, not as a cyclic one.")
        return items
    if is_first and _is_unbracketed_bivincular(scanner):
        pattern = _read_unbracketed_bivincular(scanner)
    else:
        pattern = read_pattern(scanner)
        _note_following_braces(scanner, pattern, start)
    return [ListItem(str(pattern), [pattern])]


def read_pattern_list(
    scanner: Scanner, closer: str, *, depth: int = 0, allow_tuples: bool = True
) -> list[ListItem]:
    """Read one or more patterns, separated by commas, and the bracket `closer` after them.

    Inner lists, sets and bases are flattened; `depth` counts those around the cursor, in which a trailing
    comma is allowed. Without `allow_tuples`, as where only one pattern makes sense, round brackets are never
    read as a tuple of patterns.
    """
    closer_regex = rf"\\?{re.escape(closer)}"
    items: list[ListItem] = []
    while True:
        items += _read_items(scanner, depth, allow_tuples=allow_tuples, is_first=not items)
        if not scanner.take("[,;_]"):
            scanner.expect(closer_regex, f"',' or {closer!r}")
            return items
        if depth and scanner.take(closer_regex):
            return items


def read_patterns(scanner: Scanner, closer: str) -> list[Pattern]:
    """Read a list of patterns and the bracket `closer` after it, and return the patterns alone."""
    return flatten_items(read_pattern_list(scanner, closer))
