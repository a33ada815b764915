"""The `grow` command, which stores the members of a class in a table with the columns of `perms`.

Such a *grown table* is recognised by its SQL comment, which also records the class and the sizes.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from permdb.commands.names import parse_name
from permdb.counting.members import list_members
from permdb.counting.methods.listing import ListingPlan
from permdb.counting.planner import require_ability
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

_COMMENT_PREFIX = "Grown by permdb: "
_UPDATE_ROWS = 100_000  # The values of a replaced column are computed for this many rows at a time.


def _read_table_comments(session: Session) -> dict[str, str]:
    """Return the comment of each table and view in the file, by its name in lower case."""
    query = (
        "SELECT lower(table_name), coalesce(table_comment, '') FROM information_schema.tables "
        "WHERE table_schema = 'main'"
    )
    return dict(session.require_store().execute(query))


def list_grown_tables(session: Session) -> list[str]:
    """Return the names of the tables that `grow` has made."""
    comments = _read_table_comments(session)
    return [name for name, comment in comments.items() if comment.startswith(_COMMENT_PREFIX)]


def _make_rows(session: Session, p: Block) -> pl.DataFrame:
    """Return a row for each permutation of the block, with the columns of `perms` that its size has."""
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
    """Store a class's members in a table with the columns of `perms`, and return their number by size."""
    require_ability(session.options, (ListingPlan,), "list members")
    store = session.require_store()
    table = parse_name(session, table)
    if table in session.added_names:
        raise PermdbError(f"{table} is an added class or statistic; choose another name")
    if table in list_grown_tables(session):
        if not replace:
            raise PermdbError(
                f"the table {table} already exists; drop it, or use --replace (replace=True in Python)"
            )
    elif table in _read_table_comments(session):
        raise PermdbError(f"a table or view called {table} already exists; choose another name")
    values = [column.expression for column in session.columns if is_defined(column.expression, sizes[-1])]
    blocks = list_members(session, Job(cls, sizes, values))
    counts = dict.fromkeys(sizes, 0)
    comment = f"{_COMMENT_PREFIX}{cls}, sizes {sizes[0]} to {sizes[-1]}."
    with store.transaction():
        store.execute(f"CREATE OR REPLACE TABLE {identifier(table)} AS FROM perms LIMIT 0")
        store.execute(f"COMMENT ON TABLE {identifier(table)} IS {literal(comment)}")
        for block in blocks:
            rows = _make_rows(session, block).to_arrow()
            store.execute_with(f"INSERT INTO {identifier(table)} BY NAME FROM permdb_incoming", rows)
            counts[len(block)] += block.shape[1]
    return pl.DataFrame({"n": list(counts), "count": list(counts.values())})


def _fill_column(session: Session, table: str, column: Column, n: int) -> None:
    """Compute a column's values for the rows of size n in a grown table, and write them there."""
    store = session.require_store()
    query = f"SELECT rowid, perm FROM {identifier(table)} WHERE len(perm) = {n}"
    update = (
        f"UPDATE {identifier(table)} AS t SET {identifier(column.name)} = v.value FROM permdb_incoming AS v"
    )
    for batch in store.table(query).to_batches(_UPDATE_ROWS):
        p = np.ascontiguousarray(batch.column(1).flatten().to_numpy().reshape(-1, n).T, np.uint8)
        values = [pl.Series("id", batch.column(0)), *value_columns(Batch(p), [column.expression], ["value"])]
        store.execute_with(f"{update} WHERE t.rowid = v.id", pl.DataFrame(values).to_arrow())


def update_grown_tables(
    session: Session, column: Column, only_sizes: Sequence[int] | None, is_replacement: bool
) -> None:
    """Write the new values of a replaced column into the grown tables, within the caller's transaction.

    The user is told of each table that stays out of date: one whose class used the column's name, or one that
    has an older column of that name which is not being replaced. A column that comes from a Python function
    has values at `only_sizes` alone.
    """
    store = session.require_store()
    comments = _read_table_comments(session)
    name = column.name
    query = "FROM duckdb_columns() WHERE schema_name = 'main' AND table_name = ? AND column_name = ?"
    for table in list_grown_tables(session):
        if re.search(rf"\b{name}\b.*, sizes", comments[table].removeprefix(_COMMENT_PREFIX)):
            note(f"The rows of {table} were chosen by the earlier {name}; grow it again with --replace.")
        if not store.execute(query, [table, name]):
            continue
        if not is_replacement:
            note(f"{table} has an earlier column {name}, which is left as it is.")
            continue
        store.execute(
            f"ALTER TABLE {identifier(table)} ALTER {identifier(name)} TYPE {column.sql_type} USING NULL"
        )
        for (n,) in store.execute(f"SELECT DISTINCT len(perm) FROM {identifier(table)}"):
            if n and is_defined(column.expression, n) and (only_sizes is None or n in only_sizes):
                _fill_column(session, table, column, n)
