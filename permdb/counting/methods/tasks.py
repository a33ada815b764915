"""Pieces of a class: the units of work that run side by side."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.maths.blocks import Block, Values, decode_perms
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.insertion import Grower, GrowthNodes
from permdb.maths.ranks import RankRange

SCAN_ROWS = 362_880


class Piece(ABC):
    @property
    @abstractmethod
    def weight(self) -> int:
        """About how many permutations it stands for, for the progress bar."""

    @abstractmethod
    def batches(self) -> Iterator[Batch]:
        """Its members."""

    def counts(self) -> Iterator[tuple[int, int]]:
        """Pairs (size, number of members), which may be quicker than making the members."""
        return ((batch.n, batch.rows) for batch in self.batches())


@dataclass(frozen=True)
class Scanned(Piece):
    """The permutations in a range of ranks that lie in all of `tests`."""

    ranks: RankRange
    tests: tuple[x.Class, ...]

    @property
    def weight(self) -> int:
        return len(self.ranks)

    def batches(self) -> Iterator[Batch]:
        return (part.batch().select(self.tests) for part in self.ranks.split(SCAN_ROWS))


@dataclass(frozen=True)
class Fetched(Piece):
    """Stored permutations that still have to pass `tests`."""

    n: int
    codes: Values
    tests: tuple[x.Class, ...]

    @property
    def weight(self) -> int:
        return len(self.codes)

    def batches(self) -> Iterator[Batch]:
        yield Batch(decode_perms(self.n, self.codes)).select(self.tests)


@dataclass(frozen=True)
class Listed(Piece):
    """Permutations at hand that still have to pass `tests`."""

    p: Block
    tests: tuple[x.Class, ...]

    @property
    def weight(self) -> int:
        return int(self.p.shape[1])

    def batches(self) -> Iterator[Batch]:
        yield Batch(self.p).select(self.tests)


@dataclass(frozen=True)
class Grown(Piece):
    """The members of the given sizes among some nodes and everything below them."""

    grower: Grower
    nodes: GrowthNodes
    sizes: tuple[int, ...]
    estimate: int

    @property
    def weight(self) -> int:
        return self.estimate

    def _levels(self, depth: int, with_sites: bool) -> Iterator[GrowthNodes]:
        yield self.nodes
        yield from self.grower.descendants(self.nodes, depth, with_sites)

    def batches(self) -> Iterator[Batch]:
        return (
            Batch(nodes.p).image(self.grower.back_symmetry).select(self.grower.post_filters)
            for nodes in self._levels(self.sizes[-1], False)
            if nodes.n in self.sizes
        )

    def counts(self) -> Iterator[tuple[int, int]]:
        if self.grower.tests or self.grower.post_filters:
            yield from super().counts()
            return
        top = self.sizes[-1]
        for nodes in self._levels(top - 1, True):
            if nodes.n in self.sizes:
                yield nodes.n, len(nodes)
            if nodes.n == top - 1:  # the last level is counted from its parents' live sites
                yield top, nodes.sites


@dataclass(frozen=True)
class Searched(Piece):
    """The members below some nodes of a search."""

    search: SearchTree
    nodes: tuple[NodeBatch, ...]
    estimate: int

    @property
    def weight(self) -> int:
        return self.estimate

    def batches(self) -> Iterator[Batch]:
        found = self.search.descendants(self.nodes, counting=False)
        return (
            Batch(brood.p).image(self.search.back).select(self.search.rest) for brood in found if brood.rows
        )

    def counts(self) -> Iterator[tuple[int, int]]:
        if self.search.rest:
            return super().counts()
        totals = Counter[int]()
        for brood in self.search.descendants(self.nodes, counting=True):
            totals[self.search.size(brood.level)] += brood.rows
        return iter(totals.items())
