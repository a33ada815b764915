"""The `sample` command, which draws members of one size exactly uniformly at random."""

import polars as pl

from permdb.counting.sampling import draw_samples
from permdb.errors import TooLargeError
from permdb.formats.frames import member_frame
from permdb.maths.blocks import MAX_SIZE, Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import require_defined
from permdb.session import Session, require_integer

MAX_SAMPLES = 1_000_000


def sample_block(session: Session, cls: x.Class, size: int, count: int, seed: int | None) -> Block:
    """Check the user's numbers, and draw a block of `count` independent, uniform members of one size."""
    (n,) = session.resolve_sizes(None, require_integer(size, "the size"), MAX_SIZE)
    rows = require_integer(count, "the number of samples")
    if rows > MAX_SAMPLES:
        raise TooLargeError(f"{rows:,} samples are past the limit of {MAX_SAMPLES:,}")
    return draw_samples(session, cls, n, rows, None if seed is None else require_integer(seed, "the seed", 0))


def sample(
    session: Session, cls: x.Class, size: int, count: int, seed: int | None, stats: list[x.Stat]
) -> pl.DataFrame:
    """Draw `count` uniform members of one size, and return a row for each with the given statistics."""
    require_defined(stats, [require_integer(size, "the size")])
    return member_frame(sample_block(session, cls, size, count, seed), stats)
