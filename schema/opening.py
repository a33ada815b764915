"""Opening an existing database, after making sure that it is one."""

from pathlib import Path

from permdb.errors import DatabaseError, QueryError
from permdb.schema.columns import FORMAT_VERSION
from permdb.schema.connection import lock_timeout
from permdb.schema.install import create_database
from permdb.schema.manifest import detect_moved_folders, read_manifest
from permdb.schema.ownership import register_shards
from permdb.schema.store import Store

KEEP_LOCK_SECONDS = 3.0  # enough for another command to save its results


def _require_format(store: Store) -> None:
    try:
        found = store.execute("SELECT application, format_version FROM meta LIMIT 2")
    except QueryError as error:
        if not str(error).startswith(("Catalog", "Binder")):
            raise DatabaseError(f"cannot read {store.path}: {error}") from error
        found = []
    if [row[0] for row in found] != ["permdb"]:
        raise DatabaseError(f"{store.path} is a DuckDB file, but not a permdb database")
    if found[0][1] != FORMAT_VERSION:
        raise DatabaseError(
            f"{store.path} has format version {found[0][1]}, and this permdb reads {FORMAT_VERSION}; "
            "upgrade permdb"
        )


def open_store(path: Path, write: bool = False) -> Store:
    """The file is inspected read-only first, so a foreign one is never touched."""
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
            register_shards(store, read_manifest(store) if store.moved else shards)
    except BaseException:
        store.close()
        raise
    return store


def open_or_create_store(path: Path, write: bool = False, wait: float = KEEP_LOCK_SECONDS) -> Store:
    """Like `open_store`, but it creates a missing file, and waits so many seconds for a lock."""
    if not path.exists():
        create_database(path)
    with lock_timeout(wait):
        return open_store(path, write)
