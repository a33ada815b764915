"""Choosing how a job is done: from stored columns, by states, slots or labels, or by listing the members."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby

import polars as pl

from permdb.counting.cache import CacheLookup
from permdb.counting.forecasting import QUICK_SECONDS
from permdb.counting.methods.labels import ByLabels
from permdb.counting.methods.listing import Plan, plan, rough_seconds
from permdb.counting.methods.transfer.oriented_counter import ENGINES, SlotsCounter, StatesCounter
from permdb.counting.methods.transfer.plan import ByStates
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.tallies import Job, Tally, tally_piece, value_names
from permdb.errors import PermdbError, TooLargeError
from permdb.limits import Cost, Forecast
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import require_defined
from permdb.maths.theory.closure import Assumptions
from permdb.monitor import note, track_progress
from permdb.session import Session

Finished = dict[int, pl.DataFrame]

_EXPLORING_SECONDS = 2.0
_REPAYING = 3  # times what it takes to load an engine
_FAVOUR = 4  # slots may be so many times slower, where only they can resume or spread


@dataclass(frozen=True)
class Work:
    """Some sizes of a job, sized up and not yet done. `largest` gives the last size within a cost."""

    sizes: Sequence[int]
    method: Callable[[], str]
    run: Callable[[], Iterator[Finished]]
    forecast: Forecast = Forecast.sampled(0)  # noqa: RUF009
    largest: Callable[[Cost], int | None] = lambda allowed: None
    listing: Plan | None = None


Turn = tuple[int, Work, Finished]  # the number of a job, and what some of its work has just finished


def in_turns(chosen: Sequence[Sequence[Work]]) -> Iterator[Turn]:
    """Run the work of several jobs, so that sizes are finished for all of them."""
    turns = deque(
        (k, ((work, part) for work in works for part in work.run())) for k, works in enumerate(chosen)
    )
    while turns:
        k, parts = turn = turns.popleft()
        if found := next(parts, None):
            turns.append(turn)
            yield k, *found


def _stored_query(context: Session, job: Job, n: int) -> str | None:
    where, *values = (context.sql_for(each, n) for each in (job.cls, *job.values))
    if where is None or None in values:
        return None
    columns = "".join(
        f"{sql}::BIGINT AS {name}, " for sql, name in zip(values, value_names(len(values)), strict=True)
    )
    return f"SELECT n, {columns}count(*) AS count FROM permdb_stored WHERE {where}"


def _stored(context: Session, job: Job, query: str) -> Work:
    def run() -> Iterator[Finished]:
        table = context.database.table(
            f"{query} AND n BETWEEN {job.sizes[0]} AND {job.sizes[-1]} GROUP BY ALL"
        )
        parts = pl.DataFrame(table).partition_by("n", as_dict=True, include_key=False)
        yield {n: parts[n,] if (n,) in parts else Tally(len(job.values))[n] for n in job.sizes}

    return Work(job.sizes, lambda: "the stored columns", run)


def _listed(context: Session, job: Job, each: Plan) -> Work:
    def run() -> Iterator[Finished]:
        result = Tally(len(job.values))
        with track_progress("counting", each.weight) as advance:
            for weight, counted in each.run(partial(tally_piece, values=job.values), context.cluster):
                result.update(counted)
                advance(weight)
        yield {n: result[n] for n in each.sizes}

    forecast = Forecast.sampled(each.seconds(context.cluster))
    return Work(
        each.sizes,
        lambda: each.method,
        run,
        forecast,
        lambda cost: each.largest(cost.seconds, context.cluster),
        each,
    )


def _forced_states(context: Session, job: Job) -> ByStates:
    try:
        states = ByStates(context, job, ENGINES[context.method])
    except UnsupportedPartError as error:
        part, *unless = error.args
        circular = isinstance(part, x.SortedBy) and job.trust < Assumptions.THEOREMS
        why = " without assuming its patterns, which a comparison of sets must not" * circular
        raise PermdbError(
            f"{context.method} cannot follow {' '.join([str(part), *unless])}{why}; use another method"
        ) from None
    states.explore(_EXPLORING_SECONDS)
    return states


def _best_engine(context: Session, job: Job, listing: float) -> ByStates | None:
    """Each is explored for a small part of what the best way so far would take, beginning with `listing`."""
    found, means = list[ByStates](), context.means

    def rank(each: ByStates) -> tuple[bool, float]:
        favoured = means.asks_for_slots and each.engine is SlotsCounter
        return each.forecast().likely.bytes > means.limit.bytes, each.work() / (_FAVOUR if favoured else 1)

    for engine in (StatesCounter, SlotsCounter):
        least = min([listing, *(work for too_large, work in map(rank, found) if not too_large)])
        if least > _REPAYING * engine.setting_up:
            with suppress(UnsupportedPartError):
                found.append(ByStates(context, job, engine))
                venture = _REPAYING * SlotsCounter.setting_up * (engine is StatesCounter)
                found[-1].explore(min(QUICK_SECONDS + engine.setting_up, least / 4), min(venture, least))
    found.sort(key=rank)
    for each in found:
        best = rank(found[0])[1]
        if each is found[0] or (each.work(hopeful=True) < best and each.forecast().least.within(means.limit)):
            each.explore(min(_EXPLORING_SECONDS, listing / 4, best / 8))
    return min(found, key=rank, default=None)


def _cheapest(context: Session, job: Job) -> ByStates | list[Plan]:
    if (
        job.scan
        or job.sizes[-1] < StatesCounter.first_size
        or (rough := rough_seconds(context, job)) < QUICK_SECONDS
    ):
        return plan(context, job)
    if not (states := _best_engine(context, job, rough)):
        return plan(context, job)
    cost, limit = states.forecast().likely, context.means.limit
    if cost.within(Cost(max(QUICK_SECONDS, rough / 30), limit.bytes)):
        return states
    with suppress(TooLargeError):
        plans = plan(context, job)
        listing = sum(each.seconds(context.cluster) for each in plans)
        if listing < min(cost.seconds, limit.seconds) or (
            listing < limit.seconds and cost.bytes > limit.bytes
        ):
            return plans
    return states


def _computed(context: Session, job: Job) -> list[Work]:
    if context.method == "labels":
        labels = ByLabels(job, context.force)
        return [Work(job.sizes, lambda: labels.method, labels.run)]
    ways = {"auto": _cheapest, **dict.fromkeys(ENGINES, _forced_states)}
    chosen = ways[context.method](context, job) if context.method in ways else plan(context, job)
    if context.checkpoint and not (isinstance(chosen, ByStates) and chosen.engine is SlotsCounter):
        forecast = (
            chosen.forecast().likely.seconds
            if isinstance(chosen, ByStates)
            else sum(map(Plan.seconds, chosen))
        )
        if forecast > _EXPLORING_SECONDS:
            note(f"Only slots keep a checkpoint, and {job.cls} is counted another way, so it has none.")
    if isinstance(chosen, ByStates):
        return [Work(job.sizes, lambda: chosen.method, chosen.run, chosen.forecast(), chosen.largest)]
    return [_listed(context, job, each) for each in chosen]


def _afresh(context: Session, job: Job) -> list[Work]:
    works, computed = [], list[int]()
    for query, group in groupby(job.sizes, partial(_stored_query, context, job)):
        if query is None:
            computed += group
        else:
            works.append(_stored(context, replace(job, sizes=list(group)), query))
    return works + (_computed(context, replace(job, sizes=computed)) if computed else [])


def choose(context: Session, job: Job) -> list[Work]:
    """Work that covers the job's sizes."""
    require_defined([job.cls, *job.values], job.sizes)
    recall = CacheLookup(context, job)
    works = [
        replace(work, run=partial(recall.heard, work.run, work.method))
        for work in _afresh(context, replace(job, sizes=recall.left))
    ]
    works += (Work(sizes, partial(str, source), run) for sizes, source, run in recall.known())
    return sorted(works, key=lambda work: work.sizes[0])
