"""The plan that counts by a specification."""

import time
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress

from permdb.counting import tuning
from permdb.counting.cost import Forecast
from permdb.counting.method import Plan, UnsupportedError, format_reliance
from permdb.counting.methods.spec.translation import TranslatedSummand
from permdb.counting.methods.transfer.inclusion_exclusion import summands_of
from permdb.counting.methods.transfer.plan import explain_refusal, tally_signed_sum
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.tallies import FinishedSizes, Job
from permdb.deadlines import Deadline, OutOfTimeError
from permdb.limits import UNLIMITED, Cost
from permdb.maths.blocks import Values
from permdb.maths.theory.closure import Assumptions
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.monitor import track_progress
from permdb.session import Session
from permdb.specifications.rules.certificates import verify_rule
from permdb.specifications.rules.counting import RuleCounter
from permdb.specifications.rules.finding import SEARCH_SECONDS
from permdb.specifications.rules.search import RuleSearch
from permdb.specifications.rules.simplifying import FoundRule, simplify


class _SummandSearch:
    """The search for the rules of one summand, which goes on from one plan of a timed run to the next."""

    def __init__(self, summand: TranslatedSummand) -> None:
        self.summand = summand
        self.search = RuleSearch(summand.patterns)
        self.rules = dict[str, FoundRule]()  # by their insertions
        self._verified = set[str]()
        self._choices = dict[int, tuple[Cost, FoundRule]]()

    def explore(self, deadline: Deadline, n: int) -> None:
        """Search until the deadline for a rule, and for a better one if counting to size n would be slow."""
        with suppress(OutOfTimeError), deadline.enforced():
            self.search.find_first_rule()
        self._simplify_new_rules()
        if self.rules:
            worthwhile = self.choose_rule(n)[0].seconds * tuning.EXPLORE_SHARE_OF_RIVAL
            with suppress(OutOfTimeError), deadline.at_most(worthwhile).enforced():
                self.search.find_further_rules()
            self._simplify_new_rules()

    def _simplify_new_rules(self) -> None:
        for tree in self.search.searches:
            if tree.is_finished and tree.insertion not in self.rules:
                self.rules[tree.insertion] = simplify(tree.make_derivation())
                self._choices.clear()

    def _estimate_cost(self, found: FoundRule, n: int) -> Cost:
        words, calls, memory = RuleCounter(found.rule, self.summand.bounds, n).estimate_work()
        return Cost(words * tuning.SPEC_SECONDS_PER_WORD + calls * tuning.SPEC_SECONDS_PER_CALL, memory)

    def choose_rule(self, n: int) -> tuple[Cost, FoundRule]:
        """Return the least cost of counting to size n by one of the rules, and that rule."""
        if n not in self._choices:
            costs = [(self._estimate_cost(found, n), found) for found in self.rules.values()]
            self._choices[n] = min(costs, key=lambda pair: pair[0])
        return self._choices[n]

    def count(self, n: int) -> Iterator[tuple[Values, Values]]:
        """Have the best rule verified, and yield its rows of statistics with their counts, size by size."""
        _, found = self.choose_rule(n)
        if found.derivation.insertion not in self._verified:
            verify_rule(found)
            self._verified.add(found.derivation.insertion)
        return RuleCounter(found.rule, self.summand.bounds, n).count()


class SpecPlan(Plan):
    """The plan that finds a succession rule for each summand of the class, and counts by its labels."""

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
        return all(search.rules for search in self._searches)

    @property
    def _has_given_up(self) -> bool:
        return any(search.search.has_ended and not search.rules for search in self._searches)

    def explore(self, seconds: float, finish_within: float = 0) -> None:
        """Search for the rules. If this method is forced, search in full, and raise if one is not found."""
        is_forced = (self.job.method or self.options.method) == self.name
        if is_forced:  # If it is only the size that forces this method, a refusal must come soon.
            seconds = SEARCH_SECONDS if self.options.forces_method else tuning.SPEC_UNASKED_SECONDS
        # This time is a share of the work and no promise to the user, so it is read from the real clock.
        deadline = Deadline(time.perf_counter() + seconds, seconds)
        for search in self._searches:
            search.explore(deadline, self.job.top)
            if search.rules:
                continue
            if is_forced:
                subject = "a part of " if len(self._searches) > 1 else ""
                reason = search.search.explain_failure()
                raise UnsupportedError(f"no succession rule was found for {subject}{self.job.cls}: {reason}")
            return

    def _estimate_cost(self, n: int) -> Cost:
        costs = [search.choose_rule(n)[0] for search in self._searches]  # The summands run side by side.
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
        rules = [search.choose_rule(self.job.top)[1] for search in self._searches]
        if len(rules) == 1:
            description = f"spec, a succession rule that inserts the {rules[0].derivation.insertion} entry"
        else:
            description = (
                f"spec, by inclusion and exclusion over the succession rules of {len(rules)} classes"
            )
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
