"""grow: a class's members as a table with the columns of `perms`."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from permdb.commands.names import checked_name
from permdb.counting.members import list_members
from permdb.counting.tallies import Job
from permdb.errors import PermdbError
from permdb.formats.frames import one_line_column, value_columns
from permdb.maths.blocks import MAX_RANKED_SIZE, Block, rank
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, is_defined
from permdb.monitor import note
from permdb.schema.columns import Column
from permdb.schema.quoting import identifier, literal
from permdb.session import Session

_GROWN = "Grown by permdb: "


def _tables(session: Session) -> dict[str, str | None]:
    """The tables and views of the file, with their comments."""
    return dict(
        session.require_store().execute(
            "SELECT lower(table_name), table_comment FROM information_schema.tables "
            "WHERE table_schema = 'main'"
        )
    )


def grown_tables(session: Session) -> list[str]:
    return [name for name, comment in _tables(session).items() if (comment or "").startswith(_GROWN)]


def _all_columns(session: Session, p: Block) -> pl.DataFrame:
    n, rows = p.shape
    columns = [column for column in session.columns if is_defined(column.expression, n)]
    return pl.DataFrame(
        [
            pl.Series("n", np.full(rows, n)),
            *([pl.Series("rank", rank(p))] if n <= MAX_RANKED_SIZE else []),
            pl.Series("perm", np.ascontiguousarray(p.T)),
            one_line_column(p),
            *value_columns(Batch(p), [c.expression for c in columns], [c.name for c in columns]),
        ]
    )


def grow(session: Session, cls: x.Class, table: str, sizes: Sequence[int], replace: bool) -> pl.DataFrame:
    """Store a class's members in a table with the columns of `perms`. Returns the counts."""
    store, table = session.require_store(), checked_name(session, table)
    if table in session.added_names:
        raise PermdbError(f"{table} is an added class or statistic; choose another name")
    if table in grown_tables(session):
        if not replace:
            raise PermdbError(
                f"the table {table} already exists; drop it, or use --replace (replace=True in Python)"
            )
    elif table in _tables(session):
        raise PermdbError(f"a table or view called {table} already exists; choose another name")
    values = [column.expression for column in session.columns if is_defined(column.expression, sizes[-1])]
    blocks, counts, quoted = (
        list_members(session, Job(cls, sizes, values)),
        dict.fromkeys(sizes, 0),
        identifier(table),
    )
    with store.transaction():
        store.execute(f"CREATE OR REPLACE TABLE {quoted} AS FROM perms LIMIT 0")
        store.execute(
            f"COMMENT ON TABLE {quoted} IS {literal(f'{_GROWN}{cls}, sizes {sizes[0]} to {sizes[-1]}.')}"
        )
        for block in blocks:
            store.execute_with(
                f"INSERT INTO {quoted} BY NAME FROM permdb_incoming", _all_columns(session, block).to_arrow()
            )
            counts[len(block)] += block.shape[1]
    return pl.DataFrame({"n": list(counts), "count": list(counts.values())})


def _fill(session: Session, table: str, column: Column, n: int) -> None:
    store, quoted = session.require_store(), identifier(table)
    update = f"UPDATE {quoted} AS t SET {identifier(column.name)} = v.value FROM permdb_incoming AS v"
    for batch in store.table(f"SELECT rowid, perm FROM {quoted} WHERE len(perm) = {n}").to_batches(100_000):
        p = np.ascontiguousarray(batch.column(1).flatten().to_numpy().reshape(-1, n).T, np.uint8)
        values = [pl.Series("id", batch.column(0)), *value_columns(Batch(p), [column.expression], ["value"])]
        store.execute_with(f"{update} WHERE t.rowid = v.id", pl.DataFrame(values).to_arrow())


def renew_column(session: Session, column: Column, only: Sequence[int] | None, replaced: bool) -> None:
    """Give the grown tables that have a replaced column its new values, within the caller's transaction.

    A function has values at the sizes `only`.
    """
    store, comments = session.require_store(), _tables(session)
    query = "FROM duckdb_columns() WHERE schema_name = 'main' AND table_name = ? AND column_name = ?"
    for table in grown_tables(session):
        quoted, has_it = identifier(table), store.execute(query, [table, column.name])
        if re.search(rf"\b{column.name}\b.*, sizes", (comments[table] or "").removeprefix(_GROWN)):
            note(
                f"The rows of {table} were chosen by the earlier {column.name}; grow it again with --replace."
            )
        if has_it and not replaced:
            note(f"{table} has an earlier column {column.name}, which is left as it is.")
        elif has_it:
            store.execute(
                f"ALTER TABLE {quoted} ALTER {identifier(column.name)} TYPE {column.sql_type} USING NULL"
            )
            for (n,) in store.execute(f"SELECT DISTINCT len(perm) FROM {quoted}"):
                if n and is_defined(column.expression, n) and (only is None or n in only):
                    _fill(session, table, column, n)
