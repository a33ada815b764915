"""Treating SIGTERM, which a batch system sends at a job's time limit, like Ctrl-C."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_RESEND_SECONDS = 0.05  # A signal whose interrupt Python dropped is sent again after this long.


class _Terminated(KeyboardInterrupt):
    """The interrupt that SIGTERM raises. It is a KeyboardInterrupt, so all that handles Ctrl-C handles it."""


class Termination:
    """A handler that turns SIGTERM into an interrupt, and remembers whether it was `received`.

    Only the first signal interrupts. A job often gets two, its own and one passed on by a wrapper such as
    `timeout`, and the second must not cut short the saving of results.
    """

    def __init__(self) -> None:
        self.received = False

    def _interrupt(self, *_: object) -> None:
        if not self.received:
            self.received = True
            raise _Terminated

    @contextmanager
    def interrupting(self) -> Iterator[None]:
        """Handle the signal in this block, unless the program that runs it handles or ignores the signal."""
        is_main_thread = threading.current_thread() is threading.main_thread()
        if not is_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
            yield
            return
        report_unraisable = sys.unraisablehook
        resenders: list[threading.Timer] = []

        def resend() -> None:
            self.received = False
            signal.raise_signal(signal.SIGTERM)

        def recover(unraisable: "sys.UnraisableHookArgs") -> None:
            """Send the signal again if it interrupted a finalizer or callback, where Python drops errors."""
            if isinstance(unraisable.exc_value, _Terminated):
                resenders.append(threading.Timer(_RESEND_SECONDS, resend))
                resenders[-1].start()
            else:
                report_unraisable(unraisable)

        sys.unraisablehook = recover
        signal.signal(signal.SIGTERM, self._interrupt)
        try:
            yield
        finally:
            for resender in resenders:
                resender.cancel()
            sys.unraisablehook = report_unraisable
            # After a signal the process is exiting, and a second one must not cut off its last messages.
            signal.signal(signal.SIGTERM, signal.SIG_IGN if self.received else signal.SIG_DFL)
