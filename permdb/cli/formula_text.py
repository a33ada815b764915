"""Formulas laid out for reading in a terminal."""

from collections.abc import Iterator

import polars as pl

from permdb.commands.formula import Findings, holding


def guesses(found: Findings) -> Iterator[str]:
    """The rows of `formula`, with each formula whole on its own line, to be copied."""
    shown = found.shown
    yield f"terms from n = {found.terms.first}"
    yield f"  {', '.join(shown)}{', ...' * (len(shown) < len(found.terms))}"
    yield from listed(found.rows)


def listed(rows: pl.DataFrame) -> Iterator[str]:
    for row in rows.rows(named=True):
        if row["proved"]:
            yield from (f"{row['kind']}{holding(row)}: proved", f"  {row['formula']}")
            continue
        fitted = f"{row['fitted']} term{'s' * (row['fitted'] != 1)}"
        evidence = f"{holding(row)}: a guess, fitted on {fitted}, with {row['spare']} spare"
        yield row["kind"] + (
            evidence if row["kind"] != "growth" else ", if the guess holds" * bool(row["spare"])
        )
        yield from (f"  {text}" for text in (row["formula"], row["solved"]) if text)
