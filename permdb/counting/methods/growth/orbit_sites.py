"""The sites at which a new orbit would complete a classical pattern, for a whole block at once.

The basis holds the images of its patterns under the group. So if a new occurrence uses any point of the
orbit, some occurrence uses the rightmost. It takes some further points, and its other letters are old
entries. The first layer of gates finds those letters, wherever they stand. The second asks, for each site,
whether they lie on the proper sides of the new points.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.growth.gates import ONES_PLANE, GateLayer
from permdb.counting.methods.growth.orbit_shapes import OrbitShape
from permdb.maths.blocks import Block, Flags, Values, tuple_keys
from permdb.maths.patterns.matching import BitPlanes, Matcher, placements
from permdb.maths.patterns.pattern import standardize

ClassicalBasis = tuple[tuple[int, ...], ...]

_FIRST = ONES_PLANE + 1  # of the planes that depend on the permutations


class _Bound(NamedTuple):
    """An old letter must come before a gap, or after it. There is a gap for each site."""

    letter: int
    before: bool
    gaps: Values


class _Threat(NamedTuple):
    """The old letters of an occurrence, and the bounds on their positions and on their values."""

    letters: list[int]
    columns: list[_Bound]
    rows: list[_Bound]


def _bounds(old: list[int], new: list[int], gaps: Values, n: int) -> list[_Bound] | None:
    """Along one axis, from the letters' coordinates: each new one lies between its old neighbours.

    Those that always hold are left out, and there is None if one never does.
    """
    found = []
    for at, own in zip(new, gaps, strict=True):
        lower, upper = [a for a in old if a < at], [a for a in old if a > at]
        if (lower and not own.any()) or (upper and (own == n).all()):
            return None
        if lower and (own < n).any():
            found.append(_Bound(old.index(max(lower)), True, own))
        if upper and own.any():
            found.append(_Bound(old.index(min(upper)), False, own))
    return found


def _threats(pattern: tuple[int, ...], shape: OrbitShape, n: int) -> Iterator[_Threat]:
    k, last, sites = len(pattern), len(shape.letters) - 1, shape.sites(n)
    for more in range(max(0, k - 1 - n), last + 1):
        for others, earlier in product(combinations(range(last), more), combinations(range(k - 1), more)):
            points, new = [*others, last], [*earlier, k - 1]
            if standardize(shape.letters[a] for a in points) == standardize(pattern[j] for j in new):
                old = [j for j in range(k) if j not in new]
                letters = [pattern[j] for j in old]
                columns = _bounds(old, new, sites.columns[points], n)
                rows = _bounds(letters, [pattern[j] for j in new], sites.rows[points], n)
                if columns is not None and rows is not None:
                    yield _Threat(letters, columns, rows)


def _packed(flags: Flags) -> BitPlanes:
    planes = np.zeros((len(flags), -(-flags.shape[1] // 64) * 8), np.uint8)
    planes[:, : -(-flags.shape[1] // 8)] = np.packbits(flags, axis=1, bitorder="little")
    return planes.view(np.uint64)


@dataclass(frozen=True)
class Wiring:
    """`finding` reads `Matcher.less`. `killing` has a gate for each site of each shape.

    It reads whether the entry at position a lies below gap g, as plane g·n + a; then whether it lies above;
    and then the gates of `finding`.
    """

    finding: GateLayer
    killing: GateLayer

    def live(self, p: Block, compiled: bool) -> BitPlanes:
        """For each site, the permutations that still avoid the basis with an orbit there."""
        everyone = _packed(np.ones((1, p.shape[1]), np.bool_))
        if not len(self.finding.terms):
            return everyone.repeat(len(self.killing.starts) - 1, axis=0)
        constants = np.concatenate([np.zeros_like(everyone), everyone])
        found = self.finding(np.concatenate([constants, Matcher(p).less]), compiled)
        below = np.concatenate([_packed(p <= gap) for gap in range(len(p) + 1)])
        return everyone & ~self.killing(np.concatenate([constants, below, ~below, found]), compiled)


@lru_cache(maxsize=24)
def build_site_circuit(basis: ClassicalBasis, shapes: tuple[OrbitShape, ...], n: int) -> Wiring:
    """For permutations of size n, in which each of these shapes has a site."""
    finding, killing, gates, sites = [], [], 0, 0
    for shape in shapes:
        count = shape.sites(n).rows.shape[1]
        for letters, columns, rows in (each for pattern in basis for each in _threats(pattern, shape, n)):
            places = placements(n, len(letters)).astype(np.intp)
            # Placements that agree in the letters that have a bound kill the same sites, and share a gate.
            bounded = [np.zeros(places.shape[1], np.intp), *(places[b.letter] for b in (*columns, *rows))]
            _, firsts, owners = np.unique(tuple_keys(bounded), return_index=True, return_inverse=True)
            links = [_FIRST + places[a] * n + places[b] for a, b in pairwise(np.argsort(letters))]
            finding.append((gates + owners, links))
            at, fitting = places[:, firsts], np.ones((len(firsts), count), np.bool_)
            for letter, before, gaps in columns:
                fitting &= (at[letter, :, None] < gaps) == before
            gate, site = np.nonzero(fitting)
            sides = [
                _FIRST + (b.gaps[site] + (not b.before) * (n + 1)) * n + at[b.letter, gate] for b in rows
            ]
            killing.append((sites + site, [_FIRST + 2 * (n + 1) * n + gates + gate, *sides]))
            gates += len(firsts)
        sites += count
    return Wiring(GateLayer.of(gates, finding), GateLayer.of(sites, killing))
