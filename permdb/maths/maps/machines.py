"""Stacks that must avoid patterns, and step-by-step simulations of a stack and of a queue."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import comb
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Block, Values, block_of, to_tuples
from permdb.maths.maps.operators import identities_like, place_entries
from permdb.maths.maps.registry import register_map
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.matching import BitPlanes, Matcher, placements
from permdb.maths.patterns.pattern import Pattern, standardize
from permdb.monitor import raise_if_cancelled

# If a pattern has more placements in the stack than this, each permutation is simulated by itself, instead
# of the whole block being matched on bit planes.
_MAX_PLACEMENTS = 20_000


class MachineStep(NamedTuple):
    """One move of a stack or a queue, such as "push 3", with the state of the machine after it."""

    move: str
    entries_read: int
    contents: tuple[int, ...]  # A stack is listed from the bottom, and a queue from the front.
    output: tuple[int, ...]


def stack_steps(perm: Sequence[int], patterns: Sequence[Pattern]) -> Iterator[MachineStep]:
    """Yield the moves of one pass through a stack that, read from the top, must avoid the patterns."""
    stack: list[int] = []
    output: list[int] = []

    def can_push(entry: int) -> bool:
        from_top = standardize([entry, *reversed(stack)])
        return not any(first_occurrence(pattern, from_top) for pattern in patterns)

    entries_read = 0
    while entries_read < len(perm) or stack:
        raise_if_cancelled()
        if entries_read < len(perm) and can_push(perm[entries_read]):
            stack.append(perm[entries_read])
            entries_read += 1
            move = f"push {stack[-1]}"
        else:
            output.append(stack.pop())
            move = f"pop {output[-1]}"
        yield MachineStep(move, entries_read, tuple(stack), tuple(output))


def queue_steps(perm: Sequence[int]) -> Iterator[MachineStep]:
    """Yield the moves of one pass of queuesort, each an enqueue, a bypass or a dequeue."""
    queue: list[int] = []
    output: list[int] = []
    entries_read = 0
    while entries_read < len(perm) or queue:
        has_input = entries_read < len(perm)
        if has_input and (not queue or queue[-1] < perm[entries_read]):
            queue.append(perm[entries_read])
            entries_read += 1
            move = f"enqueue {queue[-1]}"
        elif has_input and perm[entries_read] < queue[0]:
            output.append(perm[entries_read])
            entries_read += 1
            move = f"bypass {output[-1]}"
        else:
            output.append(queue.pop(0))
            move = f"dequeue {output[-1]}"
        yield MachineStep(move, entries_read, tuple(queue), tuple(output))


def _find_blocking_tops(matcher: Matcher, in_stack: BitPlanes, j: int, pattern: Pattern) -> BitPlanes:
    """Mark, for each i < j, the permutations in which pushing entry j onto entry i would form the pattern.

    Plane i of `in_stack` marks the permutations whose entry i is in the stack. The stack avoids the pattern,
    so a new occurrence starts with entry j and goes on to ever earlier positions.
    """
    k = len(pattern.letters)
    is_second_letter = np.zeros_like(in_stack[:j])
    if j < k - 1:
        return is_second_letter
    earlier = j - 1 - placements(j, k - 1).astype(np.intp)  # Each column is k - 1 decreasing positions.
    positions: list[Values] = [np.full(earlier.shape[1], j), *earlier]
    occurs = np.bitwise_and.reduce(in_stack[earlier], axis=0)
    for low, high in pairwise(pattern.chain):
        occurs &= matcher.less[positions[low] * matcher.n + positions[high]]
    # Letters that a vincular (dashed) pattern joins may have no entry of the stack between them.
    for gap in pattern.adjacent - {1}:
        for between in range(1, j - 1):
            straddling = np.flatnonzero((positions[gap] < between) & (between < positions[gap - 1]))
            occurs[straddling] &= ~in_stack[between]
    # Placements that share the position of their second letter are consecutive.
    group_starts = np.flatnonzero(np.diff(earlier[0], prepend=-1))
    is_second_letter[earlier[0, group_starts]] = np.bitwise_or.reduceat(occurs, group_starts, axis=0)
    if 1 in pattern.adjacent:  # The second letter must then be the top itself, not an entry below it.
        return is_second_letter
    return np.bitwise_or.accumulate(is_second_letter, axis=0)


@register_map(
    usage_example="S[132]",
    min_reliable_size=lambda size, *patterns: size + max(len(pattern.letters) for pattern in patterns),
)
def restricted_stack(p: Block, *patterns: Pattern) -> Block:
    """One pass through a stack that, read from the top, must avoid the patterns: push the next entry if it
    can, and otherwise pop and try again.
    """
    n = len(p)
    if any(comb(n, min(len(pattern.letters) - 1, n // 2)) > _MAX_PLACEMENTS for pattern in patterns):
        return block_of((list(stack_steps(perm, patterns))[-1].output for perm in to_tuples(p)), n)
    matcher = Matcher(p)
    output_positions = identities_like(p)
    in_stack = np.full((n, matcher.less.shape[1]), ~np.uint64(0))
    for j in range(1, n):
        raise_if_cancelled()
        blocking = np.bitwise_or.reduce(
            [_find_blocking_tops(matcher, in_stack, j, pattern) for pattern in patterns]
        )
        # Popping stops at the highest entry that does not block the push; it and those below it stay.
        stays = np.bitwise_or.accumulate((in_stack[:j] & ~blocking)[::-1], axis=0)[::-1]
        in_stack[:j] &= stays
        overtaken = matcher.unpack([in_stack[:j]])  # Entry j leaves before all that it is pushed onto.
        output_positions[:j] += overtaken
        output_positions[j] -= np.add.reduce(overtaken, axis=0, dtype=np.uint8)
    return place_entries(p, output_positions)
