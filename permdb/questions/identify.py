"""identify: naming a counting sequence, offline."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

import polars as pl

from permdb.errors import PermdbError
from permdb.formats.decoding import read_lines
from permdb.maths.inference import guessing
from permdb.maths.inference.sequences import SEQUENCES

MIN_TERMS = 5
_MAX_HITS = 20
_NEEDLE_TERMS = 10
Match = tuple[str, str, str | None, int]


def _classical(terms: Sequence[int]) -> Iterator[Match]:
    for known in SEQUENCES:
        for shift in (0, -1, 1, 2):
            if all(known.term(n + shift) == term for n, term in enumerate(terms, 1)):
                index = f"n{shift:+}" if shift else "n"
                yield "classical", f"{known.name}, {known.oeis}({index})", known.oeis, len(terms)


def _in_stripped(terms: Sequence[int], path: Path) -> Iterator[Match]:
    """Entries that hold the terms in a row, as far as they go."""
    texts, entries = (
        list(map(str, terms)),
        [line for line in read_lines(path) if re.match(r"\s*A\d{6,}\s*,", line)],
    )
    if not entries:
        raise PermdbError(f"{path} is not the OEIS 'stripped' file: it has no line like A000108 ,1,1,2,5,")
    needle = f",{','.join(texts[:_NEEDLE_TERMS])},"
    for entry in entries:
        line = entry.replace(" ", "").strip().rstrip(",") + ","
        if (at := line.find(needle)) >= 0:
            theirs = line[at + 1 : -1].split(",")[: len(texts)]
            if theirs == texts[: len(theirs)]:
                yield "oeis", (name := line.partition(",")[0]), name, len(theirs)


def identify(terms: Sequence[int], stripped: Path | None = None) -> pl.DataFrame:
    """What the terms for n = 1, 2, ... match. Fewer than five match too much to be worth naming."""
    hits = list(islice(_in_stripped(terms, stripped), _MAX_HITS)) if stripped else []
    matches = [*_classical(terms), *hits] if len(terms) >= MIN_TERMS else []
    if formula := guessing.polynomial(terms):
        matches.append(("polynomial", formula, None, len(terms)))
    elif formula := guessing.recurrence(terms):
        matches.append(("recurrence", formula, None, len(terms)))
    schema = {"kind": pl.String, "description": pl.String, "oeis": pl.String, "checked_to": pl.Int64}
    return pl.DataFrame(matches, schema, orient="row")


def sentences(identified: pl.DataFrame) -> list[str]:
    verbs = {"classical": "Matches the", "oeis": "Matches"}
    return [f"{verbs.get(kind, 'Fits')} {text}, for n ≤ {top}." for kind, text, _, top in identified.rows()]
