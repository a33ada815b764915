"""A move in plain Python: what the circuits and the kernel must do, and are tested against.

A state is its number of slots and a set of atoms, each a kind with its letters' positions as in `atoms.py`.
Nothing is inferred here and no atom is left unsaid, so there are more states than the kernel has.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from permdb.counting.methods.transfer.pattern_suffixes import PAST, PatternSuffix
from permdb.maths.patterns.mesh import Mesh

Atom = tuple[PatternSuffix, tuple[int, ...]]


class State(NamedTuple):
    slots: int
    forbidden: frozenset[Atom]


def start(meshes: frozenset[Mesh]) -> State:
    """One slot, in which no pattern may occur."""
    return State(1, frozenset((PatternSuffix.of(mesh), (1,) * len(mesh.letters)) for mesh in meshes))


def _becomes(atom: Atom, slot: int, below: int, above: int) -> Iterator[Atom]:
    """The entry is the atom's next letter, or passes between two of its letters in a row with no shade."""
    (kind, positions), here, shift = atom, 2 * slot + 1, 2 * (below + above - 1)

    def around(
        lower: tuple[int, ...], own: tuple[int, ...], upper: tuple[int, ...]
    ) -> Iterator[tuple[int, ...]]:
        if all(at < here + below for at in lower) and all(at > here - above for at in upper):
            yield (*lower, *own, *(at + shift for at in upper))

    for row in set(range(len(positions) + 1)) - kind.shaded[0]:
        yield from ((kind, moved) for moved in around(positions[:row], (), positions[row:]))
    if positions[place := kind.coming[0]] == here:
        shorter, kept = kind.after_letter()
        for moved in around(positions[:place], (2 * (slot + below),), positions[place + 1 :]):
            yield shorter, tuple(moved[k] for k in kept)


def _is_spoiled(atom: Atom, slots: int) -> bool:
    """Whether a slot lies in a row that is shaded for good: its entries will excuse the occurrence."""
    kind, positions = atom
    return any(
        all(row in rows for rows in kind.shaded) and any(at % 2 for at in range(lower + 1, upper))
        for row, (lower, upper) in enumerate(pairwise((0, *positions, 2 * slots)))
    )


def move(state: State, slot: int, below: int, above: int, most: int) -> State | None:
    """Write an entry in a slot, with at most `most` more to come. None if the prefix has then failed."""
    slots = state.slots + below + above - 1
    atoms = {new for atom in state.forbidden for new in _becomes(atom, slot, below, above)}
    atoms = {atom for atom in atoms if not _is_spoiled(atom, slots)}
    if slots > most or any(kind.is_certain or not kind.left for kind, _ in atoms):
        return None

    def fits(kind: PatternSuffix, positions: tuple[int, ...]) -> bool:
        touched = {at for at, turn in zip(positions, kind.turns, strict=True) if turn != PAST}
        return kind.left + slots - len(touched) <= most

    return State(slots, frozenset(atom for atom in atoms if fits(*atom)))
