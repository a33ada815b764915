"""The limits on time and memory: refusing what is hopeless, and stopping what reaches them."""

import math
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from numbers import Real
from typing import NamedTuple

from permdb.deadlines import USUAL_SECONDS, Deadline, OutOfTimeError
from permdb.errors import CancelledError, PermdbError, TooLargeError
from permdb.machine import resources
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled

LIMIT_SECONDS: float = USUAL_SECONDS
LEAST_MEMORY = 50_000_000
_LOOK_SECONDS = 0.05
_UNITS = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12, "ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


class Cost(NamedTuple):
    seconds: float
    bytes: float = 0

    @classmethod
    def of(cls, parts: Iterable["Cost"]) -> "Cost":
        """Of doing these one after the other."""
        seconds, held = zip(cls(0), *parts, strict=True)
        return cls(sum(seconds), max(held))

    def within(self, limit: "Cost") -> bool:
        return self.seconds <= limit.seconds and self.bytes <= limit.bytes


UNLIMITED = Cost(math.inf, math.inf)


class Forecast(NamedTuple):
    """What work is likely to cost, and the least that any reading of the evidence allows."""

    likely: Cost
    least: Cost

    @classmethod
    def of(cls, parts: Iterable["Forecast"]) -> "Forecast":
        parts = list(parts)
        return cls(Cost.of(part.likely for part in parts), Cost.of(part.least for part in parts))

    @classmethod
    def sampled(cls, seconds: float) -> "Forecast":
        """From timing a sample, which a busy moment can make three times too slow."""
        return cls(Cost(seconds), Cost(seconds / 3))


def duration(seconds: float) -> str:
    if seconds == 3600:
        return "one hour"
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 1.5 * length:
            amount = seconds / length
            return f"{amount:.1e} {unit}" if amount > 1e6 else f"{amount:,.0f} {unit}"
    return f"{seconds:.2g} seconds"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.1e} GB" if size > 1e15 else f"{size / 1e9:,.{1 if size >= 1e9 else 2}f} GB"


def read_seconds(given: float) -> float:
    if not isinstance(given, Real) or not 0 < given < 1e8:
        raise PermdbError(f"the time is a positive number of seconds, below 10^8, not {given!r:.40}")
    return float(given)


def read_memory(given: str | int) -> float:
    """Bytes, from a number or from text such as 2GB."""
    if not (
        found := re.fullmatch(r"\s*(\d{1,15}(?:\.\d*)?)\s*((?:[kmgt]i?)?)b?\s*", str(given).lower(), re.ASCII)
    ):
        raise PermdbError(f"the memory is an amount such as 2GB or 500MB, not {given!r:.40}")
    if (size := float(found[1]) * _UNITS[found[2]]) < LEAST_MEMORY:
        raise PermdbError(f"the memory must be at least {LEAST_MEMORY // 10**6}MB, not {size:,.0f} bytes")
    return size


@cache
def memory() -> int:
    """The machine's memory, or the job's if that is less."""
    return resources.memory_limit()


def _margin() -> float:
    """The bytes to leave for other programs, and for what a count holds without keeping track of it."""
    return min(0.1 * memory(), 2e9)


def spare_memory() -> float:
    """What can still be taken without pressing other programs or passing a limit of the job."""
    return min(resources.free_memory(), resources.headroom()) - _margin()


def fit_to_job(wanted: float) -> float:
    """Lower a number of bytes to what the job's limits leave now, which in a small job is well under 70%."""
    return min(wanted, max(resources.headroom() - _margin(), LEAST_MEMORY))


def usual() -> Cost:
    return Cost(LIMIT_SECONDS, 0.7 * memory())


def _remedy(limit: Cost, of_time: bool) -> str:
    return (
        "or use --force (force=True in Python)"
        if of_time or limit.bytes == usual().bytes
        else "or raise --memory"
    )


def surely(limit: Cost) -> Cost:
    """What a forecast must be within, for the work to be named as one that fits."""
    return Cost(limit.seconds / 4, limit.bytes * 0.7)


def require_affordable(
    forecast: Forecast, limit: Cost, largest: Callable[[], int | None] = lambda: None
) -> None:
    """`largest` gives a size that is sure to run, if one is known."""
    if forecast.least.within(limit):
        return
    seconds, held = forecast.likely
    if math.isinf(held):
        needs = "more memory than there is"
    elif forecast.least.seconds > limit.seconds:
        needs = f"about {duration(seconds)} (an estimate), and the limit is {duration(limit.seconds)}"
    else:
        needs = f"about {gigabytes(held)} (an estimate), and the limit here is {gigabytes(limit.bytes)}"
    size = largest()
    advice = f"the largest size that surely fits is {size}; ask for that" if size else "ask for smaller sizes"
    raise TooLargeError(
        f"this would take {needs}; {advice}, {_remedy(limit, forecast.least.seconds > limit.seconds)}"
    )


class _MemoryWatch(Monitor):
    """Cancels the work if the process grows by more than `allowed` bytes. It looks from its own thread."""

    def __init__(self, allowed: float) -> None:
        super().__init__()
        self.allowed, self.ended = allowed, threading.Event()

    def look(self) -> None:
        if self.ended.wait(4 * _LOOK_SECONDS):
            return
        import psutil

        process = psutil.Process()
        # Some memory is not counted, so the limit has slack, but not so much that the job is killed.
        at_limit = process.memory_info().rss + self.allowed
        with_slack = at_limit + 0.25 * self.allowed + 4 * LEAST_MEMORY
        most = max(at_limit, min(with_slack, 0.95 * resources.memory_limit()))
        while not self.ended.wait(_LOOK_SECONDS):
            if process.memory_info().rss > most:
                self.cancelled.set()
                return


@contextmanager
def enforce_limit(limit: Cost) -> Iterator[None]:
    """Work in this block is stopped, with TooLargeError, when it reaches the limit."""
    watch, deadline = _MemoryWatch(limit.bytes), Deadline.after(limit.seconds)
    if math.isfinite(limit.bytes):
        threading.Thread(target=watch.look, name="permdb-limits", daemon=True).start()
    try:
        with attach_monitor(watch), deadline.enforced():
            yield
    except (CancelledError, OutOfTimeError):
        raise_if_cancelled()  # someone else may have cancelled it
        if not (deadline.has_passed or watch.cancelled.is_set()):
            raise
        reached = duration(limit.seconds) if deadline.has_passed else f"{gigabytes(limit.bytes)} of memory"
        remedy = _remedy(limit, deadline.has_passed)
        raise TooLargeError(f"the limit of {reached} was reached; ask for smaller sizes, {remedy}") from None
    finally:
        watch.ended.set()
