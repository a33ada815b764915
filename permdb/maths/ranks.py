"""Ranges of the permutations of one size. A permutation's rank is its lexicographic place, from 0."""

from collections.abc import Iterator
from dataclasses import dataclass

from permdb.maths.blocks import lexicographic_block
from permdb.maths.expressions.evaluation import Batch


@dataclass(frozen=True)
class RankRange:
    """The permutations of size n whose ranks are at least `start` and less than `stop`."""

    n: int
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def split(self, rows: int) -> Iterator["RankRange"]:
        """Yield consecutive ranges of at most `rows` permutations, which together make up this one."""
        for start in range(self.start, self.stop, rows):
            yield RankRange(self.n, start, min(start + rows, self.stop))

    def batch(self) -> Batch:
        """Generate the permutations of this range, in lexicographic order, as a batch."""
        return Batch(lexicographic_block(self.n, self.start, self.stop))
