"""The sorting operators and the symmetries, and the application of operator words.

An operator is a map that has a one-character letter. An operator word is a composition of maps, which act
from right to left: "Sr" reverses and then stack-sorts. A symmetry is a word in r, c and i.
"""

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

# The eight symmetries of the square, each as the one word that stands for it.
SYMMETRIES = ("", "r", "c", "i", "rc", "ir", "ic", "icr")
# Two passes through a stack, with a symmetry between them.
TWO_PASS_WORDS = tuple(f"S{symmetry}S" for symmetry in SYMMETRIES)

# Many operations on whole rows beat one scattered write in a block with at least this many permutations,
_MIN_WIDE_BLOCK_PERMS = 200
# provided that the permutations are no longer than this.
_MAX_ROW_OPERATIONS_SIZE = 24


def identities_like(p: Block) -> Block:
    """Return a new block of the shape of p, in which every permutation is the identity."""
    return np.repeat(identity(len(p)), p.shape[1], axis=1)


def _is_worth_packing(p: Block) -> bool:
    """Tell whether a position and an entry fit in one byte, and the block is wide enough to gain by that."""
    return len(p) < 16 and p.shape[1] >= _MIN_WIDE_BLOCK_PERMS


def _sort_by_keys(entries: Block, keys: Block) -> Block:
    """Sort the entries of each column by their keys, and by value among equal keys. Both must be below 16."""
    packed = keys * np.uint8(16)
    packed += entries
    packed = sort_columns(packed)
    packed &= 15
    return packed


def place_entries(entries: Block, positions: Block) -> Block:
    """Return the block that has each of `entries` at the 1-based position that `positions` gives it.

    Each column of `positions` is a permutation of size n, and no entry exceeds n.
    """
    n, rows = positions.shape
    if _is_worth_packing(positions):
        return _sort_by_keys(entries, positions)
    result = np.zeros((n, rows), np.uint8)
    if n > _MAX_ROW_OPERATIONS_SIZE or rows < _MIN_WIDE_BLOCK_PERMS:
        np.put_along_axis(result, positions - 1, entries, axis=0)
        return result
    for j in range(n):
        placed = as_uint8(positions[j] == identity(n))
        placed *= entries[j]
        result += placed
    return result


def _still_in_stack(p: Block) -> Iterator[tuple[int, Block]]:
    """Yield each gap from 1 to n - 1, with the entries that stack sorting still holds that many pushes later.

    Row j of the array is 1 if the `gap` entries after entry j are all smaller than it, and 0 if not. The next
    step overwrites the array.
    """
    in_stack = np.ones(p.shape, np.bool_)
    for gap in range(1, len(p)):
        in_stack = in_stack[:-1]
        in_stack &= p[gap:] < p[:-gap]
        yield gap, as_uint8(in_stack)


def _stack_output_positions(p: Block) -> Block:
    """Return the 1-based position that each entry has after one pass through a stack."""
    output_positions = identities_like(p)
    for gap, in_stack in _still_in_stack(p):
        output_positions[:-gap] += in_stack
        output_positions[gap:] -= in_stack
    return output_positions


@register_map("stack", letter="S")
def stack_sort(p: Block) -> Block:
    """One pass through a stack: S(LnR) = S(L) S(R) n."""
    if not _is_worth_packing(p):
        return place_entries(p, _stack_output_positions(p))
    # An entry is popped just before the next larger one arrives, and of those popped together the smallest
    # comes first. Time is measured by the number of entries read.
    pop_times = identities_like(p)
    for gap, in_stack in _still_in_stack(p):
        pop_times[:-gap] += in_stack
    return _sort_by_keys(p, pop_times)


@register_map("tack", letter="T")
def tack_sort(p: Block) -> Block:
    """Stack sorting of the reverse: T(LnR) = T(R) T(L) n."""
    return stack_sort(reverse(p))


@register_map("bubble", letter="B")
def bubble_sort(p: Block) -> Block:
    """One pass of bubble sort: B(LnR) = B(L) R n."""
    maxima = accumulate_rows(np.maximum, p)
    return np.concatenate([np.minimum(maxima[:-1], p[1:]), maxima[-1:]])


@register_map("pop", letter="P")
def pop_stack_sort(p: Block) -> Block:
    """One pass through a pop-stack: reverse each maximal decreasing run."""
    n = len(p)
    result = p.copy()
    descent_before = np.zeros((n + 1, p.shape[1]), np.bool_)  # Row j is about entries j - 1 and j.
    np.greater(p[:-1], p[1:], out=descent_before[1:-1])
    # Row j says that a decreasing run of at least `length` entries starts at j. On flags, `a > b` is
    # "a and not b" in one operation.
    starts_long_run = descent_before[1:-1] > descent_before[:-2]
    for length in range(2, n + 1):
        if not starts_long_run.any():
            break
        starts_exact_run = as_uint8(starts_long_run > descent_before[length:])
        start_count = n - length + 1
        for left in range(length // 2):
            right = length - 1 - left
            # Adding the difference to one entry and taking it from the other exchanges the two.
            difference = p[right : right + start_count] - p[left : left + start_count]
            difference *= starts_exact_run
            result[left : left + start_count] += difference
            result[right : right + start_count] -= difference
        starts_long_run = starts_long_run[:-1] & descent_before[length:-1]
    return result


@register_map("queue", letter="Q")
def queue_sort(p: Block) -> Block:
    """One pass of queuesort: an entry above all before it is queued; any other goes out at once, after the
    smaller entries of the queue.
    """
    is_queued = p == accumulate_rows(np.maximum, p)
    # The queue has put out all its entries below the largest entry that has bypassed it so far.
    largest_bypass = accumulate_rows(np.maximum, p * as_uint8(~is_queued))
    output_positions = identities_like(p)
    for gap in range(1, len(p)):
        # A queued entry is overtaken by each later entry that bypasses the queue while it is still there.
        overtaken = as_uint8((is_queued[:-gap] > is_queued[gap:]) & (largest_bypass[gap:] < p[:-gap]))
        output_positions[:-gap] += overtaken
        output_positions[gap:] -= overtaken
    return place_entries(p, output_positions)


@register_map(letter="r")
def reverse(p: Block) -> Block:
    """Read from right to left: r(σ)(i) = σ(n+1-i)."""
    return p[::-1]


@register_map(letter="c")
def complement(p: Block) -> Block:
    """Turn the values upside down: c(σ)(i) = n+1-σ(i)."""
    return np.uint8((len(p) + 1) % 256) - p  # Bytes wrap around, so this is right at n = 255 too.


@register_map(letter="i")
def inverse(p: Block) -> Block:
    """Exchange positions and values: i(σ)(σ(j)) = j."""
    return place_entries(identity(len(p)), p)


# The maps that have a letter, by that letter.
OPERATORS = {definition.letter: definition for definition in MAPS.values() if definition.letter}


def apply_word(word: Word, p: Block) -> Block:
    """Return the image of a block under an operator word, whose last letter acts first."""
    for letter in reversed(word):
        raise_if_cancelled()
        p = OPERATORS[letter].function(p) if isinstance(letter, str) else letter(p)
    return p


def apply_to_perm(word: Word, letters: Sequence[int]) -> tuple[int, ...]:
    """Return the image under an operator word of the one permutation whose entries are `letters`."""
    return to_tuples(apply_word(word, block_of([letters], len(letters))))[0]


def is_identity(p: Block) -> Flags:
    return all_true(p == identity(len(p)))


def is_sorted_by(letter: str | Letter, p: Block) -> Flags:
    """Tell for each permutation of a block whether one application of the map sends it to the identity."""
    if letter == "T":
        return is_sorted_by("S", reverse(p))
    if letter == "S":  # It is enough that each entry's position in the output equals its value.
        return all_true(_stack_output_positions(p) == p)
    return is_identity(apply_word([letter], p))


def is_symmetry(word: Word) -> TypeGuard[str]:
    """Tell whether an operator word has no letters but r, c and i."""
    return isinstance(word, str) and set(word) <= set("rci")


@cache
def reduce_symmetry(word: str) -> str:
    """Return the member of SYMMETRIES that is the same map as a given word in r, c and i."""
    witness = (1, 3, 4, 2)  # Its eight images differ, so its image identifies a symmetry.
    image = apply_to_perm(word, witness)
    return next(symmetry for symmetry in SYMMETRIES if apply_to_perm(symmetry, witness) == image)


def invert_symmetry(word: str) -> str:
    """Return the member of SYMMETRIES that undoes a given word in r, c and i."""
    return reduce_symmetry(word[::-1])
