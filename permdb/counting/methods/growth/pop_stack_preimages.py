"""The tree of the permutations that passes of a pop-stack sort, which undoes the passes from the identity.

A pass reverses each maximal decreasing run. So to undo it, cut the permutation into increasing stretches and
reverse each, such that an ascent is left at every cut. On level k·n + j, k passes are undone, and the first j
entries of the next.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.counting.tallies import Job
from permdb.maths.blocks import filter_block, identity
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.operators import apply_word, invert_symmetry, reduce_symmetry


@dataclass(frozen=True)
class PopStackTree(SearchTree):
    """The tree of preimages at one size. `symmetries` has the one to apply before each pass is undone."""

    symmetries: tuple[str, ...]

    @property
    def description(self) -> str:
        return "undoing the passes of the pop-stack"

    @property
    def root(self) -> NodeBatch:
        return NodeBatch.from_block(0, identity(self.sizes[0]))

    def can_expand(self, level: int) -> bool:
        return not self.is_target(level)

    def size_at(self, level: int) -> int:
        return self.sizes[0]

    def is_target(self, level: int) -> bool:
        return level == len(self.symmetries) * self.sizes[0]

    def children(self, nodes: NodeBatch, only_count: bool) -> Iterator[NodeBatch]:
        """Yield the nodes in which one more increasing stretch is reversed, in a batch for each length."""
        undone_passes, start = divmod(nodes.level, len(nodes.p))
        p = nodes.p if start else apply_word(self.symmetries[undone_passes], nodes.p)
        for stop in range(start + 1, len(p) + 1):
            if stop > start + 1:
                p = filter_block(p, p[stop - 2] < p[stop - 1])
                if not p.size:
                    return
            leaves_ascent = p[start - 1] < p[stop - 1] if start else np.ones(p.shape[1], np.bool_)
            level = nodes.level + stop - start
            if only_count and self.is_target(level):
                yield NodeBatch(level, int(leaves_ascent.sum()), p[:, :0])
                return
            children = filter_block(p, leaves_ascent)
            children[start:stop] = children[start:stop][::-1]
            yield NodeBatch.from_block(level, children)


def _find_sorting_word(part: x.Class, n: int) -> tuple[str, bool]:
    """Return a word in P and the symmetries that sorts the members of size n of a conjunct, or "".

    The second result says whether the conjunct asks no more than that.
    """
    match part:
        case x.SortedBy(str(word)) if set(word) <= set("Prci"):
            return word, True
        case x.Condition(x.BuiltInStat("pop_passes"), "=" | "<" | "<=" as relation, x.Constant(bound)):
            passes = bound - 1 if relation == "<" else bound
            return "P" * min(passes, n), relation != "="  # By Ungar's theorem, n passes sort everything.
        case x.SymmetryImage(word, source):
            inner, says_no_more = _find_sorting_word(source, n)
            return inner + invert_symmetry(word), says_no_more
    return "", False


def make_pop_stack_trees(job: Job) -> list[SearchTree]:
    """Return a tree for each size if a few passes of a pop-stack sort the members, or else none.

    More than n/2 passes sort so many permutations that a scan is as quick.
    """
    words = {part: _find_sorting_word(part, job.top) for part in conjuncts(job.cls)}
    passes = {
        part: word.count("P") for part, (word, _) in words.items() if 0 < 2 * word.count("P") <= job.top + 1
    }
    if not passes:
        return []
    best = min(passes, key=passes.__getitem__)
    word, says_no_more = words[best]
    *symmetries, back_symmetry = (invert_symmetry(reduce_symmetry(between)) for between in word.split("P"))
    post_filters = tuple(part for part in words if part != best or not says_no_more)
    return [PopStackTree((n,), back_symmetry, post_filters, tuple(symmetries)) for n in job.sizes]
