"""Proving the generating function of one summand, by finding a specification and solving it."""

import time
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import partial

from permdb.counting.methods.spec.translation import TranslatedSummand
from permdb.counting.methods.transfer.inclusion_exclusion import Summand
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.deadlines import Deadline
from permdb.errors import NoProofError, TooLargeError
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.inference.proofs.algebraic_functions import GeneratingFunction, solve_system
from permdb.inference.proofs.conditions import conditions_hold, find_lassos
from permdb.inference.proofs.solving.symbols import UnsolvedError
from permdb.maths.expressions import nodes as x
from permdb.specifications.finding import Specification, SpecificationSearch, name_kind, verify
from permdb.specifications.grammars.search import Grammar
from permdb.specifications.grammars.translation import translate_grammar
from permdb.specifications.rules.rule import Powers
from permdb.specifications.rules.simplifying import FoundRule
from permdb.specifications.rules.translation import explain_untranslatable, translate_rule
from permdb.specifications.systems import System

_MAX_RUNS = 7  # A rule that needs more runs seldom has just one parameter, and takes long to find.
_MAX_CASES = 3000  # The conditions of a summand may have so many cases.


class UnsolvedSpecificationError(NoProofError):
    """A specification is verified, and so is a theorem, but its generating function has not been found."""


@dataclass(frozen=True)
class SolvedSpecification:
    """A verified specification of a summand, its system, and the function of the non-empty members."""

    summand: TranslatedSummand
    specification: Specification
    system: System
    function: GeneratingFunction


class _ConditionCases:
    """The cases of a summand's conditions. A case is the size and the counters, each reduced by its lasso."""

    def __init__(self, summand: TranslatedSummand) -> None:
        self._summand = summand
        self._lassos = find_lassos(summand.conditions, summand.view)
        self._marked_count = len(summand.bounds) - len(summand.view.counters)
        self._seen = set[Hashable]()
        self.start = (0,) * len(self._lassos)

    def follow(self, case: tuple[int, ...], powers: Powers) -> tuple[int, ...] | None:
        totals = [
            total + added for total, added in zip(case, (1, *powers[self._marked_count :]), strict=True)
        ]
        bounds = self._summand.bounds[self._marked_count :]
        if any(bound is not None and total > bound for total, bound in zip(totals[1:], bounds, strict=True)):
            return None
        reduced = tuple(lasso.reduce(total) for lasso, total in zip(self._lassos, totals, strict=True))
        self._seen.add(reduced)
        if len(self._seen) > _MAX_CASES:
            raise UnsolvedError(f"its conditions have over {_MAX_CASES:,} cases")
        return reduced

    def is_counted(self, case: tuple[int, ...]) -> bool:
        return conditions_hold(self._summand.conditions, self._summand.view, case[0], case[1:])


def _make_system(specification: Specification, summand: TranslatedSummand, statistic_count: int) -> System:
    if isinstance(specification, Grammar):
        return translate_grammar(specification)
    try:
        return translate_rule(specification.rule, _ConditionCases(summand), statistic_count)
    except UnsupportedPartError as error:
        raise UnsolvedError(f"{error.args[0]} has too many cases") from None


def _solve(
    specification: Specification, summand: TranslatedSummand, statistic_count: int
) -> tuple[System, GeneratingFunction]:
    system = _make_system(specification, summand, statistic_count)
    return system, solve_system(system)


def _report_unsolved(specification: Specification, reason: object) -> UnsolvedSpecificationError:
    return UnsolvedSpecificationError(
        f"a {name_kind(specification)} is proved (see `permdb spec`), but it is not solved, since {reason}"
    )


def prove_by_specification(
    summand: Summand, stats: Sequence[x.Stat], search_seconds: float, solving_seconds: float
) -> SolvedSpecification:
    """Try the specifications of a summand until one is solved, or raise NoProofError with the reason.

    The search gets so many seconds of the processor's time, so that a busy machine finds as much as an idle
    one. Each specification may then take `solving_seconds` to solve.
    """
    search_deadline = Deadline(time.thread_time() + search_seconds, search_seconds, time.thread_time)
    try:
        translated = TranslatedSummand(summand, marked=stats)
    except UnsupportedPartError as error:
        raise NoProofError(f"a specification does not support {' '.join(map(str, error.args))}") from None
    search = SpecificationSearch(translated.patterns, ("grammar", "tree"), max_runs=_MAX_RUNS)
    unsolved = None
    while specifications := search.find_next(search_deadline):
        seconds_left = search_deadline.seconds_left
        for specification in specifications:
            try:
                if isinstance(specification, FoundRule) and (
                    reason := explain_untranslatable(specification.rule)
                ):
                    raise UnsolvedError(reason)
                verify(specification)
                fall_back_on(partial(_report_unsolved, specification, "the time ran out"))
                timeout = UnsolvedError("the time ran out")
                solve = partial(_solve, specification, translated, len(stats))
                system, function = run_until(Deadline.after(solving_seconds), solve, timeout)
                return SolvedSpecification(translated, specification, system, function)
            except (UnsolvedError, TooLargeError) as error:
                if unsolved is None or isinstance(specification, Grammar):
                    verify(specification)
                    unsolved = _report_unsolved(specification, error)
                fall_back_on(partial(UnsolvedSpecificationError, str(unsolved)))
        search_deadline = search_deadline.shift(seconds_left - search_deadline.seconds_left)
    raise unsolved or NoProofError(search.explain_failure())
