"""An open permdb database."""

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
    """A relation's rows as they are computed, in at least one batch."""
    with closing(run_interruptibly(connection, lambda: relation.to_arrow_reader(rows))) as reader:
        empty = True
        while (batch := run_interruptibly(connection, lambda: next(reader, None))) is not None:
            raise_if_cancelled()
            empty = False
            yield batch
        if empty:
            yield pa.RecordBatch.from_pylist([], reader.schema)


class Store:
    """Queries and transactions on a file. `opening.open_store` makes sure that it is a permdb database.

    `moved` gives, for a shard folder in the manifest, the copy of it that came along with the file.
    """

    def __init__(self, path: Path, writable: bool) -> None:
        self.path, self.writable, self.link = path, writable, Link(path, writable)
        self.home = path.resolve()  # it stays right when the working folder changes
        self.moved: dict[str, str] = {}
        self.uses_notation = False  # whether its temporary objects may call in_class and the like

    def close(self) -> None:
        self.link.close()

    def __enter__(self) -> Store:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def interrupt(self) -> None:
        self.link.interrupt()

    @contextmanager
    def using(self) -> Iterator[Connection]:
        """The connection, for one thread at a time and with errors translated."""
        raise_if_cancelled()
        with translate_duckdb_errors(self.path), self.link.using() as connection:
            yield connection

    @contextmanager
    def use_cursor(self) -> Iterator[Connection]:
        """Like `using`, but a cursor, which leaves the connection free and sees nothing temporary."""
        raise_if_cancelled()
        with translate_duckdb_errors(self.path), self.link.cursor() as cursor:
            yield cursor

    def _call(self, work: Callable[[Connection], T]) -> T:
        with self.using() as connection:
            return run_interruptibly(connection, lambda: work(connection))

    def execute(self, sql: str, parameters: Parameters = None) -> list[tuple[Any, ...]]:
        return self._call(lambda connection: connection.execute(sql, parameters).fetchall())

    def table(self, sql: str, parameters: Parameters = None) -> pa.Table:
        return self._call(lambda connection: connection.sql(sql, params=parameters).to_arrow_table())

    def stream(self, sql: str, rows: int) -> Iterator[pa.RecordBatch]:
        """A query's committed rows in batches, none empty, on a cursor of its own."""
        with self.use_cursor() as cursor:
            yield from filter(len, stream_batches(cursor, cursor.sql(sql), rows))

    def execute_with(self, sql: str, incoming: pa.Table) -> None:
        """Run a statement that reads an Arrow table under the name `permdb_incoming`."""
        # DuckDB holds what is registered until the transaction ends, so it gets a reader that empties.
        parts = deque(incoming.to_batches())
        reader = pa.RecordBatchReader.from_batches(
            incoming.schema, (parts.popleft() for _ in range(len(parts)))
        )
        self._call(
            lambda connection: (
                connection.register("permdb_incoming", reader).execute(sql).unregister("permdb_incoming")
            )
        )

    def require_writable(self) -> None:
        if not self.writable:
            raise DatabaseError(f"{self.path} is open read-only; use permdb.connect(path, read_only=False)")

    @contextmanager
    def transaction(self, read_only: bool = False) -> Iterator[None]:
        """Commit everything in the block, or nothing."""
        if not read_only:
            self.require_writable()
        try:
            self.execute("BEGIN TRANSACTION READ ONLY" if read_only else "BEGIN")
        except (KeyboardInterrupt, CancelledError):  # it may have begun all the same
            self._roll_back()
            raise
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            self._roll_back()
            raise

    def _roll_back(self) -> None:
        with suppress(duckdb.Error, DatabaseError), self.link.using() as connection:
            connection.execute("ROLLBACK")

    def has_table(self, name: str) -> bool:
        return bool(self.execute("FROM duckdb_tables() WHERE table_name = ? AND NOT temporary", [name]))

    @property
    def bound(self) -> int:
        """The largest size built; every smaller one is built too."""
        return int(self.execute("SELECT max_n FROM meta")[0][0])
