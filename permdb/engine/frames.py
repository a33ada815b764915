"""A term of a class as one engine sees it through one symmetry, and what that engine's work costs."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from permdb.engine import estimates
from permdb.engine.estimates import Cost
from permdb.enumeration.states import graph, weights
from permdb.enumeration.states.unranking import Paths
from permdb.enumeration.steps import BY_SLOTS, BY_VALUES, Tracker
from permdb.enumeration.terms import Term
from permdb.enumeration.totals import Counters, NotByStatesError, Totals, needs
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, Flags, Values
from permdb.maths.maps.operators import SYMMETRIES, apply, undo
from permdb.monitor import checkpoint
from permdb.parallel.threads import cores, in_parallel

if TYPE_CHECKING:
    from permdb.enumeration.slots.automaton import Automaton
    from permdb.enumeration.slots.gathering import Gatherer

# Nanoseconds on one core for each unit that an engine reports. They only rank the ways to count; how long a
# long count takes is scaled by the clock.
PRICES = {
    "levels": 700_000,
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
    "passages": 250_000,
    "wires": 300,
    "gates": 0.5,
    "children": 4,
}
_KERNEL_THREADS = 16  # the kernel seldom holds the interpreter lock


class OverrunError(Exception):
    """Work has passed what was allowed for it."""


@dataclass
class Gauge:
    """Adds up the priced work of one run by its units, and stops the run at what is `allowed`."""

    allowed: Cost = Cost(np.inf, np.inf)  # noqa: RUF009
    report: Callable[[float], None] = lambda total: None
    seconds: Counter[str] = field(default_factory=Counter)
    total: float = 0
    peak: float = 1

    def __call__(self, held: int, **done: float) -> None:
        checkpoint()
        for unit, amount in done.items():
            self.seconds[unit] += (seconds := PRICES[unit] * amount / 1e9)  # type: ignore[assignment]
            self.total += seconds
        self.peak = max(self.peak, held)
        self.report(self.total)
        if self.total > self.allowed.seconds or self.peak > self.allowed.bytes:
            raise OverrunError


class Frame(ABC):
    """A term as seen through the symmetry `word`, with what each size tried has cost."""

    method: ClassVar[str]
    counters: ClassVar[Counters]
    first_size: ClassVar[int]
    setting_up: ClassVar[float] = 0  # seconds, once in a process

    def __init__(self, term: Term, values: Sequence[x.Expression], word: str) -> None:
        self.word, self.conditions, self.values = word, term.conditions, values
        self.tracker = Tracker.of(*needs(word, self.counters, term.conditions, values))
        self.meshes = frozenset(mesh.image(word) for mesh in term.meshes)
        self.tried: dict[int, Gauge] = {}
        self._counted: list[tuple[Values, Values]] = []

    @classmethod
    def of(cls, term: Term, values: Sequence[x.Expression]) -> list["Frame"]:
        """The different ways to see a term in which its statistics can be followed.

        Upside down, an engine does the same work, unless a bound prunes one of the two.
        """
        frames, seen, refusals = list[Frame](), set[object](), []
        for word in SYMMETRIES:
            try:
                frame = cls(term, values, word)
            except NotByStatesError as error:
                refusals.append(error)
                continue
            if (frame.meshes, frame.tracker) not in seen:
                frames.append(frame)
                twin = cls(term, values, "c" + word)
                alike = not twin.tracker.limits and len(twin.tracker.names) >= len(frame.tracker.names)
                seen |= {(each.meshes, each.tracker) for each in (frame, twin)[: 1 + alike]}
        if not frames:
            raise refusals[0]
        return frames

    @classmethod  # noqa: B027
    def set_up(cls) -> None:
        """Load what the engine needs."""

    @abstractmethod
    def _count(self, n: int, gauge: Gauge) -> Iterable[tuple[Values, Values]]:
        """For each size from 1: rows of the counters' totals, and how many permutations have each."""

    @abstractmethod
    def member(self, n: int, gauge: Gauge) -> Block:
        """One of size n, in a block of at most one."""

    def run(self, n: int, gauge: Gauge) -> None:
        self._counted = max(self._counted, list(self._count(n, gauge)), key=len)
        self.tried[n] = gauge

    def _table(self, n: int, totals: Values) -> Totals:
        names = self.tracker.names
        return Totals(n, len(totals), self.word, self.counters, lambda name: totals[:, names.index(name)])

    def _wanted(self, n: int, totals: Values) -> Flags:
        return self._table(n, totals).holds(x.all_of(*self.conditions))

    def rows(self, n: int) -> tuple[Values, Values]:
        """At a finished size: rows of values, which may repeat, and how many permutations each stands for."""
        totals, counts = self._counted[n - 1]
        table, wanted = self._table(n, totals), self._wanted(n, totals)
        columns = np.array([table.evaluate(value) for value in self.values], np.int64)
        return columns.reshape(len(self.values), len(totals)).T[wanted], counts[wanted]

    def work(self, n: int) -> dict[str, float]:
        """In seconds on one core, from the sizes tried. Each unit grows at its own rate."""
        return {
            unit: estimates.extrapolate({k: gauge.seconds[unit] for k, gauge in self.tried.items()}, n)
            for unit in self.tried[max(self.tried)].seconds
        }

    def bytes(self, n: int) -> float:
        return estimates.extrapolate({k: gauge.peak for k, gauge in self.tried.items()}, n)


def _mapper(task: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
    return in_parallel(task, items, local=len(items) < 3)


class ValueFrame(Frame):
    method, counters, first_size = "states", BY_VALUES, 9

    def _weighed(self, n: int, gauge: Gauge) -> tuple[list[graph.Level], Iterable[weights.Weights]]:
        levels = graph.build(self.meshes, self.tracker, n, _mapper, gauge)
        return levels, weights.weigh(levels, self.tracker, _mapper, gauge)

    def _count(self, n: int, gauge: Gauge) -> Iterable[tuple[Values, Values]]:
        pairs = zip(*self._weighed(n, gauge), strict=True)
        return [(each.totals, each.counts[level.start, :-1].copy()) for level, each in pairs][1:]

    def member(self, n: int, gauge: Gauge) -> Block:
        """The first."""
        return weights.smallest(*self._weighed(n, gauge), partial(self._wanted, n), undo(self.word))

    def paths(self, n: int, gauge: Gauge) -> Paths:
        (levels, weighed), found = self._weighed(n, gauge), list[weights.Weights]()
        for each in weighed:
            found.append(each)
            gauge(sum(kept.counts.nbytes for kept in found))
        return Paths(levels, found, self._wanted(n, found[-1].totals), undo(self.word))


class SlotFrame(Frame):
    """Its modules are imported when it runs, since they load Numba."""

    method, counters, first_size, setting_up = "slots", BY_SLOTS, 12, 0.5

    @classmethod
    def set_up(cls) -> None:
        import permdb.enumeration.slots.kernel  # noqa: F401

    def _prepared(self, n: int, gauge: Gauge) -> tuple["Automaton", "Gatherer"]:
        from permdb.enumeration.slots.automaton import Automaton
        from permdb.enumeration.slots.gathering import Gatherer
        from permdb.enumeration.slots.parts import Room

        threads = cores(_KERNEL_THREADS)
        gauge.allowed = gauge.allowed._replace(bytes=np.inf)
        room = Room(estimates.limits().bytes)
        return Automaton(self.meshes, self.tracker, n), Gatherer(
            room, gauge, partial(in_parallel, threads=threads), threads
        )

    def _count(self, n: int, gauge: Gauge) -> Iterable[tuple[Values, Values]]:
        from permdb.enumeration.slots.levels import sweep

        return sweep(*self._prepared(n, gauge))

    def member(self, n: int, gauge: Gauge) -> Block:
        from permdb.enumeration.slots.example import example

        return apply(undo(self.word), example(*self._prepared(n, gauge), partial(self._wanted, n)))

    def bytes(self, n: int) -> float:
        """What does not fit goes to disk."""
        return 0


ENGINES: dict[str, type[Frame]] = {engine.method: engine for engine in (ValueFrame, SlotFrame)}
