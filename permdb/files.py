"""File operations that differ between systems, or that must not disturb a lock."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def descriptor_of(path: Path) -> int | None:
    """A descriptor that this process already has on the file. Windows, which has no /dev/fd, needs none."""
    with suppress(OSError):
        wanted = path.stat()
        for descriptor in map(int, os.listdir("/dev/fd")):
            with suppress(OSError):
                if os.path.samestat(os.fstat(descriptor), wanted):
                    return descriptor
    return None


def is_duckdb_file(path: Path) -> bool:
    """Judged by its header.

    Closing any descriptor of a file drops the process's POSIX locks on it, so one that is open is borrowed.
    """
    if (descriptor := descriptor_of(path)) is not None:
        with suppress(OSError):  # it is open for writing only, and so not by DuckDB
            return os.pread(descriptor, 4, 8) == b"DUCK"
    with path.open("rb") as file:
        return file.read(12)[8:] == b"DUCK"


def relative_path(path: Path, start: Path) -> str:
    """The way from `start` to `path`, with forward slashes; between Windows drives, the absolute path."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return Path(os.path.abspath(path)).as_posix()


def _try_lock(descriptor: int) -> bool:
    """Return False only if someone else holds the lock. Where there are no locks, nobody does."""
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return not isinstance(error, BlockingIOError)
    return True


@contextmanager
def claiming(folder: Path) -> Iterator[bool]:
    """Claim a folder against other processes, on any host, and yield whether the claim succeeded.

    The claim is a lock, so it ends with its process. The folder is made if need be, and removed if it is left
    empty. Where the lock cannot be had for another reason, the folder is used without it.
    """
    file, descriptor, is_claimed = folder / "lock", None, True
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
            os.close(descriptor)  # its last holder has just deleted the file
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
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
