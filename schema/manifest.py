"""The manifest of a database's shards, and telling whether a file is the shard that it lists.

A *shard* is a Parquet file with a range of the permutations of one size. The *manifest* is the table
`permdb_shards`, with a row for each. A shard's *seal* is a digest of its contents that stands in its footer,
so that the file can be compared with the manifest without reading its rows.
"""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from permdb.files import relative_path

if TYPE_CHECKING:
    from permdb.schema.store import Store

SEAL_KEY = "permdb"  # The seal stands under this key in a shard's footer.
DRAFT_PREFIX = ".permdb-"  # The name of an unfinished shard starts with this.


@dataclass(frozen=True)
class ShardFolder:
    """A folder of shards, as an absolute `path` and as a path `relative` to the database's folder."""

    path: Path
    relative: str

    @classmethod
    def locate(cls, store: Store, path: Path) -> ShardFolder:
        """Return the folder at `path`, with its position relative to this database."""
        # Symbolic links are not resolved: on a cluster, the given path is the one that all machines share.
        return cls(Path(os.path.abspath(path)), relative_path(path.resolve(), store.home.parent))


@dataclass(frozen=True)
class Shard:
    """A row of the manifest: a Parquet file with `rows` permutations of size n, from `first_rank` on.

    `checksum` is the file's SHA-256, and `sums` holds its columns' checksums as JSON. `relative` is the path
    from the database's folder to `folder`, as it was when the row was written.
    """

    n: int
    first_rank: int
    rows: int
    folder: str
    relative: str
    file: str
    checksum: str
    sums: str

    @property
    def path(self) -> Path:
        return Path(self.folder, self.file)

    @property
    def tag(self) -> str:
        """The last part of the file's name, which is shared by the shards that were written together."""
        return Path(self.file).stem.rpartition("-")[2]

    def moved_to(self, folder: ShardFolder) -> Shard:
        """Return this row of the manifest with another folder. The file is not touched."""
        return replace(self, folder=str(folder.path), relative=folder.relative)

    @property
    def seal(self) -> str:
        """The seal that the file's footer must have."""
        return compute_seal(self.n, self.first_rank, self.sums)

    @property
    def column_checksums(self) -> dict[str, int]:
        """The checksum of each physical column over this shard's rows."""
        return dict(json.loads(self.sums))


def compute_seal(n: int, first_rank: int, sums: str) -> str:
    """Return the digest for a shard's footer, from its size, its first rank and its checksums as JSON."""
    return hashlib.sha256(f"{n} {first_rank} {sums}".encode()).hexdigest()


def file_digest(path: Path) -> str:
    """Return the SHA-256 of a file, in hexadecimal."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_manifest(store: Store, n: int | None = None) -> list[Shard]:
    """Return the shards of size n, or of all sizes, in order of size and rank.

    The shards of an unfinished size are included. A folder that is known to have moved is given as it is now.
    """
    shards = [Shard(*row) for row in sorted(store.execute("FROM permdb_shards"))]
    return [
        replace(shard, folder=store.moved_folders.get(shard.folder, shard.folder))
        for shard in shards
        if n is None or shard.n == n
    ]


def folder_variable(folder: str) -> str:
    """Return the name of the SQL variable that tells the views where this folder has moved to."""
    return f"permdb_folder_{hashlib.sha256(folder.encode()).hexdigest()[:12]}"


def detect_moved_folders(store: Store, shards: Sequence[Shard]) -> None:
    """Make the store use the shard folders that were moved or copied along with the database file.

    Such a folder has the same position relative to the file as the listed one had, and holds all its shards.
    Nothing is written; see `record_moved_folders`.
    """
    for folder, relative in {(shard.folder, shard.relative) for shard in shards}:
        files = (shard.file for shard in shards if (shard.folder, shard.relative) == (folder, relative))
        candidate = (store.home.parent / relative).resolve()
        if candidate != Path(folder).resolve() and all((candidate / file).exists() for file in files):
            store.moved_folders[folder] = str(candidate)
    if store.moved_folders:
        store.link.set_variables({folder_variable(old): new for old, new in store.moved_folders.items()})


def record_moved_folders(store: Store) -> None:
    """Write the new places of moved shard folders into the database, within the caller's transaction."""
    for old, new in store.moved_folders.items():
        store.execute("UPDATE permdb_shards SET folder = ? WHERE folder = ?", [new, old])
        if store.has_table("permdb_pending"):
            store.execute("UPDATE permdb_pending SET folder = ? WHERE folder = ?", [new, old])


def record_shard(store: Store, shard: Shard) -> None:
    """Enter a shard in the manifest, in place of any with its ranks, within the caller's transaction."""
    store.execute("DELETE FROM permdb_shards WHERE n = ? AND first_rank = ?", [shard.n, shard.first_rank])
    store.execute("INSERT INTO permdb_shards VALUES (?, ?, ?, ?, ?, ?, ?, ?)", astuple(shard))


def diagnose_shard(shard: Shard, thorough: bool = False) -> str | None:
    """Return a message that says what is wrong with a shard's file, or None if nothing is.

    Only the footer is read, unless `thorough` asks for the SHA-256 of the whole file too.
    """
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with shard.path.open("rb") as file:
            footer = pq.read_metadata(file)
        seal = (footer.metadata or {}).get(SEAL_KEY.encode())
        if footer.num_rows != shard.rows or seal != shard.seal.encode():
            return f"{shard.path} is not the shard that the manifest lists"
        if thorough and file_digest(shard.path) != shard.checksum:
            return f"{shard.path} has been changed"
    except FileNotFoundError:
        return f"{shard.path} is missing"
    except (OSError, pa.ArrowException):
        return f"{shard.path} is truncated or unreadable"
    return None


def ordered_rows_sql(store: Store, n: int) -> str:
    """Return the FROM and WHERE clauses that read the stored rows of size n in order of rank.

    `permdb_stored` joins shards with the guard view that checks their seals, and DuckDB preserves no order
    through a join. So the guard is run here, and the clauses read the shards directly.
    """
    if not store.execute("FROM permdb_shards WHERE n = ? LIMIT 1", [n]):
        return f"FROM permdb_rows WHERE n = {n}"
    store.execute(f"FROM permdb_guard_{n}")
    return f"FROM permdb_size_{n} WHERE true"
