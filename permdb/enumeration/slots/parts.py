"""Where the rows of a level are kept: in memory while there is room, and else in files."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Values


@contextmanager
def on_disk(folder: Path | str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise PermdbError(f"cannot keep states in {folder}: {error.strerror or error}") from None


def _remove(file: Path) -> None:
    with suppress(OSError):
        file.unlink()


class Part:
    """Some rows of one group, all different. They are in memory, in a file of raw words, or in both."""

    def __init__(self, rows: Values | None, shape: tuple[int, ...] = (), file: Path | None = None) -> None:
        self.rows, self.file = rows, file
        self.length, self.width = shape if rows is None else rows.shape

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
        with on_disk(self.file.parent):
            words = np.fromfile(
                self.file, np.uint64, (stop - start) * self.width, offset=8 * start * self.width
            )
            if len(words) < (stop - start) * self.width:
                raise OSError(f"{self.file.name} was cut short")
        return words.reshape(-1, self.width)

    def write(self, file: Path) -> None:
        with on_disk(file.parent), file.open("xb") as stream:
            stream.write(self.read().data)


class Room:
    """Shares `most` bytes between parts and tables. Parts give way, to a temporary folder within `folder`."""

    def __init__(self, most: float = np.inf, folder: Path | None = None) -> None:
        self.most, self.folder = most, folder
        self._taken, self._parts = 0, weakref.WeakKeyDictionary[Part, None]()
        self._lock, self._numbers = threading.RLock(), count()
        self._scratch: tempfile.TemporaryDirectory[str] | None = None

    @property
    def held(self) -> int:
        with self._lock:
            return self._taken + sum(part.nbytes for part in self._parts)

    def spill(self, part: Part) -> Part:
        """Its file goes when the part does."""
        if part.file is None:
            with self._lock, on_disk(self.folder or tempfile.gettempdir()):
                self._scratch = self._scratch or tempfile.TemporaryDirectory(
                    prefix="permdb-spill-", dir=self.folder
                )
            file = Path(self._scratch.name, str(next(self._numbers)))
            weakref.finalize(part, _remove, file)
            part.write(file)
            part.file = file
        part.rows = None
        return part

    def keep(self, rows: Values) -> Part:
        """Rows whose bytes were taken become a part."""
        with self._lock:
            self._parts[part := Part(rows)] = None
            self._taken -= rows.nbytes
        return part

    def take(self, size: int, surely: bool = False) -> bool:
        """Set bytes aside, if they can be had. The newest parts are needed last, and go first."""
        with self._lock:
            if self._taken + size > self.most and not surely:
                return False
            self._taken += size
            while self.most < np.inf and self._parts and self.held > self.most:
                del self._parts[part := list(self._parts)[-1]]
                self.spill(part)
        return True

    def give(self, size: int) -> None:
        with self._lock:
            self._taken -= size

    def close(self) -> None:
        if self._scratch:
            self._scratch.cleanup()
