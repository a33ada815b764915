"""Adding and dropping users' columns."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import factorial
from pathlib import Path

import numpy as np
import pyarrow as pa

from permdb.loaders.rows import BLOCK_ROWS, ChecksummedRows, compute_added_values
from permdb.loaders.shards import rewrite_with_column, size_checksums
from permdb.loaders.writing import reserve_tag, retire_shards
from permdb.maths.blocks import Block
from permdb.maths.expressions.nodes import needs_calling_thread
from permdb.maths.ranks import RankRange
from permdb.monitor import track_progress
from permdb.parallel.threads import parallel_map
from permdb.schema.checksums import Checksums, combine_checksums, compute_checksums, record_checksums
from permdb.schema.columns import Column, physical_name
from permdb.schema.install import install_schema
from permdb.schema.manifest import read_manifest, record_shard
from permdb.schema.quoting import identifier, literal
from permdb.schema.store import Store


def _compute(ranks: RankRange, column: Column) -> ChecksummedRows:
    places, values = np.arange(ranks.start, ranks.stop), compute_added_values(ranks.batch(), [column])
    return ChecksummedRows(pa.table({"rank": places, **values}), compute_checksums(places, values))


def _fill(store: Store, column: Column, n: int, advance: Callable[[int], None]) -> Checksums:
    local, sums = needs_calling_thread([column.expression]), []
    blocks = list(RankRange(n, 0, factorial(n)).split(BLOCK_ROWS if local else 3 * BLOCK_ROWS))
    task = partial(_compute, column=column)
    for ranks, part in zip(blocks, parallel_map(task, blocks, local), strict=True):
        store.execute_with(
            f"UPDATE permdb_rows AS r SET {column.sql} = v.{column.sql} FROM permdb_incoming AS v "
            f"WHERE r.n = {n} AND r.rank BETWEEN {ranks.start} AND {ranks.stop - 1} AND r.rank = v.rank",
            part.table,
        )
        sums.append(part.checksums)
        advance(len(ranks))
    return combine_checksums(sums)


def _fill_shards(store: Store, column: Column, n: int, advance: Callable[[int], None], tag: str) -> Checksums:
    """Parquet files cannot be changed, so each is written again under a new name."""
    keep = [name for (name,) in store.execute('SELECT "column" FROM permdb_checksums WHERE n = ?', [n])]
    task, old = partial(rewrite_with_column, tag=tag, column=column, keep=keep), read_manifest(store, n)
    retire_shards(store, old)
    for shard in parallel_map(task, old, needs_calling_thread([column.expression])):
        record_shard(store, shard)
        advance(shard.rows)
    return size_checksums(store, n, [str(column.physical)])


@contextmanager
def _changing_columns(store: Store) -> Iterator[None]:
    """A transaction that ends with new views. An unfinished size's shards go: they hold the old columns."""
    with store.transaction():
        bound = store.bound
        retire_shards(store, (shard for shard in read_manifest(store) if shard.n > bound))
        store.execute("DELETE FROM permdb_shards WHERE n > ?", [bound])
        yield
        install_schema(store)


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
    tag = reserve_tag(store, (Path(shard.folder) for shard in read_manifest(store) if shard.n in sizes))
    with (
        _changing_columns(store),
        track_progress(f"adding {column.name}", sum(map(factorial, sizes))) as advance,
    ):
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
