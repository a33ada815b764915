"""Reading maps: SrS, S∘r∘S, S.r.S, S o r o S, S^3, pop, foata^-1. Whole names come before letters."""

import re
from collections.abc import Mapping
from copy import copy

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
from permdb.maths.notation.patterns import read_patterns
from permdb.maths.notation.scanner import MAX_DEPTH, SPACE_REGEX, Scanner, read_whole, suggest_name
from permdb.maths.patterns.pattern import Pattern

MAX_WORD = 1000
COMPOSE_REGEX = r"(?:[.∘○◦]|\\circ\b)"
_LETTERS = {letter.lower(): letter for letter in OPERATORS}
_CHOICE = ", ".join(OPERATORS)
_RUN = r"\\?[^\W\d_]+(?:_[^\W\d_]+)*"
_POWER = r"\^\s*(?:\{\s*(-?[0-9]{1,9})\s*\}|\(\s*(-?[0-9]{1,9})\s*\)|(-?[0-9]{1,9}))|⁻¹"
_GREEK = {"φ": "phi", "ϕ": "phi", "varphi": "phi", "ψ": "psi", "θ": "theta"}
_SAGE = {"foata_bijection": "foata", "fundamental_transformation": "fundamental"}
_MAP_SYNONYMS = _GREEK | _SAGE

Letters = list[str | Letter]


def _named(text: str) -> str | None:
    """The map of this name, unless the text is exactly a word in the letters, as PSi is."""
    name = _MAP_SYNONYMS.get(text.lower().lstrip("\\"), text.lower().lstrip("\\"))
    plain = name.removesuffix("_sort").removesuffix("sort").removesuffix("_stack")
    found = name if name in MAPS else plain if plain in MAPS and MAPS[plain].letter else None
    return None if set(text) <= set(OPERATORS) else found


def _built_in(text: str) -> str | None:
    """What a run of letters means where there are no users' maps, if anything."""
    if (low := text.lower()) == "co":
        return "Co"
    spelled = re.fullmatch("[{0}](?:o?[{0}])*".format("".join(_LETTERS)), low)
    return _named(text) or (spelled and "∘".join(_LETTERS[letter] for letter in low.replace("o", "")))


def _spelled_out(scanner: Scanner, text: str, start: int) -> Letters:
    """A run of letters in either case, in which an o between two of them composes."""
    low, like_a_name = text.lower(), text[1:].islower()
    wrong = next((k for k, letter in enumerate(low) if letter not in (*_LETTERS, "o")), None)
    starts_a_name = len(low) > 2 and "o" in low and any(name.startswith(low) for name in MAPS)
    if (
        like_a_name
        and len(low) > 2
        and (wrong is not None or starts_a_name or re.search("[^o]{2}o|o[^o]{2}", low))
    ):
        hint = suggest_name(low, MAPS, _SAGE) or "; `permdb maps` lists them"
        scanner.fail(f"unknown map {text[:40]!r}{hint}", start)
    if wrong is None and (stray := re.search("^o|(?<=o)o", low)):
        wrong = stray.start()
    if wrong is not None:
        scanner.fail(f"unknown operator {text[wrong]!r}; the operators are {_CHOICE}", start + wrong)
    letters: Letters = [_LETTERS[letter] for letter in low if letter != "o"]
    if own := next((name for name in scanner.maps if name in low and _built_in(name)), None):
        scanner.note(
            f"{text[:40]} is read as permdb's {'∘'.join(map(str, letters[:40]))}, without your map {own}."
        )
    elif like_a_name and len(low) > 2 and re.search("[io]", low) and not set(text) <= set(OPERATORS):
        scanner.note(f"{text[:40]} is read letter by letter, as {'∘'.join(map(str, letters[:40]))}.")
    return letters


def _stack(scanner: Scanner, required: bool = False) -> str | Letter:
    """What follows an S: nothing, or the patterns of a restricted stack, as in S[132] or S_{132}."""
    start = scanner.position
    if not (opener := scanner.take(r"\[|_\s*\{")):
        return scanner.unexpected("patterns, as in S[132]") if required else "S"
    patterns = tuple(dict.fromkeys(read_patterns(scanner, "]" if opener[0] == "[" else "}")))
    if any(pattern.vetoes or len(pattern.letters) < 2 for pattern in patterns):
        scanner.fail("a stack avoids classical, dashed or consecutive patterns of two letters or more", start)
    return "S" if patterns == (Pattern((2, 1)),) else Letter("restricted_stack", patterns)


def _is_hidden(scanner: Scanner, text: str) -> bool:
    """Whether a variable hides this map. The machines stay themselves in capitals, as they are printed."""
    return text.lower() in scanner.variables and not (text.isupper() and text in OPERATORS)


def _factor(scanner: Scanner, depth: int) -> tuple[Letters, Letters, bool]:
    """What is read, as the part before and the part to which a power applies; and whether it ends in an o."""
    start = scanner.position
    if depth < MAX_DEPTH and scanner.take(r"\("):
        inner = _letters(scanner, True, depth + 1)
        scanner.expect(r"\)", "')'")
        return [], inner, False
    if (own := scanner.peek(r"\w+")) and _is_hidden(scanner, own[0]):
        hidden = OPERATORS.get(_LETTERS.get(own[0].lower(), ""))
        hint = f"; for the map, write {hidden.name}" if hidden else ""
        scanner.fail(f"{own[0]} is a variable here{hint}")
    if own and own[0].lower() in scanner.maps:
        if known := _built_in(own[0]):
            scanner.note(f"{own[0][:40]} is read as your map, not as permdb's {known[:80]}.")
        return [], [scanner.maps[scanner.expect(r"\w+", "a map")[0].lower()]], False
    text = scanner.expect(_RUN, f"a map, such as a word in {_CHOICE}")[0]
    if (name := _named(text)) == "power":
        exponent = scanner.expect(r"\[\s*(-?[0-9]{1,18})\s*\]", "an exponent, as in power[2]")
        return [], [Letter(name, (int(exponent[1]),))], False
    if name in ("stack", "restricted_stack"):
        return [], [_stack(scanner, required=name != "stack")], False
    if name:
        if name == "psi" and text not in ("psi", "Psi") and text.isascii() and text.isalpha():
            scanner.note(f"{text} is read as Ψ; write PSi for P∘S∘i.")
        return [], [MAPS[name].letter or Letter(name)], False
    *before, last = _spelled_out(scanner, text, start)
    return before, [_stack(scanner) if last == "S" else last], text[-1] in "oO"


def _letters(scanner: Scanner, spaced: bool, depth: int = 0) -> Letters:
    word: Letters = []
    while True:
        start = scanner.position
        before, base, goes_on = _factor(scanner, depth)
        found = scanner.take(_POWER)
        power = 1 if not found else int(next(filter(None, found.groups()), -1))
        if not power or len(word) + len(before) + abs(power) * len(base) > MAX_WORD:
            scanner.fail(f"an operator word has from 1 to {MAX_WORD} letters", start)
        word += before + (base if power > 0 else list(invert_word(base))) * abs(power)
        joined = spaced or not scanner.text[scanner.position - 1].isspace()
        composed = scanner.take(COMPOSE_REGEX) or (joined and scanner.take(r"o(?=[\s(]|[stbprciq])"))
        if not (goes_on or composed or (joined and scanner.peek(r"[^\W\d_]"))):
            return word


def _skip_word(scanner: Scanner, depth: int = 0) -> bool:
    """Pass over what has the form of a word, whatever its names are. False if nothing has."""
    name = r"(?!(?:and|or|mod)\b)\\?[^\W\d]\w*+(?:\[[^()]*?\]|\{[^()]*?\})?+"
    while True:
        if depth < MAX_DEPTH and scanner.take(r"\("):
            if not (_skip_word(scanner, depth + 1) and scanner.take(r"\)")):
                return False
        elif not scanner.take(name):
            return False
        scanner.take(_POWER)
        spaced = scanner.text[scanner.position - 1].isspace()
        if not (scanner.take(rf"{COMPOSE_REGEX}|o(?=\s)") or (not spaced and scanner.peek(name))):
            return True


def is_map_call(scanner: Scanner) -> bool:
    """Whether a map follows, and then a bracket, as in S[132](all) or (S^2)^-1(Av(21))."""
    if not (_skip_word(ahead := copy(scanner)) and ahead.peek(r"\(")):
        return False
    first = scanner.peek(rf"(?:\({SPACE_REGEX})*((?=\\?(\w+)){_RUN})")
    if not first:
        return False
    return (
        first[2].lower() in scanner.maps
        or bool(_named(first[1]))
        or set(first[1].lower()) <= {*_LETTERS, "o"}
    )


def read_word(scanner: Scanner, spaced: bool = True, formal: bool = False) -> Word:
    """Read a word. Unless `spaced`, white space between two letters ends it.

    With `formal`, it may hold the inverse of a map that has none.
    """
    start, word = scanner.position, make_word(_letters(scanner, spaced))
    if not formal and (letter := find_formal_inverse(word)):
        name = format_word(invert_word([letter]))
        scanner.fail(f"{name} has no inverse; {letter} can only be applied to a class", start)
    return word


def parse_word(text: str, maps: Mapping[str, Letter] | None = None) -> Word:
    """A map, as a word.

    >>> parse_word("s o R ∘ S^2"), parse_word("pop.reverse")
    ('SrSS', 'Pr')
    """
    return read_whole(text, read_word, maps)
