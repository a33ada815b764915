"""Counting one term by one engine at ever larger sizes.

The small sizes show which symmetry has the fewest states and how fast they grow, and leave finished counts
behind if the work is stopped. The climb depends on priced work alone, so it is the same on every run.
"""

import math
import time
from collections.abc import Callable
from typing import TypeVar

from permdb.counting.methods.transfer.oriented_counter import OrientedCounter
from permdb.counting.methods.transfer.work_meter import OverrunError, WorkMeter
from permdb.errors import TooLargeError
from permdb.limits import UNLIMITED, Cost, Forecast
from permdb.monitor import track_progress
from permdb.parallel.threads import cpu_count

T = TypeVar("T")

_LEAP = 30  # by what factor the cost is trusted to be foreseen
_SHARE = 1 / 12  # of the top size's cost: for the size before it, and twice that for the rival symmetries
_RIVALRY = 3  # a symmetry that costs so many times the best has lost
_SMALL = 0.05  # seconds that are not worth saving


class SizeRamp:
    """`size` is the largest size finished, in the frame `best`."""

    def __init__(self, frames: list[OrientedCounter]) -> None:
        self.frames, self.size, self.memory = frames, 0, frames[0].means.limit.bytes
        self.spent = 0.0  # seconds of priced work
        self.is_stuck = False  # whether the very next size does not fit
        self._beyond = 0  # a size that has just overrun: the next try goes half as far
        self._overruns = list[tuple[int, float]]()  # sizes, with the work after which they were given up
        self._settled = 0  # the last size at which the frames raced
        self._obstacle = ""  # what stopped the last try, if not its time or memory
        self._pace = 1 / math.sqrt(cpu_count())  # seconds on the clock for a second of priced work

    @property
    def best(self) -> OrientedCounter:
        return self.frames[0]

    def require_room(self) -> None:
        if self.is_stuck:
            cause = self._obstacle or f"the states of size {self.size + 1} do not fit in memory"
            raise TooLargeError(f"{cause}; ask for smaller sizes")

    def work(self, n: int, hopeful: bool = False) -> float:
        """A size that overran is taken to cost twice what it was allowed, at least."""
        floors = (2 * spent for size, spent in self._overruns if self.size < size <= n)
        return max([sum(self.best.work(n, hopeful)), *floors]) if self.size else math.inf

    def forecast(self, n: int) -> Forecast:
        """Of going on to size n."""
        if n <= self.size:
            return Forecast(Cost(0), Cost(0))
        if self.is_stuck or not self.size:
            return Forecast(UNLIMITED, UNLIMITED if self.is_stuck else Cost(0))
        return Forecast(*(Cost(self._pace * self.work(n, h), self.best.bytes(n, h)) for h in (False, True)))

    def is_hopeless(self, top: int) -> bool:
        """Far past the limit, on enough evidence that there is no need for more."""
        enough = self.size and self.best.work(self.size).states > 2 * _SMALL
        return bool(enough) and self.work(top, hopeful=True) > 5 * self.best.means.limit.seconds

    def most(self, n: int) -> Cost:
        """The most that size n should cost: the further a forecast reaches, the more it may fall short."""
        if n <= self.size or not self.size:
            return self.forecast(n).likely
        seconds, held = self.forecast(n).likely
        rise = self.best.work(n).states / (self.best.work(self.size).states or 1)
        return Cost(seconds * math.sqrt(max(1, rise)), held * max(1, rise) ** 0.25)

    def next_size(self, top: int, seconds: float = math.inf) -> int:
        """The top if its cost can be foreseen, or else a size for a small part of it and of `seconds`."""
        if not self.size:
            return min(top, self.best.first_size)
        halfway = (self.size + self._beyond + 1) // 2 if self._beyond else top
        sizes = range(self.size + 1, min(top, int(1.6 * self.size), halfway) + 1)
        last = self.best.work(self.size).states
        reach = max(4 * _SMALL, _LEAP * last)
        if (
            top <= min(self.size * (3 if self.size > 20 else 1.6), halfway)
            and self.best.work(top).states <= reach
        ):
            return top
        allowed = min(reach, seconds / 4, max(_SMALL, _SHARE * self.work(top), 3 * last))
        return max((n for n in sizes if self.best.work(n).states <= allowed), default=self.size + 1)

    def _try(self, frame: OrientedCounter, n: int, allowed: float) -> bool:
        frame.set_up()
        expected, started, done = self.work(n) if self.size else 0, time.perf_counter(), 0
        with track_progress(f"counting to size {n}", 1000, "") as advance:

            def report(total: float) -> None:
                nonlocal done
                if expected > _SMALL and (more := min(990, int(1000 * total / expected)) - done) > 0:
                    done += more
                    advance(more)

            gauge = WorkMeter(Cost(allowed, self.memory), report)
            try:
                frame.run(n, gauge)
            except (OverrunError, TooLargeError, MemoryError) as error:
                self._obstacle = str(error) if isinstance(error, TooLargeError) else ""
                return False
            finally:
                self.spent += gauge.total
        if gauge.total > 4 * _SMALL:
            self._pace = (time.perf_counter() - started) / gauge.total
        return True

    def _race(self, top: int, budget: float) -> None:
        """Try the other frames at the last size, as far as they may yet be better, and put the best first."""
        n, total = self.size, self.work(self.size)

        def lag(frame: OrientedCounter) -> float:
            """Its work at the top over the best's, if they grow alike."""
            if not frame.tried:
                return 1
            own, best = frame.work(size := max(frame.tried)), self.best.work(size)
            return sum(
                a * b / c for a, b, c in zip(self.best.work(top), own, best, strict=True) if c
            ) / self.work(top)

        for frame in sorted(self.frames[1:], key=lag):
            if (lag(frame) < _RIVALRY or len(frame.tried) < 2) and (budget := budget - total) > 0:
                self._try(frame, n, _RIVALRY * total)
        lags = {frame: lag(frame) if n in frame.tried else math.inf for frame in self.frames}
        self.frames.sort(key=lags.__getitem__)

    def _fill(self) -> None:
        """A curve needs three points."""
        while len(self.best.tried) < 3 and min(self.best.tried) > 2:
            if not self._try(self.best, min(self.best.tried) - 2, math.inf):
                return

    def climb(self, top: int, seconds: float = math.inf) -> None:
        """Try the next size, with about so many seconds of priced work."""
        n, before = self.next_size(top, seconds), self.spent
        self.require_room()
        patience = min(2 * seconds, 1 + _LEAP * self.work(n) if n > self.size + 1 else math.inf)
        if not self._try(self.best, n, patience):
            self._beyond, self.is_stuck = n, patience == math.inf
            self._overruns.append((n, self.spent - before))
            return
        self.size, self._beyond = n, 0
        self.settle(top, seconds - (self.spent - before))

    def settle(self, top: int, seconds: float) -> None:
        """If there is further to go, choose the frame for it, once for each size."""
        if self._settled < self.size < top:
            self._fill()
            share = max(
                _SMALL * (not self._settled),
                2 * _SHARE * self.work(top),
                (self.best.means.seconds or 0) / _LEAP,
            )
            self._race(top, 0 if self.is_hopeless(top) else min(share, seconds))
            self._fill()
            self._settled = self.size

    def at_top(self, top: int, work: Callable[[OrientedCounter, int, WorkMeter], T]) -> T:
        """Something other than counts, in the frame that suits this size."""
        while self.size < top and self.next_size(top) < top:
            self.climb(top)
        try:
            return work(self.best, top, WorkMeter(Cost(math.inf, self.memory)))
        except (OverrunError, MemoryError):
            raise TooLargeError(f"the states of size {top} do not fit") from None
