"""Counting to ever larger sizes, for as long as a time budget allows."""

import math
import time
from collections.abc import Iterator, Sequence

from permdb.counting import tuning
from permdb.counting.cost import Forecast, require_affordable
from permdb.counting.method import Plan
from permdb.counting.planner import History, plan_count
from permdb.counting.schedule import Results, run_in_turns
from permdb.counting.tallies import Job
from permdb.deadlines import Deadline, TooSlowError
from permdb.errors import TooLargeError
from permdb.limits import Cost, enforce_limit
from permdb.maths.expressions.evaluation import is_defined
from permdb.maths.expressions.tables import is_tabulated
from permdb.monitor import mute_progress
from permdb.session import Session


def describe_obstacle(error: TooLargeError) -> str | None:
    """Return the message of a refusal that more time would not lift, or None if it is about time."""
    return None if isinstance(error, TooSlowError) else str(error)


class TimedRun:
    """A count of some jobs that goes on until its `deadline`, which the caller may move while iterating.

    Iterating yields the sizes that have just been finished for all the jobs, and `results` has their tallies.
    The run goes in steps of several sizes. Each step is planned anew, since the best method changes with the
    size, and is meant to take a few times as long as the one before, so that little work is repeated.
    If a limit other than time ends the run, `obstacle` says which.
    """

    def __init__(self, session: Session, jobs: Sequence[Job], seconds: float) -> None:
        self.results = Results(jobs)
        self.deadline = Deadline.after(seconds)
        self.obstacle: str | None = None
        self._session = session.with_options(seconds=seconds)
        self._histories = [History() for _ in jobs]
        expressions = {expression for job in jobs for expression in job.expressions}
        self._nodes = {node for expression in expressions for node in expression.walk()}
        top = max(job.top for job in jobs)
        sizes = range(2, min(top, Plan.max_size) + 1)  # Past those, the planner knows what is possible.
        undefined = (n for n in sizes if not all(is_defined(part, n) for part in expressions))
        self.last_defined_size = next(undefined, top + 1) - 1

    def _allowance(self) -> Cost:
        return Cost(self.deadline.seconds_left, self._session.options.limit.bytes)

    @property
    def _reached(self) -> int:
        """The size up to which nothing is left to count."""
        waiting = self.results.waiting_sizes
        return waiting[0] - 1 if waiting else self.last_defined_size

    def _run_step(self, top: int) -> Iterator[list[int]]:
        """Count the unfinished sizes up to `top`. Raise TooLargeError if they are out of reach."""
        results = self.results
        with enforce_limit(self._allowance()):
            schedules = {}
            for number, job in enumerate(results.jobs):
                sizes = [n for n in job.sizes if n <= top and n not in results.sources[number]]
                if sizes:
                    schedules[number] = plan_count(
                        self._session, job.at_sizes(sizes), self._histories[number]
                    )
            cost = Forecast.in_sequence(schedule.forecast() for schedule in schedules.values()).likely
        seconds, memory = self._allowance()
        require_affordable(Forecast(cost, cost), Cost(tuning.STEP_OVERRUN * seconds, memory))
        completions = filter(None, map(results.add, run_in_turns(schedules)))
        while True:
            with enforce_limit(self._allowance()):  # The limit must not stay in force across the yield.
                completed = next(completions, None)
            if completed is None:
                return
            yield completed

    def _choose_step(self, done: int, step: int, seconds: float, seconds_before: float) -> int:
        """Choose the number of sizes in the next step, from the times of the last step and the one before."""
        ratio_per_size = max(1.05, (seconds / min(seconds_before, seconds)) ** (1 / step))
        seconds_left = self.deadline.seconds_left
        if tuning.MAX_STEP_RATIO**2 * seconds > seconds_left:
            allowed = tuning.LAST_STEP_SHARE * seconds_left
        else:
            allowed = max(tuning.MIN_STEP_SECONDS, tuning.MAX_STEP_RATIO * seconds)
        affordable = int(math.log(max(allowed / seconds, 1), ratio_per_size))
        return max(1, min(done // 3, affordable))

    def __iter__(self) -> Iterator[list[int]]:
        done, step, seconds_before = 0, tuning.FIRST_STEP_SIZES, math.inf
        while step and done < self.last_defined_size and not self.deadline.has_passed:
            if done >= tuning.FIRST_STEP_SIZES and any(is_tabulated(node, done + 1) for node in self._nodes):
                step = 1  # A table of all permutations grows like n!, and is made before any forecast.
            top = min(done + step, self.last_defined_size)
            started = time.perf_counter()
            try:
                yield from self._run_step(top)
            except TooLargeError as error:
                if top == self._reached + 1:  # The refusal of a longer step may be about a later size.
                    self.obstacle = describe_obstacle(error)
            seconds = max(time.perf_counter() - started, 1e-6)
            if self._reached < top:  # The step was cut short, so the next goes half as far.
                done = max(done, self._reached)
                step = (top - done) // 2
            else:
                step = self._choose_step(top, top - done, seconds, seconds_before)
                done, seconds_before = top, seconds

    def without_progress(self) -> Iterator[list[int]]:
        """Iterate as usual, but keep the steps from reporting their progress."""
        completions = iter(self)
        while True:
            with mute_progress():
                completed = next(completions, None)
            if completed is None:
                return
            yield completed
