"""Telling that every completion of a prefix contains a mesh pattern, although the prefix does not yet.

A prefix is written as a *line*: from the lowest value up, the position of each entry, and None for each slot.
Every slot will get an entry. So a pattern is forced if all its letters but the last are written, and some
slot is sure to supply the last, whatever the slots are filled with. A pattern that lacks more is not noticed.
"""

from collections.abc import Iterator

from permdb.counting.methods.slots.circuits import SlotMove
from permdb.maths.patterns.mesh import Mesh

Line = tuple[int | None, ...]

EMPTY_LINE: Line = (None,)


def extend_line(line: Line, move: SlotMove) -> Line:
    """Return the line of a prefix after one more move."""
    slot_heights = [height for height, position in enumerate(line) if position is None]
    height = slot_heights[move.slot]
    new_position = len(line) - len(slot_heights)
    return (*line[:height], *[None] * move.below, new_position, *[None] * move.above, *line[height + 1 :])


def can_be_forced(mesh: Mesh) -> bool:
    """Tell whether the entries of any slot include one that suits the four cells around the last letter.

    The first, last, lowest or highest entry of a slot has no other entry of that slot on one side. So the
    shaded cells among the four must all lie on one side.
    """
    k, value = len(mesh.letters), mesh.letters[-1]
    around = [(column, row) for column, row in mesh.shaded if column >= k - 1 and row in (value - 1, value)]
    return len({column for column, _ in around}) <= 1 or len({row for _, row in around}) <= 1


def _match_letters(
    letters: tuple[int, ...], heights: list[int], chosen: tuple[int, ...]
) -> Iterator[tuple[int, ...]]:
    """Yield each way to extend the `chosen` positions to an occurrence of the letters among the `heights`."""
    if len(chosen) == len(letters):
        yield chosen
        return
    letter = letters[len(chosen)]
    for position in range(chosen[-1] + 1 if chosen else 0, len(heights)):
        pairs = zip(chosen, letters, strict=False)
        if all((heights[earlier] < heights[position]) == (other < letter) for earlier, other in pairs):
            yield from _match_letters(letters, heights, (*chosen, position))


def _keeps_shading_empty(mesh: Mesh, line: Line, heights: list[int], positions: tuple[int, ...]) -> bool:
    """Tell whether no entry or slot outside an occurrence can reach a shaded cell.

    `heights` are those of the written letters and then of the slot that supplies the last one. The entries of
    any other slot may come before or after the last letter.
    """
    k = len(mesh.letters)
    for height, position in enumerate(line):
        if height not in heights:
            row = sum(other < height for other in heights)
            columns = (k - 1, k) if position is None else (sum(other < position for other in positions),)
            if any((column, row) in mesh.shaded for column in columns):
                return False
    return True


def is_forced(mesh: Mesh, line: Line) -> bool:
    """Tell whether a prefix forces a mesh pattern by one slot. The pattern must pass `can_be_forced`."""
    slot_heights = [height for height, position in enumerate(line) if position is None]
    height_by_position = [line.index(position) for position in range(len(line) - len(slot_heights))]
    for positions in _match_letters(mesh.letters[:-1], height_by_position, ()):
        heights = [height_by_position[position] for position in positions]
        for slot_height in slot_heights:
            is_in_order = sum(height < slot_height for height in heights) == mesh.letters[-1] - 1
            if is_in_order and _keeps_shading_empty(mesh, line, [*heights, slot_height], positions):
                return True
    return False
