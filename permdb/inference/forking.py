"""Running arithmetic in a forked child process, which is killed when the work is cancelled.

A fork costs milliseconds and copies no data. The child has none of its parent's other threads, so it must
not use Polars, DuckDB or a pool of threads. Where forking is unsafe or fails, the work runs in this process
and stops only where it calls `raise_if_cancelled` itself.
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
Report = Callable[[Any], None]  # The work calls this to hand over an intermediate result.

# Windows cannot fork, and the system libraries of macOS do not survive it.
CAN_FORK = sys.platform == "linux"
_POLL_SECONDS = 0.01  # The waiting parent checks for cancellation this often.
_ORPHAN_SECONDS = 10  # A child ends itself this long after its time is up, in case its parent was killed.
_REPORTED, _RETURNED, _RAISED = range(3)  # These are the kinds of message from the child.


def _rebuild_polynomial(variables: tuple[str, ...], terms: dict[tuple[int, ...], int]) -> fmpz_mpoly:
    return fmpz_mpoly_ctx.get(variables).from_dict(terms)


class _PolynomialPickler(pickle.Pickler):
    """A pickler that also writes FLINT's polynomials, which cannot pickle themselves."""

    def reducer_override(self, value: Any) -> Any:
        """Return the function and arguments that rebuild a polynomial, or NotImplemented for other values."""
        if isinstance(value, fmpz_mpoly):
            terms = {tuple(map(int, exponents)): int(coefficient) for exponents, coefficient in value.terms()}
            return _rebuild_polynomial, (value.context().names(), terms)
        if isinstance(value, fmpz_poly):
            return fmpz_poly, (list(map(int, value.coeffs())),)
        if isinstance(value, fmpq_poly):
            return fmpq_poly, (value.numer(), int(value.denom()))
        return NotImplemented


def _work_and_exit(work: Callable[[Report], object], parent: "Connection", seconds: float) -> NoReturn:
    """Do the work as the child, send the parent its outcome, and exit without the parent's clean-up."""

    def send(kind: int, value: object) -> None:
        message = io.BytesIO()
        _PolynomialPickler(message).dump((kind, value))
        parent.send_bytes(message.getvalue())

    try:
        gc.freeze()  # The parent's garbage may own files, which the child must not delete.
        for signal_number in (signal.SIGALRM, signal.SIGTERM):
            signal.signal(signal_number, signal.SIG_DFL)
        signal.alarm(math.ceil(seconds) + _ORPHAN_SECONDS)
        try:
            without_monitors = contextvars.Context()
            send(_RETURNED, without_monitors.run(work, lambda value: send(_REPORTED, value)))
        except Exception as error:
            send(_RAISED, error)
    finally:
        os._exit(0)


def _try_fork() -> int | None:
    """Fork and return the child's pid (0 in the child), or None if the system refuses another process."""
    with suppress(OSError), warnings.catch_warnings():
        # Python warns about forking beside other threads, but the child never uses them.
        warnings.simplefilter("ignore", DeprecationWarning)
        return os.fork()
    return None


def _await_result(child: "Connection", report: Report) -> Any:
    """Wait for the child's result and return it, passing its intermediate results to `report` meanwhile.

    Whatever the child has sent is read before the work may be cancelled, so that none of it is lost.
    """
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
    """Compute `work(report)` in a child process and return it, checking for cancellation meanwhile.

    `report` is called in this process. The caller must cancel the work within `seconds`, since the child
    ends itself soon after that.
    """
    if not CAN_FORK:
        return work(report)
    from multiprocessing.connection import Pipe

    reader, writer = Pipe(duplex=False)
    with reader, writer:
        pid = _try_fork()
        if pid is None:
            return work(report)
        if pid == 0:
            reader.close()
            _work_and_exit(work, writer, seconds)
        try:
            writer.close()
            return cast(T, _await_result(reader, report))
        finally:
            with suppress(ProcessLookupError, ChildProcessError):  # The program may reap its children itself.
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
