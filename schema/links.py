"""Connections to one file within one process, which share it or give way to each other.

DuckDB opens a file once in a process, either for reading or for writing. So a reader joins a writer, a
writer asks idle readers to disconnect, and those connect again when they are next used.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from weakref import WeakSet

import duckdb

from permdb.errors import DatabaseError, LockedError
from permdb.schema.connection import Connection, configure_connection, open_file
from permdb.schema.connection_state import ConnectionState, has_new_state, read_connection_state
from permdb.schema.quoting import literal

_LENDING_SECONDS = 0.5
_LOCK = threading.RLock()
_CONNECTED: WeakSet[Link] = WeakSet()


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        found = path.stat()
    except OSError:
        return None
    return found.st_dev, found.st_ino


class Link:
    """A connection that is made on demand. `variables` are set on it and on each of its cursors."""

    def __init__(self, path: Path, write: bool) -> None:
        self.path, self.write = path, write
        self._occupied = self.closed = False
        self.variables: dict[str, str] = {}
        self.writing = threading.RLock()  # shared by all links to the file
        self._real, self._identity = path.resolve(), _identity(path)
        self._file_is_writable = write
        self._connection: Connection | None = None
        self._cursors: set[Connection] = set()
        self._lock, self._users = threading.RLock(), 0
        self._before: ConnectionState | None = (
            None  # what it held before the user's statements first could add to it
        )
        self._stateful: bool | None = False  # None until it is looked up again

    def expect_changes(self) -> None:
        """To be called before a user's statement that may leave something behind."""
        with self.using() as connection:
            self._before = read_connection_state(connection) if self._before is None else self._before
            self._stateful = None

    @property
    def stateful(self) -> bool:
        """Whether it holds something of the user's, such as a temporary table, and so never gives way."""
        with self._lock:
            if self._stateful is None and self._before is not None:
                with self.using() as connection:
                    self._stateful = has_new_state(connection, self._before)
            return bool(self._stateful)

    @property
    def is_guest(self) -> bool:
        """Whether it is a reader that has joined a writer, so that DuckDB would let it write."""
        return self._file_is_writable and not self.write

    def _peers(self) -> list[Link]:
        return [
            link
            for link in _CONNECTED
            if link is not self and (link._real == self._real or link._identity == self._identity)
        ]

    def _connect(self) -> Connection:
        with _LOCK:
            self._identity = _identity(self._real)
            peers = self._peers()
            replaced = any(link._identity != self._identity for link in peers)
            if replaced or (self.write and not all(link._file_is_writable for link in peers)):
                if not all(link._give_way() for link in peers):
                    raise LockedError(
                        f"another connection in this process holds the lock on {self.path}, and is busy or "
                        "has temporary objects or settings; close it first"
                    )
                peers = []
            self._file_is_writable, target = self.write, self._real
            for link in peers[:1]:
                self._file_is_writable, target, self.writing = (
                    link._file_is_writable,
                    link._real,
                    link.writing,
                )
            shown = self.path if self.path.resolve() == target else target
            connection = self._with_variables(open_file(shown, self._file_is_writable))
            self._real, self._identity = target, _identity(target)
            _CONNECTED.add(self)
            return connection

    @property
    def settings(self) -> list[str]:
        """The statements that set its variables."""
        return [f"SET VARIABLE {name} = {literal(value)}" for name, value in self.variables.items()]

    def _with_variables(self, connection: Connection) -> Connection:
        for statement in self.settings:
            connection.execute(statement)
        return connection

    def set_variables(self, variables: dict[str, str]) -> None:
        with self.using() as connection:
            for name in self.variables:
                connection.execute(f"RESET VARIABLE {name}")
            self.variables = variables
            self._with_variables(connection)

    def _disconnect(self) -> None:
        for connection in filter(None, (*self._cursors, self._connection)):
            with suppress(duckdb.Error):
                connection.close()
        self._connection, self._before, self._stateful = None, None, False
        _CONNECTED.discard(self)

    def _give_way(self) -> bool:
        if not self._lock.acquire(blocking=False):
            return False
        try:
            if idle := not (self._users or self._cursors or self.stateful):
                self._disconnect()
            return idle
        finally:
            self._lock.release()

    @contextmanager
    def release_when_idle(self) -> Iterator[None]:
        """For long work that seldom reads: the file is let go of whenever the connection is found idle."""
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_LENDING_SECONDS):
                with _LOCK:
                    if (writing := self.writing).acquire(blocking=False):  # not within a transaction
                        try:
                            self._give_way()
                        finally:
                            writing.release()

        threading.Thread(target=watch, name="permdb-lending", daemon=True).start()
        try:
            yield
        finally:
            ended.set()

    def close(self) -> None:
        """Once the last writer has gone, its guests let go of the write lock."""
        with _LOCK:
            self.closed = True
            if self._connection is None:
                return
            self._disconnect()
            if self.write and not any(link.write for link in self._peers()):
                for link in self._peers():
                    link._give_way()

    def __del__(self) -> None:
        with suppress(Exception):  # at exit, modules may be gone
            self.close()

    def interrupt(self) -> None:
        """Stop the running queries; for use from another thread."""
        for connection in filter(None, (*self._cursors, self._connection)):
            with suppress(duckdb.Error):
                connection.interrupt()

    @contextmanager
    def using(self) -> Iterator[Connection]:
        """The connection, for one thread at a time."""
        with self._lock:
            if self.closed:
                raise DatabaseError(f"this connection to {self.path} is closed")
            if self._occupied:
                raise DatabaseError(
                    "this connection is busy with the query that calls the function, and has temporary "
                    "objects or is writing; let the function use another, from permdb.connect"
                )
            self._users += 1
            try:
                self._connection = self._connection or self._connect()
                yield self._connection
            finally:
                self._users -= 1

    @contextmanager
    def mark_busy(self) -> Iterator[None]:
        """For a query that waits for a user's function, which must then not wait for the query."""
        with self._lock:
            self._occupied = True
            try:
                yield
            finally:
                self._occupied = False

    @contextmanager
    def cursor(self) -> Iterator[Connection]:
        """A further connection, which sees committed rows and nothing temporary."""
        with self.using() as connection:
            cursor = self._with_variables(configure_connection(connection.cursor()))
            self._cursors.add(cursor)
        try:
            yield cursor
        finally:
            self._cursors.discard(cursor)
            cursor.close()
