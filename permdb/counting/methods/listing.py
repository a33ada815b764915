"""Listing a class's members from the stored rows, growth, a search, or a scan of all permutations."""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import factorial
from typing import TypeVar

import numpy as np

from permdb.counting import forecasting
from permdb.counting.methods.growth.pop_stack_preimages import make_pop_stack_searches
from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.counting.methods.growth.symmetric import make_symmetric_searches
from permdb.counting.methods.growth.tree_estimate import Survey, surveyed
from permdb.counting.methods.tasks import SCAN_ROWS, Fetched, Grown, Listed, Piece, Scanned, Searched
from permdb.counting.tallies import Job
from permdb.errors import PermdbError, TooLargeError
from permdb.maths.blocks import MAX_RANKED_SIZE, Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import max_tuple_count
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import Batch, membership_flags, prebuild_tables, require_defined
from permdb.maths.expressions.nodes import needs_calling_thread
from permdb.maths.expressions.tables import get_table
from permdb.maths.insertion import MAX_GROWN_SIZE, Grower, GrowthNodes, choose_grower
from permdb.maths.maps.sides import SIDES, side_image
from permdb.maths.ranks import RankRange
from permdb.maths.theory.closure import Assumptions, closed_superclass
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.parallel.cluster import Cluster
from permdb.parallel.threads import cpu_count, parallel_map
from permdb.schema.manifest import ordered_rows_sql
from permdb.session import Session

R = TypeVar("R")

_FRONTIER_ROWS = 4000
_FRONTIER_SECONDS = 0.3
_PIECE_SECONDS = 0.5
_STAGE_RISE = 12
_CHEAP_TUPLES = 100  # a form with so many costs about what a built-in test does
_UNDONE_SIZE = 9  # up to here, undoing a bijection on every permutation is quick
_SMALL_SIZE = 8  # up to here, making every permutation is quicker than a search or a query


@dataclass(frozen=True)
class Plan:
    """Work that has been sized up and not yet done. `work` is its time on one core, in seconds."""

    sizes: Sequence[int]
    method: str  # in words
    pieces: Callable[[], Iterable[Piece]]
    weight: int
    work: float
    ordered: bool  # whether members come out in lexicographic order
    local: bool
    share: Callable[[int], float] = lambda n: 1  # of the work, that a smaller size would take
    filters: Sequence[x.Class] = ()  # what is tested on the members of a larger class

    def seconds(self, cluster: Cluster | None = None) -> float:
        return self.work / (1 if self.local else cluster.threads if cluster else cpu_count())

    def largest(self, seconds: float, cluster: Cluster | None = None) -> int:
        """The largest size that the same method does in so long."""
        whole = self.seconds(cluster)
        return next((n for n in range(self.sizes[-1], 0, -1) if whole * self.share(n) <= seconds), 0)

    def run(self, task: Callable[[Piece], R], cluster: Cluster | None = None) -> Iterator[R]:
        """The results in order, except on a cluster."""
        if cluster and not self.local:
            return cluster.run(task, self.pieces())
        return parallel_map(task, self.pieces(), self.local)


def _try(tests: Sequence[x.Class], values: Sequence[x.Expression], batch: Batch) -> None:
    members = batch.select(tests)
    for value in values if members.rows else ():
        members.evaluate(value)


def _seconds_per_row(work: forecasting.Work, sample: Block) -> float:
    return forecasting.seconds_per_row(work, lambda k: sample[:, :k], min(sample.shape[1], 4096))


def _scan(context: Session, tests: Sequence[x.Class], values: Sequence[x.Expression], n: int) -> Plan:
    rows, local = factorial(n), needs_calling_thread([*tests, *values])
    seconds = rows * 1e-8  # the least that making the permutations costs
    if n <= MAX_RANKED_SIZE:
        seconds = max(seconds, forecasting.scanning_seconds(partial(_try, tests, values), n, rows))
    elif context.force or context.seconds:
        raise TooLargeError(f"this class has to be scanned, and scans stop at size {MAX_RANKED_SIZE}")
    step = max(1000, min(rows if context.cluster else SCAN_ROWS, int(rows * _PIECE_SECONDS / seconds)))
    return Plan(
        [n],
        "scanning every permutation",
        lambda: (Scanned(r, tuple(tests)) for r in RankRange(n, 0, rows).split(step)),
        rows,
        seconds,
        True,
        local,
        lambda size: factorial(size) / rows,
        tests,
    )


def _fetch(
    context: Session, where: str, tests: Sequence[x.Class], values: Sequence[x.Expression], n: int
) -> Plan:
    store = context.database
    source = f"{ordered_rows_sql(store, n)} AND {where}"
    rows = store.execute(f"SELECT count(*) {source}")[0][0]

    def pieces() -> Iterator[Piece]:
        for batch in store.stream(f"SELECT code {source}", SCAN_ROWS):
            yield Fetched(n, batch.column(0).to_numpy(), tuple(tests))

    seconds = forecasting.scanning_seconds(partial(_try, tests, values), n, rows)
    return Plan(
        [n], "testing stored rows", pieces, rows, seconds, True, needs_calling_thread([*tests, *values])
    )


def prepare_tables(expressions: Sequence[x.Expression], sizes: Sequence[int]) -> None:
    prebuild_tables(
        list(expressions), list(sizes), lambda node: partial(parallel_map, local=needs_calling_thread([node]))
    )


def _image(image: x.MapImage, parts: Sequence[x.Class], values: Sequence[x.Expression], n: int) -> Plan:
    found, tests = get_table(image, n, membership_flags), tuple(part for part in parts if part != image)
    rows, sample = len(found), next(found.blocks(SCAN_ROWS), None) if tests or values else None
    work = partial(_try, tests, values)
    seconds = 0 if sample is None else rows * _seconds_per_row(work, sample)
    pieces = (Listed(p, tests) for p in found.blocks(SCAN_ROWS))
    return Plan(
        [n],
        f"applying the map to {image.source}",
        lambda: pieces,
        rows,
        seconds,
        True,
        needs_calling_thread([*tests, *values]),
    )


def _first_levels(context: Session, way: Grower, top: int) -> list[GrowthNodes]:
    """The levels down to one that is wide enough to share out. Choosing and growing both need them."""
    if (way, top) not in context.levels:
        levels, began = [way.root], time.perf_counter()
        while (
            levels[-1].n < top
            and len(levels[-1]) < _FRONTIER_ROWS
            and time.perf_counter() - began < _FRONTIER_SECONDS
        ):
            levels.append(way.children(levels[-1], with_sites=levels[-1].n + 1 < top))
        context.levels = {(way, top): levels}
    return context.levels[way, top]


def _searches(job: Job) -> list[list[SearchTree]]:
    """Each list covers the job's sizes."""
    return list(
        filter(
            None,
            [
                make_symmetric_searches(job.cls, job.sizes, job.trust),
                make_pop_stack_searches(job.cls, job.sizes),
            ],
        )
    )


def hindering(job: Job, chosen: Plan) -> list[x.Class]:
    """The plan's filters, but for those that a search takes over when that is quicker."""
    searches = _searches(job)
    return [part for part in chosen.filters if all(part in first.rest for first, *_ in searches)]


def _ways(context: Session, job: Job) -> tuple[Grower | None, list[list[SearchTree]]]:
    """The growth and the searches that may be the quickest."""
    top = job.sizes[-1]
    if top > MAX_GROWN_SIZE:
        return None, []
    way = choose_grower(job.cls, top, membership_flags, job.trust)
    if (way and not way.post_filters) or not (searches := _searches(job)):
        return way, []
    if context.method != "grow" and (
        top <= _SMALL_SIZE or (way and _roughly_growing(context, way, job) < forecasting.QUICK_SECONDS / 4)
    ):
        return way, []
    for first, *_ in searches:
        if not any(closed_superclass(part, side, job.trust) for part in first.rest for side in SIDES):
            return None, searches  # growth would prune by nothing more
    return way, searches


def _surveys(
    context: Session, searches: Sequence[SearchTree], job: Job
) -> Iterator[tuple[SearchTree, Survey]]:
    """Past a size that is hopeless, the others are only extrapolated."""
    hopeless = 10 * context.means.limit.seconds * (context.cluster.threads if context.cluster else 1)
    last = Survey()
    for search in searches:
        if last.work > hopeless:
            yield search, last.extrapolated(search)
            continue
        if (key := (search, not (search.rest or job.values))) not in context.surveys:
            context.surveys[key] = surveyed(*key)
        yield search, (last := context.surveys[key])


def rough_seconds(context: Session, job: Job) -> float:
    """What listing would take, to a factor of ten, from no more work than it needs anyway."""
    way, options = _ways(context, job)
    searching = (
        sum(
            survey.work
            + bool(search.rest or job.values) * sum(k * n * n * 4e-9 for n, k in survey.finds.items())
            for search, survey in _surveys(context, searches, job)
        )
        for searches in options
    )
    growing = _roughly_growing(context, way, job) if way else factorial(min(job.sizes[-1], 100)) * 2e-8
    return min([growing, *searching])


def _roughly_growing(context: Session, way: Grower, job: Job) -> float:
    top = job.sizes[-1]
    *_, before, last = _first_levels(context, way, top)
    if last.n == top or not len(last):
        return 0
    listed = bool(way.post_filters or way.tests or job.values)
    nodes = len(last) * max(1, len(last) / len(before)) ** (top - last.n - (not listed))
    return float(nodes * top * (top if listed else 1) * 4e-9 + 0.002 * (top - last.n))


def _stages(sizes: Sequence[int], seconds: Callable[[int], float]) -> list[Sequence[int]]:
    """Long work is cut where starting again costs little, so that the smaller sizes are finished first."""
    cut = sum(_PIECE_SECONDS / 2 < seconds(sizes[-1]) / _STAGE_RISE >= seconds(n) for n in sizes)
    return [*_stages(sizes[:cut], seconds), sizes[cut:]] if cut else [sizes]


def _grow(context: Session, way: Grower, job: Job) -> list[Plan]:
    values, top = job.values, job.sizes[-1]
    *above, frontier = _first_levels(context, way, top)
    only_counted = not (way.post_filters or way.tests or values)
    work = (
        None if only_counted else lambda batch: _try(way.post_filters, values, batch.image(way.back_symmetry))
    )
    at_most = len(frontier) * factorial(top) // factorial(frontier.n)
    local = needs_calling_thread([*way.post_filters, *values])
    effort = at_most * max(1, max_tuple_count([job.cls, *values], top) // _CHEAP_TUPLES)
    quick = top <= 12 and effort < (50_000_000 if only_counted else 0 if local else 1_000_000)
    estimate = {} if quick else forecasting.growing(way, frontier, job.sizes, work)
    side = side_image(way.back_symmetry, "rightmost")
    plain = all(
        closed_superclass(part, side, Assumptions.LEMMA) == closed_superclass(part, side, job.trust)
        for part in conjuncts(job.cls)
    )
    theorems = "" if plain else f", relying on {' and '.join(required_theorems(job.cls))}"

    def seconds(n: int) -> float:
        return estimate[n][0] if n in estimate else 0

    def stage(sizes: Sequence[int]) -> Plan:
        whole, nodes = estimate.get(sizes[-1], (0, at_most))
        count = max(1, min(len(frontier), max(cpu_count(), int(whole / _PIECE_SECONDS))))
        weight = max(1, int(nodes) // count)

        def pieces() -> Iterator[Piece]:
            yield from (Grown(way, level, (level.n,), 0) for level in above if level.n in sizes)
            for k in range(
                count if sizes[-1] >= frontier.n else 0
            ):  # every count-th node, so that they are alike
                yield Grown(way, frontier[np.arange(k, len(frontier), count)], tuple(sizes), weight)

        method = f"growth at the {side} entry{theorems}"
        # A size that is only passed through costs at most what the next one does, once it is asked for.
        return Plan(
            sizes,
            method,
            pieces,
            weight * count,
            whole,
            False,
            local,
            lambda n: seconds(min(n + (n not in job.sizes), sizes[-1])) / (whole or 1),
            way.post_filters,
        )

    return list(map(stage, _stages(job.sizes, seconds)))


def _search(search: SearchTree, survey: Survey, values: Sequence[x.Expression]) -> list[Plan]:
    def work(batch: Batch) -> None:
        _try(search.rest, values, batch.image(search.back))

    testing = {
        n: survey.finds[n] * _seconds_per_row(work, sample)
        for n, sample in survey.samples.items()
        if (search.rest or values) and survey.finds[n] >= 1000
    }

    def seconds(n: int) -> float:
        """A size that is only passed through is tested at most as slowly as the last one."""
        passed = 0 if n in search.sizes else testing.get(search.sizes[-1], 0)
        return (survey.work + passed) * survey.share(n) + sum(t for size, t in testing.items() if size <= n)

    def stage(sizes: Sequence[int]) -> Plan:
        own, whole = replace(search, sizes=tuple(sizes), long=survey.long), seconds(sizes[-1])
        widest = max((brood.rows for brood in survey.frontier if own.goes_on(brood.level)), default=0)
        count = min(widest, max(cpu_count(), int(whole / _PIECE_SECONDS)))
        weight = max(1, int(sum(survey.finds.get(n, 0) for n in sizes)) // max(1, count))
        found = [Batch(p).image(search.back).p for p in survey.found if p.size and len(p) in sizes]

        def pieces() -> Iterator[Piece]:
            for n in sorted(set(map(len, found))):
                yield Listed(np.concatenate([p for p in found if len(p) == n], axis=1), search.rest)
            for k in range(count):  # every count-th node, so that they are alike
                nodes = (NodeBatch.of(brood.level, brood.p[:, k::count]) for brood in survey.frontier)
                yield Searched(own, tuple(nodes), weight)

        return Plan(
            sizes,
            search.method,
            pieces,
            weight * count + sum(p.shape[1] for p in found),
            whole,
            False,
            needs_calling_thread([*search.rest, *values]),
            lambda n: seconds(n) / (whole or 1),
            search.rest,
        )

    return list(map(stage, _stages(search.sizes, seconds)))


def _without_scanning(context: Session, job: Job) -> list[Plan] | None:
    way, searches = _ways(context, job)
    options = [
        [
            plan
            for search, survey in _surveys(context, each, job)
            for plan in _search(search, survey, job.values)
        ]
        for each in searches
    ]
    options += [_grow(context, way, job)] if way else []
    return min(options, key=lambda plans: sum(each.work for each in plans), default=None)


def _stored_parts(context: Session, job: Job, n: int) -> tuple[list[str], list[x.Class]]:
    """The SQL for what the stored columns say of the class, and the conjuncts that are left to test."""
    parts = conjuncts(job.cls)
    if whole := context.sql_for(job.cls, n):
        return [whole] if parts else [], []
    top = job.sizes[-1]
    if all(isinstance(part, x.Avoid) for part in parts) and not _SMALL_SIZE < top <= context.bound:
        return [], parts  # growing is quicker than a query, or passes through this size anyway
    translated = [(part, context.sql_for(part, n)) for part in parts]
    return [sql for _, sql in translated if sql], [part for part, sql in translated if not sql]


def plan(context: Session, job: Job) -> list[Plan]:
    """Plans that together list the job's members, allowing for the time to compute its values."""
    require_defined([job.cls, *job.values], job.sizes)
    if job.sizes and job.sizes[-1] > MAX_GROWN_SIZE:
        raise TooLargeError(
            f"size {job.sizes[-1]} is past the limit of {MAX_GROWN_SIZE} for what is not counted by states"
        )
    parts, plans, computed = conjuncts(job.cls), list[Plan](), list[int]()
    prepare_tables(
        [e for e in (job.cls, *job.values) if job.sizes and not context.sql_for(e, job.sizes[-1])], job.sizes
    )
    for n in job.sizes:
        known, tests = ([], []) if computed else _stored_parts(context, job, n)
        if known:
            plans.append(_fetch(context, " AND ".join(known), tests, job.values, n))
        else:  # making permutations is quicker than reading them all
            computed.append(n)
    if computed and not job.scan and context.method != "scan":
        for image in (part for part in parts if isinstance(part, x.MapImage)):
            if not image.inverse_word or (
                computed[-1] > _UNDONE_SIZE and choose_grower(image.source, computed[-1], membership_flags)
            ):
                return [*plans, *reversed([_image(image, parts, job.values, n) for n in reversed(computed)])]
        if grown := _without_scanning(context, replace(job, sizes=computed)):
            return [*plans, *grown]
        if context.method == "grow" and parts:
            raise PermdbError(
                f"{job.cls} is not known to be closed under any deletion, so it cannot be grown"
            )
    return [*plans, *(_scan(context, parts, job.values, n) for n in computed)]
