"""Leaving when the terminal has gone and no SIGHUP says so.

Textual's reader then loops at the end of input, and its writer can block the event loop for ever. So the
watch is a thread, and it ends the process without going through either.
"""

import os
import threading
import time
from collections.abc import Callable

_HUNG_UP = 129  # as if by SIGHUP


def _has_terminal() -> bool:
    return os.isatty(0) and os.isatty(2)  # after a hang-up they are terminals no longer


def exit_if_hung_up() -> None:
    """End the process if the terminal has gone, since an error could not even be printed."""
    if not _has_terminal():
        os._exit(_HUNG_UP)


def exit_with_terminal(clean_up: Callable[[], None]) -> None:
    def watch() -> None:
        while _has_terminal():
            time.sleep(0.25)
        try:
            clean_up()
        finally:
            os._exit(_HUNG_UP)

    threading.Thread(target=watch, name="permdb-hangup", daemon=True).start()
