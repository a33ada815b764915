"""What the methods that go through the members share: stages of tasks, which are counted or listed."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property, partial
from math import factorial
from typing import ClassVar

import numpy as np

from permdb import limits
from permdb.counting import tuning
from permdb.counting.cost import Forecast, require_affordable
from permdb.counting.method import ExampleFinder
from permdb.counting.methods.tasks import BLOCK_ROWS, Task, list_task, tally_task
from permdb.counting.tallies import FinishedSizes, Tally
from permdb.limits import Cost
from permdb.maths.blocks import Block, sort_block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, prebuild_tables
from permdb.maths.insertion import MAX_GROWN_SIZE
from permdb.monitor import track_progress
from permdb.parallel.threads import cpu_count, parallel_map


@dataclass(frozen=True, kw_only=True)
class Stage:
    """Tasks that together finish some sizes.

    `weight` is the sum of their weights, and `cpu_seconds` their estimated time on one core. `share_up_to(n)`
    is the part of that time which going only to size n would take. A stage that `is_local` runs the user's
    code, which must stay on the calling thread.
    """

    sizes: Sequence[int]
    make_tasks: Callable[[], Iterable[Task]]
    weight: int
    cpu_seconds: float
    is_local: bool
    share_up_to: Callable[[int], float] = lambda n: 1


def build_tables(expressions: Sequence[x.Expression], sizes: Sequence[int]) -> None:
    """Build, on all cores, the tables of images, fertilities and the like that these expressions need."""
    prebuild_tables(
        expressions, sizes, lambda node: partial(parallel_map, local=x.needs_calling_thread([node]))
    )


def filter_and_evaluate(tests: Sequence[x.Class], values: Sequence[x.Expression], batch: Batch) -> None:
    """Do on a sample what a task does on its permutations, so that the work can be timed."""
    members = batch.select(tests)
    if members.rows:
        for value in values:
            members.evaluate(value)


class ListingPlan(ExampleFinder):
    """A plan that goes through the members, and so supports any statistic. A subclass supplies its stages."""

    max_listed_size: ClassVar[int] = MAX_GROWN_SIZE
    lists_in_order: ClassVar[bool] = True  # whether its tasks give the members in lexicographic order

    @abstractmethod
    def _make_stages(self) -> list[Stage]:
        """Cut the job into stages by rising size, and time a sample of each."""

    def _evaluated_expressions(self) -> Sequence[x.Expression]:
        """Return the expressions that the tasks evaluate."""
        return self.job.expressions

    def unpruned_parts(self) -> Sequence[x.Class]:
        """Return the conjuncts that no kind of growth can prune by, and that are only tested afterwards."""
        return ()

    @cached_property
    def stages(self) -> list[Stage]:
        build_tables(self._evaluated_expressions(), self.job.sizes)
        return self._make_stages()

    def _wall_seconds(self, stage: Stage) -> float:
        if stage.is_local:
            return stage.cpu_seconds
        return stage.cpu_seconds / (self.options.cluster.threads if self.options.cluster else cpu_count())

    def estimate_work(self, optimistic: bool = False) -> float:
        """Estimate the time of a scan, which no listing method takes much longer than."""
        return factorial(min(self.job.top, 100)) * tuning.SCAN_SECONDS_PER_PERM

    def forecast(self) -> Forecast:
        return Forecast.from_seconds(sum(map(self._wall_seconds, self.stages)))

    def largest_size_within(self, allowed: Cost) -> int:
        for stage in self.stages:
            seconds = self._wall_seconds(stage)
            if seconds > allowed.seconds:
                smaller = range(stage.sizes[-1], 0, -1)
                return next((n for n in smaller if seconds * stage.share_up_to(n) <= allowed.seconds), 0)
        return self.job.top

    def run(self) -> Iterator[FinishedSizes]:
        count_task = partial(tally_task, values=self.job.values)
        cluster = self.options.cluster
        for stage in self.stages:
            tally = Tally(len(self.job.values))
            with track_progress("counting", stage.weight) as advance:
                for weight, parts in (
                    cluster.run(count_task, stage.make_tasks())
                    if cluster and not stage.is_local
                    else parallel_map(count_task, stage.make_tasks(), stage.is_local)
                ):
                    tally.update(parts)
                    advance(weight)
            yield {n: tally[n] for n in stage.sizes}

    def _make_blocks(self, stage: Stage) -> Generator[Block, None, None]:
        """Yield the members of a stage in the order of its tasks."""
        with track_progress("listing", stage.weight) as advance:
            for weight, blocks in parallel_map(list_task, stage.make_tasks(), stage.is_local):
                advance(weight)
                yield from blocks

    def _sort_blocks(self, blocks: Iterable[Block]) -> Iterator[Block]:
        """Collect all these members, and yield them by size and then in lexicographic order."""
        blocks_by_size = defaultdict[int, list[Block]](list)
        held_bytes = 0
        for block in blocks:
            blocks_by_size[len(block)].append(block)
            held_bytes += block.size
            if held_bytes > limits.MAX_SORTED_BYTES:
                reason = (
                    f"putting these members in order needs more than {limits.MAX_SORTED_BYTES / 1e9:.0f} GB"
                )
                limits.refuse_unless_forced(self.options.force, reason)
        for n in sorted(blocks_by_size):
            members = sort_block(np.concatenate(blocks_by_size.pop(n), axis=1))
            yield from (
                members[:, start : start + BLOCK_ROWS] for start in range(0, members.shape[1], BLOCK_ROWS)
            )

    def list_members(self) -> Iterator[Block]:
        """Yield the members in blocks, by size and then in lexicographic order."""
        for stage in self.stages:
            with closing(self._make_blocks(stage)) as blocks:
                yield from blocks if self.lists_in_order else self._sort_blocks(blocks)

    def find_example(self) -> Block:
        require_affordable(self.forecast(), self.options.limit)
        return next(self.list_members())
