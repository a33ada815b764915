"""Counting one term by states at ever larger sizes.

The small sizes show which symmetry has the fewest states and how fast they grow, and leave finished counts
behind if the work is stopped. Together they cost about a tenth of the last.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from permdb.engine import estimates
from permdb.engine.estimates import Cost
from permdb.enumeration.states import graph, weights
from permdb.enumeration.states.steps import NotByStatesError, Totals, tracker_for
from permdb.enumeration.states.terms import Term
from permdb.enumeration.states.unranking import Paths
from permdb.errors import TooLargeError
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, Flags, Values
from permdb.maths.maps.operators import SYMMETRIES, undo
from permdb.monitor import checkpoint, stage
from permdb.parallel.threads import cores, in_parallel

T = TypeVar("T")

FIRST_SIZE = 9
_LEVEL_SECONDS = 0.0007  # what a level costs even with no states
_LEAP = 30  # by what factor the cost is trusted to be foreseen
_LAST_BUT_ONE = 1 / 12  # of the whole cost


def _mapper(task: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
    return in_parallel(task, items, local=len(items) < 3)


class _OverrunError(Exception):
    """A size costs far more than was foreseen."""


@dataclass
class Meter:
    """Adds up work by its kind, and stops it at the limits."""

    allowed: Cost
    report: Callable[[], None] = lambda: None
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    peak: float = 1

    @property
    def total(self) -> float:
        return sum(self.seconds.values())

    def __call__(self, kind: str, nanoseconds: float, held: int) -> None:
        checkpoint()
        self.seconds[kind] += nanoseconds / 1e9
        self.peak = max(self.peak, held)
        self.report()
        if self.total > self.allowed.seconds or self.peak > self.allowed.bytes:
            raise _OverrunError


class Frame:
    """A term as seen through the symmetry `word`, with what each size tried has cost."""

    def __init__(self, term: Term, values: Sequence[x.Expression], word: str) -> None:
        self.word, self.conditions, self.values = word, term.conditions, values
        self.tracker = tracker_for(word, term.conditions, values)
        self.meshes = frozenset(mesh.image(word) for mesh in term.meshes)
        self.tried: dict[int, Meter] = {}
        self._counted: list[tuple[Values, Values]] = []

    def run(self, n: int, meter: Meter) -> None:
        levels = graph.build(self.meshes, self.tracker, n, _mapper, meter)
        counted = [
            (each.totals, each.counts[level.start, :-1].copy())
            for level, each in zip(levels, weights.weigh(levels, self.tracker, _mapper, meter), strict=True)
        ]
        self.tried[n], self._counted = meter, max(self._counted, counted, key=len)

    def _wanted(self, n: int, totals: Values) -> tuple[Totals, Flags]:
        table = Totals(n, len(totals), self.word, lambda name: totals[:, self.tracker.names.index(name)])
        return table, table.holds(x.all_of(*self.conditions))

    def rows(self, n: int) -> tuple[Values, Values]:
        """At a finished size: rows of values, which may repeat, and how many permutations each stands for."""
        totals, counts = self._counted[n]
        table, wanted = self._wanted(n, totals)
        columns = np.array([table.evaluate(value) for value in self.values], np.int64)
        return columns.reshape(len(self.values), len(totals)).T[wanted], counts[wanted]

    def smallest(self, n: int, meter: Meter) -> Block:
        levels = graph.build(self.meshes, self.tracker, n, _mapper, meter)
        found = weights.weigh(levels, self.tracker, _mapper, meter)
        return weights.smallest(levels, found, lambda totals: self._wanted(n, totals)[1], undo(self.word))

    def paths(self, n: int, meter: Meter) -> Paths:
        levels, found = graph.build(self.meshes, self.tracker, n, _mapper, meter), list[weights.Weights]()
        for each in weights.weigh(levels, self.tracker, _mapper, meter):
            found.append(each)
            meter("paths", 0, sum(kept.counts.nbytes for kept in found))
        return Paths(levels, found, self._wanted(n, found[-1].totals)[1], undo(self.word))

    def work(self, n: int) -> float:
        """In seconds on one core, from the sizes tried. Each kind of work grows at its own rate."""
        kinds = self.tried[max(self.tried)].seconds
        return sum(
            estimates.extrapolate({k: m.seconds[kind] for k, m in self.tried.items()}, n) for kind in kinds
        )

    def bytes(self, n: int) -> float:
        return estimates.extrapolate({k: meter.peak for k, meter in self.tried.items()}, n)


def frames_of(term: Term, values: Sequence[x.Expression]) -> list[Frame]:
    """The different ways to see a term in which states can follow its statistics."""
    frames, refusals = dict[object, Frame](), []
    for word in SYMMETRIES:
        try:
            frame = Frame(term, values, word)
            frames.setdefault((frame.meshes, *frame.tracker.names), frame)
        except NotByStatesError as error:
            refusals.append(error)
    if not frames:
        raise refusals[0]
    return list(frames.values())


class Ladder:
    """`size` is the largest size finished, in the frame `best`."""

    def __init__(self, term: Term, values: Sequence[x.Expression], top: int, force: bool) -> None:
        self.frames, self.top, self.size = frames_of(term, values), top, 0
        self._limit = Cost(np.inf, np.inf) if force else estimates.limits()
        self._overran = top + 1  # a size that cost far more than was foreseen: it is approached by halves
        self._before = 0  # the size before `size`
        self._stuck = False  # whether the very next size does not fit
        self._pace = 1 / cores() ** 0.7  # seconds on the clock for a second of modelled work

    @property
    def best(self) -> Frame:
        return self.frames[0]

    def cost(self, n: int) -> Cost:
        """Of going on to size n."""
        if n <= self.size:
            return Cost(0, 0)
        if self._stuck:
            return Cost(np.inf, np.inf)
        seconds = self.best.work(n) * self._pace * (1 + _LAST_BUT_ONE) + n * _LEVEL_SECONDS
        return Cost(seconds, self.best.bytes(n))

    def next_size(self) -> int:
        """The top if its cost can be foreseen, or else a size that is a small part of it."""
        if not self.size:
            return min(self.top, FIRST_SIZE)
        reach = max(0.05, _LEAP * self.best.work(self.size))
        farthest = int(1.6 * self.size)
        if self.size < self._overran <= self.top:
            farthest = min(farthest, (self.size + self._overran + 1) // 2)
        if farthest >= self.top and self.best.work(self.top) <= reach:
            return self.top
        allowed = min(reach, max(0.02, _LAST_BUT_ONE * self.best.work(self.top)))
        sizes = [n for n in range(self.size + 1, min(farthest, self.top) + 1) if self.best.work(n) <= allowed]
        return max(sizes, default=self.top if self.top <= min(farthest, self.size + 3) else self.size + 1)

    def _try(self, frame: Frame, n: int, allowed: float) -> bool:
        expected, started = frame.work(n) if frame.tried else 0, time.perf_counter()
        with stage(f"counting to size {n}", 1000, "") as advance:
            done = 0

            def report() -> None:
                nonlocal done
                if expected > 0.1 and (now := min(990, int(1000 * meter.total / expected))) > done:
                    advance(now - done)
                    done = now

            meter = Meter(Cost(allowed, self._limit.bytes), report)
            try:
                frame.run(n, meter)
            except (_OverrunError, TooLargeError, MemoryError):
                return False
        if meter.total > 0.2:
            self._pace = (time.perf_counter() - started) / meter.total
        return True

    def _rivals(self, n: int) -> Iterator[Frame]:
        """The other frames that may yet be better, as far as trying them costs little beside the whole."""
        budget, earlier = self.best.work(self.top) / 15, self._before
        for frame in self.frames[1:] if n < self.top else ():
            lag = frame.work(self.size) / self.best.work(self.size)
            gaining = earlier in frame.tried and lag < 0.9 * frame.work(earlier) / self.best.work(earlier)
            if gaining or 1.02 < lag < 1.5 or earlier not in frame.tried:  # at a lag of 1 it is a twin
                budget -= lag * self.best.work(n) + n * _LEVEL_SECONDS
                if budget > 0:
                    yield frame

    def climb(self) -> None:
        """Try the next size."""
        n, first = self.next_size(), not self.size
        if self._stuck:
            raise TooLargeError(
                f"the states of size {self.size + 1} do not fit in memory; ask for smaller sizes"
            )
        rivals = self.frames[1:] if first and n < self.top else [] if first else list(self._rivals(n))
        patience = np.inf if first or n == self.size + 1 else 1 + 10 * self.best.work(n)
        if not self._try(self.best, n, patience):
            self._overran, self._stuck = n, patience == np.inf
            return
        allowed = 0.01 + 20 * self.best.work(n)
        self.frames = [self.best, *(frame for frame in rivals if self._try(frame, n, allowed))]
        self.frames.sort(key=lambda frame: frame.work(n))
        self._before, self.size = self.size, n
        while (
            len(self.best.tried) < 3 and n < self.top and min(self.best.tried) > 2
        ):  # a curve needs 3 points
            self._try(self.best, min(self.best.tried) - 2, np.inf)

    def _at_top(self, work: Callable[[Frame, int, Meter], T]) -> T:
        while self.size < self.top and self.next_size() < self.top:
            self.climb()
        try:
            return work(self.best, self.top, Meter(Cost(np.inf, self._limit.bytes)))
        except (_OverrunError, MemoryError):
            raise TooLargeError(f"the states of size {self.top} do not fit") from None

    def smallest(self) -> Block:
        """The first member of the top size, in a block of at most one."""
        return self._at_top(Frame.smallest)

    def paths(self) -> Paths:
        """The members of the top size, by number."""
        return self._at_top(Frame.paths)
