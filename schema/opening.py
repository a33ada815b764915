"""Opening an existing database, after making sure that it is one."""

from pathlib import Path

from permdb.errors import DatabaseError, QueryError
from permdb.schema.columns import FORMAT_VERSION
from permdb.schema.connection import lock_timeout
from permdb.schema.install import create_database
from permdb.schema.manifest import detect_moved_folders, read_manifest
from permdb.schema.ownership import register_shards
from permdb.schema.store import Store

# `--keep` waits this long for the lock, which is enough for another command to save its results.
KEEP_LOCK_SECONDS = 3.0


def _require_format(store: Store) -> None:
    """Raise DatabaseError unless the file is a permdb database in the format that this version reads."""
    try:
        rows = store.execute("SELECT application, format_version FROM meta LIMIT 2")
    except QueryError as error:
        if not str(error).startswith(("Catalog", "Binder")):  # These mean a missing table or column.
            raise DatabaseError(f"cannot read {store.path}: {error}") from error
        rows = []
    if [application for application, _ in rows] != ["permdb"]:
        raise DatabaseError(f"{store.path} is a DuckDB file, but not a permdb database")
    _, version = rows[0]
    if version != FORMAT_VERSION:
        raise DatabaseError(
            f"{store.path} has format version {version}, and this permdb reads {FORMAT_VERSION}; "
            "upgrade permdb"
        )


def open_store(path: Path, write: bool = False) -> Store:
    """Open an existing permdb database, or raise DatabaseError.

    The file is inspected read-only first, so that a foreign one is never changed. Opening also finds shard
    folders that have moved with the file, and registers the database as an owner of its shards.
    """
    if not path.exists():
        raise DatabaseError(f"there is no database at {path}; make one with `permdb build`")
    if not path.is_file():
        raise DatabaseError(f"{path} is not a permdb database: it is not a file")
    store = Store(path, writable=False)
    try:
        _require_format(store)
        if write:
            store.close()
            store = Store(path, writable=True)
        if shards := read_manifest(store):
            detect_moved_folders(store, shards)
            register_shards(store, read_manifest(store) if store.moved_folders else shards)
    except BaseException:
        store.close()
        raise
    return store


def open_or_create_store(path: Path, write: bool = False, wait: float = KEEP_LOCK_SECONDS) -> Store:
    """Open a database, creating an empty one if it is missing. Wait up to `wait` seconds for its lock."""
    if not path.exists():
        create_database(path)
    with lock_timeout(wait):
        return open_store(path, write)
