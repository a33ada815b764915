"""How many passes a sorting operator needs."""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8
from permdb.maths.maps.operators import apply_word, is_identity
from permdb.maths.statistics.registry import statistic


def _passes(letter: str, p: Block) -> Values:
    passes = np.zeros(p.shape[1], np.uint8)
    while (unsorted := ~is_identity(p)).any():
        passes += as_uint8(unsorted)
        p = apply_word(letter, p)
        while len(p) > 1 and (p[-1] == len(p)).all():  # a final maximum never moves again
            p = p[:-1]
    return passes


@statistic(stored=True, findstat="St000028")
def stack_passes(p: Block) -> Values:
    """Number of passes through a stack needed to sort."""
    return _passes("S", p)


@statistic(stored=True, findstat="St001090")
def pop_passes(p: Block) -> Values:
    """Number of passes through a pop-stack needed to sort."""
    return _passes("P", p)
