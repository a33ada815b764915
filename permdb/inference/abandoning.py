"""Keeping to a deadline in arithmetic that cannot be interrupted.

A call into FLINT never checks for cancellation and holds Python's global lock until it returns. So
`run_until` does such work in a child process, which it can abandon. As the work advances, it calls
`fall_back_on` to set the *fallback*: the answer to give if it gets no further.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from permdb.deadlines import Deadline, OutOfTimeError
from permdb.inference.forking import Report, run_in_child
from permdb.monitor import raise_if_cancelled

T = TypeVar("T")

_report_fallback: ContextVar[Report | None] = ContextVar("report_fallback", default=None)


def fall_back_on(make_fallback: Callable[[], object]) -> None:
    """Set what the innermost `run_until` returns, or which error it raises, if time runs out from now on.

    Without a deadline `make_fallback` is never called, and so costs nothing.
    """
    if report := _report_fallback.get():
        report(make_fallback())


def run_until(deadline: Deadline, work: Callable[[], T], fallback: T | Exception) -> T:
    """Return the result of `work`, or, if the deadline comes first, the last fallback that it has set.

    `fallback` is used until the work first calls `fall_back_on`. A fallback that is an error is raised. The
    work must be pure arithmetic with a result that can be pickled: its side effects and notes may be lost.
    """
    if not deadline.is_finite:
        return work()

    def work_with_fallbacks(report: Report) -> T:
        token = _report_fallback.set(report)
        try:
            return work()
        finally:
            _report_fallback.reset(token)

    def replace_fallback(latest: Any) -> None:
        nonlocal fallback
        fallback = latest

    try:
        with deadline.enforced():
            raise_if_cancelled()
            return run_in_child(work_with_fallbacks, replace_fallback, deadline.seconds_left)
    except OutOfTimeError:
        if isinstance(fallback, Exception):
            raise fallback from None
        return fallback
