"""Running jobs: tallies of values over a class, and its members."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import groupby
from math import factorial

import numpy as np

from permdb.engine.choice import Work, choose
from permdb.engine.context import Context
from permdb.engine.estimates import QUICK_SECONDS, Cost, require_affordable
from permdb.engine.frames import Frame, SlotFrame, ValueFrame
from permdb.engine.pieces import SCAN_ROWS, Piece
from permdb.engine.plans import Plan, plan, rough_seconds
from permdb.engine.states import ByStates
from permdb.engine.tallies import Job, Tally
from permdb.enumeration.closure import Trust
from permdb.enumeration.totals import NotByStatesError
from permdb.errors import TooLargeError
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, in_order, tuples
from permdb.maths.conjuncts import conjuncts
from permdb.maths.ranks import Ranks
from permdb.monitor import interim, note, stage

MAX_HELD_BYTES = 2_000_000_000
MAX_HELD_MEMBERS = 10_000_000
_SEARCH_SECONDS = 2.0


def total_cost(works: Sequence[Work]) -> Cost:
    return Cost.of(work.cost for work in works)


def _largest(works: Sequence[Work]) -> int | None:
    found = [work.largest() for work in works if not work.cost.fits]
    return None if None in found else min(filter(None, found), default=None)


def _explain(job: Job, works: Sequence[Work]) -> None:
    for method, group in groupby(works, lambda work: work.method()):
        first, *more = (n for work in group for n in work.sizes)
        note(f"{job.cls}, {f'sizes {first} to {more[-1]}' if more else f'size {first}'}: by {method}.")


def tally(
    context: Context, *jobs: Job, answer: Callable[[list[Tally], list[int]], object] | None = None
) -> list[Tally]:
    """Run jobs, unless together they would take too long.

    They take turns, so that sizes are finished for all of them. `answer` makes the interim answer from those.
    """
    results, chosen = [Tally(len(job.values)) for job in jobs], [choose(context, job) for job in jobs]
    everything = [work for works in chosen for work in works]
    require_affordable(total_cost(everything), context.force, partial(_largest, everything))
    turns = deque(
        (result, (part for work in works for part in work.run()))
        for result, works in zip(results, chosen, strict=True)
    )
    while turns:
        result, parts = turns[0]
        if (finished := next(parts, None)) is None:
            turns.popleft()
            continue
        turns.rotate(-1)
        result.update(finished.items())
        result.finished.update(finished)
        if answer and (sizes := sorted(set.intersection(*(each.finished for each in results)))):
            interim(partial(answer, results, sizes))
    for job, works in zip(jobs, chosen, strict=True) if context.verbose else ():
        _explain(job, works)
    return results


def _blocks(piece: Piece) -> tuple[int, list[Block]]:
    return piece.weight, [batch.p for batch in piece.batches() if batch.rows]


def _run(context: Context, each: Plan) -> Iterator[Block]:
    held: dict[int, list[Block]] = {}
    size = 0
    with stage("listing", each.weight) as advance:
        for weight, blocks in each.run(_blocks):
            advance(weight)
            if each.ordered:
                yield from blocks
                continue
            for block in blocks:
                held.setdefault(len(block), []).append(block)
                size += block.size
            if size > MAX_HELD_BYTES and not context.force:
                raise TooLargeError(
                    f"putting these members in order needs more than {MAX_HELD_BYTES / 1e9:.0f} GB; "
                    "ask for smaller sizes, or use --force (force=True in Python)"
                )
    for n in sorted(held):
        whole = in_order(np.concatenate(held.pop(n), axis=1))
        yield from (whole[:, at : at + SCAN_ROWS] for at in range(0, whole.shape[1], SCAN_ROWS))


def members(
    context: Context,
    cls: x.Class,
    sizes: Sequence[int],
    values: Sequence[x.Expression] = (),
    scan: bool = False,
    trust: Trust = Trust.THEOREMS,
) -> Iterator[Block]:
    """The members by size and then in lexicographic order. `values` will be computed on them."""
    plans = plan(context, Job(cls, sizes, values, scan, trust))
    require_affordable(Cost(sum(each.seconds() for each in plans)), context.force)
    return (block for each in plans for block in _run(context, each))


def member_blocks(context: Context, cls: x.Class, n: int) -> list[Block]:
    """All members of each size from 1 to n, one block a size."""
    parts = [[np.empty((size, 0), np.uint8)] for size in range(1, n + 1)]
    for block in members(context, cls, range(1, n + 1)):
        parts[len(block) - 1].append(block)
    return [np.concatenate(blocks, axis=1) for blocks in parts]


def _searched(cls: x.Class, n: int) -> Block | None:
    """The first members, if they come early among all permutations."""
    deadline, start, rows = time.perf_counter() + _SEARCH_SECONDS, 0, 24
    while start < factorial(n) and time.perf_counter() < deadline:
        if (found := Ranks(n, start, min(start + rows, factorial(n))).batch().select(conjuncts(cls))).rows:
            return found.p
        start, rows = start + rows, min(4 * rows, SCAN_ROWS // n)
    return None


def _by_states(context: Context, job: Job, engine: type[Frame]) -> Block | None:
    with suppress(NotByStatesError, TooLargeError):
        if (states := ByStates(job, engine, context.force)).is_one_term:
            states.explore(_SEARCH_SECONDS)
            if states.cost().seconds < rough_seconds(context, job):
                require_affordable(states.cost(), context.force)
                return states.member()
    return None


def smallest(context: Context, cls: x.Class, n: int, trust: Trust = Trust.THEOREMS) -> tuple[int, ...] | None:
    """The first member of a class that has some.

    If finding that is out of reach, there is a note, and another member or None.
    """
    job, block = Job(cls, [n], trust=trust), None
    context = replace(context, method="scan" if context.method == "scan" else "auto")
    if (
        n >= ValueFrame.first_size
        and context.method == "auto"
        and rough_seconds(context, job) > QUICK_SECONDS
    ):
        block = _by_states(context, job, ValueFrame)
        block = _searched(cls, n) if block is None else block
    try:
        block = next(members(context, cls, [n], trust=trust)) if block is None else block
    except TooLargeError:
        if (block := _by_states(context, job, SlotFrame)) is None:
            note(f"No example is given for {cls} at size {n}: finding the first one would take too long.")
            return None
        note(f"The example for {cls} at size {n} need not be the first: finding that would take too long.")
    return tuples(block[:, :1])[0]


def held_members(context: Context, cls: x.Class, n: int) -> list[Block]:
    """`member_blocks`, for a question that works on them all at once."""
    (counted,) = tally(context, Job(cls, range(1, n + 1)))
    if (total := sum(map(counted.count, range(1, n + 1)))) > MAX_HELD_MEMBERS and not context.force:
        raise TooLargeError(
            f"{cls} has {total:,} members up to size {n}, and this question holds at most "
            f"{MAX_HELD_MEMBERS:,}; ask for smaller sizes, or use --force (force=True in Python)"
        )
    return member_blocks(context, cls, n)
