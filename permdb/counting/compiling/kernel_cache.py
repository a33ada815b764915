"""The files in which compiled kernels are cached between runs.

A file is named by its key, so different versions and processors share a folder without disturbing each other.
It starts with a checksum, because damaged machine code could crash or miscount. It appears under its name
only when it is complete, so processes that start together need no lock.
"""

import hashlib
import os
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from numba import config

# A folder holds at most this many files: enough for both kernels on many kinds of processor, in about 15 MB.
MAX_CACHED_FILES = 40
_CHECKSUM_BYTES = 32


def candidate_folders() -> Iterator[Path]:
    """Yield the folders that may hold the cache, best first. None depends on where a kernel's file lies."""
    if config.CACHE_DIR:
        # A folder named just permdb could be imported in place of the package.
        yield Path(config.CACHE_DIR, "permdb-kernels")
    yield Path(str(sys.modules["permdb"].__file__)).parent / "__pycache__" / "kernels"
    from platformdirs import user_cache_path  # It is slow to import, and seldom needed.

    yield user_cache_path("permdb") / "kernels"


def _can_write(folder: Path) -> bool:
    """Tell whether a file can be made in a folder, which is created if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class CacheEntry:
    """The cache file for one key, in the first folder that can be written.

    Read-only folders before that one are read too, since a container's image may come with its kernels.
    """

    def __init__(self, key: str, folders: Iterable[Path]) -> None:
        self._name = f"{key}.kernel"
        self._readable: list[Path] = []
        self.writable_folder: Path | None = None
        for folder in folders:
            self._readable.insert(0, folder)  # A repaired file is tried before a damaged read-only one.
            if _can_write(folder):
                self.writable_folder = folder
                break

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._name.encode() + content).digest()

    def read(self) -> bytes | None:
        """Return the cached content, or None if there is no such file. Raise ValueError if it is damaged."""
        for folder in self._readable:
            path = folder / self._name
            try:
                data = path.read_bytes()
            except OSError:
                continue
            checksum, content = data[:_CHECKSUM_BYTES], data[_CHECKSUM_BYTES:]
            if checksum != self._checksum(content):
                raise ValueError(f"{path} does not match its checksum")
            with suppress(OSError):
                os.utime(path)  # A file in use must not be taken for an old one.
            return content
        return None

    def write(self, content: bytes) -> None:
        """Replace the cache file, and delete those unused for longest. There must be a writable folder."""
        assert self.writable_folder is not None
        draft = self.writable_folder / f"{uuid.uuid4().hex}.draft.kernel"
        try:
            draft.write_bytes(self._checksum(content) + content)
            draft.replace(self.writable_folder / self._name)
        finally:
            draft.unlink(missing_ok=True)
        _delete_old_files(self.writable_folder)


def _delete_old_files(folder: Path) -> None:
    """Delete all cache files in a folder but the MAX_CACHED_FILES that were used last."""
    last_used = {}
    for path in folder.glob("*.kernel"):
        with suppress(OSError):  # Another process may be deleting them too.
            last_used[path] = path.stat().st_mtime
    for path in sorted(last_used, key=last_used.__getitem__)[:-MAX_CACHED_FILES]:
        with suppress(OSError):
            path.unlink()
