"""Trees whose nodes are permutations on numbered levels, and walking them in blocks of bounded size."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.monitor import raise_if_cancelled

NODE_BATCH_ROWS = 32_768


class NodeBatch(NamedTuple):
    """So many nodes of one level. `p` has them all, unless they are only being counted."""

    level: int
    rows: int
    p: Block

    @classmethod
    def of(cls, level: int, p: Block) -> "NodeBatch":
        return cls(level, p.shape[1], p)


@dataclass(frozen=True)
class SearchTree(ABC):
    """It finds, once each, the permutations of these `sizes` in some class that contains the one asked for.

    The members are their images under the symmetry `back` that lie in all of `rest`.
    """

    sizes: tuple[int, ...]
    back: str
    rest: tuple[x.Class, ...]
    long: bool = field(default=False, kw_only=True)  # whether it repays loading a kernel

    @property
    @abstractmethod
    def method(self) -> str:
        """In words."""

    @property
    @abstractmethod
    def root(self) -> NodeBatch: ...

    @abstractmethod
    def children(self, level: int, p: Block, counting: bool) -> Iterator[NodeBatch]:
        """They lie on later levels. In `counting`, only those that may have children need be made."""

    @abstractmethod
    def goes_on(self, level: int) -> bool:
        """Whether nodes on this level may have children."""

    @abstractmethod
    def size(self, level: int) -> int:
        """Of the permutations on this level."""

    @abstractmethod
    def finds(self, level: int) -> bool:
        """Whether the nodes on this level are what is searched for."""

    def descendants(self, nodes: Iterable[NodeBatch], counting: bool) -> Iterator[NodeBatch]:
        """All that is found below these nodes.

        Nodes wait on their level for a full block. The deepest full block goes first, which bounds what
        waits; if there is none, the first level does, since nothing more can join it.
        """
        pools = PendingNodes(self, nodes)
        while pools.rows:
            raise_if_cancelled()
            level = max(
                (k for k, rows in pools.rows.items() if rows >= NODE_BATCH_ROWS), default=min(pools.rows)
            )
            for brood in self.children(level, pools.take(level, NODE_BATCH_ROWS), counting):
                pools.add(brood)
                if self.finds(brood.level):
                    yield brood


class PendingNodes:
    """The nodes that wait for their children. `rows` has their number on each level that has some."""

    def __init__(self, search: SearchTree, nodes: Iterable[NodeBatch]) -> None:
        self.search, self.rows = search, dict[int, int]()
        self._blocks = defaultdict[int, list[Block]](list)
        for brood in nodes:
            self.add(brood)

    def add(self, brood: NodeBatch) -> None:
        if (rows := brood.p.shape[1]) and self.search.goes_on(brood.level):
            self._blocks[brood.level].append(brood.p)
            self.rows[brood.level] = self.rows.get(brood.level, 0) + rows

    def take(self, level: int, most: int | None = None) -> Block:
        blocks, taken, waiting = self._blocks[level], [], self.rows.pop(level)
        wanted = min(waiting, most or waiting)
        if waiting > wanted:
            self.rows[level] = waiting - wanted
        while wanted:
            block = blocks.pop()
            taken.append(block[:, :wanted])
            if block.shape[1] > wanted:
                blocks.append(block[:, wanted:])
            wanted -= taken[-1].shape[1]
        return np.concatenate(taken, axis=1)
