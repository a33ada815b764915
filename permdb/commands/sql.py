"""sql: the user's own queries."""

import operator
import re
from collections.abc import Generator, Iterator, Mapping
from contextlib import ExitStack, closing, nullcontext, suppress
from typing import Any

import duckdb
import numpy as np
import polars as pl

from permdb.commands import sql_functions
from permdb.errors import QueryError
from permdb.formats.frames import distinct_names, replace_inner_dtype
from permdb.schema.connection import Connection
from permdb.schema.interrupts import run_interruptibly
from permdb.schema.store import Parameters, stream_batches
from permdb.session import Session

# Types that polars cannot hold exactly, and those that Python cannot always print, arrive as text.
_FOREIGN = (
    r"\b(INTERVAL|UNION|BIT|BIGNUM|VARIANT|GEOMETRY|UHUGEINT|HUGEINT|TYPE|TIME WITH TIME ZONE|TIME_NS)\b"
)
_TEMPORAL = r"\b(DATE|TIME\w*)\b"
_STATELESS = {duckdb.StatementType.SELECT, duckdb.StatementType.COPY}


def _cast(kind: str, printable: bool) -> str:
    if huge := re.fullmatch(r"HUGEINT((?:\[\d*\])*)", kind):
        return "::VARCHAR" + "[]" * huge[1].count("[")
    return "::VARCHAR" if re.search(_FOREIGN, kind) or (printable and re.search(_TEMPORAL, kind)) else ""


def _plain(value: Any) -> Any:
    """A parameter in Python's own types, where it has NumPy's, polars' or Sage's."""
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind not in "mM":
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range | pl.Series):
        return list(map(_plain, value))
    return operator.index(value) if hasattr(value, "__index__") and not isinstance(value, int) else value


def _frames(
    connection: Connection, query: str, parameters: Parameters, rows: int, printable: bool
) -> Iterator[pl.DataFrame]:
    relation = run_interruptibly(connection, lambda: connection.sql(query, params=parameters))
    if relation is None:
        yield pl.DataFrame()
        return
    names, kinds = distinct_names(relation.columns), list(map(str, relation.types))
    columns = [f"#{k + 1}{_cast(kind, printable)} AS c{k}" for k, kind in enumerate(kinds)]
    huge = [name for name, kind in zip(names, kinds, strict=True) if kind.startswith("HUGEINT")]
    for batch in stream_batches(connection, relation.project(", ".join(columns)), rows):
        frame = pl.DataFrame(batch).rename({f"c{k}": name for k, name in enumerate(names)})
        yield frame.with_columns(frame[c].cast(replace_inner_dtype(frame[c].dtype, pl.Int128)) for c in huge)


def stream(
    session: Session,
    query: str,
    parameters: Parameters = None,
    rows: int = 100_000,
    printable: bool = False,
    sharing: bool = False,
) -> Generator[pl.DataFrame, None, None]:
    """The result of the last statement, as at least one frame. HUGEINT arrives as Int128.

    With `sharing`, the connection is free for other queries between two frames.
    """
    if not isinstance(query, str) or "\0" in query or query.encode(errors="ignore").decode() != query:
        raise QueryError("the query holds a character that is not text")
    store, link = session.require_store(), session.require_store().link
    with ExitStack() as stack:
        with store.use_connection() as connection:
            types = {statement.type for statement in connection.extract_statements(query)}
            calls = bool(sql_functions.MENTION.search(query)) or (store.uses_notation and link.has_user_state)
            wants_cursor = sharing or (
                calls and session.has_functions
            )  # a user's map may ask the database too
            aside = wants_cursor and types <= _STATELESS and not link.has_user_state
        connection = stack.enter_context(store.use_cursor() if aside else store.use_connection())
        errands = stack.enter_context(sql_functions.turn(session)) if calls else None
        if calls or duckdb.StatementType.TRANSACTION in types:  # which would not see them if they came later
            sql_functions.register(store)
        if not types <= _STATELESS:
            link.expect_changes()
            store.uses_notation = calls  # a temporary view may call them from now on
        if link.is_guest:
            if duckdb.StatementType.TRANSACTION in types:
                raise QueryError(
                    "a read-only connection has no transactions while this process writes the file"
                )
            if aside:
                connection.execute("BEGIN TRANSACTION READ ONLY")  # it ends with the cursor
            else:
                stack.enter_context(store.transaction(read_only=True))
        frames = _frames(connection, query, _plain(parameters), rows, printable)
        if not errands and (not sharing or (aside and not calls)):  # else nothing may be held between frames
            yield from frames
            return
        with nullcontext() if aside else link.mark_busy():
            whole = run_interruptibly(connection, lambda: list(frames), errands)
    yield from whole


def narrowed(frame: pl.DataFrame) -> pl.DataFrame:
    """Int128 columns, such as DuckDB's sums, as Int64 where they fit."""
    fitting = []
    for column in frame:
        if column.dtype == replace_inner_dtype(column.dtype, pl.Int128):
            with suppress(pl.exceptions.InvalidOperationError):
                fitting.append(column.cast(replace_inner_dtype(column.dtype, pl.Int64)))
    return frame.with_columns(fitting)


def sql(session: Session, query: str, parameters: Parameters = None) -> pl.DataFrame:
    return narrowed(pl.concat(stream(session, query, parameters)))


def first_rows(session: Session, query: str, rows: int) -> tuple[pl.DataFrame, bool]:
    """Up to so many rows, ready to print, and whether there are more. The rest is never computed."""
    frames = []
    with closing(stream(session, query, rows=rows + 1, printable=True)) as parts:
        for frame in parts:
            frames.append(frame)
            if sum(map(len, frames)) > rows:
                break
    return pl.concat(frames).head(rows), sum(map(len, frames)) > rows
