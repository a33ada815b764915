"""Keeping the file open between jobs that follow each other: opening it takes longer than most of them."""

import threading
from contextlib import suppress
from pathlib import Path

from permdb.database import Database, connect
from permdb.errors import PermdbError

_SECONDS = 1.0  # less than a writer in another process waits


class Doorstop:
    """An idle connection, which the next job joins. It gives way to a writer in this process."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.RLock()
        self._database: Database | None = None
        self._timer: threading.Timer | None = None

    @property
    def is_holding(self) -> bool:
        return self._database is not None

    def hold(self) -> None:
        """Call it while another connection is open."""
        with self._lock, suppress(PermdbError):
            if self._timer:
                self._timer.cancel()
            self._database = self._database or connect(self.path)
            self._timer = threading.Timer(_SECONDS, self.release)
            self._timer.start()

    def release(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._database:
                self._database.close()
            self._database = None
