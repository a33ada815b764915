"""File operations that differ between systems, or that must not disturb a lock."""

import os
from contextlib import suppress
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


def sync_folder(folder: Path) -> None:
    """Make the folder's new names survive a power cut, where the system can."""
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
