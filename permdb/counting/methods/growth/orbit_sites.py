"""Circuits that find the sites at which a new orbit would complete a classical pattern, for a block at once.

The basis holds the images of its patterns under the group. So if a new occurrence uses any point of the
orbit, some occurrence uses the rightmost point. That occurrence may take further points of the orbit, and its
other letters are *old*: they are entries of the permutation. The first layer of gates finds the old letters,
wherever they stand. The second asks, for each site, whether they lie on the proper sides of the new points.

Along either axis, *gap* g lies after the first g old entries.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.growth.gates import ONES_PLANE, GateLayer, TermGroup
from permdb.counting.methods.growth.orbit_shapes import OrbitShape
from permdb.maths.blocks import Block, Flags, Values, tuple_keys
from permdb.maths.patterns.matching import BitPlanes, Matcher, placements
from permdb.maths.patterns.pattern import standardize

ClassicalBasis = tuple[tuple[int, ...], ...]

_FIRST_DATA_PLANE = ONES_PLANE + 1  # A layer's input planes depend on the permutations from this one on.


class _Bound(NamedTuple):
    """A requirement that an old letter lie before a gap, or else after it, along one axis.

    `letter` is an index among the old letters, and `gaps` holds the gap for each site.
    """

    letter: int
    is_before: bool
    gaps: Values


class _Obstruction(NamedTuple):
    """The old letters that a new orbit would complete to a pattern, with bounds on where they must lie."""

    letters: list[int]
    position_bounds: list[_Bound]
    value_bounds: list[_Bound]


def _find_bounds(old: list[int], new: list[int], gaps: Values, n: int) -> list[_Bound] | None:
    """Return the bounds, along one axis, that put each new letter of a pattern between its old neighbours.

    `old` and `new` are the letters' coordinates in the pattern, and `gaps[i]` holds the gap of the i-th new
    letter at each site. Bounds that always hold are left out. Return None if some bound never holds.
    """
    bounds = []
    for coordinate, letter_gaps in zip(new, gaps, strict=True):
        before = [other for other in old if other < coordinate]
        after = [other for other in old if other > coordinate]
        is_always_first, is_always_last = (letter_gaps == 0).all(), (letter_gaps == n).all()
        if (before and is_always_first) or (after and is_always_last):
            return None
        if before and not is_always_last:
            bounds.append(_Bound(old.index(max(before)), is_before=True, gaps=letter_gaps))
        if after and not is_always_first:
            bounds.append(_Bound(old.index(min(after)), is_before=False, gaps=letter_gaps))
    return bounds


def _find_obstructions(pattern: tuple[int, ...], shape: OrbitShape, n: int) -> Iterator[_Obstruction]:
    """Yield an obstruction for each way to share a pattern's letters between n old entries and a new orbit.

    The last letter of the pattern is always the rightmost point of the orbit.
    """
    k, last_point = len(pattern), len(shape.letters) - 1
    sites = shape.sites(n)
    for extra in range(max(0, k - 1 - n), last_point + 1):
        choices = product(combinations(range(last_point), extra), combinations(range(k - 1), extra))
        for extra_points, extra_positions in choices:
            points, new_positions = [*extra_points, last_point], [*extra_positions, k - 1]
            new_letters = [pattern[j] for j in new_positions]
            if standardize(shape.letters[point] for point in points) != standardize(new_letters):
                continue
            old_positions = [j for j in range(k) if j not in new_positions]
            old_letters = [pattern[j] for j in old_positions]
            position_bounds = _find_bounds(old_positions, new_positions, sites.columns[points], n)
            value_bounds = _find_bounds(old_letters, new_letters, sites.rows[points], n)
            if position_bounds is not None and value_bounds is not None:
                yield _Obstruction(old_letters, position_bounds, value_bounds)


def _pack_planes(flags: Flags) -> BitPlanes:
    """Pack each row of flags, which has one flag for each permutation, into a bit plane."""
    planes = np.zeros((len(flags), (flags.shape[1] + 63) // 64 * 8), np.uint8)
    planes[:, : (flags.shape[1] + 7) // 8] = np.packbits(flags, axis=1, bitorder="little")
    return planes.view(np.uint64)


@dataclass(frozen=True)
class SiteCircuit:
    """Two layers of gates that tell at which sites a new orbit would complete a pattern of the basis.

    After the constant planes, `letter_layer` reads `Matcher.less`, and finds the old letters of obstructions.
    `site_layer` has a gate for each site of each shape. After the constant planes it reads whether the entry
    at position i lies below gap g, as plane g·n + i; then, in the same order, whether it lies above; and then
    the gates of `letter_layer`.
    """

    letter_layer: GateLayer
    site_layer: GateLayer

    def live(self, p: Block, compiled: bool) -> BitPlanes:
        """Return for each site a plane of the permutations that still avoid the basis with an orbit there."""
        ones = _pack_planes(np.ones((1, p.shape[1]), np.bool_))
        if not len(self.letter_layer.terms):
            return ones.repeat(len(self.site_layer.starts) - 1, axis=0)
        constants = np.concatenate([np.zeros_like(ones), ones])
        has_letters = self.letter_layer(np.concatenate([constants, Matcher(p).less]), compiled)
        is_below = np.concatenate([_pack_planes(p <= gap) for gap in range(len(p) + 1)])
        return ones & ~self.site_layer(
            np.concatenate([constants, is_below, ~is_below, has_letters]), compiled
        )


class _CircuitBuilder:
    """A collector of the terms of both layers of a `SiteCircuit`, for permutations of size n."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.letter_terms: list[TermGroup] = []
        self.site_terms: list[TermGroup] = []
        self.letter_gate_count = 0
        self.site_gate_count = 0

    def add_shape(self, shape: OrbitShape, basis: ClassicalBasis) -> None:
        """Add a gate for each site of a shape, which fires if an orbit there completes a basis pattern."""
        site_count = shape.sites(self.n).rows.shape[1]
        for pattern in basis:
            for obstruction in _find_obstructions(pattern, shape, self.n):
                positions = self._add_letter_terms(obstruction)
                self._add_site_terms(obstruction, positions, site_count)
                self.letter_gate_count += positions.shape[1]
        self.site_gate_count += site_count

    def _add_letter_terms(self, obstruction: _Obstruction) -> Values:
        """Add a term for each placement of the old letters, which checks that their values are in order.

        Placements that agree in the letters that have a bound rule out the same sites, and so share a gate.
        Return one placement for each of these gates, as positions of shape (letters, gates).
        """
        positions = placements(self.n, len(obstruction.letters)).astype(np.intp)
        bounds = obstruction.position_bounds + obstruction.value_bounds
        bounded = [positions[bound.letter] for bound in bounds]
        # The zeros give every placement a key even if no letter has a bound.
        keys = tuple_keys([np.zeros(positions.shape[1], np.intp), *bounded])
        _, representatives, gates = np.unique(keys, return_index=True, return_inverse=True)
        comparisons = [
            _FIRST_DATA_PLANE + positions[lower] * self.n + positions[higher]
            for lower, higher in pairwise(np.argsort(obstruction.letters))
        ]
        self.letter_terms.append((self.letter_gate_count + gates, comparisons))
        return positions[:, representatives]

    def _add_site_terms(self, obstruction: _Obstruction, positions: Values, site_count: int) -> None:
        """Add a term for each placement and each site at which it meets the bounds on positions.

        The term checks the placement's gate in the first layer, and the bounds on values.
        """
        fits = np.ones((positions.shape[1], site_count), np.bool_)
        for letter, is_before, gaps in obstruction.position_bounds:
            fits &= (positions[letter, :, None] < gaps) == is_before
        gates, sites = np.nonzero(fits)
        first_above_plane = _FIRST_DATA_PLANE + (self.n + 1) * self.n
        first_gate_plane = first_above_plane + (self.n + 1) * self.n
        inputs = [first_gate_plane + self.letter_gate_count + gates]
        for letter, is_before, gaps in obstruction.value_bounds:
            first_plane = _FIRST_DATA_PLANE if is_before else first_above_plane
            inputs.append(first_plane + gaps[sites] * self.n + positions[letter, gates])
        self.site_terms.append((self.site_gate_count + sites, inputs))


@lru_cache(maxsize=24)
def build_site_circuit(basis: ClassicalBasis, shapes: tuple[OrbitShape, ...], n: int) -> SiteCircuit:
    """Build the circuit that tells where an orbit can be added to permutations of size n that avoid a basis.

    Each of the shapes must have a site at that size. The sites are numbered shape by shape.
    """
    builder = _CircuitBuilder(n)
    for shape in shapes:
        builder.add_shape(shape, basis)
    return SiteCircuit(
        GateLayer.of(builder.letter_gate_count, builder.letter_terms),
        GateLayer.of(builder.site_gate_count, builder.site_terms),
    )
