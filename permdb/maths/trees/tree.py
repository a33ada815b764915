"""The generating tree of a class under an insertion rule.

The rule says which entry of a permutation is the new one: the largest, the smallest, the rightmost or the
leftmost. Deleting that entry gives the parent. A site is a place where a new entry can go, and it is active
if the result is in the class. Sites are numbered from 1: from left to right for largest and smallest, and
from top to bottom for the other two rules.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Flags, Values, as_uint8, block_of, identity, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.sides import SIDES

# The candidate children that are tested at once have at most this many entries in all. It bounds the memory.
_MAX_CANDIDATE_ENTRIES = 2_000_000


def _insert_entries(rule: str, p: Block, sites: Values) -> Block:
    """Insert a new entry into each permutation by the insertion rule, at its own site in `sites`."""
    n, rows = p.shape
    sites = sites.astype(np.uint8)
    if rule in ("rightmost", "leftmost"):
        new_entries = (n + 1 - (sites - 1))[None, :]  # The number n + 2 might not fit in a byte.
        old_entries = p + as_uint8(p >= new_entries)
        return np.concatenate(
            [old_entries, new_entries] if rule == "rightmost" else [new_entries, old_entries]
        )
    old_entries, new_entry = (p, n + 1) if rule == "largest" else (p + 1, 1)
    positions = identity(n + 1)
    result = np.zeros((n + 1, rows), np.uint8)
    result[:-1] += old_entries * as_uint8(positions[:-1] < sites)
    result[1:] += old_entries * as_uint8(positions[1:] > sites)
    result += as_uint8(positions == sites) * np.uint8(new_entry)
    return result


def _parents_and_sites(rule: str, p: Block) -> tuple[Block, Values]:
    """Return the parent of each permutation of a block, and the site of the parent at which it was made."""
    n = len(p)
    if rule in ("rightmost", "leftmost"):
        old_entries, new_entries = (p[:-1], p[-1]) if rule == "rightmost" else (p[1:], p[0])
        return old_entries - as_uint8(old_entries > new_entries), n - (new_entries - 1)
    new_entry = n if rule == "largest" else 1
    indices = (p == new_entry).argmax(axis=0)
    parents = np.where(identity(n - 1) <= indices, p[:-1], p[1:])
    if rule == "smallest":
        parents -= 1
    return parents, indices + 1


def parent_and_site(rule: str, perm: Sequence[int]) -> tuple[tuple[int, ...], int]:
    """Return the parent of one permutation under an insertion rule, and the site at which it was made."""
    parents, sites = _parents_and_sites(rule, block_of([perm], len(perm)))
    return to_tuples(parents)[0], int(sites[0])


@dataclass(frozen=True)
class GeneratingTree:
    """The tree of the members of `cls` that the insertion rule `rule` reaches from the permutation 1."""

    cls: x.Class
    rule: str

    def __post_init__(self) -> None:
        if self.rule not in SIDES:
            raise PermdbError(f"the rule is one of {', '.join(SIDES)}, not {self.rule!r}")

    def node(self, perm: Sequence[int]) -> TreeLevel:
        """Return a level that holds just this permutation. The empty permutation is the root's parent."""
        return TreeLevel(self, block_of([perm], len(perm)) if perm else np.empty((0, 1), np.uint8))

    def levels(self, depth: int) -> Iterator[TreeLevel]:
        """Yield the tree's levels of sizes 1 to `depth`."""
        level = self.node(())
        for _ in range(depth):
            level = level.children()
            yield level

    def map_nodes(self, p: Block, other: GeneratingTree) -> Block:
        """Return the nodes of another tree of the same shape that lie where the nodes `p` lie in this one."""
        # Climb to the top, noting for each ancestor which child it is, and then go down the other tree.
        path_upwards = []
        while len(p):
            p, sites = _parents_and_sites(self.rule, p)
            is_earlier_child = TreeLevel(self, p).active & (identity(len(p) + 1) < sites)
            path_upwards.append(is_earlier_child.sum(axis=0))
        for child_indices in reversed(path_upwards):
            is_earlier_site = np.cumsum(TreeLevel(other, p).active, axis=0) <= child_indices
            p = _insert_entries(other.rule, p, is_earlier_site.sum(axis=0) + 1)
        return p

    def follow(self, path: Sequence[int]) -> tuple[int, ...]:
        """Return the permutation at the end of a path, which lists the child to take at each step, from 0.

        The path starts at the empty permutation, so its first step is 0 and leads to the root.
        """
        node = self.node(())
        for child_index in path:
            site = node.sites(0)[child_index]
            node = TreeLevel(self, _insert_entries(self.rule, node.p, np.array([site])))
        return to_tuples(node.p)[0]


class TreeLevel:
    """Nodes of one size in a generating tree, in the order of their parents and then of their sites.

    `p` is the block of the nodes, `n` their size, and `rows` their number.
    """

    def __init__(self, tree: GeneratingTree, p: Block) -> None:
        self.tree = tree
        self.p = p
        self.n: int = p.shape[0]
        self.rows: int = p.shape[1]

    @cached_property
    def active(self) -> Flags:
        """The flags of the active sites: row s - 1 marks the nodes at which site s gives a member."""
        site_count = self.n + 1
        chunk_rows = max(1, _MAX_CANDIDATE_ENTRIES // site_count**2)
        active = np.empty((site_count, self.rows), np.bool_)
        for start in range(0, self.rows, chunk_rows):
            nodes = self.p[:, start : start + chunk_rows]
            sites = np.repeat(identity(site_count), nodes.shape[1])
            candidates = _insert_entries(self.tree.rule, np.tile(nodes, site_count), sites)
            is_member = Batch(candidates).holds(self.tree.cls)
            active[:, start : start + chunk_rows] = is_member.reshape(site_count, -1)
        return active

    @cached_property
    def degrees(self) -> Values:
        """The number of active sites, and so of children, of each node."""
        return np.asarray(self.active.sum(axis=0, dtype=np.int16))

    def sites(self, row: int) -> tuple[int, ...]:
        """Return the active sites, numbered from 1, of the node with index `row`."""
        return tuple((np.flatnonzero(self.active[:, row]) + 1).tolist())

    def children(self) -> TreeLevel:
        """Return the level that holds the children of all these nodes."""
        parent_indices, site_indices = np.nonzero(self.active.T)
        parents = self.p.take(parent_indices, axis=1)
        return TreeLevel(self.tree, _insert_entries(self.tree.rule, parents, site_indices + 1))
