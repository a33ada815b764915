"""An open database file, on which queries and transactions can be interrupted and raise permdb's errors."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import duckdb
import pyarrow as pa

from permdb.errors import CancelledError, DatabaseError
from permdb.monitor import raise_if_cancelled
from permdb.schema.connection import Connection, translate_duckdb_errors
from permdb.schema.interrupts import run_interruptibly
from permdb.schema.links import Link

T = TypeVar("T")
Parameters = Sequence[object] | Mapping[str, object] | None


def stream_batches(
    connection: Connection, relation: duckdb.DuckDBPyRelation, rows: int
) -> Iterator[pa.RecordBatch]:
    """Yield a relation's rows as they are computed, in batches of at most `rows`.

    An empty result gives one empty batch, so that the caller still learns the columns.
    """
    with closing(run_interruptibly(connection, lambda: relation.to_arrow_reader(rows))) as reader:
        is_empty = True
        while (batch := run_interruptibly(connection, lambda: next(reader, None))) is not None:
            raise_if_cancelled()
            is_empty = False
            yield batch
        if is_empty:
            yield pa.RecordBatch.from_pylist([], reader.schema)


class Store:
    """A DuckDB file that is open for queries and transactions. `open_store` checks that it is permdb's.

    `path` is the path as the user gave it. `home` is the resolved path, which stays right when the working
    folder changes. `moved_folders` maps a shard folder in the manifest to the copy of it that came along with
    the file. `uses_notation` tells whether temporary objects may call `in_class` and the like.
    """

    def __init__(self, path: Path, writable: bool) -> None:
        self.path = path
        self.writable = writable
        self.link = Link(path, writable)
        self.home = path.resolve()
        self.moved_folders: dict[str, str] = {}
        self.uses_notation = False

    def close(self) -> None:
        self.link.close()

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def interrupt(self) -> None:
        """Stop the queries that are running on this store. Call it from another thread."""
        self.link.interrupt()

    @contextmanager
    def use_connection(self) -> Iterator[Connection]:
        """Yield the connection to one thread at a time, and turn DuckDB's errors into permdb's."""
        raise_if_cancelled()
        with translate_duckdb_errors(self.path), self.link.use_connection() as connection:
            yield connection

    @contextmanager
    def use_cursor(self) -> Iterator[Connection]:
        """Yield a cursor, and turn DuckDB's errors into permdb's.

        A cursor leaves the connection free for other queries, and sees no temporary objects.
        """
        raise_if_cancelled()
        with translate_duckdb_errors(self.path), self.link.cursor() as cursor:
            yield cursor

    def _run(self, work: Callable[[Connection], T]) -> T:
        """Call `work` with the connection, in such a way that Ctrl-C or a cancellation stops it."""
        with self.use_connection() as connection:
            return run_interruptibly(connection, lambda: work(connection))

    def execute(self, sql: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
        """Run one or more SQL statements, and return the rows of the last."""
        return self._run(lambda connection: connection.execute(sql, parameters).fetchall())

    def table(self, sql: str, parameters: Parameters = None) -> pa.Table:
        """Run a query, and return its result as an Arrow table."""
        return self._run(lambda connection: connection.sql(sql, params=parameters).to_arrow_table())

    def stream(self, sql: str, rows: int) -> Iterator[pa.RecordBatch]:
        """Yield a query's result in nonempty batches of at most `rows`. It sees only committed rows."""
        with self.use_cursor() as cursor:
            yield from filter(len, stream_batches(cursor, cursor.sql(sql), rows))

    def execute_with(self, sql: str, incoming: pa.Table) -> None:
        """Run a statement that reads an Arrow table under the name `permdb_incoming`."""
        # DuckDB holds on to a registered object until the transaction ends. So it is given a reader, which
        # lets go of each batch once that is read.
        batches = deque(incoming.to_batches())
        reader = pa.RecordBatchReader.from_batches(
            incoming.schema, (batches.popleft() for _ in range(len(batches)))
        )

        def execute_on_reader(connection: Connection) -> None:
            connection.register("permdb_incoming", reader).execute(sql).unregister("permdb_incoming")

        self._run(execute_on_reader)

    def require_writable(self) -> None:
        """Raise DatabaseError if the store was opened read-only."""
        if not self.writable:
            raise DatabaseError(f"{self.path} is open read-only; use permdb.connect(path, read_only=False)")

    @contextmanager
    def transaction(self, read_only: bool = False) -> Iterator[None]:
        """Run the block in a transaction, which is committed at its end, or rolled back on any exception."""
        if not read_only:
            self.require_writable()
        try:
            self.execute("BEGIN TRANSACTION READ ONLY" if read_only else "BEGIN")
        except (KeyboardInterrupt, CancelledError):  # The transaction may have begun all the same.
            self._roll_back()
            raise
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            self._roll_back()
            raise

    def _roll_back(self) -> None:
        """Roll back the open transaction, if there is one, even after the work has been cancelled."""
        with suppress(duckdb.Error, DatabaseError), self.link.use_connection() as connection:
            connection.execute("ROLLBACK")

    def has_table(self, name: str) -> bool:
        """Tell whether there is a table of this name that is not temporary."""
        return bool(self.execute("FROM duckdb_tables() WHERE table_name = ? AND NOT temporary", [name]))

    @property
    def bound(self) -> int:
        """The largest size that is built, or 0. Every smaller size is built too."""
        return int(self.execute("SELECT max_n FROM meta")[0][0])
