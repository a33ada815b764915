"""Recording which databases use which shards, so that copies of a database can share a folder safely.

The shards that are written together share a *tag*, the last part of their names. Each database that uses a
tag leaves an *owner file* for it in the folder's `.permdb/`; the manual calls that a mark. Shards are deleted
only when no other owner file is left. An owner file holds the relative path from the folder to its database,
so in a folder that is copied along with the database it names the copy.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from permdb.files import relative_path, sync_folder
from permdb.schema.manifest import Shard
from permdb.schema.store import Store

_OWNERS_FOLDER = ".permdb"
# This suffix stands for whoever may use shards that were first seen without any owner file.
_UNKNOWN_OWNER = "unknown"


def _path_to_database(store: Store, folder: Path) -> str:
    return relative_path(store.home, folder.resolve())


def owner_file(store: Store, folder: Path, tag: str) -> Path:
    """Return the path of this database's owner file for a tag, whether or not the file exists."""
    digest = hashlib.sha256(ascii(_path_to_database(store, folder)).encode()).hexdigest()
    return folder / _OWNERS_FOLDER / f"{tag}.{digest[:16]}"


def other_owner_files(store: Store, folder: Path, tag: str = "*") -> list[Path]:
    """Return the owner files that other databases have left in the folder, for one tag or for all."""
    our_suffix = owner_file(store, folder, tag).suffix
    return [file for file in (folder / _OWNERS_FOLDER).glob(f"{tag}.*") if file.suffix != our_suffix]


def is_orphaned(file: Path) -> bool:
    """Tell whether an owner file names no database, or one that is no longer there."""
    shard_folder = file.parent.parent.resolve()
    return not (shard_folder / file.read_text("utf-8", "surrogateescape")).is_file()


def register_tag(store: Store, folder: Path, tag: str) -> None:
    """Write the owner file which says that this database uses the folder's shards with this tag."""
    file = owner_file(store, folder, tag)
    file.parent.mkdir(exist_ok=True)
    file.write_text(_path_to_database(store, folder), "utf-8", "surrogateescape")
    sync_folder(file.parent)


def register_shards(store: Store, shards: Iterable[Shard]) -> None:
    """Register this database as an owner of existing shards, skipping folders that cannot be written.

    Shards that have no owner file at all may be in use elsewhere, so they also get an unknown owner.
    """
    one_shard_per_tag = {(Path(shard.folder), shard.tag): shard for shard in shards}
    for (folder, tag), shard in one_shard_per_tag.items():
        with suppress(OSError):
            if not owner_file(store, folder, tag).exists() and shard.path.exists():
                if not other_owner_files(store, folder, tag):
                    (folder / _OWNERS_FOLDER).mkdir(exist_ok=True)
                    (folder / _OWNERS_FOLDER / f"{tag}.{_UNKNOWN_OWNER}").touch()
                register_tag(store, folder, tag)
