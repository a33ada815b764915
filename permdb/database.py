"""The Python interface: `connect`, and the class `Database`, whose methods run the commands.

Each method imports its module of `permdb.commands` only when it is called, which keeps start-up short.
tests/test_docstrings.py holds the parameters and the lists of columns in these docstrings to the real ones.
"""

from __future__ import annotations

import builtins
import inspect
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, Unpack

import polars as pl

from permdb.deadlines import Deadline
from permdb.errors import DatabaseError, PermdbError
from permdb.maths.blocks import blocks_by_size
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import Letter
from permdb.maths.perm import Perm, PermLike
from permdb.maths.permuta_interop import note_if_empty, permuta_to_text
from permdb.maths.user_functions import UserFunction, blockwise, map_from_function
from permdb.monitor import note
from permdb.options import PathLike, RunKeywords, RunOptions
from permdb.parallel.cluster import Cluster
from permdb.session import (
    DEFAULT_SIZE,
    ClassLike,
    MapLike,
    Session,
    StatLike,
    StatsLike,
    locate_database,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from permdb.commands.tree import LabelFunction
    from permdb.maths.trees.rewriting import RewritingSystem
    from permdb.schema.store import Parameters, Store
    from permdb.specifications.rules.rewriting import FoundSystem

F = TypeVar("F", bound=Callable[..., Any])


def connect(
    path: PathLike | None = None,
    *,
    read_only: bool = True,
    scheduler: str | None = None,
    create: bool = False,
) -> Database:
    """Open a database, and return the connection whose methods answer questions.

    Parameters
    ----------
    path : path, optional
        The file. The default is $PERMDB_DB, or else ./perms.duckdb. If neither `path` nor $PERMDB_DB names a
        file and ./perms.duckdb is absent, a read-only connection has no file, and computes every answer.
    read_only : bool, default True
        Pass False to change the file, as `add_class`, `add_stat`, `drop`, `grow`, `bijections` and
        `check(repair=True)` do. No other process can open the file while such a connection is open.
        `keep=True` works through a read-only connection too.
    scheduler : str, optional
        The address of a Dask scheduler on which to count, or "local" to start one. It is first contacted when
        a count needs it.
    create : bool, default False
        Allow the file to be absent. A writable connection then creates it at once, with no sizes built. A
        read-only one creates it with the first result that is kept.

    Returns
    -------
    Database
        The connection. Close it with `close`, or use it in a `with` statement.

    Raises
    ------
    LockedError
        If another process holds a lock on the file that excludes this connection.
    DatabaseError
        If the file is missing, is not a permdb database, or has a newer format.

    Examples
    --------
    >>> import permdb
    >>> _ = permdb.build("size4.duckdb", 4, progress=False)
    >>> with permdb.connect("size4.duckdb") as db:
    ...     db.count("baxter")["count"].to_list()
    [1, 2, 6, 22]
    """
    file, is_named = locate_database(path)
    if read_only and (create or not is_named) and not file.exists():
        return Database(scheduler=scheduler, keep_in=file)
    from permdb.schema.opening import open_or_create_store, open_store

    open_file = open_or_create_store if create else open_store
    return Database(open_file(file, write=not read_only), scheduler=scheduler)


def takes_run_options(function: F) -> F:
    """Spell out a function's `**options` in its signature and its docstring, for `help` and completion.

    The text is that of `RunKeywords`. It becomes the section "Other Parameters", which precedes "Raises".
    """
    signature = inspect.signature(function)
    *named_parameters, _ = signature.parameters.values()
    keywords = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=getattr(RunOptions, name))
        for name in RunKeywords.__annotations__
    )
    vars(function)["__signature__"] = signature.replace(parameters=[*named_parameters, *keywords])
    if function.__doc__ and RunKeywords.__doc__:  # `python -OO` strips docstrings.
        _, descriptions = inspect.cleandoc(RunKeywords.__doc__).split("\n\n", 1)
        section = f"\nOther Parameters\n----------------\n{descriptions}\n"
        function.__doc__ = inspect.cleandoc(function.__doc__).replace("\nRaises\n", f"{section}\nRaises\n", 1)
    return function


def _check_function_name(name: str, function: UserFunction) -> str:
    """Check a user's function and the name given to it, and return the name in lower case."""
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and callable(function)):
        raise PermdbError("give a name of letters, digits and underscores, and a function")
    return name.lower()


class Database:
    """A connection that answers questions about permutations, from stored rows where there are some.

    `permdb.connect` makes one for a file. `Database()` has no file, and computes every answer.

    A *class* is any set of permutations, whether or not it is closed under patterns. A class, a statistic or
    a map is given as text in permdb's notation, or as a function of a `Perm`. The *bound* is the largest size
    that the file stores. The methods that count or list a class share the run options, `**options`, which
    `help` shows under "Other Parameters".

    Most answers are polars frames. A count that does not fit in 64 bits is a Python integer in an Object
    column. Notes, such as how ambiguous input was read, are warnings of the logger "permdb".

    Besides the errors that each method lists, a question raises PermdbError for a bad argument or a user's
    function that fails, UnknownValuesError at a size where an added column has no values, and DatabaseError
    if it needs the file after that was closed.

    Parameters
    ----------
    store : Store, optional
        The open file. `connect` supplies it.
    scheduler : str, optional
        The address of a Dask scheduler on which to count, or "local" to start one. It is first contacted when
        a count needs it.
    keep_in : Path, optional
        Without a `store`, the file that `keep=True` creates. `connect` supplies it.

    Examples
    --------
    >>> import permdb
    >>> db = permdb.Database()
    >>> db.distribution("Av(231)", "des", size=4)["count"].to_list()
    [1, 6, 6, 1]
    >>> db.compare("Id(SS)", "Id(SrS)", ["des", "comp"], n=5)["equal"].to_list()
    [True, True, True, False, False]
    """

    def __init__(
        self, store: Store | None = None, *, scheduler: str | None = None, keep_in: Path | None = None
    ) -> None:
        self._store = store
        self._cluster = Cluster(scheduler) if scheduler else None
        self._maps: dict[str, Letter] = {}
        self._moves: dict[str, UserFunction] = {}
        self._keep_in = keep_in.absolute() if keep_in else None

    @takes_run_options
    def session(self, **options: Unpack[RunKeywords]) -> Session:
        """Start a session, which the functions of `permdb.commands` take. Programs seldom need one.

        Returns
        -------
        Session
            This connection's file, named maps and named moves, with the run options. It is for one question
            only, since it remembers what it has read from the file.

        Raises
        ------
        PermdbError
            If a run option has a bad value.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.session(memory="2GB").options.memory
        2000000000.0
        """
        run_options = RunOptions.from_keywords(cluster=self._cluster, **options)
        if run_options.forces_method:
            from permdb.counting.planner import require_valid_method

            require_valid_method(run_options)
        keep_in = self._store.home if self._store else self._keep_in
        return Session(self._store, run_options, self._maps, self._moves, keep_in)

    def context(self, force: bool = False, method: str = "auto", verbose: bool = False) -> Session:
        """Start a session. This is the earlier name of `session`, with fewer options.

        Parameters
        ----------
        force : bool, default False
            Lift the limits on time and memory.
        method : str, default "auto"
            The counting method to force.
        verbose : bool, default False
            Log which method was used.

        Returns
        -------
        Session
            This connection's file, named maps and named moves, with these options.

        Raises
        ------
        PermdbError
            If there is no such method.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.context(method="scan").options.method
        'scan'
        """
        return self.session(force=force, method=method, verbose=verbose)

    @contextmanager
    def _keep_results(self, session: Session, keep: bool, *expressions: x.Expression) -> Iterator[None]:
        """Keep results as `keep_if_asked` does, and take on the file if it is created for them."""
        from permdb.commands.keeping import keep_if_asked

        with self._adopting_new_file(keep), keep_if_asked(session, keep, *expressions):
            yield

    @contextmanager
    def _adopting_new_file(self, keep: bool) -> Iterator[None]:
        """If the `with` statement creates a file to keep results in, make that this connection's file."""
        try:
            yield
        finally:
            if keep and self._keep_in and not self._store:
                from permdb.schema.opening import open_store

                with suppress(DatabaseError):
                    self._store = open_store(self._keep_in)

    @property
    def path(self) -> Path | None:
        """The path of the database file.

        Returns
        -------
        Path or None
            The path, or None if the connection has no file.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb") as db:
        ...     db.path.name
        'size4.duckdb'
        """
        return self._store.path if self._store else None

    @property
    def bound(self) -> int:
        """The largest size of which the file stores all permutations.

        Returns
        -------
        int
            That size, or 0 if there is no file or no size is built.

        Raises
        ------
        DatabaseError
            If the file has been closed.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb") as db:
        ...     db.bound
        4
        """
        return self.session().bound

    def close(self) -> None:
        """Close the file, and the connection to the scheduler if there is one. Closing again does nothing.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> db = permdb.connect("size4.duckdb")
        >>> db.close()
        >>> db.sql("from perms")
        Traceback (most recent call last):
        permdb.errors.DatabaseError: this connection to size4.duckdb is closed
        """
        if self._store:
            self._store.close()
        if self._cluster:
            self._cluster.close()

    def interrupt(self) -> None:
        """Stop the SQL that another thread is running on this connection. If there is none, do nothing.

        Examples
        --------
        Give a query a minute at most:

        >>> import threading
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb") as db:
        ...     timer = threading.Timer(60, db.interrupt)
        ...     timer.start()
        ...     db.sql("select count(*) from perms a, perms b").item()
        ...     timer.cancel()
        1089
        """
        if self._store:
            self._store.interrupt()

    def __enter__(self) -> Database:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<permdb.Database {self.path or 'without a file'}>"

    def info(self) -> pl.DataFrame:
        """Describe what the database file holds.

        Returns
        -------
        polars.DataFrame
            One row, with these columns:

            - `path`: the file.
            - `format_version`: the version of the file format.
            - `max_n`: the bound.
            - `rows`: the number of permutations stored.
            - `bytes`: the size of the file, without its shards.
            - `shards`: the number of shards, which are the Parquet files that hold large sizes.
            - `shard_folders`: their folders, separated by commas.
            - `statistics`, `classes`: how many of each are columns of `perms`, added ones included.
            - `added`: the names of the added columns, separated by commas.
            - `kept_classes`: the number of classes that have kept results.

        Raises
        ------
        DatabaseError
            If the connection has no file.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb") as db:
        ...     db.info().select("max_n", "rows").row(0)
        (4, 33)
        """
        from permdb.commands.info import describe_database

        return describe_database(self.session())

    def classes(self) -> pl.DataFrame:
        """List the named classes, both built-in and added.

        Returns
        -------
        polars.DataFrame
            A row for each class, with these columns:

            - `name`: the name by which the notation knows it.
            - `definition`: its definition, in the notation unless it was added from a function or a list.
            - `description`: what it is, in words.
            - `stored`: whether a database stores its members, so that they need not be computed.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.classes().filter(name="sorted_ss").row(0)
        ('sorted_ss', 'Id(SS)', 'Sorted by S∘S.', True)
        """
        from permdb.commands.classes import list_classes

        return list_classes(self.session())

    def stats(self) -> pl.DataFrame:
        """List the named statistics, both built-in and added.

        Returns
        -------
        polars.DataFrame
            A row for each statistic, with these columns:

            - `name`: the name by which the notation knows it.
            - `definition`: its definition.
            - `findstat`: its identifier in FindStat, or null.
            - `stored`: whether it is a column of `perms`.
            - `notation`: its definition in permdb's notation, or null.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.stats().filter(name="des").select("findstat", "notation").row(0)
        ('St000021', 'count(i: p[i] > p[i+1])')
        """
        from permdb.commands.stats import list_statistics

        return list_statistics(self.session())

    def check(
        self,
        *,
        repair: bool = False,
        shards: PathLike | None = None,
        discard: bool = False,
        prune: bool = False,
    ) -> pl.DataFrame:
        """Check the stored rows: recount each size, compare its checksums and recompute a sample.

        Kept results are counted again up to size 7. Kept proofs are held against those counts, and their
        certificates are checked.

        Parameters
        ----------
        repair : bool, default False
            Rebuild what is damaged, and relink shards that have moved. This needs a writable connection.
        shards : path, optional
            With `repair`, the folder to which the shards have moved.
        discard : bool, default False
            With `repair`, give up the lost values of a column that was added from a Python function. They
            cannot be recomputed, and so become unknown.
        prune : bool, default False
            With `repair`, delete the shards that no database uses.

        Returns
        -------
        polars.DataFrame
            A row for each stored size, as it is after any repair, with these columns:

            - `n`: the size.
            - `rows`, `expected`: the number of rows found, and the number that there should be.
            - `ok`: whether the size passed every check.
            - `problem`: what is wrong, or a remark that starts with "repaired", or null.

            Each fault in the kept results has a further row, with only `ok` and `problem`.

        Raises
        ------
        DatabaseError
            If there is no file, or if `repair` is asked of a read-only connection.
        PermdbError
            If `shards`, `discard` or `prune` is given without `repair`.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb") as db:
        ...     db.check().row(-1)
        (4, 24, 24, True, None)
        """
        from permdb.commands.check import check

        folder = Path(os.path.expanduser(shards)) if shards else None
        return check(self.session(), repair, folder, discard, prune)

    def sql(self, query: str, parameters: Parameters = None) -> pl.DataFrame:
        """Run SQL on the database, and return the rows of the last statement.

        Parameters
        ----------
        query : str
            One or more statements in DuckDB's SQL. The table `perms` has a row for each permutation, and
            docs/sql.md lists the other tables, views and functions.
        parameters : sequence or mapping, optional
            The values of the placeholders: a sequence for `?`, or a mapping for `$name`.

        Returns
        -------
        polars.DataFrame
            The columns that the query selects. Int128 columns, such as sums, are narrowed to Int64 where they
            fit. Types that polars cannot hold exactly, such as BIGNUM, arrive as text.

        Raises
        ------
        QueryError
            If the query is refused or fails, as when it writes through a read-only connection.
        DatabaseError
            If the connection has no file.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb") as db:
        ...     db.sql("select word from perms where n = ? and not baxter order by rank", [4]).rows()
        [('2413',), ('3142',)]
        """
        from permdb.commands.sql import sql

        return sql(self.session(), query, parameters)

    def scan(self, table: str = "perms") -> pl.LazyFrame:
        """Return a table or view as a lazy frame, whose filters run in DuckDB where they can.

        Parameters
        ----------
        table : str, default "perms"
            The name of the table or view.

        Returns
        -------
        polars.LazyFrame
            The columns of the table, with the types that `sql` gives, except that Int128 is not narrowed. It
            can still be collected after the connection is closed.

        Raises
        ------
        QueryError
            If there is no such table or view.
        DatabaseError
            If the connection has no file.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb") as db:
        ...     db.scan().filter(n=4, des=1).collect().height
        11
        """
        from permdb.commands.scan import scan

        return scan(self.session(), table)

    def show(
        self,
        perm: PermLike,
        stats: StatsLike = None,
        classes: ClassLike | Iterable[ClassLike] = (),
        *,
        force: bool = False,
    ) -> pl.DataFrame:
        """Return the statistics, images and classes of one permutation.

        Parameters
        ----------
        perm : str, int or iterable of int
            The permutation, in any form that `Perm` takes.
        stats : str, callable or iterable of these, optional
            The statistics to evaluate.
        classes : str, callable or iterable of these, optional
            The classes to test. With neither `stats` nor `classes`, all the named ones are shown.
        force : bool, default False
            Lift the limit on the time that one value may take.

        Returns
        -------
        polars.DataFrame
            One row, in which a value that is unknown or past a limit is null. It has these columns:

            - `n`: the size.
            - `word`: the permutation in one-line notation.
            - A column for each statistic, with its value.
            - With neither `stats` nor `classes`, a column such as "S(σ)" for the image under each symmetry,
              common sorting operator and bijection of the paper that applies.
            - A column for each class, which says whether the permutation is a member.

        Raises
        ------
        NotationError
            If text cannot be read as a permutation, a statistic or a class.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.show("2413", "inv, des_set", "simple").row(0, named=True)
        {'n': 4, 'word': '2413', 'inv': 3, 'des_set': [2], 'simple': True}
        """
        from permdb.commands.show import show

        session = self.session(force=force)
        # Text and Permuta's classes can be iterated over too, but each is a single class.
        is_single = isinstance(classes, str) or not isinstance(classes, Iterable) or permuta_to_text(classes)
        given: Any = [classes] if is_single else classes
        return show(session, Perm(perm), session.parse_stats(stats), [*map(session.parse_class, given)])

    def maps(self) -> pl.DataFrame:
        """List the built-in maps.

        Returns
        -------
        polars.DataFrame
            A row for each map, with these columns:

            - `name`: its name, or an example of its use if it takes arguments.
            - `letter`: the letter that stands for it in an operator word, or null.
            - `domain`: the class on which it is defined.
            - `bijection`: whether it is a bijection from that class onto its image, and so can be inverted.
            - `definition`: what it does, in words.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.maps().filter(name="stack").select("letter", "domain", "bijection").row(0)
        ('S', 'all', False)
        """
        from permdb.commands.maps import list_maps

        return list_maps()

    def map(self, name: MapLike, *perms: PermLike, inverse: bool = False) -> pl.DataFrame:
        """Apply a map to some permutations.

        Parameters
        ----------
        name : str or callable
            The map: an operator word such as "SrS" or "foata.i", whose rightmost map acts first, or a
            function from a `Perm` to a permutation of the same size.
        *perms : str, int or iterable of int
            The permutations, in any form that `Perm` takes.
        inverse : bool, default False
            Apply the inverse of the map.

        Returns
        -------
        polars.DataFrame
            A row for each permutation, in the order given, with these columns:

            - `word`, `image`: the permutation and its image, in one-line notation.

        Raises
        ------
        NotationError
            If text cannot be read as a map or a permutation.
        PermdbError
            If a permutation is outside the map's domain, or if `inverse` is asked of a map that has none.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.map("S", "231", [2, 4, 1, 3]).rows()
        [('231', '213'), ('2413', '2134')]
        """
        from permdb.commands.map import map_perms

        return map_perms(self.session().parse_map(name), perms, inverse)

    def name_map(self, name: str, function: UserFunction) -> None:
        """Give a Python function a name by which it is a map in the notation, as in "Id(S.name)".

        The name holds on this connection only. Nothing is stored.

        Parameters
        ----------
        name : str
            A letter, followed by letters, digits or underscores. It is put in lower case.
        function : callable
            A function from a `Perm` to a permutation of the same size, or one that is marked `blockwise`.

        Raises
        ------
        PermdbError
            If the name is not of that form, or if `function` cannot be called.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.name_map("shift", lambda p: p[1:] + p[:1])
        >>> db.list("Id(shift)", size=4)["word"].to_list()
        ['4123']
        """
        name = _check_function_name(name, function)
        self._maps[name] = map_from_function(function, Perm, name)

    def name_moves(self, name: str, function: UserFunction) -> None:
        """Name a set of moves, so that the statistic "distance(name)" is the fewest of them that sort.

        The name holds on this connection only. Nothing is stored.

        Parameters
        ----------
        name : str
            A letter, followed by letters, digits or underscores. It is put in lower case.
        function : callable
            A function that takes a `Perm`, and yields the permutations that one move makes of it. Moves need
            not be reversible.

        Raises
        ------
        PermdbError
            If the name is not of that form, or if `function` cannot be called or is marked `blockwise`.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.name_moves("to_front", lambda p: ((v, *p[:k], *p[k + 1 :]) for k, v in enumerate(p)))
        >>> db.show("231", "distance(to_front)").item(0, -1), db.show("312", "distance(to_front)").item(0, -1)
        (1, 2)
        """
        if isinstance(function, blockwise):
            raise PermdbError("moves are given for one permutation at a time, not blockwise")
        self._moves[_check_function_name(name, function)] = function

    @takes_run_options
    def keeps(
        self,
        map: MapLike,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        stats: StatsLike = None,
        onto: ClassLike | None = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Find the statistics that a map f preserves on a class, or carries to other statistics.

        A note in the log says whether the map is injective, or a bijection onto the class `onto`. `bijective`
        returns that verdict as rows.

        Parameters
        ----------
        map : str or callable
            The map: an operator word such as "SrS" or "foata.i", whose rightmost map acts first, or a
            function from a `Perm` to a permutation of the same size.
        cls : str or callable, optional
            The class. The default is the domain of the map that acts first.
        n : int, optional
            Sizes 1 to n. The default is the database's bound but at most 9, or 8 if no size is stored.
        stats : str, callable or iterable of these, optional
            The statistics to try. The default is the named ones and their symmetric variants, except those
            that are constant at each size.
        onto : str or callable, optional
            A class onto which the map should be a bijection.

        Returns
        -------
        polars.DataFrame
            A row for each statistic that is preserved or carried to another, with these columns:

            - `statistic`, `becomes`: two statistics with becomes(f(σ)) = statistic(σ) for every member σ.
              They are the same if the statistic is preserved.
            - `checked_to`: the largest size checked.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If a member is outside the map's domain.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.keeps("foata", n=4, stats="maj").rows()
        [('maj', 'inv', 4)]
        """
        from permdb.commands.keeps import examine_map

        with self.session(**options).within_limits() as session:
            report = examine_map(session, map, cls, n, stats, onto)
        note(report.sentence)
        return report.rows

    @takes_run_options
    def bijective(
        self,
        map: MapLike,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        onto: ClassLike | None = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Check whether a map is injective on a class, and whether its image is a given class.

        Parameters
        ----------
        map : str or callable
            The map: an operator word such as "SrS" or "foata.i", whose rightmost map acts first, or a
            function from a `Perm` to a permutation of the same size.
        cls : str or callable, optional
            The class. The default is the domain of the map that acts first.
        n : int, optional
            Sizes 1 to n. The default is the database's bound but at most 9, or 8 if no size is stored.
        onto : str or callable, optional
            The class that the image should be.

        Returns
        -------
        polars.DataFrame
            A row for injectivity, and a second if `onto` is given. The last three columns are null where the
            property holds.

            - `property`: "injective" or "onto".
            - `holds`: whether it holds at every size checked.
            - `checked_to`: the largest size checked.
            - `first_failure`: the smallest size at which it fails.
            - `witness`: two members with the same image; or a member whose image is outside `onto`; or a
              member of `onto` that is not an image.
            - `reason`: the failure in words.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If a member is outside the map's domain.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.bijective("r", "Av(231)", 4, onto="Av(312)").select("property", "holds", "reason").rows()
        [('injective', True, None), ('onto', False, '213 goes to 312, which is not in Av(312)')]
        """
        from permdb.commands.keeps import check_bijectivity
        from permdb.commands.map_action import apply_to_class

        with self.session(**options).within_limits() as session:
            action = apply_to_class(session, map, cls, n)
            return check_bijectivity(action, None if onto is None else session.parse_class(onto))

    @takes_run_options
    def orbits(
        self,
        map: MapLike,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        size: int | None = None,
        stats: StatsLike = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Count the cycles of a map on a class by their lengths, or test statistics for homomesy.

        A statistic is homomesic if it has the same mean on every cycle. If the map is not injective, only the
        permutations that lie on a cycle count.

        Parameters
        ----------
        map : str or callable
            The map: an operator word such as "SrS" or "foata.i", whose rightmost map acts first, or a
            function from a `Perm` to a permutation of the same size.
        cls : str or callable, optional
            The class. The default is the domain of the map that acts first.
        n : int, optional
            Sizes 1 to n. The default is the database's bound but at most 9, or 8 if no size is stored.
        size : int, optional
            That size alone, in place of `n`.
        stats : str, callable or iterable of these, optional
            The statistics to test, whose values must be numbers, or "all" for the named ones.

        Returns
        -------
        polars.DataFrame
            Without `stats`, a row for each size and length of cycle, with these columns:

            - `n`: the size.
            - `length`, `count`: the length, and the number of cycles that have it.

            With `stats`, a row for each size and statistic, with these columns:

            - `n`: the size.
            - `statistic`: its name.
            - `homomesic`: whether it has the same mean on every cycle.
            - `mean`: that mean, as an exact fraction in text, or null if the means differ.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If a member is outside the map's domain, or if the map sends a member out of the class.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.orbits("lehmer_rotate", size=4).rows()
        [(4, 12, 2)]
        >>> db.orbits("rotate", size=4, stats="fp, des").rows()
        [(4, 'fp', True, '1'), (4, 'des', False, None)]
        """
        from permdb.commands.discover import choose_statistics
        from permdb.commands.map_action import apply_to_class
        from permdb.commands.orbits import check_homomesies, compute_cycles, count_orbits

        with self.session(**options).within_limits() as session:
            last_size = n if size is None else session.resolve_sizes(n, size)[-1]
            action = apply_to_class(session, map, cls, last_size)
            cycles_by_size = compute_cycles(action, size)
            if stats is None:
                return count_orbits(cycles_by_size)
            return check_homomesies(cycles_by_size, choose_statistics(session, stats, action.sizes[-1]))

    @takes_run_options
    def count(
        self,
        cls: ClassLike,
        n: int | None = None,
        *,
        size: int | None = None,
        start: int | None = None,
        keep: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Count the members of a class at each size.

        Parameters
        ----------
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it
            is as far as the time allows.
        size : int, optional
            That size alone, in place of `n`.
        start : int, optional
            The first size, in place of 1. With 0, a note in the log names any convention that decides whether
            the empty permutation is a member.
        keep : bool, default False
            Store the result in the database, where later questions find it. What uses a Python function
            cannot be kept.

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
            If `keep` is set and there is no file to keep the result in, or it cannot be written.
        DisagreementError
            If a computed size differs from a kept one.
        PermdbError
            If `size` is given with `n` or `start`, or if `start` is past the last size.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.count("Av(231)", 4).rows()
        [(1, 1), (2, 2), (3, 5), (4, 14)]
        >>> db.count(lambda p: p[0] < p[-1], size=4).item(0, "count")
        12
        """
        from permdb.commands.count import count_from

        with self.session(**options).within_budget() as session:
            parsed = session.parse_class(cls)
            with self._keep_results(session, keep, parsed):
                return count_from(session, parsed, start, n, size)

    @takes_run_options
    def list(
        self,
        cls: ClassLike,
        n: int | None = None,
        *,
        size: int | None = None,
        stats: StatsLike = None,
        limit: int | None = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """List the members of a class, by size and then in lexicographic order.

        Parameters
        ----------
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it
            is as far as the time allows.
        size : int, optional
            That size alone, in place of `n`.
        stats : str, callable or iterable of these, optional
            Statistics to evaluate on each member.
        limit : int, optional
            The largest number of rows to return, over all sizes together.

        Returns
        -------
        polars.DataFrame
            A row for each member, with these columns:

            - `n`: the size.
            - `word`: the member in one-line notation.
            - A column for each of `stats`, with its value.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If the forced `method` only counts, and cannot list.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.list("Av(231)", size=3, stats="des", limit=3).rows()
        [(3, '123', 0), (3, '132', 1), (3, '213', 1)]
        """
        from permdb.commands.list import list_class

        with self.session(**options).within_budget() as session:
            return pl.concat(list_class(session, cls, n, size, stats, limit))

    @takes_run_options
    def sample(
        self,
        cls: ClassLike,
        size: int,
        count: int = 1,
        *,
        seed: int | None = None,
        stats: StatsLike = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Draw members of one size from a class, independently and exactly uniformly. They may repeat.

        Parameters
        ----------
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        size : int
            The size of the members.
        count : int, default 1
            How many to draw, at most 1,000,000.
        seed : int, optional
            A seed that is not negative. The same seed gives the same members, in one version of permdb and
            with one `method`. Without a seed, each call draws afresh.
        stats : str, callable or iterable of these, optional
            Statistics to evaluate on each member.

        Returns
        -------
        polars.DataFrame
            A row for each draw, with these columns:

            - `n`: the size.
            - `word`: the member in one-line notation.
            - A column for each of `stats`, with its value.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If the class has no member of this size.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> words = db.sample("Av(231)", 6, 3, seed=1)["word"]
        >>> [permdb.Perm(word).avoids("231") for word in words]
        [True, True, True]
        """
        from permdb.commands.sample import sample

        with self.session(**options).within_limits() as session:
            return sample(session, session.parse_class(cls), size, count, seed, session.parse_stats(stats))

    @takes_run_options
    def plot(
        self,
        what: PermLike | ClassLike,
        stats: StatsLike = None,
        output: PathLike | None = None,
        *,
        size: int | None = None,
        pattern: PermLike | None = None,
        samples: int | None = None,
        seed: int = 0,
        **options: Unpack[RunKeywords],
    ) -> Figure | None:
        """Draw a permutation, a pattern, or one size of a class.

        A class is drawn as its density by position and value, or as the distribution of `stats`. Every format
        but TikZ needs matplotlib.

        Parameters
        ----------
        what : str, int, iterable of int or callable
            What to draw. Text is read as a permutation if it is one, else as a class, and else as a pattern.
        stats : str, callable or iterable of these, optional
            For a class, one statistic to draw as bars, or two to draw as a heat map.
        output : path, optional
            A file to write. Its suffix picks the format: .png, .svg or .pdf, or, for a permutation or a
            pattern, .tikz or .tex.
        size : int, optional
            For a class, the size to draw. The default is the database's bound, or 8 if no size is stored.
        pattern : str, int or iterable of int, optional
            For a permutation, a pattern of which to mark an occurrence.
        samples : int, optional
            For a class, draw the picture from so many uniform samples. By default it is exact, except that a
            density takes 10,000 samples where listing the class would be slow.
        seed : int, default 0
            The seed of the samples.

        Returns
        -------
        matplotlib.figure.Figure or None
            The figure, or None if `output` is a TikZ file.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If an argument does not apply to what is drawn, the class has no member of the size, the suffix is
            unknown, or matplotlib is needed and missing.

        Examples
        --------
        >>> from pathlib import Path
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.plot("416253", output="occurrence.tikz", pattern="2-41-3")
        >>> "tikzpicture" in Path("occurrence.tikz").read_text()
        True
        """
        from permdb.commands.plot import plot

        with self.session(**options).within_limits() as session:
            return plot(session, what, session.parse_stats(stats), output, size, pattern, samples, seed)

    @takes_run_options
    def distribution(
        self,
        cls: ClassLike,
        stats: StatsLike,
        n: int | None = None,
        *,
        size: int | None = None,
        shape: str = "rows",
        keep: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Count the members of a class by the values of some statistics, at each size. `dist` is an alias.

        Parameters
        ----------
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        stats : str, callable or iterable of these
            The statistics: text such as "des, maj", or functions from a `Perm` to an integer.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it
            is as far as the time allows.
        size : int, optional
            That size alone, in place of `n`.
        shape : str, default "rows"
            The layout of the result: "rows", "triangle", "polynomial", "latex" or "summary".
        keep : bool, default False
            Store the result in the database, where later questions find it. What uses a Python function
            cannot be kept.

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

            As a "summary", a row for each size. The columns from `min` on are null unless there is one
            statistic and its values are numbers.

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
            If `keep` is set and there is no file to keep the result in, or it cannot be written.
        DisagreementError
            If a computed size differs from a kept one.
        PermdbError
            If there is no statistic, or if the shape is unknown or does not suit the statistics.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.distribution("Av(231)", "des", size=3).rows()
        [(3, 0, 1), (3, 1, 3), (3, 2, 1)]
        >>> db.distribution("Av(231)", "des", size=4, shape="polynomial").item(0, "polynomial")
        '1 + 6*q + 6*q^2 + q^3'
        """
        from permdb.commands.dist import count_distribution
        from permdb.counting.planner import resolve_counted_sizes

        with self.session(**options).within_budget() as session:
            sizes = resolve_counted_sizes(session, n, size)
            parsed_class, parsed_stats = session.parse_class(cls), session.parse_stats(stats)
            with self._keep_results(session, keep, parsed_class, *parsed_stats):
                return count_distribution(session, parsed_class, parsed_stats, sizes, shape)

    dist = distribution

    @takes_run_options
    def compare(
        self,
        a: ClassLike,
        b: ClassLike,
        stats: StatsLike = None,
        n: int | None = None,
        *,
        size: int | None = None,
        stats_b: StatsLike = None,
        sets: bool = False,
        prove: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Check whether two classes have equal counts, equal joint distributions or equal members.

        Parameters
        ----------
        a, b : str or callable
            The two classes: text such as "Av(231)", or functions that tell whether a `Perm` is a member.
        stats : str, callable or iterable of these, optional
            The statistics whose joint distribution is compared. Without them, the counts are.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it
            is as far as the time allows.
        size : int, optional
            That size alone, in place of `n`.
        stats_b : str, callable or iterable of these, optional
            The statistics to take on `b`, one for each of `stats`. The default is the same ones.
        sets : bool, default False
            Compare the members themselves.
        prove : bool, default False
            Try to prove equality at every size, by generating functions or isomorphic trees. If the
            functions first differ at a size that was not asked for, it gets a row too.

        Returns
        -------
        polars.DataFrame
            A row for each size. The witness and its examples are null except in the first row that fails.

            - `n`: the size.
            - `count_a`, `count_b`: the number of members of each class.
            - `equal`: whether the classes agree at this size.
            - `witness`: the first tuple of values whose counts differ, or just the size if there are no
              statistics. With `sets`, the smallest permutation that is in one class only.
            - `witness_a`, `witness_b`: how many members of each class have those values. With `sets`, how
              many are in that class only.
            - `example_a`, `example_b`: the smallest such member of each class, or null if there is none or it
              is out of reach.
            - `proved`: only with `prove`, whether equality is proved for every size.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If `sets` is given with statistics, or if `stats_b` does not match `stats` in number and kind.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.compare("all", "all", "inv", 5, stats_b="maj")["equal"].all()
        True
        >>> rows = db.compare("Av(123)", "Av(132)", "des", 3)
        >>> rows.select("n", "equal", "witness", "witness_a", "witness_b", "example_b").row(-1)
        (3, False, 'des = 0', 0, 1, '123')
        """
        from permdb.commands.compare import compare, compare_sets
        from permdb.counting.planner import resolve_counted_sizes

        with self.session(**options).within_budget() as session:
            first, second = session.parse_class(a), session.parse_class(b)
            sizes = resolve_counted_sizes(session, n, size)
            if sets and (stats or stats_b):
                raise PermdbError("compare either the sets or statistics on them, not both")
            first_stats, second_stats = session.parse_stats(stats), session.parse_stats(stats_b)
            if prove:
                from permdb.commands.prove_equal import compare_and_prove

                return compare_and_prove(session, first, second, sizes, first_stats, second_stats, sets)
            if sets:
                return compare_sets(session, first, second, sizes)
            return compare(session, first, second, sizes, first_stats, second_stats)

    @takes_run_options
    def verify(
        self,
        claims: str | Iterable[str] = (),
        n: int | None = None,
        *,
        size: int | None = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Check the claims of the paper on two-pass sorting, which docs/paper.md states, at small sizes.

        The sizes that the file stores are checked on its rows, even if a `method` is forced.

        Parameters
        ----------
        claims : str or iterable of str, optional
            The names of the claims, such as "thm1.3, conj1.5". "thm1.2" stands for its four parts. The
            default is all claims.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored.
        size : int, optional
            That size alone, in place of `n`. The claims about trees are still checked from size 1.

        Returns
        -------
        polars.DataFrame
            A row for each claim, with these columns:

            - `claim`, `statement`: its name, and what it says.
            - `checked_to`: the largest size checked.
            - `holds`: whether it holds at every size checked.
            - `first_failure`: the smallest size checked at which it fails, or null.

        Raises
        ------
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If there is no claim of a given name.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.verify("thm1.2.ii", 5).rows()
        [('thm1.2.ii', 'Id(ScS) = Id(SirS) = Av(231)', 5, True, None)]
        """
        from permdb.commands.verify import verify
        from permdb.counting.planner import resolve_counted_sizes

        names = claims.replace(",", " ").split() if isinstance(claims, str) else builtins.list(claims)
        with self.session(**options).within_limits() as session:
            return verify(session, names, resolve_counted_sizes(session, n, size))

    def add_class(
        self,
        name: str,
        cls: ClassLike | None = None,
        *,
        members: PathLike | Iterable[PermLike] | None = None,
        cycles: bool = False,
        n: int | None = None,
        replace: bool = False,
        force: bool = False,
    ) -> builtins.list[int]:
        """Store a class as a column of `perms`, under a name that then works in the notation and in SQL.

        Give either `cls` or `members`. The connection must be writable.

        Parameters
        ----------
        name : str
            The name of the column: a letter, followed by letters, digits or underscores. It is put in lower
            case.
        cls : str or callable, optional
            The definition. Later builds extend a definition in the notation to their sizes. Of a Python
            function only the values are stored, and the class is unknown at other sizes.
        members : path or iterable of permutations, optional
            The members, or a file that lists them. The class is exactly this list up to the size of its
            longest member, and unknown beyond.
        cycles : bool, default False
            Read round brackets in the file as cycle notation.
        n : int, optional
            For a function, it is run on sizes 1 to n. The default, and the most, is the database's bound.
        replace : bool, default False
            Redefine an added column of this name.
        force : bool, default False
            Lift the limit on the time that computing the values may take.

        Returns
        -------
        list of int
            The stored sizes at which the column has values.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If computing the values would take too long.
        DatabaseError
            If the connection has no file, or is read-only.
        PermdbError
            If the name is not allowed or is taken, if `n` is past the bound or goes with a definition in the
            notation, or if not exactly one of `cls` and `members` is given.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb", read_only=False) as db:
        ...     db.add_class("one_descent", "des = 1")
        ...     db.count("one_descent")["count"].to_list()
        [1, 2, 3, 4]
        [0, 1, 4, 11]
        """
        from permdb.commands.add import add, add_from_list
        from permdb.formats.lists import read_members

        with self.session(force=force).writing() as session:
            if cls is not None and members is None:
                return add(session, name, session.parse_class(cls), n, replace)
            if cls is not None or members is None:
                raise PermdbError("give either a definition or a list of members (--from FILE)")
            if n is not None:
                note(
                    "n applies to functions only, so it was ignored; the class has every member of the list."
                )
            if isinstance(members, str | os.PathLike):
                return add_from_list(session, name, read_members(Path(members), cycles), replace)
            blocks = blocks_by_size(Perm(member) for member in members if not note_if_empty(member))
            return add_from_list(session, name, blocks, replace)

    def add_stat(
        self, name: str, stat: StatLike, *, n: int | None = None, replace: bool = False, force: bool = False
    ) -> builtins.list[int]:
        """Store a statistic as a column of `perms`, under a name that then works in the notation and in SQL.

        The connection must be writable.

        Parameters
        ----------
        name : str
            The name of the column: a letter, followed by letters, digits or underscores. It is put in lower
            case.
        stat : str or callable
            The definition, whose values must be numbers. Later builds extend a definition in the notation to
            their sizes. Of a Python function only the values are stored, and the statistic is unknown at
            other sizes.
        n : int, optional
            For a function, it is run on sizes 1 to n. The default, and the most, is the database's bound.
        replace : bool, default False
            Redefine an added column of this name.
        force : bool, default False
            Lift the limit on the time that computing the values may take.

        Returns
        -------
        list of int
            The stored sizes at which the column has values.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If computing the values would take too long.
        DatabaseError
            If the connection has no file, or is read-only.
        PermdbError
            If the name is not allowed or is taken, if `n` is past the bound or goes with a definition in the
            notation, or if the values are sets or partitions.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb", read_only=False) as db:
        ...     db.add_stat("gap", lambda p: abs(p[0] - p[-1]), n=3)
        ...     db.count("gap = 1", 3)["count"].to_list()
        [1, 2, 3]
        [0, 2, 4]
        """
        from permdb.commands.add import add

        with self.session(force=force).writing() as session:
            return add(session, name, session.parse_stat(stat), n, replace)

    def drop(self, name: str) -> None:
        """Remove an added class or statistic, a grown table, or kept results.

        The connection must be writable.

        Parameters
        ----------
        name : str
            The name of the column or table; or a class, to remove what is kept about it and about the classes
            symmetric to it; or "kept_distributions" or "kept_formulas" for all of those; or "kept_counts" for
            everything kept.

        Raises
        ------
        DatabaseError
            If the connection has no file, or is read-only.
        PermdbError
            If there is nothing of this name to remove, if it is built in, or if another added column uses it.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb", read_only=False) as db:
        ...     _ = db.grow("Av(21)", "identities")
        ...     db.drop("identities")
        ...     "identities" in db.sql("show tables")["name"]
        False
        """
        from permdb.commands.drop import drop

        with self.session().writing() as session:
            drop(session, name)

    @takes_run_options
    def grow(
        self,
        cls: ClassLike,
        table: str,
        n: int | None = None,
        *,
        size: int | None = None,
        replace: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Store the members of a class in a table of their own, with the columns of `perms`.

        The sizes may go past the database's bound. The connection must be writable.

        Parameters
        ----------
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        table : str
            The name of the table: a letter, followed by letters, digits or underscores.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored.
        size : int, optional
            That size alone, in place of `n`.
        replace : bool, default False
            Replace a table of this name that was grown earlier.

        Returns
        -------
        polars.DataFrame
            A row for each size, with these columns:

            - `n`: the size.
            - `count`: the number of members stored.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        DatabaseError
            If the connection has no file, or is read-only.
        PermdbError
            If the name is not allowed or is taken.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb", read_only=False) as db:
        ...     db.grow("Av(132, 321)", "thin", size=6).rows()
        ...     db.sql("select max(inv) from thin").item()
        [(6, 16)]
        9
        """
        from permdb.commands.grow import grow

        with self.session(**options).writing() as session:
            return grow(session, session.parse_class(cls), table, session.resolve_sizes(n, size), replace)

    @takes_run_options
    def tree(
        self,
        cls: ClassLike,
        rule: str | None = None,
        n: int | None = None,
        *,
        size: int | None = None,
        stats: StatsLike = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """List the nodes of the generating tree of a class.

        Parameters
        ----------
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        rule : str, optional
            The entry that is inserted to make a child: "largest", "smallest", "rightmost" or "leftmost". The
            default is the paper's rule for the class, or else one under which it is known to be closed, or
            else "largest".
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored.
        size : int, optional
            That size alone, in place of `n`.
        stats : str or iterable of str, optional
            Statistics that refine the labels. Only the paper's trees have such refinements.

        Returns
        -------
        polars.DataFrame
            A row for each node, level by level and in the order of the tree, with these columns:

            - `n`: the size.
            - `word`, `parent`: the node and its parent, in one-line notation. The root's parent is null.
            - `label`: the label as text. It is the paper's on its trees, and otherwise the number of active
              sites.
            - `active_sites`: the list of the sites at which an insertion gives a member. They are numbered
              from 1: left to right under "largest" and "smallest", and top to bottom under the other rules.

        Raises
        ------
        NotClosedError
            If the parent of some member is not a member.
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If the rule is unknown, or if the labels cannot be refined by `stats`.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.tree("Av(231)", "largest", 2).rows()
        [(1, '1', None, '(2)', [1, 2]), (2, '21', '1', '(2)', [1, 3]), (2, '12', '1', '(3)', [1, 2, 3])]
        """
        from permdb.commands.tree import choose_default_rule, list_nodes
        from permdb.maths.trees.paper import refinement_names
        from permdb.maths.trees.tree import GeneratingTree

        with self.session(**options).within_limits() as session:
            parsed = session.parse_class(cls)
            tree = GeneratingTree(parsed, rule or choose_default_rule(parsed))
            sizes = session.resolve_sizes(n, size)
            rows = list_nodes(session, tree, sizes[-1], refinement_names(session.parse_stats(stats)))
        return rows.filter(pl.col("n") >= sizes[0])

    @takes_run_options
    def check_system(
        self,
        system: RewritingSystem,
        cls: ClassLike,
        rule: str,
        n: int | None = None,
        *,
        label: LabelFunction | None = None,
        ordered: bool = True,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Check that a rewriting system gives the labels that are read off the generating tree of a class.

        Parameters
        ----------
        system : RewritingSystem
            The system, which gives the label of the root and the labels of each node's children.
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        rule : str
            The entry that is inserted to make a child: "largest", "smallest", "rightmost" or "leftmost".
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored.
        label : callable, optional
            A function `label(perm, active_sites)` that reads the label of a node. The default is the paper's
            label on its trees, and otherwise the number of active sites, as an integer.
        ordered : bool, default True
            Require the children in the order of their sites. With False, the system may list them in any
            order.

        Returns
        -------
        polars.DataFrame
            One row, whose last four columns describe the first mismatch, and are null if there is none:

            - `checked_to`: the largest size checked.
            - `holds`: whether the system agrees with the tree.
            - `witness`: the node whose children are mislabelled, or "the root" if the root's own label is
              wrong.
            - `label`: the label of that node, or null for "the root".
            - `by_rule`, `found`: the labels that the system gives, and those read off the tree.

        Raises
        ------
        NotClosedError
            If the parent of some member is not a member.
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If `system` is not a rewriting system with a root, or if the rule is unknown.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> class Catalan(permdb.RewritingSystem):
        ...     root = 2
        ...
        ...     def children(self, k):
        ...         return range(2, k + 2)
        >>> db.check_system(Catalan(), "Av(231)", "largest", 5, label=lambda p, sites: len(sites)).row(0)
        (5, True, None, None, None, None)
        """
        from permdb.commands.tree import check_system
        from permdb.maths.trees.tree import GeneratingTree

        with self.session(**options).within_limits() as session:
            tree = GeneratingTree(session.parse_class(cls), rule)
            return check_system(session, system, tree, session.resolve_sizes(n)[-1], label, ordered)

    def bijections(self) -> pl.DataFrame:
        """Fill the table `bijections` with the images under Φ, Ψ and Θ, up to the database's bound.

        Later builds extend the table. The connection must be writable.

        Returns
        -------
        polars.DataFrame
            A row for each bijection, with these columns:

            - `name`: "phi", "psi" or "theta".
            - `n`: the largest size in the table.
            - `count`: its number of rows in the table, over all sizes.

        Raises
        ------
        DatabaseError
            If the connection has no file, or is read-only.

        Examples
        --------
        >>> import permdb
        >>> _ = permdb.build("size4.duckdb", 4, progress=False)
        >>> with permdb.connect("size4.duckdb", read_only=False) as db:
        ...     db.bijections().rows()
        [('phi', 4, 31), ('psi', 4, 31), ('theta', 4, 31)]
        """
        from permdb.commands.bijections import fill_bijections

        with self.session().writing() as session:
            return fill_bijections(session)

    def identify(self, terms: str | Iterable[int], *, stripped: PathLike | None = None) -> pl.DataFrame:
        """Name a counting sequence and guess a simple formula for it, as the command `count` does.

        Names need at least five terms. The command `identify` is the method `lookup`, and not this one.

        Parameters
        ----------
        terms : str or iterable of int
            The terms from n = 1, or text that holds them, which may give its own n.
        stripped : path, optional
            Your copy of the OEIS file "stripped", gzipped or not, to search as well.

        Returns
        -------
        polars.DataFrame
            A row for each match, with these columns:

            - `kind`: "classical" for a sequence that permdb knows, "oeis" for an entry of the file, and
              "polynomial" or "recurrence" for a guess.
            - `description`: the name or the formula.
            - `oeis`: the A-number, or null for a formula.
            - `checked_to`: the largest n at which it was compared with the terms.

        Raises
        ------
        PermdbError
            If the terms or the file cannot be read.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.identify([1, 2, 5, 14, 42]).rows()
        [('classical', 'Catalan numbers, A000108(n)', 'A000108', 5)]
        """
        from permdb.commands.identify import identify

        return identify(terms, Path(stripped) if stripped else None)

    def lookup(self, terms: str | Path | Iterable[int], *, stripped: PathLike | None = None) -> pl.DataFrame:
        """Find the classical sequences, OEIS entries and kept classes that have these terms in a row.

        This is the command `identify`. Fewer than five terms are looked for among the kept classes only.

        Parameters
        ----------
        terms : str, Path or iterable of int
            The terms, or text or a file that holds them. They need not start at size 1.
        stripped : path, optional
            Your copy of the OEIS file "stripped", gzipped or not, to search as well.

        Returns
        -------
        polars.DataFrame
            A row for each match, with these columns:

            - `source`: "classical", "oeis" or "kept".
            - `name`: the name of the sequence, the A-number of the entry, or the class.
            - `offset`: where the first term stands. This is its index in the OEIS for a classical sequence,
              its place from 0 in an entry of the file, and its size for a kept class.

        Raises
        ------
        PermdbError
            If there are no terms, or if they or the file cannot be read.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.lookup("5, 14, 42, 132, 429").rows()
        [('classical', 'Catalan numbers, A000108', 3)]
        """
        from permdb.commands.identify import lookup

        return lookup(self.session(), terms, Path(stripped) if stripped else None)

    @takes_run_options
    def formula(
        self,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        stats: StatsLike = None,
        terms: str | Iterable[int] | None = None,
        start: int | None = None,
        bfile: PathLike | None = None,
        every: int | None = None,
        keep: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Prove or guess the generating function, recurrence and growth rate of a class or a sequence.

        Give one of `cls`, `terms` and `bfile`. For a class it tries for a proof first. If no formula is
        found, notes in the log say what was ruled out.

        Parameters
        ----------
        cls : str or callable, optional
            The class.
        n : int, optional
            The last size to count, or the last n of the given terms to use. Without it, a class is counted
            for at most `seconds`, by default 20. For a class, `n` and `seconds` exclude each other.
        stats : str, callable or iterable of these, optional
            Statistics on the class, whose values are numbers and never negative. F is then in x and q, or in
            x, q1, q2, ...
        terms : str or iterable of int, optional
            The terms of a sequence, or text that holds them.
        start : int, optional
            The first n of terms that come without their n. The default is 1. For a class with `every`, it is
            the first size to use.
        bfile : path, optional
            A file of terms, such as a b-file of the OEIS.
        every : int, optional
            Guess from every such term, starting with the first that is not 0. They are then numbered from 0.
        keep : bool, default False
            Store the formulas of a class in the view `kept_formulas`, and its counts too. Later questions
            reuse a proof, and never a guess.

        Returns
        -------
        polars.DataFrame
            A row for each formula, and none if nothing is found. It has these columns:

            - `kind`: "polynomial", "recurrence", "rational", "algebraic" or "growth".
            - `formula`: the formula as text, in n and a(n), or in x and the generating function F.
            - `from_n`: the first n at which it holds, or from which F sums. It is null for the growth rate.
            - `fitted`: the number of terms that determine a guess, or 0 for a theorem.
            - `checked_to`: the largest n at which it was compared with the terms.
            - `spare`: the number of further terms that confirm it.
            - `solved`: the root of a quadratic equation for F, or null.
            - `latex`: the formula in LaTeX.
            - `proved`: whether it is a theorem, and not a guess or an estimate.
            - `low`, `high`: an interval around an estimated growth rate, or null. It is not a bound.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        DisagreementError
            If a proved generating function differs from the counts.
        PermdbError
            If the arguments do not go together, or if the terms cannot be read.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.formula("Av(123, 132)", 6).filter(kind="rational").select("formula", "proved").row(0)
        ('F = (1 - x)/(1 - 2*x)', True)
        >>> guesses = db.formula(terms=[2**k for k in range(12)])
        >>> guesses.filter(kind="recurrence").select("formula", "proved").row(0)
        ('a(n) = 2*a(n-1)', False)
        """
        from permdb.commands.formula import find_formula

        with self._adopting_new_file(keep), self.session(**options).within_budget() as session:
            findings = find_formula(
                session, cls, n, stats=stats, terms=terms, bfile=bfile, start=start, every=every, keep=keep
            )
            if not findings.has_formula or findings.is_doubtful:
                for remark in findings.format_remarks():
                    note(remark)
            return findings.rows

    @takes_run_options
    def discover(
        self,
        a: ClassLike | None = None,
        b: ClassLike | None = None,
        n: int | None = None,
        *,
        stats: StatsLike = None,
        cross: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Find the maximal sets of statistics that are jointly equidistributed on two classes, up to size n.

        Parameters
        ----------
        a, b : str or callable, optional
            The two classes. With neither, all pairs of named classes are surveyed, and equal classes count
            once.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. For a survey it is
            at most 9.
        stats : str, callable or iterable of these, optional
            The statistics to try. The default is the columns of `perms`, and "all" adds the other named
            statistics whose values are numbers.
        cross : bool, default False
            Also match a statistic on `a` with a different one on `b`.

        Returns
        -------
        polars.DataFrame
            A row for each maximal set, the largest first. Classes whose counts differ have none. It has these
            columns:

            - `class_a`, `class_b`: only in a survey, the two classes.
            - `statistics`: the list of the statistics in the set.
            - `statistics_b`: only with `cross`, the list of their partners on the second class.
            - `implied`: the list of those that the size and the earlier statistics determine on both classes.
            - `checked_to`: the largest size checked.

        Raises
        ------
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.
        PermdbError
            If only one class is given.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.discover("Av(231)", "Av(312)", 5, stats="des, inv, maj").rows()
        [(['des', 'inv'], [], 5)]
        """
        from permdb.commands.discover import DEFAULT_SURVEY_SIZE, choose_statistics, discover, survey

        if (a is None) != (b is None):
            raise PermdbError("give two classes, or none to survey all pairs of named classes")
        with self.session(**options).within_limits() as session:
            if a is None and n is None:
                n = min(session.bound or DEFAULT_SIZE, DEFAULT_SURVEY_SIZE)
            sizes = session.resolve_sizes(n)
            candidates = choose_statistics(session, stats, sizes[-1])
            if a is None or b is None:
                return survey(session, candidates, sizes, cross)
            return discover(session, session.parse_class(a), session.parse_class(b), candidates, sizes, cross)

    @takes_run_options
    def basis(
        self, cls: ClassLike, n: int | None = None, *, mesh_size: int = 5, **options: Unpack[RunKeywords]
    ) -> pl.DataFrame:
        """Find forbidden patterns that describe a class, by learning up to size n and checking up to n + 1.

        The result is a conjecture. Mesh patterns are learned only where classical ones are not enough.

        Parameters
        ----------
        cls : str or callable
            The class: text such as "Av(231) & des = 2", or a function that tells whether a `Perm` is a
            member.
        n : int, optional
            The largest size to learn from, at most 10. The default is 8, or less if the class uses an added
            column whose values end before size 9.
        mesh_size : int, default 5
            The largest size of a mesh pattern.

        Returns
        -------
        polars.DataFrame
            A row for each pattern, with these columns:

            - `pattern`: the pattern in permdb's notation.
            - `kind`: "classical", "dashed" (vincular), "consecutive", "barred" or "mesh".
            - `checked_to`: n + 1, the size up to which the avoiders are exactly the class.

        Raises
        ------
        NoBasisError
            If no description is found, or if it is wrong at size n + 1.
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If the request passes a limit on size, time or memory.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.basis("Id(S)", 4).rows()
        [('231', 'classical', 5)]
        """
        from permdb.commands.basis import learn_basis

        with self.session(**options).within_limits() as session:
            return learn_basis(session, session.parse_class(cls), n, mesh_size)

    def find(
        self,
        values: PathLike | Mapping[PermLike, int] | StatLike,
        n: int | None = None,
        *,
        cycles: bool = False,
    ) -> pl.DataFrame:
        """Find the known statistics that have the given values, or failing that their distribution.

        The candidates are the named statistics and the counts of small patterns, also after a symmetry, a
        sorting pass or a bijection.

        Parameters
        ----------
        values : path, mapping or callable
            A file of permutations with their values, a mapping from permutations to integers, or a function
            of a `Perm`. A string is the name of a file, and not a statistic.
        n : int, optional
            For a function, it is run on sizes 1 to n. The default is 6, and the limit 9.
        cycles : bool, default False
            Read round brackets in the file as cycle notation.

        Returns
        -------
        polars.DataFrame
            A row for each match, the simplest first, with these columns:

            - `statistic`: the match in permdb's notation.
            - `match`: "exact"; "shifted" if a constant is added; "combination" for small multiples of n and
              of one or two statistics; or "distribution" if it is only distributed like the values at each
              size.
            - `checked_to`: the largest size among the permutations.
            - `permutations`: how many permutations were compared.

        Raises
        ------
        TooLargeError
            If `n` is past 9 for a function.
        PermdbError
            If the file cannot be read, if there are no values, or if they are not 64-bit integers.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.find(lambda p: p.index(1) + 1, 4).row(0)
        ('head.i', 'exact', 4, 33)
        """
        from permdb.commands.find import (
            DEFAULT_FUNCTION_SIZE,
            MAX_FUNCTION_SIZE,
            data_from_statistic,
            data_from_values,
            find,
        )
        from permdb.formats.lists import read_values

        session = self.session()
        if isinstance(values, str | os.PathLike):
            data = read_values(Path(values), cycles)
        elif isinstance(values, Mapping):
            data = data_from_values(
                {Perm(perm): value for perm, value in values.items() if not note_if_empty(perm)}
            )
        else:
            sizes = session.resolve_sizes(DEFAULT_FUNCTION_SIZE if n is None else n, limit=MAX_FUNCTION_SIZE)
            data = data_from_statistic(session.parse_stat(values), sizes)
        return find(session, data)

    @takes_run_options
    def wilf(
        self,
        sizes: str | int | Iterable[int],
        n: int | None = None,
        *,
        stats: StatsLike = None,
        dashed: bool = False,
        mesh: bool = False,
        occurrences: bool = False,
        within: ClassLike | None = None,
        prove: bool = False,
        keep: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Group all bases whose patterns have the given sizes by symmetry, and then by their counts.

        The groups are the candidates for Wilf classes: different groups differ at a size that was counted.

        Parameters
        ----------
        sizes : str, int or iterable of int
            The size of each pattern in a basis, such as 4 for single patterns or "4,4" for pairs.
        n : int, optional
            Sizes 1 to n. The default is the database's bound, or 8 if no size is stored. With `seconds`, it
            is as far as the time allows.
        stats : str, callable or iterable of these, optional
            Group by the joint distribution of these. Symmetries need not preserve them, so every basis then
            has its own row.
        dashed : bool, default False
            Take dashed (vincular) patterns, with at least one dash and one adjacent pair, under reverse and
            complement.
        mesh : bool, default False
            Take mesh patterns, with every shading.
        occurrences : bool, default False
            Group by the distribution of the total number of occurrences of a basis's patterns.
        within : str or callable, optional
            Count only the members of this class. Only the symmetries that keep it are used.
        prove : bool, default False
            Try to prove that the bases of each group agree at every size. With `keep`, the formulas of every
            row are proved and kept too, where that is possible.
        keep : bool, default False
            Store the result in the database, where later questions find it. What uses a Python function
            cannot be kept.

        Returns
        -------
        polars.DataFrame
            A row for each symmetry class of bases, with these columns:

            - `group`: the number of its group, from 1 and in order of increasing counts.
            - `basis`: one basis that stands for it, written as a class.
            - `symmetric`: the number of bases that the row stands for.
            - `counts`: the list of its numbers of avoiders, from size 1.
            - `checked_to`: the largest size checked. With `mesh`, `occurrences` or `within`, a row that is
              alone in its group by size 7 or later is counted no further.
            - `proved`: only with `prove`, whether the group is proved to be one whole Wilf class.

        Raises
        ------
        TooLargeError
            If there are over 100,000 bases, or if counting them passes a limit on size, time or memory.
        DatabaseError
            If `keep` is set and there is no file to keep the result in, or it cannot be written.
        DisagreementError
            If a computed size differs from a kept one.
        PermdbError
            If there is no basis with patterns of these sizes.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.wilf(3, 5).select("group", "basis", "symmetric", "counts").rows()
        [(1, 'Av(123)', 2, [1, 2, 5, 14, 42]), (1, 'Av(132)', 4, [1, 2, 5, 14, 42])]
        """
        from permdb.commands.wilf import Survey, group_by_counts, read_shape

        with self.session(**options).within_budget() as session:
            family = None if within is None else session.parse_class(within)
            survey = Survey(read_shape(sizes), session.parse_stats(stats), dashed, mesh, occurrences, family)
            deadline = Deadline.after(session.options.seconds)
            with self._keep_results(session, keep, *survey.stats, *([family] if family else [])):
                groups = group_by_counts(session, survey, n, deadline.share(1 / 2) if prove else deadline)
                if not prove:
                    return groups.rows
                from permdb.commands.prove_wilf import prove_wilf_groups

                return prove_wilf_groups(session, survey, groups, deadline)

    def prove(
        self,
        cls: ClassLike,
        stats: StatsLike = None,
        *,
        certificate: PathLike | None = None,
        seconds: float | None = None,
        keep: bool = False,
    ) -> pl.DataFrame:
        """Prove a rational or algebraic generating function for a class, and return it.

        The proof is a finite automaton for the insertion encoding, or else a specification as `spec` finds.

        Parameters
        ----------
        cls : str
            The class, in permdb's notation.
        stats : str or iterable of str, optional
            Statistics whose values are numbers. F is then in x and q, or in x, q1, q2, ...
        certificate : path, optional
            A file to which the proof is written as JSON. `check_certificate` can check that of one
            specification, and that of an automaton for a classical basis with no statistics.
        seconds : float, optional
            The time allowed for everything. By default an automaton gets 600 seconds if it is sure to exist
            and 10 otherwise, the search for a specification gets 30, and solving one gets 30.
        keep : bool, default False
            Store the formulas in the view `kept_formulas`, and the counts up to size 12. Later questions
            about this class or a symmetric one reuse the proof.

        Returns
        -------
        polars.DataFrame
            A row for each formula, with the columns of `formula`:

            - `kind`: "polynomial", "recurrence", "rational", "algebraic" or "growth". With `stats`, only the
              last three.
            - `formula`: the formula as text, in n and a(n), or in x and the generating function F.
            - `from_n`: the first n at which it holds, or from which F sums. It is null for the growth rate.
            - `fitted`: 0, since nothing is guessed.
            - `checked_to`, `spare`: the size up to which F was also held against the members, or 0.
            - `solved`: the root of a quadratic equation, and otherwise null.
            - `latex`: the formula in LaTeX.
            - `proved`: true.
            - `low`, `high`: null, since the growth rate is exact.

        Raises
        ------
        NoProofError
            If no proof is found. The message says what stopped each search.
        NotationError
            If text cannot be read in permdb's notation.
        TooLargeError
            If F is proved, but the time runs out in writing it down.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> db.prove("Av(123, 132)").select("kind", "formula").rows()
        [('recurrence', 'a(n) = 2*a(n-1)'), ('rational', 'F = (1 - x)/(1 - 2*x)'), ('growth', '2')]
        """
        from permdb.commands.theorems import find_theorem

        with self._adopting_new_file(keep):
            return find_theorem(self.session(), cls, stats, seconds, certificate, keep).make_rows()

    def spec(
        self,
        cls: ClassLike,
        stats: StatsLike = None,
        *,
        kind: str | None = None,
        rule: str | None = None,
        certificate: PathLike | None = None,
        seconds: float | None = None,
    ) -> pl.DataFrame:
        """Find a succession rule or a grammar that describes a class at every size, and return it.

        Parameters
        ----------
        cls : str
            The class, in permdb's notation. It must be given by patterns, perhaps with conditions.
        stats : str or iterable of str, optional
            Statistics such as "des, lmax". Each child is weighted by q, or by q1, q2, ..., to the power that
            it adds to them.
        kind : str, optional
            The only kind of specification to look for. "tree" is a succession rule, and "grammar" a
            system of equations, which needs a classical basis and no statistics or conditions.
        rule : str, optional
            The entry that a child adds: "largest", "smallest", "rightmost" or "leftmost". The default is the
            one that gives the simplest rule.
        certificate : path, optional
            A file to which the proof is written as JSON, for `check_certificate`.
        seconds : float, optional
            The time allowed for everything. By default the search may take 30 seconds.

        Returns
        -------
        polars.DataFrame
            For a rule, a row for the root and one for each type of label. For a grammar, one for each
            unknown:

            - `kind`: "tree" or "grammar".
            - `name`: "root", the general label of the type, or the unknown.
            - `rule`, `latex`: the root's label, the type's rule or the equation, as text and in LaTeX.
            - `meaning`: what the label counts, as observed on small members, or what the unknown counts.

        Raises
        ------
        NoProofError
            If none is found. The message says which limit stopped the search, or what is not supported.
        NotationError
            If text cannot be read in permdb's notation.

        Examples
        --------
        >>> import permdb
        >>> permdb.Database().spec("Av(123)")["rule"].to_list()
        ['(2)', '(k) → (2)(3)…(k+1)']
        """
        from permdb.commands.spec import find_specification

        session = self.session()
        proved = find_specification(session.parse_class(cls), session.parse_stats(stats), kind, rule, seconds)
        if certificate is not None:
            proved.write_certificate(certificate, self.path)
        for remark in proved.format_remarks():
            note(remark)
        return proved.make_rows()

    def rewriting_system(
        self,
        cls: ClassLike,
        stats: StatsLike = None,
        *,
        rule: str | None = None,
        seconds: float | None = None,
    ) -> FoundSystem:
        """Find a succession rule for a class, and return it as a `RewritingSystem`.

        Parameters
        ----------
        cls : str
            The class, in permdb's notation. It must be given by patterns alone.
        stats : str or iterable of str, optional
            Statistics whose values are added to the end of each label.
        rule : str, optional
            The entry that a child adds: "largest", "smallest", "rightmost" or "leftmost". The default is the
            one that gives the simplest rule.
        seconds : float, optional
            The time allowed for everything. By default the search may take 30 seconds.

        Returns
        -------
        RewritingSystem
            The rule that `spec` prints. It also has `insertion`, the entry that a child adds;
            `read_label(perm)`, the label of a member; and `is_member(label)`, whether such a node is counted.

        Raises
        ------
        NoProofError
            If no rule is found. The message says which limit stopped the search, or what is not supported.
        NotationError
            If text cannot be read in permdb's notation.
        PermdbError
            If the class has a condition on a statistic.

        Examples
        --------
        >>> import permdb
        >>> system = permdb.Database().rewriting_system("Av(123)")
        >>> system.root, sorted(system.children(3)), system.counts(6)
        (2, [2, 3, 4], [1, 2, 5, 14, 42, 132])
        """
        from permdb.commands.spec import find_rewriting_system

        session = self.session()
        return find_rewriting_system(session.parse_class(cls), session.parse_stats(stats), rule, seconds)

    def check_certificate(self, file: PathLike) -> bool:
        """Tell whether a certificate that `prove` or `spec` wrote is right.

        Parameters
        ----------
        file : path
            The certificate. That of an automaton must be of a classical basis with no statistics.

        Returns
        -------
        bool
            True if it is right. If it is not, a note in the log gives the reason.

        Raises
        ------
        PermdbError
            If the file cannot be read as JSON, or if it is a kind of certificate that cannot be checked.

        Examples
        --------
        >>> import permdb
        >>> db = permdb.Database()
        >>> _ = db.prove("Av(123, 132)", certificate="certificate.json")
        >>> db.check_certificate("certificate.json")
        True
        """
        from permdb.commands.check_certificate import check_certificate_file

        is_right, sentence = check_certificate_file(file)
        if not is_right:
            note(sentence)
        return is_right
