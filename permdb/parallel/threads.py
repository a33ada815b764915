"""Running tasks on all cores. Threads suffice: NumPy and DuckDB release the interpreter lock."""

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

MAX_THREADS = 4  # more would queue for the interpreter lock


# Once glibc has freed an array this large it keeps smaller ones for reuse, instead of giving each back
# to the system and faulting it in again. That saves a tenth of a build, and is harmless elsewhere.
np.empty(30_000_000, np.uint8)


def cpu_count(most: int | None = MAX_THREADS) -> int:
    available = count_cores()
    return min(available, most or available)


def parallel_map(
    task: Callable[[T], R], items: Iterable[T], local: bool = False, threads: int | None = None
) -> Iterator[R]:
    """`map`, running a few items ahead, unless the task is `local` to the calling thread.

    Leaving early, for any reason, stops the running tasks.
    """
    if local:
        yield from map(task, items)
        return
    threads, stop = threads or cpu_count(), Monitor()

    def run(item: T) -> R:
        with attach_monitor(stop):
            return task(item)

    def result(future: Future[R]) -> R:
        while not wait([future], timeout=0.1).done:
            raise_if_cancelled()
        return future.result()

    pool = ThreadPoolExecutor(threads, "permdb")
    pending: deque[Future[R]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(copy_context().run, run, item))
            if len(pending) > 2 * threads:
                yield result(pending.popleft())
        while pending:
            yield result(pending.popleft())
    finally:
        stop.cancelled.set()
        pool.shutdown(cancel_futures=True)
