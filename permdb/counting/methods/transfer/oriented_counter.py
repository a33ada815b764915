"""One engine working on the image of one summand under one symmetry.

A class and its images have the same counts, but an engine may need far fewer states for one of them, and may
support a statistic in only some.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import ClassVar, Self

import numpy as np

from permdb.counting.cost import extrapolate
from permdb.counting.methods.transfer.inclusion_exclusion import Summand
from permdb.counting.methods.transfer.stat_counters import (
    Capabilities,
    CounterBatch,
    UnsupportedPartError,
    required_counters,
)
from permdb.counting.methods.transfer.steps import StatisticTracker
from permdb.counting.methods.transfer.work_meter import ModelledSeconds, WorkMeter
from permdb.maths.blocks import Block, Flags, Values
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import SYMMETRIES
from permdb.options import RunOptions


class OrientedCounter(ABC):
    """An engine that counts the image of a summand under `symmetry`, with what each size so far has cost.

    Making one raises UnsupportedPartError if the engine does not support a condition or value there.
    """

    capabilities: ClassVar[Capabilities]
    first_size: ClassVar[int]  # Smaller sizes say too little about the cost, so a ramp starts here.

    def __init__(
        self,
        summand: Summand,
        values: Sequence[x.Expression],
        symmetry: str,
        options: RunOptions | None = None,
    ) -> None:
        self.options = options or RunOptions()
        self.symmetry, self.conditions, self.values = symmetry, summand.conditions, values
        self.tracker = StatisticTracker.of(
            *required_counters(symmetry, self.capabilities, self.conditions, values)
        )
        self.meshes = frozenset(mesh.image(symmetry) for mesh in summand.meshes)
        self.meters: dict[int, WorkMeter] = {}  # of the sizes that it has run to
        self._results: list[tuple[Values, Values]] = []

    @classmethod
    def in_each_orientation(
        cls, summand: Summand, values: Sequence[x.Expression], options: RunOptions
    ) -> list[Self]:
        """Return a counter for each symmetry that supports the values, except those that repeat work."""
        counters, refusals = [], []
        seen = set[object]()
        for symmetry in SYMMETRIES:
            try:
                counter = cls(summand, values, symmetry, options)
            except UnsupportedPartError as error:
                refusals.append(error)
                continue
            if (counter.meshes, counter.tracker) not in seen:
                counters.append(counter)
                seen.add((counter.meshes, counter.tracker))
                # Upside down an engine does the same work, unless it needs fewer counters or can bound more.
                with suppress(UnsupportedPartError):
                    flipped = cls(summand, values, "c" + symmetry, options)
                    has_fewer_counters = len(flipped.tracker.names) < len(counter.tracker.names)
                    if not has_fewer_counters and len(flipped.tracker.limits) <= len(counter.tracker.limits):
                        seen.add((flipped.meshes, flipped.tracker))
        if not counters:
            raise refusals[0]
        return counters

    def load_engine(self) -> None:  # noqa: B027
        """Load what the engine needs, so that this is not timed as part of a run."""

    @abstractmethod
    def _count(self, n: int, meter: WorkMeter) -> Iterable[tuple[Values, Values]]:
        """Return, for each size from 1 to n, the rows of the counters' totals and the count of each row."""

    @abstractmethod
    def find_member(self, n: int, meter: WorkMeter) -> Block:
        """Return a block with one member of size n of the summand itself, or with none if there is none."""

    def run(self, n: int, meter: WorkMeter) -> None:
        """Count all sizes up to n, and remember what that cost."""
        self._results = max(self._results, list(self._count(n, meter)), key=len)
        self.meters[n] = meter

    def _as_batch(self, n: int, totals: Values) -> CounterBatch:
        """Wrap rows of totals, so that expressions can be evaluated on them."""
        names = self.tracker.names
        return CounterBatch(
            n, len(totals), self.symmetry, self.capabilities, lambda name: totals[:, names.index(name)]
        )

    def _meets_conditions(self, n: int, totals: Values) -> Flags:
        return self._as_batch(n, totals).holds(x.all_of(*self.conditions))

    def rows(self, n: int) -> tuple[Values, Values]:
        """Return the rows of values at a finished size, which may repeat, and the count of each row."""
        totals, counts = self._results[n - 1]
        batch, wanted = self._as_batch(n, totals), self._meets_conditions(n, totals)
        columns = np.array([batch.evaluate(value) for value in self.values], np.int64)
        return columns.reshape(len(self.values), len(totals)).T[wanted], counts[wanted]

    def estimate_work(self, n: int, optimistic: bool = False) -> ModelledSeconds:
        """Extrapolate the modelled time of a run to size n from the runs so far."""
        modelled = {size: meter.modelled for size, meter in self.meters.items()}
        return ModelledSeconds(
            tables=extrapolate({size: work.tables for size, work in modelled.items()}, n, optimistic),
            states=extrapolate({size: work.states for size, work in modelled.items()}, n, optimistic),
        )

    def estimate_bytes(self, n: int, optimistic: bool = False) -> float:
        """Extrapolate the peak memory of a run to size n from the runs so far."""
        return extrapolate({size: meter.peak_bytes for size, meter in self.meters.items()}, n, optimistic)
