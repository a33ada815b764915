"""Reading permutations and patterns."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from permdb.maths.blocks import MAX_SIZE
from permdb.maths.notation.scanner import Scanner, read_whole
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE, Pattern, spell, standardize

_DASH = r"[-–—−‐]+|\\dd\b"
_LIST = r"\[\s*[0-9]+\s*(?:,|\s[0-9])|\[\s*[01]\s*\]\s*(?:[,;)]|\Z)|\(|perm"
_MARKS = {
    "bar": r"\\(?:bar|overline)\s*(?:\{([0-9\s]+)\}|([0-9]))"
    r"|\{\s*\\?bar\s*([0-9\s]+)\}|([0-9])[\u0304\u0305]",
    "bracket": r"\[\s*([0-9]+)\s*\]",
    "underline": r"\\underline\s*\{([0-9\s]+)\}",
    "plain": r"((?:[0-9](?![\u0304\u0305]))+)",
}


def fault(values: Sequence[int]) -> str | None:
    """Why these values are not 1..n (or 0..n-1) in some order; None if they are."""
    n = len(values)
    if not 1 <= n <= MAX_SIZE:
        return f"a permutation has from 1 to {MAX_SIZE} entries, not {n}"
    first = 0 if 0 in values else 1
    if len(set(values)) < n:
        return f"{Counter(values).most_common(1)[0][0]} is repeated"
    if missing := set(range(first, first + n)) - set(values):
        return f"{min(missing)} is missing"
    return None


def _checked(scanner: Scanner, values: list[int], start: int, hint: str = "") -> tuple[int, ...]:
    if reason := fault(values):
        small = 1 < len(set(values)) == len(values) and max(values) < 10
        guess = f"; did you mean {spell(standardize(values))}?" if small else hint
        scanner.fail(f"not a permutation: {reason}{guess}", start)
    return standardize(values)


def _number(digits: str) -> int:
    return int(digits.lstrip("0")[:9] or 0)  # anything longer is out of range either way


def read_perm(scanner: Scanner) -> tuple[int, ...]:
    start = scanner.position
    scanner.take(r"perm(?:utation)?(?=\s*\()")
    closers: list[str] = []
    while len(closers) < 2 and (opener := scanner.take(r"""[\[('"]""")):
        closers.append({"[": "]", "(": ")"}.get(opener[0], opener[0]))
    runs = re.findall("[0-9]+", scanner.expect(r"[0-9]+(?:(?:\s*,\s*|\s+)[0-9]+)*", "a permutation")[0])
    if closers:
        scanner.take(",")
    for closer in reversed(closers):
        scanner.expect(re.escape(closer), repr(closer))
    values = [_number(run) for run in (runs[0] if len(runs) == 1 else runs)]
    return _checked(scanner, values, start, "; from size 10, separate the entries" * (len(runs[0]) > 9))


@dataclass
class _Piece:
    """A run of digits in a pattern, how it is marked, and whether a dash precedes it."""

    mark: str
    digits: str
    dashed: bool
    position: int


def _read_pieces(scanner: Scanner) -> list[_Piece]:
    pieces: list[_Piece] = []
    while True:
        dashed = bool(pieces and scanner.take(_DASH))
        position = scanner.position
        for mark, pattern in _MARKS.items():
            if match := scanner.take(pattern):
                pieces.append(_Piece(mark, next(filter(None, match.groups())), dashed, position))
                break
        else:
            if dashed or not pieces:
                scanner.unexpected("a pattern such as 231, 2-41-3 or 3[5]241")
            return pieces


def _read_decorated(scanner: Scanner) -> Pattern:
    start = scanner.position
    pieces = _read_pieces(scanner)
    # Each digit is a letter, unless spaces separate letters or there are too many digits for that.
    spaced = re.search(r"[0-9]\s+[0-9]", scanner.text[start : scanner.position])
    by_run = spaced or sum(len(piece.digits) for piece in pieces) > 10
    underlined = any(piece.mark == "underline" for piece in pieces)
    dashed = any(piece.dashed for piece in pieces)
    values: list[int] = []
    adjacent, barred = set(), set()
    for piece in pieces:
        letters = piece.digits.split() if by_run else "".join(piece.digits.split())
        if piece.mark == "bracket" and len(letters) > 1:
            scanner.fail(
                "a bracket bars one letter: write 2-41-3 for a dashed pattern, or 2[4][1]3 for two bars",
                piece.position,
            )
        for j, letter in enumerate(letters):
            joined = (j and piece.mark == "underline") if underlined else dashed and (j or not piece.dashed)
            if values and joined:
                adjacent.add(len(values))
            if piece.mark in ("bar", "bracket"):
                barred.add(len(values))
            values.append(_number(letter))
    if barred and (dashed or underlined):
        scanner.fail("a pattern is dashed or barred, not both", start)
    if len(barred) == len(values):
        scanner.fail("a barred pattern needs a letter without a bar", start)
    hint = "; separate patterns with commas, and the letters of a pattern of size 10 or more with spaces"
    checked = _checked(scanner, values, start, hint if by_run else "")
    return Pattern(checked, frozenset(adjacent), frozenset(barred))


def _read_classical(scanner: Scanner) -> tuple[int, ...]:
    start = scanner.position
    pattern = Pattern(read_perm(scanner)) if scanner.peek(_LIST) else _read_decorated(scanner)
    if pattern.kind != "classical":
        scanner.fail("dashes and bars cannot be used here", start)
    return pattern.letters


def _read_mesh(scanner: Scanner) -> Pattern:
    letters, cells = _read_classical(scanner), set()
    scanner.take(";")
    while not scanner.take(r"\)"):
        start = scanner.position
        cell = scanner.expect(r"\(\s*([0-9]+)\s*,\s*([0-9]+)\s*\)", "a cell such as (1,4), or ')'")
        column, row = _number(cell[1]), _number(cell[2])
        if max(column, row) > len(letters):
            scanner.fail(f"columns and rows of this mesh run from 0 to {len(letters)}", start)
        cells.add((column, row))
        scanner.take(",")
    return Pattern(letters, shaded=frozenset(cells))


def read_pattern(scanner: Scanner) -> Pattern:
    start = scanner.position
    if scanner.take(r"mesh\s*\("):
        pattern = _read_mesh(scanner)
    elif scanner.take("<"):
        letters = _read_classical(scanner)
        scanner.expect(">", "'>'")
        pattern = Pattern(letters, frozenset(range(1, len(letters))))
    else:
        pattern = Pattern(read_perm(scanner)) if scanner.peek(_LIST) else _read_decorated(scanner)
    if len(pattern.letters) > MAX_PATTERN_SIZE:
        scanner.fail(f"a pattern has at most {MAX_PATTERN_SIZE} letters", start)
    return pattern


def parse_perm(text: str) -> tuple[int, ...]:
    """A permutation in any of its spellings, as 1-based entries.

    >>> parse_perm("Perm((1, 3, 0, 2))")
    (2, 4, 1, 3)
    """
    return read_whole(text, read_perm)


def parse_pattern(text: str) -> Pattern:
    r"""A pattern of any kind.

    >>> print(parse_pattern(r"2\underline{41}3"), parse_pattern(r"3\bar{5}241"))
    2-41-3 3[5]241
    """
    return read_whole(text, read_pattern)
