"""Trees whose nodes are permutations on numbered levels, and walking them in batches of bounded size."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from permdb.maths.blocks import Block, Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.monitor import raise_if_cancelled

NODE_BATCH_ROWS = 32_768


@dataclass(frozen=True)
class NodeBatch:
    """So many nodes of one level of a tree.

    The block `p` holds those that were made, which may be fewer than `count` when nodes are only counted. A
    tree may attach a number to each node in `tags`, as insertion does with the bitmask of the live sites.
    """

    level: int
    count: int
    p: Block
    tags: Values | None = None

    @classmethod
    def from_block(cls, level: int, p: Block, tags: Values | None = None) -> "NodeBatch":
        """Make the batch of all the nodes in a block."""
        return cls(level, p.shape[1], p, tags)

    @classmethod
    def join(cls, batches: Sequence["NodeBatch"]) -> "NodeBatch":
        """Put the made nodes of several batches of one level into one batch."""
        first = batches[0]
        if len(batches) == 1:
            return cls.from_block(first.level, first.p, first.tags)
        tags = [batch.tags for batch in batches if batch.tags is not None]
        p = np.concatenate([batch.p for batch in batches], axis=1)
        return cls.from_block(first.level, p, np.concatenate(tags) if tags else None)

    @property
    def rows(self) -> int:
        """The number of nodes that were made."""
        return int(self.p.shape[1])

    def select(self, rows: slice | Values) -> "NodeBatch":
        """Return the nodes in a slice, or at some indices."""
        p = self.p[:, rows] if isinstance(rows, slice) else self.p.take(rows, axis=1)
        return self.from_block(self.level, p, None if self.tags is None else self.tags[rows])


@dataclass(frozen=True)
class SearchTree(ABC):
    """A tree that reaches, once each, the permutations of these `sizes` in a superclass of a job's class.

    The nodes that it is to reach are its *targets*. The job's members are the images of the targets under
    `back_symmetry` that lie in all the `post_filters`. `use_kernel` says that the walk is long enough to
    repay loading a compiled kernel.
    """

    sizes: tuple[int, ...]
    back_symmetry: str
    post_filters: tuple[x.Class, ...]
    use_kernel: bool = field(default=False, kw_only=True)

    @property
    @abstractmethod
    def description(self) -> str:
        """How the tree reaches the members, in words that can follow "by"."""

    @property
    @abstractmethod
    def root(self) -> NodeBatch: ...

    @abstractmethod
    def children(self, nodes: NodeBatch, only_count: bool) -> Iterator[NodeBatch]:
        """Yield the nodes just below these, which lie on later levels.

        With `only_count`, a node need be made only if it may have children itself.
        """

    @abstractmethod
    def can_expand(self, level: int) -> bool:
        """Tell whether the nodes on this level may have descendants that are targets."""

    def size_at(self, level: int) -> int:
        """Return the size of the permutations on this level."""
        return level

    def is_target(self, level: int) -> bool:
        return level in self.sizes

    def to_members(self, targets: Block) -> Batch:
        """Return the job's members among a block of targets."""
        return Batch(targets).image(self.back_symmetry).select(self.post_filters)

    def walk(self, start: Iterable[NodeBatch], only_count: bool) -> Iterator[NodeBatch]:
        """Yield all the targets below these nodes.

        Nodes wait on their level until they fill a batch. The deepest full batch goes first, which bounds
        what waits. If none is full, the first level goes, since nothing more can join it.
        """
        pending = PendingNodes(self, start)
        while pending.rows:
            raise_if_cancelled()
            full_levels = (level for level, rows in pending.rows.items() if rows >= NODE_BATCH_ROWS)
            parents = pending.take(max(full_levels, default=min(pending.rows)), NODE_BATCH_ROWS)
            for batch in self.children(parents, only_count):
                pending.add(batch)
                if self.is_target(batch.level):
                    yield batch


class PendingNodes:
    """The nodes of a tree that wait to be expanded. `rows` has their number on each level that has some."""

    def __init__(self, tree: SearchTree, batches: Iterable[NodeBatch]) -> None:
        self.tree = tree
        self.rows: dict[int, int] = {}
        self._batches = defaultdict[int, list[NodeBatch]](list)
        for batch in batches:
            self.add(batch)

    def add(self, batch: NodeBatch) -> None:
        """Put the batch's nodes in the queue, unless nothing of interest lies below them."""
        if batch.rows and self.tree.can_expand(batch.level):
            self._batches[batch.level].append(batch)
            self.rows[batch.level] = self.rows.get(batch.level, 0) + batch.rows

    def take(self, level: int, max_rows: int | None = None) -> NodeBatch:
        """Remove and return the waiting nodes of a level, or `max_rows` of them."""
        waiting = self.rows.pop(level)
        wanted = min(waiting, max_rows or waiting)
        if waiting > wanted:
            self.rows[level] = waiting - wanted
        batches, taken = self._batches[level], []
        while wanted:
            batch = batches.pop()
            taken.append(batch.select(slice(wanted)))
            if batch.rows > wanted:
                batches.append(batch.select(slice(wanted, None)))
            wanted -= taken[-1].rows
        return NodeBatch.join(taken)
