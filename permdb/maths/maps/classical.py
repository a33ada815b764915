"""The classical bijections, the powers of a permutation, and the sorting of runs."""

import numpy as np

from permdb.maths.blocks import Block, Flags, accumulate_rows, as_uint8, count_true, identity
from permdb.maths.maps.domains import require_avoiding
from permdb.maths.maps.operators import identities_like, inverse, place_entries
from permdb.maths.maps.registry import register_inverse, register_map
from permdb.maths.maps.selection import choose, greatest_where, least_where


def _rotate_parts(entries: Block, is_part_end: Flags) -> Block:
    """Cut each column after its flagged entries, and move the last entry of each part to the part's front.

    The last entry of every column must be flagged.
    """
    result = np.roll(entries, 1, axis=0)
    last_of_part = entries[-1]
    for j in reversed(range(len(entries))):
        last_of_part = choose(is_part_end[j], entries[j], last_of_part)
        # At j = 0 this reads the last flag, which is set, so a part starts there too.
        result[j] = choose(is_part_end[j - 1], last_of_part, result[j])
    return result


@register_map()
def foata(p: Block) -> Block:
    """Foata's bijection, which sends maj to inv. Before appending each entry x, cut the word after the
    entries on the same side of x as its last, and move the last entry of each part to its front.
    """
    result = p.copy()
    for k in range(2, len(p)):
        is_larger = result[:k] > result[k]
        result[:k] = _rotate_parts(result[:k], is_larger == is_larger[-1])
    return result


@register_inverse("foata")
def _invert_foata(p: Block) -> Block:
    """Return the preimages under Foata's bijection, by undoing its steps from the last to the first."""
    result = p.copy()
    for k in reversed(range(2, len(p))):
        reversed_prefix = result[:k][::-1]
        is_larger = reversed_prefix > result[k]
        result[:k] = _rotate_parts(reversed_prefix, is_larger == is_larger[-1])[::-1]
    return result


def _compose(p: Block, q: Block) -> Block:
    """Return p∘q for each column: the entries of p at the 1-based positions that q lists."""
    return np.take_along_axis(p, q - 1, axis=0)


@register_map()
def fundamental(p: Block) -> Block:
    """Write each cycle from its largest entry, order the cycles by those, and erase the brackets."""
    predecessors = inverse(p)
    unused = identities_like(p)  # A value is replaced by 0 once it has been written.
    result = np.empty_like(p)
    point = cycle_maximum = unused[-1:].copy()
    # The result is written from the right, so each cycle is walked backwards and ends at its maximum.
    for j in reversed(range(len(p))):
        result[j] = point = _compose(predecessors, point)
        unused *= as_uint8(unused != point)
        largest_unused = np.maximum(unused.max(axis=0, keepdims=True), 1)
        is_cycle_done = point == cycle_maximum
        point = choose(is_cycle_done, largest_unused, point)
        cycle_maximum = choose(is_cycle_done, largest_unused, cycle_maximum)
    return result


@register_inverse("fundamental")
def _invert_fundamental(p: Block) -> Block:
    """Return the preimages under the fundamental bijection: each left-to-right maximum starts a cycle."""
    cycle_maxima = accumulate_rows(np.maximum, p)
    is_cycle_end = p[1:] > cycle_maxima[:-1]
    successors = np.concatenate([choose(is_cycle_end, cycle_maxima[:-1], p[1:]), cycle_maxima[-1:]])
    return place_entries(successors, p)


def _refill_between_minima(p: Block, *, least_first: bool) -> Block:
    """Leave the left-to-right minima in place, and refill the other positions from left to right.

    Each gets the least unused value above the minimum so far, or the greatest if `least_first` is false.
    """
    pick = least_where if least_first else greatest_where
    values = identity(len(p))
    minima = accumulate_rows(np.minimum, p)
    is_unused = place_entries(as_uint8(p != minima), p).view(np.bool_)  # Row v - 1 is about the value v.
    result = p.copy()
    for j in range(1, len(p)):
        value = pick(values, is_unused & (values > minima[j]))
        result[j] = choose(p[j] == minima[j], p[j], value)
        is_unused &= values != result[j]
    return result


@register_map(domain="Av(123)", codomain="Av(132)")
def simion_schmidt(p: Block) -> Block:
    """Keep the left-to-right minima; every other entry becomes the least unused value above the minimum so
    far.
    """
    require_avoiding(p, (1, 2, 3))
    return _refill_between_minima(p, least_first=True)


@register_inverse("simion_schmidt")
def _invert_simion_schmidt(p: Block) -> Block:
    """Return the preimages in Av(123) of members of Av(132) under the Simion–Schmidt bijection."""
    require_avoiding(p, (1, 3, 2))
    return _refill_between_minima(p, least_first=False)


@register_map(inverse=lambda p: np.roll(p, 1, axis=0))
def rotate(p: Block) -> Block:
    """Move the first entry to the end."""
    return np.roll(p, -1, axis=0)


def _shift_lehmer_code(p: Block, step: int) -> Block:
    """Add `step` cyclically to each digit of each Lehmer code, and return the resulting permutations."""
    result = np.empty_like(p)
    for j in reversed(range(len(p))):
        digit = count_true(p[j + 1 :] < p[j]).astype(np.int16)
        result[j] = (digit + step) % (len(p) - j) + 1
        result[j + 1 :] += as_uint8(result[j + 1 :] >= result[j])
    return result


@register_map(inverse=lambda p: _shift_lehmer_code(p, -1))
def lehmer_rotate(p: Block) -> Block:
    """Add 1 to the i-th entry of the Lehmer code, modulo n - i + 1."""
    return _shift_lehmer_code(p, 1)


@register_map(usage_example="power[2]", min_reliable_size=lambda size, k: size * abs(k))
def power(p: Block, k: int) -> Block:
    """Raise σ to the given power under composition; a negative power is a power of the inverse."""
    result = identities_like(p)
    square = p if k >= 0 else inverse(p)
    for bit in range(abs(k).bit_length()):
        if bit > 0:
            square = _compose(square, square)
        if (abs(k) >> bit) & 1:
            result = _compose(square, result)
    return result


@register_map()
def runsort(p: Block) -> Block:
    """Put the maximal increasing runs in the order of their first entries."""
    run_heads = p.copy()  # Row j becomes the first entry of the run that holds position j.
    for j in range(1, len(p)):
        run_heads[j] = choose(p[j - 1] < p[j], run_heads[j - 1], p[j])
    entries_before = [
        count_true(run_heads[:j] <= run_heads[j]) + count_true(run_heads[j:] < run_heads[j])
        for j in range(len(p))
    ]
    return place_entries(p, np.array(entries_before) + 1)
