"""The cycles that arise when a map is applied again and again."""

import time
from collections.abc import Iterable, Iterator

import numpy as np

from permdb.deadlines import TooSlowError
from permdb.errors import TooLargeError
from permdb.limits import seconds_left, suggest_remedy, usual_limit
from permdb.maths.blocks import Block, Values, all_true
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import Word, find_formal_inverse, format_word, invert_word
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import note, raise_if_cancelled

# The most members that an orbit may have for `orbit_lengths` to be sure of finding its cycle.
MAX_STEPS = 1 << 17
# After this many seconds along an orbit, a note tells the user how long the rest may take.
_NOTE_AFTER_SECONDS = 1.0
# A block with more permutations than this is part of a count, which has its own estimate and progress bar.
_MAX_WATCHED_PERMS = 100


def find_cycles(successors: Values) -> tuple[Values, Values]:
    """Find the cycles of the function on 0..N-1 that sends each point i to `successors[i]`.

    Return two arrays indexed by the points: the least point of the cycle that the point ends in, and whether
    the point itself lies on a cycle.
    """
    least_visited = np.arange(len(successors), dtype=successors.dtype)
    destinations = successors
    for _ in range(len(successors).bit_length()):  # Each round doubles the number of steps taken.
        raise_if_cancelled()
        least_visited = np.minimum(least_visited, least_visited.take(destinations))
        destinations = destinations.take(destinations)
    is_on_cycle = np.zeros(len(successors), np.bool_)
    is_on_cycle[destinations] = True
    return least_visited.take(destinations), is_on_cycle


def _watch_steps(steps: range, word: Word) -> Iterator[int]:
    """Yield the steps of a walk along an orbit, and raise a TooLargeError when the time limit is reached.

    If the steps are slow, a note says once how long all of them would take.
    """
    start_time = time.perf_counter()
    is_announced = False
    for step in steps:
        seconds = time.perf_counter() - start_time
        if step > 0 and seconds >= _NOTE_AFTER_SECONDS and not is_announced:
            is_announced = True
            note(
                f"Following orbit({format_word(word)}) step by step; it may take "
                f"{seconds * len(steps) / step:,.0f} s to reach the limit of {MAX_STEPS:,} members."
            )
        if seconds_left() <= 0:
            raise TooSlowError(
                f"the time limit was reached after {step:,} steps along the orbit; "
                f"{suggest_remedy(usual_limit(), is_about_time=True)} to go on"
            )
        yield step


def orbit_lengths(word: Word, p: Block) -> Values:
    """Return the length of the cycle that each permutation ends in when the word is applied repeatedly.

    This is Brent's method: a runner advances until it meets a marker, and the marker jumps to the runner
    after strides of 1, 2, 4, ... steps. An injective map comes back to where it began, so there the marker
    stays, which saves half the steps. Raise a TooLargeError if an orbit is too long for MAX_STEPS.
    """
    lengths = np.zeros(p.shape[1], np.int64)
    unfinished = np.arange(p.shape[1])
    is_injective = find_formal_inverse(invert_word(word)) is None
    stride = MAX_STEPS if is_injective else 1
    step_numbers = range(2 * MAX_STEPS - stride)
    steps: Iterable[int] = step_numbers
    if len(unfinished) <= _MAX_WATCHED_PERMS:
        steps = _watch_steps(step_numbers, word)
    marker = runner = p
    distance = 0
    for _ in steps:
        if not len(unfinished):
            break
        runner = apply_word(word, runner)
        distance += 1
        has_met = all_true(runner == marker)
        if has_met.any():
            lengths[unfinished[has_met]] = distance
            remaining = np.flatnonzero(~has_met)
            marker, runner = marker.take(remaining, axis=1), runner.take(remaining, axis=1)
            unfinished = unfinished[remaining]
        if distance == stride:
            marker = runner
            stride *= 2
            distance = 0
    if len(unfinished):
        perm = format_permutation(p[:, unfinished[0]].tolist())
        raise TooLargeError(f"the orbit of {perm} under {format_word(word)} has over {MAX_STEPS:,} members")
    return lengths
