"""The tree of the permutations that some symmetries fix, in which a child has one more orbit of entries.

A level is a size. Each step adds the rightmost entry together with its images under the group.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import comb, gcd

import numpy as np

from permdb.counting.method import format_reliance
from permdb.counting.methods.growth.orbit_shapes import (
    OrbitShape,
    SymmetryGroup,
    fixing_symmetry,
    generated_group,
    orbit_shapes,
)
from permdb.counting.methods.growth.orbit_sites import ClassicalBasis, build_site_circuit
from permdb.counting.methods.growth.search_tree import NodeBatch, SearchTree
from permdb.counting.tallies import Job
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjunct_image, conjuncts
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import SYMMETRIES, apply_to_perm
from permdb.maths.maps.sides import side_image
from permdb.maths.patterns.matching import MAX_PLACEMENTS, BitPlanes
from permdb.maths.theory.closure import Assumptions, common_closed_superclass
from permdb.maths.theory.sorting_theorems import find_sorting_theorem, required_theorems

# The class may be grown as its image under one of these, which puts the new orbit on other sides. Each is
# its own inverse, and commutes with every group that can fix a permutation.
_ORIENTATIONS = ("", "rc", "i")
_HAS_NO_FIXED_POINT = x.Condition(x.BuiltInStat("fp"), "=", x.Constant(0))


@dataclass(frozen=True)
class SymmetricTree(SearchTree):
    """The tree of the permutations that `group` fixes, grown by orbits of the given `shapes`.

    The patterns of `basis` rule out sites before a child is made, and each child must pass the `tests`.
    """

    group: SymmetryGroup
    shapes: tuple[OrbitShape, ...]
    basis: ClassicalBasis
    tests: tuple[x.Class, ...]
    theorems: tuple[str, ...]

    @property
    def description(self) -> str:
        words = ", ".join(word for word in SYMMETRIES[1:] if word in self.group)
        return f"growth of what is fixed by {words}{format_reliance(self.theorems)}"

    @property
    def root(self) -> NodeBatch:
        return NodeBatch.from_block(0, np.empty((0, 1), np.uint8))

    def _shapes_at(self, n: int) -> tuple[OrbitShape, ...]:
        """Return the shapes that have a site at size n, and that do not lead past the last size."""
        room = self.sizes[-1] - n
        return tuple(
            shape for shape in self.shapes if len(shape.letters) <= room and shape.sites(n).rows.size
        )

    def can_expand(self, level: int) -> bool:
        step = gcd(*(len(shape.letters) for shape in self._shapes_at(level)))
        return step > 0 and any(n > level and (n - level) % step == 0 for n in self.sizes)

    def _find_live_sites(self, nodes: NodeBatch) -> dict[OrbitShape, BitPlanes]:
        """Return, for each shape and each of its sites, the bits of the nodes in which that site is live."""
        shapes = self._shapes_at(nodes.level)
        planes = build_site_circuit(self.basis, shapes, nodes.level).live(nodes.p, self.use_kernel)
        ends = np.cumsum([shape.sites(nodes.level).rows.shape[1] for shape in shapes])
        return dict(zip(shapes, np.split(planes, ends[:-1]), strict=True))

    def children(self, nodes: NodeBatch, only_count: bool) -> Iterator[NodeBatch]:
        live_sites = self._find_live_sites(nodes)
        for shape, planes in live_sites.items():
            n = nodes.level + len(shape.letters)
            if self.tests:
                yield NodeBatch.from_block(n, Batch(_add_orbits(nodes.p, shape, planes)).select(self.tests).p)
                continue
            count = _count_bits(planes)
            if only_count or not self.is_target(n):
                # A child has no room for a shape unless its parent has, since the class is closed.
                later = [live_sites[later_shape] for later_shape in self._shapes_at(n)]
                planes = planes & np.bitwise_or.reduce(np.concatenate([planes[:0], *later]))
            yield NodeBatch(n, count, _add_orbits(nodes.p, shape, planes))


def _count_bits(planes: BitPlanes) -> int:
    return int(np.bitwise_count(planes).sum())


def _add_orbits(p: Block, shape: OrbitShape, planes: BitPlanes) -> Block:
    """Make a child for each site and each parent whose bit is set, by adding an orbit of this shape there."""
    children = np.empty((len(p) + len(shape.letters), _count_bits(planes)), np.uint8)
    start = 0
    for site in np.flatnonzero(planes.any(axis=1)).tolist():
        rows = np.flatnonzero(np.unpackbits(planes[site].view(np.uint8), bitorder="little").view(np.bool_))
        shape.add(p.take(rows, axis=1), site, children[:, start : start + len(rows)])
        start += len(rows)
    return children


def _replace_by_patterns(parts: Sequence[x.Class]) -> Iterator[x.Class]:
    """Yield the conjuncts, with each sorted class replaced by the patterns that a theorem gives for it."""
    for part in parts:
        theorem = find_sorting_theorem(part.word) if isinstance(part, x.SortedBy) else None
        yield from conjuncts(theorem.cls) if theorem else [part]


def _fits_circuit(pattern_size: int, top: int) -> bool:
    """Tell whether a pattern has few enough placements to be part of the circuit of live sites."""
    return max(comb(top - 1, old_letters) for old_letters in range(pattern_size)) <= MAX_PLACEMENTS


def _make_oriented_tree(job: Job, parts: list[x.Class], group: SymmetryGroup, word: str) -> SymmetricTree:
    """Make the tree of the class's image under a symmetry. Each conjunct prunes it or filters its targets."""
    sides = {side_image(word + element, "rightmost") for element in group}
    shapes = orbit_shapes(group)
    theorems = required_theorems(x.all_of(*parts)) if job.assumptions == Assumptions.THEOREMS else []
    basis, tests, post_filters = set[tuple[int, ...]](), [], []
    for part in dict.fromkeys(_replace_by_patterns(parts) if theorems else parts):
        if part == _HAS_NO_FIXED_POINT and "i" in group:  # The fixed points are the orbits on the diagonal.
            shapes = tuple(shape for shape in shapes if shape.letters[-1] < len(shape.letters))
            continue
        closed = common_closed_superclass(part, sides, job.assumptions)
        if closed != part:
            post_filters.append(part)
        match closed and conjunct_image(word, closed):
            case x.Avoid((pattern,)) if pattern.kind == "classical" and _fits_circuit(
                len(pattern.letters), job.top
            ):
                basis |= {apply_to_perm(element, pattern.letters) for element in group}
            case x.Class() as test:
                tests.append(test)
    return SymmetricTree(
        sizes=tuple(job.sizes),
        back_symmetry=word,
        post_filters=tuple(post_filters),
        group=group,
        shapes=shapes,
        basis=tuple(sorted(basis)),
        tests=tuple(tests),
        theorems=tuple(theorems),
    )


def make_symmetric_trees(job: Job) -> list[SearchTree]:
    """Return one tree for all the job's sizes if some symmetry is known to fix every member, or else none."""
    fixing = {part: fixing_symmetry(part) for part in conjuncts(job.cls)}
    group = generated_group({word for word, _ in fixing.values()})
    if len(group) == 1:
        return []
    other_parts = [part for part, (_, says_no_more) in fixing.items() if not says_no_more]
    trees = (_make_oriented_tree(job, other_parts, group, word) for word in _ORIENTATIONS)
    return [min(trees, key=lambda tree: len(tree.post_filters))]
