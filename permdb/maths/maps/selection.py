"""Selecting entries of a block by flags. Arithmetic on bytes is several times faster than `np.where`."""

import numpy as np

from permdb.maths.blocks import Block, Flags, as_uint8


def choose(flags: Flags, if_set: Block, if_clear: Block) -> Block:
    """Return the entries of `if_set` where the flag is set, and those of `if_clear` elsewhere."""
    return np.asarray(if_clear + as_uint8(flags) * (if_set - if_clear))


def least_where(values: Block, flags: Flags) -> Block:
    """Return the least flagged value of each column, or 255 if the column has none."""
    # Subtracting 1 turns a set flag into 0 and a clear one into 255, which hides its value.
    return np.asarray((values | (as_uint8(flags) - 1)).min(axis=0))


def greatest_where(values: Block, flags: Flags) -> Block:
    """Return the greatest flagged value of each column, or 0 if the column has none."""
    return np.asarray((values * as_uint8(flags)).max(axis=0))
