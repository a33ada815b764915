"""scan: a table as a lazy polars frame, through polars' interface for IO sources."""

import json
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import replace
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
_EXACT = ("BOOLEAN", "TINYINT", "SMALLINT", "INTEGER", "BIGINT", "UTINYINT", "USMALLINT", "UINTEGER")
_ROWS = 122_880
_PAUSE_SECONDS, _STOPPING_SECONDS = 0.1, 5.0


def _value(node: Any, kinds: Mapping[str, str]) -> str:
    match node:
        case {"Column": name} if kinds.get(name) in _EXACT:
            return identifier(name)
        case {"Column": name} if kinds.get(name) == "VARCHAR":
            return f"({identifier(name)} COLLATE C)"
        case {"Literal": {"Scalar": {**scalar}}} if len(scalar) == 1:
            ((kind, value),) = scalar.items()
            if str(kind).removeprefix("U").startswith(("Int", "Boolean", "String")) and "\0" not in str(
                value
            ):
                return literal(value)
        case {"BinaryExpr": {"op": "Modulus", "left": left, "right": right}}:
            if (modulus := _value(right, kinds)).isdigit() and 0 < int(modulus) < 1 << 31:
                return f"(({_value(left, kinds)}::BIGINT % {modulus} + {modulus}) % {modulus})"
    raise LookupError(node)


def _condition(node: Any, kinds: Mapping[str, str]) -> str:
    """A serialised predicate as SQL that means exactly the same. Raises LookupError for what is not known."""
    match node:
        case {"Column": name} if kinds.get(name) == "BOOLEAN":
            return identifier(name)
        case {"BinaryExpr": {"op": "And" | "Or" as op, "left": left, "right": right}}:
            return f"({_condition(left, kinds)} {op} {_condition(right, kinds)})"
        case {"BinaryExpr": {"op": op, "left": left, "right": right}}:
            return f"({_value(left, kinds)} {_COMPARISONS[op]} {_value(right, kinds)})"
        case {"Function": {"function": {"Boolean": "Not"}, "input": [inner]}}:
            return f"(NOT {_condition(inner, kinds)})"
        case {"Function": {"function": {"Boolean": "IsNull" | "IsNotNull" as test}, "input": [inner]}}:
            return f"({_value(inner, kinds)} IS {'NOT ' * ('Not' in test)}NULL)"
        case {"Function": {"function": {"Boolean": {"IsBetween": {"closed": closed}}}, "input": [*inputs]}}:
            (value, low, high), (above, below) = (_value(each, kinds) for each in inputs), _BETWEEN[closed]
            return f"({low} {above} {value} AND {value} {below} {high})"
    raise LookupError(node)


def _conjuncts(predicate: pl.Expr) -> Iterator[tuple[pl.Expr, Any]]:
    """The parts that must all hold, each with its serialised form, if it has one."""
    try:
        node = json.loads(predicate.meta.serialize(format="json"))
    except (pl.exceptions.PolarsError, ValueError, ImportError):
        node = None
    match node:
        case {"BinaryExpr": {"op": "And"}}:
            for part in predicate.meta.pop():
                yield from _conjuncts(part)
        case {"Display": {"fmt_str": str(text)}} if text.startswith("dynamic_pred"):
            pass  # the optimiser's hint for `sort().head()`, which cannot be evaluated and need not be
        case _:
            yield predicate, node


def split_predicate(predicate: pl.Expr | None, kinds: Mapping[str, str]) -> tuple[list[str], list[pl.Expr]]:
    """The conditions for DuckDB, and the rest for polars. `kinds` are the columns' SQL types."""
    conditions, rest = [], []
    for part, node in () if predicate is None else _conjuncts(predicate):
        try:
            conditions.append(_condition(node, kinds))
        except LookupError:
            rest.append(part)
    return conditions, rest


def _frames(session: Session, query: str) -> Generator[pl.DataFrame, None, None]:
    """They share the connection, since polars reads both sides of a join at once."""
    with ExitStack() as stack:
        store = session.require_store()
        if store.link.closed:
            store = stack.enter_context(open_store(store.home))
        yield from stream(replace(session, store=store), query, rows=_ROWS, sharing=True)


def _with_pauses(frames: Generator[pl.DataFrame, None, None], pause: pl.DataFrame) -> Iterator[pl.DataFrame]:
    """The frames, and an empty one whenever they keep us waiting: polars heeds Ctrl-C only between frames."""
    monitor, pool = Monitor(), ThreadPoolExecutor(1, "permdb-scan")

    def advance() -> pl.DataFrame | None:
        with attach_monitor(monitor):
            return next(frames, None)

    def stop() -> None:
        monitor.cancelled.set()
        wait([pool.submit(frames.close)], _STOPPING_SECONDS)

    try:
        while True:
            coming = pool.submit(advance)
            while not wait([coming], _PAUSE_SECONDS).done:
                yield pause
            if (frame := coming.result()) is None:
                return
            yield frame
    finally:
        try:
            stop()
        except KeyboardInterrupt:  # Python's own handler has waited until now for the signal that polars took
            stop()


def scan(session: Session, table: str = "perms") -> pl.LazyFrame:
    """Its types are those of `sql`, but Int128 stays, since it is not yet known what fits in 64 bits."""
    (nothing,) = stream(session, f"FROM {identifier(table)} LIMIT 0")
    (described,) = stream(
        session, f"SELECT column_name, column_type FROM (DESCRIBE FROM {identifier(table)})"
    )
    kinds: dict[str, str] = dict(described.rows())

    def source(
        wanted: list[str] | None, predicate: pl.Expr | None, limit: int | None, _: int | None
    ) -> Iterator[pl.DataFrame]:
        conditions, rest = split_predicate(predicate, kinds)
        shown = wanted or list(kinds)
        needed = dict.fromkeys([*shown, *(name for part in rest for name in part.meta.root_names())])
        rows = identifier(table) if limit is None else f"(FROM {identifier(table)} LIMIT {limit})"
        where = " AND ".join(conditions) or "true"
        query = f"SELECT {', '.join(map(identifier, needed))} FROM {rows} WHERE {where}"
        yield nothing[:, shown]
        for frame in _with_pauses(_frames(session, query), nothing[:, list(needed)]):
            yield frame.filter(*rest, True)[:, shown]

    return register_io_source(source, schema=nothing.schema, is_pure=True)
