"""Monotone grid classes."""

from itertools import combinations_with_replacement

import numpy as np

from permdb.maths.blocks import Block, Flags, as_uint8, count_true
from permdb.monitor import raise_if_cancelled

GridMatrix = tuple[tuple[int, ...], ...]  # rows from the top: 1 increasing, -1 decreasing, 0 empty

MAX_GRID_DIMENSION = 5


def _fits(signs: GridMatrix, p: Block, bands: Block) -> Flags:
    """With each entry's row fixed, each column may as well take entries for as long as it can."""
    columns = np.zeros(p.shape[1], np.uint8)
    latest = np.zeros((len(signs), p.shape[1]), np.uint8)  # in each row of the present column; 0 for none
    rows = np.arange(len(signs), dtype=np.uint8)[:, None]
    for entry, band in zip(p, bands, strict=True):
        own = as_uint8(band == rows)
        for column, cells in enumerate(zip(*signs, strict=True)):
            refused = np.zeros(p.shape[1], np.bool_)
            for row, sign in enumerate(cells):
                wrong = latest[row] > entry if sign > 0 else latest[row] - 1 < entry if sign < 0 else True
                refused |= own[row].view(np.bool_) & wrong
            refused &= columns == column
            columns += as_uint8(refused)
            latest *= as_uint8(~refused)
        latest += own * (entry - latest)
    return columns < len(signs[0])


def in_grid(matrix: GridMatrix, p: Block) -> Flags:
    """Whether lines can be drawn that leave each cell as the matrix says."""
    inside, rows = np.zeros(p.shape[1], np.bool_), np.arange(p.shape[1])
    for cuts in combinations_with_replacement(range(len(p) + 1), len(matrix) - 1):
        raise_if_cancelled()
        bands = count_true(p > np.array(cuts, np.uint8)[:, None, None])
        if (found := _fits(matrix[::-1], p, bands)).any():
            inside[rows[found]] = True
            p, rows = p.take(np.flatnonzero(~found), axis=1), rows[~found]
    return inside
