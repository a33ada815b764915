"""Jobs and tallies: what is to be counted, and how many members of a class have each tuple of values."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.theory.closure import Assumptions

# The whole tally of each of some sizes: a row for each tuple of values, in the columns v0, v1, ... and count.
FinishedSizes = dict[int, pl.DataFrame]

_MAX_UNMERGED_ROWS = 2_000_000
_MAX_UNMERGED_PARTS = 500


@dataclass(frozen=True)
class Job:
    """A request to count the members of `cls` at each of the rising `sizes`, by their tuple of `values`.

    A job that is there to check a theorem must not rely on it. So it can lower its `assumptions`, insist on
    one `method` whatever the options say, and do without kept results, which may rest on any theorem.
    """

    cls: x.Class
    sizes: Sequence[int]
    values: Sequence[x.Expression] = ()
    assumptions: Assumptions = Assumptions.THEOREMS
    method: str | None = None
    uses_kept_results: bool = True

    @property
    def top(self) -> int:
        """The largest size."""
        return self.sizes[-1]

    @property
    def expressions(self) -> list[x.Expression]:
        """The class and the values."""
        return [self.cls, *self.values]

    def at_sizes(self, sizes: Iterable[int]) -> "Job":
        """Return the same job for other sizes."""
        return replace(self, sizes=list(sizes))


def value_names(count: int) -> list[str]:
    """Return the names of the value columns in a tally of so many values."""
    return [f"v{k}" for k in range(count)]


class Tally:
    """For each size, how many permutations have each tuple of values.

    `tally[n]` is a frame with the columns v0, v1, ... and count, in which no count is 0. A size may be added
    in parts, unless it has 2^63 members or more: then its counts are Python's integers.
    """

    def __init__(self, width: int) -> None:
        self.names = value_names(width)
        self._parts: dict[int, list[pl.DataFrame]] = {}

    def update(self, parts_by_size: Iterable[tuple[int, pl.DataFrame]]) -> None:
        """Add the counts of some frames, each given with its size."""
        for n, rows in parts_by_size:
            parts = self._parts.setdefault(n, [])
            parts.append(rows)
            unmerged_rows = sum(part.height for part in parts[1:])
            if unmerged_rows > max(_MAX_UNMERGED_ROWS, parts[0].height) or len(parts) > _MAX_UNMERGED_PARTS:
                self._merge(parts)

    def _merge(self, parts: list[pl.DataFrame]) -> None:
        """Replace the parts of one size by their sum."""
        joined = pl.concat(parts, how="vertical_relaxed")
        total = pl.col("count").sum()
        parts[:] = [joined.group_by(self.names).agg(total) if self.names else joined.select(total)]

    def __getitem__(self, n: int) -> pl.DataFrame:
        parts = self._parts.get(n)
        if not parts:
            return pl.DataFrame(schema=dict.fromkeys([*self.names, "count"], pl.Int64))
        if len(parts) > 1:
            self._merge(parts)
        return parts[0]

    def items(self) -> list[tuple[int, pl.DataFrame]]:
        return [(n, self[n]) for n in self._parts]

    def count(self, n: int) -> int:
        """Return the number of members of size n."""
        return total_count(self[n])


def total_count(rows: pl.DataFrame) -> int:
    """Return the number of permutations that the tally of one size stands for."""
    counts = rows["count"]
    return sum(counts) if counts.dtype == pl.Object else int(counts.sum())


def tally_rows(values: Values, counts: Sequence[int]) -> pl.DataFrame:
    """Make the tally of one size from its different rows of values and the count of each."""
    count_column = pl.Series("count", counts, pl.Int64 if sum(counts) < 1 << 63 else pl.Object)
    value_columns = map(pl.Series, value_names(values.shape[1]), np.ascontiguousarray(values.T))
    return pl.DataFrame([*value_columns, count_column])


def tally_total(count: int) -> pl.DataFrame:
    """Make the tally of one size for a job that has no values."""
    return tally_rows(np.empty((1, 0), np.int64), [count]).filter(count > 0)


def tally_batch(batch: Batch, values: Sequence[x.Expression]) -> pl.DataFrame:
    """Evaluate the values on a batch of members, and count the members by them."""
    if not values:
        return pl.DataFrame({"count": [batch.rows]})
    names = value_names(len(values))
    columns = (
        column.view(np.uint8) if column.dtype == bool else column for column in map(batch.evaluate, values)
    )
    frame = pl.DataFrame(dict(zip(names, columns, strict=True)))
    return frame.group_by(names).agg(count=pl.len().cast(pl.Int64))
