"""The growth method: picking the quickest tree for a job, and cutting its walk into stages and tasks."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import factorial

import numpy as np

from permdb.counting import tuning
from permdb.counting.cost import estimate_seconds_on
from permdb.counting.method import UnsupportedError
from permdb.counting.methods.growth.insertion_tree import InsertionTree, make_insertion_tree
from permdb.counting.methods.growth.pop_stack_preimages import make_pop_stack_trees
from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.counting.methods.growth.symmetric import make_symmetric_trees
from permdb.counting.methods.growth.tree_estimate import (
    TreeEstimate,
    expand_first_levels,
    sample_deeper_levels,
)
from permdb.counting.methods.listing import ListingPlan, Stage, filter_and_evaluate
from permdb.counting.methods.tasks import FilterTask, Task
from permdb.counting.tallies import Job
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import max_tuple_count
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.sides import SIDES
from permdb.maths.theory.closure import closed_superclass
from permdb.parallel.threads import cpu_count
from permdb.session import Session


@dataclass(frozen=True)
class _SubtreeTask(Task):
    """The members below some nodes of a tree."""

    tree: SearchTree
    nodes: Sequence[NodeBatch]

    def batches(self) -> Iterator[Batch]:
        return (
            self.tree.to_members(batch.p)
            for batch in self.tree.walk(self.nodes, only_count=False)
            if batch.rows
        )

    def counts(self) -> Iterable[tuple[int, int]]:
        if self.tree.post_filters:
            return super().counts()
        totals = Counter[int]()
        for batch in self.tree.walk(self.nodes, only_count=True):
            totals[self.tree.size_at(batch.level)] += batch.count
        return totals.items()


def _split_sizes(sizes: Sequence[int], seconds_up_to: Callable[[int], float]) -> list[Sequence[int]]:
    """Cut a long walk where starting again costs little, so that the smaller sizes are finished first."""
    cheap_seconds = seconds_up_to(sizes[-1]) / tuning.STAGE_RATIO
    cheap_sizes = [n for n in sizes if seconds_up_to(n) <= cheap_seconds]
    if cheap_seconds <= tuning.TASK_SECONDS / 2 or not cheap_sizes:
        return [sizes]
    return [*_split_sizes(cheap_sizes, seconds_up_to), sizes[len(cheap_sizes) :]]


class _Walk:
    """The walk of one tree for a job, with estimates that are made only when they are needed."""

    def __init__(self, tree: SearchTree, job: Job) -> None:
        self.tree, self.job = tree, job
        self.only_count = not (tree.post_filters or job.values)
        self.is_local = x.needs_calling_thread([*tree.post_filters, *job.values])

    @cached_property
    def first_levels(self) -> TreeEstimate:
        return expand_first_levels(self.tree)

    @cached_property
    def estimate(self) -> TreeEstimate:
        sample_deeper_levels(self.tree, self.first_levels, self.only_count)
        return self.first_levels

    def estimate_work(self) -> float:
        """Estimate the seconds on one core, without timing the filters and the values."""
        entries = 0.0 if self.only_count else sum(rows * n * n for n, rows in self.estimate.targets.items())
        return self.estimate.cpu_seconds + entries * tuning.SECONDS_PER_ENTRY

    @cached_property
    def _evaluation_seconds(self) -> dict[int, float]:
        """The estimated time for the filters and the values at each size."""
        if self.only_count:
            return {}

        def evaluate(batch: Batch) -> None:
            filter_and_evaluate(self.tree.post_filters, self.job.values, batch.image(self.tree.back_symmetry))

        samples, targets = self.estimate.samples, self.estimate.targets
        return {n: estimate_seconds_on(evaluate, sample, targets[n]) for n, sample in samples.items()}

    def _seconds_up_to(self, n: int) -> float:
        """Estimate the time on one core for the job's sizes up to n, together with n itself."""
        evaluation = self._evaluation_seconds
        # A size that was not asked for has not been timed, so its members are priced like the last size's.
        untimed = 0 if n in self.tree.sizes else evaluation.get(self.tree.sizes[-1], 0)
        timed = sum(seconds for size, seconds in evaluation.items() if size <= n)
        return (self.estimate.cpu_seconds + untimed) * self.estimate.share_up_to(n) + timed

    def make_stages(self) -> list[Stage]:
        """Time the walk, and cut it into stages by rising size."""
        return [self._make_stage(sizes) for sizes in _split_sizes(self.tree.sizes, self._seconds_up_to)]

    def _make_stage(self, sizes: Sequence[int]) -> Stage:
        estimate, seconds = self.estimate, self._seconds_up_to(sizes[-1])
        tree = replace(self.tree, sizes=tuple(sizes), use_kernel=estimate.repays_kernel)
        early_targets = [p for p in estimate.early_targets if len(p) in sizes]
        frontier = [batch for batch in estimate.frontier if tree.can_expand(batch.level)]
        widest = max((batch.rows for batch in frontier), default=0)
        task_count = min(widest, max(cpu_count(), int(seconds / tuning.TASK_SECONDS)))
        task_weight = max(1, int(sum(estimate.targets.get(n, 0) for n in sizes)) // max(1, task_count))

        def make_tasks() -> Iterator[Task]:
            for n in sorted(set(map(len, early_targets))):
                targets = np.concatenate([p for p in early_targets if len(p) == n], axis=1)
                yield FilterTask.for_block(Batch(targets).image(tree.back_symmetry).p, tree.post_filters)
            for k in range(task_count):  # Each task takes evenly spread nodes, so that the tasks are alike.
                nodes = [batch.select(np.arange(k, batch.rows, task_count)) for batch in frontier]
                yield _SubtreeTask(task_weight, tree, nodes)

        return Stage(
            sizes=sizes,
            make_tasks=make_tasks,
            weight=task_weight * task_count + sum(p.shape[1] for p in early_targets),
            cpu_seconds=seconds,
            is_local=self.is_local,
            share_up_to=lambda n: self._seconds_up_to(n) / (seconds or 1),
        )


class _InsertionWalk(_Walk):
    """The walk of an insertion tree, whose regular shape allows estimates without a sample."""

    tree: InsertionTree

    @cached_property
    def _frontier(self) -> NodeBatch | None:
        return next(iter(self.first_levels.frontier), None)

    @property
    def _makes_every_node(self) -> bool:
        return bool(self.tree.grower.tests) or not self.only_count

    @cached_property
    def _is_surely_quick(self) -> bool:
        """Whether the walk would be quick even if every site of every node were live."""
        if not self._frontier or self.job.top > tuning.MAX_UNTIMED_SIZE:
            return False
        nodes = self._frontier.rows * factorial(self.job.top) // factorial(self._frontier.level)
        nodes *= max(1, max_tuple_count(self.job.expressions, self.job.top) // tuning.CHEAP_TUPLES)
        if not self._makes_every_node:
            return nodes < tuning.MAX_UNTIMED_COUNTED_NODES
        return not self.is_local and nodes < tuning.MAX_UNTIMED_LISTED_NODES

    @cached_property
    def estimate(self) -> TreeEstimate:
        if not self._is_surely_quick:
            sample_deeper_levels(self.tree, self.first_levels, self.only_count)
        return self.first_levels

    def estimate_work(self) -> float:
        """Estimate the seconds on one core, as if the growth of the last expanded level went on."""
        if not self._frontier:
            return 0
        level, rows, top = self._frontier.level, self._frontier.rows, self.job.top
        rate = max(1, rows / (self.first_levels.nodes.get(level - 1) or 1))
        if self._makes_every_node:
            entries = rows * rate ** (top - level) * top * top
        else:
            entries = rows * rate ** (top - level - 1) * top
        return float(entries * tuning.SECONDS_PER_ENTRY + (top - level) * tuning.SECONDS_PER_LEVEL)


def _make_special_trees(job: Job) -> list[list[SearchTree]]:
    """Return the ways to grow the class other than by insertion, each as trees that cover the job's sizes."""
    return [trees for trees in (make_symmetric_trees(job), make_pop_stack_trees(job)) if trees]


def find_unpruned_parts(job: Job, filters: Iterable[x.Class]) -> list[x.Class]:
    """Return the filters of a plan, except those that a special tree would take over at larger sizes."""
    special = _make_special_trees(job)
    return [part for part in filters if all(part in trees[0].post_filters for trees in special)]


def _makes_insertion_needless(tree: SearchTree, job: Job) -> bool:
    """Tell whether a special tree already prunes by every conjunct that insertion could prune by."""
    return not any(
        closed_superclass(part, side, job.assumptions) for part in tree.post_filters for side in SIDES
    )


class GrowthPlan(ListingPlan):
    """The plan that walks a tree of members. A candidate is a list of walks that cover the sizes."""

    name = "grow"
    lists_in_order = False

    def __init__(self, session: Session, job: Job) -> None:
        super().__init__(session, job)
        self._candidates = self._find_candidates() if job.top <= self.max_listed_size else []
        if not self._candidates:
            raise UnsupportedError(
                f"{job.cls} is not known to be closed under any deletion, so it cannot be grown"
            )

    def _find_candidates(self) -> list[list[_Walk]]:
        """Return the ways of growing that may be the quickest. Special trees are slow to set up."""
        job, is_forced = self.job, self.options.method == self.name
        tree = make_insertion_tree(job, grows_everything=is_forced)
        insertion: list[list[_Walk]] = [[_InsertionWalk(tree, job)]] if tree else []
        special = [] if tree and not tree.post_filters else _make_special_trees(job)
        if not special or (job.top <= tuning.SMALL_SIZE and not is_forced):
            return insertion
        if insertion and not is_forced and insertion[0][0].estimate_work() < tuning.QUICK_SECONDS / 4:
            return insertion
        walks = [[_Walk(tree, job) for tree in trees] for trees in special]
        return (
            walks if any(_makes_insertion_needless(trees[0], job) for trees in special) else walks + insertion
        )

    def _skip_hopeless_samples(self, walks: Sequence[_Walk]) -> Sequence[_Walk]:
        """Extrapolate the estimates of the walks that follow a hopeless one, and return all the walks."""
        threads = self.options.cluster.threads if self.options.cluster and len(walks) > 1 else 1
        hopeless_seconds = tuning.HOPELESS_RATIO * self.options.limit.seconds * threads
        for k, walk in enumerate(walks[:-1]):
            if walk.estimate.cpu_seconds > hopeless_seconds:
                for later in walks[k + 1 :]:
                    later.estimate = walk.estimate.extrapolate_to(later.tree)
                break
        return walks

    def estimate_work(self, optimistic: bool = False) -> float:
        return min(
            sum(walk.estimate_work() for walk in self._skip_hopeless_samples(walks))
            for walks in self._candidates
        )

    @cached_property
    def _chosen(self) -> tuple[SearchTree, list[Stage]]:
        """The first tree and the stages of the candidate that is timed to be the quickest."""
        timed = [
            (
                walks[0].tree,
                [stage for walk in self._skip_hopeless_samples(walks) for stage in walk.make_stages()],
            )
            for walks in self._candidates
        ]
        return min(timed, key=lambda candidate: sum(stage.cpu_seconds for stage in candidate[1]))

    def _make_stages(self) -> list[Stage]:
        return self._chosen[1]

    def describe(self, n: int) -> str:
        return self._chosen[0].description

    def unpruned_parts(self) -> Sequence[x.Class]:
        return find_unpruned_parts(self.job, self._chosen[0].post_filters)
