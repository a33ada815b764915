"""Running jobs: all their sizes under the limits, or as many sizes as a time budget allows."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import TypeVar

from permdb.counting import tuning
from permdb.counting.cost import Forecast, require_affordable
from permdb.counting.explanation import explain_methods
from permdb.counting.planner import plan_count
from permdb.counting.schedule import Results, Schedule, find_fitting_size, run_in_turns
from permdb.counting.tallies import Job, Tally
from permdb.counting.timed_run import TimedRun, describe_obstacle
from permdb.errors import TooLargeError
from permdb.limits import Cost, enforce_limit
from permdb.maths.expressions import nodes as x
from permdb.monitor import note, report_partial
from permdb.session import Session

T = TypeVar("T")

# Makes a question's answer from the tallies of its jobs, for some sizes that all of them have finished.
MakeAnswer = Callable[[Sequence[Tally], Sequence[int]], T]
# Does a question's own slow work on one finished size, and keeps the result for the answer.
PrepareSize = Callable[[Sequence[Tally], int], object]


def _plan_affordably(session: Session, jobs: Sequence[Job]) -> dict[int, Schedule]:
    """Plan the jobs, or raise TooLargeError with a size that would fit if together they are hopeless."""
    limit = session.options.limit
    schedules = {}
    fitting_size = None
    for number, job in enumerate(jobs):
        # After a hopeless job, all that matters is whether the size to be named fits the others too.
        planned = job.at_sizes([min(fitting_size, job.top)]) if fitting_size and job.sizes else job
        schedules[number] = schedule = plan_count(session, planned)
        if not schedule.forecast().least.is_within(limit):
            fitting_size = find_fitting_size(schedule.plans, limit) or fitting_size
    plans = [plan for schedule in schedules.values() for plan in schedule.plans]
    forecast = Forecast.in_sequence(plan.forecast() for plan in plans)
    require_affordable(forecast, limit, partial(find_fitting_size, plans, limit))
    return schedules


def _run_all_sizes(session: Session, jobs: Sequence[Job], report: MakeAnswer[object] | None) -> Results:
    """Count every size of the jobs under the limits, and call `report` whenever more sizes are finished."""
    results = Results(jobs)
    with enforce_limit(session.options.limit):
        for progress in run_in_turns(_plan_affordably(session, jobs)):
            if results.add(progress) and report:
                report(results.tallies, results.sizes)
    explain_methods(session, results)
    return results


def estimate_print_seconds(rows: int, values: Sequence[x.Expression], n: int) -> float:
    """Estimate the time to print rows with these values and two more cells. A set takes about n/2 cells."""
    is_collection = (isinstance(value, x.Stat) and value.kind != "number" for value in values)
    cells = 2 + sum(n / 2 if flag else 1 for flag in is_collection)
    return rows * cells * tuning.PRINT_SECONDS_PER_CELL


def _has_time_to_answer(run: TimedRun, prepare: PrepareSize | None, memory: float, n: int) -> bool:
    """Set aside the time to print a finished size, and prepare its answer. Tell whether both fit."""
    results = run.results
    for job, tally in zip(results.jobs, results.tallies, strict=True):
        run.deadline = run.deadline.shift(-estimate_print_seconds(tally[n].height, job.values, n))
    deadline = run.deadline.with_grace(1 / 2)
    if deadline.has_passed:
        return False
    if prepare:
        try:
            with enforce_limit(Cost(deadline.seconds_left, memory)):
                prepare(results.tallies, n)
        except TooLargeError as error:
            run.obstacle = describe_obstacle(error)
            return False
    return True


def _answerable_sizes(
    run: TimedRun, prepare: PrepareSize | None, memory: float, last_only: bool
) -> Iterator[list[int]]:
    """Yield the sizes that the run finishes, for as long as there is also time to answer for them."""
    for completed in run:
        candidates = completed[-1:] if last_only else completed
        accepted = list(takewhile(partial(_has_time_to_answer, run, prepare, memory), candidates))
        if accepted:
            yield accepted
        if accepted != candidates:
            return


def report_reach(
    reached: int | None, asked: Sequence[int], obstacle: str | None, is_next_defined: bool = True
) -> None:
    """Note the size that a budget allowed, unless it is the last one asked for. Raise if there is none.

    `obstacle` describes the limit that stopped the next size, unless that was the time.
    """
    if reached is None:
        raise TooLargeError(
            obstacle or f"size {asked[0]} is out of reach in the time allowed; allow more time"
        )
    if reached == asked[-1]:
        return
    if not is_next_defined:
        reason = "is past a limit of the definition"
    elif obstacle:
        reason = f"is out of reach even with more time ({obstacle})"
    else:
        reason = "is out of reach in the time allowed"
    if len(asked) == 1:
        note(f"This is the answer for size {reached}: size {asked[0]} {reason}.")
    else:
        note(f"The answer goes up to size {reached}: the next {reason}.")


def _run_within_budget(
    session: Session,
    jobs: Sequence[Job],
    seconds: float,
    report: MakeAnswer[object],
    prepare: PrepareSize | None,
) -> tuple[list[Tally], list[int]]:
    """Count as many sizes as can be answered in so many seconds. Return the tallies and those sizes."""
    asked = sorted({n for job in jobs for n in job.sizes})
    is_one_size = len(asked) == 1
    if is_one_size:  # If it is out of reach, the answer is for the largest size that is not.
        jobs = [job.at_sizes(range(1, asked[0] + 1)) for job in jobs]
    run = TimedRun(session, jobs, seconds)
    sizes: list[int] = []
    for accepted in _answerable_sizes(run, prepare, session.options.limit.bytes, last_only=is_one_size):
        sizes = accepted if is_one_size else sizes + accepted
        report(run.results.tallies, sizes)
    explain_methods(session, run.results)
    reached = max(sizes, default=None)
    report_reach(reached, asked, run.obstacle, is_next_defined=reached != run.last_defined_size)
    return run.results.tallies, sizes


def run_jobs(
    session: Session, jobs: Sequence[Job], make_answer: MakeAnswer[T], prepare: PrepareSize | None = None
) -> T:
    """Run jobs size by size and return their answer. Monitors are offered a partial answer along the way.

    Under a time budget, the answer is for the sizes that it allowed; if one size was asked for, it is for the
    largest of those. If `make_answer` has slow work to do on a size, `prepare` should do that work ahead and
    keep the result, so that the budget covers it.
    """

    def report(tallies: Sequence[Tally], sizes: Sequence[int]) -> None:
        report_partial(partial(make_answer, tallies, sizes))

    if session.options.seconds:
        return make_answer(*_run_within_budget(session, jobs, session.options.seconds, report, prepare))
    results = _run_all_sizes(session, jobs, report)
    return make_answer(results.tallies, results.sizes)


def tally_jobs(session: Session, *jobs: Job) -> list[Tally]:
    """Run jobs whose sizes are all needed, and return their tallies."""
    return _run_all_sizes(session, jobs, None).tallies


def count_members(session: Session, cls: x.Class, sizes: Sequence[int]) -> list[int]:
    """Return the number of members of each of these sizes."""
    (tally,) = tally_jobs(session, Job(cls, sizes))
    return [tally.count(n) for n in sizes]
