"""The generating tree of a class under an insertion rule.

Sites are numbered from 1: left to right for largest and smallest, top to bottom for the other two.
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

_BLOCK_CELLS = 2_000_000


def insert(rule: str, p: Block, sites: Values) -> Block:
    """Each permutation with a new entry at its own site."""
    n, rows = p.shape
    sites = sites.astype(np.uint8)
    if rule in ("rightmost", "leftmost"):
        value = (n + 1 - (sites - 1))[None, :]
        old = p + as_uint8(p >= value)
        return np.concatenate([old, value] if rule == "rightmost" else [value, old])
    old, new = (p, n + 1) if rule == "largest" else (p + 1, 1)
    places, result = identity(n + 1), np.zeros((n + 1, rows), np.uint8)
    result[:-1] += old * as_uint8(places[:-1] < sites)
    result[1:] += old * as_uint8(places[1:] > sites)
    result += as_uint8(places == sites) * np.uint8(new)
    return result


def _parents(rule: str, p: Block) -> tuple[Block, Values]:
    """The parent of each permutation, and the site of the parent at which it was made."""
    n = len(p)
    if rule in ("rightmost", "leftmost"):
        rest, value = (p[:-1], p[-1]) if rule == "rightmost" else (p[1:], p[0])
        return rest - as_uint8(rest > value), n - (value - 1)
    places = (p == (n if rule == "largest" else 1)).argmax(axis=0)
    return np.where(identity(n - 1) <= places, p[:-1], p[1:]) - np.uint8(rule == "smallest"), places + 1


def parent_and_site(rule: str, perm: Sequence[int]) -> tuple[tuple[int, ...], int]:
    rest, sites = _parents(rule, block_of([perm], len(perm)))
    return to_tuples(rest)[0], int(sites[0])


@dataclass(frozen=True)
class GeneratingTree:
    cls: x.Class
    rule: str

    def __post_init__(self) -> None:
        if self.rule not in SIDES:
            raise PermdbError(f"the rule is one of {', '.join(SIDES)}, not {self.rule!r}")

    def node(self, perm: Sequence[int]) -> TreeLevel:
        """One permutation, as a level of its own; the empty one lies above the root."""
        return TreeLevel(self, block_of([perm], len(perm)) if perm else np.empty((0, 1), np.uint8))

    def levels(self, depth: int) -> Iterator[TreeLevel]:
        """The levels of sizes 1 to `depth`."""
        level = self.node(())
        for _ in range(depth):
            yield (level := level.children())

    def carry(self, p: Block, other: GeneratingTree) -> Block:
        """The nodes of another tree of the same shape that lie where these nodes do."""
        ancestry = []
        while len(p):
            p, sites = _parents(self.rule, p)
            ancestry.append((TreeLevel(self, p).active & (identity(len(p) + 1) < sites)).sum(axis=0))
        for older_siblings in reversed(ancestry):
            before = np.cumsum(TreeLevel(other, p).active, axis=0) <= older_siblings
            p = insert(other.rule, p, before.sum(axis=0) + 1)
        return p

    def follow(self, path: Sequence[int]) -> tuple[int, ...]:
        """The node that is reached by taking these children, counted from 0, from the root down."""
        node = self.node(())
        for step in path:
            node = TreeLevel(self, insert(self.rule, node.p, np.array([node.sites(0)[step]])))
        return to_tuples(node.p)[0]


class TreeLevel:
    """Nodes of one size, in the order of their parents and then of their sites."""

    def __init__(self, tree: GeneratingTree, p: Block) -> None:
        self.tree, self.p = tree, p
        self.n: int = p.shape[0]
        self.rows: int = p.shape[1]

    @cached_property
    def active(self) -> Flags:
        """Row s - 1 marks the nodes whose site s is active: the insertion there stays in the class."""
        n, step = self.n, max(1, _BLOCK_CELLS // (self.n + 1) ** 2)
        active = np.empty((n + 1, self.rows), np.bool_)
        for start in range(0, self.rows, step):
            part = self.p[:, start : start + step]
            candidates = insert(
                self.tree.rule, np.tile(part, n + 1), np.repeat(identity(n + 1), part.shape[1])
            )
            active[:, start : start + step] = Batch(candidates).holds(self.tree.cls).reshape(n + 1, -1)
        return active

    @cached_property
    def degrees(self) -> Values:
        return np.asarray(self.active.sum(axis=0, dtype=np.int16))

    def sites(self, row: int) -> tuple[int, ...]:
        """The active sites of one node."""
        return tuple((np.flatnonzero(self.active[:, row]) + 1).tolist())

    def children(self) -> TreeLevel:
        parents, sites = np.nonzero(self.active.T)
        return TreeLevel(self.tree, insert(self.tree.rule, self.p.take(parents, axis=1), sites + 1))
