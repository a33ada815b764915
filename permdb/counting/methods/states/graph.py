"""The graph of states, with a level for each number m of unused values and an edge for each next entry.

A level does not depend on the length of the prefix, so one graph holds every size up to its own.

A state has two forms. It is compared as a *key*, which has a bit for every obstruction that the prefix
implies. It is stored, in `_States`, as only its *strongest* obstructions: those that no other one implies. A
step then takes one table lookup for each stored obstruction, and an OR. Both forms also hold the state's
*mark number*, which stands for its tuple of marks. A finished `GraphLevel` holds the edges, and no
obstructions.

Layout: a key is a row of 64-bit words. Bit 0 says that the state is *dead*, which means that it has no
completion. The mark number follows. From bit `_KeyCodec.offset` on there is a bit for each obstruction of the
level, the strongest first.

Invariants:
- A key is closed: with an obstruction it has all that this implies. So its lowest obstruction is implied by
  no other, and equal keys have the same completions. Keys are compared whole.
- `_KeyCodec.keys` has a row for each obstruction, then one for FATAL (bit 0 alone) and one for GONE (no bit).
- States are sorted by falling number of obstructions, so each row of `_States.obstructions` covers a leading
  run of the states.
- The state number −1 means no state. An array that such numbers index has a spare last entry, which takes
  what is written to −1, and gives 0 or nothing when it is read.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.states.merging import (
    MAX_NARROW_WORDS,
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
    Successors,
    ValueObstructions,
    get_obstruction_tables,
)
from permdb.counting.methods.transfer.meter import Meter
from permdb.counting.methods.transfer.steps import StatisticTracker, Step
from permdb.errors import TooLargeError
from permdb.maths.blocks import Flags, Values
from permdb.maths.patterns.mesh import Mesh
from permdb.monitor import Mapper

MAX_OBSTRUCTIONS = 20_000  # A level with more is refused. It must stay below _EMPTY_RANK.
_CHUNK_WORDS = 1 << 18  # One task makes about this many 64-bit words of keys.
# States are sorted by a 16-bit rank: _EMPTY_RANK less their number of obstructions, or else _DEAD_RANK.
_EMPTY_RANK, _DEAD_RANK = 0x7FFF, 0xFFFF
_ONE = np.uint64(1)


@dataclass(frozen=True)
class GraphLevel:
    """The states that have the same number of unused values, with their edges to the level below.

    The edges of a state run from `offsets[state]` to `offsets[state + 1]`. An edge takes the unused value
    `values[edge]`, and leads to the state `children[edge]` of the level below, or to none if that is -1.
    Taking the value v adds `amounts[mark_numbers[state], v]` to the counters.

    The permutations of this size begin at the state `start`. There are none if it is -1.
    """

    offsets: Values
    children: Values
    values: Values
    mark_numbers: Values
    amounts: Values
    start: int

    def __len__(self) -> int:
        return len(self.mark_numbers)

    @property
    def nbytes(self) -> int:
        """The bytes taken by the arrays that grow with the number of states."""
        return self.offsets.nbytes + self.children.nbytes + self.values.nbytes + self.mark_numbers.nbytes

    def gather_edges(self, states: Values) -> tuple[Values, Values, Values]:
        """Return for each edge out of `states` the index of its parent in them, its value and its child."""
        first_edges = self.offsets[states].astype(np.intp)
        degrees = self.offsets[states + 1] - first_edges
        parents = np.repeat(np.arange(len(states)), degrees)
        edges = np.arange(len(parents)) + (first_edges + degrees - np.cumsum(degrees)).take(parents)
        return parents, self.values.take(edges), self.children.take(edges)


@dataclass(frozen=True)
class _States:
    """A group of states, each stored as its strongest obstructions and its mark number.

    Row j of `obstructions` holds the number of each state's j-th obstruction. It ends where the states that
    have no j-th obstruction begin.
    """

    obstructions: list[Values]
    mark_numbers: Values

    def __len__(self) -> int:
        return len(self.mark_numbers)

    def __getitem__(self, span: slice) -> "_States":
        rows = [row[span] for row in self.obstructions if len(row) > span.start]
        return _States(rows, self.mark_numbers[span])


def _pack_bits(flags: Flags, offset: int) -> Uint64Array:
    """Pack each row of flags into 64-bit words, with its first flag at bit `offset`."""
    words = (offset + flags.shape[1] + 63) // 64
    padded = np.zeros((len(flags), 64 * words), np.bool_)
    padded[:, offset : offset + flags.shape[1]] = flags
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")


def _find_lowest_bits(rows: Uint64Array) -> Values:
    """Return the index of the lowest set bit in each row of words, or the row's length in bits if it is 0."""
    # The ones of ~word & (word - 1) are the trailing zeros of the word.
    if rows.shape[1] > MAX_NARROW_WORDS:
        columns = (rows != 0).argmax(axis=1)
        words = rows[np.arange(len(rows)), columns]
        bits = 64 * columns + np.bitwise_count(~words & (words - _ONE))
        return np.asarray(np.where(words, bits, 64 * rows.shape[1]))
    trailing_zeros = np.bitwise_count(~rows & (rows - _ONE))
    lowest: Values = trailing_zeros[:, -1].astype(np.int16)
    for j in reversed(range(rows.shape[1] - 1)):
        lowest *= trailing_zeros[:, j] >> 6  # The later words count only if all 64 bits of this one are zero.
        lowest += trailing_zeros[:, j]
    return lowest


class _KeyCodec:
    """The assignment of bits to one level's obstructions, by which states become keys and keys states.

    `permanent` holds the whole patterns that every state has. They have no bit, nor has anything that they
    imply. `obstructions` holds the others in the order of their bits, the strongest first. `keys[i]` is the
    key of all that the i-th of the successors implies, and is `width` words long.
    """

    def __init__(self, tables: ObstructionTables, successors: Successors, mark_tuple_count: int) -> None:
        obstructions, whole_patterns = successors.obstructions, successors.whole_patterns
        permanent = whole_patterns[tables.is_lasting[obstructions.suffixes[whole_patterns]]]
        implies = tables.find_implications(obstructions)
        order = np.argsort(-implies.sum(axis=1), kind="stable")
        order = order[~np.any(implies[permanent][:, order], axis=0)]
        self.permanent = obstructions[permanent]
        self.obstructions = obstructions[order]
        self.offset = 1 + (mark_tuple_count - 1).bit_length()
        closures = _pack_bits(implies[:, order], self.offset)
        self.width = closures.shape[1]
        self.keys = np.concatenate([closures, np.zeros((2, self.width), np.uint64)])  # Add FATAL and GONE.
        self.keys[FATAL, 0] = _ONE
        self._not_implied = self._index_by_bit(~closures[order])
        conflicts = tables.find_conflicts(self.obstructions)
        self._conflicts = (
            None if conflicts is None else self._index_by_bit(_pack_bits(conflicts, self.offset))
        )

    def _index_by_bit(self, rows: Uint64Array) -> Uint64Array:
        """Pad a table with a row for each obstruction, so that the obstruction's bit in a key indexes it."""
        table = np.zeros((64 * self.width + 1, self.width), np.uint64)
        table[self.offset : self.offset + len(rows)] = rows
        return table

    def decode(self, keys: Uint64Array) -> tuple[_States, Values]:
        """Turn keys into states, sorted by falling number of obstructions, and give each key's state number.

        A key with two conflicting obstructions has no completion, and gets the number -1. The keys are
        overwritten.
        """
        key_count = len(keys)
        low_bits = keys[:, 0] & np.uint64((1 << self.offset) - 1)
        keys[:, 0] ^= low_bits
        mark_numbers = (low_bits >> _ONE).astype(np.min_scalar_type(1 << (self.offset - 1)))
        rows = np.arange(key_count)
        obstruction_counts = np.zeros(key_count, np.uint16)
        rounds, dead_rows = [], []
        # Each round takes the strongest obstruction that is left in a key, and clears all that it implies.
        while len(keys):
            bits = _find_lowest_bits(keys)
            nonempty = np.flatnonzero(bits < 64 * self.width)
            if len(nonempty) < len(keys):
                keys, bits, rows = keys.take(nonempty, axis=0), bits.take(nonempty), rows.take(nonempty)
            rounds.append((rows, bits))
            obstruction_counts[rows] = len(rounds)
            if self._conflicts is not None:
                dead_rows.append(rows[any_in_row((keys & self._conflicts.take(bits, axis=0)) != 0)])
            keys &= self._not_implied.take(bits, axis=0)
        ranks = _EMPTY_RANK - obstruction_counts
        for rows in dead_rows:
            ranks[rows] = _DEAD_RANK
        order = np.argsort(ranks, kind="stable")[: np.count_nonzero(ranks != _DEAD_RANK)]
        state_numbers = np.full(key_count, -1, np.int32)
        state_numbers[order] = np.arange(len(order), dtype=np.int32)
        obstructions = []
        for rows, bits in rounds:
            states = state_numbers.take(rows)
            row = np.empty(len(rows) + 1, np.uint16)
            row[states] = bits - self.offset  # Dead states write to the spare last entry.
            obstructions.append(row[: np.count_nonzero(states >= 0)])
        return _States([row for row in obstructions if len(row)], mark_numbers.take(order)), state_numbers


class _Transition(NamedTuple):
    """The tables that lead from the states of one level to the keys of the level below.

    On taking the unused value v, obstruction i contributes `obstruction_keys[i, v]` to the child's key. Every
    row includes what the permanent patterns contribute, and an extra last row serves the states that store no
    obstruction. A state with mark number j also contributes `mark_bits[j, v]`, and adds `amounts[j, v]` to
    the counters.

    `codec`, `marks` (the tuple of marks for each mark number) and `start_key` belong to the level below.
    """

    obstruction_keys: Uint64Array
    mark_bits: Uint64Array
    amounts: Values
    codec: _KeyCodec
    marks: Values
    start_key: Uint64Array

    def compute_child_keys(self, states: _States) -> Uint64Array:
        """Return the key of each state's child on each unused value, in the shape (states, values, words)."""
        table = self.obstruction_keys
        keys = np.empty((len(states), *table.shape[1:]), np.uint64)
        first_row, *other_rows = states.obstructions or [np.empty(0, np.uint16)]
        # No index is out of range, but in its default mode `take` would write through a buffer.
        table.take(first_row, axis=0, out=keys[: len(first_row)], mode="clip")
        keys[len(first_row) :] = table[-1]
        for row in other_rows:
            keys[: len(row)] |= table.take(row, axis=0)
        if len(self.marks) > 1:
            keys[:, :, 0] |= self.mark_bits.take(states.mark_numbers, axis=0)
        return keys


class _GraphBuilder:
    """A builder that goes down the graph a level at a time, and holds only the current level's states."""

    def __init__(
        self, meshes: frozenset[Mesh], tracker: StatisticTracker, mapper: Mapper, meter: Meter
    ) -> None:
        self.tables = get_obstruction_tables(meshes)
        self.tracker, self.mapper, self.meter = tracker, mapper, meter
        self.finished_bytes = 0  # The finished levels take this much memory.
        # The rest describes the current level, which is empty at first.
        self.groups: list[_States] = []
        self.start = -1
        self.obstructions = self.permanent = self.tables.make_whole_patterns(0)
        self.marks = tracker.start(0)[:0]
        # For each bounded counter and each state, this is the least total with which a prefix gets there.
        self.least_totals = np.zeros((len(tracker.bounds), 0), np.int32)

    @property
    def state_count(self) -> int:
        return sum(map(len, self.groups))

    def _drop_unused_marks(self) -> None:
        """Forget the tuples of marks that only dead states had, which would multiply at every level."""
        is_used = np.zeros(len(self.marks), np.bool_)
        for group in self.groups:
            is_used[group.mark_numbers] = True
        if is_used.all():
            return
        new_numbers = np.cumsum(is_used) - 1
        self.marks = self.marks[is_used]
        self.groups = [
            _States(group.obstructions, new_numbers.astype(group.mark_numbers.dtype).take(group.mark_numbers))
            for group in self.groups
        ]

    def _tabulate_obstructions(
        self, m: int, mark_tuple_count: int
    ) -> tuple[_KeyCodec, Uint64Array, Uint64Array]:
        """Return the codec of level m - 1, the table `_Transition.obstruction_keys`, and the start's key.

        The start's key still lacks its mark number.
        """
        is_used = np.zeros(len(self.obstructions), np.bool_)
        for group in self.groups:
            for row in group.obstructions:
                is_used[row] = True
        present = ValueObstructions.concatenate([self.obstructions[is_used], self.permanent])
        self.meter(self.finished_bytes, embeddings=sum(map(len, self.tables.embeddings.values())))
        successors = self.tables.advance(present, m)
        results, count = successors.results, len(successors.obstructions)
        if count > MAX_OBSTRUCTIONS:
            raise TooLargeError(f"a level has more than {MAX_OBSTRUCTIONS:,} kinds of partial occurrence")
        words = (len(results) + len(self.obstructions)) * m * (count // 64 + 1)
        pairs = count**2
        self.meter(
            self.finished_bytes + 8 * words + 4 * pairs,
            levels=1,
            obstructions=results.size,
            cells=words + pairs,
        )
        codec = _KeyCodec(self.tables, successors, mark_tuple_count)
        table = np.zeros((len(self.obstructions) + 1, m, codec.width), np.uint64)
        if len(present):
            keys = np.bitwise_or.reduceat(codec.keys.take(results, axis=0), successors.first_moves, axis=0)
            used_count = len(present) - len(self.permanent)
            table[:-1][is_used] = keys[:used_count]
            table |= np.bitwise_or.reduce(keys[used_count:], axis=0)
        start_key = np.bitwise_or.reduce(codec.keys[successors.whole_patterns], axis=0, keepdims=True)
        return codec, table, start_key

    def _make_transition(self, m: int) -> _Transition:
        """Tabulate what each of the m unused values does to the current level's marks and obstructions."""
        cells = self.marks.size * m
        self.meter(self.finished_bytes + 80 * cells, marks=cells)
        child_marks, amounts = self.tracker.advance(self.marks, Step(m, m, m))
        start_marks = self.tracker.start(m - 1)
        child_marks = child_marks.reshape(len(self.marks) * m, start_marks.size)
        marks, mark_numbers = distinct_tuples(np.vstack([child_marks, start_marks]))
        mark_bits = mark_numbers.astype(np.uint64) << _ONE
        codec, obstruction_keys, start_key = self._tabulate_obstructions(m, len(marks))
        start_key[0, 0] |= mark_bits[-1]
        return _Transition(obstruction_keys, mark_bits[:-1].reshape(-1, m), amounts, codec, marks, start_key)

    def _cut_into_chunks(self, chunk_size: int) -> list[tuple[int, _States]]:
        """Cut the current states into chunks of at most this size, each with its first state's number."""
        chunks, first_state = [], 0
        for group in self.groups:
            for start in range(0, len(group), chunk_size):
                chunks.append((first_state + start, group[start : start + chunk_size]))
            first_state += len(group)
        return chunks

    def _find_edges(self, transition: _Transition, m: int) -> tuple[list[BinnedRows], Values, Values]:
        """Find the edges from the current states that complete no pattern and pass no counter's bound.

        Return the children's keys in parts, with the start's key as a last part; the value of each edge; and
        a zero followed by the number of edges of each state.
        """
        width = transition.codec.width
        chunks = self._cut_into_chunks(max(1, _CHUNK_WORDS // (m * width)))
        use_bins = is_worth_binning(self.state_count * m * width // 3)  # Guess that a third of the keys live.

        def expand(chunk: tuple[int, _States]) -> tuple[BinnedRows, Values, Values]:
            """Return the keys and the values of a chunk's edges, and the number of edges of each state."""
            first_state, states = chunk
            keys = transition.compute_child_keys(states)
            is_alive = (keys.view(np.uint8)[:, :, 0] & 1) == 0
            for totals, (counter, bound) in zip(self.least_totals, self.tracker.bounds.items(), strict=True):
                totals_so_far = totals[first_state : first_state + len(states), None]
                is_alive &= totals_so_far + transition.amounts[states.mark_numbers, :, counter] <= bound
            edges = np.flatnonzero(is_alive)
            values = np.tile(np.arange(m, dtype=np.uint8), len(states)).take(edges)
            degrees = np.einsum("ij->i", is_alive.view(np.uint8))
            return BinnedRows.of(keys.reshape(-1, width).take(edges, axis=0), use_bins), values, degrees

        parts, all_values, all_degrees = [], [np.empty(0, np.uint8)], [np.zeros(1, np.uint8)]
        # The estimate allows 20 bytes for each state, and 18 for each edge besides its key.
        held_bytes = self.finished_bytes + transition.obstruction_keys.nbytes + 20 * self.state_count
        for (_, states), (part, values, degrees) in zip(chunks, self.mapper(expand, chunks), strict=True):
            parts.append(part)
            all_values.append(values)
            all_degrees.append(degrees)
            keys = part.rows
            held_bytes += keys.nbytes + 18 * len(keys)
            lookups = len(states) + sum(map(len, states.obstructions))
            self.meter(
                held_bytes, lookups=lookups, words=lookups * m * width, edges=len(keys), keys=keys.size
            )
        parts.append(BinnedRows.of(transition.start_key, use_bins))
        return parts, np.concatenate(all_values), np.concatenate(all_degrees)

    def build_level(self, m: int) -> GraphLevel:
        """Return the current level, which has m unused values, with its edges, and move on to level m - 1."""
        self._drop_unused_marks()
        transition = self._make_transition(m)
        parts, values, degrees = self._find_edges(transition, m)
        child_groups, children = merge_rows(parts, transition.codec.decode, self.mapper)
        level = GraphLevel(
            offsets=np.cumsum(degrees, dtype=np.int32 if len(children) < 1 << 31 else np.int64),
            children=children[:-1],
            values=values,
            mark_numbers=np.concatenate(
                [np.empty(0, np.uint8), *(group.mark_numbers for group in self.groups)]
            ),
            amounts=transition.amounts,
            start=self.start,
        )
        self.finished_bytes += level.nbytes
        self.groups = child_groups
        self.start = int(children[-1])
        self.marks = transition.marks
        self.obstructions, self.permanent = transition.codec.obstructions, transition.codec.permanent
        self._update_least_totals(level)
        return level

    def _update_least_totals(self, level: GraphLevel) -> None:
        """Carry the least totals of the bounded counters along a level's edges to the states below it."""
        new_totals = np.full((len(self.least_totals), self.state_count + 1), 1 << 30, np.int32)
        for before, after, counter in zip(self.least_totals, new_totals, self.tracker.bounds, strict=True):
            parents = np.repeat(np.arange(len(level)), np.diff(level.offsets))
            amounts = level.amounts[level.mark_numbers.take(parents), level.values, counter].astype(np.int32)
            np.minimum.at(after, level.children, before.take(parents) + amounts)
        new_totals[:, self.start] = 0
        self.least_totals = new_totals[:, :-1]


def build_graph(
    meshes: frozenset[Mesh], tracker: StatisticTracker, n: int, mapper: Mapper, meter: Meter
) -> list[GraphLevel]:
    """Build levels 0 to n of the graph for the permutations that avoid the meshes.

    An edge is left out if every prefix that takes it passes one of the tracker's bounds.
    """
    builder = _GraphBuilder(meshes, tracker, mapper, meter)
    builder.build_level(n + 1)  # This level is empty, and serves only to make the start of level n.
    levels = [builder.build_level(m) for m in range(n, 0, -1)]
    zeros, empty = np.zeros(builder.state_count, np.uint8), np.empty(0, np.uint8)
    bottom = GraphLevel(
        np.append(zeros, 0),
        children=empty,
        values=empty,
        mark_numbers=zeros,
        amounts=empty,
        start=builder.start,
    )
    return [bottom, *reversed(levels)]
