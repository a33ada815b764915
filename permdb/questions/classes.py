"""classes: the named classes."""

import polars as pl

from permdb.engine.context import Context
from permdb.schema import catalogs


def classes(context: Context) -> pl.DataFrame:
    return pl.DataFrame(
        catalogs.classes(context.saved), ["name", "definition", "description", "stored"], orient="row"
    )
