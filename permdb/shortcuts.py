"""Functions that open a database, ask it one question and close it again, such as `permdb.count`."""

from typing import Unpack

import polars as pl

from permdb.database import connect, takes_run_options
from permdb.options import PathLike, RunKeywords
from permdb.schema.store import Parameters
from permdb.session import ClassLike, StatsLike


def sql(query: str, parameters: Parameters = None, *, db: PathLike | None = None) -> pl.DataFrame:
    """Run SQL on a database that is opened read-only for this call, and return the last statement's rows.

    Parameters
    ----------
    query : str
        One or more statements in DuckDB's SQL. The table `perms` has a row for each permutation, and
        docs/sql.md lists the other tables, views and functions.
    parameters : sequence or mapping, optional
        The values of the placeholders: a sequence for `?`, or a mapping for `$name`.
    db : path, optional
        The database. The default is $PERMDB_DB, or else ./perms.duckdb.

    Returns
    -------
    polars.DataFrame
        The columns that the query selects. Int128 columns, such as sums, are narrowed to Int64 where they
        fit. Types that polars cannot hold exactly, such as BIGNUM, arrive as text.

    Raises
    ------
    QueryError
        If the query is refused or fails, as when it writes to the database.
    DatabaseError
        If the database is missing or cannot be opened.

    Examples
    --------
    >>> import permdb
    >>> _ = permdb.build("size4.duckdb", 4, progress=False)
    >>> permdb.sql("select count(*) from perms where n = ? and baxter", [4], db="size4.duckdb").item()
    22
    """
    with connect(db) as database:
        return database.sql(query, parameters)


def scan(table: str = "perms", *, db: PathLike | None = None) -> pl.LazyFrame:
    """Return a table or view of a database as a lazy frame, whose filters run in DuckDB where they can.

    Parameters
    ----------
    table : str, default "perms"
        The name of the table or view.
    db : path, optional
        The database. The default is $PERMDB_DB, or else ./perms.duckdb.

    Returns
    -------
    polars.LazyFrame
        The columns of the table, with the types that `sql` gives, except that Int128 is not narrowed. It
        holds the file open only while it is collected.

    Raises
    ------
    QueryError
        If there is no such table or view.
    DatabaseError
        If the database is missing or cannot be opened.

    Examples
    --------
    >>> import permdb
    >>> _ = permdb.build("size4.duckdb", 4, progress=False)
    >>> permdb.scan(db="size4.duckdb").filter(n=4, des=1).collect().height
    11
    """
    with connect(db) as database:
        return database.scan(table)


@takes_run_options
def count(
    cls: ClassLike,
    n: int | None = None,
    *,
    size: int | None = None,
    start: int | None = None,
    keep: bool = False,
    db: PathLike | None = None,
    **options: Unpack[RunKeywords],
) -> pl.DataFrame:
    """Count the members of a class at each size, as `Database.count` does, without keeping a connection.

    Parameters
    ----------
    cls : str or callable
        The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a member.
    n : int, optional
        Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it is as
        far as the time allows.
    size : int, optional
        That size alone, in place of `n`.
    start : int, optional
        The first size, in place of 1. With 0, a note in the log names any convention that decides whether the
        empty permutation is a member.
    keep : bool, default False
        Store the result in the database, where later questions find it. What uses a Python function cannot be
        kept.
    db : path, optional
        The database. The default is $PERMDB_DB, or else ./perms.duckdb. If none is named and that file is
        absent, the answer is computed. With `keep`, an absent file is created.

    Returns
    -------
    polars.DataFrame
        A row for each size, with these columns:

        - `n`: the size.
        - `count`: the number of members. Counts past 64 bits are Python integers in an Object column.

    Raises
    ------
    NotationError
        If text cannot be read in permdb's notation.
    TooLargeError
        If the request passes a limit on size, time or memory.
    DatabaseError
        If the database cannot be opened, is named but missing without `keep`, or cannot be written with it.
    DisagreementError
        If a computed size differs from a kept one.
    PermdbError
        If `size` is given with `n` or `start`, or if `start` is past the last size.

    Examples
    --------
    >>> import permdb
    >>> permdb.count("Av(231)", 4).rows()
    [(1, 1), (2, 2), (3, 5), (4, 14)]
    """
    with connect(db, create=keep) as database:
        return database.count(cls, n, size=size, start=start, keep=keep, **options)


@takes_run_options
def distribution(
    cls: ClassLike,
    stats: StatsLike,
    n: int | None = None,
    *,
    size: int | None = None,
    shape: str = "rows",
    keep: bool = False,
    db: PathLike | None = None,
    **options: Unpack[RunKeywords],
) -> pl.DataFrame:
    """Count the members of a class by the values of some statistics, without keeping a connection.

    Parameters
    ----------
    cls : str or callable
        The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a member.
    stats : str, callable or iterable of these
        The statistics: text such as "des, maj", or functions from a `Perm` to an integer.
    n : int, optional
        Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it is as
        far as the time allows.
    size : int, optional
        That size alone, in place of `n`.
    shape : str, default "rows"
        The layout of the result: "rows", "triangle", "polynomial", "latex" or "summary".
    keep : bool, default False
        Store the result in the database, where later questions find it. What uses a Python function cannot be
        kept.
    db : path, optional
        The database. The default is $PERMDB_DB, or else ./perms.duckdb. If none is named and that file is
        absent, the answer is computed. With `keep`, an absent file is created.

    Returns
    -------
    polars.DataFrame
        As "rows", a row for each size and each tuple of values that occurs, in increasing order:

        - `n`: the size.
        - A column for each statistic, with its value. A set or a partition is a list.
        - `count`: the number of members with these values.

        As a "triangle", which takes one statistic, a row for each size:

        - `n`: the size.
        - A column for each value from the least to the greatest, named by it, with the number of members.

        As a "polynomial", or as that in "latex", a row for each size:

        - `n`: the size.
        - `polynomial`: the generating polynomial as text, in which q, t, u, ... mark the statistics.

        As a "summary", a row for each size. The columns from `min` on are null unless there is one statistic
        and its values are numbers.

        - `n`: the size.
        - `count`, `distinct`: the number of members, and of different values.
        - `min`, `max`, `total`: the least value, the greatest, and the sum over all members.
        - `mean`, `variance`: exact fractions, as text.
        - `symmetric`, `unimodal`, `log_concave`, `real_rooted`: whether the generating polynomial is so.
        - `gamma`: the γ-vector of a symmetric polynomial, or null.

    Raises
    ------
    NotationError
        If text cannot be read in permdb's notation.
    TooLargeError
        If the request passes a limit on size, time or memory.
    DatabaseError
        If the database cannot be opened, is named but missing without `keep`, or cannot be written with it.
    DisagreementError
        If a computed size differs from a kept one.
    PermdbError
        If there is no statistic, or if the shape is unknown or does not suit the statistics.

    Examples
    --------
    >>> import permdb
    >>> permdb.distribution("Av(231)", "des", 3, shape="triangle").rows()
    [(1, 1, 0, 0), (2, 1, 1, 0), (3, 1, 3, 1)]
    """
    with connect(db, create=keep) as database:
        return database.distribution(cls, stats, n, size=size, shape=shape, keep=keep, **options)


@takes_run_options
def compare(
    a: ClassLike,
    b: ClassLike,
    stats: StatsLike = None,
    n: int | None = None,
    *,
    size: int | None = None,
    stats_b: StatsLike = None,
    sets: bool = False,
    prove: bool = False,
    db: PathLike | None = None,
    **options: Unpack[RunKeywords],
) -> pl.DataFrame:
    """Check whether two classes have equal counts, distributions or members, without keeping a connection.

    Parameters
    ----------
    a, b : str or callable
        The two classes: text such as "Av(231)", or functions that tell whether a `Perm` is a member.
    stats : str, callable or iterable of these, optional
        The statistics whose joint distribution is compared. Without them, the counts are.
    n : int, optional
        Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it is as
        far as the time allows.
    size : int, optional
        That size alone, in place of `n`.
    stats_b : str, callable or iterable of these, optional
        The statistics to take on `b`, one for each of `stats`. The default is the same ones.
    sets : bool, default False
        Compare the members themselves.
    prove : bool, default False
        Try to prove equality at every size, by generating functions. If those first differ at a size that was
        not asked for, it gets a row too.
    db : path, optional
        The database. The default is $PERMDB_DB, or else ./perms.duckdb. If none is named and that file is
        absent, the answer is computed.

    Returns
    -------
    polars.DataFrame
        A row for each size. The witness and its examples are null except in the first row that fails.

        - `n`: the size.
        - `count_a`, `count_b`: the number of members of each class.
        - `equal`: whether the classes agree at this size.
        - `witness`: the first tuple of values whose counts differ, or just the size if there are no
          statistics. With `sets`, the smallest permutation that is in one class only.
        - `witness_a`, `witness_b`: how many members of each class have those values. With `sets`, how many
          are in that class only.
        - `example_a`, `example_b`: the smallest such member of each class, or null if there is none or it is
          out of reach.
        - `proved`: only with `prove`, whether equality is proved for every size.

    Raises
    ------
    DatabaseError
        If the database is named but missing, or cannot be opened.
    NotationError
        If text cannot be read in permdb's notation.
    TooLargeError
        If the request passes a limit on size, time or memory.
    PermdbError
        If `sets` is given with statistics, or if `stats_b` does not match `stats` in number and kind.

    Examples
    --------
    >>> import permdb
    >>> permdb.compare("Id(S)", "Av(231)", n=5, sets=True)["equal"].all()
    True
    """
    with connect(db) as database:
        return database.compare(a, b, stats, n, size=size, stats_b=stats_b, sets=sets, prove=prove, **options)
