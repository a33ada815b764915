"""The cycles of a map that is applied again and again."""

import time
from collections.abc import Iterator

import numpy as np

from permdb.deadlines import seconds_left
from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, Values, all_true
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import Word, find_formal_inverse, format_word, invert_word
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import note, raise_if_cancelled

MAX_STEPS = 1 << 17
_PATIENCE = 1.0  # seconds
_FEW = 100  # work on more permutations than this has the engine's estimate and progress bar


def find_cycles(successors: Values) -> tuple[Values, Values]:
    """For a function from 0..N-1 to itself: the least point of the cycle that each point ends in, and which
    points lie on a cycle. Each round doubles the number of steps taken.
    """
    least, ahead = np.arange(len(successors), dtype=successors.dtype), successors
    for _ in range(len(successors).bit_length()):
        raise_if_cancelled()
        least, ahead = np.minimum(least, least.take(ahead)), ahead.take(ahead)
    periodic = np.zeros(len(successors), np.bool_)
    periodic[ahead] = True
    return least.take(ahead), periodic


def _announced(walk: range, word: Word) -> Iterator[int]:
    """Yield the steps until the time limit. If they are slow, a note says how long all would take."""
    began, is_announced = time.perf_counter(), False
    for step in walk:
        spent = time.perf_counter() - began
        if step and spent >= _PATIENCE and not is_announced:
            is_announced = True
            note(
                f"Following orbit({format_word(word)}) step by step; it may take "
                f"{spent * len(walk) / step:,.0f} s to reach the limit of {MAX_STEPS:,} members."
            )
        if seconds_left() <= 0:
            raise TooLargeError(
                f"the time limit was reached after {step:,} steps along the orbit; "
                "use --force (force=True in Python) to go on"
            )
        yield step


def orbit_lengths(word: Word, p: Block) -> Values:
    """The length of the cycle that each permutation ends in, by Brent's method.

    An injective map comes back to where it began, so there the marker stays, which saves half the steps.
    """
    lengths, rows = np.zeros(p.shape[1], np.int64), np.arange(p.shape[1])
    stride = 1 if find_formal_inverse(invert_word(word)) else MAX_STEPS
    marker, runner, steps = p, p, 0
    walk = range(2 * MAX_STEPS - stride)
    for _ in _announced(walk, word) if len(rows) <= _FEW else walk:
        if not len(rows):
            break
        runner, steps = apply_word(word, runner), steps + 1
        if (met := all_true(runner == marker)).any():
            lengths[rows[met]] = steps
            going = np.flatnonzero(~met)
            marker, runner, rows = marker.take(going, axis=1), runner.take(going, axis=1), rows[going]
        if steps == stride:
            marker, stride, steps = runner, 2 * stride, 0
    if len(rows):
        perm = format_permutation(p[:, rows[0]].tolist())
        raise TooLargeError(f"the orbit of {perm} under {format_word(word)} has over {MAX_STEPS:,} members")
    return lengths
