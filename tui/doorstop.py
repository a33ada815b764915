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
        self._held: tuple[Database, threading.Timer] | None = None

    @property
    def is_holding(self) -> bool:
        return self._held is not None

    def hold(self) -> None:
        """Call it while another connection is open."""
        with self._lock, suppress(PermdbError):
            database, timer = connect(self.path), threading.Timer(_SECONDS, self.release)
            self.release()
            self._held = database, timer
            timer.start()

    def release(self) -> None:
        with self._lock:
            if self._held:
                self._held[1].cancel()
                self._held[0].close()
            self._held = None
