"""What one question is asked against: the open file if there is one, the user's names, and the options."""

from __future__ import annotations

import copy
import math
import operator
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from permdb.errors import DatabaseError, PermdbError, TooLargeError
from permdb.limits import Cost, enforce_limit
from permdb.maths.classes import BUILT_IN_NAMES, CLASS_EXPRESSIONS
from permdb.maths.expressions import nodes as x
from permdb.maths.insertion import MAX_GROWN_SIZE
from permdb.maths.maps.registry import Letter, Word
from permdb.maths.moves import MOVES
from permdb.maths.notation import SAGE_AND_FINDSTAT_NAMES, parse_class, parse_stats
from permdb.maths.perm import Perm
from permdb.maths.permuta_interop import permuta_to_text
from permdb.maths.user_functions import (
    UserFunction,
    class_from_function,
    distance_from_function,
    resolve_word,
    stat_from_function,
)
from permdb.monitor import note
from permdb.options import PathLike, RunOptions
from permdb.schema.added_columns import AddedColumn, all_columns, read_added_columns
from permdb.schema.columns import Column, to_sql
from permdb.schema.kept import has_rows

if TYPE_CHECKING:
    from permdb.schema.kept_formulas import KeptEntry
    from permdb.schema.store import Store

ClassLike = str | x.Class | UserFunction
StatLike = str | x.Stat | UserFunction
MapLike = str | UserFunction
StatsLike = StatLike | Iterable[StatLike] | None

DEFAULT_PATH = "perms.duckdb"
DEFAULT_SIZE = 8


def locate_database(path: PathLike | None) -> tuple[Path, bool]:
    """Return the database's path, and whether the user named it, directly or through $PERMDB_DB."""
    if path is not None and not isinstance(path, str | os.PathLike):
        raise PermdbError(f"expected the path of a database, not {path!r:.40}")
    if path == "":
        raise PermdbError("the path of the database is empty")
    named = path or os.environ.get("PERMDB_DB")
    return Path(os.path.expanduser(named or DEFAULT_PATH)), bool(named)


def require_integer(value: int, what: str, least: int | None = 1) -> int:
    """Return a user's value as an integer of at least `least`. An error calls it `what`, as in "the size"."""
    try:
        number = operator.index(value)
    except TypeError:
        raise PermdbError(f"{what} must be a whole number, not {value!r:.40}") from None
    if least is not None and number < least:
        raise PermdbError(f"{what} must be at least {least}, not {number}")
    return number


@dataclass
class Session:
    """The file, names and options of one question. It also parses the question's text.

    A session lives for one question only, so that what it has read from the database cannot go stale. `maps`
    and `moves` are the user's functions by name. Under `--keep`, `result_writer` is given each finished size,
    and `formula_writer` the formulas of each question.
    """

    store: Store | None = None
    options: RunOptions = field(default_factory=RunOptions)
    maps: dict[str, Letter] = field(default_factory=dict)
    moves: dict[str, UserFunction] = field(default_factory=dict)
    keep_in: Path | None = None  # Results are kept in this file, which need not exist yet.
    result_writer: Callable[[Any], None] | None = None
    formula_writer: Callable[[KeptEntry], None] | None = None

    def with_options(self, **changes: Any) -> Session:
        """Return a copy of this session in which some run options are changed."""
        changed = copy.copy(self)
        changed.options = replace(self.options, **changes)
        return changed

    @contextmanager
    def within_budget(self) -> Iterator[Session]:
        """Run a question that goes size by size, and keeps to the user's seconds by answering for fewer."""
        with self.options.applied():
            yield self

    @contextmanager
    def within_limits(self) -> Iterator[Session]:
        """Run a question that has no partial answer. It fails if it passes the user's seconds or memory."""
        options = self.options
        with options.applied(), ExitStack() as stack:
            if options.seconds or options.memory:
                stack.enter_context(enforce_limit(Cost(options.limit.seconds, options.memory or math.inf)))
            yield self.with_options(seconds=None, time_limit=options.seconds)

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """Run a command that changes the database, within its limits and holding the write lock."""
        from permdb.loaders.writing import lock_for_writing

        with lock_for_writing(self.require_store()), self.within_limits() as session:
            yield session

    def require_store(self) -> Store:
        """Return the open file, or raise DatabaseError if there is none."""
        if self.store is None:
            raise DatabaseError("this needs a database, and there is none; make one with `permdb build`")
        return self.store

    @cached_property
    def bound(self) -> int:
        """The largest size stored, or 0 without a file."""
        return self.store.bound if self.store else 0

    @cached_property
    def added_columns(self) -> list[AddedColumn]:
        """The classes and statistics that the user has added to the file."""
        return read_added_columns(self.store) if self.store else []

    @property
    def added_names(self) -> list[str]:
        return [added.column.name for added in self.added_columns]

    @property
    def columns(self) -> list[Column]:
        """The built-in and the added columns of `perms`."""
        return all_columns(self.added_columns)

    @cached_property
    def has_kept_results(self) -> bool:
        return bool(self.store and has_rows(self.store))

    @cached_property
    def names(self) -> dict[str, x.Expression]:
        """The named classes and the user's columns. A column hides a built-in of the same name."""
        return CLASS_EXPRESSIONS | {
            added.column.name: added.column.expression for added in self.added_columns
        }

    @property
    def has_functions(self) -> bool:
        """Whether text may name one of the user's Python functions."""
        return bool(self.maps or self.moves)

    def sql_for(self, expression: x.Expression, n: int) -> str | None:
        """Translate an expression to SQL over `permdb_stored`, if its columns determine it at size n."""
        if n > self.bound:
            return None
        # While results are being kept the file is released, so another process may replace an added column.
        usable = [] if self.result_writer else [added for added in self.added_columns if n in added.sizes]
        return to_sql(expression, all_columns(usable))

    @cached_property
    def _user_distances(self) -> dict[str, x.Expression]:
        """The statistics distance(name) of the user's moves.

        They are made anew for each question, so that no table outlives a change in what a function does.
        """
        return {
            f"distance({name})": distance_from_function(function, Perm, name)
            for name, function in self.moves.items()
        }

    def _namespace_for(self, text: str) -> dict[str, x.Expression]:
        """Return the names to parse the text with, and note each place where a user's name hides a built-in.

        The parser itself notes a column that hides a long name, since such a name may be part of a phrase.
        """
        for name in self.added_names:
            hides_a_name = name in BUILT_IN_NAMES and name not in SAGE_AND_FINDSTAT_NAMES
            if hides_a_name and re.search(rf"(?<![^\W\d]){name}\b(?!\s*\()", text, re.IGNORECASE):
                note(f"{name} is read as your column, not as permdb's {name}.")
        for name in self.moves:
            if name in MOVES and re.search(rf"distance\s*\(\s*{name}\b", text, re.IGNORECASE):
                note(f"{name} is read as your moves, not as permdb's {name}.")
        return self.names | self._user_distances

    def parse_class(self, given: ClassLike) -> x.Class:
        """Turn text, a Permuta class or a Python function into a class."""
        if isinstance(given, x.Class):
            return given
        if text := permuta_to_text(given):
            if not text.startswith("Av("):
                raise PermdbError(f"expected a class, not the pattern {given}; pass Av([pattern])")
            given = text
        if isinstance(given, str):
            return parse_class(given, self._namespace_for(given), self.maps)
        if not callable(given):
            raise PermdbError(f"expected a class such as 'Av(231)', or a function, not {given!r:.40}")
        return class_from_function(given, Perm)

    def parse_map(self, given: MapLike) -> Word:
        """Turn text or a Python function into an operator word."""
        return resolve_word(given, Perm, self.maps)

    def parse_stats(self, given: StatsLike) -> list[x.Stat]:
        """Turn text such as "des, maj", a Python function, a list of these, or None into statistics."""
        if given is None:
            return []
        if isinstance(given, x.Stat):
            return [given]
        if isinstance(given, str):
            return parse_stats(given, self._namespace_for(given), self.maps)
        if callable(given):
            return [stat_from_function(given, Perm)]
        if not isinstance(given, Iterable):
            raise PermdbError(f"expected statistics such as 'des, maj', or a function, not {given!r:.40}")
        return [stat for item in given for stat in self.parse_stats(item)]

    def parse_stat(self, given: StatLike) -> x.Stat:
        """Turn text or a Python function into exactly one statistic."""
        stats = self.parse_stats(given)
        if len(stats) != 1:
            raise PermdbError(f"expected one statistic, not {len(stats)}")
        return stats[0]

    # Programs that were written against `Database.context()` know the parsers by these names.
    cls, stat, stats = parse_class, parse_stat, parse_stats

    def resolve_sizes(
        self, n: int | None, size: int | None = None, limit: int | None = MAX_GROWN_SIZE
    ) -> list[int]:
        """Return the sizes 1 to n, or `size` alone. With neither, go up to the database's bound."""
        if n is not None and size is not None:
            raise PermdbError("give either n (sizes 1 to n) or size (that size alone), not both")
        given = n if size is None else size
        top = (self.bound or DEFAULT_SIZE) if given is None else require_integer(given, "the size")
        if limit and top > limit:
            raise TooLargeError(f"size {top} is past the limit of {limit}")
        return list(range(1, top + 1)) if size is None else [top]
