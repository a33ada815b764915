"""Reading the classes and statistics that users added."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import lru_cache
from math import factorial
from typing import TYPE_CHECKING

import numpy as np

from permdb.errors import DatabaseError
from permdb.maths.blocks import Block, Values, rank
from permdb.maths.classes import CLASS_EXPRESSIONS, class_from_members
from permdb.maths.expressions import nodes as x
from permdb.maths.notation import parse_class, parse_stat
from permdb.schema.checksums import combine_checksums, compute_checksums
from permdb.schema.columns import BUILT_IN_COLUMNS, Column, make_column, physical_name
from permdb.schema.quoting import identifier

if TYPE_CHECKING:
    from permdb.schema.store import Store


@dataclass(frozen=True)
class AddedColumn:
    """An added column. `sizes` are the stored sizes at which it has values."""

    column: Column
    source: str
    definition: str
    sizes: frozenset[int]


def name_expression(name: str, body: x.Expression) -> x.NamedExpression:
    return x.NamedClass(name, body) if isinstance(body, x.Class) else x.NamedStat(name, body)


def _lookup(store: Store, name: str, is_class: bool) -> Callable[[Block], Values]:
    """A function that answers from a column's stored values."""
    physical = physical_name(name)

    @lru_cache(maxsize=2)
    def by_rank(n: int) -> Values:
        stored = f"FROM permdb_stored WHERE n = {n} AND {identifier(physical)} IS NOT NULL"
        (largest,) = store.execute(f"SELECT max(abs({identifier(physical)}::HUGEINT)) {stored}")[0]
        values = np.zeros(
            factorial(n), np.bool_ if is_class else np.int8 if (largest or 0) < 128 else np.int64
        )
        sums, rows = [], 0
        for batch in store.stream(f"SELECT rank, {identifier(physical)} {stored}", 1 << 20):
            ranks, part = (column.to_numpy(zero_copy_only=False) for column in batch.columns)
            values.put(ranks, part, mode="clip")
            sums.append(compute_checksums(ranks, {physical: part}))
            rows += len(ranks)
        expected = store.execute(
            'SELECT checksum FROM permdb_checksums WHERE n = ? AND "column" = ?', [n, physical]
        )
        if rows != len(values) or [(combine_checksums(sums)[physical],)] != expected:
            raise DatabaseError(f"the stored values of {name} at size {n} are damaged; run `permdb check`")
        return values

    def function(p: Block) -> Values:
        values: Values = by_rank(len(p))[rank(p)]
        return values if is_class else values.astype(np.int64)

    return function


def _listed(store: Store, name: str, definition: str) -> x.Class:
    def members(n: int) -> Block:
        query = "SELECT unnest(perm) FROM permdb_listed WHERE name = ? AND len(perm) = ?"
        return np.asarray(store.table(query, [name, n]).column(0).to_numpy().reshape(-1, n).T)

    return class_from_members(
        name, members, int(re.findall(r"\d+", definition)[-1])
    )  # "... of sizes 1 to 7."


def read_added_columns(store: Store) -> list[AddedColumn]:
    """The added columns, in the order in which they were added."""
    names, result = dict(CLASS_EXPRESSIONS), []
    rows = store.execute("SELECT name, kind, source, definition FROM permdb_saved ORDER BY position")
    filled = dict(store.execute('SELECT "column", list(n) FROM permdb_checksums GROUP BY 1') if rows else ())
    for name, kind, source, definition in rows:
        sizes = frozenset(filled.get(physical_name(name), ()))
        body: x.Expression
        if source == "notation":
            body = (parse_class if kind == "class" else parse_stat)(definition, names, is_stored=True)
        elif source == "list":
            body = _listed(store, name, definition)
        else:
            node = x.ClassFunction if kind == "class" else x.StatFunction
            body = node(name, _lookup(store, name, kind == "class"), sizes, local=True)
        names[name] = expression = name_expression(name, body)
        result.append(AddedColumn(make_column(expression, definition), source, definition, sizes))
    return result


def all_columns(saved: Iterable[AddedColumn]) -> list[Column]:
    return [*BUILT_IN_COLUMNS, *(each.column for each in saved)]
