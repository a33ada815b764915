"""The definition of counting by slots, in plain Python. The tests hold the compiled kernel to it.

The members of size n of a class correspond one to one to the sequences of n moves that `apply_move` accepts
and that lead from `start_state` to a state with no slot.

Heights. Seen from the lowest value up, a prefix with k slots is k + 1 *gaps* of used values with the slots
between them; only the two outer gaps can be empty. These are numbered by *height*, from 0 to 2k. So slot s
has the odd height 2s + 1, and the gaps have the even heights.

Obstructions. When some entries of the prefix play the first letters of a forbidden pattern, the completion
must not supply the remaining letters. Those are a `PatternSuffix`, and an obstruction gives each of them the
height of one slot. A letter that has been played stays in the obstruction, at the height of its gap, only
while it borders a shaded cell. Letters are listed from the lowest; a letter's index in that list is its
*place*, and *mesh row* r is the band of values just below the letter at place r.

Example. For Av(132), the start state has one slot, with the obstruction 132 in it. Write an entry in the
middle of that slot, which leaves slots at the heights 1 and 3. If the entry plays the 1, then 21 remains,
with both letters at height 3. If it plays no letter, 132 remains, in each of the four ways to share its
letters between the two slots.

The programs of `circuits.py` also draw conclusions from a state's obstructions, and leave out those that
every state has. Neither is done here, so this file has more states than the kernel, with the same counts.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from permdb.counting.methods.transfer.pattern_suffixes import PAST, PatternSuffix
from permdb.maths.patterns.mesh import Mesh

Heights = tuple[int, ...]


class Obstruction(NamedTuple):
    """The rest of a pattern that no completion may contain, and the height of each letter from the lowest."""

    suffix: PatternSuffix
    heights: Heights


class State(NamedTuple):
    """All that decides how a prefix can be completed: its number of slots, and its obstructions."""

    slots: int
    obstructions: frozenset[Obstruction]


class Move(NamedTuple):
    """The writing of an entry in a slot. `below` and `above` are 1 if a slot remains on that side, or 0."""

    slot: int
    below: int
    above: int


def start_state(meshes: frozenset[Mesh]) -> State:
    """Return the state of the empty prefix: one slot, in which none of the patterns may occur."""
    whole_patterns = (Obstruction(PatternSuffix.of(mesh), (1,) * len(mesh.letters)) for mesh in meshes)
    return State(1, frozenset(whole_patterns))


def apply_move(state: State, move: Move, entries_left: int) -> State | None:
    """Return the state after a move, when at most `entries_left` further entries may follow that move.

    Return None if the slots cannot all be filled any more, or if an occurrence has become unavoidable.
    """
    slots = state.slots + move.below + move.above - 1
    if slots > entries_left:
        return None
    obstructions = set[Obstruction]()
    for obstruction in state.obstructions:
        obstructions.update(_pass_by(obstruction, move))
        obstructions.update(_play_next_letter(obstruction, move))
    unexcused = [obstruction for obstruction in obstructions if not _is_excused(obstruction, slots)]
    if any(map(_is_unavoidable, unexcused)):
        return None
    fitting = (
        obstruction for obstruction in unexcused if _entries_needed(obstruction, slots) <= entries_left
    )
    return State(slots, frozenset(fitting))


def _pass_by(obstruction: Obstruction, move: Move) -> Iterator[Obstruction]:
    """Yield what an obstruction becomes when the new entry plays none of its letters.

    The entry then lies in one of its mesh rows. If that row is shaded now, the entry ends the obstruction.
    """
    suffix, heights = obstruction
    for mesh_row in range(len(heights) + 1):
        lower, upper = heights[:mesh_row], heights[mesh_row:]
        if mesh_row not in suffix.shaded[0] and _fits_between(move, lower, upper):
            yield Obstruction(suffix, (*lower, *_shift(upper, move)))


def _play_next_letter(obstruction: Obstruction, move: Move) -> Iterator[Obstruction]:
    """Yield the shorter obstruction that remains when the new entry plays the next letter, if it can."""
    suffix, heights = obstruction
    place = suffix.coming[0]
    lower, upper = heights[:place], heights[place + 1 :]
    if heights[place] == 2 * move.slot + 1 and _fits_between(move, lower, upper):
        entry_height = 2 * (move.slot + move.below)
        new_heights = (*lower, entry_height, *_shift(upper, move))
        shorter, remaining_places = suffix.after_letter()
        yield Obstruction(shorter, tuple(new_heights[remaining] for remaining in remaining_places))


def _fits_between(move: Move, lower: Heights, upper: Heights) -> bool:
    """Tell whether the new entry can be above the letters at the `lower` heights, and below the `upper` ones.

    A letter in the entry's own slot can be on a side of the entry only if the move leaves a slot there.
    """
    slot_height = 2 * move.slot + 1
    lower_fit = all(height < slot_height or (height == slot_height and move.below) for height in lower)
    upper_fit = all(height > slot_height or (height == slot_height and move.above) for height in upper)
    return lower_fit and upper_fit


def _shift(upper: Heights, move: Move) -> Heights:
    """Return the new heights of letters above the new entry. Each slot gained or lost moves them by 2."""
    return tuple(height + 2 * (move.below + move.above - 1) for height in upper)


def _is_excused(obstruction: Obstruction, slots: int) -> bool:
    """Tell whether an obstruction cannot be completed, because a slot lies in a mesh row that stays shaded.

    That slot must get an entry, and the entry will lie in a shaded cell whenever it comes.
    """
    suffix, heights = obstruction
    for mesh_row, (lower, upper) in enumerate(pairwise((0, *heights, 2 * slots))):
        stays_shaded = all(mesh_row in column for column in suffix.shaded)
        holds_a_slot = any(height % 2 == 1 for height in range(lower + 1, upper))
        if stays_shaded and holds_a_slot:
            return True
    return False


def _is_unavoidable(obstruction: Obstruction) -> bool:
    """Tell whether every completion contains an obstruction, given that it is not excused.

    That is so if it has no letter left to come, or one letter and no shading, since every slot gets an entry.
    """
    return obstruction.suffix.left == 0 or obstruction.suffix.is_certain


def _entries_needed(obstruction: Obstruction, slots: int) -> int:
    """Count the fewest entries that contain an obstruction: its letters, and one for each other slot."""
    suffix, heights = obstruction
    touched_slots = {height for height, turn in zip(heights, suffix.turns, strict=True) if turn != PAST}
    return suffix.left + slots - len(touched_slots)
