"""What a question is asked against: a database or none, its names, and the limits."""

from __future__ import annotations

import operator
import os
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from permdb.counting.methods.growth.search_tree import SearchTree
from permdb.counting.methods.growth.tree_estimate import Survey
from permdb.errors import DatabaseError, PermdbError, TooLargeError
from permdb.limits import read_memory, read_seconds
from permdb.maths.blocks import MAX_SIZE
from permdb.maths.classes import BUILT_IN_NAMES, CLASS_EXPRESSIONS
from permdb.maths.expressions import nodes as x
from permdb.maths.insertion import MAX_GROWN_SIZE, Grower, GrowthNodes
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
from permdb.options import RunOptions, checkpoint_folder
from permdb.parallel.cluster import Cluster
from permdb.schema.added_columns import AddedColumn, all_columns, read_added_columns
from permdb.schema.columns import Column, to_sql
from permdb.schema.kept import has_rows

if TYPE_CHECKING:
    from permdb.counting.methods.transfer.size_ramp import SizeRamp
    from permdb.schema.store import Store

PathLike = str | os.PathLike[str]
ClassLike = str | x.Class | UserFunction
StatLike = str | x.Stat | UserFunction
MapLike = str | UserFunction
StatsLike = StatLike | Iterable[StatLike] | None

DEFAULT_PATH = "perms.duckdb"
DEFAULT_SIZE = 8
METHODS = ("auto", "states", "slots", "grow", "scan", "labels")


def locate_database(path: PathLike | None) -> tuple[Path, bool]:
    """The database's path, and whether the user named it."""
    if path is not None and not isinstance(path, str | os.PathLike):
        raise PermdbError(f"expected the path of a database, not {path!r:.40}")
    if path == "":
        raise PermdbError("the path of the database is empty")
    named = path or os.environ.get("PERMDB_DB")
    return Path(os.path.expanduser(named or DEFAULT_PATH)), bool(named)


def whole_number(value: int, what: str, least: int | None = 1) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise PermdbError(f"{what} must be a whole number, not {value!r:.40}") from None
    if least is not None and number < least:
        raise PermdbError(f"{what} must be at least {least}, not {number}")
    return number


@dataclass
class Session:
    """Lives for one question, so that what it has read from the database cannot go stale."""

    store: Store | None = None
    force: bool = False
    cluster: Cluster | None = None
    method: str = "auto"  # any other leaves the stored rows aside, and so checks them
    verbose: bool = False
    maps: dict[str, Letter] = field(default_factory=dict)  # users' functions, by name
    moves: dict[str, UserFunction] = field(default_factory=dict)
    levels: dict[tuple[Grower, int], list[GrowthNodes]] = field(default_factory=dict)  # those last grown
    surveys: dict[tuple[SearchTree, bool], Survey] = field(default_factory=dict)  # likewise, for searches
    recalls: bool = True  # whether kept results may stand in for computing
    keep: Callable[[Any], None] | None = None  # under `keeping`, it is given the finished sizes
    seconds: float | None = None  # these three as `RunOptions` has them
    memory: float | None = None
    checkpoint: Path | None = None
    ladders: dict[object, SizeRamp] = field(default_factory=dict)  # under `seconds`, those of earlier steps

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise PermdbError(f"the method is one of {', '.join(METHODS)}, not {self.method!r}")

    @property
    def means(self) -> RunOptions:
        return RunOptions(self.force, self.cluster, self.seconds, self.memory, self.checkpoint)

    def within(self, seconds: float | None, memory: str | int | None, checkpoint: PathLike | None) -> Session:
        """With the user's options for a long count."""
        if checkpoint is not None and self.method not in ("auto", "slots"):
            raise PermdbError(f"only slots keep a checkpoint, so it cannot go with the method {self.method}")
        self.seconds = None if seconds is None else read_seconds(seconds)
        self.memory = None if memory is None else read_memory(memory)
        self.checkpoint = None if checkpoint is None else checkpoint_folder(checkpoint)
        return self

    @property
    def database(self) -> Store:
        if self.store is None:
            raise DatabaseError("this needs a database, and there is none; make one with `permdb build`")
        return self.store

    @contextmanager
    def writing(self) -> Iterator[Session]:
        """For a command that changes the database."""
        from permdb.loaders.writing import lock_for_writing

        with lock_for_writing(self.database):
            yield self

    @cached_property
    def bound(self) -> int:
        return self.store.bound if self.store else 0

    @cached_property
    def saved(self) -> list[AddedColumn]:
        return read_added_columns(self.store) if self.store else []

    @cached_property
    def has_kept(self) -> bool:
        return bool(self.store and has_rows(self.store))

    @cached_property
    def names(self) -> dict[str, x.Expression]:
        return CLASS_EXPRESSIONS | {each.column.name: each.column.expression for each in self.saved}

    @property
    def added(self) -> list[str]:
        return [each.column.name for each in self.saved]

    @property
    def columns(self) -> list[Column]:
        return all_columns(self.saved)

    def sql_for(self, expression: x.Expression, n: int) -> str | None:
        """The expression over `permdb_stored`, if the stored columns determine it at size n.

        While results are being kept the file is let go of, and an added column might be replaced.
        """
        return (
            to_sql(expression, all_columns(s for s in self.saved if n in s.sizes and not self.keep))
            if n <= self.bound and self.method == "auto"
            else None
        )

    @property
    def has_functions(self) -> bool:
        """Whether text may name a user's function."""
        return bool(self.maps or self.moves)

    @cached_property
    def _distances(self) -> dict[str, x.Expression]:
        """They are made for each question, so that no table outlives a change in what a function does."""
        return {
            f"distance({name})": distance_from_function(each, Perm, name) for name, each in self.moves.items()
        }

    def _names_for(self, text: str) -> dict[str, x.Expression]:
        """`names` and users' moves, with a note for each word of the text at which one hides a built-in.

        The parser itself notes a column that hides a long name, since such a name may be part of a phrase.
        """
        for name in self.added:
            hides_a_name = name in BUILT_IN_NAMES and name not in SAGE_AND_FINDSTAT_NAMES
            if hides_a_name and re.search(rf"(?<![^\W\d]){name}\b(?!\s*\()", text, re.IGNORECASE):
                note(f"{name} is read as your column, not as permdb's {name}.")
        for name in self.moves:
            if name in MOVES and re.search(rf"distance\s*\(\s*{name}\b", text, re.IGNORECASE):
                note(f"{name} is read as your moves, not as permdb's {name}.")
        return self.names | self._distances

    def cls(self, given: ClassLike) -> x.Class:
        if isinstance(given, x.Class):
            return given
        if text := permuta_to_text(given):
            if not text.startswith("Av("):
                raise PermdbError(f"expected a class, not the pattern {given}; pass Av([pattern])")
            given = text
        if isinstance(given, str):
            return parse_class(given, self._names_for(given), self.maps)
        if not callable(given):
            raise PermdbError(f"expected a class such as 'Av(231)', or a function, not {given!r:.40}")
        return class_from_function(given, Perm)

    def word(self, given: MapLike) -> Word:
        return resolve_word(given, Perm, self.maps)

    def stats(self, given: StatsLike) -> list[x.Stat]:
        if given is None or isinstance(given, x.Stat):
            return [given] if given else []
        if isinstance(given, str):
            return parse_stats(given, self._names_for(given), self.maps)
        if callable(given):
            return [stat_from_function(given, Perm)]
        if not isinstance(given, Iterable):
            raise PermdbError(f"expected statistics such as 'des, maj', or a function, not {given!r:.40}")
        return [stat for each in given for stat in self.stats(each)]

    def stat(self, given: StatLike) -> x.Stat:
        if len(stats := self.stats(given)) != 1:
            raise PermdbError(f"expected one statistic, not {len(stats)}")
        return stats[0]

    def counted_sizes(self, n: int | None, size: int | None = None) -> list[int]:
        """`sizes`, for a question that need not list the members. Given seconds, the default is all."""
        n = MAX_SIZE if self.seconds and n is None and size is None else n
        return self.sizes(n, size, 1000 if self.method == "labels" else MAX_SIZE)

    def sizes(self, n: int | None, size: int | None = None, limit: int | None = MAX_GROWN_SIZE) -> list[int]:
        """Sizes 1 to n, or `size` alone; by default, up to the database's bound."""
        if n is not None and size is not None:
            raise PermdbError("give either n (sizes 1 to n) or size (that size alone), not both")
        given = n if size is None else size
        top = self.bound or DEFAULT_SIZE if given is None else whole_number(given, "the size")
        if limit and top > limit:
            raise TooLargeError(f"size {top} is past the limit of {limit}")
        return list(range(1, top + 1)) if size is None else [top]
