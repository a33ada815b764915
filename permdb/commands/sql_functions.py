"""The whole notation as SQL functions on blocks, for queries that are run through permdb.

DuckDB keeps such functions for the whole file within a process, and cannot tell them who is asking. So
queries that use them take turns, and each has its own names and its own errors.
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
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import apply_word
from permdb.maths.perm import Perm
from permdb.maths.statistics.sets import decode_collection
from permdb.monitor import raise_if_cancelled
from permdb.schema.interrupts import MainThreadQueue
from permdb.schema.opening import open_store
from permdb.schema.store import Store
from permdb.session import Session

OnBlocks = Callable[[Block], Any]


def _in_class(session: Session, text: str) -> OnBlocks:
    return partial(_values, session.parse_class(text))


def _values(expression: x.Expression, p: Block) -> Values:
    return Batch(p).evaluate(expression)


def _statistic(session: Session, text: str) -> OnBlocks:
    if (stat := session.parse_stat(text)).kind != "number":
        raise PermdbError(f"{stat} is a {stat.kind}; statistic_list gives it as a list")
    return partial(_values, stat)


def _statistic_list(session: Session, text: str) -> OnBlocks:
    if (stat := session.parse_stat(text)).kind == "number":
        raise PermdbError(f"{stat} is a number; statistic gives it")
    return lambda p: [decode_collection(stat.kind, code) for code in _values(stat, p).tolist()]


def _image(session: Session, text: str) -> OnBlocks:
    word = session.parse_map(text)
    return lambda p: to_tuples(apply_word(word, p))


@dataclass(frozen=True)
class _Function:
    read: Callable[[Session, str], OnBlocks]
    returns: str
    arrow: Any
    example: str

    @property
    def comment(self) -> str:
        return f"Takes permdb's notation, such as '{self.example}'. Not in the stock duckdb shell."


FUNCTIONS = {
    "in_class": _Function(_in_class, "BOOLEAN", pa.bool_(), "Av(2-31)"),
    "statistic": _Function(_statistic, "BIGINT", pa.int64(), "occ(231)"),
    "statistic_list": _Function(_statistic_list, "BIGINT[]", pa.list_(pa.int64()), "des_set"),
    "image": _Function(_image, "BIGINT[]", pa.list_(pa.int64()), "S[132]"),
}
MENTION = re.compile(rf"(?i)\b({'|'.join(FUNCTIONS)})\b\"?\s*[(/-]")


def _is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def _blocks(perms: Any) -> Iterator[tuple[Values, Block]]:
    """For each size, its rows and their block. Entries are read as `Perm` reads them."""
    if _is_text(perms.type) or pa.types.is_integer(perms.type):
        perms = pa.array([list(Perm(each)) for each in perms.to_pylist()])
    if not pa.types.is_integer(getattr(perms.type, "value_type", pa.null())) or perms.flatten().null_count:
        raise PermdbError(f"expected a permutation such as [2, 3, 1] or '231', not {perms[0].as_py()!r:.60}")
    lengths, entries = perms.value_lengths().to_numpy(), perms.flatten().to_numpy()
    for n in np.unique(lengths).tolist():
        rows = np.flatnonzero(lengths == n)
        p = entries[np.repeat(lengths == n, lengths)].reshape(len(rows), n)
        if not 0 < n <= MAX_SIZE or (np.sort(p, axis=1) != identity(n).T).any():
            p = np.array(list(map(Perm, p.tolist())))
        yield rows, np.ascontiguousarray(p.T, np.uint8)


def _decoded(column: Any) -> Any:
    """One array; an ENUM as its text."""
    is_enum = pa.types.is_dictionary(column.type)
    return (column.cast(column.type.value_type) if is_enum else column).combine_chunks()


def _evaluate(function: _Function, read: Callable[[str], OnBlocks], perms: Any, texts: Any) -> Any:
    if not len(perms):  # DuckDB has taken out the rows with a NULL
        return pa.array([], function.arrow)
    perms, texts = _decoded(perms), _decoded(texts)
    if not _is_text(texts.type):
        raise PermdbError(f"expected text such as '{function.example}', not {texts[0].as_py()!r:.60}")
    texts, places, parts = texts.dictionary_encode(), [], []
    for number, text in enumerate(texts.dictionary.to_pylist()):
        chosen = np.flatnonzero(texts.indices.to_numpy() == number)
        for rows, p in _blocks(perms.take(chosen) if len(chosen) < len(perms) else perms):
            places.append(chosen[rows])
            parts.append(pa.array(read(text)(p), function.arrow))
    return parts[0] if len(parts) == 1 else pa.concat_arrays(parts).take(np.argsort(np.concatenate(places)))


class _Turn:
    """One query's use of the functions. Where there are users' maps, they run on the thread that asks."""

    def __init__(self, session: Session) -> None:
        self.errors, self._variables, self._working = list[PermdbError](), copy_context(), threading.Lock()
        self.errands = MainThreadQueue() if session.has_functions else None
        self._readers = {name: cache(partial(each.read, session)) for name, each in FUNCTIONS.items()}

    def call(self, name: str, columns: tuple[Any, ...]) -> Any:
        try:
            if len(columns) != 2:
                raise PermdbError(f"expected two arguments, as in {name}(perm, '{FUNCTIONS[name].example}')")
            work = partial(_evaluate, FUNCTIONS[name], self._readers[name], *columns)
            with self._working:
                return self.errands.ask(work) if self.errands else self._variables.run(work)
        except PermdbError as error:
            self.errors.append(error)
            raise


_LOCK = threading.RLock()
_TURNS: list[_Turn] = []


@cache  # DuckDB holds on to it without owning it
def _callback(name: str) -> Callable[..., Any]:
    def call(*columns: Any) -> Any:
        if not _TURNS:
            raise PermdbError(f"{name} works only in a query that names it and is run through permdb")
        return _TURNS[-1].call(name, columns)

    return call


def register(store: Store) -> None:
    """On a cursor, since making a function ends its connection's transaction."""
    with store.link.cursor() as cursor, suppress(duckdb.CatalogException):  # they may be there already
        for name, function in FUNCTIONS.items():
            cursor.create_function(name, _callback(name), None, function.returns, type=PythonUDFType.ARROW)


@contextmanager
def turn(session: Session) -> Iterator[MainThreadQueue | None]:
    """Added columns are read on a connection of their own, as the query's is busy."""
    while not _LOCK.acquire(timeout=0.05):
        raise_if_cancelled()
    try:
        if any(each.errands for each in _TURNS):  # only that query's own functions can have come this far
            raise PermdbError(
                f"a function that SQL calls cannot use {', '.join(FUNCTIONS)} in SQL of its own"
            )
        with open_store(session.require_store().home, write=False) as store:
            _TURNS.append(own := _Turn(replace(session, store=store)))
            try:
                yield own.errands
            except duckdb.Error:
                if own.errors:
                    raise own.errors[0] from None
                raise
            finally:
                _TURNS.remove(own)
    finally:
        _LOCK.release()
