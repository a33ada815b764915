"""Where the rows of a level are kept: in memory while there is room, and else in files."""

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

_BLOCK_BYTES = 1 << 22
_USE_A_DISK = "set TMPDIR, or the checkpoint if there is one, to a folder on a disk"


@contextmanager
def translate_disk_errors(folder: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise DiskError(f"cannot keep states in {folder}: {error.strerror or error}") from None


def allocate_zeros(*shape: int) -> Values:
    """Zeros, of which only those written to take memory.

    Large ones come straight from the system and go straight back, since the allocator would hoard them.
    """
    if (size := 8 * math.prod(shape)) < _BLOCK_BYTES // 16:
        return np.zeros(shape, np.uint64)
    try:
        pages = mmap.mmap(-1, size, access=mmap.ACCESS_COPY)
    except OSError:
        raise MemoryError from None
    if size >= _BLOCK_BYTES:
        with suppress(AttributeError, OSError):  # huge pages, where there are any, make probing much quicker
            pages.madvise(mmap.MADV_HUGEPAGE)
    return np.frombuffer(pages, np.uint64).reshape(shape)


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


class Segment:
    """Some rows of one group, all different. They are in memory, in a file of raw words, or in both."""

    def __init__(self, rows: Values | None, shape: tuple[int, ...] = (), file: Path | None = None) -> None:
        self.rows, self.file = rows, file
        self.length, self.width = map(int, shape if rows is None else rows.shape)

    def __len__(self) -> int:
        return self.length

    @property
    def nbytes(self) -> int:
        return 8 * self.length * self.width

    def read(self, start: int = 0, most: int | None = None) -> Values:
        stop = self.length if most is None else min(self.length, start + most)
        if (rows := self.rows) is not None:
            return rows[start:stop]
        assert self.file
        rows = np.empty((stop - start, self.width), np.uint64)
        with translate_disk_errors(self.file.parent), self.file.open("rb") as stream:
            stream.seek(8 * start * self.width)
            if stream.readinto(rows.data) < rows.nbytes:
                raise OSError(f"{self.file.name} was cut short")
        return rows

    def _blocks(self) -> Iterator[memoryview]:
        step = _BLOCK_BYTES // (8 * self.width) + 1
        for at in range(0, self.length, step):
            raise_if_cancelled()
            yield self.read(at, step).data

    def digest(self) -> str:
        found = hashlib.sha256()
        for block in self._blocks():
            found.update(block)
        return found.hexdigest()

    def write(self, file: Path) -> None:
        with translate_disk_errors(file.parent), file.open("xb") as stream:
            stream.writelines(self._blocks())
        self.file = file

    def save(self, file: Path) -> str:
        """Put it in a file for good, and give its digest. What was spilled beside that is only renamed."""
        with translate_disk_errors(file.parent):
            if self.file and self.file.parent.parent == file.parent:
                self.file = self.file.rename(file)
            else:
                self.write(file)
            with file.open("r+b") as stream:
                os.fsync(stream.fileno())
        return self.digest()


class SpillStore:
    """Shares memory between tables and parts, which give way to files in a folder of its own within `folder`.

    It uses `most` bytes at most, and takes no more at a time than `spare()` says that the machine has.
    """

    def __init__(
        self,
        most: float = math.inf,
        folder: Path | None = None,
        spare: Callable[[], float] = lambda: math.inf,
    ) -> None:
        self.most = self._cap = most
        self.folder, self._spare = folder or Path(tempfile.gettempdir()), spare
        self._taken, self._parts = 0, weakref.WeakKeyDictionary[Segment, int]()
        self._lock, self._numbers, self._scratch = threading.RLock(), count(), ""
        self._spills_to_memory = False
        self._taken_unchecked = 0  # bytes taken since `spare` was last asked

    @property
    def held(self) -> int:
        with self._lock:
            return self._taken + sum(self._parts.values())

    def _prepare_scratch(self, size: int) -> None:
        """Make sure that there is a folder for a file of this many bytes."""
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

    def spill(self, part: Segment) -> Segment:
        """Its file goes when the part does."""
        if part.file is None:
            with self._lock, translate_disk_errors(self.folder):
                self._prepare_scratch(part.nbytes)
            weakref.finalize(part, _remove, file := Path(self._scratch, str(next(self._numbers))))
            part.write(file)
        part.rows = None
        return part

    def keep(self, rows: Values) -> Segment:
        """The first rows of a table, which may hold on to the rest of a huge page."""
        with self._lock:
            self._parts[part := Segment(rows)] = rows.nbytes + min(rows.nbytes, _BLOCK_BYTES // 2)
        return part

    def take(self, size: int, surely: bool = False) -> bool:
        """Set bytes aside, if they can be had. The newest parts are needed last, and go first."""
        with self._lock:
            self._taken_unchecked += size
            if self._taken_unchecked > _BLOCK_BYTES:  # less is not worth asking the system about
                self._taken_unchecked = 0
                self.most = min(self._cap, max(self.held + self._spare(), 16 * _BLOCK_BYTES))
            if self._taken + size > self.most and not surely:
                return False
            self._taken += size
            over = self.held - self.most
            for part in reversed(list(self._parts)) if over > 0 else ():
                over -= self._parts.pop(part)
                self.spill(part)
                if over <= 0:
                    break
        return True

    def give(self, size: int) -> None:
        with self._lock:
            self._taken -= size

    def __enter__(self) -> "SpillStore":
        return self

    def __exit__(self, *_: object) -> None:
        if self._scratch:
            shutil.rmtree(self._scratch, ignore_errors=True)
