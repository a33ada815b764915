"""Running arithmetic in a forked child process, which is killed when the work is cancelled.

A fork costs milliseconds and copies no data. The child has none of its parent's other threads, so it must
not use Polars, DuckDB or a pool of threads. Where forking is unsafe or fails, the work runs in this process
and stops only at its own checkpoints.
"""

import contextvars
import gc
import io
import math
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar, cast

from flint import fmpq_poly, fmpz_mpoly, fmpz_mpoly_ctx, fmpz_poly

from permdb.errors import TooLargeError
from permdb.monitor import raise_if_cancelled

if TYPE_CHECKING:
    from multiprocessing.connection import Connection

T = TypeVar("T")
Report = Callable[[Any], None]

CAN_FORK = sys.platform == "linux"  # Windows cannot, and the system libraries of macOS do not survive it
_POLL_SECONDS = 0.01
_ORPHAN_SECONDS = 10  # a child whose parent was killed ends by itself, so long after its time
_REPORTED, _RETURNED, _RAISED = range(3)


def _polynomial_of(names: tuple[str, ...], terms: dict[tuple[int, ...], int]) -> fmpz_mpoly:
    return fmpz_mpoly_ctx.get(names).from_dict(terms)


class _Pickler(pickle.Pickler):
    """Also writes FLINT's polynomials, which cannot pickle themselves."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, fmpz_mpoly):
            terms = {tuple(map(int, powers)): int(factor) for powers, factor in value.terms()}
            return _polynomial_of, (value.context().names(), terms)
        if isinstance(value, fmpz_poly):
            return fmpz_poly, (list(map(int, value.coeffs())),)
        if isinstance(value, fmpq_poly):
            return fmpq_poly, (value.numer(), int(value.denom()))
        return NotImplemented


def _serve(work: Callable[[Report], object], parent: "Connection", seconds: float) -> NoReturn:
    """Do the work as the child, and exit without running any of the parent's clean-up."""

    def send(kind: int, value: object) -> None:
        _Pickler(message := io.BytesIO()).dump((kind, value))
        parent.send_bytes(message.getvalue())

    try:
        gc.freeze()  # the parent's garbage may own files, which are not ours to delete
        for number in (signal.SIGALRM, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)
        signal.alarm(math.ceil(seconds) + _ORPHAN_SECONDS)
        try:
            without_monitors = contextvars.Context()
            send(_RETURNED, without_monitors.run(work, lambda value: send(_REPORTED, value)))
        except Exception as error:
            send(_RAISED, error)
    finally:
        os._exit(0)


def _fork() -> int | None:
    """As `os.fork`, but None if the system refuses another process."""
    with suppress(OSError), warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # about other threads, which the child never uses
        return os.fork()
    return None


def _await_result(child: "Connection", report: Report) -> Any:
    """What the child has sent is read before the work may be cancelled, so that none of it is lost."""
    while True:
        if not child.poll():
            raise_if_cancelled()
            child.poll(_POLL_SECONDS)
            continue
        try:
            kind, value = child.recv()
        except (EOFError, OSError):
            raise_if_cancelled()
            raise TooLargeError("the arithmetic was ended from outside, perhaps for lack of memory") from None
        if kind == _RETURNED:
            return value
        if kind == _RAISED:
            raise value
        report(value)


def run_in_child(work: Callable[[Report], T], report: Report, seconds: float) -> T:
    """Return `work(report)`, polling `checkpoint` meanwhile. The caller cancels it within `seconds`."""
    if not CAN_FORK:
        return work(report)
    from multiprocessing.connection import Pipe

    reading, writing = Pipe(duplex=False)
    with reading, writing:
        if (pid := _fork()) is None:
            return work(report)
        if pid == 0:
            reading.close()
            _serve(work, writing, seconds)
        try:
            writing.close()
            return cast(T, _await_result(reading, report))
        finally:
            with suppress(ProcessLookupError, ChildProcessError):  # the program may reap its children itself
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
