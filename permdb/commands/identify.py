"""Naming a counting sequence without a network, from classical sequences, an OEIS file and kept results.

`lookup` is the `identify` command: it finds the terms anywhere in a sequence. `identify` names the counts of
a class, whose sizes are known, and also tries simple formulas. The OEIS file is its "stripped" download.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import polars as pl

from permdb.errors import PermdbError
from permdb.formats.decoding import read_clean_text
from permdb.maths.sequences import SEQUENCES
from permdb.monitor import note
from permdb.schema import kept, kept_formulas
from permdb.session import Session, require_integer

_MIN_TERMS = 5  # Fewer terms than this match too much to be worth naming.
_MIN_WHOLE_ENTRY_TERMS = 3  # But an OEIS entry that is matched from start to end needs only so many.
_MAX_FIRST_N = 1000  # The first n of given terms is at most this far from 0.
_MAX_CLASSICAL_FIRST_N = 100  # Classical sequences are not computed for terms that start later than this.
_MAX_OEIS_MATCHES = 20  # Only so many of the best entries are reported.
_MAX_NOTED_FORMULAS = 3  # Only so many different formulas of the matching classes are shown.
_MAX_SKIPPED_TERMS = 2  # An OEIS entry may lack so many of the first terms, besides leading zeros.
_INDEX_SHIFTS = (0, -1, 1, 2, 3)  # The count at size n is tried as a classical term of index n + shift.
_MAX_START_DELAY = 30  # `lookup` tries the terms at so many later places in a classical sequence.


class _Match(NamedTuple):
    """A known sequence that agrees with `terms[start:stop]`, and gives `terms[0]` the index `offset`."""

    source: str
    name: str
    oeis: str | None
    offset: int
    start: int
    stop: int

    @property
    def title(self) -> str:
        """The name, followed by the OEIS number if the sequence is classical."""
        return f"{self.name}, {self.oeis}" if self.source == "classical" else self.name


def load_terms(
    source: str | Path | Iterable[int] | None, start: int | None = None, contents: str | None = None
) -> tuple[list[int], int]:
    """Return the terms of a list, a text or a file, and their first n: as it states, else `start`, else 1.

    `contents` is the text of the file, if that is already loaded.
    """
    first = 1 if start is None else require_integer(start, "the first n", None)
    if isinstance(source, str | Path):
        from permdb.formats.sequences import read_terms

        values, first = read_terms(source, start, contents)
    elif isinstance(source, Iterable):
        values = [require_integer(term, "a term", None) for term in source]
    else:
        raise PermdbError(f"expected terms such as [1, 2, 5, 14], not {source!r:.40}")
    if abs(first) > _MAX_FIRST_N:
        raise PermdbError(f"the first n is from {-_MAX_FIRST_N:,} to {_MAX_FIRST_N:,}, not {first}")
    return values, first


def _count_leading_zeros(terms: Sequence[object]) -> int:
    return len(list(takewhile(lambda term: str(term) == "0", terms)))


def _match_classical(
    terms: Sequence[int], first: int = 1, shifts: Sequence[int] = _INDEX_SHIFTS
) -> Iterator[_Match]:
    """Yield the classical sequences that give the terms from n = `first` on, at some shift of the index.

    Terms that start with zeros may also match from their first non-zero term on. Too few match nothing.
    """
    if len(terms) < _MIN_TERMS or first > _MAX_CLASSICAL_FIRST_N:
        return
    alignments = [(0, shift) for shift in shifts]
    zeros = _count_leading_zeros(terms)
    if 0 < zeros <= len(terms) - _MIN_TERMS:
        lowest_shift = -zeros - min(first, 1)  # No sequence has a term at a negative index.
        alignments += [(zeros, shift) for shift in range(lowest_shift, max(_INDEX_SHIFTS) + 1)]
    for sequence in SEQUENCES:
        for start, shift in alignments:
            if all(sequence.term(n + shift) == term for n, term in enumerate(terms[start:], first + start)):
                yield _Match("classical", sequence.name, sequence.oeis, first + shift, start, len(terms))
                break


def _align(terms: Sequence[str], entry: Sequence[str]) -> tuple[int, int, int] | None:
    """Align terms with an OEIS entry so that they agree until either ends, or return None if they cannot be.

    The result is the `offset`, `start` and `stop` of a match. Apart from leading zeros, either list may have
    terms before those of the other, but not both.
    """
    zeros = _count_leading_zeros(terms)
    for start in range(min(len(terms), zeros + _MAX_SKIPPED_TERMS + 1)):
        entry_starts = range(len(entry) if start <= zeros else _count_leading_zeros(entry) + 1)
        for entry_start in entry_starts:
            overlap = min(len(terms) - start, len(entry) - entry_start)
            shared = terms[start : start + overlap]
            if shared != entry[entry_start : entry_start + overlap]:
                continue
            is_whole_entry = entry_start + overlap == len(entry) and entry_start <= _MAX_SKIPPED_TERMS
            needed = _MIN_WHOLE_ENTRY_TERMS if is_whole_entry else _MIN_TERMS
            if (start == 0 and overlap >= _MIN_TERMS) or overlap - _count_leading_zeros(shared) >= needed:
                return entry_start - start, start, start + overlap
    return None


def _match_oeis(terms: Sequence[int], path: Path | None) -> list[_Match]:
    """Return the entries of an OEIS file that agree with the terms, those with the longest agreement first.

    There are none without a file, or for too few terms. A wrong file is refused even then.
    """
    if path is None:
        return []
    entries = re.findall(r"(?m)^\s*(A\d{6,})(,.*)", read_clean_text(path).replace(" ", ""))
    if not entries:
        raise PermdbError(f"{path} is not the OEIS 'stripped' file: it has no line like A000108 ,1,1,2,5,")
    if len(terms) < _MIN_TERMS:
        return []
    texts = list(map(str, terms))
    # Aligning is slow, so it is tried only on the entries that hold a few of the first terms in a row.
    starts = range(min(len(texts), _count_leading_zeros(texts) + _MAX_SKIPPED_TERMS + 1))
    prefilter = re.compile("|".join(rf",{','.join(texts[k : k + _MIN_WHOLE_ENTRY_TERMS])}\b" for k in starts))
    matches = []
    for name, line in entries:
        alignment = _align(texts, line.strip().strip(",").split(",")) if prefilter.search(line) else None
        if alignment:
            matches.append(_Match("oeis", name, name, *alignment))
    return sorted(matches, key=lambda match: match.start - match.stop)[:_MAX_OEIS_MATCHES]


def _match_kept(session: Session, terms: Sequence[int], first: int) -> Iterator[_Match]:
    """Yield the classes whose kept counts agree with the terms wherever both are known.

    They must share five terms, or all if there are fewer. Size 0 is never kept, and may count 0 or 1.
    """
    if not session.store:
        return
    anchor = min(_MIN_TERMS, len(terms)) - 1  # The database is searched for the term at this index.
    for cls, counts in kept.find_counts_containing(session.store, terms[anchor]).items():
        known = counts | ({0: terms[0]} if terms[0] in (0, 1) else {})
        offsets = [n - anchor for n, count in counts.items() if count == terms[anchor] and n >= anchor]
        for offset in sorted(offsets, key=lambda n: abs(n - first)):
            shared = [n - offset for n in known if 0 <= n - offset < len(terms)]
            if len(shared) > anchor and all(known[offset + k] == terms[k] for k in shared):
                yield _Match("kept", cls, None, offset, min(shared), max(shared) + 1)
                break


def _note_kept_formulas(session: Session, classes: Sequence[str]) -> None:
    """Show the kept formulas of some classes: a generating function if there is one, and theorems first."""
    if not classes:
        return
    store = session.require_store()
    classes_by_formula = defaultdict[tuple[bool, str], list[str]](list)
    for question in kept_formulas.select_questions(store):
        if question.cls in classes and not question.statistics:
            formulas = kept_formulas.select_entry(store, question).formulas
            best = min(formulas, key=lambda formula: formula.kind not in ("rational", "algebraic"))
            if best.kind != "growth":
                text = f"{best.solved or best.formula}, from n = {best.from_n}"
                classes_by_formula[not best.proved, text].append(question.cls)
    for (is_guess, text), names in sorted(classes_by_formula.items())[:_MAX_NOTED_FORMULAS]:
        others = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
        note(f"{'Guessed' if is_guess else 'Proved'} for {names[0]}{others}: {text}.")


def lookup(session: Session, given: str | Path | Iterable[int], stripped: Path | None) -> pl.DataFrame:
    """Return the known sequences in which the terms occur consecutively, each with the index of the first."""
    terms, first = load_terms(given)
    if not terms:
        raise PermdbError("give some terms, such as 1,2,5,14,42")
    oeis_matches = _match_oeis(terms, stripped)
    if len(terms) < _MIN_TERMS:
        note(f"Fewer than {_MIN_TERMS} terms match too much, so only kept classes are searched.")
    index_count = min(max(first, 1), _MAX_CLASSICAL_FIRST_N) + _MAX_START_DELAY
    first_indices = sorted(range(index_count), key=lambda n: abs(n - first))
    matches = [*_match_classical(terms, 0, first_indices), *oeis_matches, *_match_kept(session, terms, first)]
    if incomplete := [match for match in matches if match.stop < len(terms)]:
        others = f" and {len(incomplete) - 1:,} more" if len(incomplete) > 1 else ""
        unknown_count = len(terms) - min(match.stop for match in incomplete)
        note(
            f"Not all terms are known for {incomplete[0].name}{others}: the last {unknown_count} may differ."
        )
    _note_kept_formulas(session, [match.name for match in matches if match.source == "kept"])
    rows = [(match.source, match.title, match.offset) for match in matches]
    return pl.DataFrame(rows, {"source": pl.String, "name": pl.String, "offset": pl.Int64}, orient="row")


def _describe_match(match: _Match, first: int = 1) -> str:
    """Describe a match of terms that start at n = `first`, with its index in n and any later start."""
    index = f"n{match.offset - first:+}".removesuffix("+0")
    name = f"{match.title}({index})" if match.source == "classical" else match.title
    return f"{name}, from n = {first + match.start}" if match.start else name


def identify(given: str | Path | Iterable[int], stripped: Path | None = None) -> pl.DataFrame:
    """Return the known sequences and the simple formula that the terms from n = 1 on match.

    Fewer than five terms are compared with no known sequence.
    """
    from permdb.inference.formulas import Terms  # FLINT is slow to load.
    from permdb.inference.guessing import guess_simple_formula

    terms, first = load_terms(given)
    if first < 1:
        note("Terms before n = 1 are not compared.")
        terms, first = terms[1 - first :], 1
    rows = [
        (match.source, _describe_match(match, first), match.oeis, first + match.stop - 1)
        for match in (*_match_classical(terms, first), *_match_oeis(terms, stripped))
    ]
    if guess := guess_simple_formula(Terms(terms, first)):
        rows.append(
            (guess.formula.kind, f"{guess.formula} from n = {guess.start}", None, first + len(terms) - 1)
        )
    schema = {"kind": pl.String, "description": pl.String, "oeis": pl.String, "checked_to": pl.Int64}
    return pl.DataFrame(rows, schema, orient="row")


def name_sequence(terms: Sequence[int]) -> str:
    """Return the first description that `identify` gives for the terms, or the empty text if it has none."""
    match = next(_match_classical(terms), None)  # This is tried first so that FLINT need not be loaded.
    return _describe_match(match) if match else next(iter(identify(terms)["description"]), "")


def describe_matches(identified: pl.DataFrame, terms: int, searched: bool) -> list[str]:
    """Word the rows that `identify` returned for so many `terms` as sentences.

    If an OEIS file was `searched` and gave no match, a last sentence says why.
    """
    verbs = {"classical": "Matches the", "oeis": "Matches"}
    lines = [f"{verbs.get(kind, 'Fits')} {text}, for n ≤ {top}." for kind, text, _, top in identified.rows()]
    if searched and terms < _MIN_TERMS:
        lines.append(f"{terms} terms are too few to search the OEIS file; it takes {_MIN_TERMS}.")
    elif searched and "oeis" not in identified["kind"]:
        lines.append(
            f"No entry of the OEIS file agrees with {_MIN_TERMS} or more of these terms, zeros apart."
        )
    return lines
