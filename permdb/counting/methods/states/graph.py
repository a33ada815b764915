"""The graph of states: a level for each number m of unused values, and an edge for each next entry.

A state is the set of all threats that a prefix implies, as bits, with the number of its marks. That is
compared; what is kept of it is its strongest threats. A step is then one table lookup for each, and an OR.
A level does not depend on the length of the prefix, so one graph holds every size up to its own.

Layout: a state is compared as a *key*, a row of 64-bit words. Bit 0 says that it is dead, the number of its
marks follows, and from bit `offset` on there is a bit for each threat of the level, the strongest first.
It is kept as `_States`: a column of threat numbers and one number of marks. A `GraphLevel` keeps the edges only.

Invariants:
- A key is closed: with a threat it has all that this implies. So its lowest bit is implied by no other, and
  equal keys have the same completions. Keys are compared whole.
- `_Alphabet.keys` has a row for each threat, then FATAL (bit 0 alone) and GONE (no bit). A step's `table` has
  a last row for the states with no threat; every row holds what the whole patterns lead to.
- States are sorted by falling number of threats, so each row of `_States.threats` covers the first of them.
  The sort key is 0x7FFF less that number, which MAX_THREATS keeps positive, or 0xFFFF if there is no future.
- The state number −1 means none. An array that such numbers index has a spare last entry, which takes what is
  written to −1 and gives 0 or nothing.
"""

from dataclasses import dataclass

import numpy as np

from permdb.counting.methods.states.merging import (
    BinnedRows,
    Uint64Array,
    any_in_row,
    distinct_tuples,
    is_worth_binning,
    merge_rows,
)
from permdb.counting.methods.states.obstructions import (
    FATAL,
    ObstructionTables,
    ValueObstructions,
    get_obstruction_tables,
)
from permdb.counting.methods.transfer.meter import Meter
from permdb.counting.methods.transfer.steps import StatisticTracker, Step
from permdb.errors import TooLargeError
from permdb.maths.blocks import Flags, Values
from permdb.maths.patterns.mesh import Mesh
from permdb.monitor import Mapper

MAX_THREATS = 20_000
_CHUNK_WORDS = 1 << 18
_ONE = np.uint64(1)  # the lowest bit of a state says that it is dead; the number of its marks follows


@dataclass(frozen=True)
class GraphLevel:
    """The edges of a state are those from `offsets[state]` on: each takes the unused value `values[edge]`,
    and leads to the state `children[edge]` of the level below, or to none if that is -1.

    `amounts[marks[state], v]` is what a step adds to each counter. The permutations of this size begin at the
    state `start`; there are none if it is -1.
    """

    offsets: Values
    children: Values
    values: Values
    marks: Values
    amounts: Values
    start: int

    def __len__(self) -> int:
        return len(self.marks)

    @property
    def nbytes(self) -> int:
        return self.offsets.nbytes + self.children.nbytes + self.values.nbytes + self.marks.nbytes

    def edges(self, states: Values) -> tuple[Values, Values, Values]:
        """For each edge of these states: the place of its state among them, its value and its child."""
        firsts = self.offsets[states].astype(np.intp)
        degrees = self.offsets[states + 1] - firsts
        parents = np.repeat(np.arange(len(states)), degrees)
        chosen = np.arange(len(parents)) + (firsts + degrees - np.cumsum(degrees)).take(parents)
        return parents, self.values.take(chosen), self.children.take(chosen)


@dataclass(frozen=True)
class _States:
    """Some states. Row j of `threats` has each one's j-th threat, and is shorter once they have no more."""

    threats: list[Values]
    marks: Values

    def __len__(self) -> int:
        return len(self.marks)

    def __getitem__(self, rows: slice) -> "_States":
        return _States([row[rows] for row in self.threats if len(row) > rows.start], self.marks[rows])


def _bitsets(flags: Flags, offset: int) -> Uint64Array:
    wide = np.zeros((len(flags), -(-(offset + flags.shape[1]) // 64) * 64), np.bool_)
    wide[:, offset : offset + flags.shape[1]] = flags
    return np.packbits(wide, axis=1, bitorder="little").view("<u8")


def _lowest_bits(rows: Uint64Array) -> Values:
    """The place of each row's lowest bit; the number of places if it has none."""
    if rows.shape[1] > 6:
        word = (rows != 0).argmax(axis=1)
        found = rows[np.arange(len(rows)), word]
        place = 64 * word + np.bitwise_count(~found & found - _ONE)
        return np.asarray(np.where(found, place, 64 * rows.shape[1]))
    places = np.bitwise_count(~rows & rows - _ONE)
    result: Values = places[:, -1].astype(np.int16)
    for j in reversed(range(rows.shape[1] - 1)):
        result *= places[:, j] >> 6
        result += places[:, j]
    return result


class _Alphabet:
    """The threats of one level as bits, the strongest first.

    Whole patterns that are always a threat have no bit.
    """

    def __init__(
        self, rules: ObstructionTables, threats: ValueObstructions, whole: Values, marks: int
    ) -> None:
        always, implied = whole[rules.lasting[threats.kinds[whole]]], rules.implied(threats)
        self.always = threats[always]
        order = np.argsort(-implied.sum(axis=1), kind="stable")
        order = order[~np.any(implied[always][:, order], axis=0)]
        self.threats, self.offset = threats[order], 1 + (marks - 1).bit_length()
        closed = _bitsets(implied[:, order], self.offset)
        self.width = closed.shape[1]
        self.keys = np.concatenate([closed, np.zeros((2, self.width), np.uint64)])  # GONE is the last row
        self.keys[FATAL, 0] = _ONE
        self._spared = self._by_bit(~closed[order])
        conflicts = rules.conflicts(self.threats)
        self._conflicts = None if conflicts is None else self._by_bit(_bitsets(conflicts, self.offset))

    def _by_bit(self, rows: Uint64Array) -> Uint64Array:
        table = np.zeros((64 * self.width + 1, self.width), np.uint64)
        table[self.offset : self.offset + len(rows)] = rows
        return table

    def states(self, keys: Uint64Array) -> tuple[_States, Values]:
        """Those of these states that may have a future, by falling number of threats, and their numbers."""
        low = keys[:, 0] & np.uint64((1 << self.offset) - 1)
        keys[:, 0] ^= low
        marks = (low >> _ONE).astype(np.min_scalar_type(1 << self.offset - 1))
        rows, found, lengths = np.arange(len(keys)), [], np.zeros(len(keys), np.uint16)
        dead = []
        while len(keys):  # take the strongest threat that is left, and clear all that it implies
            bits = _lowest_bits(keys)
            if len(more := np.flatnonzero(bits < 64 * self.width)) < len(keys):
                keys, bits, rows = keys.take(more, axis=0), bits.take(more), rows.take(more)
            found.append((rows, bits))
            lengths[rows] = len(found)
            if self._conflicts is not None:
                dead.append(rows[any_in_row(keys & self._conflicts.take(bits, axis=0) != 0)])
            keys &= self._spared.take(bits, axis=0)
        rank = 0x7FFF - lengths
        for rows in dead:
            rank[rows] = 0xFFFF
        order = np.argsort(rank, kind="stable")[: np.count_nonzero(rank != 0xFFFF)]
        numbers = np.full(len(marks), -1, np.int32)
        numbers[order] = np.arange(len(order), dtype=np.int32)
        threats = []
        for rows, bits in found:
            row, at = np.empty(len(rows) + 1, np.uint16), numbers.take(rows)
            row[at] = bits - self.offset  # the dead fall into the spare last place
            threats.append(row[: np.count_nonzero(at >= 0)])
        return _States([row for row in threats if len(row)], marks.take(order)), numbers


class _Builder:
    """Holds the states of one level, and makes those of the next."""

    def __init__(
        self, meshes: frozenset[Mesh], tracker: StatisticTracker, mapper: Mapper, meter: Meter
    ) -> None:
        self.rules, self.tracker, self.mapper, self.meter = (
            get_obstruction_tables(meshes),
            tracker,
            mapper,
            meter,
        )
        self.groups: list[_States] = []
        self.threats = self.always = self.rules.fresh(0)
        self.marks = tracker.start(0)[:0]
        self.spent = np.zeros(
            (len(tracker.bounds), 0), np.int32
        )  # the least with which each state is reached
        self.start, self.held = -1, 0

    def _table(self, m: int, marks: int) -> tuple[_Alphabet, Uint64Array, Uint64Array]:
        """The next alphabet, the key to which each threat (last, none) leads on each v, and the start's."""
        used = np.zeros(len(self.threats), np.bool_)
        for row in (row for group in self.groups for row in group.threats):
            used[row] = True
        present = ValueObstructions.joined([self.threats[used], self.always])
        self.meter(self.held, embeddings=sum(map(len, self.rules.implications.values())))
        arising, results, starts, whole = self.rules.advance(present, m)
        if len(arising) > MAX_THREATS:
            raise TooLargeError(f"a level has more than {MAX_THREATS:,} kinds of partial occurrence")
        cells = (len(results) + len(self.threats)) * m * (len(arising) // 64 + 1)
        pairs = len(arising) ** 2
        self.meter(self.held + 8 * cells + 4 * pairs, levels=1, threats=results.size, cells=cells + pairs)
        alphabet = _Alphabet(self.rules, arising, whole, marks)
        table = np.zeros((len(self.threats) + 1, m, alphabet.width), np.uint64)
        if len(present):
            keys = np.bitwise_or.reduceat(alphabet.keys.take(results, axis=0), starts, axis=0)
            table[:-1][used] = keys[: len(present) - len(self.always)]
            table |= np.bitwise_or.reduce(keys[len(present) - len(self.always) :], axis=0)
        return alphabet, table, np.bitwise_or.reduce(alphabet.keys[whole], axis=0, keepdims=True)

    def _drop_idle_marks(self) -> None:
        """Marks that only dead states had would breed more at every level."""
        used = np.zeros(len(self.marks), np.bool_)
        for group in self.groups:
            used[group.marks] = True
        if not used.all():
            numbers, self.marks = np.cumsum(used) - 1, self.marks[used]
            self.groups = [
                _States(g.threats, numbers.astype(g.marks.dtype).take(g.marks)) for g in self.groups
            ]

    def step(self, m: int) -> GraphLevel:
        """The edges of level m, which the builder then leaves for level m - 1."""
        self._drop_idle_marks()
        cells = self.marks.size * m
        self.meter(self.held + 80 * cells, marks=cells)
        after, amounts = self.tracker.advance(self.marks, Step(m, m, m))
        first = self.tracker.start(m - 1)
        marks, mark_numbers = distinct_tuples(np.vstack([after.reshape(len(after) * m, first.size), first]))
        mark_bits = mark_numbers.astype(np.uint64) << _ONE
        alphabet, table, start = self._table(m, len(marks))
        start[0, 0] |= mark_bits[-1]
        width, rows = alphabet.width, max(1, _CHUNK_WORDS // (m * alphabet.width))
        chunks, total = [], 0
        for group in self.groups:
            for at in range(0, len(group), rows):
                chunks.append((total, chunk := group[at : at + rows]))
                total += len(chunk)
        spread = is_worth_binning(total * m * width // 3)

        def expand(chunk: tuple[int, _States]) -> tuple[BinnedRows, Values, Values]:
            at, states = chunk
            keys = np.empty((len(states), m, width), np.uint64)
            head, *others = states.threats or [states.marks[:0]]
            table.take(head, axis=0, out=keys[: len(head)], mode="clip")
            keys[len(head) :] = table[-1]
            for row in others:
                keys[: len(row)] |= table.take(row, axis=0)
            if len(marks) > 1:
                keys[:, :, 0] |= mark_bits[:-1].reshape(-1, m).take(states.marks, axis=0)
            alive = keys.view(np.uint8)[:, :, 0] & 1 == 0
            for spent, (k, bound) in zip(self.spent, self.tracker.bounds.items(), strict=True):
                alive &= spent[at : at + len(states), None] + amounts[states.marks, :, k] <= bound
            edges = np.flatnonzero(alive)
            values = np.tile(np.arange(m, dtype=np.uint8), len(states)).take(edges)
            degrees = np.einsum("ij->i", alive.view(np.uint8))
            return BinnedRows.of(keys.reshape(-1, width).take(edges, axis=0), spread), values, degrees

        parts, values, degrees = [], [np.empty(0, np.uint8)], [np.zeros(1, np.uint8)]
        size = self.held + table.nbytes + 20 * total
        for (_, states), (part, *more) in zip(chunks, self.mapper(expand, chunks), strict=True):
            parts.append(part)
            values.append(more[0])
            degrees.append(more[1])
            size += part.rows.nbytes + 18 * len(part.rows)
            lookups = len(states) + sum(map(len, states.threats))
            self.meter(
                size, lookups=lookups, words=lookups * m * width, edges=len(part.rows), keys=part.rows.size
            )
        groups, children = merge_rows([*parts, BinnedRows.of(start, spread)], alphabet.states, self.mapper)
        level = GraphLevel(
            np.cumsum(np.concatenate(degrees), dtype=np.int32 if len(children) < 1 << 31 else np.int64),
            children[:-1],
            np.concatenate(values),
            np.concatenate([np.empty(0, np.uint8), *(group.marks for group in self.groups)]),
            amounts,
            self.start,
        )
        self.held += level.nbytes
        self.groups, self.start, self.marks = groups, int(children[-1]), marks
        self.threats, self.always = alphabet.threats, alphabet.always
        self._spend(level)
        return level

    def _spend(self, level: GraphLevel) -> None:
        spent = np.full((len(self.spent), sum(map(len, self.groups)) + 1), 1 << 30, np.int32)
        for before, after, k in zip(self.spent, spent, self.tracker.bounds, strict=True):
            parents = np.repeat(np.arange(len(level)), np.diff(level.offsets))
            amounts = level.amounts[level.marks.take(parents), level.values, k].astype(np.int32)
            np.minimum.at(after, level.children, before.take(parents) + amounts)
        spent[:, self.start] = 0
        self.spent = spent[:, :-1]


def build_graph(
    meshes: frozenset[Mesh], tracker: StatisticTracker, n: int, mapper: Mapper, meter: Meter
) -> list[GraphLevel]:
    """Levels 0 to n of the permutations that avoid the meshes and keep within the tracker's bounds."""
    builder = _Builder(meshes, tracker, mapper, meter)
    levels = [builder.step(m) for m in range(n + 1, 0, -1)][1:]
    ends, none = np.zeros(sum(map(len, builder.groups)), np.uint8), np.empty(0, np.uint8)
    return [GraphLevel(np.append(ends, 0), none, none, ends, none, builder.start), *reversed(levels)]
