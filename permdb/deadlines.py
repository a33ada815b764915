"""Deadlines: the one way in which work is kept to a time limit or a time budget.

A deadline that is *announced* can be read by code at any depth, through `announced_deadline`. One that is
*enforced* also stops the work, at its next call of `permdb.monitor.raise_if_cancelled`.

Deadlines read the clock of the current `RunOptions`, which a test can replace. Code that measures how fast
the machine is does not use this clock, but `time.perf_counter`.
"""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

from permdb.errors import CancelledError, TooLargeError
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled

Clock = Callable[[], float]  # gives the time in seconds, from any origin

# A command may take 1.2 times its budget and a second. About half of the excess is used for finishing.
_GRACE_SHARE = 0.1
_GRACE_SECONDS = 0.4

_clock: ContextVar[Clock] = ContextVar("clock", default=time.perf_counter)
_announced: ContextVar["Deadline | None"] = ContextVar("announced", default=None)


class TooSlowError(TooLargeError):
    """Work has passed its time limit, or is forecast to. Unlike for other limits, more time would help."""


class OutOfTimeError(TooSlowError):
    """A deadline has passed."""


def current_clock() -> Clock:
    """Return the clock that new deadlines read."""
    return _clock.get()


@contextmanager
def use_clock(clock: Clock) -> Iterator[None]:
    """Make the deadlines that are started in this block read the given clock."""
    token = _clock.set(clock)
    try:
        yield
    finally:
        _clock.reset(token)


class _Alarm(threading.Event):
    """An event that is set once a deadline has passed. It needs no thread, since it is polled."""

    def __init__(self, deadline: "Deadline") -> None:
        super().__init__()
        self.deadline = deadline

    def is_set(self) -> bool:
        return self.deadline.has_passed


@dataclass(frozen=True)
class Deadline:
    """The moment `end` on a clock, by which a budget of so many `seconds` is spent."""

    end: float
    seconds: float
    clock: Clock = time.perf_counter

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """Start a budget now. None stands for no limit."""
        clock = current_clock()
        return NEVER if seconds is None else cls(clock() + seconds, seconds, clock)

    @property
    def is_finite(self) -> bool:
        return math.isfinite(self.end)

    @property
    def seconds_left(self) -> float:
        return max(0.0, self.end - self.clock())

    @property
    def has_passed(self) -> bool:
        return self.clock() >= self.end

    def shift(self, seconds: float) -> "Deadline":
        """Return the deadline that is so many seconds later, or earlier if they are negative."""
        return replace(self, end=self.end + seconds)

    def at_most(self, seconds: float) -> "Deadline":
        """Return this deadline, brought forward if it is more than so many seconds away."""
        return replace(self, end=min(self.end, self.clock() + seconds))

    def share(self, fraction: float) -> "Deadline":
        """Return the earlier deadline at which this fraction of the remaining time is spent."""
        return self.at_most(fraction * self.seconds_left)

    def with_grace(self, fraction: float = 1) -> "Deadline":
        """Return the slightly later deadline for writing out the results, or one part of the way to it."""
        return self.shift(fraction * (_GRACE_SHARE * self.seconds + _GRACE_SECONDS))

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
        """Announce this deadline, and stop the work in this block with OutOfTimeError once it has passed."""
        monitor = Monitor()
        monitor.cancelled = _Alarm(self)
        try:
            with self.announced(), attach_monitor(monitor):
                yield
        except CancelledError:
            raise_if_cancelled()  # The user or an enclosing deadline may have cancelled the work instead.
            if not self.has_passed:
                raise
            raise OutOfTimeError(f"the {self.seconds:g} s ran out") from None


NEVER = Deadline(math.inf, math.inf)


def announced_deadline() -> Deadline | None:
    """Return the earliest deadline that an enclosing block has announced."""
    return _announced.get()
