"""Running jobs: tallies of values over a class, and its members."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby, takewhile
from math import factorial
from typing import TypeVar

import numpy as np

from permdb.counting.budget import Budget, PrepareSize
from permdb.counting.explanation import obstacles
from permdb.counting.forecasting import QUICK_SECONDS
from permdb.counting.methods.listing import Plan, plan, rough_seconds
from permdb.counting.methods.tasks import SCAN_ROWS, Piece
from permdb.counting.methods.transfer.oriented_counter import OrientedCounter, SlotsCounter, StatesCounter
from permdb.counting.methods.transfer.plan import ByStates
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.planner import Turn, Work, choose, in_turns
from permdb.counting.tallies import Job, Tally
from permdb.deadlines import Deadline, seconds_left
from permdb.errors import TooLargeError
from permdb.limits import Cost, Forecast, enforce_limit, require_affordable, surely
from permdb.maths.blocks import Block, sort_block, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.ranks import RankRange
from permdb.maths.theory.closure import Assumptions
from permdb.monitor import note, report_partial, track_progress
from permdb.session import Session

MAX_HELD_BYTES = 2_000_000_000
MAX_HELD_MEMBERS = 10_000_000
_SEARCH_SECONDS = 2.0
_EXAMPLE_SHARE = 0.4  # of what is left of a time budget, for each of the two examples of a comparison
_LEAST_SECONDS = 0.01


T = TypeVar("T")
Answer = Callable[[list[Tally], list[int]], T]  # from the jobs' tallies, and the sizes that all have finished


def _largest(works: Sequence[Work], limit: Cost) -> int | None:
    allowed = surely(limit)
    found = [work.largest(allowed) for work in works if not work.forecast.likely.within(allowed)]
    return min(filter(None, found), default=None) if all(found) else None


def _explain(context: Session, job: Job, methods: dict[int, Work]) -> None:
    for method, group in groupby(sorted(methods), lambda n: methods[n].method()):
        first, *more = group
        note(f"{job.cls}, {f'sizes {first} to {more[-1]}' if more else f'size {first}'}: by {method}.")
    if methods and context.method == "auto" and not job.scan and (listing := methods[max(methods)].listing):
        for sentence in obstacles(context, job, listing):
            note(sentence)


def _turns(context: Session, jobs: Sequence[Job]) -> Iterator[Turn]:
    chosen, limit, fitting = list[list[Work]](), context.means.limit, None
    for job in jobs:  # after a hopeless one, all that matters is whether the size to be named fits the others
        chosen.append(choose(context, replace(job, sizes=[min(fitting, job.sizes[-1])]) if fitting else job))
        if not Forecast.of(work.forecast for work in chosen[-1]).least.within(limit):
            fitting = _largest(chosen[-1], limit) or fitting
    everything = [work for works in chosen for work in works]
    require_affordable(
        Forecast.of(work.forecast for work in everything), limit, partial(_largest, everything, limit)
    )
    yield from in_turns(chosen)


class _Results:
    """The tallies of some jobs as they fill up, and the work that gave each size."""

    def __init__(self, jobs: Sequence[Job]) -> None:
        self.jobs = jobs
        self.tallies = [Tally(len(job.values)) for job in jobs]
        self.sources = [dict[int, Work]() for _ in jobs]

    def collect(self, turns: Iterable[Turn]) -> Iterator[list[int]]:
        """Take in the results of the turns. After each, yield the next sizes that every job has finished."""
        waiting = deque(sorted({n for job in self.jobs for n in job.sizes}))
        for k, work, finished in turns:
            self.tallies[k].update(finished.items())
            self.sources[k] |= dict.fromkeys(finished, work)
            sizes = []
            while waiting and self._is_finished(waiting[0]):
                sizes.append(waiting.popleft())
            if sizes:
                yield sizes

    def _is_finished(self, n: int) -> bool:
        return all(n in done or n not in job.sizes for job, done in zip(self.jobs, self.sources, strict=True))

    def explain(self, context: Session) -> None:
        if context.verbose:
            for job, sources in zip(self.jobs, self.sources, strict=True):
                _explain(context, job, sources)


def _run_jobs(context: Session, jobs: Sequence[Job], report: Answer[object]) -> tuple[list[Tally], list[int]]:
    results, sizes, limit = _Results(jobs), list[int](), context.means.limit
    with enforce_limit(limit):
        for finished in results.collect(_turns(context, jobs)):
            sizes = sizes + finished
            report(results.tallies, sizes)
    results.explain(context)
    return results.tallies, sizes


def _run_within_budget(
    context: Session, jobs: Sequence[Job], seconds: float, report: Answer[object], prepare: PrepareSize | None
) -> tuple[list[Tally], list[int]]:
    asked = sorted({n for job in jobs for n in job.sizes})
    is_one_size = len(asked) == 1
    if is_one_size:  # if it is out of reach, the answer is for the largest size that is not
        jobs = [replace(job, sizes=range(1, asked[0] + 1)) for job in jobs]
    results, sizes, budget = _Results(jobs), list[int](), Budget(context, jobs, seconds, prepare)
    for finished in results.collect(budget.turns()):
        candidates = finished[-1:] if is_one_size else finished
        accepted = list(takewhile(partial(budget.accepts, results.tallies), candidates))
        if accepted:
            sizes = accepted if is_one_size else sizes + accepted
            report(results.tallies, sizes)
        if accepted != candidates:
            break
    results.explain(context)
    budget.report_reach(max(sizes, default=None), asked)
    return results.tallies, sizes


def run_jobs(
    context: Session, jobs: Sequence[Job], answer: Answer[T], prepare: PrepareSize | None = None
) -> T:
    """Run jobs size by size, unless that is hopeless, with an interim answer as each is finished.

    Under a time budget, the answer is for the sizes that it allowed; if one size was asked for, for the last
    of those. If `answer` has slow work to do on a size, `prepare` should do that ahead and keep the result,
    so that the budget covers it.
    """

    def report(tallies: list[Tally], sizes: list[int]) -> None:
        report_partial(partial(answer, tallies, sizes))

    if context.seconds:
        return answer(*_run_within_budget(context, jobs, context.seconds, report, prepare))
    return answer(*_run_jobs(context, jobs, report))


def tally_jobs(context: Session, *jobs: Job) -> list[Tally]:
    """Run jobs whose sizes are all needed."""
    return _run_jobs(replace(context, seconds=None) if context.seconds else context, jobs, lambda *_: None)[0]


def _blocks(piece: Piece) -> tuple[int, list[Block]]:
    return piece.weight, [batch.p for batch in piece.batches() if batch.rows]


def _run(context: Session, each: Plan) -> Iterator[Block]:
    held: dict[int, list[Block]] = {}
    size = 0
    with track_progress("listing", each.weight) as advance:
        for weight, blocks in each.run(_blocks):
            advance(weight)
            if each.ordered:
                yield from blocks
                continue
            for block in blocks:
                held.setdefault(len(block), []).append(block)
                size += block.size
            if size > MAX_HELD_BYTES and not context.force:
                raise TooLargeError(
                    f"putting these members in order needs more than {MAX_HELD_BYTES / 1e9:.0f} GB; "
                    "ask for smaller sizes, or use --force (force=True in Python)"
                )
    for n in sorted(held):
        whole = sort_block(np.concatenate(held.pop(n), axis=1))
        yield from (whole[:, at : at + SCAN_ROWS] for at in range(0, whole.shape[1], SCAN_ROWS))


def list_members(
    context: Session,
    cls: x.Class,
    sizes: Sequence[int],
    values: Sequence[x.Expression] = (),
    scan: bool = False,
    trust: Assumptions = Assumptions.THEOREMS,
) -> Iterator[Block]:
    """The members by size and then in lexicographic order. `values` will be computed on them."""
    limit = context.means.limit
    with Deadline.after(limit.seconds).announced():
        plans = plan(context, Job(cls, sizes, values, scan, trust))
    slow = [each.largest(surely(limit).seconds) for each in plans if each.seconds() > surely(limit).seconds]
    require_affordable(
        Forecast.sampled(sum(each.seconds() for each in plans)), limit, lambda: min(slow, default=None)
    )
    return (block for each in plans for block in _run(context, each))


def members_by_size(context: Session, cls: x.Class, n: int) -> list[Block]:
    """All members of each size from 1 to n, one block a size."""
    parts = [[np.empty((size, 0), np.uint8)] for size in range(1, n + 1)]
    for block in list_members(context, cls, range(1, n + 1)):
        parts[len(block) - 1].append(block)
    return [np.concatenate(blocks, axis=1) for blocks in parts]


def _searched(cls: x.Class, n: int) -> Block | None:
    """The first members, if they come early among all permutations."""
    deadline, start, rows = time.perf_counter() + _SEARCH_SECONDS, 0, 24
    while start < factorial(n) and time.perf_counter() < deadline:
        if (
            found := RankRange(n, start, min(start + rows, factorial(n))).batch().select(conjuncts(cls))
        ).rows:
            return found.p
        start, rows = start + rows, min(4 * rows, SCAN_ROWS // n)
    return None


def _by_states(context: Session, job: Job, engine: type[OrientedCounter]) -> Block | None:
    with suppress(UnsupportedPartError, TooLargeError):
        if (states := ByStates(context, job, engine)).is_one_term:
            states.explore(_SEARCH_SECONDS)
            limit = context.means.limit
            if states.forecast().likely.within(
                Cost(min(limit.seconds, rough_seconds(context, job)), limit.bytes)
            ):
                return states.member()
    return None


def find_example(
    context: Session, cls: x.Class, n: int, trust: Assumptions = Assumptions.THEOREMS
) -> tuple[int, ...] | None:
    """The first member of a class that has some.

    If finding that is out of reach, there is a note, and another member or None.
    """
    if not context.seconds:
        return _find_smallest(context, cls, n, trust)
    seconds = max(_LEAST_SECONDS, _EXAMPLE_SHARE * seconds_left())
    try:
        with enforce_limit(Cost(seconds, context.means.limit.bytes)):
            return _find_smallest(replace(context, seconds=seconds), cls, n, trust)
    except TooLargeError:
        note(f"No example is given for {cls} at size {n}: there was no time left to find one.")
        return None


def _find_smallest(context: Session, cls: x.Class, n: int, trust: Assumptions) -> tuple[int, ...] | None:
    job, block = Job(cls, [n], trust=trust), None
    context = replace(
        context, method="scan" if context.method == "scan" else "auto", checkpoint=None, ladders={}
    )
    if (
        n >= StatesCounter.first_size
        and context.method == "auto"
        and rough_seconds(context, job) > QUICK_SECONDS
    ):
        block = _by_states(context, job, StatesCounter)
        block = _searched(cls, n) if block is None else block
    try:
        block = next(list_members(context, cls, [n], trust=trust)) if block is None else block
    except TooLargeError:
        if (block := _by_states(context, job, SlotsCounter)) is None:
            note(f"No example is given for {cls} at size {n}: finding the first one would take too long.")
            return None
        note(f"The example for {cls} at size {n} need not be the first: finding that would take too long.")
    return to_tuples(block[:, :1])[0]


def hold_members(context: Session, cls: x.Class, n: int) -> list[Block]:
    """`members_by_size`, for a question that works on them all at once."""
    (counted,) = tally_jobs(context, Job(cls, range(1, n + 1)))
    if (total := sum(map(counted.count, range(1, n + 1)))) > MAX_HELD_MEMBERS and not context.force:
        raise TooLargeError(
            f"{cls} has {total:,} members up to size {n}, and this question holds at most "
            f"{MAX_HELD_MEMBERS:,}; ask for smaller sizes, or use --force (force=True in Python)"
        )
    return members_by_size(context, cls, n)
