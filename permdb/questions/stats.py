"""stats: the named statistics."""

import polars as pl

from permdb.engine.context import Context
from permdb.maths.statistics.spellings import SPELLINGS
from permdb.schema import catalogs


def statistics(context: Context) -> pl.DataFrame:
    spellings = {name: text for name, text in SPELLINGS.items() if name not in context.added}
    spellings |= {each.column.name: each.definition for each in context.saved if each.source == "notation"}
    return pl.DataFrame(
        [(*row, spellings.get(str(row[0]))) for row in catalogs.statistics(context.saved)],
        ["name", "definition", "findstat", "stored", "notation"],
        orient="row",
    )
