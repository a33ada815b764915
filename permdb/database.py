"""The Python interface: one method for each command, which loads its question only when it is called."""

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

F = TypeVar("F", bound=Callable[..., Any])


def connect(
    path: PathLike | None = None,
    *,
    read_only: bool = True,
    scheduler: str | None = None,
    create: bool = False,
) -> Database:
    """Open a database: `path`, else $PERMDB_DB, else ./perms.duckdb.

    If none is named and ./perms.duckdb is absent, questions are answered by computing. `scheduler` is
    the address of a Dask scheduler, or "local", on which to grow and scan for counts and distributions.
    With `create`, a named file may be absent too: the first result to be kept creates it.
    """
    file, named = locate_database(path)
    if read_only and (create or not named) and not file.exists():
        return Database(scheduler=scheduler, keep_in=file)
    from permdb.schema.opening import open_or_create_store, open_store

    opened = open_or_create_store if create else open_store
    return Database(opened(file, write=not read_only), scheduler=scheduler)


def _takes_run_options(method: F) -> F:
    """Spell out `**options` in a method's signature, so that `help` and completion show the run options."""
    signature = inspect.signature(method)
    *own_parameters, _ = signature.parameters.values()
    keywords = (
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=getattr(RunOptions, name))
        for name in RunKeywords.__annotations__
    )
    vars(method)["__signature__"] = signature.replace(parameters=[*own_parameters, *keywords])
    return method


def _function_name(name: str, function: UserFunction) -> str:
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) and callable(function)):
        raise PermdbError("give a name of letters, digits and underscores, and a function")
    return name.lower()


class Database:
    """Questions about permutations, answered from stored rows where there are some.

    `n` means sizes 1 to n (default: the database's bound, or 8), and `size` that size alone. A class or
    statistic is text in permdb's notation, or a function of a `Perm`. `force` lifts the limits on time and
    memory. `method` is "auto", or one of "states", "slots", "grow", "scan" and "labels" to check a number
    another way; `verbose` logs which was used. Counts past 64 bits are Python integers in an Object column.
    `keep` stores the result for later questions, through a read-only connection too. With `seconds`, a count
    goes as far as they allow; `memory`, such as "2GB", caps it; and with a `checkpoint` folder it can resume.

    >>> db = Database()  # no file: everything is computed
    >>> db.distribution("Av(231)", "des", size=4)["count"].to_list()
    [1, 6, 6, 1]
    >>> db.compare("Id(SS)", "Id(SrS)", ["des", "comp"], n=5)["equal"].to_list()
    [True, True, True, False, False]
    """

    def __init__(
        self, store: Store | None = None, *, scheduler: str | None = None, keep_in: Path | None = None
    ) -> None:
        self._store, self._cluster = store, Cluster(scheduler) if scheduler else None
        self._maps: dict[str, Letter] = {}
        self._moves: dict[str, UserFunction] = {}
        self._keep_in = keep_in and keep_in.absolute()

    @_takes_run_options
    def session(self, **options: Unpack[RunKeywords]) -> Session:
        """Start a session, which the functions of `permdb.commands` take. Programs seldom need one."""
        run_options = RunOptions.from_keywords(cluster=self._cluster, **options)
        if run_options.forces_method:
            from permdb.counting.planner import require_valid_method

            require_valid_method(run_options)
        return Session(self._store, run_options, self._maps, self._moves)

    def context(self, force: bool = False, method: str = "auto", verbose: bool = False) -> Session:
        """Start a session. This is the earlier name of `session`."""
        return self.session(force=force, method=method, verbose=verbose)

    @contextmanager
    def _keeping(self, session: Session, keep: bool, *expressions: x.Expression) -> Iterator[None]:
        """With `keep`, store what the block finishes. A file made for that becomes this connection's."""
        if not keep:
            yield
            return
        from permdb.counting.cache_writer import keep_results
        from permdb.schema.opening import open_store

        if not (path := self._store.home if self._store else self._keep_in):
            raise DatabaseError("there is no file to keep results in; use permdb.connect(path, create=True)")
        try:
            with keep_results(session, path, expressions):
                yield
        finally:
            with suppress(DatabaseError):
                self._store = self._store or open_store(path)

    @property
    def path(self) -> Path | None:
        return self._store.path if self._store else None

    @property
    def bound(self) -> int:
        """The largest size stored; 0 without a file."""
        return self.session().bound

    def close(self) -> None:
        if self._store:
            self._store.close()
        if self._cluster:
            self._cluster.close()

    def interrupt(self) -> None:
        """Stop the SQL that another thread is running."""
        if self._store:
            self._store.interrupt()

    def __enter__(self) -> Database:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<permdb.Database {self.path or 'without a file'}>"

    def info(self) -> pl.DataFrame:
        """One row of facts about the file."""
        from permdb.commands.info import info

        return info(self.session())

    def classes(self) -> pl.DataFrame:
        """The named classes."""
        from permdb.commands.classes import classes

        return classes(self.session())

    def stats(self) -> pl.DataFrame:
        """The named statistics."""
        from permdb.commands.stats import statistics

        return statistics(self.session())

    def check(
        self,
        *,
        repair: bool = False,
        shards: PathLike | None = None,
        discard: bool = False,
        prune: bool = False,
    ) -> pl.DataFrame:
        """Recount each size, compare its checksums and recompute a sample.

        `repair` first rebuilds what is damaged and relinks moved shards; `shards` is their new folder.
        Only `discard` gives up a function's lost values. `prune` deletes shards that no database uses.
        """
        from permdb.commands.check import check

        return check(
            self.session(), repair, Path(os.path.expanduser(shards)) if shards else None, discard, prune
        )

    def sql(self, query: str, parameters: Parameters = None) -> pl.DataFrame:
        """The rows of the last statement. `parameters` fill its `?` or `$name` placeholders."""
        from permdb.commands.sql import sql

        return sql(self.session(), query, parameters)

    def scan(self, table: str = "perms") -> pl.LazyFrame:
        """A table or view as a lazy frame whose filters run in DuckDB. It outlives the connection."""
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
        """One row about a permutation: everything known, or only the given statistics and classes."""
        from permdb.commands.show import show

        session = self.session(force=force)
        several = (
            isinstance(classes, Iterable) and not isinstance(classes, str) and not permuta_to_text(classes)
        )
        chosen: Iterable[Any] = classes if several else [classes]  # type: ignore[assignment]
        return show(
            session, Perm(perm), session.parse_stats(stats), [session.parse_class(each) for each in chosen]
        )

    def maps(self) -> pl.DataFrame:
        """The named maps."""
        from permdb.commands.maps import maps

        return maps()

    def map(self, name: MapLike, *perms: PermLike, inverse: bool = False) -> pl.DataFrame:
        """The images of permutations under a map."""
        from permdb.commands.map import map_perms

        return map_perms(self.session().parse_map(name), perms, inverse)

    def name_map(self, name: str, function: UserFunction) -> None:
        """Let a function stand in text on this connection, as in "Id(S.name)". Nothing is stored."""
        name = _function_name(name, function)
        self._maps[name] = map_from_function(function, Perm, name)

    def name_moves(self, name: str, function: UserFunction) -> None:
        """Let "distance(name)" be the fewest moves that sort, on this connection. Nothing is stored.

        The function yields the permutations that one move makes of a `Perm`. Moves need not be reversible.

        >>> db = Database()
        >>> db.name_moves("to_front", lambda p: ((v, *p[:k], *p[k + 1 :]) for k, v in enumerate(p)))
        >>> db.show("231", "distance(to_front)").item(0, -1), db.show("312", "distance(to_front)").item(0, -1)
        (1, 2)
        """
        if isinstance(function, blockwise):
            raise PermdbError("moves are given for one permutation at a time, not blockwise")
        self._moves[_function_name(name, function)] = function

    @_takes_run_options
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
        """The statistics with becomes(f(σ)) = statistic(σ) on a class; of `stats` only, if those are given.

        Whether the map is injective, or a bijection `onto` a class, is logged; `bijective` gives that as
        rows.
        """
        from permdb.commands.keeps import examine_map

        with self.session(**options).within_limits() as session:
            report = examine_map(session, map, cls, n, stats, onto)
        note(report.sentence)
        return report.rows

    @_takes_run_options
    def bijective(
        self,
        map: MapLike,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        onto: ClassLike | None = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Whether a map is injective on a class, and whether its image is `onto`, each with a witness."""
        from permdb.commands.keeps import bijectivity
        from permdb.commands.map_action import apply_to_class

        with self.session(**options).within_limits() as session:
            action = apply_to_class(session, map, cls, n)
            return bijectivity(action, None if onto is None else session.parse_class(onto))

    @_takes_run_options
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
        """The lengths of a map's cycles on a class; with `stats` (or "all"), whether each is homomesic."""
        from permdb.commands.discover import choose_statistics
        from permdb.commands.map_action import apply_to_class
        from permdb.commands.orbits import cycles, homomesies, orbits

        with self.session(**options).within_limits() as session:
            action = apply_to_class(
                session, map, cls, n if size is None else session.resolve_sizes(n, size)[-1]
            )
            found = cycles(action, size)
            if stats is None:
                return orbits(found)
            return homomesies(found, choose_statistics(session, stats, action.sizes[-1]))

    @_takes_run_options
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
        """The number of members of each size, from `start` (default 1), which may be 0."""
        from permdb.commands.count import count_from

        with self.session(**options).within_budget() as session:
            parsed = session.parse_class(cls)
            with self._keeping(session, keep, parsed):
                return count_from(session, parsed, start, n, size)

    @_takes_run_options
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
        """The members, by size and then in lexicographic order."""
        from permdb.commands.list import list_class

        with self.session(**options).within_budget() as session:
            return pl.concat(list_class(session, cls, n, size, stats, limit))

    @_takes_run_options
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
        """Independent, exactly uniform members of one size. The same seed gives the same members."""
        from permdb.commands.sample import sample

        with self.session(**options).within_limits() as session:
            return sample(session, session.parse_class(cls), size, count, seed, session.parse_stats(stats))

    @_takes_run_options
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
        """A matplotlib figure, also written to `output`; for a .tikz file, None.

        It shows a permutation with an occurrence of `pattern`, a pattern, or a class at one size: its
        position-by-value density, or the distribution of one or two `stats`.
        """
        from permdb.commands.plot import plot

        with self.session(**options).within_limits() as session:
            return plot(session, what, session.parse_stats(stats), output, size, pattern, samples, seed)

    @_takes_run_options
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
        """How many members have each tuple of values.

        The `shape` is "rows", "triangle", "polynomial", "latex" (the polynomials in that) or "summary".
        """
        from permdb.commands.dist import distribution
        from permdb.counting.planner import resolve_counted_sizes

        with self.session(**options).within_budget() as session:
            sizes = resolve_counted_sizes(session, n, size)
            parsed_class, parsed_stats = session.parse_class(cls), session.parse_stats(stats)
            with self._keeping(session, keep, parsed_class, *parsed_stats):
                return distribution(session, parsed_class, parsed_stats, sizes, shape)

    dist = distribution

    @_takes_run_options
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
        """Whether two classes have equal counts, equal joint distributions or, with `sets`, equal members.

        The first size that fails carries a witness. With `prove`, the column `proved` says if it holds for
        every n.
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
                from permdb.commands.prove_equal import compare_proving

                return compare_proving(session, first, second, sizes, first_stats, second_stats, sets)
            if sets:
                return compare_sets(session, first, second, sizes)
            return compare(session, first, second, sizes, first_stats, second_stats)

    @_takes_run_options
    def verify(
        self,
        claims: str | Iterable[str] = (),
        n: int | None = None,
        *,
        size: int | None = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Check claims of the paper (default: all)."""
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
        """Make a class a column of `perms`. Returns the sizes at which it has values.

        Give its definition, or `members`: a list, or a file, in which `cycles` makes round brackets cycles. A
        function is run on sizes 1 to n (default: the bound); its values are stored, not its code, and other
        sizes are unknown.
        """
        from permdb.commands.add import add, add_listed
        from permdb.formats.lists import read_members

        with self.session(force=force).writing() as session:
            if cls is not None and members is None:
                return add(session, name, session.parse_class(cls), n, replace)
            if cls is not None or members is None:
                raise PermdbError("give either a definition or a list of members (--from FILE)")
            if isinstance(members, str | os.PathLike):
                return add_listed(session, name, read_members(Path(members), cycles), replace)
            return add_listed(
                session, name, blocks_by_size(Perm(p) for p in members if not note_if_empty(p)), replace
            )

    def add_stat(
        self, name: str, stat: StatLike, *, n: int | None = None, replace: bool = False, force: bool = False
    ) -> builtins.list[int]:
        """Make a statistic a column of `perms`, as `add_class` does a class."""
        from permdb.commands.add import add

        with self.session(force=force).writing() as session:
            return add(session, name, session.parse_stat(stat), n, replace)

    def drop(self, name: str) -> None:
        """Remove an added class or statistic, a grown table, or what is kept about a class.

        "kept_distributions" stands for all of those, and "kept_counts" for everything kept.
        """
        from permdb.commands.drop import drop

        with self.session().writing() as session:
            drop(session, name)

    @_takes_run_options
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
        """Store the members of a class in a table with the columns of `perms`. Returns their counts."""
        from permdb.commands.grow import grow

        with self.session(**options).writing() as session:
            return grow(session, session.parse_class(cls), table, session.resolve_sizes(n, size), replace)

    @_takes_run_options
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
        """The generating tree under "largest", "smallest", "rightmost" or "leftmost" insertion.

        `stats` refines the paper's labels. A class that is not closed raises `NotClosedError`.
        """
        from permdb.commands.tree import default_rule, nodes
        from permdb.maths.trees.paper import refinement_names
        from permdb.maths.trees.tree import GeneratingTree

        with self.session(**options).within_limits() as session:
            parsed = session.parse_class(cls)
            tree = GeneratingTree(parsed, rule or default_rule(parsed))
            sizes = session.resolve_sizes(n, size)
            rows = nodes(session, tree, sizes[-1], refinement_names(session.parse_stats(stats)))
        return rows.filter(pl.col("n") >= sizes[0])

    @_takes_run_options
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
        """Compare a system's rule with the labels read off a tree's nodes; one row, with the first mismatch.

        `label(perm, active_sites)` reads a label; the default is that of `tree`. Unless `ordered`, the
        rule may list children in any order.
        """
        from permdb.commands.tree import check_system
        from permdb.maths.trees.tree import GeneratingTree

        with self.session(**options).within_limits() as session:
            tree = GeneratingTree(session.parse_class(cls), rule)
            return check_system(session, system, tree, session.resolve_sizes(n)[-1], label, ordered)

    def bijections(self) -> pl.DataFrame:
        """Fill the table `bijections` up to the bound; later builds extend it. Returns its counts."""
        from permdb.commands.bijections import fill_bijections

        with self.session().writing() as session:
            return fill_bijections(session)

    def identify(self, terms: str | Iterable[int], *, stripped: PathLike | None = None) -> pl.DataFrame:
        """Name a sequence: classical ones, entries of an OEIS `stripped` file, formulas.

        The terms start at n = 1, unless they are text that gives its own n.
        """
        from permdb.commands.identify import identify

        return identify(terms, Path(stripped) if stripped else None)

    def lookup(self, terms: str | Path | Iterable[int], *, stripped: PathLike | None = None) -> pl.DataFrame:
        """As `permdb identify`: the named sequences, OEIS entries and kept classes that have these terms."""
        from permdb.commands.identify import lookup

        return lookup(self.session(), terms, Path(stripped) if stripped else None)

    @_takes_run_options
    def formula(
        self,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        stats: StatsLike = None,
        terms: str | Iterable[int] | None = None,
        start: int | None = None,
        bfile: PathLike | None = None,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Prove or guess formulas for a class, for `terms` from n = `start` (default 1), or for a b-file.

        A class is counted to size n, or else for `seconds` (default 20). What was ruled out is logged.
        With `stats`, F is in x and q, or in x, q1, q2, ...
        """
        from permdb.commands.formula import find_formula

        with self.session(**options).within_budget() as session:
            findings = find_formula(session, cls, n, stats=stats, terms=terms, bfile=bfile, start=start)
            for remark in findings.remarks():
                if not findings.has_formula or findings.is_short:
                    note(remark)
            return findings.rows

    @_takes_run_options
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
        """The maximal sets of statistics that are jointly equidistributed on two classes.

        `stats` are those to try (default: the stored ones; "all" for every one). `cross` also matches
        different statistics. With no classes it surveys all pairs of named ones, by default
        to size 9 at most.
        """
        from permdb.commands.discover import SURVEY_SIZE, choose_statistics, discover, survey

        if (a is None) != (b is None):
            raise PermdbError("give two classes, or none to survey all pairs of named classes")
        with self.session(**options).within_limits() as session:
            if a is None and n is None:
                n = min(session.bound or DEFAULT_SIZE, SURVEY_SIZE)
            sizes = session.resolve_sizes(n)
            chosen = choose_statistics(session, stats, sizes[-1])
            if a is None or b is None:
                return survey(session, chosen, sizes, cross)
            return discover(session, session.parse_class(a), session.parse_class(b), chosen, sizes, cross)

    @_takes_run_options
    def basis(
        self, cls: ClassLike, n: int | None = None, *, mesh_size: int = 5, **options: Unpack[RunKeywords]
    ) -> pl.DataFrame:
        """Forbidden patterns that describe a class, learned to size n (default 8) and checked at n + 1.

        Raises `NoBasisError` if none is found.
        """
        from permdb.commands.basis import basis

        with self.session(**options).within_limits() as session:
            return basis(session, session.parse_class(cls), n, mesh_size)

    def find(
        self,
        values: PathLike | Mapping[PermLike, int] | StatLike,
        n: int | None = None,
        *,
        cycles: bool = False,
    ) -> pl.DataFrame:
        """Identify a statistic from a file, a mapping, or a function run on sizes 1 to n (default 6)."""
        from permdb.commands.find import FUNCTION_SIZE, MAX_FUNCTION_SIZE, find, from_statistic, from_values
        from permdb.formats.lists import read_values

        session = self.session()
        if isinstance(values, str | os.PathLike):
            data = read_values(Path(values), cycles)
        elif isinstance(values, Mapping):
            data = from_values(
                {Perm(perm): value for perm, value in values.items() if not note_if_empty(perm)}
            )
        else:
            sizes = session.resolve_sizes(FUNCTION_SIZE if n is None else n, limit=MAX_FUNCTION_SIZE)
            data = from_statistic(session.parse_stat(values), sizes)
        return find(session, data)

    @_takes_run_options
    def wilf(
        self,
        sizes: str | int | Iterable[int],
        n: int | None = None,
        *,
        stats: StatsLike = None,
        dashed: bool = False,
        prove: bool = False,
        keep: bool = False,
        **options: Unpack[RunKeywords],
    ) -> pl.DataFrame:
        """Group all bases whose patterns have these sizes by symmetry, then by counts or distributions."""
        from permdb.commands.wilf import group_by_counts, read_shape

        with self.session(**options).within_budget() as session:
            parsed_stats = session.parse_stats(stats)
            deadline = Deadline.after(session.options.seconds)
            counting_deadline = deadline.share(1 / 2) if prove else deadline
            with self._keeping(session, keep, *parsed_stats):
                groups = group_by_counts(
                    session, read_shape(sizes), n, parsed_stats, dashed, counting_deadline
                )
            if not prove:
                return groups
            from permdb.commands.prove_equal import wilf_proving

            return wilf_proving(groups, parsed_stats, deadline)

    def prove(
        self,
        cls: ClassLike,
        stats: StatsLike = None,
        *,
        certificate: PathLike | None = None,
        seconds: float | None = None,
    ) -> pl.DataFrame:
        """The proved rows of `formula`, from a finite automaton; else NoProofError, with the reason."""
        from permdb.commands.prove import prove

        session = self.session()
        return prove(
            session.parse_class(cls), session.parse_stats(stats), seconds, certificate, self.path
        ).rows()

    def check_certificate(self, file: PathLike) -> bool:
        """Whether a certificate of `prove` is right. If not, the reason is logged."""
        from permdb.commands.prove import check

        right, sentence = check(file)
        if not right:
            note(sentence)
        return right
