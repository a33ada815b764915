"""File operations that differ between systems, or that must not disturb a lock."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def _find_open_descriptor(path: Path) -> int | None:
    """Return a descriptor that this process already has on the file, or None if there is none.

    On Windows, which has no /dev/fd and needs no such descriptor, the result is always None.
    """
    with suppress(OSError):
        status = path.stat()
        for descriptor in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):
                if os.path.samestat(os.fstat(descriptor), status):
                    return descriptor
    return None


def is_duckdb_file(path: Path) -> bool:
    """Tell whether a file has DuckDB's header, without disturbing this process's lock on it.

    Closing any descriptor of a file drops the process's POSIX locks on it, so one that is open is borrowed.
    """
    descriptor = _find_open_descriptor(path)
    if descriptor is not None:
        with suppress(OSError):  # A descriptor that is open for writing only is not DuckDB's.
            return os.pread(descriptor, 4, 8) == b"DUCK"
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def relative_path(path: Path, start: Path) -> str:
    """Return `path` relative to `start`, with forward slashes, or absolute if on another Windows drive."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return Path(os.path.abspath(path)).as_posix()


def _try_lock(descriptor: int) -> bool:
    """Try to lock an open file exclusively, and return False only if someone else holds the lock.

    Where the system has no locks, nobody holds one, and the result is True.
    """
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


@contextmanager
def claim_folder(folder: Path) -> Iterator[bool]:
    """Claim a folder against other processes, on any host, and yield whether the claim succeeded.

    The claim is a lock, so it ends with its process. The folder is made if need be, and removed if it is left
    empty. Where the lock cannot be had for another reason, the folder is used without it.
    """
    file = folder / "lock"
    descriptor = None
    is_claimed = True
    try:
        while True:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                descriptor = os.open(file, os.O_RDWR | os.O_CREAT, 0o666)
            except OSError:
                break
            is_claimed = _try_lock(descriptor)
            with suppress(FileNotFoundError):
                if not is_claimed or os.path.samestat(os.fstat(descriptor), file.stat()):
                    break
            # The last holder has just deleted the file that was locked here, so a new one must be made.
            os.close(descriptor)
            descriptor = None
        yield is_claimed
    finally:
        if descriptor is not None:
            if is_claimed:
                with suppress(OSError):
                    file.unlink()
            os.close(descriptor)
            with suppress(OSError):
                folder.rmdir()


def sync_folder(folder: Path) -> None:
    """Make the folder's new names survive a power cut, where the system can."""
    with suppress(OSError):  # Windows and some network file systems cannot sync a folder.
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
