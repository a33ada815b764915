"""A move as a circuit from the bits of a state to those of its child, with no negation.

A move puts the next entry in a slot, and says whether unused values stay below it and above it there. First
each forbidden atom of the parent forbids what it becomes. Then the child draws conclusions from its own bits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.slots.budgets import emit_carries, emit_overruns, emit_saturation
from permdb.counting.methods.slots.obstructions import ObstructionIndex, SlotObstructions, is_completable
from permdb.counting.methods.slots.programs import (
    ALWAYS,
    CEILING,
    DEAD,
    FLOOR,
    NO_BIT,
    assemble,
    emit_rules,
    emit_wires,
    first_scratch_bit,
    parent_bits,
)
from permdb.counting.methods.transfer.pattern_suffixes import PatternSuffix
from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled

_ONE_LETTER = PatternSuffix((0,), (frozenset(), frozenset()))


class SlotMove(NamedTuple):
    slot: int
    below: int
    above: int


def slot_splits(change: int) -> list[tuple[int, int]]:
    """Whether a slot stays below the entry, and above it, in the moves that add so many slots."""
    return [(below, above) for below in (0, 1) for above in (0, 1) if below + above - 1 == change]


def slot_moves(k: int, change: int) -> list[SlotMove]:
    return [SlotMove(slot, *each) for each in slot_splits(change) for slot in range(k)]


def _becomes(child: ObstructionIndex, kind: PatternSuffix, positions: Values) -> Values:
    """The child's bits for these atoms. Those that are sure to be completed kill it."""
    if kind.is_certain or not kind.left:
        edges = [0, *positions, 2 * child.k]
        alive = np.ones(positions.shape[1], np.bool_)
        for row in range(len(positions) + 1):
            alive &= is_completable(kind, row, edges[row], edges[row + 1])
        return np.where(alive, DEAD, NO_BIT)
    return child.stored[kind].find(positions) if kind in child.stored else np.full(positions.shape[1], NO_BIT)


def _wires(parent: ObstructionIndex, child: ObstructionIndex, below: int, above: int) -> Values:
    """The different triples of slot, child's bit and parent's bit, as rows."""
    slots = np.arange(parent.k)
    laid = {FLOOR: (slots == 0) & (not below), CEILING: (slots == parent.k - 1) & (not above)}
    found = [
        [slots, 0 * slots + edge, np.where(laid[edge], ALWAYS, edge)]
        for edge in parent.basis.edges
        if child.k
    ]
    for passing, group in ((False, parent.given), (True, parent.stored.values())):
        for atoms in group:
            raise_if_cancelled()
            for kind, positions, fits in atoms.after(below, above, passing):
                bits = _becomes(child, kind, positions)
                chosen, slot = np.nonzero(fits & (bits != NO_BIT)[:, None])
                found.append([slot, bits[chosen], atoms.bits[chosen]])
    shape = parent.k, child.bits, parent.bits
    codes = np.ravel_multi_index(tuple(np.hstack([np.empty((3, 0), np.intp), *found])), shape)
    return np.array(np.unravel_index(np.unique(codes), shape))


def build_move_programs(parent: ObstructionIndex, child: ObstructionIndex) -> tuple[Values, Values]:
    """Where the program of each move starts, and the programs one after the other."""
    programs, alive = (
        [],
        assemble(emit_wires(np.array([ALWAYS]), np.array([first_scratch_bit(child.words + 1) + ALWAYS]))),
    )
    for below, above in slot_splits(child.k - parent.k):
        slot, bits, sources = _wires(parent, child, below, above)
        tables = [(slot, emit_wires(bits, parent_bits(sources, child.words)))]
        for old, new in zip(parent.accounts, child.accounts, strict=True):
            tables += emit_carries(old, new, below, above, child.words)
        programs += [
            np.concatenate([alive, *(assemble(rows[at == s]) for at, rows in tables)])
            for s in range(parent.k)
        ]
    return np.cumsum([0, *map(len, programs)], dtype=np.int64), np.concatenate(programs)


def _with_entry(kind: PatternSuffix, place: int, turn: int) -> PatternSuffix:
    """A dashed kind with one more letter."""
    turns = [t + (t >= turn) for t in kind.turns]
    turns.insert(place, turn)
    tied, rows = {column + (column > turn) for column in kind.tied}, frozenset(range(len(turns) + 1))
    return PatternSuffix(
        tuple(turns), tuple(rows if column in tied else frozenset() for column in range(len(rows)))
    )


def _unavoidable(alphabet: ObstructionIndex, atoms: SlotObstructions) -> Iterator[Values]:
    """An atom is forbidden if some other slot, which must get an entry, can get it at no time."""
    kind, slots = atoms.kind, 2 * np.arange(alphabet.k) + 1
    for place in range(len(kind.turns) + 1):
        chosen, slot = np.nonzero((atoms.edges[place] < slots) & (slots < atoms.edges[place + 1]))
        positions = np.insert(atoms.positions[:, chosen], place, slots[slot], axis=0)
        turns = [turn for turn in range(kind.left + 1) if turn not in kind.tied]
        clauses = [list(alphabet.within(_with_entry(kind, place, turn), positions, place)) for turn in turns]
        yield assemble(emit_rules(atoms.bits[chosen], clauses))


def build_deduction_program(alphabet: ObstructionIndex) -> Values:
    """The rules by which a state's bits set more of them, in the order in which they are applied."""
    stored = sorted(alphabet.variable, key=lambda atoms: -atoms.kind.left)
    slots = 2 * np.arange(alphabet.k) + 1
    single = SlotObstructions(_ONE_LETTER, slots[None], np.full(alphabet.k, DEAD), alphabet.k)
    closure = [
        assemble(emit_rules(a.bits, [list(alphabet.within(a.kind, a.positions))])) for a in stored[::-1]
    ]
    inferred = [
        rules
        for atoms in [*stored, single]
        if atoms.kind.is_vincular
        for rules in _unavoidable(alphabet, atoms)
    ]
    overrun = [rules for account in alphabet.accounts for rules in emit_overruns(alphabet, account)]
    filled = [rules for account in alphabet.accounts for rules in emit_saturation(account)]
    return np.concatenate([slots[:0], *overrun, *closure, *inferred, *filled]).astype(np.int32)
