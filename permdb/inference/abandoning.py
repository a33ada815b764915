"""Keeping to a deadline in arithmetic that cannot be interrupted.

A call into FLINT polls nothing and holds Python's lock until it returns, so `run_until` does such work in a
child process, which it can abandon. The work calls `fall_back_on` as it advances, to say what the answer is
if it gets no further.
"""

from collections.abc import Callable
from contextvars import ContextVar
from typing import Any, TypeVar

from permdb.deadlines import Deadline, OutOfTimeError
from permdb.inference.forking import run_in_child
from permdb.monitor import raise_if_cancelled

T = TypeVar("T")

_keep_fallback: ContextVar[Callable[[Any], None] | None] = ContextVar("keep_fallback", default=None)


def fall_back_on(outcome: Callable[[], object]) -> None:
    """Say what the innermost `run_until` returns, or which error it raises, if time runs out from now on.

    Without a deadline `outcome` is never called, and so costs nothing.
    """
    if keep := _keep_fallback.get():
        keep(outcome())


def run_until(deadline: Deadline, work: Callable[[], T], fallback: T | Exception) -> T:
    """Return what `work` returns, or at the deadline what it last gave to `fall_back_on`.

    `fallback` stands until its first such call. A fallback that is an error is raised. The work must be
    pure arithmetic with a result that can be pickled: its side effects and its notes may be lost.
    """
    if not deadline.is_finite:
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
        with deadline.enforced():
            raise_if_cancelled()
            return run_in_child(work_with_fallbacks, keep_latest, deadline.seconds_left)
    except OutOfTimeError:
        if isinstance(fallback, Exception):
            raise fallback from None
        return fallback
