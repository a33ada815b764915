"""A stretch of all permutations of one size, in lexicographic order."""

from collections.abc import Iterator
from dataclasses import dataclass

from permdb.maths.blocks import lexicographic_block
from permdb.maths.expressions.evaluation import Batch


@dataclass(frozen=True)
class RankRange:
    """The permutations of size n from rank `start` up to `stop`."""

    n: int
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def split(self, rows: int) -> Iterator["RankRange"]:
        return (RankRange(self.n, at, min(at + rows, self.stop)) for at in range(self.start, self.stop, rows))

    def batch(self) -> Batch:
        return Batch(lexicographic_block(self.n, self.start, self.stop))
