"""A clock for testing time budgets. It stands still, except while a child process is stuck on purpose."""

import mmap
import os
import pkgutil
import threading

import pytest

from permdb.inference import forking

BUDGET = 1000
_TICK = BUDGET / 50  # less than half of the grace, so that one deadline passes at a time

forks_only = pytest.mark.skipif(not forking.CAN_FORK, reason="only a forked child can be abandoned")


class Stall:
    def __init__(self, monkeypatch):
        self.now, self._monkeypatch = 0.0, monkeypatch
        self._stuck_process = memoryview(mmap.mmap(-1, 8)).cast("q")  # shared with the children
        monkeypatch.setattr(forking, "_POLL_SECONDS", 0.001)

    def is_stuck(self):
        try:
            return bool(self._stuck_process[0]) and os.kill(self._stuck_process[0], 0) is None
        except ProcessLookupError:
            return False

    def read_clock(self):
        if self.is_stuck():
            self.now += _TICK
        return self.now

    def forever(self, *_, **__):
        """Stand for a call into FLINT, which reaches no checkpoint."""
        self._stuck_process[0] = os.getpid()
        threading.Event().wait()

    def at(self, path, when=lambda *_: True):
        """Make the function with this path in permdb get stuck, if its arguments pass the test `when`."""
        original, tester = pkgutil.resolve_name(f"permdb.{path}"), os.getpid()

        def stuck_or_original(*arguments, **options):
            if not when(*arguments, **options):
                return original(*arguments, **options)
            assert os.getpid() != tester, f"{path} runs where it cannot be abandoned"
            return self.forever()

        self._monkeypatch.setattr(f"permdb.{path}", stuck_or_original)
