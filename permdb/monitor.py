"""Progress reports, notes and cancellation, for work at any depth and on any thread."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from permdb.errors import CancelledError

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]  # `map`, perhaps on several threads


class Monitor:
    """Watches the work done under `watching`. This one shows nothing; front ends subclass it."""

    def __init__(self) -> None:
        self.cancelled = threading.Event()

    def report(self, label: str, done: int, total: int, unit: str) -> None:
        """Called as the stage `label` starts and each time it advances."""

    def finish(self) -> None:
        """Called when the stage ends, for whatever reason."""

    def report_partial(self, rows: Callable[[], Any]) -> None:
        """Called when more sizes are finished, with a function that gives the answer so far."""

    def note(self, text: str) -> bool:
        """Called with what the person should know beside the result. Returns whether it was shown."""
        return False

    def report_error(self, text: str) -> bool:
        """Called when something that was asked for beside the result has failed. Returns as `note` does."""
        return False


_current: ContextVar[tuple[Monitor, ...]] = ContextVar("monitors", default=())
_muted = ContextVar("muted", default=False)


@contextmanager
def attach_monitor(monitor: Monitor) -> Iterator[None]:
    """Let `monitor` follow and cancel the work in this block, beside any that already does."""
    token = _current.set((*_current.get(), monitor))
    try:
        yield
    finally:
        _current.reset(token)


def raise_if_cancelled() -> None:
    """Stop here if the work has been cancelled."""
    for monitor in _current.get():
        if monitor.cancelled.is_set():
            raise CancelledError("cancelled")


def report_partial(rows: Callable[[], Any]) -> None:
    for monitor in () if _muted.get() else _current.get():
        monitor.report_partial(rows)


def note(text: str) -> None:
    """Say how input was read, or what was done unasked. Outside a front end it is a warning in the log."""
    if not any(monitor.note(text) for monitor in _current.get()):
        logging.getLogger("permdb").warning(text)


def report_error(text: str) -> None:
    """Report a failure that must not cost the result. Outside a front end it is an error in the log."""
    if not any(monitor.report_error(text) for monitor in _current.get()):
        logging.getLogger("permdb").error(text)


@contextmanager
def mute_progress() -> Iterator[None]:
    """Keep the stages in this block from reporting, in favour of the stage around it."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)


@contextmanager
def track_progress(label: str, total: int, unit: str = "permutations") -> Iterator[Callable[[int], None]]:
    """A stretch of work of a known size. Yields the function that advances it."""
    monitors, done = () if _muted.get() else _current.get(), 0

    def advance(amount: int) -> None:
        nonlocal done
        raise_if_cancelled()
        done += amount
        for monitor in monitors:
            monitor.report(label, done, total, unit)

    try:
        advance(0)
        yield advance
    finally:
        for monitor in monitors:
            monitor.finish()
