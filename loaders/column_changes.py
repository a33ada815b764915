"""Adding a user's class or statistic to a database as a column, and dropping it, each in one transaction."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from math import factorial
from pathlib import Path

import numpy as np
import pyarrow as pa

from permdb.loaders.rows import BLOCK_ROWS, ChecksummedRows, compute_added_values
from permdb.loaders.shards import rewrite_with_column, sum_shard_checksums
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


def _compute_column(ranks: RankRange, column: Column) -> ChecksummedRows:
    """Return a table of these ranks and an added column's values at them, with that column's checksum."""
    rank_values = np.arange(ranks.start, ranks.stop)
    values = compute_added_values(ranks.batch(), [column])
    return ChecksummedRows(pa.table({"rank": rank_values, **values}), compute_checksums(rank_values, values))


def _fill_in_file(store: Store, column: Column, n: int, advance: Callable[[int], None]) -> Checksums:
    """Write an added column's values into the file's rows of size n, and return their checksum."""
    local = needs_calling_thread([column.expression])
    ranges = list(RankRange(n, 0, factorial(n)).split(BLOCK_ROWS if local else 3 * BLOCK_ROWS))
    task = partial(_compute_column, column=column)
    checksums = []
    for ranks, part in zip(ranges, parallel_map(task, ranges, local), strict=True):
        store.execute_with(
            f"UPDATE permdb_rows AS r SET {column.sql} = v.{column.sql} FROM permdb_incoming AS v "
            f"WHERE r.n = {n} AND r.rank BETWEEN {ranks.start} AND {ranks.stop - 1} AND r.rank = v.rank",
            part.table,
        )
        checksums.append(part.checksums)
        advance(len(ranks))
    return combine_checksums(checksums)


def _fill_in_shards(
    store: Store, column: Column, n: int, advance: Callable[[int], None], tag: str
) -> Checksums:
    """Add a column's values to the shards of size n, and return their checksum.

    Parquet files cannot be changed, so each shard is written again under a name with the new `tag`.
    """
    old_columns = [
        name for (name,) in store.execute('SELECT "column" FROM permdb_checksums WHERE n = ?', [n])
    ]
    old_shards = read_manifest(store, n)
    retire_shards(store, old_shards)
    task = partial(rewrite_with_column, tag=tag, column=column, old_columns=old_columns)
    for shard in parallel_map(task, old_shards, needs_calling_thread([column.expression])):
        record_shard(store, shard)
        advance(shard.rows)
    return sum_shard_checksums(store, n, [str(column.physical)])


@contextmanager
def _change_columns(store: Store) -> Iterator[None]:
    """Run a block that changes the columns in one transaction, and make the views again before the commit.

    The shards of an unfinished size are retired first, because they hold the old columns.
    """
    with store.transaction():
        bound = store.bound
        retire_shards(store, (shard for shard in read_manifest(store) if shard.n > bound))
        store.execute("DELETE FROM permdb_shards WHERE n > ?", [bound])
        yield
        install_schema(store)


def _delete_column(store: Store, name: str) -> None:
    """Delete an added column, if it exists, from the file's tables, within the caller's transaction."""
    store.execute(f"ALTER TABLE permdb_rows DROP COLUMN IF EXISTS {identifier(physical_name(name))}")
    store.execute('DELETE FROM permdb_checksums WHERE "column" = ?', [physical_name(name)])
    for table in ("permdb_saved", "permdb_listed"):
        store.execute(f"DELETE FROM {table} WHERE name = ?", [name])


def _insert_members(store: Store, name: str, blocks: Iterable[Block]) -> None:
    """Store the members of a class that is added from a list, within the caller's transaction."""
    for p in blocks:
        perms = pa.table({"perm": pa.FixedSizeListArray.from_arrays(p.T.ravel(), len(p))})
        store.execute_with(
            f"INSERT INTO permdb_listed SELECT {literal(name)}, perm FROM permdb_incoming", perms
        )


def add_column(
    store: Store,
    column: Column,
    source: str,
    sizes: Sequence[int],
    members: Iterable[Block],
    before_commit: Callable[[], None],
) -> None:
    """Add a column with values at the given sizes, in place of any of the same name, in one transaction.

    `source` is "notation", "list" or "function", and a class from a list has its `members` given.
    `before_commit` is called once the values are written, as part of the same transaction.
    """
    tag = reserve_tag(store, (Path(shard.folder) for shard in read_manifest(store) if shard.n in sizes))
    with (
        _change_columns(store),
        track_progress(f"adding {column.name}", sum(map(factorial, sizes))) as advance,
    ):
        _delete_column(store, column.name)
        store.execute(f"ALTER TABLE permdb_rows ADD COLUMN {column.sql} {column.sql_type}")
        store.execute(
            "INSERT INTO permdb_saved SELECT coalesce(max(position), 0) + 1, ?, ?, ?, ? FROM permdb_saved",
            [column.name, "class" if column.is_class else "stat", source, column.comment],
        )
        _insert_members(store, column.name, members)
        for n in sizes:
            if read_manifest(store, n):
                record_checksums(store, n, _fill_in_shards(store, column, n, advance, tag))
            else:
                record_checksums(store, n, _fill_in_file(store, column, n, advance))
        before_commit()
    store.execute("CHECKPOINT")


def drop_column(store: Store, name: str) -> None:
    """Drop an added column in one transaction. Shards are not rewritten; the views just stop reading it."""
    with _change_columns(store):
        _delete_column(store, name)
