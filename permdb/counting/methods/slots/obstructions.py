"""Listing the obstructions that a state with k slots can have, and giving each a bit of the state.

`reference.py` defines obstructions, heights, places and mesh rows. Here the obstructions of one pattern
suffix are handled together, as an array of heights with shape (letters, obstructions). A state *forbids* an
obstruction, and sets its bit, if every completion that contains the obstruction is out of the class.

Obstructions are of three sorts:

- An *implicit* one needs no bit of its own, because the slots alone say whether it is forbidden. A whole
  pattern always is, and so is all but its first letter wherever a used value can play that letter.
- A *stored* one has one bit.
- A *budgeted* one belongs to a pattern that may occur a few times, and has a number; see `budgets.py`.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.slots.programs import ALWAYS, CEILING, DEAD, FIRST_FREE, FLOOR, NO_BIT
from permdb.counting.methods.transfer.pattern_suffixes import PAST, PatternSuffix, SuffixIndex
from permdb.errors import TooLargeError
from permdb.maths.blocks import Flags, Values
from permdb.maths.patterns.mesh import Mesh
from permdb.monitor import raise_if_cancelled

MAX_OBSTRUCTIONS = 200_000  # A count is refused if the states of one group would need more bits than this.

# Vincular (dashed) patterns, each with the most occurrences that a member may have.
OccurrenceBudgets = tuple[tuple[Mesh, int], ...]


class _Stage(NamedTuple):
    """What is left of a pattern after some of its letters have been played.

    `separated` has the places whose letter cannot share a slot with the letter below it, because a letter
    that was played lies between the two.
    """

    suffix: PatternSuffix
    separated: frozenset[int]


def _list_stages(suffix: PatternSuffix) -> list[_Stage]:
    """List what is left of a pattern before each of its letters is played, starting with the whole."""
    stages = []
    letters = list(range(len(suffix.turns)))
    while suffix.left:
        neighbours = enumerate(pairwise(letters), 1)
        separated = frozenset(place for place, (lower, upper) in neighbours if upper > lower + 1)
        stages.append(_Stage(suffix, separated))
        suffix, remaining_places = suffix.after_letter()
        letters = [letters[place] for place in remaining_places]
    return stages


class BasisSuffixes:
    """The pattern suffixes that the obstructions of a basis can have, whatever the number of slots.

    - `implicit` lists the stages whose obstructions need no bit. Each comes with FLOOR if its lowest letter
      needs a used value below it, with CEILING if its highest needs one above it, and else with ALWAYS.
      `boundary_bits` has those of FLOOR and CEILING that are so used.
    - `stored` has the stages whose obstructions get a bit, by their suffix.
    - `budgeted` has the stages and the budget of each pattern that may occur a few times.
    - `max_spare` is the most letters of an obstruction that can lie in the same slot as a lower letter.
    - `build_cost` measures the work of building the programs from one group to another.
    """

    def __init__(self, meshes: frozenset[Mesh], budgets: OccurrenceBudgets = ()) -> None:
        self.whole_patterns = [PatternSuffix.of(mesh) for mesh in sorted(meshes)]
        self.implicit: list[tuple[_Stage, int]] = []
        self.stored = defaultdict[PatternSuffix, set[_Stage]](set)
        for pattern in self.whole_patterns:
            self._add_pattern(pattern)
        self.implicit = list(dict.fromkeys(self.implicit))
        self.boundary_bits = {bit for _, bit in self.implicit} - {ALWAYS}
        self.budgeted = [(_list_stages(PatternSuffix.of(mesh)), budget) for mesh, budget in budgets]
        suffixes = [*self.stored, *(stage.suffix for stage, _ in self.implicit)]
        suffixes += [stage.suffix for stages, _ in self.budgeted for stage in stages]
        self.suffix_index = SuffixIndex(suffixes)
        self.max_spare = max((suffix.left - 1 for suffix in suffixes), default=0)
        self.build_cost = sum(suffix.left**2 for suffix in suffixes)

    def _add_pattern(self, pattern: PatternSuffix) -> None:
        """Sort the stages of a forbidden pattern into implicit and stored ones."""
        stages = _list_stages(pattern)
        if pattern.shaded[0]:  # An entry in the first column can end even the whole pattern.
            stored_stages = stages
        elif pattern.left > 2 and not pattern.shaded[1] and PAST not in stages[1].suffix.turns:
            # Any used value at the right height can play the first letter, whenever it was written.
            boundary_bit = {0: FLOOR, pattern.left - 1: CEILING}.get(pattern.coming[0], ALWAYS)
            self.implicit.append((stages[1], boundary_bit))
            stored_stages = stages[2:]
        else:
            self.implicit.append((stages[0], ALWAYS))
            stored_stages = stages[1:]
        for stage in stored_stages:
            if not stage.suffix.is_certain:  # A state with such an obstruction is dead instead.
                self.stored[stage.suffix].add(stage)


def slot_heights(k: int) -> Values:
    """Return the heights of k slots: 1, 3, ..., 2k - 1."""
    return 2 * np.arange(k) + 1


def is_completable(suffix: PatternSuffix, mesh_row: int, lower: Values | int, upper: Values | int) -> Flags:
    """Tell, for pairs of heights that bound a mesh row, whether that row lets the suffix be completed.

    It does not if it is shaded in all remaining columns and holds a slot, since that slot must get an entry.
    """
    slots_between = np.asarray(upper) // 2 - (np.asarray(lower) + 1) // 2
    stays_shaded = all(mesh_row in column for column in suffix.shaded)
    return np.asarray((slots_between <= 0) | (not stays_shaded))


def _too_many_obstructions(k: int) -> TooLargeError:
    return TooLargeError(f"{k} slots have more than {MAX_OBSTRUCTIONS:,} kinds of partial occurrence")


def _list_heights(stage: _Stage, k: int, spare: int) -> Values:
    """List all ways to place a stage's letters among k slots, as heights of shape (letters, obstructions).

    At most `spare` letters may lie in the same slot as the letter below. The order is lexicographic.
    """
    suffix = stage.suffix
    heights = np.zeros((1, 1), np.int64)  # The letters are added from the lowest, above a first height of 0.
    spare_used = np.zeros(1, np.int64)
    for place, turn in enumerate(suffix.turns):
        is_to_come = turn != PAST
        candidates = slot_heights(k) if is_to_come else np.arange(0, 2 * k + 1, 2)
        lower = heights[-1][:, None]
        fits = (candidates >= lower) & is_completable(suffix, place, lower, candidates)
        shares_slot = (candidates == lower) & is_to_come
        cannot_share = (spare_used[:, None] == spare) | (place in stage.separated)
        extended, chosen = np.nonzero(fits & ~(shares_slot & cannot_share))
        # `SlotObstructions` encodes the heights of an obstruction in one 64-bit integer.
        if len(extended) > MAX_OBSTRUCTIONS or (2 * k + 1) ** len(suffix.turns) >= 1 << 62:
            raise _too_many_obstructions(k)
        heights = np.vstack([heights[:, extended], candidates[chosen]])
        spare_used = spare_used[extended] + shares_slot[extended, chosen]
    return heights[1:, is_completable(suffix, len(suffix.turns), heights[-1], 2 * k)]


@dataclass(frozen=True)
class SlotObstructions:
    """The obstructions of one pattern suffix among k slots, with the bit that forbids each.

    `heights` has shape (letters, obstructions), and its columns are in lexicographic order.
    """

    suffix: PatternSuffix
    heights: Values
    bits: Values
    k: int

    def _encode(self, heights: Values) -> Values:
        """Turn each column of heights into one integer, in a way that preserves lexicographic order."""
        return np.asarray((2 * self.k + 1) ** np.arange(len(heights))[::-1] @ heights)

    @cached_property
    def _codes(self) -> Values:
        return self._encode(self.heights)

    @cached_property
    def row_bounds(self) -> Values:
        """The heights that bound the mesh rows: row r lies between `row_bounds[r]` and `row_bounds[r + 1]`.

        They are 0, the letters' heights and 2k. The shape (letters + 2, obstructions, 1) lets them be
        compared with all slots at once.
        """
        return np.pad(self.heights, ((1, 1), (0, 0)), constant_values=((0, 2 * self.k), (0, 0)))[:, :, None]

    def advance(
        self, below: int, above: int, *, include_passing: bool
    ) -> Iterator[tuple[PatternSuffix, Values, Flags]]:
        """Yield what these obstructions become under the moves with this `below` and `above`, in any slot.

        First the entry plays their next letter. Then, with `include_passing`, it passes by in each mesh row
        that is not shaded. Each result is the new suffix, the new heights, and flags of shape
        (obstructions, k) that tell for which slots the entry can do so.
        """
        slots, bounds = slot_heights(self.k), self.row_bounds
        shift = 2 * (below + above - 1)

        def fits_between(lower: Values, upper: Values) -> Flags:
            return (lower < slots + below) & (upper > slots - above)

        place = self.suffix.coming[0]
        heights = self.heights.copy()
        heights[place] += 2 * below - 1  # The letter goes from its slot to the entry's gap.
        heights[place + 1 :] += shift
        can_play = fits_between(bounds[place], bounds[place + 2]) & (bounds[place + 1] == slots)
        shorter, remaining_places = self.suffix.after_letter()
        yield shorter, heights[remaining_places], can_play
        if not include_passing:
            return
        for mesh_row in range(len(self.heights) + 1):
            if mesh_row not in self.suffix.shaded[0]:
                heights = self.heights.copy()
                heights[mesh_row:] += shift
                yield self.suffix, heights, fits_between(bounds[mesh_row], bounds[mesh_row + 1])

    def find_bits(self, heights: Values) -> Values:
        """Return the bit of the obstruction with each column of heights, or NO_BIT where there is none."""
        codes = self._encode(heights)
        nearest = np.minimum(self._codes.searchsorted(codes), len(self._codes) - 1)
        return np.where(self._codes[nearest] == codes, self.bits[nearest], NO_BIT)


@dataclass(frozen=True)
class BudgetBits:
    """The bits of a state that count the occurrences of a pattern which may occur `budget` times.

    Numbers are unary, with budget + 1 bits that mean "over 0", "over 1", and so on. `spent` has the bits of
    the number of complete occurrences, the last of which is DEAD. Each obstruction in `partial` has bits for
    the number of occurrences that it would complete. Their last one forbids the obstruction, and is the one
    that its `SlotObstructions` lists. `whole` has the placements of the whole pattern, which need no bits.
    """

    budget: int
    spent: Values
    whole: SlotObstructions
    partial: dict[PatternSuffix, SlotObstructions]

    def unary_bits(self, last_bits: Values) -> Values:
        """Return all bits of the numbers that end in these bits, with shape (budget + 1, numbers).

        ALWAYS stands for the number 1, which a whole pattern has, and NO_BIT for 0.
        """
        thresholds = np.arange(self.budget + 1)[:, None]
        constants = np.where(thresholds == 0, last_bits, NO_BIT)
        return np.where(last_bits > ALWAYS, last_bits - self.budget + thresholds, constants)


class ObstructionIndex:
    """The obstructions that states with k slots can have, and their bits, which number `bit_count` in all.

    `spare` is how many entries may still come beyond one for each slot. Obstructions that need more are left
    out. `implicit`, `stored` and `budgets` hold the three sorts, and `explicit` lists those of the last two,
    which have bits of their own.
    """

    def __init__(self, basis: BasisSuffixes, k: int, spare: int) -> None:
        self.basis, self.k, self._spare = basis, k, spare
        self.bit_count = FIRST_FREE
        self._by_suffix = defaultdict[PatternSuffix, list[SlotObstructions]](list)
        self.implicit = list(self._list_implicit())
        for obstructions in self.implicit:
            self._by_suffix[obstructions.suffix].append(obstructions)
        self.stored = dict(self._number_stored())
        self.budgets = [self._number_budgeted(stages, budget) for stages, budget in basis.budgeted]
        if self.bit_count > MAX_OBSTRUCTIONS:
            raise _too_many_obstructions(k)
        self.explicit = list(self.stored.values())
        for budget_bits in self.budgets:
            self.explicit += budget_bits.partial.values()
        for obstructions in self.explicit:
            self._by_suffix[obstructions.suffix].append(obstructions)

    def _allocate_bits(self, count: int) -> Values:
        """Return the next `count` unused bits of the state."""
        self.bit_count += count
        return np.arange(self.bit_count - count, self.bit_count)

    def _list_implicit(self) -> Iterator[SlotObstructions]:
        """Yield the obstructions that need no bit of their own, each with the shared bit that forbids it.

        That bit is ALWAYS, unless the obstruction needs a used value below the lowest slot or above the
        highest. Then it is FLOOR or CEILING, which says whether the prefix has such a value.
        """
        for stage, boundary_bit in self.basis.implicit:
            heights = _list_heights(stage, self.k, self._spare)
            if heights.size:
                is_outermost = heights[0] == 1 if boundary_bit == FLOOR else heights[-1] == 2 * self.k - 1
                bits = np.where(is_outermost, boundary_bit, ALWAYS)
                yield SlotObstructions(stage.suffix, heights, bits, self.k)

    def _number_stored(self) -> Iterator[tuple[PatternSuffix, SlotObstructions]]:
        """Give a bit to each stored obstruction, unless it contains one that is always forbidden."""
        for suffix, stages in self.basis.stored.items():
            raise_if_cancelled()
            placements = [_list_heights(stage, self.k, self._spare) for stage in stages]
            heights = np.unique(np.hstack(placements), axis=1)
            needs_bit = np.ones(heights.shape[1], np.bool_)
            for bits in self.find_contained_bits(suffix, heights):
                needs_bit &= bits != ALWAYS
            heights = heights[:, needs_bit]
            if heights.size:
                yield suffix, SlotObstructions(suffix, heights, self._allocate_bits(heights.shape[1]), self.k)

    def _number_budgeted(self, stages: list[_Stage], budget: int) -> BudgetBits:
        """Give bits to the occurrences spent on a pattern with a budget, and to each of its obstructions."""
        spent = np.append(self._allocate_bits(budget), DEAD)
        partial = {}
        for stage in stages[1:]:
            heights = _list_heights(stage, self.k, self._spare)
            if heights.size:
                last_bits = self._allocate_bits((budget + 1) * heights.shape[1])[budget :: budget + 1]
                partial[stage.suffix] = SlotObstructions(stage.suffix, heights, last_bits, self.k)
        heights = _list_heights(stages[0], self.k, self._spare)
        whole = SlotObstructions(stages[0].suffix, heights, np.full(heights.shape[1], ALWAYS), self.k)
        return BudgetBits(budget, spent, whole, partial)

    @property
    def words(self) -> int:
        """The number of 64-bit words that hold a state's bits."""
        return (self.bit_count + 63) // 64

    def find_contained_bits(
        self, suffix: PatternSuffix, heights: Values, using_place: int | None = None
    ) -> Iterator[Values]:
        """Yield the bits of the obstructions that the given ones contain, an array for each way to do so.

        Each array has a bit or NO_BIT for each column of `heights`. With `using_place`, only the contained
        obstructions that use the letter at that place are considered.
        """
        for contained, places in self.basis.suffix_index.within(suffix):
            if using_place is None or using_place in places:
                for obstructions in self._by_suffix.get(contained, ()):
                    yield obstructions.find_bits(heights[places])

    def start_state(self) -> int:
        """Return the bits of the empty prefix as one integer. The index must be that of one slot."""
        patterns = (pattern for pattern in self.basis.whole_patterns if pattern in self.stored)
        bits = [ALWAYS, *(int(self.stored[pattern].bits[0]) for pattern in patterns)]
        return sum(1 << bit for bit in bits)
