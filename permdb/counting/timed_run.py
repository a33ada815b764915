"""Counting to ever larger sizes, for as long as time allows."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from permdb.counting.planner import Turn, choose, in_turns
from permdb.counting.tallies import Job
from permdb.errors import TooLargeError
from permdb.limits import Cost, enforce_limit
from permdb.maths.expressions.evaluation import is_defined
from permdb.maths.expressions.tables import is_tabulated
from permdb.monitor import mute_progress
from permdb.session import Session

MAX_TERMS = 100
_FIRST_STEP = 7
_RISE = 5  # by what factor one step's time may exceed the last one's
_HOPE = 1.3  # a step is begun if it is forecast at so many times what is left


class TimedRun:
    """The jobs' sizes in steps, until the `deadline`, which may be moved. Sizes up to `done` are finished.

    Each step starts afresh, and costs several of the last.
    """

    def __init__(self, context: Session, jobs: Sequence[Job], seconds: float, done: int = 0) -> None:
        self.context, self.jobs, self.done = replace(context, seconds=seconds), jobs, done
        self._waiting = [{n for n in job.sizes if n > done} for job in jobs]
        self.deadline = time.perf_counter() + seconds
        parts = [part for job in jobs for part in (job.cls, *job.values)]
        top = max(job.sizes[-1] for job in jobs)
        self._nodes = [node for part in parts for node in part.walk()]
        self.top = next((n - 1 for n in range(2, top + 1) if not all(is_defined(p, n) for p in parts)), top)

    @property
    def seconds_left(self) -> float:
        return self.deadline - time.perf_counter()

    @property
    def _left(self) -> Cost:
        return Cost(self.seconds_left, self.context.means.limit.bytes)

    def _step(self, top: int) -> Iterator[Turn]:
        """It ends early, without a word, if these sizes are out of reach."""
        parts = [
            replace(job, sizes=sorted(n for n in own if n <= top))
            for job, own in zip(self.jobs, self._waiting, strict=True)
        ]
        with suppress(TooLargeError):
            with enforce_limit(self._left):
                chosen = [choose(self.context, job) if job.sizes else [] for job in parts]
            cost = Cost.of(work.forecast.likely for works in chosen for work in works)
            if not cost.within(Cost(_HOPE * self.seconds_left, self._left.bytes)):
                return
            turns = in_turns(chosen)
            while (found := self._next(turns)) is not None:
                k, _, finished = found
                self._waiting[k] -= finished.keys()
                self.done = min([top, *(min(own) - 1 for own in self._waiting if own)])
                yield found
            self.done = top

    def _next(self, turns: Iterator[Turn]) -> Turn | None:
        with enforce_limit(self._left):
            return next(turns, None)

    def __iter__(self) -> Iterator[Turn]:
        step, before = _FIRST_STEP, math.inf
        while step and self.done < self.top and self.seconds_left > 0:
            if self.done >= _FIRST_STEP and any(is_tabulated(node, self.done + 1) for node in self._nodes):
                step = 1  # a table of all permutations is made before its cost is forecast, and grows like n!
            started, top = time.perf_counter(), min(self.done + step, self.top)
            step = top - self.done
            yield from self._step(top)
            if self.done < top:
                step = (top - self.done) // 2
                continue
            took = time.perf_counter() - started
            rate = max(1.05, (took / min(before, took)) ** (1 / step))  # for each further size
            last = _RISE**2 * took > self.seconds_left
            allowed = 0.8 * self.seconds_left if last else max(0.5, _RISE * took)
            step = max(1, min(self.done // 3, int(math.log(max(allowed / took, 1), rate))))
            before = took

    def quietly(self) -> Iterator[Turn]:
        """The same, with no reports of progress from the steps."""
        turns = iter(self)
        while True:
            with mute_progress():
                if (turn := next(turns, None)) is None:
                    return
            yield turn
