"""Counting by testing every permutation. This supports any class, and assumes nothing."""

import time
from collections.abc import Iterator, Sequence
from functools import partial
from math import factorial

from permdb.counting import tuning
from permdb.counting.cost import estimate_scan_seconds
from permdb.counting.methods.growth.plan import find_unpruned_parts
from permdb.counting.methods.listing import ListingPlan, Stage, filter_and_evaluate
from permdb.counting.methods.tasks import BLOCK_ROWS, FilterTask, Task
from permdb.errors import TooLargeError
from permdb.maths.blocks import MAX_RANKED_SIZE, Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.ranks import RankRange

_MIN_TASK_ROWS = 1000


def _make_blocks(ranks: RankRange) -> Iterator[Block]:
    return (part.batch().p for part in ranks.split(BLOCK_ROWS))


class ScanPlan(ListingPlan):
    """The plan that makes all permutations of each size in lexicographic order, and tests them."""

    name = "scan"

    def describe(self, n: int) -> str:
        return "scanning every permutation"

    def unpruned_parts(self) -> Sequence[x.Class]:
        return find_unpruned_parts(self.job, conjuncts(self.job.cls))

    def _make_stages(self) -> list[Stage]:
        return [self._make_stage(n) for n in self.job.sizes]

    def _make_stage(self, n: int) -> Stage:
        tests, rows = conjuncts(self.job.cls), factorial(n)
        seconds = rows * tuning.MAKE_SECONDS_PER_PERM
        if n <= MAX_RANKED_SIZE:
            work = partial(filter_and_evaluate, tests, self.job.values)
            seconds = max(seconds, estimate_scan_seconds(work, n, rows))
        elif seconds <= tuning.HOPELESS_RATIO * self.options.limit.seconds:  # Else the forecast refuses it.
            raise TooLargeError(f"this class has to be scanned, and scans stop at size {MAX_RANKED_SIZE}")
        max_task_rows = rows if self.options.cluster else BLOCK_ROWS
        task_rows = max(_MIN_TASK_ROWS, min(max_task_rows, int(rows * tuning.TASK_SECONDS / seconds)))

        def make_tasks() -> Iterator[Task]:
            for ranks in RankRange(n, 0, rows).split(task_rows):
                yield FilterTask(len(ranks), partial(_make_blocks, ranks), tests)

        return Stage(
            sizes=[n],
            make_tasks=make_tasks,
            weight=rows,
            cpu_seconds=seconds,
            is_local=x.needs_calling_thread(self.job.expressions),
            share_up_to=lambda size: factorial(size) / rows,
        )


class EarlyScanPlan(ScanPlan):
    """A scan that is given up after a moment. It finds the first member if that comes early in the order."""

    def find_example(self) -> Block:
        n, tests = self.job.top, conjuncts(self.job.cls)
        give_up_at = time.perf_counter() + tuning.EXAMPLE_SECONDS
        start, rows = 0, 24
        while start < factorial(n) and time.perf_counter() < give_up_at:
            members = RankRange(n, start, min(start + rows, factorial(n))).batch().select(tests)
            if members.rows:
                return members.p
            start, rows = start + rows, min(4 * rows, BLOCK_ROWS // n)
        raise TooLargeError("no member comes early among all permutations")
