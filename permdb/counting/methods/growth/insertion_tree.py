"""The tree of a class that is closed under a deletion, in which a child has one more entry."""

from collections.abc import Iterator
from dataclasses import dataclass

from permdb.counting.method import format_reliance
from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.counting.tallies import Job
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import membership_flags
from permdb.maths.insertion import Grower, GrowthNodes, choose_grower
from permdb.maths.maps.sides import side_image
from permdb.maths.theory.closure import Assumptions, closed_superclass
from permdb.maths.theory.sorting_theorems import required_theorems


@dataclass(frozen=True)
class InsertionTree(SearchTree):
    """The tree that a `Grower` makes. A level is a size, and a node's tag marks its live sites."""

    grower: Grower
    theorems: tuple[str, ...]

    @property
    def description(self) -> str:
        side = side_image(self.back_symmetry, "rightmost")
        return f"growth at the {side} entry{format_reliance(self.theorems)}"

    @property
    def root(self) -> NodeBatch:
        return NodeBatch.from_block(0, self.grower.root.p, self.grower.root.alive)

    def can_expand(self, level: int) -> bool:
        return level < self.sizes[-1]

    def children(self, nodes: NodeBatch, only_count: bool) -> Iterator[NodeBatch]:
        assert nodes.tags is not None
        parents = GrowthNodes(nodes.p, nodes.tags)
        n, top, no_nodes = nodes.level + 1, self.sizes[-1], nodes.p[:, :0]
        # If every live site gives a member, the last level is counted from the sites of the one before.
        counts_sites = only_count and not self.grower.tests
        if counts_sites and n == top:
            yield NodeBatch(n, parents.sites, no_nodes)
            return
        children = self.grower.children(parents, with_sites=n < top)
        if counts_sites and n + 1 == top:
            yield NodeBatch(n, len(children), no_nodes)
            yield NodeBatch(top, children.sites, no_nodes)
        else:
            yield NodeBatch.from_block(n, children.p, children.alive)


def make_insertion_tree(job: Job, grows_everything: bool = False) -> InsertionTree | None:
    """Return the tree of the smallest superclass that is known to be closed under a deletion, if any is.

    The class of all permutations is quicker to scan, so it gets a tree only with `grows_everything`.
    """
    parts = conjuncts(job.cls)
    grower = choose_grower(job.cls, job.top, membership_flags, job.assumptions)
    if grows_everything and not parts:
        grower = Grower((), (), "", (), membership_flags)
    if not grower:
        return None
    side = side_image(grower.back_symmetry, "rightmost")
    needs_theorems = any(
        closed_superclass(part, side, Assumptions.LEMMA) != closed_superclass(part, side, job.assumptions)
        for part in parts
    )
    theorems = tuple(required_theorems(job.cls)) if needs_theorems else ()
    return InsertionTree(tuple(job.sizes), grower.back_symmetry, grower.post_filters, grower, theorems)
