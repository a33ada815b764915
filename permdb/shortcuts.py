"""One question to the default database, or to `db`, without keeping a connection."""

from typing import Any

import polars as pl

from permdb.database import connect
from permdb.options import PathLike
from permdb.schema.store import Parameters
from permdb.session import ClassLike, StatsLike


def sql(query: str, parameters: Parameters = None, *, db: PathLike | None = None) -> pl.DataFrame:
    """See `Database.sql`."""
    with connect(db) as database:
        return database.sql(query, parameters)


def scan(table: str = "perms", *, db: PathLike | None = None) -> pl.LazyFrame:
    """See `Database.scan`. The file is open only while the frame is collected."""
    with connect(db) as database:
        return database.scan(table)


def count(
    cls: ClassLike, n: int | None = None, *, db: PathLike | None = None, **options: Any
) -> pl.DataFrame:
    """See `Database.count`."""
    with connect(db, create=options.get("keep", False)) as database:
        return database.count(cls, n, **options)


def distribution(
    cls: ClassLike, stats: StatsLike, n: int | None = None, *, db: PathLike | None = None, **options: Any
) -> pl.DataFrame:
    """See `Database.distribution`."""
    with connect(db, create=options.get("keep", False)) as database:
        return database.distribution(cls, stats, n, **options)


def compare(
    a: ClassLike,
    b: ClassLike,
    stats: StatsLike = None,
    n: int | None = None,
    *,
    db: PathLike | None = None,
    **options: Any,
) -> pl.DataFrame:
    """See `Database.compare`."""
    with connect(db) as database:
        return database.compare(a, b, stats, n, **options)
