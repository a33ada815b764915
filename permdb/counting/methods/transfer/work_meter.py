"""Turning the work that an engine reports into modelled seconds, which are the same on every run."""

import threading
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from permdb.counting import tuning
from permdb.limits import UNLIMITED, Cost
from permdb.monitor import raise_if_cancelled


class ModelledSeconds(NamedTuple):
    """The modelled time on one core for making tables, and for the states. The second grows far faster."""

    tables: float
    states: float


class OverrunError(Exception):
    """A run has passed the work or the memory that was allowed for it."""


class WorkMeter:
    """A `Meter` that adds up the work of one run, and stops the run with OverrunError at what is `allowed`.

    The units are whole numbers, so their sums do not depend on the order in which threads report. After each
    report, `on_progress` is given the modelled seconds so far.
    """

    def __init__(
        self, allowed: Cost = UNLIMITED, on_progress: Callable[[float], None] = lambda seconds: None
    ) -> None:
        self.allowed = allowed
        self.units = Counter[str]()
        self.peak_bytes = 1
        self._on_progress = on_progress
        self._lock = threading.Lock()

    @property
    def modelled(self) -> ModelledSeconds:
        def price(nanoseconds: Mapping[str, float]) -> float:
            return sum(cost * self.units[unit] for unit, cost in nanoseconds.items()) / 1e9

        return ModelledSeconds(price(tuning.TABLE_NANOSECONDS), price(tuning.STATE_NANOSECONDS))

    @property
    def seconds(self) -> float:
        """The modelled seconds in all."""
        return sum(self.modelled)

    def __call__(self, held: int, **done: int) -> None:
        raise_if_cancelled()
        with self._lock:
            self.units.update(done)
            self.peak_bytes = max(self.peak_bytes, held)
            seconds = self.seconds
            self._on_progress(seconds)
        if not Cost(seconds, self.peak_bytes).is_within(self.allowed):
            raise OverrunError
