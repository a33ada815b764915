"""Making Ctrl-C stop SQL at once.

Python runs signal handlers on the main thread, and not while that thread waits inside DuckDB. So the call
is made on another thread. No handler is installed: those of a host such as IPython or asyncio run as usual.
The waiting thread also notices a cancellation, and can call Python functions on behalf of the query.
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

# The thread that waits for a query looks for a cancellation this often.
_CANCELLATION_POLL_SECONDS = 0.1
# While a query is being stopped, the threads on both sides look again this often.
_STOP_POLL_SECONDS = 0.02


def _count_asyncio_cancellations() -> int:
    """Return how often the running asyncio task has been cancelled, or 0 if there is no such task.

    `asyncio.run` answers Ctrl-C by cancelling its task.
    """
    with suppress(KeyError, RuntimeError, AttributeError):
        return int(sys.modules["asyncio"].current_task().cancelling())
    return 0


class MainThreadQueue:
    """A queue of calls that DuckDB's threads hand to the thread that waits in one `run_interruptibly`."""

    def __init__(self) -> None:
        self._queue: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        self._is_closed = False

    def ask(self, work: Callable[[], T]) -> T:
        """Have the waiting thread call `work`, and return the result, or raise CancelledError if closed."""
        future = Future[T]()
        self._queue.put((work, future))
        while not wait([future], _STOP_POLL_SECONDS).done:
            if self._is_closed:
                raise CancelledError("cancelled")
        return future.result()

    def run_next(self, timeout_seconds: float) -> None:
        """Make the next call in the queue, if one arrives in time.

        An error of the call is raised in the DuckDB thread that asked for it, but Ctrl-C is raised here.
        """
        with suppress(Empty):
            if request := self._queue.get(timeout=timeout_seconds):
                work, future = request
                try:
                    future.set_result(work())
                except Exception as error:
                    future.set_exception(error)

    def close(self) -> None:
        """Close the queue, and so release the threads that wait in `ask` and in `run_next`."""
        self._is_closed = True
        self._queue.put(None)


def run_interruptibly(
    connection: duckdb.DuckDBPyConnection, call: Callable[[], T], queue: MainThreadQueue | None = None
) -> T:
    """Return the result of `call`, which blocks on this connection, while staying responsive to Ctrl-C.

    If a signal handler raises or the work is cancelled, the query is stopped before the exception goes on.
    While it waits, this thread makes the calls that the query puts in `queue`.
    """
    requests = queue or MainThreadQueue()
    results: list[T] = []
    errors: list[BaseException] = []
    # The worker takes this lock to begin. If the waiting thread takes it first, the call is never made.
    start_lock = threading.Lock()
    done = threading.Event()
    earlier_cancellations = _count_asyncio_cancellations()

    def run() -> None:
        if not start_lock.acquire(blocking=False):
            return
        try:
            results.append(call())
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()
            requests.close()

    try:
        threading.Thread(target=run, name="permdb-sql", daemon=True).start()
        while not done.is_set():
            requests.run_next(_CANCELLATION_POLL_SECONDS)
            if not done.is_set():
                raise_if_cancelled()
            if _count_asyncio_cancellations() > earlier_cancellations:
                raise sys.modules["asyncio"].CancelledError
    except BaseException:
        requests.close()
        if not start_lock.acquire(blocking=False):
            # An interrupt that arrives between two statements is lost, so it is repeated.
            while not done.wait(_STOP_POLL_SECONDS):
                connection.interrupt()
        errors.clear()
        raise
    if errors:
        raise errors.pop()
    return results.pop()
