"""Reading patterns and lists of them."""

import re
from dataclasses import dataclass, replace

from permdb.maths.notation.families import read_poset
from permdb.maths.notation.inversion_sequences import suggest_inversion_sequences
from permdb.maths.notation.pattern_tuples import could_be_patterns, is_tuple_of_patterns
from permdb.maths.notation.perms import (
    BRACKETED_LETTERS_REGEX,
    EMPTY_PERM_REGEX,
    parse_number,
    read_entries,
    read_sage_cycles,
    refuse_signs,
    validate_entries,
    why_not_permutation,
)
from permdb.maths.notation.scanner import SPACE_REGEX, Scanner, read_whole
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE, Cell, Pattern, bivincular, standardize

_DASH = r"[-–—−‐]+|\\(?:dd|dash|textendash|mhyphen)\b|\\(?:text|mbox)\{-+\}|\{-\}"
_LIST = (
    r"\[\s*[0-9]+\s*(?:,|\s[0-9])|\[\s*[01]\s*\]\s*(?:[,;)\]}]|\Z)|\(|perm|['\"][0-9, ]+['\"]"
    rf"|\{{\s*[0-9]+\s*[,}}]|{BRACKETED_LETTERS_REGEX}|{EMPTY_PERM_REGEX}"
)
_WORD = r"(?:[0-9]+|(?:\([0-9]+\))+|ε)"
_ALPHABETIC = r"[a-l]+(?:\s*[-–—−‐]+\s*[a-l]+)*\b(?!\s*\()"
_CELL = rf"[(\[]{SPACE_REGEX}[0-9]+\s*,{SPACE_REGEX}[0-9]+{SPACE_REGEX}[)\]]|[0-9]+\s*/\s*[0-9]+"
_SET = rf"(?:\[|\\?\{{){SPACE_REGEX}"
_NOTHING = r"∅|\\(?:emptyset|varnothing)\b"
_GAPS = r"\\?\{" + "".join(rf"(?:\s*{gap}\s*(?:,|(?=\\?\}})))?" for gap in range(10)) + r"\s*\\?\}"  # rising
_MACRO = r"\\?(?:m|mm|mesh)?pattern\s*(?:\[[^\[\]]*\]\s*)?(?:\{[^{}]*\}(?=\s*\{\s*[0-9]+\s*\})|(?=\{))"
_MARKS = {
    "bar": r"\\?(?:bar|overline)\s*(?:\{([0-9\s]+)\}|([0-9]))"
    r"|\{\s*\\?bar\s*([0-9\s]+)\}|([0-9])[\u0304\u0305]",
    "bracket": r"\[\s*([0-9]+)\s*\]",
    "underline": r"\\?(?:underline|underbracket|vinc)\s*\{([0-9\s]+)\}",
    "plain": r"((?:[0-9](?![\u0304\u0305]))+)",
}


@dataclass
class _Piece:
    """A run of digits in a pattern, how it is marked, and whether a dash precedes it."""

    mark: str
    digits: str
    dashed: bool
    position: int


def _read_pieces(scanner: Scanner) -> list[_Piece]:
    pieces: list[_Piece] = []
    if scanner.peek("[-−–]"):
        refuse_signs(scanner)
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
            values.append(parse_number(letter))
    if barred and (dashed or underlined):
        scanner.fail("a pattern is dashed or barred, not both", start)
    if len(barred) == len(values):
        scanner.fail("a barred pattern needs a letter without a bar", start)
    hint = "; separate patterns with commas, and the letters of a pattern of size 10 or more with spaces"
    if not by_run:
        hint = "" if adjacent or barred else suggest_inversion_sequences(values)
    return Pattern(validate_entries(scanner, values, start, hint), frozenset(adjacent), frozenset(barred))


def _read_alphabetic(scanner: Scanner) -> Pattern:
    """b-ca, as Babson and Steingrímsson write 2-31."""
    start, text = scanner.position, scanner.expect(_ALPHABETIC, "a pattern")[0]
    groups = re.findall("[a-l]+", text.lower())
    letters = validate_entries(scanner, [ord(letter) - ord("a") + 1 for letter in "".join(groups)], start)
    if len(groups) == 1:
        scanner.note(f"{text} is read as a classical pattern; the consecutive one is <{Pattern(letters)}>.")
        return Pattern(letters)
    dashes = {len("".join(groups[:k])) for k in range(len(groups))}
    return Pattern(letters, frozenset(range(len(letters))) - dashes)


def _read_as_written(scanner: Scanner) -> Pattern:
    if from_sage := read_sage_cycles(scanner):
        return Pattern(from_sage)
    if scanner.peek(_LIST):
        return Pattern(read_entries(scanner))
    if scanner.peek(_ALPHABETIC):
        return _read_alphabetic(scanner)
    if quote := scanner.take("['\"]"):
        pattern = _read_decorated(scanner)
        scanner.expect(quote[0], quote[0])
        return pattern
    return _read_decorated(scanner)


def _read_plain(scanner: Scanner) -> Pattern:
    """A pattern without a mesh. Permuta's Perm((1, 0)) is known to be 0-based, and needs no note."""
    start, is_permutas = scanner.position, scanner.peek(r"perm\s*\(\s*\(")
    written = _read_as_written(scanner)
    pattern = replace(written, letters=standardize(written.letters))
    text = scanner.text[start : scanner.position].strip()
    if 0 in written.letters and not is_permutas:
        scanner.note(f"{text[:60]} is read as 0-based, that is, as {pattern}.")
    if re.search(r"\s[-−–][0-9]", text):
        scanner.note(f"{text[:60]} is read with a dash, as {pattern}; permdb has no signed patterns.")
    return pattern


def _read_classical(scanner: Scanner) -> tuple[int, ...]:
    start, pattern = scanner.position, _read_plain(scanner)
    if pattern.kind != "classical":
        scanner.fail("dashes and bars cannot be used here", start)
    return pattern.letters


def _read_cells(scanner: Scanner, k: int, closer: str) -> frozenset[Cell]:
    cells = set()
    while not scanner.take(rf"\\?{re.escape(closer)}"):
        start = scanner.position
        cell = scanner.expect(_CELL, f"a cell such as (1,4), or {closer!r}")
        column, row = map(parse_number, re.findall("[0-9]+", cell[0]))
        if max(column, row) > k:
            scanner.fail(f"columns and rows of this mesh run from 0 to {k}", start)
        cells.add((column, row))
        scanner.take(",")
    return frozenset(cells)


def _read_gaps(scanner: Scanner, k: int) -> set[int]:
    start, wanted = scanner.position, "a set such as {1,2} or {}"
    text = scanner.expect(rf"\\?\{{[0-9,\s]*\\?\}}|\[[0-9,\s]*\]|{_NOTHING}", wanted)[0]
    if max(gaps := set(map(parse_number, re.findall("[0-9]+", text))), default=0) > k:
        scanner.fail(f"the gaps of this pattern run from 0 to {k}", start)
    return gaps


def _read_tuple(scanner: Scanner, kind: str) -> Pattern:
    """What follows the bracket of (231, {1}, {1}), of (120, [(0, 2)]), and of Permuta's constructors."""
    letters = _read_classical(scanner)
    k = len(letters)
    scanner.take("[;,]")
    if kind == "mesh" and not scanner.peek(rf"{_SET}(?:[(\[\]]|\\?\}}|{_CELL})"):
        return Pattern(letters, shaded=_read_cells(scanner, k, ")"))
    if kind in ("mesh", "meshpatt") or (not kind and scanner.peek(rf"{_SET}(?:\(|[0-9]+\s*/|[\]}}]\s*\))")):
        closer = "]" if scanner.expect(r"\[|\\?\{", "a list of cells")[0] == "[" else "}"
        pattern = Pattern(letters, shaded=_read_cells(scanner, k, closer))
    else:
        first = _read_gaps(scanner, k)
        second = (
            _read_gaps(scanner, k) if kind in ("", "bivincularpatt") and scanner.take(",") else set[int]()
        )
        pattern = bivincular(letters, *((second, first) if kind == "covincularpatt" else (first, second)))
    scanner.expect(r"\)", "')'")
    return pattern


def _read_macro(scanner: Scanner) -> Pattern:
    r"""What follows \pattern{options} in papers: {size}{position/value, ...}{column/row, ...}."""
    k = parse_number(scanner.expect(r"\{\s*([0-9]+)\s*\}", "the size of the pattern, as in {2}")[1])
    start = scanner.position
    scanner.expect(r"\{", "the points, as in {1/1, 2/2}")
    points = sorted(_read_cells(scanner, k, "}"))
    positions, values = [x for x, _ in points], [y for _, y in points]
    if not 0 < k == len(points) or not positions == sorted(values) == list(range(1, k + 1)):
        scanner.fail(f"expected one point at each position and each value from 1 to {k}", start)
    scanner.expect(r"\{", "the shaded cells, as in {0/0, 1/2} or {}")
    return Pattern(tuple(values), shaded=_read_cells(scanner, k, "}"))


def read_pattern(scanner: Scanner) -> Pattern:
    start, is_doubtful = scanner.position, could_be_patterns(scanner)
    if call := scanner.take(r"(mesh|meshpatt|(?:bi|co)?vincularpatt)\s*\("):
        pattern = _read_tuple(scanner, call[1].lower())
    elif scanner.take(_MACRO):
        pattern = _read_macro(scanner)
    elif scanner.take(rf"\((?=\s*(?:{_WORD}|[0-9 ]+|\[[0-9, ]+\])\s*,{SPACE_REGEX}(?:{_SET}|{_NOTHING}))"):
        pattern = _read_tuple(scanner, "")
        if is_doubtful:
            scanner.note(
                f"{scanner.text_from(start)[:60]} is read as one bivincular pattern, {pattern}; "
                "for several patterns, leave out the round brackets."
            )
    elif scanner.take("<|⟨|\\\\langle\\b"):
        letters = _read_classical(scanner)
        scanner.expect(">|⟩|\\\\rangle\\b", "'>'")
        pattern = Pattern(letters, frozenset(range(1, len(letters))))
    else:
        pattern = _read_plain(scanner)
    if len(pattern.letters) > MAX_PATTERN_SIZE:
        scanner.fail(f"a pattern has at most {MAX_PATTERN_SIZE} letters", start)
    return pattern


_COLLECTION = r"(?:basis|meshbasis|<class '[\w.]*basis'>)\s*\(|\\\{|\((?=\s*(?:perm|mesh|[a-z]+patt))|[\[{]"


def _is_one_pattern(scanner: Scanner) -> bool:
    """Whether a bracket starts a pattern, as in [1,3,2] or [2]4135, and not a list, as in [132, 21]."""
    if numbers := scanner.peek(r"[\[{]([0-9,\s]+)[\]}](?!\s*[0-9\[])"):
        words = re.findall("[0-9]+", numbers[1])
        return all(len(word) == 1 for word in words) or any(
            why_not_permutation(list(map(int, word))) for word in words
        )
    return bool(scanner.peek(r"\[[0-9\s]+\]|\{\s*\\?bar|\[[0-9,\s]*,\s*[-−][0-9]"))


def _is_unbracketed_bivincular(scanner: Scanner) -> bool:
    """Tell whether letters and two sets follow that make no sense as three patterns, as 231, {1}, {1} do."""
    gaps = rf"{SPACE_REGEX},{SPACE_REGEX}({_GAPS}|{_NOTHING})"
    if not (parts := scanner.peek(rf"[0-9]+{gaps}{gaps}{SPACE_REGEX}\)")):
        return False
    sets = [list(map(int, re.findall("[0-9]", text))) for text in parts.groups()]
    return any(len(numbers) < 2 or why_not_permutation(numbers) for numbers in sets)


def _read_unbracketed_bivincular(scanner: Scanner) -> Pattern:
    """Read the 231, {1}, {1} of Av(231, {1}, {1})."""
    start, letters = scanner.position, _read_classical(scanner)
    sets = []
    while scanner.take(","):
        sets.append(_read_gaps(scanner, len(letters)))
    pattern = bivincular(letters, *sets)
    scanner.note(f"{scanner.text_from(start)[:60]} is read as one bivincular pattern, {pattern}.")
    return pattern


def _note_what_follows(scanner: Scanner, spelling: str, start: int) -> None:
    """Note braces after a pattern that are read as further patterns, but could belong to this one."""
    if scanner.peek(rf",{SPACE_REGEX}(?=\\?\{{){_SET}(?=\()(?:{_CELL})"):
        scanner.note(f"The pairs after {spelling} are read as patterns; for cells, use mesh(...; ...).")
    elif scanner.text[start].isdigit() and (gaps := scanner.peek(rf",\s*({_GAPS})")):
        scanner.note(
            f"{gaps[1]} is read as a pattern; for a bivincular one, write ({spelling}, {gaps[1]}, {{}})."
        )


def read_patterns(
    scanner: Scanner, closer: str, depth: int = 0, spellings: list[str] | None = None, single: bool = False
) -> list[Pattern]:
    """Patterns up to a closing bracket, separated by commas, in any lists, sets or bases around them.

    `spellings` gains the plain spelling of each, or of the partially ordered pattern that stands for several.
    Where only a `single` pattern makes sense, round brackets are never a tuple of patterns.
    """
    patterns, spellings = [], [] if spellings is None else spellings
    while True:
        start = scanner.position
        if scanner.take(r"poset\s*\("):
            text, several = read_poset(scanner)
            patterns += several
            spellings.append(text)
        elif not single and is_tuple_of_patterns(scanner):
            scanner.take(r"\(")
            several = read_patterns(scanner, ")", depth + 1, spellings)
            patterns += several
            listed = ", ".join(map(str, several))
            scanner.note(f"{scanner.text_from(start)[:60]} is read as a tuple of patterns: {listed[:60]}.")
        elif depth < 4 and not _is_one_pattern(scanner) and (opener := scanner.take(_COLLECTION)):
            inner_closer = {"[": "]", "{": "}", "(": ")"}[opener[0][-1]]
            patterns += read_patterns(scanner, inner_closer, depth + 1, spellings, single)
            if re.fullmatch(r"\[[0-9]{3,}\]", text := scanner.text_from(start)):
                scanner.note(f"{text} is read as the classical pattern {patterns[-1]}, not as a cyclic one.")
        elif not patterns and _is_unbracketed_bivincular(scanner):
            patterns.append(_read_unbracketed_bivincular(scanner))
            spellings.append(str(patterns[-1]))
        else:
            patterns.append(read_pattern(scanner))
            spellings.append(str(patterns[-1]))
            _note_what_follows(scanner, spellings[-1], start)
        ending = rf"\\?{re.escape(closer)}"
        if not re.fullmatch("[,;_]", scanner.expect(f"[,;_]|{ending}", f"',' or {closer!r}")[0]):
            return patterns
        if depth and scanner.take(ending):
            return patterns


def read_sage_class(scanner: Scanner) -> list[Pattern]:
    """Read what follows `Permutations(` in Sage, and give the patterns that are avoided, if any."""
    size = scanner.take(r"(?:n\s*=\s*)?([0-9]{1,9})|n\b")
    patterns = []
    if not scanner.take(r"\)"):
        scanner.expect(r",\s*avoiding\s*=" if size else r"avoiding\s*=", "avoiding=[...] or ')'")
        patterns = read_patterns(scanner, ")")
    if size and size[1]:
        scanner.note(
            f"The size {size[1]} in Permutations(...) is not used, since a class has all sizes; "
            f"for that size alone, give --size {size[1]} (size={size[1]} in Python)."
        )
    return patterns


def parse_pattern(text: str) -> Pattern:
    r"""A pattern of any kind.

    >>> print(parse_pattern(r"2\underline{41}3"), parse_pattern(r"3\bar{5}241"), parse_pattern("b-ca"))
    2-41-3 3[5]241 2-31
    """
    return read_whole(text, read_pattern)
