"""Locking a database for a change, and deleting the shards that it no longer uses.

Before a command writes shards or *retires* them from the manifest, it enters their tags in the table
`permdb_pending`. A *sweep* deletes the files with those tags that no database uses. So however the command
ends, even by a kill, the next sweep knows which files to look at.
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

_TAG_DIGITS = 8  # A tag has this many hexadecimal digits.
_ANY_TAG_GLOB = "[0-9a-f]" * _TAG_DIGITS


def _read_pending_tags(store: Store) -> list[tuple[Path, str]]:
    """Return the folders and tags that the next sweep must look at."""
    if not store.has_table("permdb_pending"):
        return []
    return [(Path(folder), tag) for folder, tag in store.execute("SELECT DISTINCT * FROM permdb_pending")]


def _add_pending_tags(store: Store, entries: Iterable[tuple[str, str]]) -> None:
    """Enter pairs of a folder and a tag for the next sweep, within the caller's transaction."""
    rows = [[folder, tag] for folder, tag in set(entries)]
    if rows:
        store.execute("CREATE TABLE IF NOT EXISTS permdb_pending (folder VARCHAR, tag VARCHAR)")
        store.execute("INSERT INTO permdb_pending SELECT e[1], e[2] FROM unnest(?) AS t(e)", [rows])


def retire_shards(store: Store, shards: Iterable[Shard]) -> None:
    """Have the next sweep look at these shards, which the caller's transaction takes out of the manifest."""
    _add_pending_tags(store, ((shard.folder, shard.tag) for shard in shards))


def reserve_tag(store: Store, folders: Iterable[Path]) -> str:
    """Return a new tag for shards that are about to be written in these folders.

    The tag is first committed as pending, so call this outside a transaction. Then each folder is made if it
    is missing, and gets an owner file.
    """
    tag = secrets.token_hex(_TAG_DIGITS // 2)
    folders = set(folders)
    with store.transaction():
        _add_pending_tags(store, ((str(folder), tag) for folder in folders))
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            ownership.register_tag(store, folder, tag)
        except OSError as error:
            raise DatabaseError(f"cannot write in the folder {folder}: {error.strerror}") from error
    return tag


def _register_nearby_copies(store: Store) -> bool:
    """Open the databases beside this one and one folder down, so that any copies write their owner files.

    Returns False if one of them is locked, since it is then unknown which shards it uses.
    """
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


def _delete_files(files: Iterable[Path]) -> None:
    """Delete the files, skipping any that cannot be deleted."""
    for file in files:
        with suppress(OSError):
            file.unlink()


def _find_unlisted_shards(folder: Path, manifest: Iterable[Shard], tag: str = _ANY_TAG_GLOB) -> set[Path]:
    """Return the folder's shard files, with one tag or with any, that are not in the manifest."""
    files = set(folder.glob(f"n[0-9][0-9]-[0-9][0-9][0-9][0-9]-{tag}.parquet"))
    listed = {shard.path.resolve() for shard in manifest}
    return {file for file in files if file.resolve() not in listed}


def _sweep(store: Store) -> None:
    """Delete the drafts of the pending tags, and their shards that neither this database nor any other uses.

    If a database nearby is locked, nothing is deleted and the tags stay pending.
    """
    pending_tags = _read_pending_tags(store)
    if not pending_tags:
        return
    manifest = read_manifest(store)
    unlisted = {(folder, tag): _find_unlisted_shards(folder, manifest, tag) for folder, tag in pending_tags}
    if any(unlisted.values()) and not _register_nearby_copies(store):
        return
    shared_files: list[Path] = []
    for (folder, tag), files in unlisted.items():
        _delete_files(folder.glob(f"{DRAFT_PREFIX}{tag}-*"))
        if ownership.other_owner_files(store, folder, tag):
            shared_files += files
        else:
            _delete_files(files)
        if not any(
            shard.tag == tag and Path(shard.folder).resolve() == folder.resolve() for shard in manifest
        ):
            _delete_files([ownership.owner_file(store, folder, tag)])
    with store.transaction():
        store.execute("DELETE FROM permdb_pending")
    if shared_files:
        note(
            f"{len(shared_files)} old shards stay in {shared_files[0].parent}, since a copy of this database "
            "may use them. If there is none, `permdb check --repair --prune` deletes them."
        )


def prune(store: Store) -> int:
    """Delete the shards in this database's folders that no database uses, and return how many were deleted.

    An owner that is unknown, or no longer where its owner file says, does not count as using them.
    """
    if not _register_nearby_copies(store):
        raise LockedError(
            "a database nearby is being written and may use these shards; prune when it is done"
        )
    manifest = read_manifest(store)
    deleted_count = 0
    for folder in {Path(shard.folder) for shard in manifest}:
        _delete_files(filter(ownership.is_orphaned, ownership.other_owner_files(store, folder)))
        tags_in_use = {owner_file.stem for owner_file in ownership.other_owner_files(store, folder)}
        unlisted = _find_unlisted_shards(folder, manifest)
        unused = [file for file in unlisted if file.stem[-_TAG_DIGITS:] not in tags_in_use]
        _delete_files(unused)
        deleted_count += sum(not file.exists() for file in unused)
    return deleted_count


def needs_cleanup(store: Store) -> bool:
    """Tell whether a shard folder has moved, a sweep is outstanding, or another version wrote the views."""
    return bool(store.moved_folders or _read_pending_tags(store)) or not is_schema_current(store)


def _clean_up(store: Store) -> None:
    """Commit the new places of moved folders together with current views, and then sweep."""
    with store.transaction():
        record_moved_folders(store)
        install_schema(store)
    store.moved_folders = {}
    store.link.set_variables({})
    _sweep(store)


@contextmanager
def lock_for_writing(store: Store) -> Iterator[None]:
    """Hold this process's write lock on the database for a block that changes it.

    Any outstanding cleanup is done before the block, and a sweep follows it however it ends.
    """
    store.require_writable()
    with store.link.write_lock:
        # The views cannot be made over faulty shards, so in that case the cleanup is left to a repair.
        if needs_cleanup(store) and not any(map(diagnose_shard, read_manifest(store))):
            _clean_up(store)
        try:
            yield
        finally:
            with suppress(PermdbError):
                _sweep(store)
