"""identify: naming a counting sequence, offline."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import polars as pl

from permdb.errors import PermdbError
from permdb.formats.decoding import read_clean_text
from permdb.maths.sequences import SEQUENCES
from permdb.monitor import note
from permdb.schema import kept
from permdb.session import Session, require_integer

MIN_TERMS = 5
MAX_FIRST = 1000
_FARTHEST = 100  # the largest first n at which classical terms are computed
_MAX_HITS = 20
_DROPPED = 2  # terms after the leading zeros that an entry may leave out
_SHORTEST = 3  # the terms that a whole entry needs to have in common
_SHIFTS = (0, -1, 1, 2, 3)  # of the index of a classical sequence, against n
_LATER = 30  # how far into a classical sequence pasted terms may start


class Hit(NamedTuple):
    """A sequence that has `terms[dropped:top]`. `offset` is the index that it gives to `terms[0]`."""

    source: str
    name: str
    oeis: str | None
    offset: int
    dropped: int
    top: int


def terms_of(
    given: str | Path | Iterable[int] | None, start: int | None = None, text: str | None = None
) -> tuple[list[int], int]:
    """The terms of a list, a text or a file, and their first n: their own, else `start`, else 1.

    `text` is the contents of the file, if they are already loaded.
    """
    first = 1 if start is None else require_integer(start, "the first n", None)
    if isinstance(given, str | Path):
        from permdb.formats.sequences import read_terms

        values, first = read_terms(given, start, text)
    elif isinstance(given, Iterable):
        values = [require_integer(term, "a term", None) for term in given]
    else:
        raise PermdbError(f"expected terms such as [1, 2, 5, 14], not {given!r:.40}")
    if abs(first) > MAX_FIRST:
        raise PermdbError(f"the first n is from {-MAX_FIRST:,} to {MAX_FIRST:,}, not {first}")
    return values, first


def _zeros(terms: Sequence[object]) -> int:
    return len(list(takewhile(lambda term: str(term) == "0", terms)))


def _classical(terms: Sequence[int], first: int = 1, shifts: Sequence[int] = _SHIFTS) -> Iterator[Hit]:
    """A sequence that starts with zeros may match from its first other term on."""
    for known in SEQUENCES if first <= _FARTHEST else ():
        options = [(0, shift) for shift in shifts]
        if 0 < (zeros := _zeros(terms)) <= len(terms) - MIN_TERMS:
            options += [(zeros, shift) for shift in range(-zeros - 1, 4)]
        for dropped, shift in options:
            if all(known.term(n + shift) == term for n, term in enumerate(terms[dropped:], first + dropped)):
                yield Hit("classical", known.name, known.oeis, first + shift, dropped, len(terms))
                break


def _alignment(ours: Sequence[str], theirs: Sequence[str]) -> tuple[int, int, int] | None:
    """The `offset`, `dropped` and `top` of an entry that agrees as far as it goes.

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
                    return at - dropped, dropped, dropped + overlap
    return None


def _in_stripped(terms: Sequence[int], path: Path) -> list[Hit]:
    """The entries that agree, those that do so longest first."""
    texts, text = list(map(str, terms)), read_clean_text(path).replace(" ", "")
    if not (entries := re.findall(r"(?m)^\s*(A\d{6,})(,.*)", text)):
        raise PermdbError(f"{path} is not the OEIS 'stripped' file: it has no line like A000108 ,1,1,2,5,")
    starts = range(min(len(texts), _zeros(texts) + _DROPPED + 1))
    needle = re.compile("|".join(rf",{','.join(texts[k : k + _SHORTEST])}\b" for k in starts))
    found = [
        Hit("oeis", name, name, *aligned)
        for name, line in entries
        if needle.search(line) and (aligned := _alignment(texts, line.strip().strip(",").split(",")))
    ]
    return sorted(found, key=lambda hit: hit.dropped - hit.top)[:_MAX_HITS]


def _kept(session: Session, terms: Sequence[int], first: int) -> Iterator[Hit]:
    """The kept classes that agree wherever they are known, which is for five of the terms or for all.

    Size 0 is not kept, and may count 0 or 1.
    """
    anchor = min(MIN_TERMS, len(terms)) - 1
    for cls, counts in (
        kept.find_counts_containing(session.store, terms[anchor]).items() if session.store else ()
    ):
        known = counts | ({0: terms[0]} if terms[0] in (0, 1) else {})
        offsets = [n - anchor for n, count in counts.items() if count == terms[anchor] and n >= anchor]
        for offset in sorted(offsets, key=lambda n: abs(n - first)):
            shared = [n - offset for n in known if 0 <= n - offset < len(terms)]
            if len(shared) > anchor and all(known[offset + k] == terms[k] for k in shared):
                yield Hit("kept", cls, None, offset, min(shared), max(shared) + 1)
                break


def lookup(session: Session, given: str | Path | Iterable[int], stripped: Path | None) -> pl.DataFrame:
    """The sequences in which the terms stand in a row, and the index there of the first."""
    terms, first = terms_of(given)
    if not terms:
        raise PermdbError("give some terms, such as 1,2,5,14,42")
    hits = _in_stripped(terms, stripped) if stripped else []
    if len(terms) < MIN_TERMS:
        note(f"Fewer than {MIN_TERMS} terms match too much, so only kept classes are searched.")
        hits = []
    else:
        near = min(max(first, 1), _FARTHEST)
        starts = sorted(range(near + _LATER), key=lambda n: abs(n - first))
        hits = [*_classical(terms, 0, starts), *hits]
    hits += _kept(session, terms, first)
    if partial := [hit for hit in hits if hit.top < len(terms)]:
        which = partial[0].name + f" and {len(partial) - 1:,} more" * (len(partial) > 1)
        least = min(hit.top for hit in partial)
        note(f"Not all terms are known for {which}: the last {len(terms) - least} may differ.")
    rows = [(h.source, f"{h.name}, {h.oeis}" if h.source == "classical" else h.name, h.offset) for h in hits]
    return pl.DataFrame(rows, {"source": pl.String, "name": pl.String, "offset": pl.Int64}, orient="row")


def _described(hit: Hit, first: int = 1) -> str:
    index = f"n{hit.offset - first:+}".removesuffix("+0")
    name = f"{hit.name}, {hit.oeis}({index})" if hit.source == "classical" else hit.name
    return f"{name}, from n = {first + hit.dropped}" if hit.dropped else name


def identify(given: str | Path | Iterable[int], stripped: Path | None = None) -> pl.DataFrame:
    """What the terms from n = 1 on match. Fewer than five match too much to be worth naming."""
    from permdb.inference.formulas import Terms  # FLINT is slow to load
    from permdb.inference.guessing import guess_simple_formula

    terms, first = terms_of(given)
    if first < 1:
        note("Terms before n = 1 are not compared.")
        terms, first = terms[1 - first :], 1
    hits = _in_stripped(terms, stripped) if stripped else []
    hits = [*_classical(terms, first), *hits] if len(terms) >= MIN_TERMS else []
    matches = [(hit.source, _described(hit, first), hit.oeis, first + hit.top - 1) for hit in hits]
    if guess := guess_simple_formula(Terms(terms, first)):
        matches.append(
            (guess.formula.kind, f"{guess.formula} from n = {guess.start}", None, first + len(terms) - 1)
        )
    schema = {"kind": pl.String, "description": pl.String, "oeis": pl.String, "checked_to": pl.Int64}
    return pl.DataFrame(matches, schema, orient="row")


def name_of(terms: Sequence[int]) -> str:
    """The first thing that `identify` would say, if any."""
    known = next(_classical(terms), None) if len(terms) >= MIN_TERMS else None
    return _described(known) if known else "".join(identify(terms)["description"][:1])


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
