"""Reading operator words: SrS, S∘r∘S, S.r.S, S o r o S, S^3."""

from permdb.maths.maps.operators import OPERATORS
from permdb.maths.notation.scanner import Scanner, read_whole

MAX_WORD = 1000
_LETTERS = {letter.lower(): letter for letter in OPERATORS}
_CHOICE = ", ".join(OPERATORS)
COMPOSE = r"(?:[.∘○◦]|\\circ\b)"


def read_word(scanner: Scanner, spaced: bool = True) -> str:
    """Read a word. Unless `spaced`, white space between two letters ends it."""
    word = ""
    while True:
        start = scanner.position
        match = scanner.expect(r"([^\W\d_])(?:\s*\^\s*\{?([0-9]{1,9})\}?)?", f"an operator ({_CHOICE})")
        if match[1].lower() not in _LETTERS:
            scanner.fail(f"unknown operator {match[1]!r}; the operators are {_CHOICE}", start)
        power = int(match[2] or 1)
        if power < 1 or len(word) + power > MAX_WORD:
            scanner.fail(f"an operator word has from 1 to {MAX_WORD} letters", start)
        word += _LETTERS[match[1].lower()] * power
        joined = spaced or scanner.position == match.end()
        if not (scanner.take(COMPOSE) or (joined and (scanner.take("o") or scanner.peek(r"[^\W\d_]")))):
            return word


def parse_word(text: str) -> str:
    """An operator word in its plain spelling.

    >>> parse_word("s o R ∘ S^2")
    'SrSS'
    """
    return read_whole(text, read_word)
