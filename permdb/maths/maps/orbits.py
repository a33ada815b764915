"""The cycles of a map that is applied again and again."""

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, Values, every
from permdb.maths.maps.operators import apply
from permdb.maths.maps.registry import Word, spell_word
from permdb.maths.patterns.pattern import spell
from permdb.monitor import checkpoint

MAX_STEPS = 1 << 17


def cycles_of(successors: Values) -> tuple[Values, Values]:
    """For a function from 0..N-1 to itself: the least point of the cycle that each point ends in, and which
    points lie on a cycle. Each round doubles the number of steps taken.
    """
    least, ahead = np.arange(len(successors), dtype=successors.dtype), successors
    for _ in range(len(successors).bit_length()):
        checkpoint()
        least, ahead = np.minimum(least, least.take(ahead)), ahead.take(ahead)
    periodic = np.zeros(len(successors), np.bool_)
    periodic[ahead] = True
    return least.take(ahead), periodic


def orbit_lengths(word: Word, p: Block) -> Values:
    """The length of the cycle that each permutation ends in, by Brent's method."""
    lengths, rows = np.zeros(p.shape[1], np.int64), np.arange(p.shape[1])
    marker, runner, stride, steps = p, p, 1, 0
    while len(rows):
        runner, steps = apply(word, runner), steps + 1
        if (met := every(runner == marker)).any():
            lengths[rows[met]] = steps
            going = np.flatnonzero(~met)
            marker, runner, rows = marker.take(going, axis=1), runner.take(going, axis=1), rows[going]
        if steps == stride:
            marker, stride, steps = runner, 2 * stride, 0
        if stride > MAX_STEPS and len(rows):
            perm = spell(p[:, rows[0]].tolist())
            raise TooLargeError(
                f"the orbit of {perm} under {spell_word(word)} has over {MAX_STEPS:,} members"
            )
    return lengths
