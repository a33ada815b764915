"""What the plans of the two transfer methods share: a ramp of sizes for each summand of the class."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, TypeVar

import numpy as np
import polars as pl

from permdb.counting import tuning
from permdb.counting.cost import Forecast, require_affordable, with_safety_margin
from permdb.counting.method import ExampleFinder, Plan, UnsupportedError, format_reliance
from permdb.counting.methods.states.merging import distinct_tuples
from permdb.counting.methods.transfer.inclusion_exclusion import summands_of
from permdb.counting.methods.transfer.oriented_counter import OrientedCounter
from permdb.counting.methods.transfer.size_ramp import SizeRamp
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.tallies import FinishedSizes, Job, tally_rows
from permdb.limits import Cost
from permdb.maths.blocks import Block, Values
from permdb.maths.expressions import nodes as x
from permdb.maths.theory.closure import Assumptions
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.monitor import mute_progress
from permdb.session import Session

C = TypeVar("C", bound=OrientedCounter)


def explain_refusal(error: UnsupportedPartError, job: Job) -> str:
    """Write the end of a message that begins by saying that a method does not support something."""
    part, *conditions = error.args
    if isinstance(part, x.SortedBy) and job.assumptions < Assumptions.THEOREMS:
        conditions.append("except by a theorem on its patterns, which this question must not assume")
    return f"{' '.join([str(part), *conditions])}; use another method"


def tally_signed_sum(
    distributions: Iterable[tuple[Values, Values]], coefficients: Sequence[int], width: int
) -> pl.DataFrame:
    """Add up the summands' rows of `width` values with their counts, each summand times its coefficient."""
    all_rows = [np.empty((0, width), np.int64)]
    all_counts = [np.empty(0, object)]
    for (rows, counts), coefficient in zip(distributions, coefficients, strict=True):
        all_rows.append(rows)
        all_counts.append(counts.astype(object) * coefficient)
    values, row_numbers = distinct_tuples(np.concatenate(all_rows))
    totals = np.zeros(len(values), object)
    np.add.at(totals, row_numbers, np.concatenate(all_counts))
    return tally_rows(values[totals != 0], totals[totals != 0].tolist())


class TransferPlan(ExampleFinder, Generic[C]):
    """A plan that counts each summand of the class with one engine, and adds the results with their signs."""

    counter_type: type[C]

    def __init__(self, session: Session, job: Job) -> None:
        super().__init__(session, job)
        try:
            summands = summands_of(job.cls, job.assumptions == Assumptions.THEOREMS)
            self.ramps = [
                SizeRamp(self.counter_type.in_each_orientation(summand, job.values, self.options))
                for summand in summands
            ]
        except UnsupportedPartError as error:
            raise UnsupportedError(f"{self.name} do not support {explain_refusal(error, job)}") from None
        self._coefficients = list(summands.values())

    def continue_from(self, earlier: Plan) -> None:
        assert isinstance(earlier, TransferPlan)
        self.ramps = earlier.ramps

    def describe(self, n: int) -> str:
        description = self.name
        if symmetries := sorted({ramp.best.symmetry for ramp in self.ramps} - {""}):
            description += f" of the image under {', '.join(symmetries)}"
        if len(self.ramps) > 1:
            description += f", by inclusion and exclusion over {len(self.ramps)} classes"
        return description + format_reliance(required_theorems(self.job.cls))

    @property
    def _finished_size(self) -> int:
        """The largest size that is finished for all the summands."""
        return min((ramp.size for ramp in self.ramps), default=self.job.top)

    @property
    def _lowest_ramp(self) -> SizeRamp[C]:
        return min(self.ramps, key=lambda ramp: ramp.size)

    def forecast(self) -> Forecast:
        return Forecast.in_sequence(ramp.forecast(self.job.top) for ramp in self.ramps)

    def estimate_work(self, optimistic: bool = False) -> float:
        """Estimate the modelled seconds left. Unlike the forecast, they are the same on every run."""
        unfinished = (ramp for ramp in self.ramps if ramp.size < self.job.top)
        return sum(
            math.inf if ramp.is_stuck else ramp.estimate_work(self.job.top, optimistic) for ramp in unfinished
        )

    def largest_size_within(self, allowed: Cost) -> int:
        for n in range(1, self.job.top + 1):
            if not Cost.in_sequence(ramp.bound_cost(n) for ramp in self.ramps).is_within(allowed):
                return n - 1
        return self.job.top

    def _explore_once(self, ramp: SizeRamp[C], seconds: float) -> float | None:
        """Run one more size of a ramp short of the top. Return the seconds left, or None to stop."""
        top, size_before, spent_before = self.job.top, ramp.size, ramp.spent
        n = ramp.choose_next_size(top, seconds)
        has_learned_enough = n == top or ramp.is_hopeless(top) or ramp.estimate_work(n) > 1.2 * seconds
        if ramp.is_stuck or (ramp.size and has_learned_enough):
            return None
        ramp.step(top, seconds if ramp.size else max(seconds, tuning.QUICK_SECONDS))
        if ramp.spent == spent_before or not ramp.size:
            return None
        if ramp.size == size_before and n > size_before + 1:
            # The leap overran, so the forecast is too low. A shorter one is still tried.
            return 0.7 * seconds
        return seconds - (ramp.spent - spent_before)

    def explore(self, seconds: float, finish_within: float = 0) -> None:
        top = self.job.top
        with mute_progress():
            for ramp in self.ramps:  # A ramp from an earlier step stopped at its top without choosing.
                ramp.pick_symmetry(top, math.inf)
            while self._finished_size < top and (seconds > 0 or not self._finished_size):
                ramp = self._lowest_ramp
                if ramp.estimate_work(top) < finish_within and ramp.choose_next_size(top, seconds) == top:
                    ramp.step(top, finish_within / 2)
                    if ramp.size < top:  # The small sizes deceived, so no other summand is tried that way.
                        finish_within = 0
                    continue
                seconds_left = self._explore_once(ramp, seconds)
                if seconds_left is None:
                    return
                seconds = seconds_left

    def _tally(self, n: int) -> pl.DataFrame:
        distributions = (ramp.best.rows(n) for ramp in self.ramps)
        return tally_signed_sum(distributions, self._coefficients, len(self.job.values))

    def _step(self) -> None:
        """Run the next size of the summand that is furthest behind, unless the top now looks hopeless."""
        ramp, limit = self._lowest_ramp, self.options.limit
        ramp.require_room()
        forecast = self.forecast()
        require_affordable(forecast, limit, lambda: self.largest_size_within(with_safety_margin(limit)))
        # While the top may be out of reach, each step only doubles the work so far, and is judged again.
        ramp.step(self.job.top, math.inf if forecast.likely.is_within(limit) else max(1, ramp.spent))

    def run(self) -> Iterator[FinishedSizes]:
        reported = 0
        while reported < self.job.top:
            finished = self._finished_size
            if finished > reported:
                yield {n: self._tally(n) for n in self.job.sizes if reported < n <= finished}
                reported = finished
            else:
                self._step()

    @property
    def can_build_members(self) -> bool:
        """Whether the class is a single summand. A signed sum gives counts, but no members."""
        return len(self.ramps) == 1

    def find_example(self) -> Block:
        return self.ramps[0].run_at_top(self.job.top, self.counter_type.find_member)
