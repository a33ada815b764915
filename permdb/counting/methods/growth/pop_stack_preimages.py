"""The permutations that passes of a pop-stack sort, by undoing the passes from the identity.

A pass reverses each maximal decreasing run. So to undo it, cut the permutation into increasing stretches and
reverse each, such that an ascent is left at every cut. On level k·n + j, k passes are undone, and the first j
entries of the next.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.maths.blocks import Block, filter_block, identity
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.operators import apply_word, invert_symmetry, reduce_symmetry


@dataclass(frozen=True)
class Unpopping(SearchTree):
    """It takes one size. `turns` has the symmetry to apply before each pass is undone."""

    turns: tuple[str, ...]

    @property
    def method(self) -> str:
        return "undoing the passes of the pop-stack"

    @property
    def root(self) -> NodeBatch:
        return NodeBatch.of(0, identity(self.sizes[0]))

    def goes_on(self, level: int) -> bool:
        return not self.finds(level)

    def size(self, level: int) -> int:
        return self.sizes[0]

    def finds(self, level: int) -> bool:
        return level == len(self.turns) * self.sizes[0]

    def children(self, level: int, p: Block, counting: bool) -> Iterator[NodeBatch]:
        passes, start = divmod(level, len(p))
        p = p if start else apply_word(self.turns[passes], p)
        for stop in range(start + 1, len(p) + 1):
            if stop > start + 1 and not (p := filter_block(p, p[stop - 2] < p[stop - 1])).size:
                return
            fits = p[start - 1] < p[stop - 1] if start else np.ones(p.shape[1], np.bool_)
            if counting and self.finds(level + stop - start):
                yield NodeBatch(level + stop - start, int(fits.sum()), p[:, :0])
                return
            children = filter_block(p, fits)
            children[start:stop] = children[start:stop][::-1]
            yield NodeBatch.of(level + stop - start, children)


def _sorting(part: x.Class, n: int) -> tuple[str, bool]:
    """A word that sorts every member of size n of a conjunct, and whether that is all that it asks."""
    match part:
        case x.SortedBy(str(word)) if set(word) <= set("Prci"):
            return word, True
        case x.Condition(x.BuiltInStat("pop_passes"), "=" | "<" | "<=" as relation, x.Constant(k)):
            return "P" * min(k - (relation == "<"), n), relation != "="  # n passes sort all (Ungar)
        case x.SymmetryImage(word, source):
            inner, whole = _sorting(source, n)
            return inner + invert_symmetry(word), whole
    return "", False


def make_pop_stack_searches(cls: x.Class, sizes: Sequence[int]) -> list[SearchTree]:
    """One for each size, if a conjunct says that a few passes of a pop-stack sort the members.

    More than n/2 passes sort so many permutations that a scan is as quick.
    """
    sorting = {part: _sorting(part, sizes[-1]) for part in conjuncts(cls)}
    popped = [part for part, (word, _) in sorting.items() if 0 < 2 * word.count("P") <= sizes[-1] + 1]
    if not popped:
        return []
    best = min(popped, key=lambda part: sorting[part][0].count("P"))
    word, whole = sorting[best]
    *turns, back = (invert_symmetry(reduce_symmetry(each)) for each in word.split("P"))
    rest = tuple(part for part in sorting if part != best or not whole)
    return [Unpopping((n,), back, rest, tuple(turns)) for n in sizes]
