"""Keeping to a time budget, also in arithmetic that cannot be interrupted.

A `Deadline` is polled by `permdb.monitor.checkpoint`. A call into FLINT polls nothing and holds Python's
lock until it returns, so `Deadline.run` does such work in a child process, which it can abandon. The work
calls `fall_back_on` as it advances, to say what the answer is if it gets no further.
"""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from time import perf_counter as clock
from typing import Any, TypeVar

from permdb.errors import CancelledError, TooLargeError
from permdb.inference.forking import run_in_child
from permdb.monitor import Monitor, checkpoint, watching

T = TypeVar("T")

# A command may take 1.2 times its budget and a second. About half of the excess is used for finishing.
_GRACE_SHARE, _GRACE_SECONDS = 0.1, 0.4

_keep_fallback: ContextVar[Callable[[Any], None] | None] = ContextVar("keep_fallback", default=None)


class OutOfTimeError(TooLargeError):
    """A deadline has passed."""


def fall_back_on(outcome: Callable[[], object]) -> None:
    """Say what the innermost `Deadline.run` returns, or which error it raises, if time runs out from now on.

    Without a deadline `outcome` is never called, and so costs nothing.
    """
    if keep := _keep_fallback.get():
        keep(outcome())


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
    def enforced(self) -> Iterator[None]:
        """Stop the work in this block with OutOfTimeError, at its first checkpoint past the deadline."""
        monitor = Monitor()
        monitor.cancelled = _Alarm(self)
        try:
            with watching(monitor):
                yield
        except CancelledError:
            checkpoint()  # someone else may have cancelled it
            if not self.has_passed:
                raise
            raise OutOfTimeError(f"the {self.seconds:g} s ran out") from None

    def run(self, work: Callable[[], T], fallback: T | Exception) -> T:
        """Return what `work` returns, or at the deadline what it last gave to `fall_back_on`.

        `fallback` stands until its first such call. A fallback that is an error is raised. The work must be
        pure arithmetic with a result that can be pickled: its side effects and its notes may be lost.
        """
        if not self.is_finite:
            return work()

        def work_with_fallbacks(keep: Callable[[Any], None]) -> T:
            token = _keep_fallback.set(keep)
            try:
                return work()
            finally:
                _keep_fallback.reset(token)

        def keep_latest(outcome: Any) -> None:
            nonlocal fallback
            fallback = outcome

        try:
            with self.enforced():
                checkpoint()
                return run_in_child(work_with_fallbacks, keep_latest, self.seconds_left)
        except OutOfTimeError:
            if isinstance(fallback, Exception):
                raise fallback from None
            return fallback


NEVER = Deadline(math.inf, math.inf)
