"""A job counted by states: a ladder for each term of its class."""

import time
from collections.abc import Iterator

import numpy as np
import polars as pl

from permdb.engine.estimates import Cost
from permdb.engine.ladder import Ladder
from permdb.engine.tallies import Job, tally_rows
from permdb.enumeration.closure import Trust
from permdb.enumeration.states.merging import distinct_tuples
from permdb.enumeration.states.terms import terms_of
from permdb.enumeration.theorems import relied_on
from permdb.maths.blocks import Block
from permdb.monitor import unreported


class ByStates:
    """Raises NotByStatesError if the class or a statistic is of another kind."""

    def __init__(self, job: Job, force: bool) -> None:
        self.job, self.top = job, job.sizes[-1]
        terms = terms_of(job.cls, job.trust == Trust.THEOREMS)
        self.ladders = {Ladder(term, job.values, self.top, force): factor for term, factor in terms.items()}

    @property
    def method(self) -> str:
        words = {ladder.best.word for ladder in self.ladders}
        theorems = relied_on(self.job.cls)
        return (
            "states"
            + (f" of the image under {', '.join(sorted(words - {''}))}" if words - {""} else "")
            + (
                f", by inclusion and exclusion over {len(self.ladders)} classes"
                if len(self.ladders) > 1
                else ""
            )
            + (f", relying on {' and '.join(theorems)}" if theorems else "")
        )

    def cost(self, n: int | None = None) -> Cost:
        """Of what is left to do up to size n, by default the job's largest."""
        return Cost.of(ladder.cost(n or self.top) for ladder in self.ladders)

    def largest(self) -> int:
        """The largest size that is within the limits."""
        return next((n - 1 for n in range(1, self.top + 1) if not self.cost(n).fits), self.top)

    def explore(self, seconds: float) -> None:
        """Climb for about so long, short of the top, to learn what that will cost."""
        deadline = time.perf_counter() + seconds
        with unreported():
            for ladder in self.ladders:
                ladder.climb()
            while open_ := [
                ladder
                for ladder in self.ladders
                if ladder.size < self.top
                and ladder.next_size() < self.top
                and ladder.cost(ladder.next_size()).seconds * len(ladder.frames)
                < deadline - time.perf_counter()
            ]:
                min(open_, key=lambda ladder: ladder.size).climb()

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
            if (size := min((ladder.size for ladder in self.ladders), default=self.top)) > done:
                yield {n: self._rows(n) for n in self.job.sizes if done < n <= size}
                done = size
            else:
                min(self.ladders, key=lambda ladder: ladder.size).climb()

    @property
    def is_one_term(self) -> bool:
        return len(self.ladders) == 1

    def smallest(self) -> Block:
        """The first member of the largest size, in a block of at most one, if the class is one term."""
        (ladder,) = self.ladders
        return ladder.smallest()
