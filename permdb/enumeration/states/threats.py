"""Threats: occurrences in progress, while a permutation is written from left to right.

With m values unused, call them 0..m-1. A threat gives each letter still to come the interval of unused values
that it may take. A letter that has come is kept only while it borders a shaded cell, as the empty interval
at its place among the unused values.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations, groupby, islice
from typing import NamedTuple

import numpy as np

from permdb.enumeration.states.merging import distinct_rows
from permdb.maths.blocks import Flags, Values
from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import standardize

PAST = -1
GONE, FATAL = -1, -2  # what becomes of a threat that no longer fits, and of one that is sure to be completed
_EMBEDDINGS = 12  # of one kind in another. Missing some only merges fewer states.


@dataclass(frozen=True)
class Kind:
    """The shape of a threat.

    `turns` has a slot for each letter, from the lowest: how many letters come before it from now, or PAST.
    `shaded` has the shaded rows of each column from the present one on; row r lies just below slot r.
    """

    turns: tuple[int, ...]
    shaded: tuple[frozenset[int], ...]

    @classmethod
    def of(cls, mesh: Mesh) -> Kind:
        k = len(mesh.letters)
        return cls(
            tuple(map(mesh.letters.index, range(1, k + 1))),
            tuple(frozenset(row for at, row in mesh.shaded if at == column) for column in range(k + 1)),
        )

    @property
    def left(self) -> int:
        return len(self.shaded) - 1

    def after_letter(self) -> tuple[Kind, list[int]]:
        """The kind once its next letter has come, and the slots that it keeps."""
        shaded = self.shaded[1:]
        kept = [
            slot
            for slot, turn in enumerate(self.turns)
            if turn > 0 or any((slot in rows) != (slot + 1 in rows) for rows in shaded)
        ]
        turns = tuple(max(PAST, self.turns[slot] - 1) for slot in kept)
        edges = [*kept, len(self.turns)]
        return Kind(
            turns, tuple(frozenset(r for r, row in enumerate(edges) if row in rows) for rows in shaded)
        ), kept

    def windows(self) -> Iterator[tuple[int, int]]:
        """The lowest and highest row of each stretch where an entry can pass without ending the threat."""
        for shaded, group in groupby(range(len(self.turns) + 1), self.shaded[0].__contains__):
            if not shaded:
                rows = list(group)
                yield rows[0], rows[-1]

    @cached_property
    def tied(self) -> frozenset[int]:
        """The columns that are shaded from top to bottom."""
        return frozenset(k for k, rows in enumerate(self.shaded) if len(rows) > len(self.turns))

    @cached_property
    def slots(self) -> list[int]:
        """The slots of the letters to come, in the order in which they come."""
        return [self.turns.index(turn) for turn in range(self.left)]

    def embeddings(self, other: Kind) -> Iterator[list[int]]:
        """The slots of `other` whose letters would complete this kind too, if the intervals allow."""
        if self == other:
            yield list(range(len(self.turns)))
        elif self.left <= other.left and all(
            not rows or k in self.tied - {self.left} for k, rows in enumerate(self.shaded)
        ):
            for chosen in combinations(reversed(range(other.left)), self.left):
                turns = (-1, *chosen[::-1])
                slots = [other.slots[turn] for turn in turns[1:]]
                if standardize(slots) == standardize(self.slots) and all(
                    turns[k + 1] == turns[k] + 1 and turns[k + 1] in other.tied for k in self.tied
                ):
                    yield sorted(slots)


@dataclass(frozen=True)
class Threats:
    """Their kinds, and each slot's interval from `low` up to `high`, of shape (slots, rows)."""

    kinds: Values
    low: Values
    high: Values

    @classmethod
    def joined(cls, groups: Sequence[Threats]) -> Threats:
        kinds = np.concatenate([each.kinds for each in groups])
        return cls(kinds, np.hstack([each.low for each in groups]), np.hstack([each.high for each in groups]))

    def __len__(self) -> int:
        return len(self.kinds)

    def __getitem__(self, rows: Values) -> Threats:
        return Threats(self.kinds[rows], self.low[:, rows], self.high[:, rows])


def _tighten(low: Values, high: Values, sizes: Values) -> Flags:
    """Narrow the intervals by the order of their letters, in place. Returns which threats still fit."""
    for slot in range(1, len(low)):
        np.maximum(low[slot], low[slot - 1] + sizes[slot - 1], out=low[slot])
        np.minimum(high[-1 - slot], high[-slot] - sizes[-slot], out=high[-1 - slot])
    return np.asarray((low + sizes <= high).all(axis=0))


class _Move(NamedTuple):
    """One way for a threat to meet the next entry: the slots below it, above it and on it, and those kept."""

    source: int
    target: int
    below: Sequence[int]
    above: Sequence[int]
    taken: Sequence[int]
    kept: Sequence[int]


class Rules:
    """How the threats of some patterns move and imply each other. All are padded to one number of slots."""

    def __init__(self, meshes: frozenset[Mesh]) -> None:
        self.kinds = list(map(Kind.of, sorted(meshes)))
        self.roots, self.width = len(self.kinds), max((len(kind.turns) for kind in self.kinds), default=1)
        numbers, moves = {kind: k for k, kind in enumerate(self.kinds)}, list[_Move]()
        for number, kind in enumerate(self.kinds):  # the list grows meanwhile
            if kind.left:
                slots, taken, (shorter, kept) = range(len(kind.turns)), kind.slots[0], kind.after_letter()
                if shorter not in numbers:
                    numbers[shorter] = len(self.kinds)
                    self.kinds.append(shorter)
                moves += [_Move(number, number, slots[:a], slots[b:], (), slots) for a, b in kind.windows()]
                moves += [_Move(number, numbers[shorter], slots[:taken], slots[taken + 1 :], [taken], kept)]
        self.first_move = np.searchsorted([move.source for move in moves], np.arange(len(self.kinds) + 1))
        self.target = np.array([move.target for move in moves], np.intp)
        self.below = self._flags(move.below for move in moves)
        self.above = self._flags(move.above for move in moves)
        self.taken = self._flags(move.taken for move in moves)
        padded = [[*move.kept, *[-1] * self.width][: self.width] for move in moves]
        self.kept = np.array(padded, np.intp).reshape(-1, self.width).T
        self.used = self._flags(range(len(kind.turns)) for kind in self.kinds)
        self.sizes = self._flags(kind.slots for kind in self.kinds).astype(np.int16)  # 1 for a letter to come
        self.certain = np.array([kind.left <= 1 and not any(kind.shaded) for kind in self.kinds], np.bool_)
        self.lasting = np.array([not kind.shaded[0] for kind in self.kinds], np.bool_)
        self.pairs = [numbers.get(Kind(turns, (frozenset(),) * 3)) for turns in ((0, 1), (1, 0))]
        waiting = [(k, kind) for k, kind in enumerate(self.kinds) if kind.left and not self.certain[k]]
        self.implications = [
            (a, b, found)
            for a, one in waiting
            for b, other in waiting
            if (found := list(islice(one.embeddings(other), _EMBEDDINGS)))
        ]

    def _flags(self, chosen: Iterable[Sequence[int]]) -> Flags:
        flags = [[slot in slots for slot in range(self.width)] for slots in chosen]
        return np.array(flags, np.bool_).reshape(-1, self.width).T

    def fresh(self, m: int) -> Threats:
        """The whole patterns, as far as they fit into m values."""
        low, high = (np.full((self.width, self.roots), edge, np.int16) for edge in (0, m))
        fits = _tighten(low, high, self.sizes[:, : self.roots])
        used = self.used[:, : self.roots]
        return Threats(np.arange(self.roots), low * used, high * used)[fits]

    def _completed(self, found: Threats, m: int) -> tuple[Flags, Flags]:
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

    def advance(self, threats: Threats, m: int) -> tuple[Threats, Values, Values, Values]:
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
        found = Threats(kinds, low.take(at) * (kept >= 0), high.take(at) * (kept >= 0))
        ended, fatal = self._completed(found, m - 1)
        results = np.full(fits.shape, GONE, np.intp)
        results[rows[fatal], values[fatal]] = FATAL
        alive = np.flatnonzero(~(ended | fatal))
        different, numbers = _different(Threats.joined([found[alive], self.fresh(m - 1)]))
        results[rows[alive], values[alive]] = numbers[: len(alive)]
        return different, results, starts, numbers[len(alive) :]

    def implied(self, threats: Threats) -> Flags:
        """For each threat, those that cannot be completed without completing it. Kinds are in order."""
        result = np.zeros((len(threats), len(threats)), np.bool_)
        edges = np.searchsorted(threats.kinds, np.arange(len(self.kinds) + 1)).tolist()
        low, high = threats.low.astype(np.uint8), threats.high.astype(np.uint8)
        for a, b, embeddings in self.implications:
            one, other = slice(*edges[a : a + 2]), slice(*edges[b : b + 2])
            for slots in embeddings if one.start < one.stop and other.start < other.stop else ():
                inside = np.ones((one.stop - one.start, other.stop - other.start), np.bool_)
                for own, slot in enumerate(slots):
                    inside &= low[own, one, None] <= low[slot, other]
                    inside &= high[own, one, None] >= high[slot, other]
                result[one, other] |= inside
        return result

    def conflicts(self, threats: Threats) -> Flags | None:
        """The pairs of threats that nothing avoids together: they forbid both orders of some two values."""
        if None in self.pairs:
            return None
        result = np.zeros((len(threats), len(threats)), np.bool_)
        up, down = (np.flatnonzero(threats.kinds == kind) for kind in self.pairs)
        low = np.maximum(threats.low[:2, up, None], threats.low[:2, None, down])
        high = np.minimum(threats.high[:2, up, None], threats.high[:2, None, down])
        result[up[:, None], down] = _tighten(low, high, np.ones((2, 1, 1), np.int16))
        return result | result.T


def _different(whole: Threats) -> tuple[Threats, Values]:
    """The different threats, grouped by kind, and for each given one its number among them."""
    kinds = whole.kinds
    packed = np.zeros((len(kinds), len(whole.low) // 4 * 4 + 4), np.uint16)
    packed[:, : len(whole.low)] = (whole.low.astype(np.uint16) << 8 | whole.high.astype(np.uint16)).T
    packed[:, -1] = kinds
    firsts, numbers = distinct_rows(packed.view(np.uint64))
    order = np.argsort(kinds[firsts], kind="stable")
    return whole[firsts[order]], np.argsort(order)[numbers]


@lru_cache(maxsize=64)
def rules_for(meshes: frozenset[Mesh]) -> Rules:
    return Rules(meshes)
