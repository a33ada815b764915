"""Membership in monotone grid classes.

A permutation lies in the grid class of a matrix if horizontal and vertical lines can cut its diagram into
cells that are increasing, decreasing or empty, as the matrix says.
"""

from itertools import combinations_with_replacement

import numpy as np

from permdb.maths.blocks import Block, Flags, as_uint8, count_true
from permdb.monitor import raise_if_cancelled

# The rows are listed from the top. A cell is 1 for increasing, -1 for decreasing and 0 for empty.
GridMatrix = tuple[tuple[int, ...], ...]

MAX_GRID_DIMENSION = 5  # The notation accepts at most this many rows, and this many columns.


def _fits_columns(rows_upward: GridMatrix, p: Block, entry_rows: Block) -> Flags:
    """Tell for each permutation whether vertical lines can be drawn, once the horizontal ones are fixed.

    `entry_rows` has the shape of `p`, and gives each entry's row of the grid, counted from the bottom.
    A greedy choice is enough: each column takes entries for as long as it can.
    """
    current_column = np.zeros(p.shape[1], np.uint8)
    # This is the latest entry in each cell of the current column, or 0 while the cell is empty.
    latest = np.zeros((len(rows_upward), p.shape[1]), np.uint8)
    row_numbers = np.arange(len(rows_upward), dtype=np.uint8)[:, None]
    for entry, entry_row in zip(p, entry_rows, strict=True):
        in_row = as_uint8(entry_row == row_numbers)
        for column, cells in enumerate(zip(*rows_upward, strict=True)):
            refused = np.zeros(p.shape[1], np.bool_)
            for row, sign in enumerate(cells):
                misfits = in_row[row].view(np.bool_)
                if sign > 0:
                    misfits = misfits & (latest[row] > entry)
                elif sign < 0:
                    misfits = misfits & (latest[row] - 1 < entry)  # An empty cell's 0 wraps to 255.
                refused |= misfits
            refused &= current_column == column
            current_column += as_uint8(refused)
            latest *= as_uint8(~refused)
        latest += in_row * (entry - latest)
    return current_column < len(rows_upward[0])


def in_grid(matrix: GridMatrix, p: Block) -> Flags:
    """Tell for each permutation of a block whether it lies in the grid class of the matrix."""
    is_member = np.zeros(p.shape[1], np.bool_)
    undecided = np.arange(p.shape[1])
    for horizontal_lines in combinations_with_replacement(range(len(p) + 1), len(matrix) - 1):
        raise_if_cancelled()
        entry_rows = count_true(p > np.array(horizontal_lines, np.uint8)[:, None, None])
        fits = _fits_columns(matrix[::-1], p, entry_rows)
        if fits.any():
            is_member[undecided[fits]] = True
            p, undecided = p.take(np.flatnonzero(~fits), axis=1), undecided[~fits]
    return is_member
