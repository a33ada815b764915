"""The SQL functions, such as `in_class`, that let a query which is run through permdb use the whole notation.

Each takes a permutation and a text in the notation, and is evaluated on whole blocks. DuckDB shares such
functions among all of a process's connections to a file, and cannot tell them which query is calling. So the
queries that use them take turns, and each *turn* has its own user's names and its own errors.
"""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
from duckdb.func import PythonUDFType

from permdb.errors import PermdbError
from permdb.maths.blocks import MAX_SIZE, Block, Values, identity, to_tuples
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import apply_word
from permdb.maths.perm import Perm
from permdb.maths.statistics.sets import decode_collection
from permdb.monitor import raise_if_cancelled
from permdb.schema.interrupts import MainThreadQueue
from permdb.schema.opening import open_store
from permdb.schema.store import Store
from permdb.session import Session

BlockFunction = Callable[[Block], Any]  # It returns one result for each permutation of the block.


def _parse_in_class(session: Session, text: str) -> BlockFunction:
    """Parse a class, and return the function that tells which permutations of a block are in it."""
    cls = session.parse_class(text)
    return lambda p: Batch(p).evaluate(cls)


def _parse_statistic(session: Session, text: str) -> BlockFunction:
    """Parse a statistic whose values are numbers, and return the function that evaluates it on a block."""
    stat = session.parse_stat(text)
    if stat.kind != "number":
        raise PermdbError(f"{stat} is a {stat.kind}; statistic_list gives it as a list")
    return lambda p: Batch(p).evaluate(stat)


def _parse_statistic_list(session: Session, text: str) -> BlockFunction:
    """Parse a statistic whose values are sets or partitions, and return a function that lists them."""
    stat = session.parse_stat(text)
    if stat.kind == "number":
        raise PermdbError(f"{stat} is a number; statistic gives it")
    return lambda p: [decode_collection(stat.kind, code) for code in Batch(p).evaluate(stat).tolist()]


def _parse_image(session: Session, text: str) -> BlockFunction:
    """Parse an operator word, and return the function that gives its images of a block as tuples."""
    word = session.parse_map(text)
    return lambda p: to_tuples(apply_word(word, p))


@dataclass(frozen=True)
class _SqlFunction:
    """One SQL function: the parser of its text argument, the types of its result, and an example text."""

    parse: Callable[[Session, str], BlockFunction]
    sql_type: str
    arrow_type: Any
    example: str

    @property
    def comment(self) -> str:
        return f"Takes permdb's notation, such as '{self.example}'. Not in the stock duckdb shell."


FUNCTIONS = {
    "in_class": _SqlFunction(_parse_in_class, "BOOLEAN", pa.bool_(), "Av(2-31)"),
    "statistic": _SqlFunction(_parse_statistic, "BIGINT", pa.int64(), "occ(231)"),
    "statistic_list": _SqlFunction(_parse_statistic_list, "BIGINT[]", pa.list_(pa.int64()), "des_set"),
    "image": _SqlFunction(_parse_image, "BIGINT[]", pa.list_(pa.int64()), "S[132]"),
}
# A query may call a function if its name, perhaps quoted, comes before a bracket or the start of a comment.
CALL_REGEX = re.compile(rf"(?i)\b({'|'.join(FUNCTIONS)})\b\"?\s*[(/-]")


def _is_text(dtype: Any) -> bool:
    return bool(
        pa.types.is_string(dtype) or pa.types.is_large_string(dtype) or pa.types.is_string_view(dtype)
    )


def _group_by_size(perms: Any) -> Iterator[tuple[Values, Block]]:
    """Split an Arrow array of permutations by size, and yield the row numbers and the block of each size.

    Whatever is not plainly a permutation of 1 to n goes through `Perm`, which converts or refuses it.
    """
    if _is_text(perms.type) or pa.types.is_integer(perms.type):
        perms = pa.array([list(Perm(value)) for value in perms.to_pylist()])
    if not pa.types.is_integer(getattr(perms.type, "value_type", pa.null())) or perms.flatten().null_count:
        raise PermdbError(f"expected a permutation such as [2, 3, 1] or '231', not {perms[0].as_py()!r:.60}")
    lengths, entries = perms.value_lengths().to_numpy(), perms.flatten().to_numpy()
    for n in np.unique(lengths).tolist():
        rows = np.flatnonzero(lengths == n)
        one_per_row = entries[np.repeat(lengths == n, lengths)].reshape(len(rows), n)
        if not 0 < n <= MAX_SIZE or (np.sort(one_per_row, axis=1) != identity(n).T).any():
            one_per_row = np.array(list(map(Perm, one_per_row.tolist())))
        yield rows, np.ascontiguousarray(one_per_row.T, np.uint8)


def _to_plain_array(column: Any) -> Any:
    """Join the chunks of an Arrow column into one array, in which the values of an ENUM become text."""
    is_enum = pa.types.is_dictionary(column.type)
    return (column.cast(column.type.value_type) if is_enum else column).combine_chunks()


def _evaluate(function: _SqlFunction, parse: Callable[[str], BlockFunction], perms: Any, texts: Any) -> Any:
    """Evaluate an SQL function on two Arrow columns, with one block for each distinct text and size."""
    if not len(perms):  # DuckDB leaves out the rows that have a NULL, so none may remain.
        return pa.array([], function.arrow_type)
    perms, texts = _to_plain_array(perms), _to_plain_array(texts)
    if not _is_text(texts.type):
        raise PermdbError(f"expected text such as '{function.example}', not {texts[0].as_py()!r:.60}")
    texts = texts.dictionary_encode()
    row_numbers, results = [], []
    for code, text in enumerate(texts.dictionary.to_pylist()):
        text_rows = np.flatnonzero(texts.indices.to_numpy() == code)
        for rows, p in _group_by_size(perms.take(text_rows) if len(text_rows) < len(perms) else perms):
            row_numbers.append(text_rows[rows])
            results.append(pa.array(parse(text)(p), function.arrow_type))
    if len(results) == 1:
        return results[0]
    return pa.concat_arrays(results).take(np.argsort(np.concatenate(row_numbers)))


class _Turn:
    """One query's use of the SQL functions, with the texts that it has parsed and the errors that it met.

    If the user has named Python functions, calls go through `queue` to the thread that runs the query.
    """

    def __init__(self, session: Session) -> None:
        self.errors: list[PermdbError] = []
        self.queue = MainThreadQueue() if session.has_functions else None
        self._context = copy_context()
        self._lock = threading.Lock()
        self._parsers = {
            name: cache(partial(function.parse, session)) for name, function in FUNCTIONS.items()
        }

    def call(self, name: str, columns: tuple[Any, ...]) -> Any:
        """Evaluate the named function for one of DuckDB's threads. An error is recorded as well as raised."""
        try:
            if len(columns) != 2:
                raise PermdbError(f"expected two arguments, as in {name}(perm, '{FUNCTIONS[name].example}')")
            work = partial(_evaluate, FUNCTIONS[name], self._parsers[name], *columns)
            with self._lock:
                return self.queue.ask(work) if self.queue else self._context.run(work)
        except PermdbError as error:
            self.errors.append(error)
            raise


_TURN_LOCK = threading.RLock()
_ACTIVE_TURNS: list[_Turn] = []  # The thread that holds the lock may nest turns. The last one gets the calls.


@cache  # DuckDB holds no reference to a callback, so the cache has to keep it alive.
def _make_callback(name: str) -> Callable[..., Any]:
    """Return the function that DuckDB calls for this name, which passes each call to the current turn."""

    def call(*columns: Any) -> Any:
        if not _ACTIVE_TURNS:
            raise PermdbError(f"{name} works only in a query that names it and is run through permdb")
        return _ACTIVE_TURNS[-1].call(name, columns)

    return call


def register(store: Store) -> None:
    """Make the functions known to DuckDB, unless they already are.

    This uses a cursor, because creating a function ends the transaction of the connection that does it.
    """
    with store.link.cursor() as cursor, suppress(duckdb.CatalogException):
        for name, function in FUNCTIONS.items():
            cursor.create_function(
                name, _make_callback(name), None, function.sql_type, type=PythonUDFType.ARROW
            )


@contextmanager
def take_turn(session: Session) -> Iterator[MainThreadQueue | None]:
    """Wait until the functions are free, and reserve them for one query of this session.

    Yields the queue of calls that this thread must serve, if there is one. A function's error is raised in
    place of DuckDB's report of it. Added columns are read on another connection, since the query's is busy.
    """
    while not _TURN_LOCK.acquire(timeout=0.05):
        raise_if_cancelled()
    try:
        # This thread holds the lock, so a turn with a queue can only be that of an enclosing query.
        if any(turn.queue for turn in _ACTIVE_TURNS):
            raise PermdbError(
                f"a function that SQL calls cannot use {', '.join(FUNCTIONS)} in SQL of its own"
            )
        with open_store(session.require_store().home, write=False) as store:
            turn = _Turn(replace(session, store=store))
            _ACTIVE_TURNS.append(turn)
            try:
                yield turn.queue
            except duckdb.Error:
                if turn.errors:
                    raise turn.errors[0] from None
                raise
            finally:
                _ACTIVE_TURNS.remove(turn)
    finally:
        _TURN_LOCK.release()
