"""Φ, Ψ and Θ. Φ and Ψ send the k-th child of a node to the k-th child of its image."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from permdb.errors import PermdbError
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, tuples
from permdb.maths.maps.operators import apply
from permdb.maths.notation import parse_class
from permdb.maths.perm import Perm
from permdb.maths.trees.paper import AVOIDING, SIS, SRS, SS, PaperTree
from permdb.maths.trees.twins import baxter_twin, twisted_twin

_BAXTER = "Av(2-41-3, 3-14-2)"


def _require_avoiding(perm: Perm, name: str, patterns: str) -> None:
    basis = parse_class(patterns, {})
    assert isinstance(basis, x.Avoid)
    for pattern in basis.patterns:
        if at := perm.occurrence(pattern):
            raise PermdbError(
                f"{perm} is not in {name}: the entries {' '.join(str(perm[i - 1]) for i in at)} "
                f"at positions {', '.join(map(str, at))} form {pattern}"
            )


def _across(perm: Perm, source: PaperTree, target: PaperTree) -> Perm:
    if not perm.batch.holds(source.tree.cls)[0]:
        _require_avoiding(perm, source.spellings[0], source.spellings[-1])
    return Perm.unchecked(target.tree.follow(source.tree.path(perm)))


def _to_baxter(p: Block) -> Block:
    step = 1 << 16
    return np.concatenate(
        [baxter_twin(apply("ir", p[:, k : k + step])) for k in range(0, p.shape[1], step)], axis=1
    )


def _from_baxter(perm: Perm) -> Perm:
    _require_avoiding(perm, "baxter", _BAXTER)
    return Perm.unchecked(twisted_twin(perm)).apply("ri")


@dataclass(frozen=True)
class Bijection:
    """A walk from one tree to another, followed by the map `finish`, which `start` undoes.

    >>> PHI("1342"), PSI("2314"), THETA.inverse(THETA("2413"))
    (Perm('2341'), Perm('3241'), Perm('2413'))
    """

    name: str
    symbol: str
    source: PaperTree
    target: PaperTree
    finish: Callable[[Block], Block] = np.asarray
    start: Callable[[Perm], Perm] = Perm

    def __repr__(self) -> str:
        return f"<bijection {self.name}>"

    def __call__(self, perm: Perm | str) -> Perm:
        return Perm.unchecked(tuples(self.finish(_across(Perm(perm), self.source, self.target).batch.p))[0])

    def inverse(self, perm: Perm | str) -> Perm:
        return _across(self.start(Perm(perm)), self.target, self.source)

    def levels(self, depth: int) -> Iterator[tuple[Block, Block]]:
        """For each size, the whole domain and its image. The trees have one shape, so their levels align."""
        for source, target in zip(
            self.source.tree.levels(depth), self.target.tree.levels(depth), strict=True
        ):
            yield source.p, self.finish(target.p)


PHI = Bijection("phi", "Φ", SS, SRS)
PSI = Bijection("psi", "Ψ", SIS, AVOIDING)
THETA = Bijection("theta", "Θ", SIS, AVOIDING, _to_baxter, _from_baxter)
BIJECTIONS = (PHI, PSI, THETA)


def bijection(name: str) -> Bijection | None:
    return next((b for b in BIJECTIONS if name.strip().lower() in (b.name, b.symbol.lower())), None)
