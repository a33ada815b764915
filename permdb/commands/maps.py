"""maps: the named maps."""

import polars as pl

from permdb.maths.maps.registry import MAPS


def maps() -> pl.DataFrame:
    rows = [
        (
            m.usage_example or m.name,
            m.letter,
            m.domain,
            m.inverse is not None or m.letter in ("r", "c", "i"),
            m.definition,
        )
        for m in MAPS.values()
    ]
    return pl.DataFrame(rows, ["name", "letter", "domain", "bijection", "definition"], orient="row")
