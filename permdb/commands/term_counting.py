"""Counting the terms of a class for `formula`: up to a size, for a time, or until a guess is confirmed."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial

from permdb.commands.count import count, make_count_frame
from permdb.commands.dist import count_distribution
from permdb.commands.findings import Findings, RefinedFindings
from permdb.counting.planner import resolve_counted_sizes
from permdb.counting.tallies import Job
from permdb.counting.timed_run import TimedRun
from permdb.deadlines import NEVER, Deadline
from permdb.errors import PermdbError, TooLargeError
from permdb.inference.multivariate import DistributionTable
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.empty_permutation import empty_exponents
from permdb.monitor import report_partial, track_progress
from permdb.session import Session

MAX_COUNTED_SIZE = 100  # Counting for a guess stops here, whatever time is left.
# A guess may be confirmed before the other kinds of formula show. So counting goes on for a little while:
# up to this size, and for at most so many seconds.
_EXTRA_COUNTING_SIZE = 30
_EXTRA_COUNTING_SECONDS = 2.0
_INTERIM_SEARCH_SHARE = 0.25  # A search in the midst of counting may take this share of the time left.
_PROGRESS_STEPS = 1000  # The progress bar divides the time for counting into so many steps.


def make_findings(
    cls: x.Class, stats: Sequence[x.Stat], rows_by_size: Iterable[Iterable[tuple[int, ...]]]
) -> Findings:
    """Make the findings of a class from its rows of sizes 1, 2, ...: values of the statistics, then a count.

    The terms start at n = 0 if `empty_exponents` says that the empty permutation is counted.
    """
    counts = [{row[:-1]: row[-1] for row in rows} for rows in rows_by_size]
    for k, stat in enumerate(stats):
        if any(values[k] < 0 for counts_at_size in counts for values in counts_at_size):
            raise PermdbError(f"{stat} can be negative, and a power of q cannot; add a multiple of n to it")
    empty_values = empty_exponents(cls, stats)
    if empty_values is None:
        table = DistributionTable(counts, len(stats), first=1)
    else:
        table = DistributionTable([{empty_values: 1}, *counts], len(stats), first=0)
    reliable_size = max(1, cls.min_reliable_size())
    if not stats:
        return Findings(table.totals, reliable_size)
    reliable_size += max(stat.min_reliable_size() for stat in stats)
    return RefinedFindings(table.totals, reliable_size, stats=stats, table=table)


def count_to_size(session: Session, cls: x.Class, stats: Sequence[x.Stat], n: int) -> Findings:
    """Count a class at all sizes up to n, and return the findings of those terms."""
    sizes = resolve_counted_sizes(session, n)
    rows = (count_distribution(session, cls, stats, sizes) if stats else count(session, cls, sizes)).rows()
    return make_findings(cls, stats, [[row[1:] for row in rows if row[0] == size] for size in sizes])


def _yield_findings(run: TimedRun, cls: x.Class, stats: Sequence[x.Stat]) -> Iterator[Findings]:
    """Yield new findings whenever the run has counted more terms, and report those as a partial result."""
    (tally,) = run.results.tallies
    for _ in run.without_progress():
        sizes = run.results.sizes
        findings = make_findings(cls, stats, [tally[n].rows() for n in sizes])
        report_partial(partial(make_count_frame, sizes, [findings.terms[n] for n in sizes]))
        yield findings


def count_within(session: Session, cls: x.Class, stats: Sequence[x.Stat], n: int, seconds: float) -> Findings:
    """Count a class at as many sizes up to n as the seconds allow, and return the findings of those terms."""
    run = TimedRun(session, [Job(cls, range(1, n + 1), stats)], seconds)
    steps = list(_yield_findings(run, cls, stats))
    return steps[-1] if steps else make_findings(cls, stats, [])


def count_until_confirmed(
    session: Session,
    cls: x.Class,
    stats: Sequence[x.Stat],
    seconds: float,
    deadline: Deadline = NEVER,
    select: Callable[[Findings], Findings] = lambda findings: findings,
) -> Findings:
    """Count ever more terms of a class until a guess is confirmed or the seconds are spent.

    All searches for formulas end by the `deadline`, including those that the returned findings will make.
    `select` turns the findings of all the terms into those that are searched and returned.
    """
    run = TimedRun(session, [Job(cls, range(1, MAX_COUNTED_SIZE + 1), stats)], seconds)
    findings = searched = None
    steps_shown = 0
    next_search_time = 0.0
    with track_progress("counting terms", _PROGRESS_STEPS, "") as advance:
        for findings in map(select, _yield_findings(run, cls, stats)):
            steps = min(_PROGRESS_STEPS, int(_PROGRESS_STEPS * (1 - run.deadline.seconds_left / seconds)))
            advance(steps - steps_shown)
            steps_shown = steps
            searched = None
            started = time.perf_counter()
            is_out_of_time = deadline.is_finite and run.deadline.has_passed
            if started >= next_search_time and findings.can_confirm and not is_out_of_time:
                searched = replace(findings, deadline=deadline.share(_INTERIM_SEARCH_SHARE))
                if searched.is_confirmed:
                    if stats or findings.terms.last >= _EXTRA_COUNTING_SIZE:
                        break
                    run.deadline = run.deadline.at_most(_EXTRA_COUNTING_SECONDS)
            if stats:  # These searches are slow, so each is followed by at least as long a time of counting.
                next_search_time = max(next_search_time, 2 * time.perf_counter() - started)
    if findings is None:
        budget = deadline.seconds if deadline.is_finite else seconds
        raise TooLargeError(f"no term of {cls} is counted in {budget:g} s; allow more time")
    finished_searches = searched.searches if searched and not searched.untried else None
    return replace(findings, deadline=deadline, finished_searches=finished_searches)
