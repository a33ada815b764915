"""Statistics that count the passes that a sorting operator needs."""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8
from permdb.maths.maps.operators import apply_word, is_identity
from permdb.maths.statistics.registry import statistic


def _count_passes(letter: str, p: Block) -> Values:
    """Count how many times the operator `letter` must be applied to sort each permutation."""
    passes = np.zeros(p.shape[1], np.uint8)
    while True:
        is_unsorted = ~is_identity(p)
        if not is_unsorted.any():
            return passes
        passes += as_uint8(is_unsorted)
        p = apply_word(letter, p)
        while len(p) > 1 and (p[-1] == len(p)).all():  # A maximum at the end never moves again.
            p = p[:-1]


@statistic(stored=True, findstat="St000028")
def stack_passes(p: Block) -> Values:
    """Number of passes through a stack needed to sort."""
    return _count_passes("S", p)


@statistic(stored=True, findstat="St001090")
def pop_passes(p: Block) -> Values:
    """Number of passes through a pop-stack needed to sort."""
    return _count_passes("P", p)
