"""The classical bijections, powers, and the sorting of runs."""

import numpy as np

from permdb.maths.blocks import Block, Flags, accumulate_rows, as_uint8, count_true, identity
from permdb.maths.maps.domains import require_avoiding
from permdb.maths.maps.operators import inverse, place_entries
from permdb.maths.maps.registry import register_inverse, register_map


def _choose(flags: Flags, yes: Block, no: Block) -> Block:
    """`np.where`, several times faster on bytes."""
    return np.asarray(no + as_uint8(flags) * (yes - no))


def _last_to_front(word: Block, ends: Flags) -> Block:
    """Cut after each flagged entry, and move the last entry of each part to its front."""
    result, coming = np.roll(word, 1, axis=0), word[-1]
    for j in reversed(range(len(word))):
        coming = _choose(ends[j], word[j], coming)
        result[j] = _choose(ends[j - 1], coming, result[j])  # the last entry is always flagged
    return result


@register_map()
def foata(p: Block) -> Block:
    """Foata's bijection, which sends maj to inv. Before appending each entry x, cut the word after the
    entries on the same side of x as its last, and move the last entry of each part to its front.
    """
    word = p.copy()
    for k in range(2, len(p)):
        above = word[:k] > word[k]
        word[:k] = _last_to_front(word[:k], above == above[-1])
    return word


@register_inverse("foata")
def _unfoata(p: Block) -> Block:
    word = p.copy()
    for k in reversed(range(2, len(p))):
        above = word[:k][::-1] > word[k]
        word[:k] = _last_to_front(word[:k][::-1], above == above[-1])[::-1]
    return word


def _after(p: Block, q: Block) -> Block:
    """The values of p at the entries of q."""
    return np.take_along_axis(p, q - 1, axis=0)


@register_map()
def fundamental(p: Block) -> Block:
    """Write each cycle from its largest entry, order the cycles by those, and erase the brackets."""
    before, result, unused = inverse(p), np.empty_like(p), np.repeat(identity(len(p)), p.shape[1], axis=1)
    at = leader = unused[-1:].copy()
    for j in reversed(range(len(p))):  # from the right, each cycle backwards
        result[j] = at = _after(before, at)
        unused *= as_uint8(unused != at)
        largest = np.maximum(unused.max(axis=0, keepdims=True), 1)
        at, leader = _choose(at == leader, largest, at), _choose(at == leader, largest, leader)
    return result


@register_inverse("fundamental")
def _unfundamental(p: Block) -> Block:
    leaders = accumulate_rows(np.maximum, p)
    return place_entries(
        np.concatenate([_choose(p[1:] > leaders[:-1], leaders[:-1], p[1:]), leaders[-1:]]), p
    )


def _between_minima(p: Block, upwards: bool) -> Block:
    """Keep the left-to-right minima, and fill the other places with the least or greatest value possible."""
    values, minima = identity(len(p)), accumulate_rows(np.minimum, p)
    free, result = place_entries(as_uint8(p != minima), p).view(np.bool_), p.copy()
    for j in range(1, len(p)):
        fitting = as_uint8(free & (values > minima[j]))
        value = (values | fitting - 1).min(axis=0) if upwards else (values * fitting).max(axis=0)
        result[j] = _choose(p[j] == minima[j], p[j], value)
        free &= values != result[j]
    return result


@register_map(domain="Av(123)", codomain="Av(132)")
def simion_schmidt(p: Block) -> Block:
    """Keep the left-to-right minima; every other entry becomes the least unused value above the minimum so
    far.
    """
    require_avoiding(p, (1, 2, 3))
    return _between_minima(p, upwards=True)


@register_inverse("simion_schmidt")
def _unsimion_schmidt(p: Block) -> Block:
    require_avoiding(p, (1, 3, 2))
    return _between_minima(p, upwards=False)


@register_map(inverse=lambda p: np.roll(p, 1, axis=0))
def rotate(p: Block) -> Block:
    """Move the first entry to the end."""
    return np.roll(p, -1, axis=0)


def _shift_code(p: Block, step: int) -> Block:
    result = np.empty_like(p)
    for j in reversed(range(len(p))):
        result[j] = (count_true(p[j + 1 :] < p[j]).astype(np.int16) + step) % (len(p) - j) + 1
        result[j + 1 :] += as_uint8(result[j + 1 :] >= result[j])
    return result


@register_map(inverse=lambda p: _shift_code(p, -1))
def lehmer_rotate(p: Block) -> Block:
    """Add 1 to the i-th entry of the Lehmer code, modulo n - i + 1."""
    return _shift_code(p, 1)


@register_map(takes="power[2]", horizon=lambda after, k: after * abs(k))
def power(p: Block, k: int) -> Block:
    """σ composed with itself so many times."""
    result, square = np.repeat(identity(len(p)), p.shape[1], axis=1), p if k >= 0 else inverse(p)
    for bit in range(abs(k).bit_length()):
        square = _after(square, square) if bit else square
        result = _after(square, result) if abs(k) >> bit & 1 else result
    return result


@register_map()
def runsort(p: Block) -> Block:
    """Put the maximal increasing runs in the order of their first entries."""
    firsts = p.copy()
    for j in range(1, len(p)):
        firsts[j] = _choose(p[j - 1] < p[j], firsts[j - 1], p[j])
    before = [count_true(firsts[:j] <= firsts[j]) + count_true(firsts[j:] < firsts[j]) for j in range(len(p))]
    return place_entries(p, np.array(before) + 1)
