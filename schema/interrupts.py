"""Making Ctrl-C stop SQL at once.

Python runs signal handlers on the main thread, and not while that thread waits inside DuckDB. So the call
is made on another thread. No handler is installed: those of a host such as IPython or asyncio run as usual.
The waiting thread also notices a cancellation, and can run errands for the query.
"""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import duckdb

from permdb.errors import CancelledError
from permdb.monitor import raise_if_cancelled

T = TypeVar("T")


def _cancellations() -> int:
    """How often the running asyncio task has been cancelled, which is how `asyncio.run` takes Ctrl-C."""
    with suppress(KeyError, RuntimeError, AttributeError):
        return int(sys.modules["asyncio"].current_task().cancelling())
    return 0


class MainThreadQueue:
    """Work that DuckDB's threads hand to the thread that waits for them, during one `interruptibly`."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._closed = False

    def ask(self, work: Callable[[], T]) -> T:
        future = Future[T]()
        self._queue.put((work, future))
        while not wait([future], 0.02).done:
            if self._closed:
                raise CancelledError("cancelled")
        return future.result()

    def serve(self, seconds: float) -> None:
        """Run the next errand, if one comes in time. Ctrl-C is raised here, and errors in DuckDB."""
        with suppress(Empty):
            if errand := self._queue.get(timeout=seconds):
                work, future = errand
                try:
                    future.set_result(work())
                except Exception as error:
                    future.set_exception(error)

    def close(self) -> None:
        """Wake both sides."""
        self._closed = True
        self._queue.put(None)


def run_interruptibly(
    connection: duckdb.DuckDBPyConnection, call: Callable[[], T], errands: MainThreadQueue | None = None
) -> T:
    """Make a call that blocks on this connection. If a signal handler raises, the query is stopped."""
    waiting = errands or MainThreadQueue()
    results: list[T] = []
    errors: list[BaseException] = []
    begun, done, before = threading.Lock(), threading.Event(), _cancellations()

    def run() -> None:
        if not begun.acquire(blocking=False):
            return
        try:
            results.append(call())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()
            waiting.close()

    try:
        threading.Thread(target=run, name="permdb-sql", daemon=True).start()
        while not done.is_set():
            waiting.serve(0.1)
            if not done.is_set():
                raise_if_cancelled()
            if _cancellations() > before:
                raise sys.modules["asyncio"].CancelledError
    except BaseException:
        waiting.close()
        if not begun.acquire(blocking=False):
            while not done.wait(0.02):  # an interrupt that arrives between two statements is lost
                connection.interrupt()
        errors.clear()
        raise
    if errors:
        raise errors.pop()
    return results.pop()
