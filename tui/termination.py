"""Putting off SIGTERM until the TUI has closed.

The usual handler raises an interrupt wherever the program happens to be. Inside Textual's event loop that can
be lost, and the TUI then goes on running.
"""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def defer_termination(requested: threading.Event) -> Iterator[None]:
    """Only set `requested` on SIGTERM in this block, and pass the signal to its usual handler afterwards."""
    # None stands for a handler that was set outside Python.
    is_left_alone = signal.getsignal(signal.SIGTERM) in (signal.SIG_IGN, None)
    if is_left_alone or threading.current_thread() is not threading.main_thread():
        yield
        return
    usual_handler = signal.signal(signal.SIGTERM, lambda *_: requested.set())
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual_handler)
        if requested.is_set():
            signal.raise_signal(signal.SIGTERM)
