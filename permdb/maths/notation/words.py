"""Reading operator words, which are compositions of maps: SrS, S∘r∘S, S.r.S, S o r o S, S^3, pop, foata^-1.

A run of letters is first tried as the name of a map, and only then read as one operator for each letter.
"""

import re
from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

from permdb.maths.maps.operators import OPERATORS
from permdb.maths.maps.registry import (
    MAPS,
    Letter,
    Word,
    find_formal_inverse,
    format_word,
    invert_word,
    make_word,
)
from permdb.maths.notation.pattern_lists import read_patterns
from permdb.maths.notation.scanner import MAX_DEPTH, SPACE_REGEX, Scanner, read_whole, suggest_name
from permdb.maths.patterns.pattern import Pattern

MAX_WORD_LETTERS = 1000  # The limit holds after powers have been written out.
COMPOSE_REGEX = r"(?:[.∘○◦]|\\circ\b)"
_OPERATORS_BY_LOWER_CASE = {letter.lower(): letter for letter in OPERATORS}
_OPERATOR_LIST = ", ".join(OPERATORS)
_LETTER_RUN = r"\\?[^\W\d_]+(?:_[^\W\d_]+)*"
_POWER = r"\^\s*(?:\{\s*(-?[0-9]{1,9})\s*\}|\(\s*(-?[0-9]{1,9})\s*\)|(-?[0-9]{1,9}))|⁻¹"
_GREEK_NAMES = {"φ": "phi", "ϕ": "phi", "varphi": "phi", "ψ": "psi", "θ": "theta"}
_SAGE_NAMES = {"foata_bijection": "foata", "fundamental_transformation": "fundamental"}
_MAP_SYNONYMS = _GREEK_NAMES | _SAGE_NAMES

Letters = list[str | Letter]


class _Factor(NamedTuple):
    """A part of an operator word that an exponent may follow.

    The exponent applies to `base` alone: in SrS^2 the `prefix` is Sr and the `base` is S. If the part ends
    in an o that stands for ∘, another factor has to follow.
    """

    base: Letters
    prefix: Sequence[str | Letter] = ()
    ends_in_o: bool = False


def _find_map_name(text: str) -> str | None:
    """Return the key in MAPS of the built-in map that this text names, or None if it names none.

    A text that is exactly a word in the operators, as PSi is, is never taken for a name.
    """
    if set(text) <= set(OPERATORS):
        return None
    name = text.lower().lstrip("\\")
    name = _MAP_SYNONYMS.get(name, name)
    if name in MAPS:
        return name
    stem = name.removesuffix("_sort").removesuffix("sort").removesuffix("_stack")
    return stem if stem in MAPS and MAPS[stem].letter else None


def _describe_built_in_meaning(text: str) -> str | None:
    """Return, for a note, what a run of letters would mean if the user had no maps; None if nothing."""
    lower = text.lower()
    if lower == "co":
        return "Co"
    if name := _find_map_name(text):
        return name
    operator = f"[{''.join(_OPERATORS_BY_LOWER_CASE)}]"
    if re.fullmatch(f"{operator}(?:o?{operator})*", lower):
        return "∘".join(_OPERATORS_BY_LOWER_CASE[letter] for letter in lower.replace("o", ""))
    return None


def _split_into_operators(scanner: Scanner, text: str, start: int) -> Letters:
    """Return the operators of a run of letters in either case, in which an o between two letters means ∘.

    The run began at `start`. If it looks like a word of English, it gets an error or a note.
    """
    # Only ASCII is lowered, so that offsets stay valid: the lower case of İ is two characters long.
    lower = "".join(char.lower() if char.isascii() else char for char in text)
    looks_like_name = len(lower) > 2 and text[1:].islower()
    wrong_letter = re.search(f"[^o{''.join(_OPERATORS_BY_LOWER_CASE)}]", lower)
    if looks_like_name:
        starts_map_name = "o" in lower and any(name.startswith(lower) for name in MAPS)
        has_irregular_o = re.search("[^o]{2}o|o[^o]{2}", lower)
        if wrong_letter or starts_map_name or has_irregular_o:
            hint = suggest_name(lower, MAPS, _SAGE_NAMES) or "; `permdb maps` lists them"
            scanner.fail(f"unknown map {text[:40]!r}{hint}", start)
    if wrong := wrong_letter or re.search("^o|(?<=o)o", lower):
        offset = wrong.start()
        scanner.fail(f"unknown operator {text[offset]!r}; the operators are {_OPERATOR_LIST}", start + offset)
    letters: Letters = [_OPERATORS_BY_LOWER_CASE[letter] for letter in lower if letter != "o"]
    reading = "∘".join(map(str, letters[:40]))
    unused_maps = [name for name in scanner.maps if name in lower and _describe_built_in_meaning(name)]
    if unused_maps:
        scanner.note(f"{text[:40]} is read as permdb's {reading}, without your map {unused_maps[0]}.")
    elif looks_like_name and re.search("[io]", lower) and not set(text) <= set(OPERATORS):
        scanner.note(f"{text[:40]} is read letter by letter, as {reading}.")
    return letters


def _read_stack(scanner: Scanner, needs_patterns: bool = False) -> str | Letter:
    """Read any patterns after an S, as in S[132] or S_{132}, and return the plain or restricted stack."""
    start = scanner.position
    opener = scanner.take(r"\[|_\s*\{")
    if not opener:
        if needs_patterns:
            scanner.fail_expecting("patterns, as in S[132]")
        return "S"
    patterns = tuple(dict.fromkeys(read_patterns(scanner, "]" if opener[0] == "[" else "}")))
    if any(pattern.vetoes or len(pattern.letters) < 2 for pattern in patterns):
        scanner.fail("a stack avoids classical, dashed or consecutive patterns of two letters or more", start)
    return "S" if patterns == (Pattern((2, 1)),) else Letter("restricted_stack", patterns)


def _refuse_variable(scanner: Scanner, text: str) -> None:
    """Raise a NotationError if the text that should be a map is a variable of a comprehension.

    A variable does not hide a sorting operator in capitals, such as S, since that is how it is printed.
    """
    if text.lower() in scanner.variables and not (text.isupper() and text in OPERATORS):
        hidden = OPERATORS.get(_OPERATORS_BY_LOWER_CASE.get(text.lower(), ""))
        hint = f"; for the map, write {hidden.name}" if hidden else ""
        scanner.fail(f"{text} is a variable here{hint}")


def _read_user_map(scanner: Scanner) -> Letter | None:
    """Read the name of one of the user's maps, with a note if it hides a built-in one; None if it is none."""
    word = scanner.peek(r"\w+")
    if not word:
        return None
    _refuse_variable(scanner, word[0])
    if word[0].lower() not in scanner.maps:
        return None
    if hidden := _describe_built_in_meaning(word[0]):
        scanner.note(f"{word[0][:40]} is read as your map, not as permdb's {hidden[:80]}.")
    scanner.take(r"\w+")
    return scanner.maps[word[0].lower()]


def _read_named_map(scanner: Scanner, name: str, written: str) -> str | Letter:
    """Read any arguments of the built-in map `name`, which the user has `written`, and return its letter."""
    if name == "power":
        exponent = scanner.expect(r"\[\s*(-?[0-9]{1,18})\s*\]", "an exponent, as in power[2]")
        return Letter(name, (int(exponent[1]),))
    if name in ("stack", "restricted_stack"):
        return _read_stack(scanner, needs_patterns=name == "restricted_stack")
    if name == "psi" and written not in ("psi", "Psi") and written.isascii() and written.isalpha():
        scanner.note(f"{written} is read as Ψ; write PSi for P∘S∘i.")
    return MAPS[name].letter or Letter(name)


def _read_factor(scanner: Scanner, depth: int) -> _Factor:
    """Read a word in brackets, the name of a map, or a run of operators. `depth` counts the open brackets."""
    start = scanner.position
    if depth < MAX_DEPTH and scanner.take(r"\("):
        inner = _read_letters(scanner, allow_spaces=True, depth=depth + 1)
        scanner.expect(r"\)", "')'")
        return _Factor(inner)
    if user_map := _read_user_map(scanner):
        return _Factor([user_map])
    text = scanner.expect(_LETTER_RUN, f"a map, such as a word in {_OPERATOR_LIST}")[0]
    if name := _find_map_name(text):
        return _Factor([_read_named_map(scanner, name, text)])
    *prefix, last = _split_into_operators(scanner, text, start)
    return _Factor([_read_stack(scanner) if last == "S" else last], prefix, ends_in_o=text[-1] in "oO")


def _read_exponent(scanner: Scanner) -> int:
    """Read an exponent such as ^2, ^{-1} or ⁻¹; return 1 if none follows."""
    power = scanner.take(_POWER)
    if not power:
        return 1
    return int(power[power.lastindex]) if power.lastindex else -1


def _follows_space(scanner: Scanner) -> bool:
    return scanner.text[scanner.position - 1].isspace()


def _read_letters(scanner: Scanner, allow_spaces: bool, depth: int = 0) -> Letters:
    """Read the factors of an operator word, and return its letters with all powers written out."""
    letters: Letters = []
    while True:
        start = scanner.position
        factor = _read_factor(scanner, depth)
        exponent = _read_exponent(scanner)
        length = len(letters) + len(factor.prefix) + abs(exponent) * len(factor.base)
        if exponent == 0 or length > MAX_WORD_LETTERS:
            scanner.fail(f"an operator word has from 1 to {MAX_WORD_LETTERS} letters", start)
        base = factor.base if exponent > 0 else list(invert_word(factor.base))
        letters += factor.prefix
        letters += base * abs(exponent)
        may_continue = allow_spaces or not _follows_space(scanner)
        if scanner.take(COMPOSE_REGEX) or (may_continue and scanner.take(r"o(?=[\s(]|[stbprciq])")):
            continue
        if not factor.ends_in_o and not (may_continue and scanner.peek(r"[^\W\d_]")):
            return letters


def _skip_word(scanner: Scanner, depth: int = 0) -> bool:
    """Move past text that is shaped like an operator word, whatever its names; tell whether there was any."""
    name = r"(?!(?:and|or|mod)\b)\\?[^\W\d]\w*+(?:\[[^()]*?\]|\{[^()]*?\})?+"
    while True:
        if depth < MAX_DEPTH and scanner.take(r"\("):
            if not (_skip_word(scanner, depth + 1) and scanner.take(r"\)")):
                return False
        elif not scanner.take(name):
            return False
        scanner.take(_POWER)
        if scanner.take(rf"{COMPOSE_REGEX}|o(?=\s)"):
            continue
        if _follows_space(scanner) or not scanner.peek(name):
            return True


def is_map_call(scanner: Scanner) -> bool:
    """Tell whether an operator word and then a bracket follow, as in S[132](all) or (S^2)^-1(Av(21))."""
    lookahead = copy(scanner)
    if not (_skip_word(lookahead) and lookahead.peek(r"\(")):
        return False
    first = scanner.peek(rf"(?:\({SPACE_REGEX})*(?P<letters>(?=\\?(?P<name>\w+)){_LETTER_RUN})")
    if not first:
        return False
    return (
        first["name"].lower() in scanner.maps
        or bool(_find_map_name(first["letters"]))
        or set(first["letters"].lower()) <= {*_OPERATORS_BY_LOWER_CASE, "o"}
    )


def read_word(scanner: Scanner, *, allow_spaces: bool = True, allow_formal_inverses: bool = False) -> Word:
    """Read an operator word. Without `allow_spaces`, white space between two letters ends it.

    A formal inverse is the inverse of a map that has none, such as S^-1. It can only be applied to a class,
    and is an error without `allow_formal_inverses`.
    """
    start = scanner.position
    word = make_word(_read_letters(scanner, allow_spaces))
    if not allow_formal_inverses and (letter := find_formal_inverse(word)):
        name = format_word(invert_word([letter]))
        scanner.fail(f"{name} has no inverse; {letter} can only be applied to a class", start)
    return word


def parse_word(text: str, maps: Mapping[str, Letter] | None = None) -> Word:
    """Parse a map into an operator word, or raise a NotationError. `maps` holds the user's own maps.

    >>> parse_word("s o R ∘ S^2"), parse_word("pop.reverse")
    ('SrSS', 'Pr')
    """
    return read_whole(text, read_word, maps)
