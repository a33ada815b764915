"""A generating tree, one node at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from permdb.commands.tree import labelling
from permdb.maths.blocks import to_tuples
from permdb.maths.perm import Perm
from permdb.maths.trees.bijections import PHI, PSI
from permdb.maths.trees.labels import format_label
from permdb.maths.trees.paper import find_paper_tree
from permdb.maths.trees.tree import GeneratingTree
from permdb.session import Session


@dataclass(frozen=True)
class Node:
    """A node of a generating tree. `partner` is its image under `via`, in the paper's other tree."""

    perm: Perm
    label: str
    sites: tuple[int, ...]
    via: str = ""
    partner: Perm | None = None


def children(session: Session, cls: str, rule: str, perm: Sequence[int]) -> list[Node]:
    """The children of a node; those of the empty permutation are the root."""
    tree = GeneratingTree(session.parse_class(cls), rule)
    level = tree.node(perm).children()
    if not level.rows:
        return []
    labels, known = labelling(tree)(level), find_paper_tree(tree.cls, tree.rule)
    nodes = [Node(Perm(p), format_label(labels[k]), level.sites(k)) for k, p in enumerate(to_tuples(level.p))]
    for bijection in (PHI, PSI):
        if known is bijection.source:
            return [replace(node, via=bijection.symbol, partner=bijection(node.perm)) for node in nodes]
        if known is bijection.target:
            return [
                replace(node, via=f"{bijection.symbol}⁻¹", partner=bijection.inverse(node.perm))
                for node in nodes
            ]
    return nodes
