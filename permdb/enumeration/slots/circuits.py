"""A move as a circuit from the bits of a state to those of its child, with no negation.

A move puts the next entry in a slot, and says whether unused values stay below it and above it there. First
each forbidden atom of the parent forbids what it becomes. Then the child draws conclusions from its own bits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from permdb.enumeration.kinds import Kind
from permdb.enumeration.slots.atoms import ALWAYS, CEILING, DEAD, FLOOR, NONE, Alphabet, Atoms, has_room
from permdb.maths.blocks import Values
from permdb.monitor import checkpoint

AND = -2  # ends a clause of a rule. A token below it ends the rule, whose bit is AND - 1 - token
_ONE_LETTER = Kind((0,), (frozenset(), frozenset()))


class Move(NamedTuple):
    slot: int
    below: int
    above: int


def sides(change: int) -> list[tuple[int, int]]:
    """Whether a slot stays below the entry, and above it, in the moves that add so many slots."""
    return [(below, above) for below in (0, 1) for above in (0, 1) if below + above - 1 == change]


def moves(k: int, change: int) -> list[Move]:
    return [Move(slot, *each) for each in sides(change) for slot in range(k)]


def _becomes(child: Alphabet, kind: Kind, positions: Values) -> Values:
    """The child's bits for these atoms. Those that are sure to be completed kill it."""
    if kind.is_certain or not kind.left:
        edges = [0, *positions, 2 * child.k]
        alive = np.ones(positions.shape[1], np.bool_)
        for row in range(len(positions) + 1):
            alive &= has_room(kind, row, edges[row], edges[row + 1])
        return np.where(alive, DEAD, NONE)
    return child.stored[kind].find(positions) if kind in child.stored else np.full(positions.shape[1], NONE)


def _wires(atoms: Atoms, child: Alphabet, passing: bool, below: int, above: int) -> Iterator[Values]:
    """Rows of slot, child's bit and parent's bit. The entry is an atom's next letter, or `passing` by."""
    kind, size, slots = atoms.kind, len(atoms.kind.turns), 2 * np.arange(atoms.k) + 1
    edges = np.pad(atoms.positions, ((1, 1), (0, 0)), constant_values=((0, 2 * atoms.k), (0, 0)))[:, :, None]
    taken, (shorter, kept) = kind.coming[0], kind.after_letter()
    rows = [row for row in range(size + 1) if passing and row not in kind.shaded[0]]
    for low, high in [(taken, taken + 1), *zip(rows, rows, strict=True)]:  # the entry's own places
        fits = (edges[low] < slots + below) & (edges[high + 1] > slots - above)
        moved = atoms.positions.copy()
        moved[high:] += 2 * (below + above - 1)
        if low < high:
            fits &= edges[high] == slots
            moved[taken] += 2 * below - 1
        bits = _becomes(child, shorter, moved[kept]) if low < high else _becomes(child, kind, moved)
        chosen, slot = np.nonzero(fits & (bits != NONE)[:, None])
        yield np.column_stack([slot, bits[chosen], atoms.bits[chosen]])


class Wiring(NamedTuple):
    """Move j sets the child's bit `wires[i, 0]` if the parent has `wires[i, 1]`, from i = `starts[j]` on."""

    starts: Values
    wires: Values


def wiring(parent: Alphabet, child: Alphabet) -> Wiring:
    k, found = parent.k, []
    each = moves(k, child.k - k)
    for j, move in enumerate(each):
        laid = {FLOOR: not (move.slot or move.below), CEILING: move.slot == k - 1 and not move.above}
        edges = [(j, edge, ALWAYS if laid[edge] else edge) for edge in parent.basis.edges if child.k]
        found.append(np.array([(j, ALWAYS, ALWAYS), *edges]))
    for first in range(0, len(each), k):
        _, below, above = each[first]
        for passing, group in ((False, parent.given), (True, parent.stored.values())):
            for atoms in group:
                checkpoint()
                found += [
                    rows + np.array([first, 0, 0]) for rows in _wires(atoms, child, passing, below, above)
                ]
    rows = np.concatenate(found)
    codes = np.unique((rows[:, 0] * child.bits + rows[:, 1]) * parent.bits + rows[:, 2])
    number, bit, source = np.unravel_index(codes, (len(each), child.bits, parent.bits))
    return Wiring(
        number.searchsorted(np.arange(len(each) + 1)), np.column_stack([bit, source]).astype(np.int32)
    )


def _rules(targets: Values, clauses: list[list[Values]]) -> Values:
    """Tokens that set each target if some bit is set in each of its clauses."""
    columns, possible = [], np.ones(len(targets), np.bool_)
    for clause in clauses:
        bits = np.array([*clause, np.full(len(targets), AND)])
        bits[bits == targets] = NONE
        possible &= (bits >= 0).any(axis=0)
        bits[:, (bits == ALWAYS).any(axis=0)] = NONE
        columns.append(bits)
    tokens = np.vstack([*columns, AND - 1 - targets]).T[possible]
    return np.asarray(tokens[tokens != NONE])


def _with_entry(kind: Kind, place: int, turn: int) -> Kind:
    """A dashed kind with one more letter."""
    turns = [t + (t >= turn) for t in kind.turns]
    turns.insert(place, turn)
    tied, rows = {column + (column > turn) for column in kind.tied}, frozenset(range(len(turns) + 1))
    return Kind(tuple(turns), tuple(rows if column in tied else frozenset() for column in range(len(rows))))


def _unavoidable(alphabet: Alphabet, atoms: Atoms) -> Iterator[Values]:
    """An atom is forbidden if some other slot, which must get an entry, can get it at no time."""
    kind, slots = atoms.kind, 2 * np.arange(alphabet.k) + 1
    edges = np.pad(atoms.positions, ((1, 1), (0, 0)), constant_values=((0, 2 * atoms.k), (0, 0)))[:, :, None]
    for place in range(len(kind.turns) + 1):
        chosen, slot = np.nonzero((edges[place] < slots) & (slots < edges[place + 1]))
        positions = np.insert(atoms.positions[:, chosen], place, slots[slot], axis=0)
        turns = [turn for turn in range(kind.left + 1) if turn not in kind.tied]
        clauses = [list(alphabet.within(_with_entry(kind, place, turn), positions, place)) for turn in turns]
        yield _rules(atoms.bits[chosen], clauses)


def deductions(alphabet: Alphabet) -> Values:
    """The rules by which a state's bits set more of them, in the order in which they are applied."""
    stored = sorted(alphabet.stored.values(), key=lambda atoms: -atoms.kind.left)
    slots = 2 * np.arange(alphabet.k) + 1
    single = Atoms(_ONE_LETTER, slots[None], np.full(alphabet.k, DEAD), alphabet.k)
    closure = [_rules(a.bits, [list(alphabet.within(a.kind, a.positions))]) for a in stored[::-1]]
    inferred = [
        rules
        for atoms in [*stored, single]
        if atoms.kind.is_dashed
        for rules in _unavoidable(alphabet, atoms)
    ]
    return np.concatenate([slots[:0], *closure, *inferred]).astype(np.int32)
