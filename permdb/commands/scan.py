"""Offering a table as a lazy polars frame, through polars' interface for IO sources.

Polars says which columns and rows it wants. The parts of its filter that have an exact equivalent in SQL are
left to DuckDB, and polars applies the rest. A *node* is a part of a polars expression, serialised as JSON,
and `sql_types` maps the table's columns to their SQL types.
"""

import json
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import polars as pl
from polars.io.plugins import register_io_source

from permdb.commands.sql import stream
from permdb.monitor import Monitor, attach_monitor
from permdb.schema.opening import open_store
from permdb.schema.quoting import identifier, literal
from permdb.session import Session

_COMPARISONS = {"Eq": "=", "NotEq": "<>", "Lt": "<", "LtEq": "<=", "Gt": ">", "GtEq": ">="}
_BETWEEN = {"Both": ("<=", "<="), "Left": ("<=", "<"), "Right": ("<", "<="), "None": ("<", "<")}
_NULL_TESTS = {"IsNull": "IS NULL", "IsNotNull": "IS NOT NULL"}
# DuckDB and polars compare the values of these types in exactly the same way.
_EXACT_TYPES = ("BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")
_FRAME_ROWS = 122_880  # This is the size of DuckDB's row groups.
_PAUSE_SECONDS = 0.1  # Polars is given an empty frame whenever it has waited this long for rows.
_STOP_WAIT_SECONDS = 5.0  # A scan that is abandoned waits at most this long for its query to stop.


def _translate_value(node: Any, sql_types: Mapping[str, str]) -> str:
    """Translate a column, a literal or a remainder to SQL, or raise LookupError if that cannot be exact."""
    match node:
        case {"Column": name} if sql_types.get(name) in _EXACT_TYPES:
            return identifier(name)
        case {"Column": name} if sql_types.get(name) == "VARCHAR":
            return f"({identifier(name)} COLLATE C)"
        case {"Literal": {"Scalar": {**scalar}}} if len(scalar) == 1:
            ((dtype, value),) = scalar.items()
            is_exact = str(dtype).removeprefix("U").startswith(("Int", "Boolean", "String"))
            if is_exact and "\0" not in str(value):
                return literal(value)
        case {"BinaryExpr": {"op": "Modulus", "left": left, "right": right}}:
            modulus = _translate_value(right, sql_types)
            if modulus.isdigit() and 0 < int(modulus) < 1 << 31:
                # The remainder of a negative number is negative in SQL, but not in polars.
                return f"(({_translate_value(left, sql_types)}::BIGINT % {modulus} + {modulus}) % {modulus})"
    raise LookupError(node)


def _translate_condition(node: Any, sql_types: Mapping[str, str]) -> str:
    """Translate a predicate to SQL that means exactly the same, or raise LookupError if none is known."""
    value = partial(_translate_value, sql_types=sql_types)
    condition = partial(_translate_condition, sql_types=sql_types)
    match node:
        case {"Column": name} if sql_types.get(name) == "BOOLEAN":
            return identifier(name)
        case {"BinaryExpr": {"op": "And" | "Or" as op, "left": left, "right": right}}:
            return f"({condition(left)} {op} {condition(right)})"
        case {"BinaryExpr": {"op": op, "left": left, "right": right}}:
            return f"({value(left)} {_COMPARISONS[op]} {value(right)})"
        case {"Function": {"function": {"Boolean": "Not"}, "input": [inner]}}:
            return f"(NOT {condition(inner)})"
        case {"Function": {"function": {"Boolean": "IsNull" | "IsNotNull" as test}, "input": [inner]}}:
            return f"({value(inner)} {_NULL_TESTS[test]})"
        case {"Function": {"function": {"Boolean": {"IsBetween": {"closed": closed}}}, "input": [*inputs]}}:
            middle, low, high = map(value, inputs)
            low_sign, high_sign = _BETWEEN[closed]
            return f"({low} {low_sign} {middle} AND {middle} {high_sign} {high})"
    raise LookupError(node)


def _split_conjunction(predicate: pl.Expr) -> Iterator[tuple[pl.Expr, Any]]:
    """Yield the parts of a predicate that must all hold, each with its node, or None if it has none."""
    try:
        node = json.loads(predicate.meta.serialize(format="json"))
    except (pl.exceptions.PolarsError, ValueError, ImportError):
        node = None
    match node:
        case {"BinaryExpr": {"op": "And"}}:
            for part in predicate.meta.pop():
                yield from _split_conjunction(part)
        case {"Display": {"fmt_str": str(text)}} if text.startswith("dynamic_pred"):
            pass  # This is the optimiser's hint for `sort().head()`. It cannot be evaluated, and need not be.
        case _:
            yield predicate, node


def split_predicate(
    predicate: pl.Expr | None, sql_types: Mapping[str, str]
) -> tuple[list[str], list[pl.Expr]]:
    """Split a filter into SQL conditions for DuckDB, and the remaining predicates for polars."""
    if predicate is None:
        return [], []
    conditions, remaining = [], []
    for part, node in _split_conjunction(predicate):
        try:
            conditions.append(_translate_condition(node, sql_types))
        except LookupError:
            remaining.append(part)
    return conditions, remaining


def _read_frames(session: Session, query: str) -> Generator[pl.DataFrame, None, None]:
    """Yield the result of a query in frames, opening the file again if it has been closed since the scan.

    The connection is left free between frames, because polars reads both sides of a join at once.
    """
    with ExitStack() as stack:
        store = session.require_store()
        if store.link.closed:
            store = stack.enter_context(open_store(store.home))
        yield from stream(replace(session, store=store), query, rows=_FRAME_ROWS, sharing=True)


def _fill_pauses(frames: Generator[pl.DataFrame, None, None], empty: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """Yield the frames, and the empty frame whenever the next one is slow to come.

    Polars notices Ctrl-C only between frames, so the real ones are fetched on another thread.
    """
    monitor = Monitor()
    pool = ThreadPoolExecutor(1, "permdb-scan")

    def fetch() -> pl.DataFrame | None:
        with attach_monitor(monitor):
            return next(frames, None)

    def stop() -> None:
        monitor.cancelled.set()
        wait([pool.submit(frames.close)], _STOP_WAIT_SECONDS)

    try:
        while True:
            future = pool.submit(fetch)
            while not wait([future], _PAUSE_SECONDS).done:
                yield empty
            frame = future.result()
            if frame is None:
                return
            yield frame
    finally:
        try:
            stop()
        except KeyboardInterrupt:  # Python's handler runs only now for the signal that polars has acted on.
            stop()


def scan(session: Session, table: str = "perms") -> pl.LazyFrame:
    """Return a table or view as a lazy frame, which reads only the columns and rows that are needed.

    The types are those that `sql` gives, but Int128 is never narrowed, since the values are not yet known.
    """
    quoted = identifier(table)
    (empty,) = stream(session, f"FROM {quoted} LIMIT 0")
    (description,) = stream(session, f"SELECT column_name, column_type FROM (DESCRIBE FROM {quoted})")
    sql_types: dict[str, str] = dict(description.rows())

    def read(
        columns: list[str] | None, predicate: pl.Expr | None, limit: int | None, _batch_size: int | None
    ) -> Iterator[pl.DataFrame]:
        conditions, remaining = split_predicate(predicate, sql_types)
        columns = columns or list(sql_types)
        needed = dict.fromkeys([*columns, *(name for part in remaining for name in part.meta.root_names())])
        source = quoted if limit is None else f"(FROM {quoted} LIMIT {limit})"
        where = " AND ".join(conditions) or "true"
        query = f"SELECT {', '.join(map(identifier, needed))} FROM {source} WHERE {where}"
        yield empty[:, columns]
        for frame in _fill_pauses(_read_frames(session, query), empty[:, list(needed)]):
            yield frame.filter(*remaining, True)[:, columns]

    return register_io_source(read, schema=empty.schema, is_pure=True)
