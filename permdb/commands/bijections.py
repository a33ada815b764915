"""The `bijections` command, which fills the table of the bijections Φ, Ψ and Θ."""

import polars as pl

from permdb.loaders.bijections import insert_bijections
from permdb.session import Session


def fill_bijections(session: Session) -> pl.DataFrame:
    """Refill the table `bijections` for all stored sizes. Return each bijection's top size and row count."""
    store = session.require_store()
    with store.transaction():
        store.execute("DELETE FROM bijections")
        insert_bijections(store, 1, session.bound)
    return pl.DataFrame(
        store.table("SELECT name, max(n) AS n, count(*) AS count FROM bijections GROUP BY 1 ORDER BY 1")
    )
