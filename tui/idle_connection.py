"""Keeping the database open between consecutive jobs, since opening it takes longer than most jobs do."""

import threading
from contextlib import suppress
from pathlib import Path

from permdb.database import Database, connect
from permdb.errors import PermdbError

_IDLE_SECONDS = 1.0  # The connection closes after this long, which is less than another process waits for it.


class IdleConnection:
    """An unused read-only connection that holds the file open briefly, so the next job connects quickly.

    It gives way to a writer in this process.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = threading.RLock()
        self._database: Database | None = None
        self._close_timer: threading.Timer | None = None

    @property
    def is_open(self) -> bool:
        return self._database is not None

    def keep_open(self) -> None:
        """Connect if need be, and restart the timer that closes the connection.

        Call this while another connection to the file is open, since connecting is then cheap.
        """
        with self._lock, suppress(PermdbError):
            if self._close_timer:
                self._close_timer.cancel()
            self._database = self._database or connect(self.path)
            self._close_timer = threading.Timer(_IDLE_SECONDS, self.close)
            self._close_timer.start()

    def close(self) -> None:
        """Close the connection now, if it is open."""
        with self._lock:
            if self._close_timer:
                self._close_timer.cancel()
            if self._database:
                self._database.close()
            self._database = None
