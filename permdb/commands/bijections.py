"""bijections: filling the table of Φ, Ψ and Θ."""

import polars as pl

from permdb.loaders.bijections import tabulate
from permdb.session import Context


def fill_bijections(context: Context) -> pl.DataFrame:
    store = context.database
    with store.transaction():
        store.execute("DELETE FROM bijections")
        tabulate(store, 1, context.bound)
    return pl.DataFrame(
        store.table("SELECT name, max(n) AS n, count(*) AS count FROM bijections GROUP BY 1 ORDER BY 1")
    )
