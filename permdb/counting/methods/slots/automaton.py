"""The rows that stand for states, and the tables that take one level of them to the next.

A *group* holds the states that have k slots after t entries. A row is 64-bit words, in three runs:

- the bits of the group's `ObstructionIndex`;
- if statistics are followed, fields of 16 bits: the number of the marks, then each counter's total. A total
  is offset so that it reaches 2^15 exactly when it passes its bound. Without a bound it stays below
  255·254/2;
- the number of prefixes that lead here, lowest word first. There are t!·C(t + 1, k) prefixes with k slots in
  all, and the run is long enough for that, so no sum wraps.

The first two runs are the row's *key*. Tables follow from the question alone, so any process makes the same
ones.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from math import comb, factorial
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.slots.circuits import build_deduction_program, build_move_programs, slot_splits
from permdb.counting.methods.slots.obstructions import BasisSuffixes, ObstructionIndex, OccurrenceBudgets
from permdb.counting.methods.slots.programs import assemble, emit_wires, first_scratch_bit
from permdb.counting.methods.transfer.stat_counters import pattern_of_counter
from permdb.counting.methods.transfer.steps import MARKS, StatisticTracker, Step
from permdb.maths.blocks import Values
from permdb.maths.patterns.mesh import Mesh

_OVER = 1 << 15


class RowLayout(NamedTuple):
    """The words in each run of a row."""

    atoms: int
    fields: int
    limbs: int

    @property
    def keys(self) -> int:
        return self.atoms + self.fields

    @property
    def width(self) -> int:
        return sum(self)


class Transition(NamedTuple):
    """The moves from one group to another, as `circuits.py` describes them.

    A move takes a row's fields to `fields & changes[move, marks, 0]` plus `changes[move, marks, 1]`.
    """

    source: RowLayout
    starts: Values
    wiring: Values
    rules: Values
    changes: Values

    @property
    def moves(self) -> int:
        return len(self.starts) - 1

    @classmethod
    def unchanged(cls, layout: RowLayout) -> "Transition":
        """One move that leaves every row as it is, so that rows can be merged again."""
        bits, changes = np.arange(64 * layout.atoms), np.zeros((1, _OVER, 2, layout.fields), np.uint64)
        copy, changes[:, :, 0] = (
            assemble(emit_wires(bits, bits + first_scratch_bit(layout.atoms + 1))),
            ~np.uint64(0),
        )
        return cls(layout, np.array([0, len(copy)], np.int64), copy, copy[:0], changes)


class _Circuits:
    """Those of one basis, each made when it is first needed. Few groups differ in them."""

    def __init__(self, meshes: frozenset[Mesh], budgets: OccurrenceBudgets) -> None:
        self.basis = basis = BasisSuffixes(meshes, budgets)
        self._alphabet = cache(lambda k, spare: ObstructionIndex(basis, k, spare))
        self.wiring, self.deductions = cache(build_move_programs), cache(build_deduction_program)

    def alphabet(self, k: int, spare: int) -> ObstructionIndex:
        return self._alphabet(k, min(spare, self.basis.most_shared) if k else 0)


_circuits = lru_cache(maxsize=32)(_Circuits)


def _words(number: int, count: int) -> list[int]:
    return [number >> 64 * k & (1 << 64) - 1 for k in range(count)]


def read_weights(rows: Values, layout: RowLayout) -> list[int]:
    return [int.from_bytes(row.tobytes(), "little") for row in rows[:, layout.keys :].astype("<u8")]


@dataclass(frozen=True)
class SlotAutomaton:
    """Reads the permutations up to size `top` that avoid the meshes and keep within the tracker's bounds."""

    meshes: frozenset[Mesh]
    tracker: StatisticTracker
    top: int

    @cached_property
    def _budgets(self) -> dict[str, tuple[Mesh, int]]:
        """The counters of occurrences, which are kept among the bits."""
        limits = self.tracker.limits
        return {name: (mesh, max(0, bound)) for name, bound in limits if (mesh := pattern_of_counter(name))}

    @cached_property
    def _summed(self) -> StatisticTracker:
        """The other counters, which are kept in the fields."""
        names = [name for name in self.tracker.names if name not in self._budgets]
        return StatisticTracker.of(
            names, {name: bound for name, bound in self.tracker.limits if name in names}
        )

    @property
    def _circuits(self) -> _Circuits:
        return _circuits(self.meshes, tuple(self._budgets.values()))

    def groups(self, t: int) -> range:
        """The numbers of slots after t entries. With none, the permutation has ended."""
        return range(min(t + 1, self.top - t) + 1)

    def _alphabet(self, t: int, k: int) -> ObstructionIndex:
        return self._circuits.alphabet(k, self.top - t - k)

    def layout(self, t: int, k: int) -> RowLayout:
        fields = len(self._summed.names) and len(self._summed.names) // 4 + 1
        limbs = -(-(factorial(t) * comb(t + 1, k)).bit_length() // 64)
        return RowLayout(self._alphabet(t, k).words, fields, limbs)

    @property
    def _offsets(self) -> list[int]:
        bounds = self._summed.bounds
        return [
            _OVER - 1 - max(-1, min(bounds.get(k, _OVER), _OVER - 1)) for k in range(len(self._summed.names))
        ]

    def _packed(self, marks: Values, k: int, totals: Values) -> Values:
        """The words of fields, from marks and totals along the last axis."""
        fields = np.zeros((*totals.shape[:-1], 4 * self.layout(0, 1).fields), "<u2")
        for j, mark in enumerate(self._summed.marks if k else ()):
            among = MARKS[mark].among(k)
            fields[..., 0] = fields[..., 0] * len(among) + marks[..., j] - among.start
        fields[..., 1 : 1 + totals.shape[-1]] = totals
        return fields.view("<u8")

    def totals(self, rows: Values) -> Values:
        """Of each counter of the tracker, in rows that have no slot left."""
        ended, layout = self._circuits.alphabet(0, 0), self.layout(0, 0)
        fields = rows[:, layout.atoms : layout.keys].astype("<u8").view("<u2")
        found = {
            name: fields[:, 1 + k] - np.int64(self._offsets[k]) for k, name in enumerate(self._summed.names)
        }
        bits = np.unpackbits(rows[:, : layout.atoms].astype("<u8").view(np.uint8), axis=1, bitorder="little")
        for name, account in zip(self._budgets, ended.accounts, strict=True):
            found[name] = bits[:, account.spent].sum(axis=1)
        return (
            np.array([found[name] for name in self.tracker.names], np.int64).reshape(len(found), len(rows)).T
        )

    def first_row(self) -> Values:
        """The empty prefix, which has one slot."""
        alphabet = self._alphabet(0, 1)
        bits = _words(sum(1 << bit for bit in alphabet.first_state()), alphabet.words)
        fields = self._packed(self._summed.start(1), 1, np.array([self._offsets], np.int64))
        return np.array([[*bits, *fields[0].tolist(), 1]], np.uint64)

    def _changes(self, t: int, k: int, after: int) -> Values:
        if not self._summed.names:
            return np.empty((0, 0, 2, 0), np.uint64)
        every = list(product(*(MARKS[mark].among(k) for mark in self._summed.marks)))
        marks, found = np.array(every, np.int64).reshape(len(every), -1), []
        summed = np.array([not counter.streak for counter in self._summed.counters])
        for below, above in slot_splits(after - k):
            later, amounts = self._summed.advance(marks, Step(k, t + 1, t, below, above))
            kept = self._packed(later, 0, 0xFFFF * (summed | (amounts > 0)))
            found.append(np.stack([kept, self._packed(later, after, amounts)], axis=2).swapaxes(0, 1))
        return np.ascontiguousarray(np.concatenate(found), np.uint64)

    def circuits_to_make(self, t: int, k: int) -> int:
        """A measure of the work of making a passage's tables, if no earlier level has the same."""
        basis = self._circuits.basis
        return basis.pieces * (k >= t or self.top - t - k <= basis.most_shared + 1)

    def transition(self, t: int, k: int, after: int) -> Transition:
        """From k slots after t entries, to `after` slots."""
        circuits, child = self._circuits, self._alphabet(t + 1, after)
        starts, programs = circuits.wiring(self._alphabet(t, k), child)
        return Transition(
            self.layout(t, k), starts, programs, circuits.deductions(child), self._changes(t, k, after)
        )
