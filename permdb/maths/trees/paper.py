"""The four generating trees of Bouvel and Guibert's paper."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Flags, Values, as_uint8
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.notation import parse_class
from permdb.maths.trees import phi, psi
from permdb.maths.trees.rewriting import RefinableSystem
from permdb.maths.trees.tree import GeneratingTree, TreeLevel


@dataclass(frozen=True)
class PaperTree:
    """`spellings` are the descriptions of its class that the paper proves equal; the last is by patterns."""

    tree: GeneratingTree
    system: RefinableSystem
    read: Callable[[TreeLevel], list[Values]]
    refinable: bool
    spellings: tuple[str, ...]

    def refined(self, statistics: Sequence[str]) -> RefinableSystem:
        """Its rewriting system, with these statistics in the labels."""
        if statistics and not self.refinable:
            raise PermdbError(f"the labels of {self.spellings[0]} have no refinements")
        return self.system.refined(*statistics)

    def describes(self, cls: x.Class) -> bool:
        return any(set(conjuncts(cls)) == set(conjuncts(parse_class(text, {}))) for text in self.spellings)


def _avoids_2_14_3_and_2_41_3(p: Block) -> Flags:
    """In n² steps, which keeps Ψ quick on long permutations; the general matcher takes n³."""
    avoids = np.ones(p.shape[1], np.bool_)
    for j in range(1, len(p) - 2):
        low, high = np.minimum(p[j], p[j + 1]), np.maximum(p[j], p[j + 1])
        two = (p[:j] | as_uint8(p[:j] > low) - 1).min(axis=0)  # the least value above `low`; 255 if none
        three = (p[j + 2 :] * as_uint8(p[j + 2 :] < high)).max(axis=0)
        avoids &= two >= three
    return avoids


SS_TREE = PaperTree(
    GeneratingTree(x.SortedBy("SS"), "rightmost"),
    phi.R_PHI,
    phi.read_labels,
    True,
    ("Id(SS)", "Id(SicrS)", "Av(2341, 3[5]241)"),
)
SRS_TREE = PaperTree(
    GeneratingTree(x.SortedBy("SrS"), "rightmost"),
    phi.R_PHI,
    phi.read_labels,
    True,
    ("Id(SrS)", "Id(TS)", "Id(SicS)", "Av(1342, 3[5]142)", "Av(1342, 31-4-2)"),
)
SIS_TREE = PaperTree(
    GeneratingTree(x.SortedBy("SiS"), "smallest"),
    psi.R_PSI,
    psi.read_sis_labels,
    True,
    ("Id(SiS)", "Id(SrcS)", "Av(3412, 3-4-21)"),
)
AVOIDERS_TREE = PaperTree(
    GeneratingTree(x.ClassFunction("Av(2-14-3, 2-41-3)", _avoids_2_14_3_and_2_41_3), "largest"),
    psi.R_PSI,
    psi.read_avoider_labels,
    False,
    ("Av(2-14-3, 2-41-3)",),
)
PAPER_TREES = (SS_TREE, SRS_TREE, SIS_TREE, AVOIDERS_TREE)


def find_paper_tree(cls: x.Class, rule: str | None = None) -> PaperTree | None:
    return next((t for t in PAPER_TREES if rule in (None, t.tree.rule) and t.describes(cls)), None)


def refinement_names(stats: Sequence[x.Expression]) -> list[str]:
    """Labels carry the paper's own statistics; a user's function is none of them, whatever it is called."""
    if other := next((stat for stat in stats if isinstance(stat, x.Function)), None):
        raise PermdbError(f"labels can be refined by the paper's statistics only, and {other} is a function")
    return list(map(str, stats))
