"""Reading the constants that set-valued and partition-valued statistics are compared with: {1,3}, (3,2)."""

import re

from permdb.maths.expressions import nodes as x
from permdb.maths.notation.perms import parse_number
from permdb.maths.notation.scanner import Scanner
from permdb.maths.statistics.sets import MAX_SET_ELEMENT, decode_collection, encode_collection

_COLLECTION = r"(?P<set>\\?\{[0-9,\s]*\\?\}|∅)|\(\s*[0-9]+\s*,[0-9,\s]*\)|\[[0-9,\s]*\]"


def _make_collection(scanner: Scanner, kind: str, numbers: list[int], start: int) -> x.Stat:
    """Make the constant "set" or "partition" of these numbers, or raise an error that points at `start`."""
    # A set may hold 0 only where a comprehension such as set(i: code[i]) could give it.
    least = 0 if kind == "set" and re.search(r"(?i)\bset\s*\(", scanner.text) else 1
    if numbers:
        size = max(numbers) if kind == "set" else sum(numbers)
        if min(numbers) < least or size > MAX_SET_ELEMENT:
            scanner.fail(f"sets and partitions are of numbers from {least} to {MAX_SET_ELEMENT}", start)
    if kind == "partition" and numbers != sorted(numbers, reverse=True):
        scanner.fail("the parts of a partition are written in decreasing order", start)
    return x.CollectionConstant(kind, encode_collection(kind, numbers))


def read_collection(scanner: Scanner) -> x.Stat | None:
    """Read a set such as {1,3} or a partition such as (3,2); return None if neither follows.

    Square brackets hold a partition if its parts decrease, and otherwise a set, as tables print one.
    """
    start = scanner.position
    match = scanner.take(_COLLECTION)
    if not match:
        return None
    numbers = list(map(parse_number, re.findall("[0-9]+", match[0])))
    is_set = match["set"] or (match[0].startswith("[") and numbers != sorted(numbers, reverse=True))
    return _make_collection(scanner, "set" if is_set else "partition", numbers, start)


def convert_constant(scanner: Scanner, side: x.Stat, kind: str, start: int) -> x.Stat:
    """Give an ambiguous constant in a comparison the `kind` of the other side; leave anything else alone.

    (5) is first read as a number but may be a partition, and [5] as a partition but may be a set.
    """
    if isinstance(side, x.Constant) and kind == "partition":
        return _make_collection(scanner, kind, [side.value], start)
    if isinstance(side, x.CollectionConstant) and side.kind == "partition" and kind == "set":
        parts = decode_collection(side.kind, side.code)
        if len(parts) < 2:
            return _make_collection(scanner, kind, parts, start)
    return side
