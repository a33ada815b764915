"""The `maps` command, which lists the named maps."""

import polars as pl

from permdb.maths.maps.registry import MAPS


def list_maps() -> pl.DataFrame:
    """Return a row for each built-in map, with its letter, domain and definition. Bijections are marked."""
    rows = []
    for entry in MAPS.values():
        is_bijection = entry.inverse is not None or entry.letter in ("r", "c", "i")
        rows.append(
            (entry.usage_example or entry.name, entry.letter, entry.domain, is_bijection, entry.definition)
        )
    return pl.DataFrame(rows, ["name", "letter", "domain", "bijection", "definition"], orient="row")
