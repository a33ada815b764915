"""Φ, Ψ and Θ. Φ and Ψ send the k-th child of a node to the k-th child of its image."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from permdb.maths.blocks import Block, block_of, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.domains import require_members
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import RegisteredMap
from permdb.maths.notation import parse_class
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.perm import Perm
from permdb.maths.trees.paper import AVOIDERS_TREE, SIS_TREE, SRS_TREE, SS_TREE, PaperTree
from permdb.maths.trees.twins import baxter_twin, twisted_twin

_BAXTER = "Av(2-41-3, 3-14-2)"


def _basis(text: str) -> tuple[Pattern, ...]:
    cls = parse_class(text, {})
    assert isinstance(cls, x.Avoid)
    return cls.patterns


def _across(p: Block, source: PaperTree, target: PaperTree) -> Block:
    require_members(p, Batch(p).holds(source.tree.cls), source.spellings[0], _basis(source.spellings[-1]))
    return source.tree.carry(p, target.tree)


def _to_baxter(p: Block) -> Block:
    step = 1 << 16
    return np.concatenate(
        [baxter_twin(apply_word("ir", p[:, k : k + step])) for k in range(0, p.shape[1], step)], axis=1
    )


def _from_baxter(p: Block) -> Block:
    require_members(p, Batch(p).holds(parse_class(_BAXTER, {})), "baxter", _basis(_BAXTER))
    return apply_word("ri", block_of(map(twisted_twin, to_tuples(p)), len(p)))


@dataclass(frozen=True)
class Bijection(RegisteredMap):
    """A walk from one tree to another, followed by the map `finish`, which `start` undoes.

    >>> PHI("1342"), PSI("2314"), THETA.inverse(THETA("2413"))
    (Perm('2341'), Perm('3241'), Perm('2413'))
    """

    name: str
    symbol: str
    source: PaperTree
    target: PaperTree
    finish: Callable[[Block], Block] = np.asarray
    start: Callable[[Block], Block] = np.asarray

    def __repr__(self) -> str:
        return f"<bijection {self.name}>"

    def forward(self, p: Block) -> Block:
        return self.finish(_across(p, self.source, self.target)) if p.size else p

    def backward(self, p: Block) -> Block:
        return _across(self.start(p), self.target, self.source) if p.size else p

    def __call__(self, perm: Perm | str) -> Perm:
        return Perm.unchecked(to_tuples(self.forward(Perm(perm).batch.p))[0])

    def inverse(self, perm: Perm | str) -> Perm:
        return Perm.unchecked(to_tuples(self.backward(Perm(perm).batch.p))[0])

    def levels(self, depth: int) -> Iterator[tuple[Block, Block]]:
        """For each size, the whole domain and its image. The trees have one shape, so their levels align."""
        for source, target in zip(
            self.source.tree.levels(depth), self.target.tree.levels(depth), strict=True
        ):
            yield source.p, self.finish(target.p)


PHI = Bijection("phi", "Φ", SS_TREE, SRS_TREE)
PSI = Bijection("psi", "Ψ", SIS_TREE, AVOIDERS_TREE)
THETA = Bijection("theta", "Θ", SIS_TREE, AVOIDERS_TREE, _to_baxter, _from_baxter)
BIJECTIONS = (PHI, PSI, THETA)


def find_bijection(name: str) -> Bijection | None:
    return next((b for b in BIJECTIONS if name.strip().lower() in (b.name, b.symbol.lower())), None)
