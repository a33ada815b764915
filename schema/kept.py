"""Reading and writing the tables of kept results. Classes and statistics are text here, in normal form."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import pyarrow as pa

    from permdb.schema.store import Store

VIEWS = ("kept_counts", "kept_distributions")
_HERE = "database_name = current_database() AND schema_name = 'main'"


class KeptRow(NamedTuple):
    """One size of a count, or of a distribution. `family` is the same for all symmetric classes."""

    family: str
    cls: str
    statistics: tuple[str, ...]
    n: int
    total: int
    method: str


def has_tables(store: Store) -> bool:
    """A file from an earlier release gets them when it is next written."""
    return bool(store.execute(f"FROM duckdb_tables() WHERE table_name = 'permdb_kept' AND {_HERE}"))


def has_rows(store: Store) -> bool:
    return has_tables(store) and bool(store.execute("FROM permdb_kept LIMIT 1"))


def view_names(store: Store) -> dict[str, str]:
    """What each view is called in this file. If the user had its name first, it stands aside."""
    query = f"""
        SELECT lower(table_name) FROM duckdb_tables() WHERE {_HERE}
        UNION ALL SELECT lower(view_name) FROM duckdb_views()
        WHERE {_HERE} AND NOT contains(sql, 'permdb_kept')
    """
    taken = {name for (name,) in store.execute(query)}
    return {name: "permdb_" * (name in taken) + name for name in VIEWS}


def select_rows(store: Store, family: str) -> list[KeptRow]:
    query = "SELECT class, statistics, n, total, method FROM permdb_kept WHERE family = ? ORDER BY rowid"
    return [
        KeptRow(family, cls, tuple(statistics), n, int(total), method)
        for cls, statistics, n, total, method in store.execute(query, [family])
    ]


def select_values(store: Store, cls: str, statistics: Sequence[str], sizes: Iterable[int]) -> pa.Table:
    """The columns `n`, `value` (a list) and `count` (digits) of a distribution."""
    query = "SELECT n, value, count FROM permdb_kept_values WHERE class = ? AND statistics = ? AND n IN ?"
    return store.table(query, [cls, list(statistics), list(sizes)])


def insert(store: Store, new: Sequence[KeptRow], rows: Iterable[pa.Table]) -> None:
    """Within the caller's transaction. `rows` have the columns of `permdb_kept_values`."""
    import pyarrow as pa

    listed = [each._replace(total=str(each.total))._asdict() for each in new]  # type: ignore[arg-type]
    for table, parts in (("permdb_kept", [pa.Table.from_pylist(listed)]), ("permdb_kept_values", list(rows))):
        if any(parts):
            store.execute_with(f"INSERT INTO {table} FROM permdb_incoming", pa.concat_tables(parts))


def select_classes(store: Store) -> dict[str, tuple[str, int]]:
    """The family and the largest size of each kept class, in the order in which they were first kept."""
    query = "SELECT class, any_value(family), max(n) FROM permdb_kept GROUP BY class ORDER BY min(rowid)"
    return {cls: (family, n) for cls, family, n in store.execute(query)} if has_tables(store) else {}


def find_counts_containing(store: Store, term: int) -> dict[str, dict[int, int]]:
    """The counts, by size, of the classes that have this one among them."""
    query = """
        SELECT class, list(n), list(total) FROM permdb_kept
        WHERE len(statistics) = 0 AND class IN (SELECT class FROM permdb_kept WHERE total = ?)
        GROUP BY class ORDER BY class
    """
    found = store.execute(query, [str(term)]) if has_tables(store) else []
    return {cls: dict(zip(sizes, map(int, totals), strict=True)) for cls, sizes, totals in found}


def delete(store: Store, chosen: Iterable[str], counts: bool = True) -> None:
    """Remove the distributions of these classes and, with `counts`, the rest."""
    where, names = f"class IN (SELECT unnest(?)) AND ({counts} OR len(statistics) > 0)", list(chosen)
    with store.transaction():
        for table in ("permdb_kept", "permdb_kept_values"):
            store.execute(f"DELETE FROM {table} WHERE {where}", [names])
