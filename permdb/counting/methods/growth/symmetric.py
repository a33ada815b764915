"""Growing the permutations that some symmetries fix, an orbit at a time. A level is a size."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import comb, gcd

import numpy as np

from permdb.counting.methods.growth.orbit_shapes import (
    OrbitShape,
    SymmetryGroup,
    fixing_symmetry,
    generated_group,
    orbit_shapes,
)
from permdb.counting.methods.growth.orbit_sites import ClassicalBasis, build_site_circuit
from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjunct_image, conjuncts
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import SYMMETRIES, apply_to_perm
from permdb.maths.maps.sides import side_image
from permdb.maths.patterns.matching import MAX_PLACEMENTS, BitPlanes
from permdb.maths.theory.closure import Assumptions, common_closed_superclass
from permdb.maths.theory.sorting_theorems import find_sorting_theorem, required_theorems

_TURNS = ("", "rc", "i")  # each undoes itself and keeps every group, and they move an orbit to other sides
_DERANGED = x.Condition(x.BuiltInStat("fp"), "=", x.Constant(0))


@dataclass(frozen=True)
class Symmetric(SearchTree):
    """`basis` is tracked through dead sites, and each child is tested against `tests`."""

    group: SymmetryGroup
    shapes: tuple[OrbitShape, ...]
    basis: ClassicalBasis
    tests: tuple[x.Class, ...]
    theorems: tuple[str, ...]

    @property
    def method(self) -> str:
        words = ", ".join(word for word in SYMMETRIES[1:] if word in self.group)
        theorems = f", relying on {' and '.join(self.theorems)}" * bool(self.theorems)
        return f"growth of what is fixed by {words}{theorems}"

    @property
    def root(self) -> NodeBatch:
        return NodeBatch.of(0, np.empty((0, 1), np.uint8))

    def _fitting(self, n: int) -> tuple[OrbitShape, ...]:
        """The shapes that may be added at size n."""
        return tuple(s for s in self.shapes if n + len(s.letters) <= self.sizes[-1] and s.sites(n).rows.size)

    def goes_on(self, level: int) -> bool:
        step = gcd(*(len(shape.letters) for shape in self._fitting(level)))
        return step > 0 and any(n > level and (n - level) % step == 0 for n in self.sizes)

    def size(self, level: int) -> int:
        return level

    def finds(self, level: int) -> bool:
        return level in self.sizes

    def children(self, level: int, p: Block, counting: bool) -> Iterator[NodeBatch]:
        fitting = self._fitting(level)
        ends = np.cumsum([shape.sites(level).rows.shape[1] for shape in fitting])
        live = dict(
            zip(
                fitting,
                np.split(build_site_circuit(self.basis, fitting, level).live(p, self.long), ends[:-1]),
                strict=True,
            )
        )
        for shape, planes in live.items():
            n, rows = level + len(shape.letters), _count(planes)
            if self.tests:
                yield NodeBatch.of(n, Batch(_added(p, shape, planes)).select(self.tests).p)
                continue
            if counting or not self.finds(n):
                # A child has no room for a shape unless its parent has, since the class is closed.
                later = [live[each] for each in self._fitting(n)]
                planes = planes & np.bitwise_or.reduce(np.concatenate([planes[:0], *later]))
            yield NodeBatch(n, rows, _added(p, shape, planes))


def _count(planes: BitPlanes) -> int:
    return int(np.bitwise_count(planes).sum())


def _added(p: Block, shape: OrbitShape, planes: BitPlanes) -> Block:
    children, start = np.empty((len(p) + len(shape.letters), _count(planes)), np.uint8), 0
    for site in np.flatnonzero(planes.any(axis=1)).tolist():
        rows = np.flatnonzero(np.unpackbits(planes[site].view(np.uint8), bitorder="little").view(np.bool_))
        shape.add(p.take(rows, axis=1), site, children[:, start : start + len(rows)])
        start += len(rows)
    return children


def _described(parts: Sequence[x.Class]) -> Iterator[x.Class]:
    for part in parts:
        known = find_sorting_theorem(part.word) if isinstance(part, x.SortedBy) else None
        yield from conjuncts(known.cls) if known else [part]


def _turned(
    parts: list[x.Class], group: SymmetryGroup, word: str, sizes: Sequence[int], trust: Assumptions
) -> Symmetric:
    sides, kept = {side_image(word + each, "rightmost") for each in group}, orbit_shapes(group)
    theorems = required_theorems(x.all_of(*parts)) if trust == Assumptions.THEOREMS else []
    basis, tests, rest = set[tuple[int, ...]](), [], []
    for part in dict.fromkeys(_described(parts) if theorems else parts):
        if part == _DERANGED and "i" in group:  # the fixed points are the orbits on the diagonal
            kept = tuple(shape for shape in kept if shape.letters[-1] < len(shape.letters))
            continue
        closed = common_closed_superclass(part, sides, trust)
        if closed != part:
            rest.append(part)
        match closed and conjunct_image(word, closed):
            case x.Avoid((p,)) if p.kind == "classical" and _is_tracked(len(p.letters), sizes[-1]):
                basis |= {apply_to_perm(each, p.letters) for each in group}
            case x.Class() as test:
                tests.append(test)
    return Symmetric(
        tuple(sizes), word, tuple(rest), group, kept, tuple(sorted(basis)), tuple(tests), tuple(theorems)
    )


def _is_tracked(k: int, top: int) -> bool:
    return max(comb(top - 1, old) for old in range(k)) <= MAX_PLACEMENTS


def make_symmetric_searches(cls: x.Class, sizes: Sequence[int], trust: Assumptions) -> list[SearchTree]:
    """One for all the sizes, if some symmetry is known to fix every member."""
    fixed = {part: fixing_symmetry(part) for part in conjuncts(cls)}
    if len(group := generated_group({word for word, _ in fixed.values()})) == 1:
        return []
    parts = [part for part, (_, whole) in fixed.items() if not whole]
    return [min((_turned(parts, group, word, sizes, trust) for word in _TURNS), key=lambda s: len(s.rest))]
