"""list: the members of a class."""

from collections.abc import Generator, Sequence

import polars as pl

from permdb.counting.runner import list_members
from permdb.formats.frames import empty_member_frame, member_frame
from permdb.maths.expressions import nodes as x
from permdb.session import Session, whole_number


def listing(
    context: Session,
    cls: x.Class,
    sizes: Sequence[int],
    stats: Sequence[x.Stat] = (),
    limit: int | None = None,
) -> Generator[pl.DataFrame, None, None]:
    """The members, as at least one frame."""
    limit = None if limit is None else whole_number(limit, "the limit")
    blocks, listed = list_members(context, cls, sizes, stats), 0
    for block in blocks:
        frame = member_frame(block[:, : None if limit is None else limit - listed], stats)
        listed += frame.height
        yield frame
        if listed == limit:
            return
    if not listed:
        yield empty_member_frame(stats)
