"""The permutations behind a rule's labels: following a derivation through the tree that it describes."""

from collections.abc import Iterator, Sequence
from itertools import chain, compress
from operator import add
from typing import NamedTuple

from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import standardize
from permdb.specifications.rules.label_maps import map_label
from permdb.specifications.rules.node_types import NodeType
from permdb.specifications.rules.obstructions import VARIABLE
from permdb.specifications.rules.rule import Label, Powers
from permdb.specifications.rules.search import SYMMETRY_OF_INSERTION, Derivation
from permdb.specifications.rules.simplifying import FoundRule


class Node(NamedTuple):
    """A node of a derivation's tree, with the values of its statistics.

    `entries` is its permutation in the image where entries are appended on the right. `sites` has the sites
    of each run, each named by the number of entries below it.
    """

    entries: tuple[int, ...]
    type: NodeType
    sites: tuple[tuple[int, ...], ...]
    values: Powers


def make_empty_node(derivation: Derivation) -> Node:
    """Return the node of the empty permutation, whose children are the roots."""
    return Node((), next(iter(derivation.children)), ((0,),), (0,) * len(derivation.patterns.statistics))


def list_children(derivation: Derivation, node: Node) -> Iterator[Node]:
    """Yield the children of a node."""
    for run, child_type, groups, _, powers in derivation.children[node.type]:
        own_sites = node.sites[run]
        higher_runs = [tuple(site + 1 for site in sites) for sites in node.sites[run + 1 :]]
        for j, site in enumerate(own_sites):
            middle: list[tuple[int, ...]] = [(site,), (site + 1,)]
            if node.type.runs[run] == VARIABLE:
                middle = [own_sites[:j], *middle, tuple(higher + 1 for higher in own_sites[j + 1 :])]
            pieces = [*node.sites[:run], *middle, *higher_runs]
            yield Node(
                entries=(*(entry + (entry > site) for entry in node.entries), site + 1),
                type=child_type,
                sites=tuple(tuple(chain(*(pieces[piece] for piece in group))) for group in groups),
                values=tuple(map(add, node.values, powers)),
            )


def read_label(found: FoundRule, node: Node) -> Label:
    """Return the label that a rule gives to a node of its derivation."""
    lengths = tuple(map(len, compress(node.sites, node.type.runs)))
    return map_label(found.label_map, Label(found.derivation.numbers[node.type], lengths))


def find_member_node(derivation: Derivation, perm: Sequence[int]) -> Node | None:
    """Return the node that counts a permutation as a member, or None if it is not one."""
    entries = Mesh(tuple(perm), ()).image(SYMMETRY_OF_INSERTION[derivation.insertion]).letters
    nodes = [make_empty_node(derivation)]
    for size in range(1, len(entries) + 1):
        prefix = standardize(entries[:size])
        nodes = [
            child for node in nodes for child in list_children(derivation, node) if child.entries == prefix
        ]
    return next((node for node in nodes if node.type.is_member), None)
