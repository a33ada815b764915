"""Threats: occurrences in progress, while a permutation is written from left to right.

With m values unused, call them 0..m-1. A threat gives each letter still to come the interval of unused values
that it may take. A letter that has come is kept only while it borders a shaded cell, as the empty interval
at its place among the unused values.

Layout: a threat is the number of its `PatternSuffix`, and the half-open intervals `low[place]` to `high[place]`, whose
places are its letters from the lowest. All kinds are padded to `Rules.width` places with the interval 0 to 0.

Invariants:
- Intervals are tight: its letter takes each value in some placement. So equal threats are equal arrays.
- Bounds are at most m ≤ 256, and less after a step, so `_different` can pack an interval into 16 bits.
- `advance` numbers the results from 0, grouped by kind. GONE and FATAL stand for none, and are −1 and −2 so
  that they index the two last rows of a table with a row for each threat.
- No threat that is kept is sure to be completed: such a step is FATAL.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.states.merging import distinct_rows
from permdb.counting.methods.transfer.pattern_suffixes import PatternSuffix, SuffixIndex
from permdb.maths.blocks import Flags, Values
from permdb.maths.patterns.mesh import Mesh

GONE, FATAL = -1, -2  # what becomes of a threat that no longer fits, and of one that is sure to be completed
_EMBEDDINGS = 12  # of one kind in another. Missing some only merges fewer states.


@dataclass(frozen=True)
class ValueObstructions:
    """Their kinds, and each place's interval from `low` up to `high`, of shape (places, rows)."""

    kinds: Values
    low: Values
    high: Values

    @classmethod
    def joined(cls, groups: Sequence[ValueObstructions]) -> ValueObstructions:
        kinds = np.concatenate([each.kinds for each in groups])
        return cls(kinds, np.hstack([each.low for each in groups]), np.hstack([each.high for each in groups]))

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, rows: Values) -> ValueObstructions:
        return ValueObstructions(self.kinds[rows], self.low[:, rows], self.high[:, rows])


def _tighten(low: Values, high: Values, sizes: Values) -> Flags:
    """Narrow the intervals by the order of their letters, in place. Returns which threats still fit."""
    for place in range(1, len(low)):
        np.maximum(low[place], low[place - 1] + sizes[place - 1], out=low[place])
        np.minimum(high[-1 - place], high[-place] - sizes[-place], out=high[-1 - place])
    return np.asarray((low + sizes <= high).all(axis=0))


class _Move(NamedTuple):
    """One way for a threat to meet the next entry: the places below, above and on it, and those kept."""

    source: int
    target: int
    below: Sequence[int]
    above: Sequence[int]
    taken: Sequence[int]
    kept: Sequence[int]


class ObstructionTables:
    """How the threats of some patterns move and imply each other. All are padded to one number of places."""

    def __init__(self, meshes: frozenset[Mesh]) -> None:
        self.kinds = list(map(PatternSuffix.of, sorted(meshes)))
        self.roots, self.width = len(self.kinds), max((len(kind.turns) for kind in self.kinds), default=1)
        numbers, moves = {kind: k for k, kind in enumerate(self.kinds)}, list[_Move]()
        for number, kind in enumerate(self.kinds):  # the list grows meanwhile
            if kind.left:
                places, taken, (shorter, kept) = range(len(kind.turns)), kind.coming[0], kind.after_letter()
                if shorter not in numbers:
                    numbers[shorter] = len(self.kinds)
                    self.kinds.append(shorter)
                moves += [
                    _Move(number, number, places[:a], places[b:], (), places) for a, b in kind.windows()
                ]
                moves += [_Move(number, numbers[shorter], places[:taken], places[taken + 1 :], [taken], kept)]
        self.first_move = np.searchsorted([move.source for move in moves], np.arange(len(self.kinds) + 1))
        self.target = np.array([move.target for move in moves], np.intp)
        self.below = self._flags(move.below for move in moves)
        self.above = self._flags(move.above for move in moves)
        self.taken = self._flags(move.taken for move in moves)
        padded = [[*move.kept, *[-1] * self.width][: self.width] for move in moves]
        self.kept = np.array(padded, np.intp).reshape(-1, self.width).T
        self.used = self._flags(range(len(kind.turns)) for kind in self.kinds)
        self.sizes = self._flags(kind.coming for kind in self.kinds).astype(np.int16)  # 1 if it is to come
        self.certain = np.array([kind.is_certain for kind in self.kinds], np.bool_)
        self.lasting = np.array([not kind.shaded[0] for kind in self.kinds], np.bool_)
        self.pairs = [numbers.get(PatternSuffix(turns, (frozenset(),) * 3)) for turns in ((0, 1), (1, 0))]
        waiting = {kind: k for k, kind in enumerate(self.kinds) if kind.left and not kind.is_certain}
        self.implications = defaultdict[tuple[int, int], list[list[int]]](list)
        index = SuffixIndex(waiting)
        for other, b in waiting.items():
            for one, within in index.within(other):
                if len(found := self.implications[waiting[one], b]) < _EMBEDDINGS:
                    found.append(within)

    def _flags(self, chosen: Iterable[Sequence[int]]) -> Flags:
        flags = [[place in places for place in range(self.width)] for places in chosen]
        return np.array(flags, np.bool_).reshape(-1, self.width).T

    def fresh(self, m: int) -> ValueObstructions:
        """The whole patterns, as far as they fit into m values."""
        low, high = (np.full((self.width, self.roots), edge, np.int16) for edge in (0, m))
        fits = _tighten(low, high, self.sizes[:, : self.roots])
        used = self.used[:, : self.roots]
        return ValueObstructions(np.arange(self.roots), low * used, high * used)[fits]

    def _completed(self, found: ValueObstructions, m: int) -> tuple[Flags, Flags]:
        """Which threats have no letter left, and which are sure to be occurrences."""
        ended, fatal = np.zeros(len(found), np.bool_), self.certain[found.kinds]
        for number, kind in enumerate(self.kinds):
            if (
                kind.left <= 1 and not self.certain[number]
            ):  # sure, if no unused value can lie in a shaded row
                sure, sizes = found.kinds == number, self.sizes[: len(kind.turns), number, None]
                ended |= sure & (kind.left == 0)
                floors, ceilings = (
                    [0, *found.low[: len(sizes)] + sizes],
                    [*found.high[: len(sizes)] - sizes, m],
                )
                for row in frozenset[int]().union(*kind.shaded):
                    sure &= floors[row] >= ceilings[row]
                fatal |= sure
        return ended, fatal

    def advance(self, threats: ValueObstructions, m: int) -> tuple[ValueObstructions, Values, Values, Values]:
        """What becomes of the threats on each choice of the next entry among m values.

        Returns the different threats that arise, the whole patterns included; a row for each move, with the
        number of the resulting threat for each value; where each threat's moves start; and the whole
        patterns.
        """
        counts = np.diff(self.first_move)[threats.kinds]
        starts = np.cumsum(counts) - counts
        source = np.repeat(np.arange(len(threats)), counts)
        move = self.first_move[threats.kinds[source]] + np.arange(len(source)) - starts[source]
        v, sizes = np.arange(m, dtype=np.int16), self.sizes[:, threats.kinds[source], None]
        below, above, taken = (each[:, move, None] for each in (self.below, self.above, self.taken))
        low = threats.low[:, source, None]
        high = np.where(self.used[:, threats.kinds], threats.high, np.int16(m))[:, source, None]
        low = np.maximum(low, (v + above) * (above | taken))
        high = np.minimum(high, np.where(below | taken, v + taken, np.int16(m)))
        fits = (low + sizes <= high).all(axis=0)
        low -= low > v
        high -= high > v
        fits &= _tighten(low, high, sizes * ~taken)
        rows, values = np.nonzero(fits)
        kinds, kept = self.target[move[rows]], self.kept[:, move[rows]]
        at = kept * fits.size + (rows * m + values)
        found = ValueObstructions(kinds, low.take(at) * (kept >= 0), high.take(at) * (kept >= 0))
        ended, fatal = self._completed(found, m - 1)
        results = np.full(fits.shape, GONE, np.intp)
        results[rows[fatal], values[fatal]] = FATAL
        alive = np.flatnonzero(~(ended | fatal))
        different, numbers = _different(ValueObstructions.joined([found[alive], self.fresh(m - 1)]))
        results[rows[alive], values[alive]] = numbers[: len(alive)]
        return different, results, starts, numbers[len(alive) :]

    def implied(self, threats: ValueObstructions) -> Flags:
        """For each threat, those that cannot be completed without completing it. Kinds are in order."""
        result = np.zeros((len(threats), len(threats)), np.bool_)
        edges = np.searchsorted(threats.kinds, np.arange(len(self.kinds) + 1)).tolist()
        low, high = threats.low.astype(np.uint8), threats.high.astype(np.uint8)
        for (a, b), embeddings in self.implications.items():
            one, other = slice(*edges[a : a + 2]), slice(*edges[b : b + 2])
            for places in embeddings if one.start < one.stop and other.start < other.stop else ():
                inside = np.ones((one.stop - one.start, other.stop - other.start), np.bool_)
                for own, place in enumerate(places):
                    inside &= low[own, one, None] <= low[place, other]
                    inside &= high[own, one, None] >= high[place, other]
                result[one, other] |= inside
        return result

    def conflicts(self, threats: ValueObstructions) -> Flags | None:
        """The pairs of threats that nothing avoids together: they forbid both orders of some two values."""
        if None in self.pairs:
            return None
        result = np.zeros((len(threats), len(threats)), np.bool_)
        up, down = (np.flatnonzero(threats.kinds == kind) for kind in self.pairs)
        low = np.maximum(threats.low[:2, up, None], threats.low[:2, None, down])
        high = np.minimum(threats.high[:2, up, None], threats.high[:2, None, down])
        result[up[:, None], down] = _tighten(low, high, np.ones((2, 1, 1), np.int16))
        return result | result.T


def _different(whole: ValueObstructions) -> tuple[ValueObstructions, Values]:
    """The different threats, grouped by kind, and for each given one its number among them."""
    kinds = whole.kinds
    packed = np.zeros((len(kinds), len(whole.low) // 4 * 4 + 4), np.uint16)
    packed[:, : len(whole.low)] = (whole.low.astype(np.uint16) << 8 | whole.high.astype(np.uint16)).T
    packed[:, -1] = kinds
    firsts, numbers = distinct_rows(packed.view(np.uint64))
    order = np.argsort(kinds[firsts], kind="stable")
    return whole[firsts[order]], np.argsort(order)[numbers]


@lru_cache(maxsize=64)
def get_obstruction_tables(meshes: frozenset[Mesh]) -> ObstructionTables:
    return ObstructionTables(meshes)
