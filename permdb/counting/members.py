"""Listing the members of a class, as a stream of blocks or all at once."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from permdb import limits
from permdb.counting.cost import Forecast, require_affordable
from permdb.counting.explanation import explain_listing_methods
from permdb.counting.planner import plan_listing
from permdb.counting.runner import count_members
from permdb.counting.schedule import find_fitting_size
from permdb.counting.tallies import Job
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.session import Session


def list_members(session: Session, job: Job, first_members_only: bool = False) -> Iterator[Block]:
    """Return the members in blocks, by size and then in lexicographic order.

    Hopeless work is refused at once, allowing for the job's values, which the caller is going to evaluate.
    `first_members_only` says that the caller will stop early.
    """
    session = session.with_options(cluster=None)  # Members are made on this machine.
    plans = plan_listing(session, job, first_members_only)
    limit = session.options.limit
    forecast = Forecast.in_sequence(plan.forecast() for plan in plans)
    require_affordable(forecast, limit, partial(find_fitting_size, plans, limit))
    explain_listing_methods(session, job, plans)
    return (block for plan in plans for block in plan.list_members())


def members_by_size(session: Session, cls: x.Class, top: int) -> list[Block]:
    """Return all the members of each size from 1 to `top`, in one block for each size."""
    sizes = range(1, top + 1)
    blocks_by_size = [[np.empty((n, 0), np.uint8)] for n in sizes]
    for block in list_members(session, Job(cls, sizes)):
        blocks_by_size[len(block) - 1].append(block)
    return [np.concatenate(blocks, axis=1) for blocks in blocks_by_size]


def hold_members(session: Session, cls: x.Class, top: int) -> list[Block]:
    """Return the members in one block for each size, after checking that they are few enough to work on."""
    total = sum(count_members(session, cls, range(1, top + 1)))
    if total > limits.MAX_HELD_MEMBERS:
        limits.refuse_unless_forced(
            session.options.force,
            f"{cls} has {total:,} members up to size {top}, "
            f"and this question holds at most {limits.MAX_HELD_MEMBERS:,}",
        )
    return members_by_size(session, cls, top)
