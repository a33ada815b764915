"""Deadlines: the one way in which work is kept to a time limit or a time budget.

A deadline that is *announced* can be read by code at any depth, through `seconds_left` and `require_time`.
One that is *enforced* also stops the work, at the next call of `permdb.monitor.checkpoint`.
"""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter as clock

from permdb.errors import CancelledError, TooLargeError
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled

USUAL_SECONDS = 3600  # the time limit of work for which no deadline is announced

# A command may take 1.2 times its budget and a second. About half of the excess is used for finishing.
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 0.4

_announced: ContextVar["Deadline | None"] = ContextVar("announced", default=None)


class OutOfTimeError(TooLargeError):
    """A deadline has passed."""


class _Alarm(threading.Event):
    """An event that is set once a deadline has passed. It needs no thread, since it is polled."""

    def __init__(self, deadline: "Deadline") -> None:
        super().__init__()
        self.deadline = deadline

    def is_set(self) -> bool:
        return self.deadline.has_passed


@dataclass(frozen=True)
class Deadline:
    """The moment `end` on the clock, which belongs to a budget of so many `seconds`."""

    end: float
    seconds: float

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """Start a budget now. None stands for no limit."""
        return NEVER if seconds is None else cls(clock() + seconds, seconds)

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.end)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.end - clock())

    @property
    def has_passed(self) -> bool:
        return clock() >= self.end

    def share(self, fraction: float) -> "Deadline":
        """The earlier deadline at which this fraction of the remaining time is spent."""
        return Deadline(min(self.end, clock() + fraction * self.seconds_left), self.seconds)

    def with_grace(self, fraction: float = 1) -> "Deadline":
        """The slightly later deadline for writing out what was found by this one, or a step towards it."""
        return Deadline(self.end + fraction * (_GRACE_SHARE * self.seconds + _GRACE_SECONDS), self.seconds)

    @contextmanager
    def announced(self) -> Iterator[None]:
        """Let the work in this block see this deadline, or that of an enclosing block if it is earlier."""
        enclosing = _announced.get()
        token = _announced.set(enclosing if enclosing and enclosing.end < self.end else self)
        try:
            yield
        finally:
            _announced.reset(token)

    @contextmanager
    def enforced(self) -> Iterator[None]:
        """Stop the work in this block with OutOfTimeError, at its first checkpoint past the deadline."""
        monitor = Monitor()
        monitor.cancelled = _Alarm(self)
        try:
            with self.announced(), attach_monitor(monitor):
                yield
        except CancelledError:
            raise_if_cancelled()  # someone else may have cancelled it
            if not self.has_passed:
                raise
            raise OutOfTimeError(f"the {self.seconds:g} s ran out") from None


NEVER = Deadline(math.inf, math.inf)


def seconds_left() -> float:
    """Return the time until the announced deadline. If there is none, it is the usual hour."""
    deadline = _announced.get()
    return deadline.seconds_left if deadline else USUAL_SECONDS


def require_time(seconds: float, task: str) -> None:
    """Refuse a task, such as "tabulating orbit(S) at size 12", that is forecast to outlast the time left."""
    if seconds > seconds_left():
        raise TooLargeError(
            f"{task} would take about {seconds:,.0f} s, which is past the time limit; "
            "ask for smaller sizes, or use --force (force=True in Python)"
        )
