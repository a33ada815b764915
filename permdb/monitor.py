"""Progress reports, notes and cancellation, for work at any depth and on any thread.

A front end attaches a `Monitor` around some work. The work calls the functions of this module, which find the
attached monitors in a context variable, so that none has to be passed down. A *stage* is a stretch of work of
known size, whose progress is reported under one label.
"""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from permdb.errors import CancelledError

# A function that behaves like `map`, perhaps on several threads.
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterable[Any]]


class Monitor:
    """A receiver of progress, notes and errors from the work done under `attach_monitor`.

    Setting the event `cancelled` stops that work. This class shows nothing; front ends subclass it.
    """

    def __init__(self) -> None:
        self.cancelled = threading.Event()

    def report(self, label: str, done: int, total: int, unit: str) -> None:
        """Show that the stage `label` has `done` of its `total` units. The first call has `done` = 0."""

    def finish(self) -> None:
        """Stop showing the current stage, which has ended for whatever reason."""

    def report_partial(self, rows: Callable[[], Any]) -> None:
        """Receive a function that returns the answer so far. This is called when more sizes are finished."""

    def note(self, text: str) -> bool:
        """Show something that the user should know beside the result, and tell whether it was shown."""
        return False

    def report_error(self, text: str) -> bool:
        """Show that something asked for beside the result has failed, and tell whether it was shown."""
        return False


_monitors: ContextVar[tuple[Monitor, ...]] = ContextVar("monitors", default=())
_is_muted = ContextVar("muted", default=False)


def _get_progress_monitors() -> tuple[Monitor, ...]:
    """Return the monitors that are told of progress: all attached ones, or none under `mute_progress`."""
    return () if _is_muted.get() else _monitors.get()


@contextmanager
def attach_monitor(monitor: Monitor) -> Iterator[None]:
    """Let `monitor` observe and cancel the work in this block, beside any monitors already attached."""
    token = _monitors.set((*_monitors.get(), monitor))
    try:
        yield
    finally:
        _monitors.reset(token)


def raise_if_cancelled() -> None:
    """Raise CancelledError if any attached monitor has cancelled the work."""
    for monitor in _monitors.get():
        if monitor.cancelled.is_set():
            raise CancelledError("cancelled")


def report_partial(rows: Callable[[], Any]) -> None:
    """Give the monitors a function that returns the answer for the sizes that are finished so far."""
    for monitor in _get_progress_monitors():
        monitor.report_partial(rows)


def note(text: str) -> None:
    """Tell the user how input was read, or what was done unasked. If no monitor shows it, log a warning."""
    if not any(monitor.note(text) for monitor in _monitors.get()):
        logging.getLogger("permdb").warning(text)


def report_error(text: str) -> None:
    """Report a failure without raising, so that the result is not lost. If no monitor shows it, log it."""
    if not any(monitor.report_error(text) for monitor in _monitors.get()):
        logging.getLogger("permdb").error(text)


@contextmanager
def mute_progress() -> Iterator[None]:
    """Hide the stages and partial answers of this block, so that only the stage around it is shown."""
    token = _is_muted.set(True)
    try:
        yield
    finally:
        _is_muted.reset(token)


@contextmanager
def track_progress(label: str, total: int, unit: str = "permutations") -> Iterator[Callable[[int], None]]:
    """Report the block as a stage of `total` units, and yield a function that advances it by some units.

    That function also raises CancelledError if the work has been cancelled.
    """
    monitors = _get_progress_monitors()
    done = 0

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
