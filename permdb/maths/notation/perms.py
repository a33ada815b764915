"""Reading permutations: in one line or as cycles, and as Permuta, Sage, GAP, Maple and Mathematica print
them.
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
_GROUP = r"\(\s*[0-9][0-9,\s]*\)"
BRACKETED_LETTERS_REGEX = r"[0-9]*\([0-9]+\)(?:[0-9]|\([0-9]+\))+|[0-9]+\([0-9]+\)"  # 1(10)23456789
# Sage reads a tuple as a cycle, and a tuple of tuples as cycles. Its points start at 1.
_SAGE_CYCLES = r"permutation\s*\(\s*\((?:\s*\(|(?:\s*[1-9][0-9]*\s*,)+(?:\s*[1-9][0-9]*)?\s*\))"
EMPTY_PERM_REGEX = r"ε|\[\s*\]|\{\s*\}|perm(?:utation)?\(\s*(?:\(\s*\)|\[\s*\])?\s*\)"


def why_not_permutation(values: Sequence[int]) -> str | None:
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


def validate_entries(scanner: Scanner, values: list[int], start: int, hint: str = "") -> tuple[int, ...]:
    """The values as they were written, from 0 or from 1."""
    if reason := why_not_permutation(values):
        small = 1 < len(set(values)) == len(values) and max(values) < 10
        guess = f"; did you mean {format_permutation(standardize(values))}?" if small else ""
        scanner.fail(f"not a permutation: {reason}{hint or guess}", start)
    return tuple(values)


def refuse_signs(scanner: Scanner) -> None:
    if scanner.peek(r"(?:[0-9]+[\s,]+)*+[-−–][0-9]"):
        scanner.fail("an entry has a minus sign, and permdb has no signed permutations or patterns")


def parse_number(digits: str) -> int:
    return int(digits.lstrip("0")[:9] or 0)  # anything longer is out of range either way


def _letters(text: str) -> list[int]:
    """The numbers in a text; in a single run of digits, each digit."""
    runs = re.findall("[0-9]+", text)
    return [parse_number(run) for run in (runs[0] if len(runs) == 1 else runs)]


def from_cycles(cycles: Cycles, size: int = 1) -> tuple[int, ...]:
    """The permutation with these cycles of 1-based points, of at least this size."""
    images = {point: cycle[(k + 1) % len(cycle)] for cycle in cycles for k, point in enumerate(cycle)}
    return tuple(images.get(point, point) for point in range(1, max([size, *images]) + 1))


def read_cycles(scanner: Scanner) -> Cycles:
    """(1,3)(2,4), or the same within cycles(...), Cycles[{{...}}], Perm([[...]]) or Permutation('...')."""
    start, closers = scanner.position, list[str]()
    if scanner.take(r"(?:cycles?|perm(?:utation)?)(?=\s*[\[(])"):
        while len(closers) < 3 and (opener := scanner.take(r"""[\[({'"](?=\s*[\[({'"\]}])""")):
            closers.append(_CLOSERS[opener[0]])
    groups = []
    while group := scanner.take(r"\([0-9,\s]*\)" + r"|\[[0-9,\s]*\]|\{[0-9,\s]*\}" * bool(closers)):
        groups.append(group[0])
        if closers:
            scanner.take(",")
    if not groups and not closers:
        scanner.unexpected("a cycle such as (1,3,2)")
    for closer in reversed(closers):
        scanner.expect(re.escape(closer), repr(closer))
    spaced = any(re.search(r"[0-9](?:\s*,|\s+[0-9])", group) for group in groups) or "0" in "".join(groups)
    cycles = [
        [parse_number(run) for run in re.findall("[0-9]+" if spaced else "[0-9]", group)] for group in groups
    ]
    points = Counter(point for cycle in cycles for point in cycle)
    if points and (most := points.most_common(1)[0])[1] > 1:
        scanner.fail(f"the cycles must be disjoint, and {most[0]} is repeated", start)
    if max(points, default=0) + (0 in points) > MAX_SIZE:
        scanner.fail(f"a permutation has at most {MAX_SIZE} entries", start)
    return [[point + (0 in points) for point in cycle] for cycle in cycles]


def bracketed_letters(text: str) -> list[int] | None:
    """The entries of 1(10)23456789 or (10)(9)...(0); None if it is cycles instead, as (1)(23) is."""
    values = [parse_number(long or short) for long, short in re.findall(r"\(([0-9]+)\)|([0-9])", text)]
    return values if not why_not_permutation(values) or re.sub(r"\([0-9]+\)", "", text) else None


def is_cycles(scanner: Scanner) -> bool:
    """Whether what follows can only be cycle notation."""
    if (letters := scanner.peek(BRACKETED_LETTERS_REGEX)) and bracketed_letters(letters[0]):
        return False
    wrapped = r"""cycles?\s*[\[(]|perm(?:utation)?\s*\(\s*(?:\[\s*[\[(]|['"]\s*\()"""
    return bool(scanner.peek(rf"{wrapped}|{_SAGE_CYCLES}|{_GROUP}\s*{_GROUP}|\(\s*\)"))


def read_entries(scanner: Scanner) -> tuple[int, ...]:
    """One-line notation as it was written, from 0 or from 1."""
    start = scanner.position
    if scanner.peek(EMPTY_PERM_REGEX):
        scanner.fail("this is the empty permutation, and sizes start at 1")
    if (letters := scanner.peek(BRACKETED_LETTERS_REGEX)) and (values := bracketed_letters(letters[0])):
        scanner.take(BRACKETED_LETTERS_REGEX)
        return validate_entries(scanner, values, start)
    scanner.take(r"perm(?:utation|list)?(?=\s*[(\[])")
    closers: list[str] = []
    while len(closers) < 2 and (opener := scanner.take(r"""[\[({'"]""")):
        closers.append(_CLOSERS[opener[0]])
    refuse_signs(scanner)
    text = scanner.expect(_NUMBERS, "a permutation")[0]
    if closers:
        scanner.take(",")
    for closer in reversed(closers):
        scanner.expect(re.escape(closer), repr(closer))
    values = _letters(text)
    if re.fullmatch(r"permutation\s*\(\s*[0-9]+\s*,[0-9,\s]*\)", scanner.text_from(start), re.IGNORECASE):
        scanner.note(
            f"{scanner.text_from(start)[:60]} is read in one-line notation, not as SymPy's cycle; "
            f"for that, write cycles({text[:60]})."
        )
    hint = "; from size 10, separate the entries" * (text.isdigit() and len(text) > 9)
    if re.fullmatch(_GROUP, scanner.text[start : scanner.position].strip()) and len(set(values)) == len(
        values
    ):
        hint = f"; for a cycle, write cycles({','.join(map(str, values))})"
    return validate_entries(scanner, values, start, hint)


def read_one_line(scanner: Scanner) -> tuple[int, ...]:
    return standardize(read_entries(scanner))


def read_sage_cycles(scanner: Scanner) -> tuple[int, ...] | None:
    """Read Permutation((1,3,2)) or Permutation(((1,2),(3,4))), if that is what follows."""
    if not scanner.peek(_SAGE_CYCLES):
        return None
    start, cycles = scanner.position, read_cycles(scanner)
    perm = from_cycles(cycles)
    if len(cycles) == 1:
        scanner.note(
            f"{scanner.text_from(start)[:60]} is read as a cycle, as in Sage, that is, as "
            f"{format_permutation(perm)[:60]}; for one-line notation, use square brackets."
        )
    return perm


def read_perm(scanner: Scanner) -> tuple[int, ...]:
    if from_sage := read_sage_cycles(scanner):
        return from_sage
    if is_cycles(scanner):
        return from_cycles(read_cycles(scanner))
    ambiguous = scanner.peek(rf"{_GROUP}(?![0-9])|(?:\([1-9][0-9]*\)){{2,}}(?![0-9(])")
    perm = read_one_line(scanner)
    if ambiguous and len(perm) > 1:
        scanner.note(
            f"{ambiguous[0][:60]} is read in one-line notation; for cycles, write cycles{ambiguous[0][:60]}."
        )
    return perm


def parse_perm(text: str) -> tuple[int, ...]:
    """A permutation in any of its spellings, as 1-based entries.

    >>> parse_perm("Perm((1, 3, 0, 2))"), parse_perm("(1,3)(2,4)")
    ((2, 4, 1, 3), (3, 4, 1, 2))
    """
    return read_whole(text, read_perm)
