"""Answering a question for as many sizes as a time budget allows.

The budget covers the whole answer. So a size that has been counted is accepted only if there is also time to
do the question's own work on it, such as a summary, and to print its rows.
"""

from collections.abc import Callable, Iterator, Sequence

from permdb.counting.planner import Turn
from permdb.counting.tallies import Job, Tally
from permdb.counting.timed_run import TimedRun
from permdb.errors import TooLargeError
from permdb.limits import Cost, enforce_limit
from permdb.maths.expressions import nodes as x
from permdb.monitor import note
from permdb.session import Session

# Does a question's own work on one size that all its jobs have finished, and keeps the result for the answer.
PrepareSize = Callable[[Sequence[Tally], int], object]

_SECONDS_PER_CELL = 4e-6  # to put one number of a tally into the answer, and print it in the slowest format
_GRACE_SHARE, _GRACE_SECONDS = 0.05, 0.3  # past the budget, for answering sizes that were counted within it


def _cells_per_row(job: Job, n: int) -> float:
    """Count the size, the values and the count. A set or a partition is printed as about n/2 numbers."""
    return 2 + sum(
        n / 2 if isinstance(value, x.Stat) and value.kind != "number" else 1 for value in job.values
    )


class Budget:
    """The time for one question. `turns` counts, and `accepts` is asked about each finished size."""

    def __init__(self, context: Session, jobs: Sequence[Job], seconds: float, prepare: PrepareSize | None):
        self._extension = TimedRun(context, jobs, seconds)
        self._seconds, self._prepare = seconds, prepare
        self._memory = context.means.limit.bytes
        self._grace = _GRACE_SHARE * seconds + _GRACE_SECONDS

    def turns(self) -> Iterator[Turn]:
        return iter(self._extension)

    def accepts(self, tallies: Sequence[Tally], n: int) -> bool:
        """Prepare size n for the answer and set aside the time to print it. Return whether both fit."""
        pairs = zip(self._extension.jobs, tallies, strict=True)
        cells = sum(tally[n].height * _cells_per_row(job, n) for job, tally in pairs)
        self._extension.deadline -= _SECONDS_PER_CELL * cells
        seconds = self._extension.seconds_left + self._grace
        if seconds <= 0:
            return False
        if self._prepare:
            try:
                with enforce_limit(Cost(seconds, self._memory)):
                    self._prepare(tallies, n)
            except TooLargeError:
                return False
        return True

    def report_reach(self, reached: int | None, asked: Sequence[int]) -> None:
        """Say which size was reached, if it is not the last one asked for. Raise if there is none."""
        if reached is None:
            raise TooLargeError(f"size {asked[0]} is not counted in {self._seconds:g} s; allow more time")
        if reached == asked[-1]:
            return
        is_last_defined = reached == self._extension.top
        too_far = (
            "is past a limit of the definition" if is_last_defined else "is out of reach in the time allowed"
        )
        if len(asked) == 1:
            note(f"This is the answer for size {reached}: size {asked[0]} {too_far}.")
        else:
            note(f"The answer goes up to size {reached}: the next {too_far}.")
