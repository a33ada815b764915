"""Counting one summand by one engine at rising sizes, on the way to a top size.

An engine starts afresh for each size, but the small runs are cheap. They show which symmetry has the fewest
states and how fast these grow, and they leave finished counts behind if the work is stopped. All choices
depend on modelled work and not on the clock, so they are the same on every run.
"""

import math
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from permdb.counting import tuning
from permdb.counting.cost import FREE, Forecast
from permdb.counting.methods.transfer.oriented_counter import OrientedCounter
from permdb.counting.methods.transfer.work_meter import OverrunError, WorkMeter
from permdb.errors import TooLargeError
from permdb.limits import UNLIMITED, Cost
from permdb.monitor import track_progress
from permdb.parallel.threads import cpu_count

C = TypeVar("C", bound=OrientedCounter)
T = TypeVar("T")

_PROGRESS_STEPS = 1000


class SizeRamp(Generic[C]):
    """The runs of one summand at rising sizes.

    `counters` has one counter for each symmetry, with the best first. `size` is the largest size that the
    best one has finished, and `spent` the modelled seconds of all runs so far.
    """

    def __init__(self, counters: list[C]) -> None:
        self.counters = counters
        self.size = 0
        self.spent = 0.0
        self.is_stuck = False  # whether the very next size does not fit in memory
        self._overrun_size = 0  # a size that has just been given up; the next run goes half as far
        self._overruns: list[tuple[int, float]] = []  # all such sizes, each with the work spent on it
        self._raced_size = 0  # the last size at which the symmetries were compared
        self._failure = ""  # what stopped the last run, if not its allowance
        self._clock_ratio = 1 / math.sqrt(cpu_count())  # real seconds for each modelled second

    @property
    def best(self) -> C:
        return self.counters[0]

    def require_room(self) -> None:
        """Raise TooLargeError if the next size has been found not to fit."""
        if self.is_stuck:
            cause = self._failure or f"the states of size {self.size + 1} do not fit in memory"
            raise TooLargeError(f"{cause}; ask for smaller sizes")

    def _state_work(self, n: int) -> float:
        return self.best.estimate_work(n).states

    def estimate_work(self, n: int, optimistic: bool = False) -> float:
        """Estimate the modelled seconds of a run to size n. A size given up costs at least twice its try."""
        if not self.size:
            return math.inf
        floors = (2 * spent for size, spent in self._overruns if self.size < size <= n)
        return max([sum(self.best.estimate_work(n, optimistic)), *floors])

    def forecast(self, n: int) -> Forecast:
        """Forecast the real time and the memory for going on to size n."""
        if n <= self.size:
            return FREE
        if self.is_stuck or not self.size:
            return Forecast(UNLIMITED, UNLIMITED if self.is_stuck else Cost(0))

        def estimate(optimistic: bool) -> Cost:
            return Cost(
                self._clock_ratio * self.estimate_work(n, optimistic), self.best.estimate_bytes(n, optimistic)
            )

        return Forecast(likely=estimate(optimistic=False), least=estimate(optimistic=True))

    def bound_cost(self, n: int) -> Cost:
        """Return the most that size n should cost: the forecast, with a margin that grows with its reach."""
        likely = self.forecast(n).likely
        if n <= self.size or not self.size:
            return likely
        growth = max(1, self._state_work(n) / (self._state_work(self.size) or 1))
        return Cost(likely.seconds * math.sqrt(growth), likely.bytes * growth**0.25)

    def is_hopeless(self, top: int) -> bool:
        """Tell whether the top size is far past the time limit, on enough evidence that no more is needed."""
        has_evidence = self.size > 0 and self._state_work(self.size) > 2 * tuning.NEGLIGIBLE_SECONDS
        return has_evidence and self.estimate_work(top, optimistic=True) > 5 * self.best.options.limit.seconds

    def choose_next_size(self, top: int, seconds: float = math.inf) -> int:
        """Choose the size of the next run, for which about so many modelled seconds are available.

        It is the top size if that cost can be foreseen. Otherwise it is the largest size that takes a small
        part of both the top's cost and the available seconds.
        """
        if not self.size:
            return min(top, self.best.first_size)
        ceiling = (self.size + self._overrun_size + 1) // 2 if self._overrun_size else top
        last_work = self._state_work(self.size)
        foreseeable = max(4 * tuning.NEGLIGIBLE_SECONDS, tuning.MAX_FORECAST_RATIO * last_work)
        # A class that is still cheap past size 20 grows slowly, so its cost can be foreseen further.
        farthest = self.size * (3 if self.size > 20 else tuning.MAX_SIZE_RATIO)
        if top <= min(farthest, ceiling) and self._state_work(top) <= foreseeable:
            return top
        worthwhile = max(
            tuning.NEGLIGIBLE_SECONDS, tuning.TRIAL_SHARE * self.estimate_work(top), 3 * last_work
        )
        allowed = min(foreseeable, seconds / 4, worthwhile)
        sizes = range(self.size + 1, min(top, int(tuning.MAX_SIZE_RATIO * self.size), ceiling) + 1)
        return max((n for n in sizes if self._state_work(n) <= allowed), default=self.size + 1)

    def _try_run(self, counter: C, n: int, allowed_seconds: float) -> bool:
        """Run one counter to size n, and tell whether it finished within its modelled seconds and memory."""
        counter.load_engine()
        expected = self.estimate_work(n) if self.size else 0
        started = time.perf_counter()
        shown = 0
        with track_progress(f"counting to size {n}", _PROGRESS_STEPS, "") as advance:

            def show_progress(seconds: float) -> None:
                nonlocal shown
                if expected > tuning.NEGLIGIBLE_SECONDS:
                    reached = int(_PROGRESS_STEPS * min(0.99, seconds / expected))
                    if reached > shown:
                        step, shown = reached - shown, reached
                        advance(step)

            meter = WorkMeter(Cost(allowed_seconds, counter.options.limit.bytes), show_progress)
            try:
                counter.run(n, meter)
            except (OverrunError, TooLargeError, MemoryError) as error:
                self._failure = str(error) if isinstance(error, TooLargeError) else ""
                return False
            finally:
                self.spent += meter.seconds
        if meter.seconds > 4 * tuning.NEGLIGIBLE_SECONDS:
            self._clock_ratio = (time.perf_counter() - started) / meter.seconds
        return True

    def _relative_cost(self, counter: C, top: int) -> float:
        """Estimate a symmetry's cost at the top size, as a multiple of the best symmetry's.

        The two are compared at the last size that this one has run, and are taken to grow alike from there.
        """
        if not counter.meters:
            return 1
        size = max(counter.meters)
        parts = zip(
            self.best.estimate_work(top),
            counter.estimate_work(size),
            self.best.estimate_work(size),
            strict=True,
        )
        return sum(at_top * rival / best for at_top, rival, best in parts if best) / self.estimate_work(top)

    def _race_symmetries(self, top: int, budget: float) -> None:
        """Run the promising rival symmetries at the current size, within a budget, and put the best first."""
        n, best_work = self.size, self.estimate_work(self.size)
        for counter in sorted(self.counters[1:], key=lambda rival: self._relative_cost(rival, top)):
            if self._relative_cost(counter, top) < tuning.LOSING_RATIO or len(counter.meters) < 2:
                budget -= best_work
                if budget > 0:
                    self._try_run(counter, n, tuning.LOSING_RATIO * best_work)
        costs = {
            counter: self._relative_cost(counter, top) if n in counter.meters else math.inf
            for counter in self.counters
        }
        self.counters.sort(key=costs.__getitem__)

    def _run_smaller_sizes(self) -> None:
        """Run the best symmetry at smaller sizes until it has the three points that extrapolation needs."""
        while len(self.best.meters) < 3 and min(self.best.meters) > 2:
            if not self._try_run(self.best, min(self.best.meters) - 2, math.inf):
                return

    def pick_symmetry(self, top: int, seconds: float) -> None:
        """Choose the symmetry in which to go on towards the top size. This is done once for each size."""
        if not self._raced_size < self.size < top:
            return
        self._run_smaller_sizes()
        budget = max(
            0 if self._raced_size else tuning.NEGLIGIBLE_SECONDS,
            2 * tuning.TRIAL_SHARE * self.estimate_work(top),
            # Under a time budget, this top is only a step towards larger sizes.
            (self.best.options.seconds or 0) / tuning.MAX_FORECAST_RATIO,
        )
        self._race_symmetries(top, 0 if self.is_hopeless(top) else min(budget, seconds))
        self._run_smaller_sizes()
        self._raced_size = self.size

    def step(self, top: int, seconds: float = math.inf) -> None:
        """Run the next size on the way to the top, with about so many modelled seconds."""
        n, spent_before = self.choose_next_size(top, seconds), self.spent
        self.require_room()
        allowed = 2 * seconds
        if n > self.size + 1:  # If a leap costs far more than was forecast, a shorter one is tried instead.
            allowed = min(allowed, 1 + tuning.MAX_FORECAST_RATIO * self.estimate_work(n))
        if self._try_run(self.best, n, allowed):
            self.size, self._overrun_size = n, 0
            self.pick_symmetry(top, seconds - (self.spent - spent_before))
        else:
            self._overrun_size, self.is_stuck = n, allowed == math.inf
            self._overruns.append((n, self.spent - spent_before))

    def run_at_top(self, top: int, work: Callable[[C, int, WorkMeter], T]) -> T:
        """Find the best symmetry for the top size, and do some work other than counting in it."""
        while self.size < top and self.choose_next_size(top) < top:
            self.step(top)
        try:
            return work(self.best, top, WorkMeter(Cost(math.inf, self.best.options.limit.bytes)))
        except (OverrunError, MemoryError):
            raise TooLargeError(f"the states of size {top} do not fit") from None
