"""Reading sums of patterns, as Babson and Steingrímsson write statistics: (1-32) + (2-31) + (3-21) + (21).

A pattern in brackets stands for its number of occurrences. Letters with no dash between them are adjacent,
and a square bracket ties the occurrence to that end of the permutation.

Many terms could also be arithmetic. One like (2-31), with a dash, three letters or more and no spaces, is
taken for a pattern wherever it stands, except as a bound. Others, like (21), (2-1) and (2 - 31), are
doubtful, and the sum that they stand in decides.
"""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass

from permdb.maths.expressions import nodes as x
from permdb.maths.notation.scanner import Scanner
from permdb.maths.patterns.pattern import Pattern, bivincular

_DASH = r"\s*(?:--|[-−–—‐])\s*"
_BRACKETED = rf"([(\[])\s*([1-9]+(?:{_DASH}[1-9]+)*|[a-i]+(?:{_DASH}[a-i]+)*)\s*([)\]])"
_TIMES = r"[*·×]|\\cdot"
_SUBTRACTION = r"[0-9]+(?:[-−][0-9]+){1,8}"  # a pattern in digits has at most nine letters


@dataclass(frozen=True)
class Term:
    """One term of a sum: its text, and the statistic that the text was read as."""

    text: str
    stat: x.Stat


def _pattern_of(word: str, opener: str = "(", closer: str = ")") -> Pattern | None:
    """Make the pattern that these digits or letters spell, if they are a permutation of two or more."""
    groups = re.findall("[0-9a-z]+", word.lower())
    letters = tuple(int(c) if c.isdigit() else ord(c) - ord("a") + 1 for c in "".join(groups))
    if len(letters) < 2 or sorted(letters) != list(range(1, len(letters) + 1)):
        return None
    dashes = {len("".join(groups[:k])) for k in range(1, len(groups))}
    adjacent = set(range(1, len(letters))) - dashes
    if opener == "[":
        adjacent.add(0)
    if closer == "]":
        adjacent.add(len(letters))
    return bivincular(letters, adjacent, set())


def _looks_dashed(word: str) -> bool:
    """Tell whether a subtraction is written just as a dashed pattern of three letters or more is."""
    pattern = _pattern_of(word) if re.fullmatch(_SUBTRACTION, word) else None
    return pattern is not None and len(pattern.letters) > 2


def note_subtraction(scanner: Scanner) -> None:
    """Say how the number at the cursor is read, if it starts something like 2-31."""
    if (word := scanner.peek(_SUBTRACTION)) and _looks_dashed(word[0]):
        scanner.note(f"{word[0]} is read as a subtraction; to count the pattern, write occ({word[0]}).")


def note_joined_digits(scanner: Scanner, value: x.Stat, start: int) -> None:
    """Note the right side of a comparison, read from `start` on, if papers would take its digits apart.

    They write (21) for a pattern, (32) for the partition (3,2), and {13} for the set {1,3}.
    """
    text = scanner.text_from(start)
    if isinstance(value, x.Constant):
        if re.fullmatch(r"\([1-9]+\)", text) and (pattern := _pattern_of(text)):
            scanner.note(f"{text} is read as a number; to count the pattern, write occ({pattern}).")
    elif isinstance(value, x.CollectionConstant) and (digits := re.fullmatch(r"\W*([1-9])([1-9])\W*", text)):
        is_rising = digits[1] < digits[2]
        if is_rising == (value.kind == "set"):
            scanner.note(
                f"{text} is read as a {value.kind} with the one number {digits[1]}{digits[2]}; "
                "put commas between several."
            )


def suggest_occurrences(text: str) -> str:
    """Give a hint for a constant that looks like a pattern, unless `note_subtraction` has given one."""
    for word in [] if re.search(r"[^\W\d]", text) else re.findall(rf"[0-9]+(?:{_DASH}[0-9]+)*", text):
        digits = sorted(map(int, re.findall("[0-9]", word)))
        is_pattern = len(digits) > 1 and digits[0] < 2 and digits == list(range(digits[0], digits[-1] + 1))
        if is_pattern and not _looks_dashed(word):
            return f"; to count the pattern, write occ({''.join(word.split())})"
    return ""


class PatternSums:
    """Reads the patterns in the sums of one text. `names` are the names that letters could also be."""

    def __init__(self, scanner: Scanner, names: Container[str]) -> None:
        self.scanner, self.names = scanner, names
        self.positions: list[int] = []  # of the patterns that `read_term` has read
        self._noted: set[int] = set()

    def read_term(self) -> x.Stat | None:
        """Read a pattern in brackets, if one follows that is not in doubt."""
        term = None if self.scanner.is_stored else self.scanner.peek(_BRACKETED)
        pattern = term and _pattern_of(term[2], term[1], term[3])
        if not term or not pattern or not self._is_surely_a_pattern(term):
            return None
        self.positions.append(self.scanner.position)
        self.scanner.take(_BRACKETED)
        return x.Occurrences(pattern)

    def _is_surely_a_pattern(self, term: re.Match[str]) -> bool:
        opener, word, closer = term.groups()
        if not word[0].isdigit():
            known = (self.names, self.scanner.variables, self.scanner.maps)
            groups = re.findall("[a-z]+", word.lower())
            return not all(any(group in names for names in known) for group in groups)
        if opener + closer != "()":
            return not re.fullmatch(r"\[[0-9\s]+\]", term[0])  # [21] is a partition
        return bool(re.search("[–—‐]", word)) or (_looks_dashed(word) and not self._is_bound(term))

    def _is_bound(self, term: re.Match[str]) -> bool:
        """Tell whether it is a plausible number that is the whole right side, as in inv <= (12-3)."""
        first, *others = map(int, re.findall("[0-9]+", term[2]))
        before, after = self.scanner.text[: term.start()].rstrip(), self.scanner.text[term.end() :].lstrip()
        stands_alone = before.endswith(tuple("<=>≤≥≠")) and not after.startswith(tuple("+-−*/%."))
        return stands_alone and first >= sum(others) and not self.positions

    def settle(self, terms: Sequence[Term], start: int, is_whole: bool) -> list[x.Stat]:
        """Decide the doubtful terms of the sum that has just been read from `start` on.

        They are patterns if the sum holds another pattern. They are patterns too if the sum has nothing else
        and would be a pointless constant: if it `is_whole` statistic, or adds up long patterns.
        """
        doubtful = {k: counted for k, term in enumerate(terms) if (counted := self._count_pattern(term))}
        as_patterns = any(position >= start for position in self.positions)
        if len(doubtful) == len(terms) > 1:
            as_patterns = is_whole or any(len(pattern.letters) > 2 for pattern, _ in doubtful.values())
        elif len(doubtful) == len(terms):
            as_patterns = is_whole and bool(re.search(_DASH, terms[0].text))
        stats = [term.stat for term in terms]
        for k, (pattern, stat) in doubtful.items():
            text = terms[k].text
            if as_patterns:
                stats[k] = stat
                self.positions.append(start)
            elif (len(terms) > 1 or re.search(_DASH, text)) and not _looks_dashed(text.strip("()")):
                self.scanner.note(f"{text} is read as a number; to count the pattern, write occ({pattern}).")
        return stats

    def _count_pattern(self, term: Term) -> tuple[Pattern, x.Stat] | None:
        """Give the pattern in a term such as (21) or 2(21) that was read as a number, and its statistic."""
        factor_first = re.sub(rf"^(.*\))\s*(?:{_TIMES})\s*([0-9]+)$", r"\2\1", term.text)  # (21)*2 is 2(21)
        parts = re.fullmatch(rf"(?:(-?[0-9]+)\s*(?:{_TIMES})?\s*)?{_BRACKETED}", factor_first)
        if self.scanner.is_stored or not parts or not parts[3][0].isdigit():
            return None
        pattern = _pattern_of(parts[3])
        if not pattern or any(
            isinstance(node, x.Occurrences | x.CollectionConstant) for node in term.stat.walk()
        ):
            return None
        stat = x.Occurrences(pattern)
        return pattern, x.Product(x.Constant(int(parts[1])), "*", stat) if parts[1] else stat

    def note_reading(self, stat: x.Expression, start: int) -> None:
        """Say how the sum from `start` on was read, if it has patterns that no note has covered yet."""
        if new := {position for position in self.positions if position >= start} - self._noted:
            self._noted |= new
            self.scanner.note(
                f"{self.scanner.text_from(start)[:200]} is read as {stat!s:.300}: a pattern in brackets "
                "counts its occurrences, and its letters are adjacent unless a dash parts them."
            )
