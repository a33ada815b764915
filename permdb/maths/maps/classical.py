"""The classical bijections."""

import numpy as np

from permdb.maths.blocks import Block
from permdb.maths.maps.registry import define


@define(inverse=lambda p: np.roll(p, 1, axis=0))
def rotate(p: Block) -> Block:
    """Move the first entry to the end."""
    return np.roll(p, -1, axis=0)
