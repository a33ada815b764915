"""The four generating trees of Bouvel and Guibert's paper, each with its rewriting system."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Flags, Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.selection import greatest_where, least_where
from permdb.maths.notation import parse_class
from permdb.maths.trees import phi, psi
from permdb.maths.trees.rewriting import RefinableSystem
from permdb.maths.trees.tree import GeneratingTree, TreeLevel


@dataclass(frozen=True)
class PaperTree:
    """One of the paper's generating trees, with the rewriting system that describes it.

    `read` reads the parts of the unrefined labels off the permutations of a level. `refinable` says whether
    the system's refinements by statistics hold in this tree. `class_texts` are the descriptions of the class
    that the paper proves equal: messages use the first, and the last is by avoided patterns.
    """

    tree: GeneratingTree
    system: RefinableSystem
    read: Callable[[TreeLevel], list[Values]]
    refinable: bool
    class_texts: tuple[str, ...]

    def refined(self, statistics: Sequence[str]) -> RefinableSystem:
        """Return the tree's rewriting system with these statistics added to its labels."""
        if statistics and not self.refinable:
            raise PermdbError(f"the labels of {self.class_texts[0]} have no refinements")
        return self.system.refined(*statistics)

    def describes(self, cls: x.Class) -> bool:
        """Tell whether a class has the same conditions as one of the descriptions of this tree's class."""
        conditions = set(conjuncts(cls))
        return any(conditions == set(conjuncts(parse_class(text, {}))) for text in self.class_texts)


def _avoids_2_14_3_and_2_41_3(p: Block) -> Flags:
    """Tell for each permutation whether it avoids the vincular (dashed) patterns 2-14-3 and 2-41-3.

    This takes n² steps where the general matcher takes n³, which keeps Ψ quick on long permutations.
    """
    avoids = np.ones(p.shape[1], np.bool_)
    for j in range(1, len(p) - 2):
        # With entries j and j + 1 as the 1 and the 4, the best 2 is the least and the best 3 the greatest.
        one, four = np.minimum(p[j], p[j + 1]), np.maximum(p[j], p[j + 1])
        two = least_where(p[:j], p[:j] > one)
        three = greatest_where(p[j + 2 :], p[j + 2 :] < four)
        avoids &= two >= three
    return avoids


SS_TREE = PaperTree(
    tree=GeneratingTree(x.SortedBy("SS"), "rightmost"),
    system=phi.R_PHI,
    read=phi.read_labels,
    refinable=True,
    class_texts=("Id(SS)", "Id(SicrS)", "Av(2341, 3[5]241)"),
)
SRS_TREE = PaperTree(
    tree=GeneratingTree(x.SortedBy("SrS"), "rightmost"),
    system=phi.R_PHI,
    read=phi.read_labels,
    refinable=True,
    class_texts=("Id(SrS)", "Id(TS)", "Id(SicS)", "Av(1342, 3[5]142)", "Av(1342, 31-4-2)"),
)
SIS_TREE = PaperTree(
    tree=GeneratingTree(x.SortedBy("SiS"), "smallest"),
    system=psi.R_PSI,
    read=psi.read_sis_labels,
    refinable=True,
    class_texts=("Id(SiS)", "Id(SrcS)", "Av(3412, 3-4-21)"),
)
AVOIDERS_TREE = PaperTree(
    tree=GeneratingTree(x.ClassFunction("Av(2-14-3, 2-41-3)", _avoids_2_14_3_and_2_41_3), "largest"),
    system=psi.R_PSI,
    read=psi.read_avoider_labels,
    refinable=False,
    class_texts=("Av(2-14-3, 2-41-3)",),
)
PAPER_TREES = (SS_TREE, SRS_TREE, SIS_TREE, AVOIDERS_TREE)


def find_paper_tree(cls: x.Class, rule: str | None = None) -> PaperTree | None:
    """Return the paper's tree for a class, or None if it has none. A given insertion rule must match too."""
    for paper_tree in PAPER_TREES:
        if rule in (None, paper_tree.tree.rule) and paper_tree.describes(cls):
            return paper_tree
    return None


def refinement_names(stats: Sequence[x.Expression]) -> list[str]:
    """Return the names under which to look up the refinements of a rewriting system by these statistics.

    Raise a PermdbError for a user's function: whatever it is called, it is none of the paper's statistics.
    """
    for stat in stats:
        if isinstance(stat, x.Function):
            raise PermdbError(
                f"labels can be refined by the paper's statistics only, and {stat} is a function"
            )
    return list(map(str, stats))
