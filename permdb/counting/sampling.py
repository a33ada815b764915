"""Independent, exactly uniform members of a class."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from permdb.counting.methods.listing import rough_seconds
from permdb.counting.methods.states.unranking import PathUnranker
from permdb.counting.methods.transfer.oriented_counter import OrientedCounter, StatesCounter
from permdb.counting.methods.transfer.plan import ByStates
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.methods.transfer.work_meter import WorkMeter
from permdb.counting.runner import list_members, tally_jobs
from permdb.counting.tallies import Job
from permdb.errors import PermdbError, TooLargeError
from permdb.limits import require_affordable
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import Batch, require_defined
from permdb.monitor import note, track_progress
from permdb.session import Session

_ROWS = 2000
_TRIALS, _LEAST_HITS = 20_000, 10  # fewer members than this among so many trials are too few to wait for
_SLOW_SECONDS = 5


@dataclass
class _Draw:
    context: Session
    cls: x.Class
    n: int
    count: int
    chance: Random

    def explain(self, method: str) -> None:
        if self.context.verbose:
            note(f"{self.cls}, size {self.n}: drawn {method}.")

    def require_members(self, number: int) -> int:
        if not number:
            raise PermdbError(f"{self.cls} has no member of size {self.n}")
        return number

    def from_members(self) -> Block:
        """Ranks are drawn first, so the members are only passed through."""
        blocks = list_members(self.context, self.cls, [self.n])
        total = self.require_members(tally_jobs(self.context, Job(self.cls, [self.n]))[0].count(self.n))
        ranks = np.array([self.chance.randrange(total) for _ in range(self.count)])
        order, result, passed = np.argsort(ranks), np.zeros((self.n, self.count), np.uint8), 0
        ranks = ranks[order]
        for block in blocks:
            low, high = np.searchsorted(ranks, [passed, passed + block.shape[1]])
            result[:, order[low:high]] = block[:, ranks[low:high] - passed]
            if (passed := passed + block.shape[1]) > ranks[-1]:
                break
        self.explain("from its listed members")
        return result

    def followed(self) -> tuple[ByStates, list[x.Class]]:
        """As much of the class as one graph of states holds, and the rest."""
        kept, rest = list[x.Class](), list[x.Class]()

        def take(parts: list[x.Class]) -> None:
            """By halves, since a basis may have hundreds of patterns."""
            if self._states([*kept, *parts]):
                kept.extend(parts)
            elif len(parts) == 1:
                rest.extend(parts)
            else:
                take(parts[: len(parts) // 2])
                take(parts[len(parts) // 2 :])

        take(conjuncts(self.cls))
        states = self._states(kept)
        assert states
        return states, rest

    def _states(self, parts: list[x.Class]) -> ByStates | None:
        with suppress(UnsupportedPartError):
            if (states := ByStates(self.context, Job(x.all_of(*parts), [self.n]), StatesCounter)).is_one_term:
                return states
        return None

    def _trials(self, paths: PathUnranker, rows: int) -> Iterator[Block]:
        while True:
            yield paths.unrank([self.chance.randrange(paths.count) for _ in range(rows)])

    def from_states(self, states: ByStates, rest: list[x.Class]) -> Block:
        """A uniform member of a larger class is uniform in this one whenever it lies in it."""
        (ladder,) = states.ladders
        paths, found, hits, tried = ladder.at_top(self.n, _paths), list[Block](), 0, 0
        self.require_members(paths.count)
        trials = self._trials(paths, _ROWS // 10 if rest else min(_ROWS, self.count))
        with track_progress("drawing", self.count) as advance:
            while hits < self.count:
                if tried >= _TRIALS and hits * _TRIALS < tried * _LEAST_HITS:
                    raise TooLargeError(f"only {hits} of {tried:,} trials lie in {x.all_of(*rest)}")
                tried += (block := next(trials)).shape[1]
                found.append(Batch(block).select(rest).p[:, : self.count - hits])
                hits += found[-1].shape[1]
                advance(found[-1].shape[1])
        self.explain("from states" + f", rejecting what is not in {x.all_of(*rest)}" * bool(rest))
        return np.concatenate(found, axis=1)

    def by_states(self) -> Block:
        """The choice rests on priced work and not on the clock, so that a seed always draws the same."""
        states, rest = self.followed()
        states.explore(1)
        work = states.work()
        slow = self.context.method == "auto" and work > _SLOW_SECONDS
        if slow and work > 30 * rough_seconds(self.context, Job(self.cls, [self.n])):
            raise TooLargeError("its states are slower than listing it")
        require_affordable(states.forecast(), self.context.means.limit)
        return self.from_states(states, rest)


def _paths(frame: OrientedCounter, n: int, gauge: WorkMeter) -> PathUnranker:
    assert isinstance(frame, StatesCounter)
    return frame.paths(n, gauge)


def draw_samples(context: Session, cls: x.Class, n: int, count: int, seed: int | None) -> Block:
    require_defined([cls], [n])
    if context.method in ("labels", "slots"):
        raise PermdbError(f"{context.method} only count; samples are drawn by states, grow or scan")
    each = _Draw(context, cls, n, count, Random(seed))
    if context.method == "states":
        return each.by_states()
    if context.method != "auto" or n < StatesCounter.first_size:
        return each.from_members()
    try:
        return each.by_states()
    except TooLargeError as first:
        try:
            return replace(each, chance=Random(each.chance.getrandbits(64))).from_members()
        except TooLargeError as second:
            raise TooLargeError(
                f"{cls} cannot be sampled exactly at size {n}. By states: {first}. By listing: {second}"
            ) from None
