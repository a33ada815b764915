"""The time that the current work may still take, for code at any depth that can forecast its own cost."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from permdb.errors import TooLargeError

USUAL_SECONDS = 3600

_deadline: ContextVar[float | None] = ContextVar("deadline", default=None)


@contextmanager
def allowing(seconds: float) -> Iterator[None]:
    """Allow the work in this block so many seconds, or what an enclosing block has left if that is less."""
    deadline, enclosing = time.perf_counter() + seconds, _deadline.get()
    token = _deadline.set(deadline if enclosing is None else min(deadline, enclosing))
    try:
        yield
    finally:
        _deadline.reset(token)


def seconds_left() -> float:
    """Return what is left of the innermost `allowing` block. Outside any, it is the usual hour."""
    deadline = _deadline.get()
    return USUAL_SECONDS if deadline is None else deadline - time.perf_counter()


def require_time(seconds: float, task: str) -> None:
    """Refuse a task, such as "tabulating orbit(S) at size 12", that is forecast to outlast the time left."""
    if seconds > seconds_left():
        raise TooLargeError(
            f"{task} would take about {seconds:,.0f} s, which is past the time limit; "
            "ask for smaller sizes, or use --force (force=True in Python)"
        )
