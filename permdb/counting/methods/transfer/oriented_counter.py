"""A term of a class as one engine sees it through one symmetry."""

import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from permdb import limits
from permdb.counting import forecasting
from permdb.counting.methods.slots.automaton import SlotAutomaton
from permdb.counting.methods.states import graph, weights
from permdb.counting.methods.states.unranking import PathUnranker
from permdb.counting.methods.transfer.inclusion_exclusion import Summand
from permdb.counting.methods.transfer.stat_counters import (
    Capabilities,
    CounterBatch,
    UnsupportedPartError,
    required_counters,
)
from permdb.counting.methods.transfer.steps import SLOTS_CAPABILITIES, STATES_CAPABILITIES, StatisticTracker
from permdb.counting.methods.transfer.work_meter import ModelledSeconds, WorkMeter
from permdb.machine.mounts import is_in_memory
from permdb.maths.blocks import Block, Flags, Values
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import SYMMETRIES, apply_word, invert_symmetry
from permdb.options import RunOptions
from permdb.parallel.threads import parallel_map

_USUAL = RunOptions()


class OrientedCounter(ABC):
    """A term as seen through the symmetry `word`, with what each size tried has cost."""

    method: ClassVar[str]
    counters: ClassVar[Capabilities]
    first_size: ClassVar[int]
    setting_up: ClassVar[float] = 0  # seconds, once in a process

    def __init__(
        self, term: Summand, values: Sequence[x.Expression], word: str, means: RunOptions = _USUAL
    ) -> None:
        self.means = means
        self.word, self.conditions, self.values = word, term.conditions, values
        self.tracker = StatisticTracker.of(*required_counters(word, self.counters, term.conditions, values))
        self.meshes = frozenset(mesh.image(word) for mesh in term.meshes)
        self.tried: dict[int, WorkMeter] = {}
        self._counted: list[tuple[Values, Values]] = []

    @classmethod
    def of(cls, term: Summand, values: Sequence[x.Expression], means: RunOptions) -> list["OrientedCounter"]:
        """The different ways to see a term in which its statistics can be followed.

        Upside down, an engine does the same work, unless it needs fewer counters or can bound more.
        """
        frames, seen, refusals = list[OrientedCounter](), set[object](), []
        for word in SYMMETRIES:
            try:
                frame = cls(term, values, word, means)
            except UnsupportedPartError as error:
                refusals.append(error)
                continue
            if (frame.meshes, frame.tracker) not in seen:
                frames.append(frame)
                seen.add((frame.meshes, frame.tracker))
                with suppress(UnsupportedPartError):
                    twin = cls(term, values, "c" + word)
                    if len(twin.tracker.names) >= len(frame.tracker.names) and len(
                        twin.tracker.limits
                    ) <= len(frame.tracker.limits):
                        seen.add((twin.meshes, twin.tracker))
        if not frames:
            raise refusals[0]
        return frames

    @classmethod  # noqa: B027
    def set_up(cls) -> None:
        """Load what the engine needs."""

    @abstractmethod
    def _count(self, n: int, gauge: WorkMeter) -> Iterable[tuple[Values, Values]]:
        """For each size from 1: rows of the counters' totals, and how many permutations have each."""

    @abstractmethod
    def member(self, n: int, gauge: WorkMeter) -> Block:
        """One of size n, in a block of at most one."""

    def run(self, n: int, gauge: WorkMeter) -> None:
        self._counted = max(self._counted, list(self._count(n, gauge)), key=len)
        self.tried[n] = gauge

    def _table(self, n: int, totals: Values) -> CounterBatch:
        names = self.tracker.names
        return CounterBatch(
            n, len(totals), self.word, self.counters, lambda name: totals[:, names.index(name)]
        )

    def _wanted(self, n: int, totals: Values) -> Flags:
        return self._table(n, totals).holds(x.all_of(*self.conditions))

    def rows(self, n: int) -> tuple[Values, Values]:
        """At a finished size: rows of values, which may repeat, and how many permutations each stands for."""
        totals, counts = self._counted[n - 1]
        table, wanted = self._table(n, totals), self._wanted(n, totals)
        columns = np.array([table.evaluate(value) for value in self.values], np.int64)
        return columns.reshape(len(self.values), len(totals)).T[wanted], counts[wanted]

    def work(self, n: int, hopeful: bool = False) -> ModelledSeconds:
        """From the sizes tried."""
        curves = ({size: gauge.priced[k] for size, gauge in self.tried.items()} for k in range(2))
        return ModelledSeconds(*(forecasting.extrapolate(curve, n, hopeful) for curve in curves))

    def bytes(self, n: int, hopeful: bool = False) -> float:
        """Of memory."""
        return forecasting.extrapolate({k: gauge.peak for k, gauge in self.tried.items()}, n, hopeful)


def _mapper(task: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
    return parallel_map(task, items, local=len(items) < 3)


class StatesCounter(OrientedCounter):
    method, counters, first_size = "states", STATES_CAPABILITIES, 9

    def _weighed(self, n: int, gauge: WorkMeter) -> tuple[list[graph.GraphLevel], Iterator[weights.Weights]]:
        levels = graph.build_graph(self.meshes, self.tracker, n, _mapper, gauge)
        return levels, weights.count_paths(levels, self.tracker, _mapper, gauge)

    def _count(self, n: int, gauge: WorkMeter) -> Iterable[tuple[Values, Values]]:
        pairs = zip(*self._weighed(n, gauge), strict=True)
        return [(each.totals, each.counts[level.start, :-1].copy()) for level, each in pairs][1:]

    def member(self, n: int, gauge: WorkMeter) -> Block:
        """The first."""
        return weights.find_smallest_path(
            *self._weighed(n, gauge), partial(self._wanted, n), invert_symmetry(self.word)
        )

    def paths(self, n: int, gauge: WorkMeter) -> PathUnranker:
        (levels, weighed), found = self._weighed(n, gauge), list[weights.Weights]()
        for each in weighed:
            found.append(each)
            gauge(sum(kept.counts.nbytes for kept in found))
        return PathUnranker(levels, found, self._wanted(n, found[-1].totals), invert_symmetry(self.word))


class SlotsCounter(OrientedCounter):
    """The modules that load Numba are imported only when it runs."""

    method, counters, first_size, setting_up = "slots", SLOTS_CAPABILITIES, 12, 0.5

    @classmethod
    def set_up(cls) -> None:
        import permdb.counting.methods.slots.kernel  # noqa: F401

    def _count(self, n: int, gauge: WorkMeter) -> Iterable[tuple[Values, Values]]:
        from permdb.counting.methods.slots.passes import count_by_slots

        return count_by_slots(SlotAutomaton(self.meshes, self.tracker, n), self.means, gauge)

    def member(self, n: int, gauge: WorkMeter) -> Block:
        from permdb.counting.methods.slots.passes import open_level_builder
        from permdb.counting.methods.slots.witness import find_witness

        with open_level_builder(replace(self.means, cluster=None), gauge) as gatherer:
            found = find_witness(
                SlotAutomaton(self.meshes, self.tracker, n), gatherer, partial(self._wanted, n)
            )
        return apply_word(invert_symmetry(self.word), found)

    def bytes(self, n: int, hopeful: bool = False) -> float:
        """What would not fit on the disk either."""
        if self.means.cluster:
            return 0
        folder = self.means.checkpoint or Path(tempfile.gettempdir())
        disk: float = shutil.disk_usage(folder).free
        if is_in_memory(folder):  # it can add only the memory that the count itself leaves
            disk = min(disk, max(0, limits.memory() - self.means.limit.bytes))
        return max(0, super().bytes(n, hopeful) - disk)


ENGINES: dict[str, type[OrientedCounter]] = {
    engine.method: engine for engine in (StatesCounter, SlotsCounter)
}
