"""Reading sums of patterns, as Babson and Steingrímsson write statistics: (1-32) + (2-31) + (3-21) + (21).

A pattern in brackets stands for its number of occurrences. Letters with no dash between them are adjacent,
and a square bracket ties the occurrence to that end of the permutation.

Many terms could also be arithmetic. One like (2-31), with a dash, three letters or more and no spaces, is
*certain*: it is taken for a pattern wherever it stands, except as a bound. Others, like (21), (2-1) and
(2 - 31), are *doubtful*: they are first read as numbers, and the sum that they stand in decides.
"""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

from permdb.maths.expressions import nodes as x
from permdb.maths.notation.patterns import find_undashed_gaps
from permdb.maths.notation.scanner import Scanner
from permdb.maths.patterns.pattern import Pattern, bivincular

_DASH = r"\s*(?:--|[-−–—‐])\s*"
_BRACKETED_PATTERN = (
    rf"(?P<opener>[(\[])\s*(?P<word>[1-9]+(?:{_DASH}[1-9]+)*|[a-i]+(?:{_DASH}[a-i]+)*)\s*(?P<closer>[)\]])"
)
_TIMES = r"[*·×]|\\cdot"
_SUBTRACTION = r"[0-9]+(?:[-−][0-9]+){1,8}"  # A pattern in digits has at most nine letters.


@dataclass(frozen=True)
class Term:
    """One term of a sum: its text, and the statistic that the text was read as."""

    text: str
    stat: x.Stat


def _make_pattern(word: str, opener: str = "(", closer: str = ")") -> Pattern | None:
    """Make the pattern that a word such as 2-31 or b-ca means between these brackets.

    Return None unless its digits or letters are a permutation of size 2 or more.
    """
    groups = re.findall("[0-9a-z]+", word.lower())
    letters = tuple(int(char) if char.isdigit() else ord(char) - ord("a") + 1 for char in "".join(groups))
    if len(letters) < 2 or sorted(letters) != list(range(1, len(letters) + 1)):
        return None
    adjacent = find_undashed_gaps(groups)
    if opener == "[":
        adjacent.add(0)
    if closer == "]":
        adjacent.add(len(letters))
    return bivincular(letters, adjacent, set())


def _looks_vincular(word: str) -> bool:
    """Tell whether a subtraction is written just as a vincular pattern of three letters or more is."""
    pattern = _make_pattern(word) if re.fullmatch(_SUBTRACTION, word) else None
    return pattern is not None and len(pattern.letters) > 2


def note_subtraction(scanner: Scanner) -> None:
    """Note that text such as 2-31 at the cursor is read as a subtraction, and not as a pattern."""
    word = scanner.peek(_SUBTRACTION)
    if word and _looks_vincular(word[0]):
        scanner.note(f"{word[0]} is read as a subtraction; to count the pattern, write occ({word[0]}).")


def note_joined_digits(scanner: Scanner, value: x.Stat, start: int) -> None:
    """Note that the digits on the right of a comparison are one number, if papers would take them apart.

    The right side began at `start`. Papers write (21) for a pattern, (32) for the partition (3,2), and {13}
    for the set {1,3}.
    """
    text = scanner.text_from(start)
    if isinstance(value, x.Constant):
        if re.fullmatch(r"\([1-9]+\)", text) and (pattern := _make_pattern(text)):
            scanner.note(f"{text} is read as a number; to count the pattern, write occ({pattern}).")
    elif isinstance(value, x.CollectionConstant) and (digits := re.fullmatch(r"\W*([1-9])([1-9])\W*", text)):
        kind_if_apart = "set" if digits[1] < digits[2] else "partition"
        if kind_if_apart == value.kind:
            scanner.note(
                f"{text} is read as a {value.kind} with the one number {digits[1]}{digits[2]}; "
                "put commas between several."
            )


def suggest_occurrences(text: str) -> str:
    """Return a hint to write occ(...) if a number in this text looks like a pattern, and otherwise "".

    There is no hint for a text with names in it, nor for a pattern that `note_subtraction` has noted.
    """
    if re.search(r"[^\W\d]", text):
        return ""
    for word in re.findall(rf"[0-9]+(?:{_DASH}[0-9]+)*", text):
        digits = sorted(map(int, re.findall("[0-9]", word)))
        is_pattern = len(digits) > 1 and digits[0] < 2 and digits == list(range(digits[0], digits[-1] + 1))
        if is_pattern and not _looks_vincular(word):
            return f"; to count the pattern, write occ({''.join(word.split())})"
    return ""


class PatternSumReader:
    """The part of the parser that decides which bracketed terms in the sums of one text are patterns.

    `names` holds the names in use, which a term in letters such as (a-b) could also be made of.
    """

    def __init__(self, scanner: Scanner, names: Container[str]) -> None:
        self.scanner = scanner
        self.names = names
        self._pattern_positions: list[int] = []  # Where in the text terms have been read as patterns.
        self._noted_positions: set[int] = set()

    def read_certain_pattern(self) -> x.Stat | None:
        """Read a bracketed term that is certainly a pattern, as its occurrences; None if none follows."""
        term = None if self.scanner.is_stored else self.scanner.peek(_BRACKETED_PATTERN)
        if not term:
            return None
        pattern = _make_pattern(term["word"], term["opener"], term["closer"])
        if not pattern or not self._is_certainly_pattern(term):
            return None
        self._pattern_positions.append(self.scanner.position)
        self.scanner.take(_BRACKETED_PATTERN)
        return x.Occurrences(pattern)

    def _is_certainly_pattern(self, term: re.Match[str]) -> bool:
        """Tell whether a term that has the letters of a pattern has no sensible reading as anything else."""
        opener, word, closer = term.groups()
        if not word[0].isdigit():
            return not all(map(self._is_name, re.findall("[a-z]+", word.lower())))
        if opener + closer != "()":
            return not re.fullmatch(r"\[[0-9\s]+\]", term[0])  # [21] is a partition.
        has_typographic_dash = bool(re.search("[–—‐]", word))
        return has_typographic_dash or (_looks_vincular(word) and not self._is_bound(term))

    def _is_name(self, word: str) -> bool:
        return word in self.names or word in self.scanner.variables or word in self.scanner.maps

    def _is_bound(self, term: re.Match[str]) -> bool:
        """Tell whether a term is a plausible bound: the whole right side, and not negative: inv <= (12-3)."""
        first, *others = map(int, re.findall("[0-9]+", term["word"]))
        before = self.scanner.text[: term.start()].rstrip()
        after = self.scanner.text[term.end() :].lstrip()
        stands_alone = before.endswith(tuple("<=>≤≥≠")) and not after.startswith(tuple("+-−*/%."))
        return stands_alone and first >= sum(others) and not self._pattern_positions

    def resolve_terms(self, terms: Sequence[Term], start: int, is_whole_statistic: bool) -> list[x.Stat]:
        """Return the statistic of each term of the sum just read from `start`, deciding the doubtful ones.

        They are patterns if the sum holds another pattern. They are patterns too if the sum has nothing else
        and would be a pointless constant: if it is the whole statistic, or adds up long patterns. A single
        term needs a dash as well.
        """
        doubtful = {}
        for k, term in enumerate(terms):
            if reading := self._reread_as_pattern(term):
                doubtful[k] = reading
        if len(doubtful) < len(terms):
            as_patterns = any(position >= start for position in self._pattern_positions)
        elif len(terms) > 1:
            has_long_pattern = any(len(pattern.letters) > 2 for pattern, _ in doubtful.values())
            as_patterns = is_whole_statistic or has_long_pattern
        else:
            as_patterns = is_whole_statistic and bool(re.search(_DASH, terms[0].text))
        stats = [term.stat for term in terms]
        for k, (pattern, stat) in doubtful.items():
            text = terms[k].text
            if as_patterns:
                stats[k] = stat
                self._pattern_positions.append(start)
            elif (len(terms) > 1 or re.search(_DASH, text)) and not _looks_vincular(text.strip("()")):
                self.scanner.note(f"{text} is read as a number; to count the pattern, write occ({pattern}).")
        return stats

    def _reread_as_pattern(self, term: Term) -> tuple[Pattern, x.Stat] | None:
        """Return the pattern in a doubtful term such as (21) or 2(21), and the statistic that it would be.

        Return None if the term is not doubtful.
        """
        text = re.sub(rf"^(.*\))\s*(?:{_TIMES})\s*([0-9]+)$", r"\2\1", term.text)  # (21)*2 becomes 2(21).
        match = re.fullmatch(rf"(?:(?P<factor>-?[0-9]+)\s*(?:{_TIMES})?\s*)?{_BRACKETED_PATTERN}", text)
        if self.scanner.is_stored or not match or not match["word"][0].isdigit():
            return None
        pattern = _make_pattern(match["word"])
        is_decided = any(isinstance(node, x.Occurrences | x.CollectionConstant) for node in term.stat.walk())
        if not pattern or is_decided:
            return None
        if match["factor"]:
            return pattern, x.Product(x.Constant(int(match["factor"])), "*", x.Occurrences(pattern))
        return pattern, x.Occurrences(pattern)

    def note_reading(self, stat: x.Expression, start: int) -> None:
        """Note how the sum from `start` on was read, if it has patterns that no note has covered yet."""
        positions = {position for position in self._pattern_positions if position >= start}
        if not positions <= self._noted_positions:
            self._noted_positions |= positions
            self.scanner.note(
                f"{self.scanner.text_from(start)[:200]} is read as {stat!s:.300}: a pattern in brackets "
                "counts its occurrences, and its letters are adjacent unless a dash parts them."
            )
