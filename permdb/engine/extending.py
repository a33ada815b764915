"""Counting a class to ever larger sizes, for as long as time allows."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from permdb.engine.choice import choose
from permdb.engine.context import Context
from permdb.engine.running import total_cost
from permdb.engine.tallies import Job
from permdb.errors import CancelledError, TooLargeError
from permdb.maths import expressions as x
from permdb.maths.evaluation import is_defined
from permdb.monitor import Monitor, checkpoint, unreported, watching

MAX_TERMS = 100
_FIRST_STEP = 7
_RISE = 5  # by what factor one step's time may exceed the last one's


@contextmanager
def _until(deadline: float) -> Iterator[None]:
    """Work in this block is abandoned at the deadline."""
    timer = threading.Timer(min(deadline - time.perf_counter(), 1e6), (monitor := Monitor()).cancelled.set)
    timer.daemon = True
    timer.start()
    try:
        with watching(monitor), unreported():
            yield
    except CancelledError:
        checkpoint()  # someone else may have cancelled it
    finally:
        timer.cancel()


class Extension:
    """`counts` are those of sizes 1, 2, ... so far.

    Each step starts afresh, and costs several of the last.
    """

    def __init__(self, context: Context, cls: x.Class, seconds: float) -> None:
        self.context, self.cls, self.counts = context, cls, list[int]()
        self.deadline = time.perf_counter() + seconds
        self.top = next((n - 1 for n in range(2, MAX_TERMS + 1) if not is_defined(cls, n)), MAX_TERMS)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    def _count(self, sizes: range) -> bool:
        """Returns whether these sizes were within reach, as far as could be foreseen."""
        counted = dict[int, int]()
        with _until(self.deadline):
            try:
                works = choose(self.context, Job(self.cls, sizes))
                if not (cost := total_cost(works)).fits or cost.seconds > 1.3 * self.seconds_left:
                    return False
                for finished in (part for work in works for part in work.run()):
                    counted |= {n: sum(rows["count"]) for n, rows in finished.items()}
                    while len(self.counts) + 1 in counted:
                        self.counts.append(counted[len(self.counts) + 1])
            except TooLargeError:
                return False
        return True

    def __iter__(self) -> Iterator[list[int]]:
        step, before = _FIRST_STEP, math.inf
        while step and len(self.counts) < self.top and self.seconds_left > 0:
            done, started = len(self.counts), time.perf_counter()
            step = min(step, self.top - done)
            reached = self._count(range(done + 1, done + step + 1))
            if len(self.counts) > done:
                yield list(self.counts)
            if not reached:
                step //= 2
                continue
            took = time.perf_counter() - started
            rate = max(1.05, (took / min(before, took)) ** (1 / step))  # for each further size
            last = _RISE**2 * took > self.seconds_left
            allowed = 0.8 * self.seconds_left if last else max(0.5, _RISE * took)
            if took * rate > 1.3 * self.seconds_left:
                return
            step = max(1, min(len(self.counts) // 3, int(math.log(max(allowed / took, 1), rate))))
            before = took
