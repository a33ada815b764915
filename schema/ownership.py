"""Which databases use which shards.

The shards that one command writes share a *tag*, the last part of their names. Each database that uses a tag
leaves a mark for it in the folder's `.permdb/`, and files are deleted only when no other mark is left. A mark
holds the way from the folder to its database, so a folder that is copied along is marked as the copy's own.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from permdb.files import relative_path, sync_folder
from permdb.schema.manifest import Shard
from permdb.schema.store import Store

_MARKS = ".permdb"
_UNKNOWN = "unknown"  # stands for the users of shards that were found without any mark


def _way(store: Store, folder: Path) -> str:
    return relative_path(store.home, folder.resolve())


def owner_file(store: Store, folder: Path, tag: str) -> Path:
    return folder / _MARKS / f"{tag}.{hashlib.sha256(ascii(_way(store, folder)).encode()).hexdigest()[:16]}"


def other_owner_files(store: Store, folder: Path, tag: str = "*") -> list[Path]:
    own = owner_file(store, folder, tag).suffix
    return [each for each in (folder / _MARKS).glob(f"{tag}.*") if each.suffix != own]


def is_orphaned(found: Path) -> bool:
    """Whether a mark names no database that is there now."""
    return not (found.parent.parent.resolve() / found.read_text("utf-8", "surrogateescape")).is_file()


def register_tag(store: Store, folder: Path, tag: str) -> None:
    """Mark a tag as used by this database."""
    own = owner_file(store, folder, tag)
    own.parent.mkdir(exist_ok=True)
    own.write_text(_way(store, folder), "utf-8", "surrogateescape")
    sync_folder(own.parent)


def register_shards(store: Store, shards: Iterable[Shard]) -> None:
    """Mark existing shards as used by this database, as far as their folders can be written."""
    for (folder, tag), shard in {(Path(shard.folder), shard.tag): shard for shard in shards}.items():
        with suppress(OSError):
            if not owner_file(store, folder, tag).exists() and shard.path.exists():
                if not other_owner_files(store, folder, tag):
                    (folder / _MARKS).mkdir(exist_ok=True)
                    (folder / _MARKS / f"{tag}.{_UNKNOWN}").touch()
                register_tag(store, folder, tag)
