"""The limits that `--force` lifts, and the means of keeping work to a limit on time or memory.

Limits that nothing lifts, such as the largest size at which a statistic is defined, stand beside the code
that cannot pass them. The one exception is the size that each rewriting system states for counting by labels,
which `--force` lifts too.
"""

import math
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import NamedTuple

from permdb.deadlines import Deadline, OutOfTimeError, TooSlowError, announced_deadline
from permdb.errors import CancelledError, TooLargeError
from permdb.machine import resources
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled

MAX_SECONDS: float = 3600  # for one question
MAX_MEMORY_SHARE = 0.7  # of the memory of the machine or the batch job
MAX_SORTED_BYTES = 2_000_000_000  # of members that are held in order to be sorted
MAX_HELD_MEMBERS = 10_000_000  # for a question that works on all members at once
MAX_TREE_NODES = 15_000_000  # in a generating tree
MAX_ORBIT_SECONDS: float = 3  # for following the orbit of one permutation in `show`

USE_FORCE = "use --force (force=True in Python)"
MIN_MEMORY_BYTES = 50_000_000  # the smallest cap that `--memory` accepts

_WATCH_INTERVAL_SECONDS = 0.05
_WATCH_DELAY_SECONDS = 0.2  # Quicker work is not watched, which spares it the import of psutil.

_is_time_given = ContextVar("is_time_given", default=False)


class Cost(NamedTuple):
    """An amount of time and of memory: what some work takes, or what it is allowed."""

    seconds: float
    bytes: float = 0

    @classmethod
    def in_sequence(cls, parts: Iterable["Cost"]) -> "Cost":
        """Return the cost of doing these one after the other: their total time and largest memory."""
        seconds, memory = zip(cls(0), *parts, strict=True)
        return cls(sum(seconds), max(memory))

    def is_within(self, limit: "Cost") -> bool:
        return self.seconds <= limit.seconds and self.bytes <= limit.bytes


UNLIMITED = Cost(math.inf, math.inf)


@cache
def total_memory() -> int:
    """Return the machine's memory in bytes, or the batch job's if that is less."""
    return resources.memory_limit()


def usual_limit() -> Cost:
    """Return what one question may take unless it is forced."""
    return Cost(MAX_SECONDS, MAX_MEMORY_SHARE * total_memory())


def _memory_margin() -> float:
    """Return the bytes to leave for other programs, and for what a count holds without tracking it."""
    return min(0.1 * total_memory(), 2e9)


def spare_memory() -> float:
    """Return the bytes that can still be taken without pressing other programs or passing the job's limit."""
    return min(resources.free_memory(), resources.headroom()) - _memory_margin()


def fit_to_job(wanted_bytes: float) -> float:
    """Lower a number of bytes to what the job's limits leave now, which in a small job is well under 70%."""
    return min(wanted_bytes, max(resources.headroom() - _memory_margin(), MIN_MEMORY_BYTES))


def format_duration(seconds: float) -> str:
    """Write a time in the largest unit that suits it, such as "3 days"."""
    if seconds == 3600:
        return "one hour"
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            amount = seconds / length
            return f"{amount:.1e} {unit}" if amount > 1e6 else f"{amount:,.0f} {unit}"
    return f"{seconds:.2g} seconds"


def format_gigabytes(size: float) -> str:
    """Write a number of bytes in gigabytes."""
    decimals = 1 if size >= 1e9 else 2
    return f"{size / 1e9:.1e} GB" if size > 1e15 else f"{size / 1e9:,.{decimals}f} GB"


@contextmanager
def record_time_given(is_given: bool) -> Iterator[None]:
    """Let the messages of this block know whether the user has set the time limit, which may be an hour."""
    token = _is_time_given.set(is_given)
    try:
        yield
    finally:
        _is_time_given.reset(token)


def suggest_remedy(limit: Cost, is_about_time: bool) -> str:
    """Name the option that would lift the limit on time, or on memory. Force does not lift a user's own."""
    if is_about_time:
        return USE_FORCE if limit.seconds == MAX_SECONDS and not _is_time_given.get() else "raise --seconds"
    return USE_FORCE if limit.bytes == usual_limit().bytes else "raise --memory"


def refuse_unless_forced(force: bool, reason: str) -> None:
    """Raise TooLargeError with the reason why a request is past a limit, unless the user has forced it."""
    if not force:
        raise TooLargeError(f"{reason}; ask for smaller sizes, or {USE_FORCE}")


def seconds_left() -> float:
    """Return the time until the announced deadline, or the usual limit if none is announced."""
    deadline = announced_deadline()
    return deadline.seconds_left if deadline else MAX_SECONDS


def require_time(seconds: float, task: str) -> None:
    """Refuse a task, such as "tabulating orbit(S) at size 12", that is forecast to outlast the time left."""
    if seconds > seconds_left():
        deadline = announced_deadline()
        remedy = suggest_remedy(Cost(deadline.seconds if deadline else MAX_SECONDS), is_about_time=True)
        raise TooSlowError(
            f"{task} would take about {seconds:,.0f} s, which is past the time limit; "
            f"ask for smaller sizes, or {remedy}"
        )


class _MemoryWatch(Monitor):
    """A monitor that cancels the work if the process grows by more than the allowed bytes."""

    def __init__(self, allowed_bytes: float) -> None:
        super().__init__()
        self.allowed_bytes = allowed_bytes
        self.ended = threading.Event()

    def watch(self) -> None:
        """Poll the size of the process until the work ends. This runs on a thread of its own."""
        if self.ended.wait(_WATCH_DELAY_SECONDS):
            return
        import psutil

        process = psutil.Process()
        # The engines do not track all their memory, so the limit has slack, but not enough to kill the job.
        at_limit = process.memory_info().rss + self.allowed_bytes
        with_slack = at_limit + 0.25 * self.allowed_bytes + 4 * MIN_MEMORY_BYTES
        ceiling = max(at_limit, min(with_slack, 0.95 * resources.memory_limit()))
        while not self.ended.wait(_WATCH_INTERVAL_SECONDS):
            if process.memory_info().rss > ceiling:
                self.cancelled.set()
                return


@contextmanager
def enforce_limit(limit: Cost) -> Iterator[None]:
    """Stop the work in this block with TooLargeError when it reaches the limit on time or on memory."""
    watch = _MemoryWatch(limit.bytes)
    deadline = Deadline.after(limit.seconds)
    if math.isfinite(limit.bytes):
        threading.Thread(target=watch.watch, name="permdb-limits", daemon=True).start()
    try:
        with attach_monitor(watch), deadline.enforced():
            yield
    except (CancelledError, OutOfTimeError):
        raise_if_cancelled()  # The user or an enclosing limit may have cancelled the work instead.
        is_late = deadline.has_passed
        if not (is_late or watch.cancelled.is_set()):
            raise
        reached = format_duration(limit.seconds) if is_late else f"{format_gigabytes(limit.bytes)} of memory"
        remedy = suggest_remedy(limit, is_late)
        error_type = TooSlowError if is_late else TooLargeError
        raise error_type(f"the limit of {reached} was reached; ask for smaller sizes, or {remedy}") from None
    finally:
        watch.ended.set()
