"""Writing results into the database as they are finished, without holding the file in between."""

import time
import traceback
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from itertools import groupby
from math import inf
from pathlib import Path

import polars as pl

from permdb.counting.cache import KeptResults, SizeResult, total_count
from permdb.errors import DatabaseError, DisagreementError, LockedError, PermdbError, QueryError
from permdb.loaders.writing import lock_for_writing
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.normal_form import find_opaque_node
from permdb.monitor import note, report_error
from permdb.schema import kept
from permdb.schema.connection import lock_timeout
from permdb.schema.install import install_kept, require_writable_folder
from permdb.schema.kept import KeptRow
from permdb.schema.opening import KEEP_LOCK_SECONDS, open_or_create_store
from permdb.schema.store import Store
from permdb.session import Session

SAVE_SECONDS = 10.0  # a kill loses the sizes of at most so much work, if the file is free
_LONGEST_WAIT = 600.0


def _require_definitions(expressions: Sequence[x.Expression]) -> None:
    if part := find_opaque_node(expressions):
        what = (
            "comes from a Python function or a list"
            if isinstance(part, x.Function | x.Distance)
            else "uses a Python map"
        )
        raise PermdbError(
            f"results are kept under their definitions, and {part} {what}, which could change unnoticed; "
            "write it in the notation, or leave out --keep"
        )


def _stored_rows(size: SizeResult) -> pl.DataFrame:
    counts = size.rows["count"]
    return size.rows.drop("count").select(
        cls=pl.lit(size.question.cls),
        statistics=pl.lit(list(size.question.statistics)),
        n=pl.lit(size.n, pl.Int64),
        value=pl.concat_list(pl.all().cast(pl.Int64)),
        count=pl.Series(list(map(str, counts))) if counts.dtype == pl.Object else counts.cast(pl.String),
    )


def _write(store: Store, sizes: Sequence[SizeResult]) -> None:
    """Add what is new. A distribution brings its counts along. Others may have kept results meanwhile."""
    new, rows = list[KeptRow](), []
    for question, group in groupby(sizes, lambda size: size.question):
        own = list(group)
        shelf = KeptResults(store, question, (size.n for size in own))
        shelf.check(own)
        held = {(each.statistics, each.n) for each in shelf.entries if each.cls == question.cls}
        for size in own:
            for statistics in {(), question.statistics}:
                if (statistics, size.n) not in held:
                    new.append(
                        KeptRow(
                            question.family,
                            question.cls,
                            statistics,
                            size.n,
                            total_count(size.rows),
                            size.method,
                        )
                    )
                    rows += [_stored_rows(size).to_arrow()] if statistics and size.rows.height else []
    kept.insert(store, new, rows)


class CacheWriter:
    """Gathers finished sizes, and takes the write lock only to save them."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._waiting: dict[tuple[str, tuple[str, ...], int], SizeResult] = {}
        self._saved: set[tuple[str, tuple[str, ...], int]] = set()
        self._started = self._tried = time.monotonic()

    def require_writable(self) -> None:
        require_writable_folder(self.path)
        if self.path.exists():
            open_or_create_store(self.path, write=True).close()

    def add(self, sizes: Sequence[SizeResult]) -> None:
        self._waiting |= {(size.question.cls, size.question.statistics, size.n): size for size in sizes}
        if time.monotonic() - self._tried > SAVE_SECONDS:
            with suppress(DatabaseError, DisagreementError, QueryError):  # `finish` tries again, and reports
                self._save(0)
            self._tried = time.monotonic()

    def _save(self, wait: float) -> None:
        if not self._waiting:
            return
        with (
            open_or_create_store(self.path, True, wait) as store,
            lock_for_writing(store),
            store.transaction(),
        ):
            if not kept.has_tables(store):  # `writing` leaves an older file as it is if shards are missing
                install_kept(store)
            _write(store, list(self._waiting.values()))
        self._saved |= set(self._waiting)
        self._waiting = {}

    def _save_patiently(self) -> None:
        """The longer the work took, the longer it is worth waiting for the file."""
        try:
            self._save(KEEP_LOCK_SECONDS)
        except LockedError:
            if (wait := min((time.monotonic() - self._started) / 10, _LONGEST_WAIT)) < KEEP_LOCK_SECONDS:
                raise
            note(
                f"Waiting up to {wait:.0f} s for the lock on {self.path}; Ctrl-C gives the result without it."
            )
            self._save(wait)

    def finish(self) -> None:
        """Save the rest. If that fails, the result is still to be given, so nothing is raised."""
        try:
            self._save_patiently()
        except (Exception, KeyboardInterrupt) as error:
            report_error(f"{_described(self._waiting)} could not be kept: {str(error) or 'interrupted'}")
        if self._saved:
            note(f"Kept {_described(self._saved)} in {self.path.name}.")


def _described(keys: Iterable[tuple[str, tuple[str, ...], int]]) -> str:
    classes, statistics, sizes = map(set, zip(*keys, strict=True))
    span = f"sizes {min(sizes)} to {max(sizes)}" if len(sizes) > 1 else f"size {min(sizes)}"
    which = f"{len(classes):,} classes" if len(classes) > 1 else min(classes)
    return f"{span} of {', '.join(max(statistics))}{' on ' * any(statistics)}{which}"


@contextmanager
def keep_results(context: Session, path: Path, expressions: Sequence[x.Expression]) -> Iterator[None]:
    """Keep the sizes that this context finishes in the block, however it ends, unless by a disagreement."""
    _require_definitions(expressions)
    keeper = CacheWriter(path)
    keeper.require_writable()
    context.keep = keeper.add
    try:
        with lock_timeout(inf), context.store.link.release_when_idle() if context.store else nullcontext():
            yield
    except DisagreementError:
        raise
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)  # a half-read stream in them would hold the file
        keeper.finish()
        raise
    keeper.finish()
