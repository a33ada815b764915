"""Exiting when the terminal has gone away without sending SIGHUP.

Textual's reader then loops at the end of input, and its writer can block the event loop for ever. So a
separate thread watches the terminal, and ends the process without going through either.
"""

import os
import threading
import time
from collections.abc import Callable

_HANGUP_EXIT_CODE = 129  # A shell reports this for a process that SIGHUP has ended.


def _has_terminal() -> bool:
    """Tell whether standard input and standard error are terminals. After a hang-up they no longer are."""
    return os.isatty(0) and os.isatty(2)


def exit_if_hung_up() -> None:
    """End the process if the terminal has gone, since an error could not even be printed."""
    if not _has_terminal():
        os._exit(_HANGUP_EXIT_CODE)


def start_hangup_watcher(clean_up: Callable[[], None]) -> None:
    """Start a thread that calls `clean_up` and ends the process when the terminal goes away."""

    def watch() -> None:
        while _has_terminal():
            time.sleep(0.25)
        try:
            clean_up()
        finally:
            os._exit(_HANGUP_EXIT_CODE)

    threading.Thread(target=watch, name="permdb-hangup", daemon=True).start()
