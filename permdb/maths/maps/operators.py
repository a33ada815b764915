"""Sorting operators and symmetries, and words in them. Words compose from right to left."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import TypeGuard

import numpy as np

from permdb.maths.blocks import (
    Block,
    Flags,
    accumulate_rows,
    all_true,
    as_uint8,
    block_of,
    identity,
    sort_columns,
    to_tuples,
)
from permdb.maths.maps.registry import MAPS, Letter, Word, register_map
from permdb.monitor import raise_if_cancelled

SYMMETRIES = ("", "r", "c", "i", "rc", "ir", "ic", "icr")
TWO_PASS_WORDS = tuple(f"S{symmetry}S" for symmetry in SYMMETRIES)


def _packs(p: Block) -> bool:
    """Whether a position and an entry can share a byte, in a block wide enough to gain by it."""
    return len(p) < 16 and p.shape[1] >= 200


def _by_key(entries: Block, keys: Block) -> Block:
    packed = keys * np.uint8(16)
    packed += entries
    packed = sort_columns(packed)
    packed &= 15
    return packed


def place_entries(entries: Block, positions: Block) -> Block:
    """Put each entry, which is at most n, at its 1-based position."""
    n, rows = positions.shape
    if _packs(positions):
        return _by_key(entries, positions)
    result = np.zeros((n, rows), np.uint8)
    if n > 24 or rows < 200:
        np.put_along_axis(result, positions - 1, entries, axis=0)
        return result
    for j in range(n):  # n² vector operations beat n scattered writes at these sizes
        hit = as_uint8(positions[j] == identity(n))
        hit *= entries[j]
        result += hit
    return result


def _overtaken(p: Block) -> Iterator[tuple[int, Block]]:
    """For each gap, whether an entry is still in the stack, under smaller ones, so many entries later."""
    waiting = np.ones(p.shape, np.bool_)
    for gap in range(1, len(p)):
        waiting = waiting[:-1]
        waiting &= p[gap:] < p[:-gap]
        yield gap, as_uint8(waiting)


def _stack_exits(p: Block) -> Block:
    """Each entry's place in the output."""
    exits = np.repeat(identity(len(p)), p.shape[1], axis=1)
    for gap, waiting in _overtaken(p):
        exits[:-gap] += waiting
        exits[gap:] -= waiting
    return exits


@register_map("stack", letter="S")
def stack_sort(p: Block) -> Block:
    """One pass through a stack: S(LnR) = S(L) S(R) n."""
    if not _packs(p):
        return place_entries(p, _stack_exits(p))
    leaves = np.repeat(identity(len(p)), p.shape[1], axis=1)
    for gap, waiting in _overtaken(p):  # just before the next larger entry arrives, the smallest first
        leaves[:-gap] += waiting
    return _by_key(p, leaves)


@register_map("tack", letter="T")
def tack_sort(p: Block) -> Block:
    """Stack sorting of the reverse: T(LnR) = T(R) T(L) n."""
    return stack_sort(reverse(p))


@register_map("bubble", letter="B")
def bubble_sort(p: Block) -> Block:
    """One pass of bubble sort: B(LnR) = B(L) R n."""
    carried = accumulate_rows(np.maximum, p)
    return np.concatenate([np.minimum(carried[:-1], p[1:]), carried[-1:]])


@register_map("pop", letter="P")
def pop_stack_sort(p: Block) -> Block:
    """One pass through a pop-stack: reverse each maximal decreasing run."""
    n, result = len(p), p.copy()
    falls = np.zeros((n + 1, p.shape[1]), np.bool_)  # row j: a descent just before the j-th entry
    np.greater(p[:-1], p[1:], out=falls[1:-1])
    reaching = falls[1:-1] > falls[:-2]  # row j: a run starts at j, and has at least `length` entries
    for length in range(2, n + 1):
        if not reaching.any():
            break
        exact, starts = as_uint8(reaching > falls[length:]), n - length + 1
        for left in range(length // 2):
            right = length - 1 - left
            change = p[right : right + starts] - p[left : left + starts]
            change *= exact
            result[left : left + starts] += change
            result[right : right + starts] -= change
        reaching = reaching[:-1] & falls[length:-1]
    return result


@register_map("queue", letter="Q")
def queue_sort(p: Block) -> Block:
    """One pass of queuesort: an entry above all before it is queued; any other goes out at once, after the
    smaller entries of the queue.
    """
    queued = p == accumulate_rows(np.maximum, p)
    bars = accumulate_rows(np.maximum, p * as_uint8(~queued))  # the queue has given up what is below these
    exits = np.repeat(identity(len(p)), p.shape[1], axis=1)
    for gap in range(1, len(p)):
        overtaken = as_uint8((queued[:-gap] > queued[gap:]) & (bars[gap:] < p[:-gap]))
        exits[:-gap] += overtaken
        exits[gap:] -= overtaken
    return place_entries(p, exits)


@register_map(letter="r")
def reverse(p: Block) -> Block:
    """Read from right to left: r(σ)(i) = σ(n+1-i)."""
    return p[::-1]


@register_map(letter="c")
def complement(p: Block) -> Block:
    """Turn the values upside down: c(σ)(i) = n+1-σ(i)."""
    return np.uint8((len(p) + 1) % 256) - p


@register_map(letter="i")
def inverse(p: Block) -> Block:
    """Exchange positions and values: i(σ)(σ(j)) = j."""
    return place_entries(identity(len(p)), p)


OPERATORS = {known.letter: known for known in MAPS.values() if known.letter}


def apply_word(word: Word, p: Block) -> Block:
    """The image of a block under an operator word."""
    for letter in reversed(word):
        raise_if_cancelled()
        p = OPERATORS[letter].function(p) if isinstance(letter, str) else letter(p)
    return p


def apply_to_perm(word: Word, letters: Sequence[int]) -> tuple[int, ...]:
    """One permutation's image under an operator word."""
    return to_tuples(apply_word(word, block_of([letters], len(letters))))[0]


def is_identity(p: Block) -> Flags:
    return all_true(p == identity(len(p)))


def is_sorted_by(letter: str | Letter, p: Block) -> Flags:
    """Whether one operator sorts each permutation."""
    if letter == "T":
        return is_sorted_by("S", reverse(p))
    if letter == "S":  # every entry leaves at the time its value says: no need to write the output
        return all_true(_stack_exits(p) == p)
    return is_identity(apply_word([letter], p))


def is_symmetry(word: Word) -> TypeGuard[str]:
    return isinstance(word, str) and set(word) <= set("rci")


@cache
def reduce_symmetry(word: str) -> str:
    """The member of SYMMETRIES that a word in r, c and i equals."""
    witness = block_of([(1, 3, 4, 2)], 4)  # its eight images differ
    return next(s for s in SYMMETRIES if np.array_equal(apply_word(s, witness), apply_word(word, witness)))


def invert_symmetry(word: str) -> str:
    """The inverse of a symmetry."""
    return reduce_symmetry(word[::-1])
