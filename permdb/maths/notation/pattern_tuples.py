"""Telling a tuple of patterns, such as ([2,1,3], [1,2,3]), from a bivincular pattern: (213, {1}, {2})."""

import re

from permdb.maths.notation.perms import parse_number, why_not_permutation
from permdb.maths.notation.scanner import Scanner

_LIST = r"\[[0-9,\s]*\]|\([0-9,\s]*\)|\{[0-9,\s]*\}"
_WORD = r"[0-9]+(?:-[0-9]+)*"


def _parse_entries(item: str) -> list[int]:
    """Return the numbers of a list such as [2,1,3], or the digits of a word such as 213."""
    return list(map(parse_number, re.findall("[0-9]+" if re.fullmatch(_LIST, item) else "[0-9]", item)))


def _peek_items(scanner: Scanner) -> list[str]:
    """Return the lists and words in the round brackets at the cursor; [] if they hold anything else."""
    item = f"(?:{_LIST}|{_WORD})"
    inside = scanner.peek(rf"\(\s*({item}(?:\s*,\s*{item})*)\s*,?\s*\)")
    return re.findall(item, inside[1]) if inside else []


def is_tuple_of_patterns(scanner: Scanner) -> bool:
    """Tell whether round brackets follow that hold patterns of two letters or more, all written alike."""
    items = _peek_items(scanner)
    patterns = list(map(_parse_entries, items))
    if not items or any(len(letters) < 2 or why_not_permutation(letters) for letters in patterns):
        return False
    # As in Python, one item is a tuple only if a comma follows it.
    if len(items) == 1 and not scanner.peek(rf"\(\s*(?:{_LIST}|{_WORD})\s*,"):
        return False
    openers = {"" if item[0].isdigit() else item[0] for item in items}
    smallest_letters = set(map(min, patterns))
    return len(openers) == 1 and len(smallest_letters) == 1


def could_be_patterns(scanner: Scanner) -> bool:
    """Tell whether the sets of the bivincular pattern at the cursor are lists that could be permutations."""
    sets = _peek_items(scanner)[1:]
    return bool(sets) and all(
        item[0] == "[" and not why_not_permutation(_parse_entries(item)) for item in sets
    )
