"""A job counted by one of the two engines: a ladder for each term of its class."""

import math
from collections.abc import Iterator

import numpy as np
import polars as pl

from permdb.counting import forecasting
from permdb.counting.methods.states.merging import distinct_tuples
from permdb.counting.methods.transfer.inclusion_exclusion import summands_of
from permdb.counting.methods.transfer.oriented_counter import OrientedCounter
from permdb.counting.methods.transfer.size_ramp import SizeRamp
from permdb.counting.tallies import Job, tally_rows
from permdb.limits import Cost, Forecast, require_affordable, surely
from permdb.maths.blocks import Block
from permdb.maths.theory.closure import Assumptions
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.monitor import mute_progress
from permdb.session import Session


class ByStates:
    """Raises NotByStatesError if the engine cannot follow the class or a statistic."""

    def __init__(self, context: Session, job: Job, engine: type[OrientedCounter]) -> None:
        self.job, self.engine, self.top, self.limit = job, engine, job.sizes[-1], context.means.limit
        known, self.ladders = context.ladders if context.seconds else {}, dict[SizeRamp, int]()
        for term, factor in summands_of(job.cls, job.trust == Assumptions.THEOREMS).items():
            if (key := (engine, term, *job.values)) not in known:
                known[key] = SizeRamp(engine.of(term, job.values, context.means))
            self.ladders[known[key]] = factor

    @property
    def method(self) -> str:
        words = {ladder.best.word for ladder in self.ladders} - {""}
        theorems = required_theorems(self.job.cls)
        return (
            self.engine.method
            + f" of the image under {', '.join(sorted(words))}" * bool(words)
            + f", by inclusion and exclusion over {len(self.ladders)} classes" * (len(self.ladders) > 1)
            + f", relying on {' and '.join(theorems)}" * bool(theorems)
        )

    @property
    def size(self) -> int:
        """The largest that is finished."""
        return min((ladder.size for ladder in self.ladders), default=self.top)

    @property
    def _lowest(self) -> SizeRamp:
        return min(self.ladders, key=lambda ladder: ladder.size)

    def forecast(self, n: int | None = None) -> Forecast:
        """Of what is left to do up to size n, by default the job's largest."""
        return Forecast.of(ladder.forecast(n or self.top) for ladder in self.ladders)

    def work(self, hopeful: bool = False) -> float:
        """The priced work that is left, which unlike the forecast is the same on every run."""
        left = (ladder for ladder in self.ladders if ladder.size < self.top)
        return sum(math.inf if ladder.is_stuck else ladder.work(self.top, hopeful) for ladder in left)

    def largest(self, allowed: Cost) -> int:
        return next(
            (
                n - 1
                for n in range(1, self.top + 1)
                if not Cost.of(ladder.most(n) for ladder in self.ladders).within(allowed)
            ),
            self.top,
        )

    def explore(self, seconds: float, venture: float = 0) -> None:
        """Climb short of the top for about so many seconds of priced work, to learn what that will cost.

        A top that seems to cost less than a `venture` is tried for so long, since small sizes can deceive.
        """
        with mute_progress():
            for ladder in self.ladders:  # one from an earlier step was last at its top
                ladder.settle(self.top, math.inf)
            while self.size < self.top and (seconds > 0 or not self.size):
                ladder = self._lowest
                n, before, size = ladder.next_size(self.top, seconds), ladder.spent, ladder.size
                if ladder.size and n == self.top and ladder.work(n) < venture:
                    ladder.climb(n, venture / 2)
                    venture *= ladder.size == n
                    continue
                settled = n == self.top or ladder.is_hopeless(self.top) or ladder.work(n) > 1.2 * seconds
                if ladder.is_stuck or (ladder.size and settled):
                    return
                ladder.climb(self.top, seconds if ladder.size else max(seconds, forecasting.QUICK_SECONDS))
                if ladder.spent == before or not ladder.size:
                    return
                # A size that overran shows the forecast to be too low, so a smaller one is tried in any case.
                seconds = (
                    seconds - (ladder.spent - before)
                    if ladder.size > size or n == size + 1
                    else 0.7 * seconds
                )

    def _rows(self, n: int) -> pl.DataFrame:
        parts = [(ladder.best.rows(n), factor) for ladder, factor in self.ladders.items()]
        none = np.empty((0, len(self.job.values)), np.int64)
        values, numbers = distinct_tuples(np.concatenate([none, *(rows for (rows, _), _ in parts)]))
        signed = (counts.astype(object) * factor for (_, counts), factor in parts)
        counts = np.zeros(len(values), object)
        np.add.at(counts, numbers, np.concatenate([counts[:0], *signed]))
        return tally_rows(values[counts != 0], counts[counts != 0].tolist())

    def run(self) -> Iterator[dict[int, pl.DataFrame]]:
        """The job's sizes as they are finished."""
        done = 0
        while done < self.top:
            if (size := self.size) > done:
                yield {n: self._rows(n) for n in self.job.sizes if done < n <= size}
                done = size
            else:  # each size is more evidence
                self._lowest.require_room()
                require_affordable(self.forecast(), self.limit, lambda: self.largest(surely(self.limit)))
                doubtful = not self.forecast().likely.within(self.limit)  # then the evidence only doubles
                self._lowest.climb(self.top, max(1, self._lowest.spent) if doubtful else math.inf)

    @property
    def is_one_term(self) -> bool:
        return len(self.ladders) == 1

    def member(self) -> Block:
        """One of the largest size, in a block of at most one, if the class is one term."""
        (ladder,) = self.ladders
        return ladder.at_top(self.top, self.engine.member)
