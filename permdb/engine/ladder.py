"""Counting one term by one engine at ever larger sizes.

The small sizes show which symmetry has the fewest states and how fast they grow, and leave finished counts
behind if the work is stopped. The climb depends on priced work alone, so it is the same on every run.
"""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from permdb.engine.estimates import Cost
from permdb.engine.frames import Frame, Gauge, OverrunError
from permdb.errors import TooLargeError
from permdb.monitor import stage
from permdb.parallel.threads import cores

T = TypeVar("T")

_LEAP = 30  # by what factor the cost is trusted to be foreseen
_SHARE = 1 / 12  # of the top size's cost: for the size before it, and again for the rival symmetries
_RIVALRY = 3  # a symmetry that costs so many times the best has lost
_SMALL = 0.05  # seconds that are not worth saving


class Ladder:
    """`size` is the largest size finished, in the frame `best`."""

    def __init__(self, frames: list[Frame], memory: float) -> None:
        self.frames, self.memory, self.size = frames, memory, 0
        self.spent = 0.0  # seconds of priced work
        self._beyond = math.inf  # a size that overran: it is approached by halves
        self._pace = 1 / math.sqrt(cores())  # seconds on the clock for a second of priced work

    @property
    def best(self) -> Frame:
        return self.frames[0]

    @property
    def is_stuck(self) -> bool:
        """Whether the very next size does not fit."""
        return self._beyond == self.size + 1

    def work(self, n: int) -> float:
        return sum(self.best.work(n).values())

    def cost(self, n: int) -> Cost:
        """Of going on to size n."""
        if n <= self.size:
            return Cost(0, 0)
        if not self.size or self.is_stuck:
            return Cost(math.inf, math.inf)
        return Cost(self.work(n) * self._pace * (1 + _SHARE), self.best.bytes(n))

    def next_size(self, top: int) -> int:
        """The top if its cost can be foreseen, or else a size that is a small part of it."""
        if not self.size:
            return min(top, self.best.first_size)
        farthest = int(min(1.6 * self.size, (self.size + self._beyond + 1) / 2))
        reach = max(_SMALL, _LEAP * self.work(self.size))
        if farthest >= top and self.work(top) <= reach:
            return top
        allowed = min(reach, max(_SMALL, _SHARE * self.work(top)))
        sizes = [n for n in range(self.size + 1, min(farthest, top) + 1) if self.work(n) <= allowed]
        return max(sizes, default=top if top <= min(farthest, self.size + 3) else self.size + 1)

    def _try(self, frame: Frame, n: int, allowed: float) -> bool:
        frame.set_up()
        expected, started, done = self.work(n) if self.size else 0, time.perf_counter(), 0
        with stage(f"counting to size {n}", 1000, "") as advance:

            def report(total: float) -> None:
                nonlocal done
                if expected > _SMALL and (more := min(990, int(1000 * total / expected)) - done) > 0:
                    done += more
                    advance(more)

            gauge = Gauge(Cost(allowed, self.memory), report)
            try:
                frame.run(n, gauge)
            except (OverrunError, TooLargeError, MemoryError):
                return False
            finally:
                self.spent += gauge.total
        if gauge.total > 4 * _SMALL:
            self._pace = (time.perf_counter() - started) / gauge.total
        return True

    def _race(self, n: int, top: int, budget: float) -> None:
        """Try the other frames at size n, as far as they may yet be better, and put the best first."""
        now, then, total = self.best.work(n), self.best.work(top), self.work(n)

        def lag(frame: Frame) -> float:
            """Its work at the top over the best's, if each unit grows as it does for the best."""
            if not frame.tried:
                return 1
            size = max(frame.tried)
            own, best = frame.work(size), self.best.work(size)
            return sum(then[unit] * own.get(unit, 0) / best[unit] for unit in now if best[unit]) / self.work(
                top
            )

        for frame in sorted(self.frames[1:], key=lag):
            if (lag(frame) < _RIVALRY or len(frame.tried) < 2) and (budget := budget - total) > 0:
                self._try(frame, n, 2 * _RIVALRY * total)
        lags = {frame: lag(frame) if n in frame.tried else math.inf for frame in self.frames}
        self.frames.sort(key=lags.__getitem__)

    def _fill(self) -> None:
        """A curve needs three points."""
        while len(self.best.tried) < 3 and min(self.best.tried) > 2:
            if not self._try(self.best, min(self.best.tried) - 2, math.inf):
                return

    def climb(self, top: int, allowed: float = math.inf) -> bool:
        """Try the next size, for so many seconds of priced work. Returns whether that was enough."""
        n = self.next_size(top)
        if self.is_stuck:
            raise TooLargeError(
                f"the states of size {self.size + 1} do not fit in memory; ask for smaller sizes"
            )
        patience = 1 + _LEAP * self.work(n) if self.size and n > self.size + 1 else math.inf
        if not self._try(self.best, n, min(allowed, patience)):
            if allowed >= patience:
                self._beyond = n if self.size else 1
            return allowed >= patience
        self.size = n
        if n < top:
            self._fill()
            self._race(n, top, min(allowed, max(_SMALL, 2 * _SHARE * self.work(top))))
            self._fill()
        return True

    def at_top(self, top: int, work: Callable[[Frame, int, Gauge], T]) -> T:
        """Something other than counts, in the frame that suits this size."""
        while self.size < top and self.next_size(top) < top:
            self.climb(top)
        try:
            return work(self.best, top, Gauge(Cost(math.inf, self.memory)))
        except (OverrunError, MemoryError):
            raise TooLargeError(f"the states of size {top} do not fit") from None
