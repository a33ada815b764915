"""The rows that stand for states, and the tables that take one group of them to another.

A row is an array of 64-bit words, in three parts:

- The *bits* are those of the group's `ObstructionIndex`.
- The *fields* have 16 bits each, and exist only if statistics are counted. The first numbers the combination
  of the tracker's marks, which are the facts about the prefix that its counters need. Each further field is
  the total of one counter, offset so that it reaches 2^15 exactly when it passes its bound. Without a bound,
  a total stays below 255·254/2.
- The *weight* is the number of prefixes that lead to the state, lowest word first. There are t!·C(t + 1, k)
  prefixes of t entries with k slots in all, and the weight has enough words for that, so no sum wraps.

The bits and the fields are the row's *key*: rows with equal keys are merged by adding their weights. The
tables follow from the question alone, so every process makes the same ones.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from math import comb, factorial
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.slots.circuits import build_deduction_program, build_move_programs, slot_splits
from permdb.counting.methods.slots.obstructions import BasisSuffixes, ObstructionIndex, OccurrenceBudgets
from permdb.counting.methods.slots.programs import assemble, emit_wires, first_parent_bit
from permdb.counting.methods.transfer.stat_counters import pattern_of_counter
from permdb.counting.methods.transfer.steps import MARKS, StatisticTracker, Step
from permdb.maths.blocks import Values
from permdb.maths.patterns.mesh import Mesh

_FIELD_LIMIT = 1 << 15  # Every field of a row is below this. A child in which one reaches it is dropped.


class RowLayout(NamedTuple):
    """The number of 64-bit words in each of the three parts of a row."""

    bit_words: int
    field_words: int
    weight_words: int

    @property
    def key_words(self) -> int:
        return self.bit_words + self.field_words

    @property
    def width(self) -> int:
        """The number of words in a whole row."""
        return sum(self)


class Transition(NamedTuple):
    """The tables with which the kernel makes all moves from one group to another.

    Move j runs `move_programs[move_starts[j] : move_starts[j + 1]]` and then `deductions`. It takes the words
    of a row's fields to `(fields & field_changes[j, marks, 0]) + field_changes[j, marks, 1]`, where `marks`
    is the first field.
    """

    parent_layout: RowLayout
    move_starts: Values
    move_programs: Values
    deductions: Values
    field_changes: Values

    @property
    def moves(self) -> int:
        """The number of moves."""
        return len(self.move_starts) - 1

    @classmethod
    def identity(cls, layout: RowLayout) -> "Transition":
        """Return a transition whose one move leaves every row as it is. It serves to merge rows again."""
        bits = np.arange(64 * layout.bit_words)
        copy_bits = assemble(emit_wires(bits, bits + first_parent_bit(layout.bit_words)))
        field_changes = np.zeros((1, _FIELD_LIMIT, 2, layout.field_words), np.uint64)
        field_changes[:, :, 0] = ~np.uint64(0)
        no_deductions = np.empty(0, np.int32)
        return cls(layout, np.array([0, len(copy_bits)], np.int64), copy_bits, no_deductions, field_changes)

    def select_move(self, j: int) -> "Transition":
        """Return the transition that makes only move j of this one."""
        return self._replace(move_starts=self.move_starts[j : j + 2], field_changes=self.field_changes[j:])


class _ProgramCache:
    """The obstruction indexes and programs of one basis, each built when first needed.

    Many levels share them, because an index depends on the level only when few entries remain.
    """

    def __init__(self, meshes: frozenset[Mesh], budgets: OccurrenceBudgets) -> None:
        self.basis = basis = BasisSuffixes(meshes, budgets)
        self._index = cache(lambda k, spare: ObstructionIndex(basis, k, spare))
        self.move_programs = cache(build_move_programs)
        self.deductions = cache(build_deduction_program)

    def index(self, k: int, spare: int) -> ObstructionIndex:
        """Return the index for k slots, when `spare` entries may come beyond one for each slot."""
        return self._index(k, min(spare, self.basis.max_spare) if k else 0)


_shared_program_cache = lru_cache(maxsize=32)(_ProgramCache)


def read_weights(rows: Values, layout: RowLayout) -> list[int]:
    """Return the weight of each row as a Python integer."""
    return [int.from_bytes(words.tobytes(), "little") for words in rows[:, layout.key_words :].astype("<u8")]


@dataclass(frozen=True)
class SlotAutomaton:
    """The automaton of the permutations up to size `top` that avoid the meshes, within the tracker's bounds.

    It holds no states. It gives the first row, and the layouts and transitions of all later groups.
    """

    meshes: frozenset[Mesh]
    tracker: StatisticTracker
    top: int

    @cached_property
    def _budgets(self) -> dict[str, tuple[Mesh, int]]:
        """The pattern and budget of each counter of occurrences, by name. These are among a row's bits."""
        budgets = {}
        for name, bound in self.tracker.limits:
            if mesh := pattern_of_counter(name):
                budgets[name] = mesh, max(0, bound)
        return budgets

    @cached_property
    def _field_tracker(self) -> StatisticTracker:
        """The tracker of the counters that are in a row's fields: all but those of occurrences."""
        names = [name for name in self.tracker.names if name not in self._budgets]
        bounds = {name: bound for name, bound in self.tracker.limits if name in names}
        return StatisticTracker.of(names, bounds)

    @property
    def _field_words(self) -> int:
        """The number of words in a row's fields. A word holds four, and the marks take the first field."""
        counters = len(self._field_tracker.names)
        return counters // 4 + 1 if counters else 0

    @property
    def _field_offsets(self) -> list[int]:
        """The first value of each counter's field, such that it reaches the limit just past its bound."""
        highest = _FIELD_LIMIT - 1
        bounds = [self._field_tracker.bounds.get(j, highest) for j in range(len(self._field_tracker.names))]
        return [highest - max(-1, min(bound, highest)) for bound in bounds]

    @property
    def _programs(self) -> _ProgramCache:
        return _shared_program_cache(self.meshes, tuple(self._budgets.values()))

    def _index(self, t: int, k: int) -> ObstructionIndex:
        return self._programs.index(k, self.top - t - k)

    def slot_counts(self, t: int) -> range:
        """Return the possible numbers of slots after t entries. With 0, the permutation has ended."""
        return range(min(t + 1, self.top - t) + 1)

    def layout(self, t: int, k: int) -> RowLayout:
        """Return the layout of the rows that have k slots after t entries."""
        prefixes = factorial(t) * comb(t + 1, k)
        return RowLayout(self._index(t, k).words, self._field_words, (prefixes.bit_length() + 63) // 64)

    def _pack_fields(self, marks: Values, k: int, totals: Values) -> Values:
        """Pack marks and totals, each along its last axis, into the words of fields of states with k slots.

        With no slot the marks no longer matter, and their field is 0.
        """
        fields = np.zeros((*totals.shape[:-1], 4 * self._field_words), "<u2")
        if k:
            for j, mark in enumerate(self._field_tracker.marks):
                mark_values = MARKS[mark].among(k)
                fields[..., 0] = fields[..., 0] * len(mark_values) + marks[..., j] - mark_values.start
        fields[..., 1 : 1 + totals.shape[-1]] = totals
        return fields.view("<u8")

    def read_totals(self, rows: Values) -> Values:
        """Return the totals of the tracker's counters, of shape (rows, counters), from rows with no slot."""
        layout = self.layout(0, 0)
        fields = rows[:, layout.bit_words : layout.key_words].astype("<u8").view("<u2")
        totals = {}
        for j, name in enumerate(self._field_tracker.names):
            totals[name] = fields[:, 1 + j] - np.int64(self._field_offsets[j])
        bit_bytes = rows[:, : layout.bit_words].astype("<u8").view(np.uint8)
        bits = np.unpackbits(bit_bytes, axis=1, bitorder="little")
        for name, budget_bits in zip(self._budgets, self._programs.index(0, 0).budgets, strict=True):
            totals[name] = bits[:, budget_bits.spent].sum(axis=1)
        columns = np.array([totals[name] for name in self.tracker.names], np.int64)
        return columns.reshape(len(totals), len(rows)).T

    def first_row(self) -> Values:
        """Return the row of the empty prefix, which has one slot and the weight 1, as an array of one row."""
        index = self._index(0, 1)
        bits = np.frombuffer(index.start_state().to_bytes(8 * index.words, "little"), "<u8")
        fields = self._pack_fields(self._field_tracker.start(1), 1, np.array([self._field_offsets], np.int64))
        return np.array([[*bits.tolist(), *fields[0].tolist(), 1]], np.uint64)

    def _build_field_changes(self, t: int, k: int, child_k: int) -> Values:
        """Build a transition's `field_changes`, of shape (moves, combinations of marks, 2, field words)."""
        tracker = self._field_tracker
        if not tracker.names:
            return np.empty((0, 0, 2, 0), np.uint64)
        combinations = list(product(*(MARKS[mark].among(k) for mark in tracker.marks)))
        marks = np.array(combinations, np.int64).reshape(len(combinations), -1)
        is_plain_sum = np.array([not counter.streak for counter in tracker.counters])
        changes = []
        for below, above in slot_splits(child_k - k):
            child_marks, amounts = tracker.advance(marks, Step(k, t + 1, t, below, above))
            # The mask clears the old marks, and the total of a streak that this move breaks.
            masks = self._pack_fields(child_marks, 0, np.where(is_plain_sum | (amounts > 0), 0xFFFF, 0))
            addends = self._pack_fields(child_marks, child_k, amounts)
            changes.append(np.stack([masks, addends], axis=2).swapaxes(0, 1))
        return np.ascontiguousarray(np.concatenate(changes), np.uint64)

    def estimate_build_cost(self, t: int, k: int) -> int:
        """Estimate the work of building the programs of a transition from k slots after t entries.

        It is 0 where an earlier level has had the same programs. The unit is that of the work meter.
        """
        basis = self._programs.basis
        is_new_slot_count = k >= t
        is_near_the_end = self.top - t - k <= basis.max_spare + 1
        return basis.build_cost if is_new_slot_count or is_near_the_end else 0

    def transition(self, t: int, k: int, child_k: int) -> Transition:
        """Return the tables of the moves from k slots after t entries to `child_k` slots after one more."""
        child = self._index(t + 1, child_k)
        starts, programs = self._programs.move_programs(self._index(t, k), child)
        deductions = self._programs.deductions(child)
        field_changes = self._build_field_changes(t, k, child_k)
        return Transition(self.layout(t, k), starts, programs, deductions, field_changes)
