"""Statistics that compare neighbouring entries: descents, peaks and runs."""

import numpy as np

from permdb.maths.blocks import Block, Flags, Values, accumulate_rows, as_uint8, count_true, identity
from permdb.maths.statistics.registry import statistic, wide_sum


def descent_flags(p: Block) -> Flags:
    """Flag the descents of a block: row j says whether entry j is larger than entry j + 1."""
    return p[:-1] > p[1:]


def ascent_flags(p: Block) -> Flags:
    """Flag the ascents of a block: row j says whether entry j is smaller than entry j + 1."""
    return p[:-1] < p[1:]


def peak_flags(p: Block) -> Flags:
    """Flag the peaks of a block: row j says whether entry j + 1 is larger than both its neighbours."""
    is_descent = descent_flags(p)
    return ~is_descent[:-1] & is_descent[1:]


def first_run_length(steps: Flags) -> Values:
    """Count the entries in each permutation's first run. `steps[j]` says if entry j + 1 continues a run."""
    return count_true(accumulate_rows(np.logical_and, steps)) + 1


def _longest_run_length(steps: Flags) -> Values:
    """Count the entries in each permutation's longest run. `steps[j]` says if entry j + 1 continues a run."""
    length = longest = np.ones(steps.shape[1], np.uint8)
    for step in steps:
        length = length * as_uint8(step) + 1
        longest = np.maximum(longest, length)
    return longest


@statistic(stored=True, monotone=True, findstat="St000021")
def des(p: Block) -> Values:
    """Number of descents: positions i with σ(i) > σ(i+1)."""
    return count_true(descent_flags(p))


@statistic(stored=True, monotone=True)
def ascents(p: Block) -> Values:
    """Number of ascents: positions i with σ(i) < σ(i+1)."""
    return count_true(ascent_flags(p))


@statistic(stored=True, findstat="St000004")
def maj(p: Block) -> Values:
    """Major index: the sum of the descent positions."""
    return wide_sum(as_uint8(descent_flags(p)) * identity(len(p) - 1), len(p))


@statistic(findstat="St000833")
def comaj(p: Block) -> Values:
    """Comajor index: the sum of n-i over the descent positions i."""
    return wide_sum(as_uint8(descent_flags(p)) * identity(len(p) - 1)[::-1], len(p))


@statistic(stored=True, monotone=True, findstat="St000023")
def peak(p: Block) -> Values:
    """Number of peaks: σ(i-1) < σ(i) > σ(i+1) with 1 < i < n."""
    return count_true(peak_flags(p))


@statistic(stored=True, monotone=True, findstat="St000353")
def valley(p: Block) -> Values:
    """Number of valleys: σ(i-1) > σ(i) < σ(i+1) with 1 < i < n."""
    is_descent = descent_flags(p)
    return count_true(is_descent[:-1] & ~is_descent[1:])


@statistic(stored=True)
def ddes(p: Block) -> Values:
    """Number of double descents: σ(i-1) > σ(i) > σ(i+1) with 1 < i < n."""
    is_descent = descent_flags(p)
    return count_true(is_descent[:-1] & is_descent[1:])


@statistic(stored=True, findstat="St000365")
def dasc(p: Block) -> Values:
    """Number of double ascents: σ(i-1) < σ(i) < σ(i+1) with 1 < i < n."""
    is_ascent = ascent_flags(p)
    return count_true(is_ascent[:-1] & is_ascent[1:])


@statistic(monotone=True)
def pinnacles(p: Block) -> Values:
    """Number of pinnacles, the values at the peaks; equal to peak."""
    return peak(p)


@statistic(stored=True)
def lir(p: Block) -> Values:
    """Number of entries in the leftmost increasing run."""
    return first_run_length(ascent_flags(p))


@statistic(stored=True)
def ldr(p: Block) -> Values:
    """Number of entries in the leftmost decreasing run."""
    return first_run_length(descent_flags(p))


@statistic(stored=True)
def rir(p: Block) -> Values:
    """Number of entries in the rightmost increasing run."""
    return first_run_length(ascent_flags(p)[::-1])


@statistic(stored=True)
def rdr(p: Block) -> Values:
    """Number of entries in the rightmost decreasing run."""
    return first_run_length(descent_flags(p)[::-1])


@statistic()
def max_asc_run(p: Block) -> Values:
    """Number of entries in the longest increasing run."""
    return _longest_run_length(ascent_flags(p))


@statistic()
def max_desc_run(p: Block) -> Values:
    """Number of entries in the longest decreasing run."""
    return _longest_run_length(descent_flags(p))


@statistic()
def asc0(p: Block) -> Values:
    """Number of small ascents: positions i with σ(i+1) = σ(i) + 1."""
    return count_true(p[1:] - 1 == p[:-1])


@statistic(findstat="St000214")
def des0(p: Block) -> Values:
    """Number of small descents: positions i with σ(i+1) = σ(i) - 1."""
    return count_true(p[:-1] - 1 == p[1:])
