"""The Python interface: one method for each command, which loads its question only when it is called."""

from __future__ import annotations

import builtins
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from permdb.errors import DatabaseError, PermdbError
from permdb.maths.blocks import blocks_by_size
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import Letter
from permdb.maths.perm import Perm, PermLike
from permdb.maths.permuta_interop import permuta_to_text, skip_if_empty
from permdb.maths.user_functions import UserFunction, blockwise, map_from_function
from permdb.monitor import note
from permdb.parallel.cluster import Cluster
from permdb.session import (
    DEFAULT_SIZE,
    ClassLike,
    MapLike,
    PathLike,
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

    def context(self, force: bool = False, method: str = "auto", verbose: bool = False) -> Session:
        """What the functions of `permdb.commands` take."""
        return Session(self._store, force, self._cluster, str(method), verbose, self._maps, self._moves)

    @contextmanager
    def _keeping(self, context: Session, keep: bool, *expressions: x.Expression) -> Iterator[None]:
        """With `keep`, store what the block finishes. A file made for that becomes this connection's."""
        if not keep:
            yield
            return
        from permdb.counting.cache_writer import keep_results
        from permdb.schema.opening import open_store

        if not (path := self._store.home if self._store else self._keep_in):
            raise DatabaseError("there is no file to keep results in; use permdb.connect(path, create=True)")
        try:
            with keep_results(context, path, expressions):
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
        return self.context().bound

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

        return info(self.context())

    def classes(self) -> pl.DataFrame:
        """The named classes."""
        from permdb.commands.classes import classes

        return classes(self.context())

    def stats(self) -> pl.DataFrame:
        """The named statistics."""
        from permdb.commands.stats import statistics

        return statistics(self.context())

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
            self.context(), repair, Path(os.path.expanduser(shards)) if shards else None, discard, prune
        )

    def sql(self, query: str, parameters: Parameters = None) -> pl.DataFrame:
        """The rows of the last statement. `parameters` fill its `?` or `$name` placeholders."""
        from permdb.commands.sql import sql

        return sql(self.context(), query, parameters)

    def scan(self, table: str = "perms") -> pl.LazyFrame:
        """A table or view as a lazy frame whose filters run in DuckDB. It outlives the connection."""
        from permdb.commands.scan import scan

        return scan(self.context(), table)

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

        context = self.context(force)
        several = (
            isinstance(classes, Iterable) and not isinstance(classes, str) and not permuta_to_text(classes)
        )
        chosen: Iterable[Any] = classes if several else [classes]  # type: ignore[assignment]
        return show(context, Perm(perm), context.stats(stats), [context.cls(each) for each in chosen])

    def maps(self) -> pl.DataFrame:
        """The named maps."""
        from permdb.commands.maps import maps

        return maps()

    def map(self, name: MapLike, *perms: PermLike, inverse: bool = False) -> pl.DataFrame:
        """The images of permutations under a map."""
        from permdb.commands.map import map_perms

        return map_perms(self.context().word(name), perms, inverse)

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

    def keeps(
        self,
        map: MapLike,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        stats: StatsLike = None,
        onto: ClassLike | None = None,
        force: bool = False,
    ) -> pl.DataFrame:
        """The statistics with becomes(f(σ)) = statistic(σ) on a class; of `stats` only, if those are given.

        Whether the map is injective, or a bijection `onto` a class, is logged; `bijective` gives that as
        rows.
        """
        from permdb.commands.keeps import keeps, verdict
        from permdb.commands.map_action import apply_to_class

        context = self.context(force)
        given, target = context.stats(stats), None if onto is None else context.cls(onto)
        action = apply_to_class(context, map, cls, n)
        _, sentence = verdict(action, target)
        note(sentence)
        return keeps(action, given)

    def bijective(
        self,
        map: MapLike,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        onto: ClassLike | None = None,
        force: bool = False,
    ) -> pl.DataFrame:
        """Whether a map is injective on a class, and whether its image is `onto`, each with a witness."""
        from permdb.commands.keeps import bijectivity
        from permdb.commands.map_action import apply_to_class

        context = self.context(force)
        return bijectivity(apply_to_class(context, map, cls, n), None if onto is None else context.cls(onto))

    def orbits(
        self,
        map: MapLike,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        size: int | None = None,
        stats: StatsLike = None,
        force: bool = False,
    ) -> pl.DataFrame:
        """The lengths of a map's cycles on a class; with `stats` (or "all"), whether each is homomesic."""
        from permdb.commands.discover import choose_statistics
        from permdb.commands.map_action import apply_to_class
        from permdb.commands.orbits import cycles, homomesies, orbits

        context = self.context(force)
        action = apply_to_class(context, map, cls, n if size is None else context.sizes(n, size)[-1])
        found = cycles(action, size)
        if stats is None:
            return orbits(found)
        return homomesies(found, choose_statistics(context, stats, action.sizes[-1]))

    def count(
        self,
        cls: ClassLike,
        n: int | None = None,
        *,
        size: int | None = None,
        start: int | None = None,
        method: str = "auto",
        verbose: bool = False,
        force: bool = False,
        keep: bool = False,
        seconds: float | None = None,
        memory: str | int | None = None,
        checkpoint: PathLike | None = None,
    ) -> pl.DataFrame:
        """The number of members of each size, from `start` (default 1), which may be 0."""
        from permdb.commands.count import count_from

        context = self.context(force, method, verbose).within(seconds, memory, checkpoint)
        with self._keeping(context, keep, parsed := context.cls(cls)):
            return count_from(context, parsed, start, n, size)

    def list(
        self,
        cls: ClassLike,
        n: int | None = None,
        *,
        size: int | None = None,
        stats: StatsLike = None,
        limit: int | None = None,
        force: bool = False,
    ) -> pl.DataFrame:
        """The members, by size and then in lexicographic order."""
        from permdb.commands.list import listing

        context = self.context(force)
        return pl.concat(
            listing(context, context.cls(cls), context.sizes(n, size), context.stats(stats), limit)
        )

    def sample(
        self,
        cls: ClassLike,
        size: int,
        count: int = 1,
        *,
        seed: int | None = None,
        stats: StatsLike = None,
        method: str = "auto",
        verbose: bool = False,
        force: bool = False,
    ) -> pl.DataFrame:
        """Independent, exactly uniform members of one size. The same seed gives the same members."""
        from permdb.commands.sample import sample

        context = self.context(force, method, verbose)
        return sample(context, context.cls(cls), size, count, seed, context.stats(stats))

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
        force: bool = False,
    ) -> Figure | None:
        """A matplotlib figure, also written to `output`; for a .tikz file, None.

        It shows a permutation with an occurrence of `pattern`, a pattern, or a class at one size: its
        position-by-value density, or the distribution of one or two `stats`.
        """
        from permdb.commands.plot import plot

        context = self.context(force)
        return plot(context, what, context.stats(stats), output, size, pattern, samples, seed)

    def distribution(
        self,
        cls: ClassLike,
        stats: StatsLike,
        n: int | None = None,
        *,
        size: int | None = None,
        shape: str = "rows",
        method: str = "auto",
        verbose: bool = False,
        force: bool = False,
        keep: bool = False,
        seconds: float | None = None,
        memory: str | int | None = None,
        checkpoint: PathLike | None = None,
    ) -> pl.DataFrame:
        """How many members have each tuple of values.

        The `shape` is "rows", "triangle", "polynomial", "latex" (the polynomials in that) or "summary".
        """
        from permdb.commands.dist import distribution

        context = self.context(force, method, verbose).within(seconds, memory, checkpoint)
        sizes = context.counted_sizes(n, size)
        parsed, chosen = context.cls(cls), context.stats(stats)
        with self._keeping(context, keep, parsed, *chosen):
            return distribution(context, parsed, chosen, sizes, shape)

    dist = distribution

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
        method: str = "auto",
        verbose: bool = False,
        force: bool = False,
        seconds: float | None = None,
        memory: str | int | None = None,
        checkpoint: PathLike | None = None,
    ) -> pl.DataFrame:
        """Whether two classes have equal counts, equal joint distributions or, with `sets`, equal members.

        The first size that fails carries a witness. With `prove`, the column `proved` says if it holds for
        every n.
        """
        from permdb.commands.compare import compare, compare_sets

        context = self.context(force, method, verbose).within(seconds, memory, checkpoint)
        first, second, sizes = context.cls(a), context.cls(b), context.counted_sizes(n, size)
        if sets and (stats or stats_b):
            raise PermdbError("compare either the sets or statistics on them, not both")
        if prove:
            from permdb.commands.prove_equal import compare_proving

            return compare_proving(
                context, first, second, sizes, context.stats(stats), context.stats(stats_b), sets
            )
        if sets:
            return compare_sets(context, first, second, sizes)
        return compare(context, first, second, sizes, context.stats(stats), context.stats(stats_b))

    def verify(
        self,
        claims: str | Iterable[str] = (),
        n: int | None = None,
        *,
        size: int | None = None,
        force: bool = False,
    ) -> pl.DataFrame:
        """Check claims of the paper (default: all)."""
        from permdb.commands.verify import verify

        context = self.context(force)
        names = claims.replace(",", " ").split() if isinstance(claims, str) else builtins.list(claims)
        return verify(context, names, context.counted_sizes(n, size))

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

        with self.context(force).writing() as context:
            if cls is not None and members is None:
                return add(context, name, context.cls(cls), n, replace)
            if cls is not None or members is None:
                raise PermdbError("give either a definition or a list of members (--from FILE)")
            if isinstance(members, str | os.PathLike):
                return add_listed(context, name, read_members(Path(members), cycles), replace)
            return add_listed(
                context, name, blocks_by_size(Perm(p) for p in members if not skip_if_empty(p)), replace
            )

    def add_stat(
        self, name: str, stat: StatLike, *, n: int | None = None, replace: bool = False, force: bool = False
    ) -> builtins.list[int]:
        """Make a statistic a column of `perms`, as `add_class` does a class."""
        from permdb.commands.add import add

        with self.context(force).writing() as context:
            return add(context, name, context.stat(stat), n, replace)

    def drop(self, name: str) -> None:
        """Remove an added class or statistic, a grown table, or what is kept about a class.

        "kept_distributions" stands for all of those, and "kept_counts" for everything kept.
        """
        from permdb.commands.drop import drop

        with self.context().writing() as context:
            drop(context, name)

    def grow(
        self,
        cls: ClassLike,
        table: str,
        n: int | None = None,
        *,
        size: int | None = None,
        replace: bool = False,
        force: bool = False,
    ) -> pl.DataFrame:
        """Store the members of a class in a table with the columns of `perms`. Returns their counts."""
        from permdb.commands.grow import grow

        with self.context(force).writing() as context:
            return grow(context, context.cls(cls), table, context.sizes(n, size), replace)

    def tree(
        self,
        cls: ClassLike,
        rule: str | None = None,
        n: int | None = None,
        *,
        size: int | None = None,
        stats: StatsLike = None,
        force: bool = False,
    ) -> pl.DataFrame:
        """The generating tree under "largest", "smallest", "rightmost" or "leftmost" insertion.

        `stats` refines the paper's labels. A class that is not closed raises `NotClosedError`.
        """
        from permdb.commands.tree import default_rule, nodes
        from permdb.maths.trees.paper import refinement_names
        from permdb.maths.trees.tree import GeneratingTree

        context = self.context(force)
        parsed = context.cls(cls)
        tree = GeneratingTree(parsed, rule or default_rule(parsed))
        sizes = context.sizes(n, size)
        found = nodes(context, tree, sizes[-1], refinement_names(context.stats(stats)))
        return found.filter(pl.col("n") >= sizes[0])

    def check_system(
        self,
        system: RewritingSystem,
        cls: ClassLike,
        rule: str,
        n: int | None = None,
        *,
        label: LabelFunction | None = None,
        ordered: bool = True,
        force: bool = False,
    ) -> pl.DataFrame:
        """Compare a system's rule with the labels read off a tree's nodes; one row, with the first mismatch.

        `label(perm, active_sites)` reads a label; the default is that of `tree`. Unless `ordered`, the
        rule may list children in any order.
        """
        from permdb.commands.tree import check_system
        from permdb.maths.trees.tree import GeneratingTree

        context = self.context(force)
        return check_system(
            context, system, GeneratingTree(context.cls(cls), rule), context.sizes(n)[-1], label, ordered
        )

    def bijections(self) -> pl.DataFrame:
        """Fill the table `bijections` up to the bound; later builds extend it. Returns its counts."""
        from permdb.commands.bijections import fill_bijections

        with self.context().writing() as context:
            return fill_bijections(context)

    def identify(self, terms: str | Iterable[int], *, stripped: PathLike | None = None) -> pl.DataFrame:
        """Name a sequence: classical ones, entries of an OEIS `stripped` file, formulas.

        The terms start at n = 1, unless they are text that gives its own n.
        """
        from permdb.commands.identify import identify

        return identify(terms, Path(stripped) if stripped else None)

    def lookup(self, terms: str | Path | Iterable[int], *, stripped: PathLike | None = None) -> pl.DataFrame:
        """As `permdb identify`: the named sequences, OEIS entries and kept classes that have these terms."""
        from permdb.commands.identify import lookup

        return lookup(self.context(), terms, Path(stripped) if stripped else None)

    def formula(
        self,
        cls: ClassLike | None = None,
        n: int | None = None,
        *,
        stats: StatsLike = None,
        terms: str | Iterable[int] | None = None,
        start: int | None = None,
        bfile: PathLike | None = None,
        seconds: float | None = None,
        force: bool = False,
    ) -> pl.DataFrame:
        """Prove or guess formulas for a class, for `terms` from n = `start` (default 1), or for a b-file.

        A class is counted to size n, or else for `seconds` (default 20). What was ruled out is logged.
        With `stats`, F is in x and q, or in x, q1, q2, ...
        """
        from permdb.commands.formula import formula

        context = self.context(force)
        asked = None if cls is None else context.cls(cls)
        found = formula(context, asked, terms, bfile, start, n, seconds, context.stats(stats))
        for remark in found.remarks():
            if not found.has_formula or found.is_short:
                note(remark)
        return found.rows

    def discover(
        self,
        a: ClassLike | None = None,
        b: ClassLike | None = None,
        n: int | None = None,
        *,
        stats: StatsLike = None,
        cross: bool = False,
        force: bool = False,
    ) -> pl.DataFrame:
        """The maximal sets of statistics that are jointly equidistributed on two classes.

        `stats` are those to try (default: the stored ones; "all" for every one). `cross` also matches
        different statistics. With no classes it surveys all pairs of named ones, by default
        to size 9 at most.
        """
        from permdb.commands.discover import SURVEY_SIZE, choose_statistics, discover, survey

        context = self.context(force)
        if (a is None) != (b is None):
            raise PermdbError("give two classes, or none to survey all pairs of named classes")
        if a is None and n is None:
            n = min(context.bound or DEFAULT_SIZE, SURVEY_SIZE)
        sizes = context.sizes(n)
        chosen = choose_statistics(context, stats, sizes[-1])
        if a is None or b is None:
            return survey(context, chosen, sizes, cross)
        return discover(context, context.cls(a), context.cls(b), chosen, sizes, cross)

    def basis(
        self, cls: ClassLike, n: int | None = None, *, mesh_size: int = 5, force: bool = False
    ) -> pl.DataFrame:
        """Forbidden patterns that describe a class, learned to size n (default 8) and checked at n + 1.

        Raises `NoBasisError` if none is found.
        """
        from permdb.commands.basis import basis

        context = self.context(force)
        return basis(context, context.cls(cls), n, mesh_size)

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

        context = self.context()
        if isinstance(values, str | os.PathLike):
            data = read_values(Path(values), cycles)
        elif isinstance(values, Mapping):
            data = from_values(
                {Perm(perm): value for perm, value in values.items() if not skip_if_empty(perm)}
            )
        else:
            sizes = context.sizes(FUNCTION_SIZE if n is None else n, limit=MAX_FUNCTION_SIZE)
            data = from_statistic(context.stat(values), sizes)
        return find(context, data)

    def wilf(
        self,
        sizes: str | int | Iterable[int],
        n: int | None = None,
        *,
        stats: StatsLike = None,
        dashed: bool = False,
        prove: bool = False,
        verbose: bool = False,
        force: bool = False,
        keep: bool = False,
    ) -> pl.DataFrame:
        """Group all bases whose patterns have these sizes by symmetry, then by counts or distributions."""
        from permdb.commands.wilf import read_shape, wilf

        context = self.context(force, verbose=verbose)
        with self._keeping(context, keep, *(chosen := context.stats(stats))):
            groups = wilf(context, read_shape(sizes), context.counted_sizes(n), chosen, dashed)
        if not prove:
            return groups
        from permdb.commands.prove_equal import wilf_proving

        return wilf_proving(groups, chosen)

    def prove(
        self,
        cls: ClassLike,
        stats: StatsLike = None,
        *,
        certificate: PathLike | None = None,
        seconds: float | None = None,
    ) -> pl.DataFrame:
        """The proved rows of `formula`, from a finite automaton; else NoProofError, with the reason."""
        from permdb.commands.prove import certify, prove

        context = self.context()
        theorem = prove(context.cls(cls), context.stats(stats), seconds)
        if certificate is not None:
            certify(context, theorem, certificate)
        return theorem.rows()

    def check_certificate(self, file: PathLike) -> bool:
        """Whether a certificate of `prove` is right. If not, the reason is logged."""
        from permdb.commands.prove import check

        right, sentence = check(file)
        if not right:
            note(sentence)
        return right
