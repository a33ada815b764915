"""Reading the classes and statistics that users added to a database, which are its *added columns*.

The table `permdb_saved` lists them. Each has one of three sources: text in the notation, a list of members,
or a Python function. A function is not stored, so such a column is known only by its stored values.
"""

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

_READ_ROWS = 1 << 20  # A column's values are read in batches of this many rows.


@dataclass(frozen=True)
class AddedColumn:
    """A class or statistic that a user added to the database.

    `source` is "notation", "list" or "function". `definition` is the text in the notation, or else a
    description. `sizes` are the stored sizes at which the column has values.
    """

    column: Column
    source: str
    definition: str
    sizes: frozenset[int]


def name_expression(name: str, body: x.Expression) -> x.NamedExpression:
    """Return the class or statistic that is defined by `body` and printed as `name`."""
    return x.NamedClass(name, body) if isinstance(body, x.Class) else x.NamedStat(name, body)


def _read_stored_values(store: Store, name: str, is_class: bool, n: int) -> Values:
    """Read an added column's values at size n into an array that is indexed by rank.

    Raises DatabaseError if a row is missing or the values do not have the recorded checksum.
    """
    physical = physical_name(name)
    source = f"FROM permdb_stored WHERE n = {n} AND {identifier(physical)} IS NOT NULL"
    (largest,) = store.execute(f"SELECT max(abs({identifier(physical)}::HUGEINT)) {source}")[0]
    integer_type = np.int8 if (largest or 0) < 128 else np.int64
    values = np.zeros(factorial(n), np.bool_ if is_class else integer_type)
    checksums, row_count = [], 0
    for batch in store.stream(f"SELECT rank, {identifier(physical)} {source}", _READ_ROWS):
        ranks, batch_values = (column.to_numpy(zero_copy_only=False) for column in batch.columns)
        values.put(ranks, batch_values, mode="clip")  # A damaged rank is caught by the checksum.
        checksums.append(compute_checksums(ranks, {physical: batch_values}))
        row_count += len(ranks)
    recorded = store.execute(
        'SELECT checksum FROM permdb_checksums WHERE n = ? AND "column" = ?', [n, physical]
    )
    if row_count != len(values) or [(combine_checksums(checksums)[physical],)] != recorded:
        raise DatabaseError(f"the stored values of {name} at size {n} are damaged; run `permdb check`")
    return values


def _make_lookup(store: Store, name: str, is_class: bool) -> Callable[[Block], Values]:
    """Return a function that evaluates an added column on a block by looking up its stored values."""

    @lru_cache(maxsize=2)
    def read_size(n: int) -> Values:
        return _read_stored_values(store, name, is_class, n)

    def look_up(p: Block) -> Values:
        values: Values = read_size(len(p))[rank(p)]
        return values if is_class else values.astype(np.int64)

    return look_up


def _make_listed_class(store: Store, name: str, definition: str) -> x.Class:
    """Return a class that was added from a list. It reads its members from the database on demand."""

    def read_members(n: int) -> Block:
        query = "SELECT unnest(perm) FROM permdb_listed WHERE name = ? AND len(perm) = ?"
        return np.asarray(store.table(query, [name, n]).column(0).to_numpy().reshape(-1, n).T)

    max_size = int(re.findall(r"\d+", definition)[-1])  # The definition ends like "of sizes 1 to 7."
    return class_from_members(name, read_members, max_size)


def read_added_columns(store: Store) -> list[AddedColumn]:
    """Read the added columns in the order in which they were added, so that each may use earlier ones."""
    rows = store.execute("SELECT name, kind, source, definition FROM permdb_saved ORDER BY position")
    if not rows:
        return []
    sizes_by_column = dict(store.execute('SELECT "column", list(n) FROM permdb_checksums GROUP BY 1'))
    names = dict(CLASS_EXPRESSIONS)
    added_columns = []
    for name, kind, source, definition in rows:
        is_class = kind == "class"
        sizes = frozenset(sizes_by_column.get(physical_name(name), ()))
        body: x.Expression
        if source == "notation":
            parse = parse_class if is_class else parse_stat
            body = parse(definition, names, is_stored=True)
        elif source == "list":
            body = _make_listed_class(store, name, definition)
        else:
            node_type = x.ClassFunction if is_class else x.StatFunction
            body = node_type(name, _make_lookup(store, name, is_class), sizes, local=True)
        names[name] = expression = name_expression(name, body)
        added_columns.append(AddedColumn(make_column(expression, definition), source, definition, sizes))
    return added_columns


def all_columns(added_columns: Iterable[AddedColumn]) -> list[Column]:
    """Return the built-in columns of `perms`, followed by the given added ones."""
    return [*BUILT_IN_COLUMNS, *(added.column for added in added_columns)]
