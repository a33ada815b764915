"""Obstructions over the unused values, and what the next entry of a permutation does to them.

With m values unused, call them 0..m-1. An obstruction is a partial occurrence of a pattern. It gives each
letter that is still to come the interval of unused values that the letter may take. A letter that has come
is remembered only while it borders a shaded cell, as the empty interval at its place among the unused values.

Layout: an obstruction is the number of its `PatternSuffix`, and the half-open intervals from `low[place]` to
`high[place]`. The *places* number its letters from the lowest. All suffixes are padded to
`ObstructionTables.width` places with the interval from 0 to 0.

Invariants:
- Intervals are tight: a letter takes each value of its interval in some placement of all the letters. So
  equal obstructions are equal arrays.
- The ends of an interval are at most m ≤ 256, and less after a step, so `_find_distinct` can pack an interval
  into 16 bits.
- `advance` numbers the resulting obstructions from 0, grouped by suffix. GONE and FATAL stand for no
  obstruction. They are −1 and −2 so that they index two extra rows at the end of a table.
- No stored obstruction is sure to be completed: a step that would make such an obstruction is FATAL.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.states.merging import distinct_rows
from permdb.counting.methods.transfer.pattern_suffixes import PatternSuffix, SuffixIndex
from permdb.maths.blocks import Flags, Values
from permdb.maths.patterns.mesh import Mesh

GONE = -1  # The result of a move after which the obstruction can no longer be completed.
FATAL = -2  # The result of a move after which the obstruction is complete, or sure to be completed.
# At most this many embeddings of one suffix in another are tried. Missing some only merges fewer states.
_MAX_EMBEDDINGS = 12


@dataclass(frozen=True)
class ValueObstructions:
    """An array of obstructions whose letters range over intervals of unused values.

    `suffixes` holds the number of each obstruction's pattern suffix. `low` and `high` hold the ends of its
    half-open intervals, and have the shape (places, obstructions).
    """

    suffixes: Values
    low: Values
    high: Values

    @classmethod
    def concatenate(cls, arrays: Sequence[ValueObstructions]) -> ValueObstructions:
        return cls(
            np.concatenate([array.suffixes for array in arrays]),
            np.hstack([array.low for array in arrays]),
            np.hstack([array.high for array in arrays]),
        )

    def __len__(self) -> int:
        return len(self.suffixes)

    def __getitem__(self, selection: Values) -> ValueObstructions:
        return ValueObstructions(self.suffixes[selection], self.low[:, selection], self.high[:, selection])


class Successors(NamedTuple):
    """What some obstructions become on each choice of the next entry.

    `obstructions` are the distinct ones that arise, and `whole_patterns` are the numbers among them of the
    patterns that have not begun. `results[move, v]` is the number of the obstruction that a move gives when
    the entry takes the unused value v, or else GONE or FATAL. The moves of the i-th old obstruction begin at
    the row `first_moves[i]`.
    """

    obstructions: ValueObstructions
    whole_patterns: Values
    results: Values
    first_moves: Values


def _tighten(low: Values, high: Values, to_come: Values) -> Flags:
    """Narrow the intervals in place so that the letters can increase, and tell which obstructions still fit.

    `to_come` is 1 at a place whose letter still needs a value, and 0 elsewhere.
    """
    for place in range(1, len(low)):
        np.maximum(low[place], low[place - 1] + to_come[place - 1], out=low[place])
        np.minimum(high[-1 - place], high[-place] - to_come[-place], out=high[-1 - place])
    return np.asarray((low + to_come <= high).all(axis=0))


class _Move(NamedTuple):
    """One way in which the next entry can pass an obstruction by, or serve as its next letter.

    The move leads from the suffix numbered `source` to the one numbered `target`. The other fields are places
    of the source: those that must lie below the entry, those that must lie above it, the one that the entry
    takes (if any), and those that remain in the target.
    """

    source: int
    target: int
    below: Sequence[int]
    above: Sequence[int]
    taken: Sequence[int]
    remaining: Sequence[int]


def _list_suffixes_and_moves(patterns: Sequence[PatternSuffix]) -> tuple[list[PatternSuffix], list[_Move]]:
    """List all suffixes of the patterns, the whole patterns first, and their moves in order of source."""
    suffixes = list(patterns)
    numbers = {suffix: number for number, suffix in enumerate(suffixes)}
    moves = []
    for number, suffix in enumerate(suffixes):  # The loop also visits the suffixes that it appends.
        if not suffix.left:
            continue
        shorter, remaining = suffix.after_letter()
        if shorter not in numbers:
            numbers[shorter] = len(suffixes)
            suffixes.append(shorter)
        places = range(len(suffix.turns))
        for lowest, highest in suffix.find_unshaded_stretches():
            moves.append(_Move(number, number, places[:lowest], places[highest:], (), places))
        taken = suffix.coming[0]
        moves.append(_Move(number, numbers[shorter], places[:taken], places[taken + 1 :], [taken], remaining))
    return suffixes, moves


def _find_embeddings(numbers: Mapping[PatternSuffix, int]) -> dict[tuple[int, int], list[list[int]]]:
    """Find the ways in which one numbered suffix lies inside another.

    A key holds the numbers of the inner and the outer suffix. Each embedding lists the places of the outer
    suffix that the inner one takes.
    """
    pending = [suffix for suffix in numbers if suffix.left and not suffix.is_certain]
    index = SuffixIndex(pending)
    embeddings = defaultdict[tuple[int, int], list[list[int]]](list)
    for outer in pending:
        for inner, places in index.within(outer):
            known = embeddings[numbers[inner], numbers[outer]]
            if len(known) < _MAX_EMBEDDINGS:
                known.append(places)
    return embeddings


class ObstructionTables:
    """Tables that say how the obstructions of some patterns move and how they imply one another.

    A table with an axis of places has that axis first, padded to `width`. The arrays about moves have one
    entry or column for each `_Move`, and hold the field of the same name.
    """

    def __init__(self, meshes: frozenset[Mesh]) -> None:
        suffixes, moves = _list_suffixes_and_moves([PatternSuffix.of(mesh) for mesh in sorted(meshes)])
        numbers = {suffix: number for number, suffix in enumerate(suffixes)}
        self.suffixes = suffixes
        self.pattern_count = len(meshes)
        self.width = max((len(suffix.turns) for suffix in suffixes), default=1)
        self.embeddings = _find_embeddings(numbers)

        self.first_move = np.searchsorted([move.source for move in moves], np.arange(len(suffixes) + 1))
        self.target = np.array([move.target for move in moves], np.intp)
        self.below = self._flag_places(move.below for move in moves)
        self.above = self._flag_places(move.above for move in moves)
        self.taken = self._flag_places(move.taken for move in moves)
        padded = [list(move.remaining) + [-1] * (self.width - len(move.remaining)) for move in moves]
        self.remaining = np.array(padded, np.intp).reshape(-1, self.width).T

        self.has_letter = self._flag_places(range(len(suffix.turns)) for suffix in suffixes)
        self.to_come = self._flag_places(suffix.coming for suffix in suffixes).astype(np.int16)
        self.is_certain = np.array([suffix.is_certain for suffix in suffixes], np.bool_)
        # Entries can pass such a suffix at any height, because its present column has no shading.
        self.is_lasting = np.array([not suffix.shaded[0] for suffix in suffixes], np.bool_)
        # These are the numbers of the unshaded suffixes 12 and 21, or None for one that does not arise.
        self.pair_suffixes = [
            numbers.get(PatternSuffix(turns, (frozenset(),) * 3)) for turns in ((0, 1), (1, 0))
        ]

    def _flag_places(self, place_lists: Iterable[Sequence[int]]) -> Flags:
        """Turn lists of places into flags of shape (width, lists)."""
        flags = [[place in places for place in range(self.width)] for places in place_lists]
        return np.array(flags, np.bool_).reshape(-1, self.width).T

    def make_whole_patterns(self, m: int) -> ValueObstructions:
        """Return an obstruction, with all its letters to come, for each pattern that fits into m values."""
        low = np.zeros((self.width, self.pattern_count), np.int16)
        high = np.full_like(low, m)
        fits = _tighten(low, high, self.to_come[:, : self.pattern_count])
        is_padding = ~self.has_letter[:, : self.pattern_count]
        low[is_padding] = high[is_padding] = 0
        return ValueObstructions(np.arange(self.pattern_count), low, high)[fits]

    def _find_finished(self, obstructions: ValueObstructions, m: int) -> tuple[Flags, Flags]:
        """Tell which obstructions have no letter to come, and which are sure to become occurrences."""
        has_ended = np.zeros(len(obstructions), np.bool_)
        is_fatal = self.is_certain[obstructions.suffixes]
        for number, suffix in enumerate(self.suffixes):
            if suffix.left > 1 or self.is_certain[number]:
                continue
            selected = obstructions.suffixes == number
            if not suffix.left:
                has_ended |= selected
            # Only an entry in a shaded cell could still spoil the occurrence. So it is sure if no unused
            # value can lie in a shaded row.
            to_come = self.to_come[: len(suffix.turns), number, None]
            floors = [0, *(obstructions.low[: len(to_come)] + to_come)]
            ceilings = [*(obstructions.high[: len(to_come)] - to_come), m]
            for row in frozenset[int]().union(*suffix.shaded):
                selected &= floors[row] >= ceilings[row]
            is_fatal |= selected
        return has_ended, is_fatal

    def _apply_moves(
        self, obstructions: ValueObstructions, sources: Values, moves: Values, m: int
    ) -> tuple[ValueObstructions, Values, Values]:
        """Apply `moves[i]` to the obstruction `sources[i]`, for every i and each of the m unused values v.

        Return the results that still fit, with the i and the v that gave each of them.
        """
        # The arrays have the shape (places, moves, values). Multiplying by flags zeroes the other places.
        v = np.arange(m, dtype=np.int16)
        to_come = self.to_come[:, obstructions.suffixes[sources], None]
        below, above, taken = (flags[:, moves, None] for flags in (self.below, self.above, self.taken))
        low = obstructions.low[:, sources, None]
        # Padding must not press down on the letters below it.
        high = np.where(self.has_letter[:, obstructions.suffixes], obstructions.high, np.int16(m))
        low = np.maximum(low, (v + above) * (above | taken))
        high = np.minimum(high[:, sources, None], np.where(below | taken, v + taken, np.int16(m)))
        fits = (low + to_come <= high).all(axis=0)
        # The value v is now used, so the values above it move down by one.
        low -= low > v
        high -= high > v
        fits &= _tighten(low, high, to_come * ~taken)
        rows, values = np.nonzero(fits)
        places = self.remaining[:, moves[rows]]
        cells = places * fits.size + (rows * m + values)
        has_letter = places >= 0
        targets = self.target[moves[rows]]
        moved = ValueObstructions(targets, low.take(cells) * has_letter, high.take(cells) * has_letter)
        return moved, rows, values

    def advance(self, obstructions: ValueObstructions, m: int) -> Successors:
        """Work out what each obstruction becomes on each choice of the next entry among m unused values."""
        move_counts = np.diff(self.first_move)[obstructions.suffixes]
        first_moves = np.cumsum(move_counts) - move_counts
        sources = np.repeat(np.arange(len(obstructions)), move_counts)
        moves = self.first_move[obstructions.suffixes[sources]] + np.arange(len(sources))
        moves -= first_moves[sources]
        moved, rows, values = self._apply_moves(obstructions, sources, moves, m)
        has_ended, is_fatal = self._find_finished(moved, m - 1)
        pending = np.flatnonzero(~(has_ended | is_fatal))
        distinct, numbers = _find_distinct(
            ValueObstructions.concatenate([moved[pending], self.make_whole_patterns(m - 1)])
        )
        results = np.full((len(moves), m), GONE, np.intp)
        results[rows[is_fatal], values[is_fatal]] = FATAL
        results[rows[pending], values[pending]] = numbers[: len(pending)]
        return Successors(distinct, numbers[len(pending) :], results, first_moves)

    def find_implications(self, obstructions: ValueObstructions) -> Flags:
        """Return a matrix that is true at [i, j] if avoiding obstruction i implies avoiding obstruction j.

        That is, j cannot be completed without completing i. The obstructions must be sorted by suffix.
        """
        implies = np.zeros((len(obstructions), len(obstructions)), np.bool_)
        starts = np.searchsorted(obstructions.suffixes, np.arange(len(self.suffixes) + 1)).tolist()
        low, high = obstructions.low.astype(np.uint8), obstructions.high.astype(np.uint8)
        for (inner_suffix, outer_suffix), embeddings in self.embeddings.items():
            inner = slice(starts[inner_suffix], starts[inner_suffix + 1])
            outer = slice(starts[outer_suffix], starts[outer_suffix + 1])
            if inner.start == inner.stop or outer.start == outer.stop:
                continue
            for places in embeddings:
                covers = np.ones((inner.stop - inner.start, outer.stop - outer.start), np.bool_)
                for inner_place, outer_place in enumerate(places):
                    covers &= low[inner_place, inner, None] <= low[outer_place, outer]
                    covers &= high[inner_place, inner, None] >= high[outer_place, outer]
                implies[inner, outer] |= covers
        return implies

    def find_conflicts(self, obstructions: ValueObstructions) -> Flags | None:
        """Return a matrix of the pairs of obstructions that forbid both orders of some two unused values.

        No completion avoids both obstructions of such a pair. Return None if the patterns allow no such pair.
        """
        if None in self.pair_suffixes:
            return None
        conflicts = np.zeros((len(obstructions), len(obstructions)), np.bool_)
        rising, falling = (np.flatnonzero(obstructions.suffixes == number) for number in self.pair_suffixes)
        low = np.maximum(obstructions.low[:2, rising, None], obstructions.low[:2, None, falling])
        high = np.minimum(obstructions.high[:2, rising, None], obstructions.high[:2, None, falling])
        conflicts[rising[:, None], falling] = _tighten(low, high, np.ones((2, 1, 1), np.int16))
        return conflicts | conflicts.T


def _find_distinct(obstructions: ValueObstructions) -> tuple[ValueObstructions, Values]:
    """Return the distinct obstructions, sorted by suffix, and the number among them of each given one."""
    width = len(obstructions.low)
    # A row has 16 bits for each interval and for the suffix, and is padded to whole 64-bit words.
    packed = np.zeros((len(obstructions), width // 4 * 4 + 4), np.uint16)
    packed[:, :width] = ((obstructions.low.astype(np.uint16) << 8) | obstructions.high.astype(np.uint16)).T
    packed[:, -1] = obstructions.suffixes
    representatives, numbers = distinct_rows(packed.view(np.uint64))
    order = np.argsort(obstructions.suffixes[representatives], kind="stable")
    return obstructions[representatives[order]], np.argsort(order)[numbers]


@lru_cache(maxsize=64)
def get_obstruction_tables(meshes: frozenset[Mesh]) -> ObstructionTables:
    """Return the obstruction tables of these patterns, building them unless they were used recently."""
    return ObstructionTables(meshes)
