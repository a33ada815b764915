"""Stacks that must avoid patterns, and the moves of a stack or a queue one by one."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import comb

import numpy as np

from permdb.maths.blocks import Block, Values, block_of, identity, to_tuples
from permdb.maths.maps.operators import place_entries
from permdb.maths.maps.registry import register_map
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.matching import BitPlanes, Matcher, placements
from permdb.maths.patterns.pattern import Pattern, standardize
from permdb.monitor import raise_if_cancelled

MachineStep = tuple[
    str, int, tuple[int, ...], tuple[int, ...]
]  # its name, the entries read, those held, the output

_MAX_PLACEMENTS = 20_000


def stack_steps(perm: Sequence[int], patterns: Sequence[Pattern]) -> Iterator[MachineStep]:
    """What is held is listed from the bottom."""
    stack, output, read = list[int](), list[int](), 0
    while read < len(perm) or stack:
        raise_if_cancelled()
        pushed = standardize([*perm[read : read + 1], *reversed(stack)])
        if read < len(perm) and not any(first_occurrence(pattern, pushed) for pattern in patterns):
            stack.append(perm[read])
            read += 1
            yield f"push {stack[-1]}", read, tuple(stack), tuple(output)
        else:
            output.append(stack.pop())
            yield f"pop {output[-1]}", read, tuple(stack), tuple(output)


def queue_steps(perm: Sequence[int]) -> Iterator[MachineStep]:
    """What is held is listed from the front."""
    queue, output, read = list[int](), list[int](), 0
    while read < len(perm) or queue:
        if read < len(perm) and (not queue or queue[-1] < perm[read]):
            queue.append(perm[read])
            move, read = f"enqueue {perm[read]}", read + 1
        elif read < len(perm) and perm[read] < queue[0]:
            output.append(perm[read])
            move, read = f"bypass {perm[read]}", read + 1
        else:
            output.append(queue.pop(0))
            move = f"dequeue {output[-1]}"
        yield move, read, tuple(queue), tuple(output)


def _blocking(matcher: Matcher, held: BitPlanes, j: int, pattern: Pattern) -> BitPlanes:
    """For each earlier position: whether entry j cannot be pushed while that one is on top.

    The stack avoids the pattern, so an occurrence starts with entry j and goes on to earlier positions.
    """
    found, k = np.zeros_like(held[:j]), len(pattern.letters)
    if j < k - 1:
        return found
    places = j - 1 - placements(j, k - 1).astype(np.intp)
    letters: list[Values] = [np.full(places.shape[1], j), *places]
    planes = np.bitwise_and.reduce(held[places], axis=0)
    for low, high in pairwise(pattern.chain):
        planes &= matcher.less[letters[low] * matcher.n + letters[high]]
    for gap in pattern.adjacent - {1}:
        for between in range(1, j - 1):
            rows = np.flatnonzero((letters[gap] < between) & (between < letters[gap - 1]))
            planes[rows] &= ~held[between]
    starts = np.flatnonzero(np.diff(places[0], prepend=-1))
    found[places[0, starts]] = np.bitwise_or.reduceat(planes, starts, axis=0)
    return found if 1 in pattern.adjacent else np.bitwise_or.accumulate(found, axis=0)


@register_map(
    takes="S[132]", horizon=lambda after, *patterns: after + max(len(each.letters) for each in patterns)
)
def restricted_stack(p: Block, *patterns: Pattern) -> Block:
    """One pass through a stack that, read from the top, must avoid the patterns: push the next entry if it
    can, and otherwise pop and try again.
    """
    n, rows = p.shape
    if any(comb(n, min(len(pattern.letters) - 1, n // 2)) > _MAX_PLACEMENTS for pattern in patterns):
        return block_of(([*stack_steps(perm, patterns)][-1][3] for perm in to_tuples(p)), n)
    matcher, exits = Matcher(p), np.repeat(identity(n), rows, axis=1)
    held = np.full((n, matcher.less.shape[1]), ~np.uint64(0))
    for j in range(1, n):
        raise_if_cancelled()
        blocking = np.bitwise_or.reduce([_blocking(matcher, held, j, pattern) for pattern in patterns])
        stopped = np.bitwise_or.accumulate((held[:j] & ~blocking)[::-1], axis=0)[::-1]
        held[:j] &= stopped
        overtaken = matcher.unpack([held[:j]])  # entry j leaves before all that it is pushed onto
        exits[:j] += overtaken
        exits[j] -= np.add.reduce(overtaken, axis=0, dtype=np.uint8)
    return place_entries(p, exits)
