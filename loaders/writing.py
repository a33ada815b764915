"""What surrounds every change to a database: taking turns, and clearing away shards that are given up.

Before a command writes or gives up shards, it enters their tags in `permdb_pending`. Whenever it ends, even
by a kill, the next sweep knows which files to look at.
"""

import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from permdb.errors import DatabaseError, LockedError, PermdbError
from permdb.files import is_duckdb_file
from permdb.monitor import note
from permdb.schema import ownership
from permdb.schema.install import install_schema, is_schema_current
from permdb.schema.manifest import DRAFT_PREFIX, Shard, diagnose_shard, read_manifest, record_moved_folders
from permdb.schema.opening import open_store
from permdb.schema.store import Store


def pending(store: Store) -> list[tuple[Path, str]]:
    if not store.has_table("permdb_pending"):
        return []
    return [(Path(folder), tag) for folder, tag in store.execute("SELECT DISTINCT * FROM permdb_pending")]


def _enter(store: Store, entries: Iterable[tuple[str, str]]) -> None:
    if rows := list(map(list, set(entries))):
        store.execute("CREATE TABLE IF NOT EXISTS permdb_pending (folder VARCHAR, tag VARCHAR)")
        store.execute("INSERT INTO permdb_pending SELECT e[1], e[2] FROM unnest(?) AS t(e)", [rows])


def retire_shards(store: Store, shards: Iterable[Shard]) -> None:
    """Have the sweep look at these shards, which the caller's transaction takes out of the manifest."""
    _enter(store, ((shard.folder, shard.tag) for shard in shards))


def reserve_tag(store: Store, folders: Iterable[Path]) -> str:
    """A tag for shards that are about to be written in these folders. Call it outside a transaction."""
    tag, folders = secrets.token_hex(4), set(folders)
    with store.transaction():
        _enter(store, ((str(folder), tag) for folder in folders))
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            ownership.register_tag(store, folder, tag)
        except OSError as error:
            raise DatabaseError(f"cannot write in the folder {folder}: {error.strerror}") from error
    return tag


def _meet_copies(store: Store) -> bool:
    """Open the databases nearby, so that copies leave their marks. False if one cannot be asked just now."""
    home = store.home
    for file in (*home.parent.glob("*"), *home.parent.glob("*/*")):
        if re.search(rf"duckdb|\.db\b|{re.escape(home.stem)}", file.name):
            try:
                if file.is_file() and not file.samefile(home) and is_duckdb_file(file):
                    open_store(file).close()
            except LockedError:
                return False
            except (PermdbError, OSError):
                continue
    return True


def _remove(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


def _shard_files(folder: Path, tag: str = "[0-9a-f]" * 8) -> set[Path]:
    return set(folder.glob(f"n[0-9][0-9]-[0-9][0-9][0-9][0-9]-{tag}.parquet"))


def _unlisted(files: Iterable[Path], manifest: Iterable[Shard]) -> set[Path]:
    listed = {shard.path.resolve() for shard in manifest}
    return {file for file in files if file.resolve() not in listed}


def _sweep(store: Store) -> None:
    """Delete the files of pending tags that neither this database nor any other uses."""
    if not (entries := pending(store)):
        return
    manifest, kept = read_manifest(store), list[Path]()
    unused = {(folder, tag): _unlisted(_shard_files(folder, tag), manifest) for folder, tag in entries}
    if any(unused.values()) and not _meet_copies(store):
        return
    for (folder, tag), files in unused.items():
        _remove(folder.glob(f"{DRAFT_PREFIX}{tag}-*"))
        if ownership.other_owner_files(store, folder, tag):
            kept += files
        else:
            _remove(files)
        if not any(s.tag == tag and Path(s.folder).resolve() == folder.resolve() for s in manifest):
            _remove([ownership.owner_file(store, folder, tag)])
    with store.transaction():
        store.execute("DELETE FROM permdb_pending")
    if kept:
        note(
            f"{len(kept)} old shards stay in {kept[0].parent}, since a copy of this database may use them. "
            "If there is none, `permdb check --repair --prune` deletes them."
        )


def prune(store: Store) -> int:
    """Delete the shards in this database's folders that no database uses where it was last seen."""
    if not _meet_copies(store):
        raise LockedError(
            "a database nearby is being written and may use these shards; prune when it is done"
        )
    manifest, count = read_manifest(store), 0
    for folder in {Path(shard.folder) for shard in manifest}:
        _remove(filter(ownership.is_orphaned, ownership.other_owner_files(store, folder)))
        used = {found.stem for found in ownership.other_owner_files(store, folder)}
        files = [file for file in _unlisted(_shard_files(folder), manifest) if file.stem[-8:] not in used]
        _remove(files)
        count += sum(not file.exists() for file in files)
    return count


def needs_cleanup(store: Store) -> bool:
    """Whether its folder has moved, a killed command left shards, or an older permdb wrote its views."""
    return bool(store.moved or pending(store)) or not is_schema_current(store)


@contextmanager
def lock_for_writing(store: Store) -> Iterator[None]:
    """Run a command that changes the database."""
    store.require_writable()
    with store.link.writing:
        if needs_cleanup(store) and not any(
            map(diagnose_shard, read_manifest(store))
        ):  # else a repair does this
            with store.transaction():
                record_moved_folders(store)
                install_schema(store)
            store.moved = {}
            store.link.set_variables({})
            _sweep(store)
        try:
            yield
        finally:
            with suppress(PermdbError):
                _sweep(store)
