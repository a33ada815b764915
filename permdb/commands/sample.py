"""sample: exactly uniform members of one size."""

import polars as pl

from permdb.counting.sampling import draw_samples
from permdb.errors import TooLargeError
from permdb.formats.frames import member_frame
from permdb.maths.blocks import MAX_SIZE, Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import require_defined
from permdb.session import Session, whole_number

MAX_SAMPLES = 1_000_000


def sampled(context: Session, cls: x.Class, size: int, count: int, seed: int | None) -> Block:
    (n,) = context.sizes(None, whole_number(size, "the size"), MAX_SIZE)
    if (rows := whole_number(count, "the number of samples")) > MAX_SAMPLES:
        raise TooLargeError(f"{rows:,} samples are past the limit of {MAX_SAMPLES:,}")
    return draw_samples(context, cls, n, rows, None if seed is None else whole_number(seed, "the seed", 0))


def sample(
    context: Session, cls: x.Class, size: int, count: int, seed: int | None, stats: list[x.Stat]
) -> pl.DataFrame:
    require_defined(stats, [whole_number(size, "the size")])
    return member_frame(sampled(context, cls, size, count, seed), stats)
