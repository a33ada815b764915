"""The manifest of shards, and telling whether a file is the one it lists."""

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

SEAL_KEY = "permdb"
DRAFT_PREFIX = ".permdb-"  # how the name of an unfinished shard starts


@dataclass(frozen=True)
class ShardFolder:
    path: Path
    relative: str

    @classmethod
    def beside(cls, store: Store, path: Path) -> ShardFolder:
        # Links are not resolved: on a cluster, the path that is given is the one that all machines share.
        return cls(Path(os.path.abspath(path)), relative_path(path.resolve(), store.home.parent))


@dataclass(frozen=True)
class Shard:
    """A Parquet file with the permutations of size n from `first_rank` on.

    `checksum` is the file's SHA-256, and `sums` its columns' checksums as JSON. `relative` is where the
    folder was, seen from the database's.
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
        """What the names of the shards that one command wrote have in common."""
        return Path(self.file).stem.rpartition("-")[2]

    def moved_to(self, folder: ShardFolder) -> Shard:
        return replace(self, folder=str(folder.path), relative=folder.relative)

    @property
    def seal(self) -> str:
        return compute_seal(self.n, self.first_rank, self.sums)

    @property
    def column_sums(self) -> dict[str, int]:
        return dict(json.loads(self.sums))


def compute_seal(n: int, first_rank: int, sums: str) -> str:
    """What a shard carries in its footer: a digest of its contents, which can be compared without a scan."""
    return hashlib.sha256(f"{n} {first_rank} {sums}".encode()).hexdigest()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_manifest(store: Store, n: int | None = None) -> list[Shard]:
    """The shards of one size or of all, finished or not."""
    shards = (Shard(*row) for row in sorted(store.execute("FROM permdb_shards")) if n in (None, row[0]))
    return [replace(shard, folder=store.moved.get(shard.folder, shard.folder)) for shard in shards]


def folder_variable(folder: str) -> str:
    """The SQL variable through which the views can be told that this folder is elsewhere."""
    return f"permdb_folder_{hashlib.sha256(folder.encode()).hexdigest()[:12]}"


def detect_moved_folders(store: Store, shards: Sequence[Shard]) -> None:
    """Use the shard folders that were moved or copied along with the file, in place of the listed ones."""
    for folder, relative in {(shard.folder, shard.relative) for shard in shards}:
        files = (shard.file for shard in shards if (shard.folder, shard.relative) == (folder, relative))
        beside = (store.home.parent / relative).resolve()
        if beside != Path(folder).resolve() and all((beside / file).exists() for file in files):
            store.moved[folder] = str(beside)
    if store.moved:
        store.link.set_variables({folder_variable(old): new for old, new in store.moved.items()})


def record_moved_folders(store: Store) -> None:
    """Enter what `detect_moved_folders` found in the manifest, within the caller's transaction."""
    for old, new in store.moved.items():
        store.execute("UPDATE permdb_shards SET folder = ? WHERE folder = ?", [new, old])
        if store.has_table("permdb_pending"):
            store.execute("UPDATE permdb_pending SET folder = ? WHERE folder = ?", [new, old])


def record_shard(store: Store, shard: Shard) -> None:
    store.execute("DELETE FROM permdb_shards WHERE n = ? AND first_rank = ?", [shard.n, shard.first_rank])
    store.execute("INSERT INTO permdb_shards VALUES (?, ?, ?, ?, ?, ?, ?, ?)", astuple(shard))


def diagnose_shard(shard: Shard, thorough: bool = False) -> str | None:
    """What is wrong with the file, judged by its footer or, if `thorough`, by all its bytes."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with shard.path.open("rb") as file:
            footer = pq.read_metadata(file)
        if (
            footer.num_rows != shard.rows
            or (footer.metadata or {}).get(SEAL_KEY.encode()) != shard.seal.encode()
        ):
            return f"{shard.path} is not the shard that the manifest lists"
        return (
            f"{shard.path} has been changed"
            if thorough and file_digest(shard.path) != shard.checksum
            else None
        )
    except FileNotFoundError:
        return f"{shard.path} is missing"
    except (OSError, pa.ArrowException):
        return f"{shard.path} is truncated or unreadable"


def ordered_rows_sql(store: Store, n: int) -> str:
    """A FROM clause and a condition that give one size's rows by rank.

    `permdb_stored` joins shards with their guard, and DuckDB keeps no order through a join.
    """
    if not store.execute("FROM permdb_shards WHERE n = ? LIMIT 1", [n]):
        return f"FROM permdb_rows WHERE n = {n}"
    store.execute(f"FROM permdb_guard_{n}")
    return f"FROM permdb_size_{n} WHERE true"
