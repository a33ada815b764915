"""Putting a price on the work that an engine reports."""

import threading
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from permdb.limits import UNLIMITED, Cost
from permdb.monitor import raise_if_cancelled

# Nanoseconds on one core for each unit. They rank the ways to count; the clock scales them to real time.
_TABLES = {"levels": 600_000, "embeddings": 10_000, "passages": 120_000, "circuits": 30_000}
_STATES = {
    "marks": 100,
    "threats": 400,
    "cells": 3,
    "lookups": 20,
    "words": 1,
    "edges": 40,
    "keys": 10,
    "columns": 40,
    "shifts": 9000,
    "sums": 3,
    "long_sums": 40,
    "gates": 0.0005,
    "children": 4,
}


class ModelledSeconds(NamedTuple):
    """Seconds for making tables, and for the states. The second grows far faster."""

    tables: float
    states: float


class OverrunError(Exception):
    """Work has passed what was allowed for it."""


class WorkMeter:
    """Adds up the work of one run by its units, and stops the run at what is `allowed`.

    Units are whole numbers, so the sums do not depend on the order in which threads report.
    """

    def __init__(
        self, allowed: Cost = UNLIMITED, report: Callable[[float], None] = lambda total: None
    ) -> None:
        self.allowed, self.report = allowed, report
        self.work, self.peak, self._lock = Counter[str](), 1, threading.Lock()

    @property
    def priced(self) -> ModelledSeconds:
        return ModelledSeconds(
            *(sum(each[unit] * self.work[unit] for unit in each) / 1e9 for each in (_TABLES, _STATES))
        )

    @property
    def total(self) -> float:
        return sum(self.priced)

    def __call__(self, held: int, **done: int) -> None:
        raise_if_cancelled()
        with self._lock:
            self.work.update(done)
            self.peak = max(self.peak, held)
            self.report(total := self.total)
        if not Cost(total, self.peak).within(self.allowed):
            raise OverrunError
