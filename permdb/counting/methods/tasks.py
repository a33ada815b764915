"""Tasks: the parts into which the listing of a class is cut, so that they can run on threads or a cluster."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from permdb.counting.tallies import Tally, tally_batch
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch

BLOCK_ROWS = 362_880  # 9!, so that a block of a scan holds whole runs of the last nine entries


@dataclass(frozen=True)
class Task(ABC):
    """A share of the members of a class. It can be pickled.

    Its `weight` is about the number of permutations that it goes through, and moves the progress bar.
    """

    weight: int

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """Yield the task's members."""

    def counts(self) -> Iterable[tuple[int, int]]:
        """Return pairs of a size and a number of members. A subclass may do that without making them."""
        return ((batch.n, batch.rows) for batch in self.batches())


@dataclass(frozen=True)
class FilterTask(Task):
    """The permutations that pass all the `tests`, among the blocks that `make_blocks` returns."""

    make_blocks: Callable[[], Iterable[Block]]
    tests: Sequence[x.Class]

    @classmethod
    def for_block(cls, p: Block, tests: Sequence[x.Class]) -> "FilterTask":
        """Make the task that filters permutations which are already at hand."""
        return cls(p.shape[1], partial(iter, [p]), tests)

    def batches(self) -> Iterator[Batch]:
        return (Batch(block).select(self.tests) for block in self.make_blocks())


def tally_task(task: Task, values: Sequence[x.Expression]) -> tuple[int, list[tuple[int, pl.DataFrame]]]:
    """Count a task's members by their values. Return its weight, and its tally at each size."""
    tally = Tally(len(values))
    if values:
        tally.update((batch.n, tally_batch(batch, values)) for batch in task.batches() if batch.rows)
    else:
        tally.update((n, pl.DataFrame({"count": [count]})) for n, count in task.counts() if count)
    return task.weight, tally.items()


def list_task(task: Task) -> tuple[int, list[Block]]:
    """Make a task's members. Return its weight, and their blocks."""
    return task.weight, [batch.p for batch in task.batches() if batch.rows]
