"""Running tasks on a few cores. Threads suffice: NumPy and DuckDB release the interpreter lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeVar

import numpy as np

from permdb.machine.resources import count_cores
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled

T = TypeVar("T")
R = TypeVar("R")

MAX_THREADS = 4  # More threads would only queue for the interpreter lock.
_CANCELLATION_POLL_SECONDS = 0.1


# Once glibc has freed an array this large it holds on to smaller ones for reuse, instead of giving each back
# to the system and faulting it in again. That saves a tenth of a build's time, and is harmless elsewhere.
np.empty(30_000_000, np.uint8)


def cpu_count(most: int | None = MAX_THREADS) -> int:
    """Return the number of cores that this process may use, but no more than `most` unless that is None."""
    available = count_cores()
    return min(available, most or available)


def parallel_map(
    task: Callable[[T], R], items: Iterable[T], local: bool = False, threads: int | None = None
) -> Iterator[R]:
    """Yield `task(item)` for each item in order, while a pool of threads works a few items ahead.

    With `local`, the tasks run one by one on the calling thread. Leaving the iteration early, for any
    reason, cancels the running tasks and waits for them to stop.
    """
    if local:
        yield from map(task, items)
        return
    threads = threads or cpu_count()
    task_monitor = Monitor()  # It serves only to cancel the tasks.

    def run(item: T) -> R:
        with attach_monitor(task_monitor):
            return task(item)

    def wait_for_result(future: Future[R]) -> R:
        while not wait([future], timeout=_CANCELLATION_POLL_SECONDS).done:
            raise_if_cancelled()
        return future.result()

    pool = ThreadPoolExecutor(threads, "permdb")
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, run, item))
            if len(pending) > 2 * threads:
                yield wait_for_result(pending.popleft())
        while pending:
            yield wait_for_result(pending.popleft())
    finally:
        task_monitor.cancelled.set()
        pool.shutdown(cancel_futures=True)
