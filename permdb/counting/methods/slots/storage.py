"""Where the rows of a level are stored: in memory while there is room, and otherwise spilled to files."""

import hashlib
import math
import mmap
import os
import shutil
import tempfile
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import numpy as np

from permdb.counting.methods.slots.spill_folders import make_scratch
from permdb.errors import DiskError
from permdb.machine import mounts, resources
from permdb.maths.blocks import Values
from permdb.monitor import note, raise_if_cancelled

# Files are read and written in pieces of this size, which is that of two huge pages. The thresholds for
# memory below are multiples of it.
_BLOCK_BYTES = 1 << 22
_USE_A_DISK = "set TMPDIR, or the checkpoint if there is one, to a folder on a disk"


@contextmanager
def translate_disk_errors(folder: Path | str) -> Iterator[None]:
    """Turn an OSError in the body of a `with` statement into a DiskError that names the folder."""
    try:
        yield
    except OSError as error:
        raise DiskError(f"cannot keep states in {folder}: {error.strerror or error}") from None


def allocate_zeros(*shape: int) -> Values:
    """Allocate an array of 64-bit zeros, of which only the pages that are written to take memory.

    A large one comes straight from the system and goes straight back, since the allocator would hoard it.
    """
    size = 8 * math.prod(shape)
    if size < _BLOCK_BYTES // 16:
        return np.zeros(shape, np.uint64)
    try:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError:
        raise MemoryError from None
    if size >= _BLOCK_BYTES:
        with suppress(AttributeError, OSError):  # Huge pages, where there are any, make probing much quicker.
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, np.uint64).reshape(shape)


def remove_quietly(file: Path) -> None:
    """Delete a file, and do nothing if that fails."""
    with suppress(OSError):
        file.unlink()


class Segment:
    """Some rows of one group, with distinct keys. They are in memory, in a file of raw words, or in both.

    `shape` is needed only if `rows` is None.
    """

    def __init__(self, rows: Values | None, shape: tuple[int, ...] = (), file: Path | None = None) -> None:
        self.rows, self.file = rows, file
        self.length, self.width = map(int, shape if rows is None else rows.shape)

    def __len__(self) -> int:
        return self.length

    @property
    def nbytes(self) -> int:
        return 8 * self.length * self.width

    def read(self, start: int = 0, max_rows: int | None = None) -> Values:
        """Return the rows from `start` on, at most `max_rows` of them, from memory or else from the file."""
        stop = self.length if max_rows is None else min(self.length, start + max_rows)
        rows = self.rows  # This is read only once, because another thread may spill the segment.
        if rows is not None:
            return rows[start:stop]
        assert self.file
        rows = np.empty((stop - start, self.width), np.uint64)
        with translate_disk_errors(self.file.parent), self.file.open("rb") as stream:
            stream.seek(8 * start * self.width)
            if stream.readinto(rows.data) < rows.nbytes:
                raise OSError(f"{self.file.name} was cut short")
        return rows

    def _blocks(self) -> Iterator[memoryview]:
        """Yield the bytes of the rows, a few megabytes at a time."""
        step = _BLOCK_BYTES // (8 * self.width) + 1
        for start in range(0, self.length, step):
            raise_if_cancelled()
            yield self.read(start, step).data

    def digest(self) -> str:
        """Return the SHA-256 of the rows, in hexadecimal."""
        checksum = hashlib.sha256()
        for data in self._blocks():
            checksum.update(data)
        return checksum.hexdigest()

    def write(self, file: Path) -> None:
        """Write the rows to a new file, which becomes the segment's file."""
        with translate_disk_errors(file.parent), file.open("xb") as stream:
            stream.writelines(self._blocks())
        self.file = file

    def save(self, file: Path) -> str:
        """Put the rows in a file that survives a crash, and return their digest.

        If they were spilled to a scratch folder beside that file, the spilled file is only renamed.
        """
        with translate_disk_errors(file.parent):
            if self.file and self.file.parent.parent == file.parent:
                self.file = self.file.rename(file)
            else:
                self.write(file)
            with file.open("r+b") as stream:
                os.fsync(stream.fileno())
        return self.digest()


class SpillStore:
    """The memory of a pass, shared between hash tables and segments. Segments give way by spilling to files.

    It uses at most `max_bytes`, and lowers that cap while `spare_bytes()` says that the machine has less to
    give. Its files are in a scratch folder within `folder`, which is deleted when a `with` statement ends.
    """

    def __init__(
        self,
        max_bytes: float = math.inf,
        folder: Path | None = None,
        spare_bytes: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self.max_bytes = self._requested_cap = max_bytes
        self.folder = folder or Path(tempfile.gettempdir())
        self._spare_bytes = spare_bytes
        self._reserved_bytes = 0
        self._unchecked_bytes = 0  # These have been asked for since `spare_bytes` was last called.
        self._segment_bytes = weakref.WeakKeyDictionary[Segment, int]()  # The oldest segment is first.
        self._lock = threading.RLock()
        self._file_numbers = count()
        self._scratch = ""
        self._spills_to_memory = False

    @property
    def used_bytes(self) -> int:
        """The memory that is reserved, or taken by segments that have not been spilled."""
        with self._lock:
            return self._reserved_bytes + sum(self._segment_bytes.values())

    def _prepare_scratch(self, size: int) -> None:
        """Make sure that there is a scratch folder that can take a file of this many bytes."""
        if not self._scratch:
            self._scratch = make_scratch(self.folder)
            self._spills_to_memory = mounts.is_in_memory(self.folder)
            if self._spills_to_memory:
                note(
                    f"States are spilled to {self.folder}, whose files are held in memory (tmpfs), "
                    f"so this saves no memory; {_USE_A_DISK}."
                )
        if self._spills_to_memory and size + 16 * _BLOCK_BYTES > resources.free_memory():
            raise OSError(f"its files are held in memory (tmpfs), which has run out; {_USE_A_DISK}")

    def spill(self, segment: Segment) -> Segment:
        """Move a segment's rows out of memory, and return it. A file made for that goes with the segment."""
        if segment.file is None:
            with self._lock, translate_disk_errors(self.folder):
                self._prepare_scratch(segment.nbytes)
            file = Path(self._scratch, str(next(self._file_numbers)))
            weakref.finalize(segment, remove_quietly, file)
            segment.write(file)
        segment.rows = None
        return segment

    def hold(self, rows: Values) -> Segment:
        """Make a segment of the first rows of a table. It stays in memory until that is needed elsewhere."""
        segment = Segment(rows)
        with self._lock:  # The rows may hold on to the rest of a huge page, so that is counted too.
            self._segment_bytes[segment] = rows.nbytes + min(rows.nbytes, _BLOCK_BYTES // 2)
        return segment

    def reserve(self, size: int, *, force: bool = False) -> bool:
        """Set bytes aside, spilling segments to make room, and tell whether that was done.

        It is refused if the reservations alone would pass the cap, unless `force` is given.
        """
        with self._lock:
            self._unchecked_bytes += size
            if self._unchecked_bytes > _BLOCK_BYTES:  # Less is not worth asking the system about.
                self._unchecked_bytes = 0
                available = max(self.used_bytes + self._spare_bytes(), 16 * _BLOCK_BYTES)
                self.max_bytes = min(self._requested_cap, available)
            if self._reserved_bytes + size > self.max_bytes and not force:
                return False
            self._reserved_bytes += size
            self._spill_excess()
        return True

    def _spill_excess(self) -> None:
        """Spill segments until the memory in use is within the cap. The newest, needed last, go first."""
        excess = self.used_bytes - self.max_bytes
        if excess <= 0:
            return
        for segment in reversed(list(self._segment_bytes)):
            excess -= self._segment_bytes.pop(segment)
            self.spill(segment)
            if excess <= 0:
                return

    def release(self, size: int) -> None:
        """Give back bytes that were reserved."""
        with self._lock:
            self._reserved_bytes -= size

    def __enter__(self) -> "SpillStore":
        return self

    def __exit__(self, *_: object) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
