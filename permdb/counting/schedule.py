"""The plans that were chosen for a job, and collecting their results as they run."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence

from permdb.counting.cache import CacheLookup
from permdb.counting.cost import Forecast, with_safety_margin
from permdb.counting.method import Plan
from permdb.counting.tallies import FinishedSizes, Job, Tally
from permdb.limits import Cost

# The number of a job, one of its plans, and the sizes that this plan has just finished.
Progress = tuple[int, Plan, FinishedSizes]


class Schedule:
    """Plans that together count all the sizes of one job, among them one for its kept results."""

    def __init__(self, plans: Iterable[Plan], cache: CacheLookup) -> None:
        self.plans = sorted([*plans, *cache.plan_kept_sizes()], key=lambda plan: plan.job.sizes[0])
        self._cache = cache

    def forecast(self) -> Forecast:
        return Forecast.in_sequence(plan.forecast() for plan in self.plans)

    def run(self) -> Iterator[tuple[Plan, FinishedSizes]]:
        """Run the plans, and check each finished size against the kept results before yielding it."""
        for plan in self.plans:
            for finished in plan.run():
                self._cache.check_and_store(plan, finished)
                yield plan, finished


def find_fitting_size(plans: Iterable[Plan], limit: Cost) -> int | None:
    """Return the largest size at which all these plans surely fit the limit, if the slow ones can tell."""
    allowed = with_safety_margin(limit)
    sizes = [
        plan.largest_size_within(allowed) for plan in plans if not plan.forecast().likely.is_within(allowed)
    ]
    return min(filter(None, sizes), default=None) if all(sizes) else None


def run_in_turns(schedules: dict[int, Schedule]) -> Iterator[Progress]:
    """Run the schedules of several jobs in turns, so that each size is finished for all at about one time."""
    turns = deque((number, schedule.run()) for number, schedule in schedules.items())
    while turns:
        number, results = turns.popleft()
        if result := next(results, None):
            turns.append((number, results))
            yield number, *result


class Results:
    """The tallies of some jobs as they fill up.

    `sizes` are those that every job has finished, without a gap from the smallest. `sources` has, for each
    job, the plan that gave each of its sizes.
    """

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.tallies = [Tally(len(job.values)) for job in jobs]
        self.sources = [dict[int, Plan]() for _ in jobs]
        self.sizes: list[int] = []
        self._unfinished_jobs = Counter(n for job in jobs for n in job.sizes)
        self.waiting_sizes = deque(sorted(self._unfinished_jobs))

    def add(self, progress: Progress) -> list[int]:
        """Take in what a plan has finished, and return the sizes that this completes for all the jobs."""
        number, plan, finished = progress
        self.tallies[number].update(finished.items())
        self.sources[number] |= dict.fromkeys(finished, plan)
        self._unfinished_jobs.subtract(finished.keys())
        completed = []
        while self.waiting_sizes and not self._unfinished_jobs[self.waiting_sizes[0]]:
            completed.append(self.waiting_sizes.popleft())
        self.sizes = self.sizes + completed  # A new list, since a partial answer may hold the old one.
        return completed
