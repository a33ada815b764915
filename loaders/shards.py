"""Writing sizes as Parquet shards, one for each prefix."""

import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import factorial
from pathlib import Path

import numpy as np
import pyarrow as pa

from permdb.errors import DatabaseError
from permdb.files import sync_folder
from permdb.loaders.rows import BLOCK_ROWS, ChecksummedRows, compute_added_values, compute_rows
from permdb.loaders.writing import reserve_tag, retire_shards
from permdb.maths.blocks import Values
from permdb.maths.expressions.nodes import needs_calling_thread
from permdb.maths.ranks import RankRange
from permdb.parallel.cluster import Cluster
from permdb.parallel.threads import parallel_map
from permdb.schema.checksums import Checksums, combine_checksums, compute_checksums
from permdb.schema.columns import Column
from permdb.schema.manifest import (
    DRAFT_PREFIX,
    SEAL_KEY,
    Shard,
    ShardFolder,
    compute_seal,
    diagnose_shard,
    file_digest,
    read_manifest,
    record_shard,
)
from permdb.schema.store import Store

_GROUP_ROWS = 4 * BLOCK_ROWS
_DELTA = dict.fromkeys(("rank", "code"), "DELTA_BINARY_PACKED")


def shard_ranks(n: int) -> list[RankRange]:
    """One range for each prefix of length 1, or from size 12 of length 2, or from size 14 of length 3."""
    return list(RankRange(n, 0, factorial(n)).split(factorial(n - 1 - (n >= 12) - (n >= 14))))


def ranks_of(shard: Shard) -> RankRange:
    return RankRange(shard.n, shard.first_rank, shard.first_rank + shard.rows)


@dataclass(frozen=True)
class ShardRequest:
    """A shard to write. `rescued` names the files from which to copy columns that cannot be computed."""

    ranks: RankRange
    rescued: Mapping[str, Path] | None = None


def _write(folder: ShardFolder, tag: str, ranks: RankRange, parts: Iterable[ChecksummedRows]) -> Shard:
    """The file appears only when it is complete and on the disk."""
    import pyarrow.parquet as pq

    draft, sums, writer = folder.path / f"{DRAFT_PREFIX}{tag}-{uuid.uuid4().hex}", [], None
    try:
        with draft.open("wb") as file:
            try:
                for part in parts:
                    plain = [name for name in part.table.column_names if name not in _DELTA]
                    options = {"compression": "zstd", "use_dictionary": plain, "column_encoding": _DELTA}
                    writer = writer or pq.ParquetWriter(
                        file, part.table.schema, store_schema=False, **options
                    )
                    writer.write_table(part.table)
                    sums.append(part.checksums)
                text = json.dumps(combine_checksums(sums), sort_keys=True)
                assert writer is not None
                writer.add_key_value_metadata({SEAL_KEY: compute_seal(ranks.n, ranks.start, text)})
            finally:
                if writer:
                    writer.close()
            file.flush()
            os.fsync(file.fileno())
        name = f"n{ranks.n:02}-{ranks.start // len(ranks):04}-{tag}.parquet"
        shard = Shard(
            ranks.n,
            ranks.start,
            len(ranks),
            str(folder.path),
            folder.relative,
            name,
            file_digest(draft),
            text,
        )
        os.replace(draft, shard.path)
        sync_folder(folder.path)
    except OSError as error:
        raise DatabaseError(f"cannot write a shard in {folder.path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)
    return shard


def _read_column(file: Path, name: str) -> Iterator[Values]:
    import pyarrow.parquet as pq

    with file.open("rb") as opened:
        source = pq.ParquetFile(opened)
        for group in range(source.num_row_groups):
            yield source.read_row_group(group, [name], use_threads=False)[name].to_numpy()


def has_intact_column(file: Path, shard: Shard, name: str) -> bool:
    """Whether a file, damaged or not and whoever wrote it, has this shard's values of a column."""
    try:
        parts = zip(ranks_of(shard).split(_GROUP_ROWS), _read_column(file, name), strict=True)
        found = combine_checksums(
            compute_checksums(np.arange(r.start, r.stop), {name: values}) for r, values in parts
        )
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return False
    return found[name] == shard.column_sums.get(name)


def _extended(part: ChecksummedRows, values: Mapping[str, Values]) -> ChecksummedRows:
    table = part.table
    for name, column in values.items():
        table = table.append_column(name, [column])
    return (
        ChecksummedRows(table, part.checksums | compute_checksums(table["rank"].to_numpy(), values))
        if values
        else part
    )


def write_shard(order: ShardRequest, folder: ShardFolder, tag: str, added: Sequence[Column]) -> Shard:
    """The task that a build runs, here or on a cluster."""
    copied = {name: _read_column(file, name) for name, file in (order.rescued or {}).items()}
    parts = (
        _extended(compute_rows(part, added), {name: next(values) for name, values in copied.items()})
        for part in order.ranks.split(_GROUP_ROWS)
    )
    return _write(folder, tag, order.ranks, parts)


def rewrite_with_column(shard: Shard, tag: str, column: Column, keep: Sequence[str]) -> Shard:
    """A new file with the shard's columns `keep`, and one more."""
    import pyarrow.parquet as pq

    if problem := diagnose_shard(shard, thorough=True):
        raise DatabaseError(f"{problem}; run `permdb check --repair`")

    def parts() -> Iterator[ChecksummedRows]:
        carried = {name: shard.column_sums[name] for name in keep}
        with shard.path.open("rb") as file:
            old = pq.ParquetFile(file)
            for group, block in enumerate(ranks_of(shard).split(_GROUP_ROWS)):
                table = old.read_row_group(group, keep, use_threads=False).replace_schema_metadata()
                yield _extended(
                    ChecksummedRows(table, {} if group else carried),
                    compute_added_values(block.batch(), [column]),
                )

    return _write(ShardFolder(Path(shard.folder), shard.relative), tag, ranks_of(shard), parts())


def write_shards(
    store: Store,
    orders: Sequence[ShardRequest],
    folder: ShardFolder,
    added: Sequence[Column],
    cluster: Cluster | None,
    advance: Callable[[int], None],
) -> None:
    """Write shards, entering each in the manifest as it is finished."""
    if not orders:
        return
    task = partial(write_shard, folder=folder, tag=reserve_tag(store, [folder.path]), added=added)
    before = {(shard.n, shard.first_rank): [shard] for shard in read_manifest(store)}
    here = needs_calling_thread(column.expression for column in added) or any(
        order.rescued for order in orders
    )
    for shard in (
        cluster.run(task, orders, folder.path) if cluster and not here else parallel_map(task, orders)
    ):
        with store.transaction():
            retire_shards(store, before.get((shard.n, shard.first_rank), ()))
            record_shard(store, shard)
        advance(shard.rows)


def size_checksums(store: Store, n: int, names: Iterable[str]) -> Checksums:
    total = combine_checksums(shard.column_sums for shard in read_manifest(store, n))
    return {name: total[name] for name in names}
