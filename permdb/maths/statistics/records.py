"""Statistics read from running maxima and minima: records and components."""

import numpy as np

from permdb.maths.blocks import Block, Flags, Values, accumulate_rows, as_uint8, count_true, identity
from permdb.maths.maps.operators import complement, inverse, reverse
from permdb.maths.statistics.adjacent import ascent_flags, first_run_length
from permdb.maths.statistics.registry import statistic


def lmax_flags(p: Block) -> Flags:
    """Flag the entries of a block that are left-to-right maxima."""
    return np.equal(p, accumulate_rows(np.maximum, p))


def lmin_flags(p: Block) -> Flags:
    """Flag the entries of a block that are left-to-right minima."""
    return np.equal(p, accumulate_rows(np.minimum, p))


@statistic(stored=True, findstat="St000314")
def lmax(p: Block) -> Values:
    """Number of left-to-right maxima."""
    return count_true(lmax_flags(p))


@statistic(stored=True, findstat="St000542")
def lmin(p: Block) -> Values:
    """Number of left-to-right minima."""
    return count_true(lmin_flags(p))


@statistic(stored=True)
def rmax(p: Block) -> Values:
    """Number of right-to-left maxima."""
    return lmax(reverse(p))


@statistic(stored=True, findstat="St000991")
def rmin(p: Block) -> Values:
    """Number of right-to-left minima."""
    return lmin(reverse(p))


@statistic(stored=True, findstat="St000056")
def comp(p: Block) -> Values:
    """Number of components: the k for which the first k entries are 1..k in some order."""
    return count_true(accumulate_rows(np.maximum, p) == identity(len(p)))


@statistic()
def scomp(p: Block) -> Values:
    """Number of skew components: the components of the reverse."""
    return comp(reverse(p))


@statistic(stored=True)
def slmax(p: Block) -> Values:
    """Largest k such that none of the first k entries exceeds the first."""
    return first_run_length(p[1:] < p[0])


@statistic(stored=True)
def zeil(p: Block) -> Values:
    """Largest k such that n, n-1, ..., n-k+1 appear in this order."""
    next_value = np.full(p.shape[1], len(p), np.uint8)
    for entry in p:
        next_value -= as_uint8(entry == next_value)
    return len(p) - next_value


@statistic()
def sfp(p: Block) -> Values:
    """Number of strong fixed points: fixed points that are left-to-right maxima."""
    return count_true(lmax_flags(p) & (p == identity(len(p))))


@statistic()
def ep(p: Block) -> Values:
    """Elizalde–Pak rank: the largest k such that the first k entries all exceed k."""
    return count_true(accumulate_rows(np.minimum, p) > identity(len(p)))


@statistic(findstat="St000133")
def bounce(p: Block) -> Values:
    """Sum of n-b over the bounces b: from b = 0, move to the last position of a value at most b+1."""
    n = len(p)
    next_bounce = accumulate_rows(np.maximum, inverse(p))  # Row b is where a bounce at b leads.
    position = np.zeros(p.shape[1], np.uint8)
    result = np.zeros(p.shape[1], np.uint16)
    for b in range(n):
        is_bounce = position == b
        position = np.where(is_bounce, next_bounce[b], position)
        result += as_uint8(is_bounce) * (n - position)
    return result


@statistic()
def foremaxima(p: Block) -> Values:
    """Number of left-to-right maxima that are double ascents, with σ(0) = 0 and σ(n+1) = ∞."""
    is_foremaximum = lmax_flags(p)  # An ascent leads to every left-to-right maximum.
    is_foremaximum[:-1] &= ascent_flags(p)
    return count_true(is_foremaximum)


@statistic()
def afterminima(p: Block) -> Values:
    """Number of right-to-left minima that are double ascents, with σ(0) = 0 and σ(n+1) = ∞."""
    return foremaxima(reverse(complement(p)))


@statistic()
def aftermaxima(p: Block) -> Values:
    """Number of right-to-left maxima that are double descents, with σ(0) = ∞ and σ(n+1) = 0."""
    return foremaxima(reverse(p))


@statistic()
def foreminima(p: Block) -> Values:
    """Number of left-to-right minima that are double descents, with σ(0) = ∞ and σ(n+1) = 0."""
    return foremaxima(complement(p))
