"""The plan that counts by a specification."""

import time
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

from permdb.counting import tuning
from permdb.counting.cost import Forecast
from permdb.counting.method import Plan, UnsupportedError, format_reliance
from permdb.counting.methods.spec.counts import count_by, estimate_cost
from permdb.counting.methods.spec.translation import TranslatedSummand
from permdb.counting.methods.transfer.inclusion_exclusion import summands_of
from permdb.counting.methods.transfer.plan import explain_refusal, tally_signed_sum
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.tallies import FinishedSizes, Job
from permdb.deadlines import Deadline
from permdb.limits import UNLIMITED, Cost
from permdb.maths.blocks import Values
from permdb.maths.theory.closure import Assumptions
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.monitor import track_progress
from permdb.session import Session
from permdb.specifications.finding import SEARCH_SECONDS, Specification, SpecificationSearch, verify
from permdb.specifications.grammars.search import Grammar


class _SummandSearch:
    """The search for one summand's specifications, which goes on from one plan of a timed run to the next."""

    def __init__(self, summand: TranslatedSummand) -> None:
        self.summand = summand
        # The plan applies the conditions to the finished counts, so they do not rule out a grammar.
        self.search = SpecificationSearch(replace(summand.patterns, has_conditions=False))
        self._verified = list[Specification]()
        self._costs = dict[tuple[int, int], Cost]()  # by the number of a specification and the size

    def explore(self, deadline: Deadline, n: int) -> None:
        """Search until the deadline, but once something is found, only while counting to n would be slow."""
        if self.search.found or self.search.find_next(deadline):
            worthwhile = self.choose(n)[0].seconds * tuning.EXPLORE_SHARE_OF_BEST
            if worthwhile > tuning.NEGLIGIBLE_SECONDS:
                self.search.find_next(deadline.at_most(worthwhile))

    def choose(self, n: int) -> tuple[Cost, Specification]:
        """Return the least cost of counting to size n by one of the specifications, and that one."""
        for number, found in enumerate(self.search.found):
            if (number, n) not in self._costs:
                self._costs[number, n] = estimate_cost(found, self.summand.bounds, n)
        best = min(range(len(self.search.found)), key=lambda number: self._costs[number, n])
        return self._costs[best, n], self.search.found[best]

    def count(self, n: int) -> Iterator[tuple[Values, Values]]:
        """Have the best specification verified, and yield its rows of statistics and counts for each size."""
        _, best = self.choose(n)
        if best not in self._verified:
            verify(best)
            self._verified.append(best)
        return count_by(best, self.summand.bounds, n)


class SpecPlan(Plan):
    """The plan that finds a specification for each summand of the class, and counts by it."""

    name = "spec"
    max_size = 1000
    min_rival_seconds = tuning.SPEC_MIN_RIVAL_SECONDS
    trial_seconds = tuning.SPEC_TRIAL_SECONDS

    def __init__(self, session: Session, job: Job) -> None:
        super().__init__(session, job)
        try:
            summands = summands_of(job.cls, job.assumptions == Assumptions.THEOREMS)
            self._searches = [_SummandSearch(TranslatedSummand(summand, job.values)) for summand in summands]
        except UnsupportedPartError as error:
            raise UnsupportedError(f"spec does not support {explain_refusal(error, job)}") from None
        self._coefficients = list(summands.values())

    def continue_from(self, earlier: Plan) -> None:
        assert isinstance(earlier, SpecPlan)
        self._searches = earlier._searches

    @property
    def is_viable(self) -> bool:
        return all(search.search.found for search in self._searches)

    @property
    def _has_given_up(self) -> bool:
        return any(search.search.has_ended and not search.search.found for search in self._searches)

    def explore(self, seconds: float, finish_within: float = 0) -> None:
        """Search for specifications. If this method is forced, search in full, and raise if that fails."""
        is_forced = (self.job.method or self.options.method) == self.name
        if is_forced:  # If it is only the size that forces this method, a refusal must come soon.
            seconds = SEARCH_SECONDS if self.options.forces_method else tuning.SPEC_UNASKED_SECONDS
        # This time is a share of the work and no promise to the user, so it is read from the real clock.
        deadline = Deadline(time.perf_counter() + seconds, seconds)
        for search in self._searches:
            search.explore(deadline, self.job.top)
            if search.search.found:
                continue
            if is_forced:
                subject = "a part of " if len(self._searches) > 1 else ""
                reason = search.search.explain_failure()
                raise UnsupportedError(f"spec cannot count {subject}{self.job.cls}: {reason}")
            return

    def _estimate_cost(self, n: int) -> Cost:
        costs = [search.choose(n)[0] for search in self._searches]  # The summands run side by side.
        return Cost(sum(cost.seconds for cost in costs), sum(cost.bytes for cost in costs))

    def forecast(self) -> Forecast:
        if not self.is_viable:
            return Forecast(UNLIMITED, UNLIMITED if self._has_given_up else Cost(0))
        likely = self._estimate_cost(self.job.top)
        return Forecast(likely, Cost(likely.seconds / tuning.SAMPLE_ERROR, likely.bytes / 2))

    def largest_size_within(self, allowed: Cost) -> int:
        sizes = range(1, self.job.top + 1)
        return bisect_left(sizes, True, key=lambda n: not self._estimate_cost(n).is_within(allowed))

    def describe(self, n: int) -> str:
        chosen = [search.choose(self.job.top)[1] for search in self._searches]
        if len(chosen) != 1:
            description = f"spec, by inclusion and exclusion over {len(chosen)} classes"
        elif isinstance(chosen[0], Grammar):
            description = "spec, a grammar"
        else:
            description = f"spec, a succession rule that inserts the {chosen[0].derivation.insertion} entry"
        return description + format_reliance(required_theorems(self.job.cls))

    def run(self) -> Iterator[FinishedSizes]:
        top, wanted = self.job.top, set(self.job.sizes)
        counts = [search.count(top) for search in self._searches]
        with track_progress(f"counting to size {top}", top, "sizes") as advance:
            for n in range(1, top + 1):
                totals = [next(count) for count in counts]
                advance(1)
                if n in wanted:
                    rows = (
                        s.summand.evaluate(n, *own) for s, own in zip(self._searches, totals, strict=True)
                    )
                    yield {n: tally_signed_sum(rows, self._coefficients, len(self.job.values))}
