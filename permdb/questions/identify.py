"""identify: naming a counting sequence, offline."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path

import polars as pl

from permdb.engine.context import whole_number
from permdb.errors import PermdbError
from permdb.formats.decoding import read_clean_text
from permdb.maths.sequences import SEQUENCES
from permdb.monitor import note

MIN_TERMS = 5
MAX_FIRST = 1000
_FARTHEST = 100  # the largest first n at which classical terms are computed
_MAX_HITS = 20
_DROPPED = 2  # terms after the leading zeros that an entry may leave out
_SHORTEST = 3  # the terms that a whole entry needs to have in common
Match = tuple[str, str, str | None, int]


def terms_of(given: str | Path | Iterable[int] | None, start: int | None = None) -> tuple[list[int], int]:
    """The terms of a list, a text or a file, and their first n: their own, else `start`, else 1."""
    first = 1 if start is None else whole_number(start, "the first n", None)
    if isinstance(given, str | Path):
        from permdb.formats.sequences import read_terms

        values, first = read_terms(given, start)
    elif isinstance(given, Iterable):
        values = [whole_number(term, "a term", None) for term in given]
    else:
        raise PermdbError(f"expected terms such as [1, 2, 5, 14], not {given!r:.40}")
    if abs(first) > MAX_FIRST:
        raise PermdbError(f"the first n is from {-MAX_FIRST:,} to {MAX_FIRST:,}, not {first}")
    return values, first


def _described(name: str, first: int, dropped: int) -> str:
    return f"{name}, from n = {first + dropped}" if dropped else name


def _zeros(terms: Sequence[object]) -> int:
    return len(list(takewhile(lambda term: str(term) == "0", terms)))


def _classical(terms: Sequence[int], first: int = 1) -> Iterator[Match]:
    """A sequence that starts with zeros may match from its first other term on."""
    for known in SEQUENCES if first <= _FARTHEST else ():
        options = [(0, shift) for shift in (0, -1, 1, 2, 3)]
        if 0 < (zeros := _zeros(terms)) <= len(terms) - MIN_TERMS:
            options += [(zeros, shift) for shift in range(-zeros - 1, 4)]
        for dropped, shift in options:
            if all(known.term(n + shift) == term for n, term in enumerate(terms[dropped:], first + dropped)):
                name = f"{known.name}, {known.oeis}({f'n{shift:+}' if shift else 'n'})"
                yield "classical", _described(name, first, dropped), known.oeis, first + len(terms) - 1
                break


def _alignment(ours: Sequence[str], theirs: Sequence[str]) -> tuple[int, int] | None:
    """How many of our terms an entry leaves out, and up to which it agrees, if it agrees as far as it goes.

    Either may have terms before those of the other, but not both, leading zeros apart.
    """
    zeros = _zeros(ours)
    for dropped in range(min(len(ours), zeros + _DROPPED + 1)):
        for at in range(len(theirs)) if dropped <= zeros else range(_zeros(theirs) + 1):
            overlap = min(len(ours) - dropped, len(theirs) - at)
            if ours[dropped : dropped + overlap] == theirs[at : at + overlap]:
                evidence = overlap - _zeros(ours[dropped : dropped + overlap])
                whole_entry = at + overlap == len(theirs) and at <= _DROPPED
                if (not dropped and overlap >= MIN_TERMS) or evidence >= (
                    _SHORTEST if whole_entry else MIN_TERMS
                ):
                    return dropped, dropped + overlap
    return None


def _in_stripped(terms: Sequence[int], first: int, path: Path) -> list[Match]:
    """The entries that agree, those that do so longest first."""
    texts, text = list(map(str, terms)), read_clean_text(path).replace(" ", "")
    if not (entries := re.findall(r"(?m)^\s*(A\d{6,})(,.*)", text)):
        raise PermdbError(f"{path} is not the OEIS 'stripped' file: it has no line like A000108 ,1,1,2,5,")
    starts = range(min(len(texts), _zeros(texts) + _DROPPED + 1))
    needle = re.compile("|".join(rf",{','.join(texts[k : k + _SHORTEST])}\b" for k in starts))
    found = [
        (name, *aligned)
        for name, line in entries
        if needle.search(line) and (aligned := _alignment(texts, line.strip().strip(",").split(",")))
    ]
    found.sort(key=lambda hit: hit[1] - hit[2])
    return [
        ("oeis", _described(name, first, dropped), name, first + top - 1)
        for name, dropped, top in found[:_MAX_HITS]
    ]


def identify(given: str | Path | Iterable[int], stripped: Path | None = None) -> pl.DataFrame:
    """What the terms from n = 1 on match. Fewer than five match too much to be worth naming."""
    from permdb.inference.formulas import Terms  # FLINT is slow to load
    from permdb.inference.guessing import cheap_guess

    terms, first = terms_of(given)
    if first < 1:
        note("Terms before n = 1 are not compared.")
        terms, first = terms[1 - first :], 1
    hits = _in_stripped(terms, first, stripped) if stripped else []
    matches = [*_classical(terms, first), *hits] if len(terms) >= MIN_TERMS else []
    if guess := cheap_guess(Terms(terms, first)):
        matches.append(
            (guess.formula.kind, f"{guess.formula} from n = {guess.start}", None, first + len(terms) - 1)
        )
    schema = {"kind": pl.String, "description": pl.String, "oeis": pl.String, "checked_to": pl.Int64}
    return pl.DataFrame(matches, schema, orient="row")


def name_of(terms: Sequence[int]) -> str:
    """The first thing that `identify` would say, if any."""
    known = next(_classical(terms), None) if len(terms) >= MIN_TERMS else None
    return known[1] if known else "".join(identify(terms)["description"][:1])


def sentences(identified: pl.DataFrame, terms: int, searched: bool) -> list[str]:
    """`searched` says that an OEIS file was given, of which something is then always said."""
    verbs = {"classical": "Matches the", "oeis": "Matches"}
    found = [f"{verbs.get(kind, 'Fits')} {text}, for n ≤ {top}." for kind, text, _, top in identified.rows()]
    if searched and terms < MIN_TERMS:
        return [*found, f"{terms} terms are too few to search the OEIS file; it takes {MIN_TERMS}."]
    if searched and "oeis" not in identified["kind"]:
        return [
            *found,
            f"No entry of the OEIS file agrees with {MIN_TERMS} or more of these terms, zeros apart.",
        ]
    return found
