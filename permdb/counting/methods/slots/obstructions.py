"""Atoms: the rest of a pattern, with each letter in one given slot.

With k slots, *positions* run from 0 to 2k: slot s is 2s + 1, and the even positions are the gaps of used
values around the slots. A letter to come lies in a slot. A letter that has come is kept only while it borders
a shaded cell, and lies in a gap. A state forbids an atom if every completion that contains the atom is out of
the class.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from permdb.counting.methods.slots.programs import ALWAYS, CEILING, DEAD, FIRST_FREE, FLOOR, NO_BIT
from permdb.counting.methods.transfer.pattern_suffixes import PAST, PatternSuffix, SuffixIndex
from permdb.errors import TooLargeError
from permdb.maths.blocks import Flags, Values
from permdb.maths.patterns.mesh import Mesh
from permdb.monitor import raise_if_cancelled

MAX_ATOMS = 200_000

Apart = frozenset[int]  # the places whose letter must have a gap below it, since an earlier letter lay there


OccurrenceBudgets = tuple[
    tuple[Mesh, int], ...
]  # dashed patterns, each with the most occurrences that it may have


def _chain(kind: PatternSuffix) -> list[tuple[PatternSuffix, Apart]]:
    """What is left of a pattern before each of its letters."""
    chain, letters = list[tuple[PatternSuffix, Apart]](), list(range(len(kind.turns)))
    while kind.left:
        chain.append(
            (kind, frozenset(place for place, (a, b) in enumerate(pairwise(letters), 1) if b > a + 1))
        )
        kind, kept = kind.after_letter()
        letters = [letters[place] for place in kept]
    return chain


class BasisSuffixes:
    """The kinds of atom that some patterns give rise to.

    The `given` ones follow from the slots alone: a whole pattern is always forbidden, and so is all but its
    first letter wherever a used value can play that. The others are `stored`, with a bit for each atom.
    Patterns with a budget are `counted`.
    """

    def __init__(self, meshes: frozenset[Mesh], budgets: OccurrenceBudgets = ()) -> None:
        self.counted = [(_chain(PatternSuffix.of(mesh)), budget) for mesh, budget in budgets]
        self.given = dict[
            tuple[PatternSuffix, Apart, int], None
        ]()  # with the bit that the outermost atoms depend on
        self.stored = defaultdict[PatternSuffix, set[Apart]](set)
        self.roots = [PatternSuffix.of(mesh) for mesh in sorted(meshes)]
        for root in self.roots:
            self._add(root)
        self.edges = {edge for _, _, edge in self.given} - {ALWAYS}
        kinds = [*self.stored, *(kind for kind, _, _ in self.given)]
        kinds += [kind for chain, _ in self.counted for kind, _ in chain]
        self.most_shared = max((kind.left - 1 for kind in kinds), default=0)
        self.index, self.pieces = SuffixIndex(kinds), sum(kind.left**2 for kind in kinds)

    def _add(self, root: PatternSuffix) -> None:
        chain = _chain(root)
        if not root.shaded[0]:
            edge = ALWAYS
            if root.left > 2 and not root.shaded[1] and PAST not in chain[1][0].turns:
                edge = {0: FLOOR, root.left - 1: CEILING}.get(root.coming[0], ALWAYS)
                del chain[0]
            self.given[*chain.pop(0), edge] = None
        for kind, apart in chain:
            if not kind.is_certain:
                self.stored[kind].add(apart)


def is_completable(kind: PatternSuffix, row: int, lower: Values | int, upper: Values | int) -> Flags:
    """Whether an atom can be completed with these positions around a row: no slot may stay in shade."""
    between = np.asarray(upper) // 2 - (np.asarray(lower) + 1) // 2
    return np.asarray((between <= 0) | (not all(row in rows for rows in kind.shaded)))


def placements(kind: PatternSuffix, apart: Apart, k: int, spare: int) -> Values:
    """The positions of a kind's atoms, a column each, in which at most `spare` letters repeat a slot."""
    found, shared = np.zeros((1, 1), np.int64), np.zeros(1, np.int64)
    for place, turn in enumerate(kind.turns):
        options, lower = np.arange(turn != PAST, 2 * k + 1, 2), found[-1][:, None]
        sharing = (options == lower) & (turn != PAST)
        fits = (options >= lower) & is_completable(kind, place, lower, options)
        rows, chosen = np.nonzero(fits & ~(sharing & ((shared[:, None] == spare) | (place in apart))))
        if len(rows) > MAX_ATOMS or (2 * k + 1) ** len(kind.turns) >> 62:
            raise TooLargeError(f"{k} slots have more than {MAX_ATOMS:,} kinds of partial occurrence")
        found, shared = np.vstack([found[:, rows], options[chosen]]), shared[rows] + sharing[rows, chosen]
    return found[1:, is_completable(kind, len(kind.turns), found[-1], 2 * k)]


@dataclass(frozen=True)
class SlotObstructions:
    """Atoms of one kind, in lexicographic order of their positions, and the bit that forbids each."""

    kind: PatternSuffix
    positions: Values
    bits: Values
    k: int

    def _coded(self, positions: Values) -> Values:
        return np.asarray((2 * self.k + 1) ** np.arange(len(positions))[::-1] @ positions)

    @cached_property
    def _codes(self) -> Values:
        return self._coded(self.positions)

    @cached_property
    def edges(self) -> Values:
        """The positions between those of the floor and the ceiling, with a last axis for the slots."""
        return np.pad(self.positions, ((1, 1), (0, 0)), constant_values=((0, 2 * self.k), (0, 0)))[:, :, None]

    def after(self, below: int, above: int, passing: bool) -> Iterator[tuple[PatternSuffix, Values, Flags]]:
        """What they become if the entry is their next letter, and then, if wanted, each way it can pass them.

        Gives the kind, the positions, and for each atom the slots in which an entry does that.
        """
        kind, slots = self.kind, 2 * np.arange(self.k) + 1
        taken, (shorter, kept) = kind.coming[0], kind.after_letter()
        rows = [row for row in range(len(kind.turns) + 1) if passing and row not in kind.shaded[0]]
        for low, high in [(taken, taken + 1), *zip(rows, rows, strict=True)]:  # the entry's own places
            fits = (self.edges[low] < slots + below) & (self.edges[high + 1] > slots - above)
            moved = self.positions.copy()
            moved[high:] += 2 * (below + above - 1)
            if low < high:
                moved[taken] += 2 * below - 1
                yield shorter, moved[kept], fits & (self.edges[high] == slots)
            else:
                yield kind, moved, fits

    def find(self, positions: Values) -> Values:
        """The bits of the atoms with these positions."""
        wanted = self._coded(positions)
        at = np.minimum(self._codes.searchsorted(wanted), len(self._codes) - 1)
        return np.where(self._codes[at] == wanted, self.bits[at], NO_BIT)


@dataclass(frozen=True)
class BudgetBits:
    """The occurrences of a pattern with a `budget`, in unary: a bit for "over 0", "over 1", ...

    `spent` are the bits of those that are complete. Each of the `atoms`, by kind, has such bits for the
    number that it would complete. The last of them forbids the atom, and is the one that `SlotObstructions` gives.
    """

    budget: int
    spent: Values
    whole: SlotObstructions
    atoms: dict[PatternSuffix, SlotObstructions]

    def unary(self, bits: Values) -> Values:
        """All bits of these atoms, a column each. A whole pattern counts once."""
        overs = np.arange(self.budget + 1)[:, None]
        return np.where(bits > ALWAYS, bits - self.budget + overs, np.where(overs == 0, bits, NO_BIT))


class ObstructionIndex:
    """The atoms of the states that have k slots, and `spare` entries to come beyond one for each slot."""

    def __init__(self, basis: BasisSuffixes, k: int, spare: int) -> None:
        self.basis, self.k, self.bits = basis, k, FIRST_FREE
        self.given, self.stored = list[SlotObstructions](), dict[PatternSuffix, SlotObstructions]()
        self._by_kind = defaultdict[PatternSuffix, list[SlotObstructions]](list)
        for kind, apart, edge in basis.given:
            if (positions := placements(kind, apart, k, spare)).size:
                outermost = positions[0] == 1 if edge == FLOOR else positions[-1] == 2 * k - 1
                self.given.append(SlotObstructions(kind, positions, np.where(outermost, edge, ALWAYS), k))
                self._by_kind[kind].append(self.given[-1])
        for kind, aparts in basis.stored.items():
            raise_if_cancelled()
            positions = np.unique(np.hstack([placements(kind, apart, k, spare) for apart in aparts]), axis=1)
            for bits in list(self.within(kind, positions)):
                positions[0, bits == ALWAYS] = NO_BIT  # what is always forbidden needs no bit
            if (positions := positions[:, positions[0] != NO_BIT]).size:
                self.stored[kind] = SlotObstructions(
                    kind, positions, np.arange(positions.shape[1]) + self.bits, k
                )
                self.bits += positions.shape[1]
        self.accounts = [self._account(chain, budget, spare) for chain, budget in basis.counted]
        if self.bits > MAX_ATOMS:
            raise TooLargeError(f"{k} slots have more than {MAX_ATOMS:,} kinds of partial occurrence")
        self.variable = [
            *self.stored.values(),
            *(each for one in self.accounts for each in one.atoms.values()),
        ]
        for atoms in self.variable:
            self._by_kind[atoms.kind].append(atoms)

    def _account(self, chain: list[tuple[PatternSuffix, Apart]], budget: int, spare: int) -> BudgetBits:
        spent, found = np.append(np.arange(budget) + self.bits, DEAD), dict[PatternSuffix, SlotObstructions]()
        self.bits += budget
        for kind, apart in chain[1:]:
            if count := (positions := placements(kind, apart, self.k, spare)).shape[1]:
                found[kind] = SlotObstructions(
                    kind, positions, self.bits + budget + (budget + 1) * np.arange(count), self.k
                )
                self.bits += (budget + 1) * count
        whole = placements(*chain[0], self.k, spare)
        return BudgetBits(
            budget,
            spent,
            SlotObstructions(chain[0][0], whole, np.full(whole.shape[1], ALWAYS), self.k),
            found,
        )

    @property
    def words(self) -> int:
        return -(-self.bits // 64)

    def within(self, kind: PatternSuffix, positions: Values, through: int | None = None) -> Iterator[Values]:
        """The bits of the atoms that these contain; if a place is given, of those that go `through` it."""
        for part, places in self.basis.index.within(kind):
            if through is None or through in places:
                yield from (atoms.find(positions[places]) for atoms in self._by_kind.get(part, ()))

    def first_state(self) -> list[int]:
        """The bits that are set before any entry is written."""
        return [ALWAYS, *(int(self.stored[root].bits[0]) for root in self.basis.roots if root in self.stored)]
