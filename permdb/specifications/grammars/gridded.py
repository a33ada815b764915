"""Gridded patterns: classical patterns in which each letter must lie in a given cell.

A search handles millions of them, so one is held as bytes, whose hash Python remembers. There is a byte for
each letter from the left: 16 times its cell, plus its value counted from 0.

In a strip the cells are the rows, from the lowest. In the grid around a placed entry there are two columns,
and the cell in row r and column c has the number 2r + c. A set of cells is a number with a bit for each.
"""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain

Gridded = bytes
Obstructions = frozenset[Gridded]

cached = lru_cache(300_000)

_VALUE_OF_BYTE = bytes(byte % 16 for byte in range(256))
_CELL_OF_BYTE = bytes(byte // 16 for byte in range(256))


def make_gridded(values: Iterable[int], cells: Iterable[int]) -> Gridded:
    return bytes(16 * cell + value for value, cell in zip(values, cells, strict=True))


def get_values(pattern: Gridded) -> Sequence[int]:
    return pattern.translate(_VALUE_OF_BYTE)


def get_cells(pattern: Gridded) -> Sequence[int]:
    return pattern.translate(_CELL_OF_BYTE)


def make_cell_set(cells: Iterable[int]) -> int:
    return sum(1 << cell for cell in set(cells))


@cached
def get_cell_set(pattern: Gridded) -> int:
    return make_cell_set(get_cells(pattern))


@cached
def rename_cells(pattern: Gridded, new_cells: tuple[int, ...]) -> Gridded:
    """Return the pattern in which each cell c has become `new_cells[c]`."""
    return make_gridded(get_values(pattern), (new_cells[cell] for cell in get_cells(pattern)))


@cached
def apply_symmetry(pattern: Gridded, word: str) -> Gridded:
    """Apply a word in r, c and i to a pattern, last letter first. Each letter keeps the name of its cell."""
    values, cells = list(get_values(pattern)), list(get_cells(pattern))
    for symmetry in reversed(word):
        if symmetry == "r":
            values, cells = values[::-1], cells[::-1]
        elif symmetry == "c":
            values = [len(values) - 1 - value for value in values]
        else:
            values = [values.index(value) for value in range(len(values))]
            cells = [cells[position] for position in values]
    return make_gridded(values, cells)


def delete_letter(pattern: Gridded, position: int) -> Gridded:
    deleted = pattern[position] % 16
    return bytes(byte - (byte % 16 > deleted) for byte in pattern[:position] + pattern[position + 1 :])


@cached
def list_subpatterns(pattern: Gridded) -> tuple[Gridded, ...]:
    """List the shorter patterns that a pattern contains, the empty one included."""
    shorter = [delete_letter(pattern, position) for position in range(len(pattern))]
    return tuple({*shorter, *chain(*map(list_subpatterns, shorter))})


def is_forbidden(pattern: Gridded, obstructions: Obstructions) -> bool:
    """Tell whether a pattern is an obstruction or contains one."""
    return pattern in obstructions or not obstructions.isdisjoint(list_subpatterns(pattern))


def minimise(patterns: Iterable[Gridded]) -> Obstructions:
    """Drop each pattern that contains another one."""
    distinct = frozenset(patterns)
    return frozenset(pattern for pattern in distinct if distinct.isdisjoint(list_subpatterns(pattern)))


@cached
def cut_row(pattern: Gridded, row: int) -> tuple[Gridded, ...]:
    """List what a pattern becomes when its row is cut in two. Entry k has k letters of the row below."""
    values, rows = get_values(pattern), get_cells(pattern)
    lowest = sum(own < row for own in rows)
    return tuple(
        make_gridded(values, (own + (value >= cut) for value, own in zip(values, rows, strict=True)))
        for cut in range(lowest, lowest + rows.count(row) + 1)
    )


@cached
def list_extensions(pattern: Gridded, cell: int) -> tuple[Gridded, ...]:
    """List the ways to add one letter to a pattern of the two-column grid, in a cell that it does not use."""
    row, column = divmod(cell, 2)
    cells = get_cells(pattern)
    in_first_column = sum(other % 2 == 0 for other in cells)
    positions = range(in_first_column, len(cells) + 1) if column else range(in_first_column + 1)
    extensions = []
    for value in range(
        sum(other // 2 < row for other in cells), sum(other // 2 <= row for other in cells) + 1
    ):
        raised = bytes(byte + (byte % 16 >= value) for byte in pattern)
        extensions += [raised[:k] + make_gridded([value], [cell]) + raised[k:] for k in positions]
    return tuple(extensions)
