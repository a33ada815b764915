"""sample: exactly uniform members of one size."""

import polars as pl

from permdb.counting.sampling import draw_samples
from permdb.errors import TooLargeError
from permdb.formats.frames import member_frame
from permdb.maths.blocks import MAX_SIZE, Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import require_defined
from permdb.session import Session, require_integer

MAX_SAMPLES = 1_000_000


def sampled(session: Session, cls: x.Class, size: int, count: int, seed: int | None) -> Block:
    (n,) = session.resolve_sizes(None, require_integer(size, "the size"), MAX_SIZE)
    if (rows := require_integer(count, "the number of samples")) > MAX_SAMPLES:
        raise TooLargeError(f"{rows:,} samples are past the limit of {MAX_SAMPLES:,}")
    return draw_samples(session, cls, n, rows, None if seed is None else require_integer(seed, "the seed", 0))


def sample(
    session: Session, cls: x.Class, size: int, count: int, seed: int | None, stats: list[x.Stat]
) -> pl.DataFrame:
    require_defined(stats, [require_integer(size, "the size")])
    return member_frame(sampled(session, cls, size, count, seed), stats)
