"""The files in which compiled kernels are kept between runs.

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

KEPT_FILES = 40  # enough for both kernels on many kinds of processor, and about 15 MB at most
_CHECKSUM_BYTES = 32


def candidate_folders() -> Iterator[Path]:
    """Yield the folders that may hold the cache, best first. None depends on where a kernel's file lies."""
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR, "permdb-kernels")  # one named permdb could be imported as the package
    yield Path(str(sys.modules["permdb"].__file__)).parent / "__pycache__" / "kernels"
    from platformdirs import user_cache_path  # slow to import, and seldom needed

    yield user_cache_path("permdb") / "kernels"


def _can_write(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


class CacheEntry:
    """The file for one key, in the first folder that can be written.

    Read-only folders before that one are read too, since a container's image may come with its kernels.
    """

    def __init__(self, key: str, folders: Iterable[Path]) -> None:
        self._name = f"{key}.kernel"
        self._readable: list[Path] = []
        self.writable_folder: Path | None = None
        for folder in folders:
            self._readable.insert(0, folder)  # a repaired file goes before a damaged read-only one
            if _can_write(folder):
                self.writable_folder = folder
                break

    def _checksum(self, content: bytes) -> bytes:
        return hashlib.sha256(self._name.encode() + content).digest()

    def read(self) -> bytes | None:
        """Return what was written, or None if there is no such file. Raises ValueError if it is damaged."""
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
                os.utime(path)  # so that a file in use is not taken for an old one
            return content
        return None

    def write(self, content: bytes) -> None:
        """Replace the file, and delete those that have gone unused longest. It needs a writable folder."""
        assert self.writable_folder is not None
        draft = self.writable_folder / f"{uuid.uuid4().hex}.draft.kernel"
        try:
            draft.write_bytes(self._checksum(content) + content)
            draft.replace(self.writable_folder / self._name)
        finally:
            draft.unlink(missing_ok=True)
        _delete_old_files(self.writable_folder)


def _delete_old_files(folder: Path) -> None:
    last_used = {}
    for path in folder.glob("*.kernel"):
        with suppress(OSError):  # another process may be deleting them too
            last_used[path] = path.stat().st_mtime
    for path in sorted(last_used, key=last_used.__getitem__)[:-KEPT_FILES]:
        with suppress(OSError):
            path.unlink()
