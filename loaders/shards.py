"""Writing a size as shards: Parquet files that each hold the permutations with one prefix.

A shard is never changed or overwritten. It is written as a draft, and then given a name with a new tag.
"""

import json
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from math import factorial
from pathlib import Path
from typing import BinaryIO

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

_ROW_GROUP_ROWS = 4 * BLOCK_ROWS  # A shard is written, and read back, in row groups of this many rows.
# These columns increase from row to row, so their differences are stored. The others use a dictionary.
_DELTA_ENCODINGS = dict.fromkeys(("rank", "code"), "DELTA_BINARY_PACKED")


def shard_ranks(n: int) -> list[RankRange]:
    """Return the ranks of each shard of size n. A shard's permutations share their first 1 to 3 entries."""
    if n >= 14:
        prefix_length = 3
    elif n >= 12:
        prefix_length = 2
    else:
        prefix_length = 1
    return list(RankRange(n, 0, factorial(n)).split(factorial(n - prefix_length)))


def ranks_of(shard: Shard) -> RankRange:
    """Return the range of ranks that a shard holds."""
    return RankRange(shard.n, shard.first_rank, shard.first_rank + shard.rows)


@dataclass(frozen=True)
class ShardRequest:
    """A request to write the shard with these ranks.

    `rescue_files` maps each physical column that cannot be computed to the file from which to copy it.
    """

    ranks: RankRange
    rescue_files: Mapping[str, Path] | None = None


def _write_parquet(file: BinaryIO, ranks: RankRange, parts: Iterable[ChecksummedRows]) -> str:
    """Write each part as a row group, put the seal in the footer, and return the checksums as JSON."""
    import pyarrow.parquet as pq

    checksums = []
    writer = None
    try:
        for part in parts:
            if writer is None:
                writer = pq.ParquetWriter(
                    file,
                    part.table.schema,
                    store_schema=False,
                    compression="zstd",
                    use_dictionary=[name for name in part.table.column_names if name not in _DELTA_ENCODINGS],
                    column_encoding=_DELTA_ENCODINGS,
                )
            writer.write_table(part.table)
            checksums.append(part.checksums)
        sums = json.dumps(combine_checksums(checksums), sort_keys=True)
        assert writer is not None
        writer.add_key_value_metadata({SEAL_KEY: compute_seal(ranks.n, ranks.start, sums)})
    finally:
        if writer is not None:
            writer.close()
    return sums


def _write_atomically(
    folder: ShardFolder, tag: str, ranks: RankRange, parts: Iterable[ChecksummedRows]
) -> Shard:
    """Write the parts as a shard, and return its row for the manifest.

    The file gets its name only when it is complete and on the disk.
    """
    draft = folder.path / f"{DRAFT_PREFIX}{tag}-{uuid.uuid4().hex}"
    try:
        with draft.open("wb") as file:
            sums = _write_parquet(file, ranks, parts)
            file.flush()
            os.fsync(file.fileno())
        shard = Shard(
            n=ranks.n,
            first_rank=ranks.start,
            rows=len(ranks),
            folder=str(folder.path),
            relative=folder.relative,
            file=f"n{ranks.n:02}-{ranks.start // len(ranks):04}-{tag}.parquet",
            checksum=file_digest(draft),
            sums=sums,
        )
        os.replace(draft, shard.path)
        sync_folder(folder.path)
    except OSError as error:
        raise DatabaseError(f"cannot write a shard in {folder.path}: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)
    return shard


def _read_column(path: Path, name: str) -> Iterator[Values]:
    """Yield the values of one column of a Parquet file, one row group at a time."""
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        source = pq.ParquetFile(file)
        for group in range(source.num_row_groups):
            yield source.read_row_group(group, [name], use_threads=False)[name].to_numpy()


def has_intact_column(file: Path, shard: Shard, name: str) -> bool:
    """Tell whether a file has this shard's values of a physical column, as judged by their checksum.

    The file may be damaged elsewhere, and may have been written by another database.
    """
    try:
        groups = zip(ranks_of(shard).split(_ROW_GROUP_ROWS), _read_column(file, name), strict=True)
        checksums = combine_checksums(
            compute_checksums(np.arange(ranks.start, ranks.stop), {name: values}) for ranks, values in groups
        )
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return False
    return checksums[name] == shard.column_checksums.get(name)


def _append_columns(part: ChecksummedRows, columns: Mapping[str, Values]) -> ChecksummedRows:
    """Return the rows with further columns, and with those columns' checksums."""
    if not columns:
        return part
    table = part.table
    for name, values in columns.items():
        table = table.append_column(name, [values])
    return ChecksummedRows(table, part.checksums | compute_checksums(table["rank"].to_numpy(), columns))


def write_shard(request: ShardRequest, folder: ShardFolder, tag: str, added: Sequence[Column]) -> Shard:
    """Compute and write one shard, and return its row for the manifest. This may run on a Dask worker."""
    readers = {name: _read_column(file, name) for name, file in (request.rescue_files or {}).items()}
    parts = (
        _append_columns(compute_rows(ranks, added), {name: next(reader) for name, reader in readers.items()})
        for ranks in request.ranks.split(_ROW_GROUP_ROWS)
    )
    return _write_atomically(folder, tag, request.ranks, parts)


def rewrite_with_column(shard: Shard, tag: str, column: Column, old_columns: Sequence[str]) -> Shard:
    """Write a copy of a shard with its `old_columns` and one new column, and return its row for the manifest.

    The old file is checked in full first, and is left as it is.
    """
    import pyarrow.parquet as pq

    if problem := diagnose_shard(shard, thorough=True):
        raise DatabaseError(f"{problem}; run `permdb check --repair`")

    def extend_row_groups() -> Iterator[ChecksummedRows]:
        old_checksums = {name: shard.column_checksums[name] for name in old_columns}
        with shard.path.open("rb") as file:
            source = pq.ParquetFile(file)
            for group, ranks in enumerate(ranks_of(shard).split(_ROW_GROUP_ROWS)):
                table = source.read_row_group(group, old_columns, use_threads=False).replace_schema_metadata()
                # The old checksums are those of the whole shard, so only the first row group carries them.
                part = ChecksummedRows(table, old_checksums if group == 0 else {})
                yield _append_columns(part, compute_added_values(ranks.batch(), [column]))

    folder = ShardFolder(Path(shard.folder), shard.relative)
    return _write_atomically(folder, tag, ranks_of(shard), extend_row_groups())


def write_shards(
    store: Store,
    requests: Sequence[ShardRequest],
    folder: ShardFolder,
    added: Sequence[Column],
    cluster: Cluster | None,
    advance: Callable[[int], None],
) -> None:
    """Write shards in parallel, and commit each to the manifest as it is finished, retiring any it replaces.

    The cluster is not used if an added column needs this process, or if columns are copied from other files.
    """
    if not requests:
        return
    tag = reserve_tag(store, [folder.path])
    task = partial(write_shard, folder=folder, tag=tag, added=added)
    old_shards = {(shard.n, shard.first_rank): shard for shard in read_manifest(store)}
    needs_this_process = needs_calling_thread(column.expression for column in added)
    copies_columns = any(request.rescue_files for request in requests)
    use_cluster = not needs_this_process and not copies_columns
    # The iterator gets no name, so that an error in the loop closes it at once and stops its tasks.
    for shard in (
        cluster.run(task, requests, folder.path) if cluster and use_cluster else parallel_map(task, requests)
    ):
        with store.transaction():
            if replaced := old_shards.get((shard.n, shard.first_rank)):
                retire_shards(store, [replaced])
            record_shard(store, shard)
        advance(shard.rows)


def sum_shard_checksums(store: Store, n: int, names: Iterable[str]) -> Checksums:
    """Return the checksums of these physical columns over all shards of size n, from the manifest."""
    total = combine_checksums(shard.column_checksums for shard in read_manifest(store, n))
    return {name: total[name] for name in names}
