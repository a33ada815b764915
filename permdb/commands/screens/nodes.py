"""The nodes of a generating tree, which the TUI unfolds one at a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from permdb.commands.tree import choose_labelling
from permdb.maths.blocks import to_tuples
from permdb.maths.perm import Perm
from permdb.maths.trees.bijections import PHI, PSI
from permdb.maths.trees.labels import format_label
from permdb.maths.trees.paper import find_paper_tree
from permdb.maths.trees.tree import GeneratingTree
from permdb.session import Session


@dataclass(frozen=True)
class Node:
    """A node of a generating tree, with its label and its active sites.

    In one of the paper's trees, `partner` is its image in the matching tree, under the bijection named `via`.
    """

    perm: Perm
    label: str
    sites: tuple[int, ...]
    via: str = ""
    partner: Perm | None = None


def list_children(session: Session, cls: str, rule: str, perm: Sequence[int]) -> list[Node]:
    """Return the children of a node in a class's tree. The root is the child of the empty permutation."""
    tree = GeneratingTree(session.parse_class(cls), rule)
    level = tree.node(perm).children()
    if not level.rows:
        return []
    labels = choose_labelling(tree)(level)
    paper_tree = find_paper_tree(tree.cls, tree.rule)
    nodes = [Node(Perm(p), format_label(labels[k]), level.sites(k)) for k, p in enumerate(to_tuples(level.p))]
    for bijection in (PHI, PSI):
        if paper_tree is bijection.source:
            return [replace(node, via=bijection.symbol, partner=bijection(node.perm)) for node in nodes]
        if paper_tree is bijection.target:
            return [
                replace(node, via=f"{bijection.symbol}⁻¹", partner=bijection.inverse(node.perm))
                for node in nodes
            ]
    return nodes
