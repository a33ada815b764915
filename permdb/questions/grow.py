"""grow: a class's members as a table with the columns of `perms`."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from permdb.engine.context import Context
from permdb.engine.running import members
from permdb.errors import PermdbError
from permdb.formats.frames import value_columns, words
from permdb.maths import expressions as x
from permdb.maths.blocks import MAX_RANKED_SIZE, Block, rank
from permdb.maths.classes import NAMES
from permdb.maths.evaluation import Batch, is_defined
from permdb.questions.add import checked_name
from permdb.schema.quoting import identifier, literal

_GROWN = "Grown by permdb: "


def _tables(context: Context) -> dict[str, str | None]:
    """The tables and views of the file, with their comments."""
    return dict(
        context.database.execute(
            "SELECT lower(table_name), table_comment FROM information_schema.tables "
            "WHERE table_schema = 'main'"
        )
    )


def grown_tables(context: Context) -> list[str]:
    return [name for name, comment in _tables(context).items() if (comment or "").startswith(_GROWN)]


def _all_columns(context: Context, p: Block) -> pl.DataFrame:
    n, rows = p.shape
    columns = [column for column in context.columns if is_defined(column.expression, n)]
    return pl.DataFrame(
        [
            pl.Series("n", np.full(rows, n)),
            *([pl.Series("rank", rank(p))] if n <= MAX_RANKED_SIZE else []),
            pl.Series("perm", np.ascontiguousarray(p.T)),
            words(p),
            *value_columns(Batch(p), [c.expression for c in columns], [c.name for c in columns]),
        ]
    )


def grow(context: Context, cls: x.Class, table: str, sizes: Sequence[int], replace: bool) -> pl.DataFrame:
    """Store a class's members in a table with the columns of `perms`. Returns the counts."""
    store, table = context.database, checked_name(context, table)
    if table in context.names and table not in NAMES:
        raise PermdbError(f"{table} is an added class or statistic; choose another name")
    if table in grown_tables(context):
        if not replace:
            raise PermdbError(
                f"the table {table} already exists; drop it, or use --replace (replace=True in Python)"
            )
    elif table in _tables(context):
        raise PermdbError(f"a table or view called {table} already exists; choose another name")
    values = [column.expression for column in context.columns if is_defined(column.expression, sizes[-1])]
    blocks, counts, quoted = members(context, cls, sizes, values), dict.fromkeys(sizes, 0), identifier(table)
    with store.transaction():
        store.execute(f"CREATE OR REPLACE TABLE {quoted} AS FROM perms LIMIT 0")
        store.execute(
            f"COMMENT ON TABLE {quoted} IS {literal(f'{_GROWN}{cls}, sizes {sizes[0]} to {sizes[-1]}.')}"
        )
        for block in blocks:
            store.execute_with(
                f"INSERT INTO {quoted} BY NAME FROM permdb_incoming", _all_columns(context, block).to_arrow()
            )
            counts[len(block)] += block.shape[1]
    return pl.DataFrame({"n": list(counts), "count": list(counts.values())})
