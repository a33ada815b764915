"""Making Ctrl-C stop SQL at once.

Python runs signal handlers on the main thread, and not while that thread waits inside DuckDB. So the call
is made on another thread. No handler is installed: those of a host such as IPython or asyncio run as usual.
"""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import duckdb

T = TypeVar("T")


def _cancellations() -> int:
    """How often the running asyncio task has been cancelled, which is how `asyncio.run` takes Ctrl-C."""
    with suppress(KeyError, RuntimeError, AttributeError):
        return int(sys.modules["asyncio"].current_task().cancelling())
    return 0


def interruptibly(connection: duckdb.DuckDBPyConnection, call: Callable[[], T]) -> T:
    """Make a call that blocks on this connection. If a signal handler raises, the query is stopped."""
    if threading.current_thread() is not threading.main_thread():
        return call()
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

    try:
        threading.Thread(target=run, name="permdb-sql", daemon=True).start()
        while not done.wait(0.1):
            if _cancellations() > before:
                raise sys.modules["asyncio"].CancelledError
    except BaseException:
        if not begun.acquire(blocking=False):
            while not done.wait(0.02):  # an interrupt that arrives between two statements is lost
                connection.interrupt()
        errors.clear()
        raise
    if errors:
        raise errors.pop()
    return results.pop()
