"""The `list` command, which gives the members of a class with their statistics."""

from collections.abc import Generator, Iterator
from typing import cast

import polars as pl

from permdb.counting.members import list_members
from permdb.counting.methods.listing import ListingPlan
from permdb.counting.planner import require_ability
from permdb.counting.runner import estimate_print_seconds, report_reach
from permdb.counting.tallies import Job
from permdb.counting.timed_run import describe_obstacle
from permdb.deadlines import Deadline
from permdb.errors import TooLargeError
from permdb.formats.frames import empty_member_frame, member_frame
from permdb.limits import Cost, enforce_limit, require_time
from permdb.maths.expressions import nodes as x
from permdb.session import ClassLike, Session, StatsLike, require_integer


def _make_frames(session: Session, job: Job, max_rows: int | None) -> Iterator[pl.DataFrame]:
    """Yield frames of the members with their statistics, and stop after `max_rows` rows in all."""
    for block in list_members(session, job):
        frame = member_frame(block[:, :max_rows], cast(list[x.Stat], job.values))
        yield frame
        if max_rows is not None:
            max_rows -= frame.height
            if not max_rows:
                return


def _make_whole_size(
    session: Session, job: Job, max_rows: int | None, deadline: Deadline
) -> list[pl.DataFrame]:
    """Return the frames of the job's one size. Raise TooLargeError unless they can be printed in time."""
    session = session.with_options(seconds=None, time_limit=deadline.seconds_left)
    frames, rows = [], 0
    with enforce_limit(Cost(deadline.seconds_left, session.options.limit.bytes)):
        for frame in _make_frames(session, job, max_rows):
            frames.append(frame)
            rows += frame.height
            require_time(estimate_print_seconds(rows, job.values, job.top), "printing the members")
    return frames


def _make_frames_within(
    seconds: float, session: Session, job: Job, max_rows: int | None
) -> Iterator[pl.DataFrame]:
    """Yield the frames of as many sizes as the time allows. A size is listed whole or not at all."""
    deadline = Deadline.after(seconds)
    reached = obstacle = None
    try:
        for n in job.sizes:
            frames = _make_whole_size(session, job.at_sizes([n]), max_rows, deadline)
            yield from frames
            reached = n
            if max_rows is not None:
                max_rows -= sum(frame.height for frame in frames)
                if not max_rows:
                    return
    except TooLargeError as error:
        obstacle = describe_obstacle(error)
    report_reach(reached, job.sizes, obstacle)


def list_rows(session: Session, job: Job, max_rows: int | None = None) -> Generator[pl.DataFrame, None, None]:
    """Yield the members of a job by size and then in lexicographic order, in at least one frame."""
    if seconds := session.options.seconds:
        frames = _make_frames_within(seconds, session, job, max_rows)
    else:
        frames = _make_frames(session, job, max_rows)
    first = next(frames, None)
    yield empty_member_frame(cast(list[x.Stat], job.values)) if first is None else first
    yield from frames


def list_class(
    session: Session, cls: ClassLike, n: int | None, size: int | None, stats: StatsLike, limit: int | None
) -> Generator[pl.DataFrame, None, None]:
    """Check the arguments of `list`, and return its frames. Under a budget, the default is every size."""
    require_ability(session.options, (ListingPlan,), "list members")
    if session.options.seconds and n is None and size is None:
        n = ListingPlan.max_listed_size
    job = Job(session.parse_class(cls), session.resolve_sizes(n, size), session.parse_stats(stats))
    return list_rows(session, job, None if limit is None else require_integer(limit, "the limit"))
