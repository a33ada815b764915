"""Adding and dropping users' columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import factorial
from pathlib import Path

import numpy as np
import pyarrow as pa

from permdb.loaders.rows import BLOCK_ROWS, Rows, added_values
from permdb.loaders.shards import size_checksums, with_column
from permdb.loaders.writing import give_up, new_tag
from permdb.maths.blocks import Block
from permdb.maths.expressions.nodes import is_local
from permdb.maths.ranks import Ranks
from permdb.monitor import stage
from permdb.parallel.threads import in_parallel
from permdb.schema.checksums import Checksums, checksums, combine, record_checksums
from permdb.schema.columns import Column, physical_name
from permdb.schema.install import install
from permdb.schema.manifest import read_manifest, record
from permdb.schema.quoting import identifier, literal
from permdb.schema.store import Store


def _compute(ranks: Ranks, column: Column) -> Rows:
    places, values = np.arange(ranks.start, ranks.stop), added_values(ranks.batch(), [column])
    return Rows(pa.table({"rank": places, **values}), checksums(places, values))


def _fill(store: Store, column: Column, n: int, advance: Callable[[int], None]) -> Checksums:
    local, sums = is_local([column.expression]), []
    blocks = list(Ranks(n, 0, factorial(n)).split(BLOCK_ROWS if local else 3 * BLOCK_ROWS))
    task = partial(_compute, column=column)
    for ranks, part in zip(blocks, in_parallel(task, blocks, local), strict=True):
        store.execute_with(
            f"UPDATE permdb_rows AS r SET {column.sql} = v.{column.sql} FROM permdb_incoming AS v "
            f"WHERE r.n = {n} AND r.rank BETWEEN {ranks.start} AND {ranks.stop - 1} AND r.rank = v.rank",
            part.table,
        )
        sums.append(part.checksums)
        advance(len(ranks))
    return combine(sums)


def _fill_shards(store: Store, column: Column, n: int, advance: Callable[[int], None], tag: str) -> Checksums:
    """Parquet files cannot be changed, so each is written again under a new name."""
    keep = [name for (name,) in store.execute('SELECT "column" FROM permdb_checksums WHERE n = ?', [n])]
    task, old = partial(with_column, tag=tag, column=column, keep=keep), read_manifest(store, n)
    give_up(store, old)
    for shard in in_parallel(task, old, is_local([column.expression])):
        record(store, shard)
        advance(shard.rows)
    return size_checksums(store, n, [str(column.physical)])


@contextmanager
def _changing_columns(store: Store) -> Iterator[None]:
    """A transaction that ends with new views. An unfinished size's shards go: they hold the old columns."""
    with store.transaction():
        bound = store.bound
        give_up(store, (shard for shard in read_manifest(store) if shard.n > bound))
        store.execute("DELETE FROM permdb_shards WHERE n > ?", [bound])
        yield
        install(store)


def _remove(store: Store, name: str) -> None:
    store.execute(f"ALTER TABLE permdb_rows DROP COLUMN IF EXISTS {identifier(physical_name(name))}")
    store.execute('DELETE FROM permdb_checksums WHERE "column" = ?', [physical_name(name)])
    for table in ("permdb_saved", "permdb_listed"):
        store.execute(f"DELETE FROM {table} WHERE name = ?", [name])


def add_column(
    store: Store,
    column: Column,
    source: str,
    sizes: Sequence[int],
    listed: Iterable[Block],
    also: Callable[[], None],
) -> None:
    """Add a column, in place of any of the same name, with values at the given sizes: all or nothing.

    `listed` are its members, if it is a list. `also` is part of the same transaction.
    """
    tag = new_tag(store, (Path(shard.folder) for shard in read_manifest(store) if shard.n in sizes))
    with _changing_columns(store), stage(f"adding {column.name}", sum(map(factorial, sizes))) as advance:
        _remove(store, column.name)
        store.execute(f"ALTER TABLE permdb_rows ADD COLUMN {column.sql} {column.sql_type}")
        store.execute(
            "INSERT INTO permdb_saved SELECT coalesce(max(position), 0) + 1, ?, ?, ?, ? FROM permdb_saved",
            [column.name, "class" if column.is_class else "stat", source, column.comment],
        )
        for p in listed:
            perms = pa.table({"perm": pa.FixedSizeListArray.from_arrays(p.T.ravel(), len(p))})
            store.execute_with(
                f"INSERT INTO permdb_listed SELECT {literal(column.name)}, perm FROM permdb_incoming", perms
            )
        for n in sizes:
            if read_manifest(store, n):
                record_checksums(store, n, _fill_shards(store, column, n, advance, tag))
            else:
                record_checksums(store, n, _fill(store, column, n, advance))
        also()
    store.execute("CHECKPOINT")


def drop_column(store: Store, name: str) -> None:
    with _changing_columns(store):
        _remove(store, name)
