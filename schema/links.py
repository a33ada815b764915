"""Connections to one file within one process, which share the file or disconnect for each other.

A *link* is a connection that is made on demand, and its *peers* are the other connected links to its file.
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

# Under `release_when_idle`, a link is checked for idleness this often.
_IDLE_POLL_SECONDS = 0.5
# This lock is held while any link connects or disconnects, and so guards `_CONNECTED_LINKS`.
_LINKS_LOCK = threading.RLock()
_CONNECTED_LINKS: WeakSet[Link] = WeakSet()


def _read_file_id(path: Path) -> tuple[int, int] | None:
    """Return the device and inode, which identify a file under any name, or None if they cannot be read."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


class Link:
    """A DuckDB connection that is made on demand, and may be dropped while idle to let others use the file.

    `variables` are the SQL variables that are set on the connection and on each of its cursors. A command
    holds `write_lock` while it changes the database; all links to one file share that lock.
    """

    def __init__(self, path: Path, write: bool) -> None:
        self.path = path
        self.write = write
        self.closed = False
        self.variables: dict[str, str] = {}
        self.write_lock = threading.RLock()
        self._real_path = path.resolve()
        self._file_id = _read_file_id(path)
        self._file_is_writable = write  # This is also true for a reader that has joined a writer.
        self._connection: Connection | None = None
        self._cursors: set[Connection] = set()
        self._lock = threading.RLock()  # The thread that uses the connection holds this.
        self._use_depth = 0  # The number of `use_connection` blocks that are open.
        self._is_busy = False
        # The connection's state before the first statement of the user's that could add to it.
        self._initial_state: ConnectionState | None = None
        self._stateful: bool | None = False  # None means that it must be looked up again.

    def expect_changes(self) -> None:
        """Prepare for a user's statement that may leave state behind, for `has_user_state` to notice."""
        with self.use_connection() as connection:
            if self._initial_state is None:
                self._initial_state = read_connection_state(connection)
            self._stateful = None

    @property
    def has_user_state(self) -> bool:
        """Whether the connection holds a user's state, such as a temporary table, and so must stay open."""
        with self._lock:
            if self._stateful is None and self._initial_state is not None:
                with self.use_connection() as connection:
                    self._stateful = has_new_state(connection, self._initial_state)
            return bool(self._stateful)

    @property
    def is_guest(self) -> bool:
        """Whether this link is a reader that has joined a writer, so that DuckDB would let it write."""
        return self._file_is_writable and not self.write

    def _find_peers(self) -> list[Link]:
        """Return the other connected links that have this link's path, or its file under another name."""
        return [
            link
            for link in _CONNECTED_LINKS
            if link is not self and (link._real_path == self._real_path or link._file_id == self._file_id)
        ]

    def _connect(self) -> Connection:
        """Open the file, in the same mode as the peers if there are any.

        The peers must first disconnect if the file has been replaced since they opened it, or if this link
        writes and they have the file read-only. If one of them cannot, this raises LockedError.
        """
        with _LINKS_LOCK:
            self._file_id = _read_file_id(self._real_path)
            peers = self._find_peers()
            is_replaced = any(link._file_id != self._file_id for link in peers)
            if is_replaced or (self.write and not all(link._file_is_writable for link in peers)):
                if not all(link._disconnect_if_idle() for link in peers):
                    raise LockedError(
                        f"another connection in this process holds the lock on {self.path}, and is busy or "
                        "has temporary objects or settings; close it first"
                    )
                peers = []
            if peers:
                self._file_is_writable = peers[0]._file_is_writable
                self.write_lock = peers[0].write_lock
                real_path = peers[0]._real_path
            else:
                self._file_is_writable = self.write
                real_path = self._real_path
            # Errors name the path as the user gave it, provided that it still leads to this file.
            path = self.path if self.path.resolve() == real_path else real_path
            connection = self._apply_variables(open_file(path, self._file_is_writable))
            self._real_path = real_path
            self._file_id = _read_file_id(real_path)
            _CONNECTED_LINKS.add(self)
            return connection

    @property
    def settings(self) -> list[str]:
        """The SQL statements that set this link's variables."""
        return [f"SET VARIABLE {name} = {literal(value)}" for name, value in self.variables.items()]

    def _apply_variables(self, connection: Connection) -> Connection:
        """Set this link's variables on a connection or cursor, and return it."""
        for statement in self.settings:
            connection.execute(statement)
        return connection

    def set_variables(self, variables: dict[str, str]) -> None:
        """Replace the SQL variables of the connection, and of those that this link makes later."""
        with self.use_connection() as connection:
            for name in self.variables:
                connection.execute(f"RESET VARIABLE {name}")
            self.variables = variables
            self._apply_variables(connection)

    def _list_connections(self) -> list[Connection]:
        """Return the open cursors, and then the connection if there is one."""
        return [connection for connection in (*self._cursors, self._connection) if connection is not None]

    def _disconnect(self) -> None:
        """Close the cursors and the connection. Unless the link is closed, its next use connects again."""
        for connection in self._list_connections():
            with suppress(duckdb.Error):
                connection.close()
        self._connection = None
        self._initial_state = None
        self._stateful = False
        _CONNECTED_LINKS.discard(self)

    def _disconnect_if_idle(self) -> bool:
        """Disconnect unless the link is in use or holds a user's state, and tell whether it was idle."""
        if not self._lock.acquire(blocking=False):
            return False
        try:
            is_idle = not (self._use_depth or self._cursors or self.has_user_state)
            if is_idle:
                self._disconnect()
            return is_idle
        finally:
            self._lock.release()

    @contextmanager
    def release_when_idle(self) -> Iterator[None]:
        """Disconnect whenever the link is idle in this block, so that other processes can write the file.

        This is for long work that seldom reads the database.
        """
        block_ended = threading.Event()

        def watch() -> None:
            while not block_ended.wait(_IDLE_POLL_SECONDS):
                with _LINKS_LOCK:
                    write_lock = self.write_lock
                    # A writing command may look idle between two statements of its transaction.
                    if write_lock.acquire(blocking=False):
                        try:
                            self._disconnect_if_idle()
                        finally:
                            write_lock.release()

        threading.Thread(target=watch, name="permdb-release-when-idle", daemon=True).start()
        try:
            yield
        finally:
            block_ended.set()

    def close(self) -> None:
        """Close the link for good.

        If it was the last writer, the idle readers that had joined it disconnect too, since they would
        otherwise go on holding the file's exclusive lock.
        """
        with _LINKS_LOCK:
            self.closed = True
            if self._connection is None:
                return
            self._disconnect()
            if self.write and not any(link.write for link in self._find_peers()):
                for link in self._find_peers():
                    link._disconnect_if_idle()

    def __del__(self) -> None:
        with suppress(Exception):  # When the interpreter exits, modules may already be gone.
            self.close()

    def interrupt(self) -> None:
        """Stop the queries that are running on this link. Call it from another thread."""
        for connection in self._list_connections():
            with suppress(duckdb.Error):
                connection.interrupt()

    @contextmanager
    def use_connection(self) -> Iterator[Connection]:
        """Yield the connection to one thread at a time, connecting first if necessary."""
        with self._lock:
            if self.closed:
                raise DatabaseError(f"this connection to {self.path} is closed")
            if self._is_busy:
                raise DatabaseError(
                    "this connection is busy with the query that calls the function, and has temporary "
                    "objects or is writing; let the function use another, from permdb.connect"
                )
            self._use_depth += 1
            try:
                self._connection = self._connection or self._connect()
                yield self._connection
            finally:
                self._use_depth -= 1

    @contextmanager
    def mark_busy(self) -> Iterator[None]:
        """Make any further use of the connection in this block raise DatabaseError.

        The block runs a query that waits for a user's function. If that function used the connection, it
        would wait for the query, and neither would end.
        """
        with self._lock:
            self._is_busy = True
            try:
                yield
            finally:
                self._is_busy = False

    @contextmanager
    def cursor(self) -> Iterator[Connection]:
        """Yield a further connection to the file, which sees committed rows and no temporary objects."""
        with self.use_connection() as connection:
            cursor = self._apply_variables(configure_connection(connection.cursor()))
            self._cursors.add(cursor)
        try:
            yield cursor
        finally:
            self._cursors.discard(cursor)
            cursor.close()
