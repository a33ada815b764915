"""Finding one member of a class, to stand as a witness or a counterexample."""

from contextlib import suppress

from permdb.counting import tuning
from permdb.counting.planner import plan_example
from permdb.counting.tallies import Job
from permdb.errors import TooLargeError
from permdb.limits import enforce_limit, seconds_left
from permdb.maths.blocks import MAX_SIZE, to_tuples
from permdb.monitor import note
from permdb.session import Session


def _try_plans(session: Session, job: Job) -> tuple[int, ...] | None:
    """Return the example of the first plan that is in reach, and note if it may not be the smallest."""
    subject = f"{job.cls} at size {job.top}"
    for plan in plan_example(session.with_options(cluster=None), job):
        with suppress(TooLargeError):
            block = plan.find_example()
            if not plan.finds_smallest:
                note(f"The example for {subject} need not be the first: finding that would take too long.")
            return to_tuples(block[:, :1])[0]
    if job.top > MAX_SIZE:
        note(f"No example is given for {subject}: permdb holds permutations only up to size {MAX_SIZE}.")
    else:
        note(f"No example is given for {subject}: finding the first one would take too long.")
    return None


def find_example(session: Session, job: Job) -> tuple[int, ...] | None:
    """Return the lexicographically first member at the job's one size, at which the class must have some.

    If finding it is out of reach, a note says so, and the result is another member or None.
    """
    if not session.options.seconds:
        return _try_plans(session, job)
    session = session.with_options(seconds=None, time_limit=max(tuning.EXAMPLE_SHARE * seconds_left(), 1e-3))
    try:
        with enforce_limit(session.options.limit):
            return _try_plans(session, job)
    except TooLargeError:
        note(f"No example is given for {job.cls} at size {job.top}: there was no time left to find one.")
        return None
