"""Building a database size by size."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from math import factorial
from pathlib import Path

from permdb.errors import DatabaseError, PermdbError, TooLargeError
from permdb.loaders.bijections import insert_bijections, max_bijection_size
from permdb.loaders.repair import restore_shards
from permdb.loaders.shards import ShardRequest, shard_ranks, size_checksums, write_shards
from permdb.loaders.tables import insert_size
from permdb.loaders.writing import lock_for_writing, needs_cleanup
from permdb.machine.resources import memory_limit
from permdb.maths.expressions.evaluation import is_defined, prebuild_tables
from permdb.monitor import track_progress
from permdb.parallel.cluster import Cluster
from permdb.schema.added_columns import read_added_columns
from permdb.schema.checksums import record_checksums
from permdb.schema.columns import PHYSICAL_COLUMNS, Column
from permdb.schema.install import create_database, install_schema
from permdb.schema.manifest import ShardFolder, diagnose_shard, read_manifest
from permdb.schema.opening import open_store
from permdb.schema.store import Store

MAX_IN_FILE, MAX_SHARDED = 11, 14
_FILE_BYTES, _SHARD_BYTES = 24, 4  # for each row: measured 19 and 2.4


def _require_space(folder: Path, needed: int) -> None:
    existing = next(each for each in (folder.absolute(), *folder.absolute().parents) if each.exists())
    if (free := shutil.disk_usage(existing).free) < needed:
        raise DatabaseError(
            f"not enough disk space in {folder}: this needs about {needed / 1e6:,.0f} MB, "
            f"and {free / 1e6:,.0f} MB are free"
        )


def _too_large(n: int) -> TooLargeError:
    count = f"{factorial(n):,}" if n <= 60 else f"{n}!"
    return TooLargeError(
        f"size {n} has {count} rows; the limit is size {MAX_IN_FILE} in one file, "
        f"and {MAX_SHARDED} with --shards DIR"
    )


@contextmanager
def _little_memory(store: Store) -> Iterator[None]:
    """DuckDB would keep all that is written in memory. The limit is the file's, so it is put back."""
    (before,) = store.execute("SELECT current_setting('memory_limit')")[0]
    store.execute("SET memory_limit = ?", [f"{min(10**9, memory_limit() // 2)}B"])
    try:
        yield
    finally:
        with suppress(PermdbError):
            store.execute("SET memory_limit = ?", [before])


def _finish(store: Store, n: int) -> None:
    if max_bijection_size(store):
        insert_bijections(store, n, n)
    store.execute("UPDATE meta SET max_n = ?, sizes = ?", [n, list(range(1, n + 1))])


def _shard_size(
    store: Store,
    n: int,
    folder: ShardFolder,
    added: Sequence[Column],
    cluster: Cluster | None,
    advance: Callable[[int], None],
) -> None:
    """Shards are kept as they are finished, but no view shows the size until all are."""
    done = {shard.first_rank: shard.rows for shard in read_manifest(store, n) if not diagnose_shard(shard)}
    advance(sum(done.values()))
    orders = [ShardRequest(ranks) for ranks in shard_ranks(n) if ranks.start not in done]
    write_shards(store, orders, folder, added, cluster, advance)
    with store.transaction():
        record_checksums(
            store, n, size_checksums(store, n, [*PHYSICAL_COLUMNS, *(str(c.physical) for c in added)])
        )
        _finish(store, n)
        install_schema(store)


def build(
    path: Path,
    n: int,
    shards: Path | None = None,
    shard_from: int | None = None,
    cluster: Cluster | None = None,
) -> list[int]:
    """Create or extend a database to size n, and write any of its shards that are missing.

    Returns the sizes written. Once a database has shards, larger sizes join them.
    """
    if n > MAX_SHARDED:
        raise _too_large(n)
    bound, manifest, untidy = 0, [], False
    if path.exists():
        with open_store(path) as store:
            bound, manifest, untidy = store.bound, read_manifest(store), needs_cleanup(store)
    folder = shards or (Path(manifest[-1].folder) if manifest else None)
    if folder is None and (cluster or shard_from):
        raise PermdbError(
            f"{'--scheduler' if cluster else '--shard-from'} applies to shards; give --shards DIR too"
        )
    first_sharded = (
        MAX_SHARDED + 1 if folder is None else min([shard_from or MAX_IN_FILE, *(s.n for s in manifest[:1])])
    )
    in_file, sharded = (
        range(bound + 1, min(n + 1, first_sharded)),
        range(max(bound + 1, first_sharded), n + 1),
    )
    if in_file and in_file[-1] > MAX_IN_FILE:
        raise _too_large(in_file[-1])
    broken = any(diagnose_shard(shard) for shard in manifest if shard.n <= bound)
    if n <= bound and not broken and not untidy:
        return []
    _require_space(path.parent, sum(map(factorial, in_file)) * _FILE_BYTES + 4_000_000)
    if folder:
        written = sum(shard.rows for shard in manifest if shard.n in sharded)
        _require_space(folder, (sum(map(factorial, sharded)) - written) * _SHARD_BYTES)
    if not path.exists():
        create_database(path)
    with open_store(path, write=True) as store, lock_for_writing(store), _little_memory(store):
        restored = restore_shards(store, shards, cluster) if broken else []
        if manifest and not shards:
            folder = Path(read_manifest(store)[-1].folder)  # it may just have been found elsewhere
        sizes, columns = (
            list(range(store.bound + 1, n + 1)),
            [each.column for each in read_added_columns(store)],
        )
        with track_progress(f"building to size {n}", sum(map(factorial, sizes))) as advance:
            for size in sizes:
                added = [column for column in columns if is_defined(column.expression, size)]
                prebuild_tables([column.expression for column in added], [size], lambda _: map)
                if folder and size >= first_sharded:
                    _shard_size(store, size, ShardFolder.beside(store, folder), added, cluster, advance)
                    continue
                with store.transaction():
                    record_checksums(store, size, insert_size(store, size, added, advance))
                    _finish(store, size)
    return restored + sizes
