"""Building a database size by size.

A build first inspects the file read-only, and refuses what cannot work before it writes anything. Each size
then goes either into the file or into shards, and becomes visible in one commit, so that a build that is
stopped leaves a whole database with fewer sizes.
"""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from math import factorial
from pathlib import Path

from permdb.errors import DatabaseError, PermdbError, TooLargeError
from permdb.loaders.bijections import insert_bijections, max_bijection_size
from permdb.loaders.repair import restore_shards
from permdb.loaders.shards import ShardRequest, shard_ranks, sum_shard_checksums, write_shards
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
from permdb.schema.manifest import Shard, ShardFolder, diagnose_shard, read_manifest
from permdb.schema.opening import open_store
from permdb.schema.store import Store

_MAX_SIZE_IN_FILE = 11
_MAX_SHARDED_SIZE = 14
_DEFAULT_FIRST_SHARDED_SIZE = 11
# These figures estimate the disk space. A row was measured at 19 bytes in the file and 2.4 in a shard.
_FILE_BYTES_PER_ROW = 24
_SHARD_BYTES_PER_ROW = 4
_FILE_OVERHEAD_BYTES = 4_000_000
# During a build, DuckDB may use this much memory, or half of the job's if that is less.
_DUCKDB_MEMORY_BYTES = 10**9


@dataclass(frozen=True)
class _StartingPoint:
    """What a database holds before a build: its largest size, its shards, and whether it needs a cleanup."""

    bound: int
    manifest: list[Shard]
    needs_cleanup: bool


@dataclass(frozen=True)
class _Layout:
    """The place of each size to be built: the file before `first_sharded`, and `folder` from there on."""

    folder: Path | None
    first_sharded: int
    sizes_in_file: range
    sharded_sizes: range


def _inspect_database(path: Path) -> _StartingPoint:
    """Read what the database already holds, without opening it for writing. A missing one holds nothing."""
    if not path.exists():
        return _StartingPoint(bound=0, manifest=[], needs_cleanup=False)
    with open_store(path) as store:
        return _StartingPoint(store.bound, read_manifest(store), needs_cleanup(store))


def _make_too_large_error(n: int) -> TooLargeError:
    count = f"{factorial(n):,}" if n <= 60 else f"{n}!"
    return TooLargeError(
        f"size {n} has {count} rows; the limit is size {_MAX_SIZE_IN_FILE} in one file, "
        f"and {_MAX_SHARDED_SIZE} with --shards DIR"
    )


def _choose_layout(start: _StartingPoint, n: int, folder: Path | None, shard_from: int | None) -> _Layout:
    """Divide the missing sizes up to n between the file and the shards.

    Every size after a sharded one is sharded too, by default into the folder of the last shard.
    """
    first_sharded = shard_from or _DEFAULT_FIRST_SHARDED_SIZE
    if start.manifest:
        folder = folder or Path(start.manifest[-1].folder)
        first_sharded = min(first_sharded, start.manifest[0].n)
    if folder is None:
        first_sharded = _MAX_SHARDED_SIZE + 1
    return _Layout(
        folder,
        first_sharded,
        sizes_in_file=range(start.bound + 1, min(n + 1, first_sharded)),
        sharded_sizes=range(max(start.bound + 1, first_sharded), n + 1),
    )


def _require_valid_layout(layout: _Layout, shard_from: int | None, cluster: Cluster | None) -> None:
    """Refuse options for shards when there is no folder for them, and sizes too large for the file."""
    if layout.folder is None and (cluster or shard_from):
        option = "--scheduler" if cluster else "--shard-from"
        raise PermdbError(f"{option} applies to shards; give --shards DIR too")
    if layout.sizes_in_file and layout.sizes_in_file[-1] > _MAX_SIZE_IN_FILE:
        raise _make_too_large_error(layout.sizes_in_file[-1])


def _require_free_bytes(folder: Path, needed: int) -> None:
    """Raise DatabaseError unless the disk of this folder, which need not exist yet, has enough room."""
    existing = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free
    if free < needed:
        raise DatabaseError(
            f"not enough disk space in {folder}: this needs about {needed / 1e6:,.0f} MB, "
            f"and {free / 1e6:,.0f} MB are free"
        )


def _require_disk_space(path: Path, start: _StartingPoint, layout: _Layout) -> None:
    """Raise DatabaseError unless the rows still to be written fit beside the file and in the shard folder."""
    file_rows = sum(map(factorial, layout.sizes_in_file))
    _require_free_bytes(path.parent, file_rows * _FILE_BYTES_PER_ROW + _FILE_OVERHEAD_BYTES)
    if layout.folder:
        written_rows = sum(shard.rows for shard in start.manifest if shard.n in layout.sharded_sizes)
        shard_rows = sum(map(factorial, layout.sharded_sizes)) - written_rows
        _require_free_bytes(layout.folder, shard_rows * _SHARD_BYTES_PER_ROW)


@contextmanager
def _limit_duckdb_memory(store: Store) -> Iterator[None]:
    """Lower DuckDB's memory limit in this block, since it would otherwise hold all new rows in memory.

    The limit applies to every connection to the file, so the old one is restored afterwards.
    """
    (old_limit,) = store.execute("SELECT current_setting('memory_limit')")[0]
    store.execute("SET memory_limit = ?", [f"{min(_DUCKDB_MEMORY_BYTES, memory_limit() // 2)}B"])
    try:
        yield
    finally:
        with suppress(PermdbError):
            store.execute("SET memory_limit = ?", [old_limit])


def _finish_size(store: Store, n: int) -> None:
    """Record size n as built, and extend `bijections` if it is in use, within the caller's transaction."""
    if max_bijection_size(store):
        insert_bijections(store, n, n)
    store.execute("UPDATE meta SET max_n = ?, sizes = ?", [n, list(range(1, n + 1))])


def _build_size_in_file(
    store: Store, n: int, added: Sequence[Column], advance: Callable[[int], None]
) -> None:
    """Write the rows and checksums of size n into the file and record it as built, in one transaction."""
    with store.transaction():
        record_checksums(store, n, insert_size(store, n, added, advance))
        _finish_size(store, n)


def _build_size_in_shards(
    store: Store,
    n: int,
    folder: ShardFolder,
    added: Sequence[Column],
    cluster: Cluster | None,
    advance: Callable[[int], None],
) -> None:
    """Write the shards of size n that are missing or faulty, and then record the size as built.

    Each shard is committed as it is finished, so a stopped build carries on from there. No view shows the
    size until all are finished.
    """
    intact = {shard.first_rank: shard.rows for shard in read_manifest(store, n) if not diagnose_shard(shard)}
    advance(sum(intact.values()))
    requests = [ShardRequest(ranks) for ranks in shard_ranks(n) if ranks.start not in intact]
    write_shards(store, requests, folder, added, cluster, advance)
    names = [*PHYSICAL_COLUMNS, *(str(column.physical) for column in added)]
    with store.transaction():
        record_checksums(store, n, sum_shard_checksums(store, n, names))
        _finish_size(store, n)
        install_schema(store)


def _build_missing_sizes(
    store: Store, n: int, folder: Path | None, first_sharded: int, cluster: Cluster | None
) -> list[int]:
    """Build the sizes up to n that the database lacks, with values for its added columns, and return them.

    The sizes are read again here, under the lock, since another process may have built some meanwhile.
    """
    sizes = list(range(store.bound + 1, n + 1))
    columns = [added.column for added in read_added_columns(store)]
    with track_progress(f"building to size {n}", sum(map(factorial, sizes))) as advance:
        for size in sizes:
            added = [column for column in columns if is_defined(column.expression, size)]
            # The built-in `map` builds the tables on this thread, before the threads that share them start.
            prebuild_tables([column.expression for column in added], [size], choose_mapper=lambda _: map)
            if folder and size >= first_sharded:
                _build_size_in_shards(store, size, ShardFolder.locate(store, folder), added, cluster, advance)
            else:
                _build_size_in_file(store, size, added, advance)
    return sizes


def build(
    path: Path,
    n: int,
    shards: Path | None = None,
    shard_from: int | None = None,
    cluster: Cluster | None = None,
) -> list[int]:
    """Create or extend a database to size n, restore any of its missing shards, and return the sizes written.

    With the folder `shards`, the sizes from `shard_from` on are written there, on the `cluster` if one is
    given. Once a database has shards, larger sizes join them.
    """
    if n > _MAX_SHARDED_SIZE:
        raise _make_too_large_error(n)
    start = _inspect_database(path)
    layout = _choose_layout(start, n, shards, shard_from)
    _require_valid_layout(layout, shard_from, cluster)
    has_faulty_shards = any(diagnose_shard(shard) for shard in start.manifest if shard.n <= start.bound)
    if n <= start.bound and not has_faulty_shards and not start.needs_cleanup:
        return []
    _require_disk_space(path, start, layout)
    if not path.exists():
        create_database(path)
    with open_store(path, write=True) as store, lock_for_writing(store), _limit_duckdb_memory(store):
        restored_sizes = restore_shards(store, shards, cluster) if has_faulty_shards else []
        folder = layout.folder
        if start.manifest and not shards:
            folder = Path(read_manifest(store)[-1].folder)  # The shards may just have been found elsewhere.
        return restored_sizes + _build_missing_sizes(store, n, folder, layout.first_sharded, cluster)
