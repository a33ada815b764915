"""Telling a file system that has no locks from a file that someone has locked."""

import errno
import sys
from pathlib import Path

from permdb.errors import DatabaseError


def _describe_file_system(path: Path) -> str:
    """Return a phrase for an error message that names the file system on which the path lies."""
    import psutil

    real_path = path.resolve()
    try:
        mounts = [
            mount for mount in psutil.disk_partitions(all=True) if real_path.is_relative_to(mount.mountpoint)
        ]
    except OSError:
        mounts = []
    if not mounts:
        return f"the file system that holds {real_path.parent}"
    # A later mount hides an earlier one at the same place, so the last of the longest is taken.
    innermost = max(reversed(mounts), key=lambda mount: len(mount.mountpoint))
    return f"the file system at {innermost.mountpoint} ({innermost.fstype})"


def require_locks(path: Path) -> None:
    """Raise DatabaseError if the file's lock was refused because its file system gives none.

    DuckDB words both refusals alike, so this asks for a lock itself and reads the error's number. Call it
    only after DuckDB was refused: closing the file here would drop any lock that this process held on it.
    """
    if sys.platform == "win32":  # Windows locks a file by opening it, on every file system.
        return
    import fcntl

    try:
        file = path.open("rb")
    except OSError:
        return
    with file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EACCES, errno.EAGAIN):  # These two mean that someone holds it.
                raise DatabaseError(
                    f"{_describe_file_system(path)} gives no file locks ({error.strerror}), and DuckDB needs "
                    "one on the database; keep the database on another file system, such as a local disk, "
                    "and name it with --db or PERMDB_DB"
                ) from error
