"""Tallies: how many members of a class have each tuple of values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from permdb.counting.methods.tasks import Piece
from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.theory.closure import Assumptions

_MERGE_ROWS = 2_000_000


@dataclass(frozen=True)
class Job:
    """Count the members of `cls` at each size by their tuple of `values`. With `scan`, nothing is grown."""

    cls: x.Class
    sizes: Sequence[int]
    values: Sequence[x.Expression] = ()
    scan: bool = False
    trust: Assumptions = Assumptions.THEOREMS


def value_names(count: int) -> list[str]:
    return [f"v{k}" for k in range(count)]


class Tally:
    """For each size, how many permutations have each tuple of values: columns v0, v1, ... and count.

    No count is 0. A size with 2^63 members or more comes in one part, and its counts are Python's integers.
    """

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
        return sum(counts) if (counts := self[n]["count"]).dtype == pl.Object else int(counts.sum())


def tally_rows(values: Values, counts: Sequence[int]) -> pl.DataFrame:
    """The whole of one size, from its different rows of values."""
    column = pl.Series("count", counts, pl.Int64 if sum(counts) < 1 << 63 else pl.Object)
    return pl.DataFrame(
        [*map(pl.Series, value_names(values.shape[1]), np.ascontiguousarray(values.T)), column]
    )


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
        tally.update((n, pl.DataFrame({"count": [count]})) for n, count in piece.counts() if count)
    return piece.weight, tally.items()
