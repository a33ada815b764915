"""stats: the named statistics."""

import polars as pl

from permdb.engine.context import Context
from permdb.schema import catalogs


def statistics(context: Context) -> pl.DataFrame:
    return pl.DataFrame(
        catalogs.statistics(context.saved), ["name", "definition", "findstat", "stored"], orient="row"
    )
