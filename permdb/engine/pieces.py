"""Pieces of a class: the units of work that run side by side, and what is computed on them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from permdb.loaders.rows import Ranks
from permdb.maths import expressions as x
from permdb.maths.blocks import Values, decode
from permdb.maths.enumeration.growth import Grower, Nodes
from permdb.maths.evaluation import Batch

SCAN_ROWS = 362_880
_MERGE_ROWS = 2_000_000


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

    ranks: Ranks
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
        yield Batch(decode(self.n, self.codes)).select(self.tests)


@dataclass(frozen=True)
class Grown(Piece):
    """The members of the given sizes among some nodes and everything below them."""

    grower: Grower
    nodes: Nodes
    sizes: tuple[int, ...]
    estimate: int

    @property
    def weight(self) -> int:
        return self.estimate

    def _levels(self, depth: int, with_sites: bool) -> Iterator[Nodes]:
        yield self.nodes
        yield from self.grower.descendants(self.nodes, depth, with_sites)

    def batches(self) -> Iterator[Batch]:
        return (
            self.grower.members(nodes)
            for nodes in self._levels(self.sizes[-1], False)
            if nodes.n in self.sizes
        )

    def counts(self) -> Iterator[tuple[int, int]]:
        if self.grower.tests or self.grower.rest:
            yield from super().counts()
            return
        top = self.sizes[-1]
        for nodes in self._levels(top - 1, True):
            if nodes.n in self.sizes:
                yield nodes.n, len(nodes)
            if nodes.n == top - 1:  # the last level is counted from its parents' live sites
                yield top, nodes.sites


def value_names(count: int) -> list[str]:
    return [f"v{k}" for k in range(count)]


class Tally:
    """For each size, how many permutations have each tuple of values: columns v0, v1, ... and count."""

    def __init__(self, width: int) -> None:
        self.names = value_names(width)
        self._parts: dict[int, list[pl.DataFrame]] = {}

    def add(self, n: int, counted: pl.DataFrame) -> None:
        parts = self._parts.setdefault(n, [])
        parts.append(counted)
        if sum(part.height for part in parts[1:]) > max(_MERGE_ROWS, parts[0].height) or len(parts) > 500:
            parts[:] = [self[n]]

    def update(self, other: Iterable[tuple[int, pl.DataFrame]]) -> None:
        for n, counted in other:
            self.add(n, counted)

    def __getitem__(self, n: int) -> pl.DataFrame:
        parts = self._parts.get(n)
        if not parts:
            return pl.DataFrame(schema=dict.fromkeys([*self.names, "count"], pl.Int64))
        if len(parts) > 1:
            joined, total = pl.concat(parts, how="vertical_relaxed"), pl.col("count").sum()
            parts[:] = [joined.group_by(self.names).agg(total) if self.names else joined.select(total)]
        return parts[0]

    def items(self) -> list[tuple[int, pl.DataFrame]]:
        return [(n, self[n]) for n in self._parts]

    def count(self, n: int) -> int:
        return int(self[n]["count"].sum())


def tally_batch(batch: Batch, values: Sequence[x.Expression]) -> pl.DataFrame:
    if not values:
        return pl.DataFrame({"count": [batch.rows]})
    names = value_names(len(values))
    columns = (
        column.view(np.uint8) if column.dtype == bool else column for column in map(batch.evaluate, values)
    )
    frame = pl.DataFrame(dict(zip(names, columns, strict=True)))
    return frame.group_by(names).agg(count=pl.len().cast(pl.Int64))


def tally_piece(piece: Piece, values: Sequence[x.Expression]) -> tuple[int, list[tuple[int, pl.DataFrame]]]:
    """The task behind count, dist and compare: a piece's weight and its tally."""
    tally = Tally(len(values))
    if values:
        tally.update((batch.n, tally_batch(batch, values)) for batch in piece.batches() if batch.rows)
    else:
        tally.update((n, pl.DataFrame({"count": [count]})) for n, count in piece.counts())
    return piece.weight, tally.items()
