"""Reading permutations, in one-line notation or as cycles.

The ways in which Permuta, Sage, GAP, Maple and Mathematica print permutations are all accepted.
"""

import re
from collections import Counter
from collections.abc import Sequence

from permdb.maths.blocks import MAX_SIZE
from permdb.maths.notation.scanner import Scanner, read_whole
from permdb.maths.patterns.pattern import format_permutation, standardize

Cycles = list[list[int]]

_CLOSERS = {"[": "]", "(": ")", "{": "}", "'": "'", '"': '"'}
_NUMBERS = r"[0-9]+(?:(?:\s*,\s*|\s+|\\[,;: ]\s*)[0-9]+)*"
_CYCLE = r"\(\s*[0-9][0-9,\s]*\)"
# One-line notation in which entries of several digits stand in brackets, as in 1(10)23456789.
BRACKETED_LETTERS_REGEX = r"[0-9]*\([0-9]+\)(?:[0-9]|\([0-9]+\))+|[0-9]+\([0-9]+\)"
# Sage reads a tuple as a cycle, and a tuple of tuples as cycles. Its points start at 1.
_SAGE_CYCLES = r"permutation\s*\(\s*\((?:\s*\(|(?:\s*[1-9][0-9]*\s*,)+(?:\s*[1-9][0-9]*)?\s*\))"
EMPTY_PERM_REGEX = r"ε|\[\s*\]|\{\s*\}|perm(?:utation)?\(\s*(?:\(\s*\)|\[\s*\])?\s*\)"


def why_not_permutation(values: Sequence[int]) -> str | None:
    """Return the reason why these values are not 1..n (or 0..n-1) in some order, or None if they are."""
    n = len(values)
    if not 1 <= n <= MAX_SIZE:
        return f"a permutation has from 1 to {MAX_SIZE} entries, not {n}"
    first = 0 if 0 in values else 1
    if len(set(values)) < n:
        return f"{Counter(values).most_common(1)[0][0]} is repeated"
    if missing := set(range(first, first + n)) - set(values):
        return f"{min(missing)} is missing"
    return None


def validate_entries(scanner: Scanner, values: list[int], start: int, hint: str = "") -> tuple[int, ...]:
    """Return the values unchanged if they are a 0-based or 1-based permutation, or raise a NotationError.

    The error points at `start`. It ends in `hint`, or else suggests the standardization of distinct digits.
    """
    if reason := why_not_permutation(values):
        if not hint and 1 < len(set(values)) == len(values) and max(values) < 10:
            hint = f"; did you mean {format_permutation(standardize(values))}?"
        scanner.fail(f"not a permutation: {reason}{hint}", start)
    return tuple(values)


def refuse_signs(scanner: Scanner) -> None:
    """Raise a NotationError if the numbers at the cursor include a negative one."""
    if scanner.peek(r"(?:[0-9]+[\s,]+)*+[-−–][0-9]"):
        scanner.fail("an entry has a minus sign, and permdb has no signed permutations or patterns")


def parse_number(digits: str) -> int:
    """Convert digits to an entry or an index, cut to nine digits: a longer one is out of range anyway."""
    return int(digits.lstrip("0")[:9] or 0)


def _split_entries(text: str) -> list[int]:
    """Return the numbers in a text, or its single digits if it has only one run of digits."""
    runs = re.findall("[0-9]+", text)
    return list(map(parse_number, runs[0] if len(runs) == 1 else runs))


def _expect_closers(scanner: Scanner, closers: list[str]) -> None:
    """Consume the closing brackets and quotes, which are listed in the order in which they were opened."""
    for closer in reversed(closers):
        scanner.expect(re.escape(closer), repr(closer))


def from_cycles(cycles: Cycles, size: int = 1) -> tuple[int, ...]:
    """Return the permutation with these cycles of 1-based points, padded with fixed points up to `size`."""
    images = {point: cycle[(k + 1) % len(cycle)] for cycle in cycles for k, point in enumerate(cycle)}
    return tuple(images.get(point, point) for point in range(1, max([size, *images]) + 1))


def _read_cycle_texts(scanner: Scanner) -> list[str]:
    """Read cycles and whatever call is wrapped around them, and return the text of each cycle."""
    closers: list[str] = []
    if scanner.take(r"(?:cycles?|perm(?:utation)?)(?=\s*[\[(])"):
        while len(closers) < 3 and (opener := scanner.take(r"""[\[({'"](?=\s*[\[({'"\]}])""")):
            closers.append(_CLOSERS[opener[0]])
    cycle_regex = r"\([0-9,\s]*\)"
    if closers:
        cycle_regex += r"|\[[0-9,\s]*\]|\{[0-9,\s]*\}"
    texts = []
    while cycle := scanner.take(cycle_regex):
        texts.append(cycle[0])
        if closers:
            scanner.take(",")
    if not texts and not closers:
        scanner.fail_expecting("a cycle such as (1,3,2)")
    _expect_closers(scanner, closers)
    return texts


def read_cycles(scanner: Scanner) -> Cycles:
    """Read disjoint cycles such as (1,3)(2,4), and return them with 1-based points.

    They may stand within cycles(...), Cycles[{{...}}], Perm([[...]]) or Permutation('...'). Each digit is a
    point, unless some cycle separates its points or has the digit 0.
    """
    start = scanner.position
    texts = _read_cycle_texts(scanner)
    has_whole_numbers = any("0" in text or re.search(r"[0-9](?:\s*,|\s+[0-9])", text) for text in texts)
    point_regex = "[0-9]+" if has_whole_numbers else "[0-9]"
    cycles = [list(map(parse_number, re.findall(point_regex, text))) for text in texts]
    points = Counter(point for cycle in cycles for point in cycle)
    if points.total() > len(points):
        scanner.fail(f"the cycles must be disjoint, and {points.most_common(1)[0][0]} is repeated", start)
    shift = 1 if 0 in points else 0
    if max(points, default=0) + shift > MAX_SIZE:
        scanner.fail(f"a permutation has at most {MAX_SIZE} entries", start)
    return [[point + shift for point in cycle] for cycle in cycles]


def _peek_bracketed_letters(scanner: Scanner) -> list[int] | None:
    """Return the entries of a text such as 1(10)23456789 or (10)(9)...(0) at the cursor, if there is one.

    A text such as (1)(23), which is all in brackets and no permutation in one-line notation, is cycles.
    """
    match = scanner.peek(BRACKETED_LETTERS_REGEX)
    if not match:
        return None
    values = [
        parse_number(number or digit) for number, digit in re.findall(r"\(([0-9]+)\)|([0-9])", match[0])
    ]
    is_all_in_brackets = re.fullmatch(r"(?:\([0-9]+\))+", match[0])
    return None if is_all_in_brackets and why_not_permutation(values) else values


def is_cycles(scanner: Scanner) -> bool:
    """Tell whether the text at the cursor can only be cycle notation."""
    if _peek_bracketed_letters(scanner):
        return False
    wrapped = r"""cycles?\s*[\[(]|perm(?:utation)?\s*\(\s*(?:\[\s*[\[(]|['"]\s*\()"""
    return bool(scanner.peek(rf"{wrapped}|{_SAGE_CYCLES}|{_CYCLE}\s*{_CYCLE}|\(\s*\)"))


def _read_number_list(scanner: Scanner) -> str:
    """Read numbers within any brackets, quotes or call such as Perm(...), and return the numbers' text."""
    scanner.take(r"perm(?:utation|list)?(?=\s*[(\[])")
    closers: list[str] = []
    while len(closers) < 2 and (opener := scanner.take(r"""[\[({'"]""")):
        closers.append(_CLOSERS[opener[0]])
    refuse_signs(scanner)
    numbers = scanner.expect(_NUMBERS, "a permutation")[0]
    if closers:
        scanner.take(",")
    _expect_closers(scanner, closers)
    return numbers


def read_entries(scanner: Scanner) -> tuple[int, ...]:
    """Read a permutation in one-line notation, and return its entries as written: 0-based or 1-based."""
    start = scanner.position
    if scanner.peek(EMPTY_PERM_REGEX):
        scanner.fail("this is the empty permutation, and sizes start at 1")
    if values := _peek_bracketed_letters(scanner):
        scanner.take(BRACKETED_LETTERS_REGEX)
        return validate_entries(scanner, values, start)
    numbers = _read_number_list(scanner)
    values = _split_entries(numbers)
    text = scanner.text_from(start)
    if re.fullmatch(r"permutation\s*\(\s*[0-9]+\s*,[0-9,\s]*\)", text, re.IGNORECASE):
        scanner.note(
            f"{text[:60]} is read in one-line notation, not as SymPy's cycle; "
            f"for that, write cycles({numbers[:60]})."
        )
    hint = ""
    if re.fullmatch(_CYCLE, text) and len(set(values)) == len(values):
        hint = f"; for a cycle, write cycles({','.join(map(str, values))})"
    elif numbers.isdigit() and len(numbers) > 9:
        hint = "; from size 10, separate the entries"
    return validate_entries(scanner, values, start, hint)


def read_one_line(scanner: Scanner) -> tuple[int, ...]:
    """Read a permutation in one-line notation, and return its 1-based entries."""
    return standardize(read_entries(scanner))


def read_sage_cycles(scanner: Scanner) -> tuple[int, ...] | None:
    """Read Sage's Permutation((1,3,2)) or Permutation(((1,2),(3,4))); return None if neither follows."""
    if not scanner.peek(_SAGE_CYCLES):
        return None
    start = scanner.position
    cycles = read_cycles(scanner)
    perm = from_cycles(cycles)
    if len(cycles) == 1:
        scanner.note(
            f"{scanner.text_from(start)[:60]} is read as a cycle, as in Sage, that is, as "
            f"{format_permutation(perm)[:60]}; for one-line notation, use square brackets."
        )
    return perm


def read_perm(scanner: Scanner) -> tuple[int, ...]:
    """Read a permutation in any notation. Text that could also be cycles is one-line, with a note."""
    if sage_perm := read_sage_cycles(scanner):
        return sage_perm
    if is_cycles(scanner):
        return from_cycles(read_cycles(scanner))
    ambiguous = scanner.peek(rf"{_CYCLE}(?![0-9])|(?:\([1-9][0-9]*\)){{2,}}(?![0-9(])")
    perm = read_one_line(scanner)
    if ambiguous and len(perm) > 1:
        text = ambiguous[0][:60]
        scanner.note(f"{text} is read in one-line notation; for cycles, write cycles{text}.")
    return perm


def parse_perm(text: str) -> tuple[int, ...]:
    """Parse a permutation in any of its notations, and return its 1-based entries.

    >>> parse_perm("Perm((1, 3, 0, 2))"), parse_perm("(1,3)(2,4)")
    ((2, 4, 1, 3), (3, 4, 1, 2))
    """
    return read_whole(text, read_perm)
