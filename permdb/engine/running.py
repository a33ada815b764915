"""Running plans: tallies of values over a class, and its members."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby

import numpy as np
import polars as pl

from permdb.engine.context import Context
from permdb.engine.estimates import require_affordable
from permdb.engine.pieces import SCAN_ROWS, Piece, Tally, tally_piece, value_names
from permdb.engine.plans import Plan, plan
from permdb.errors import TooLargeError
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, in_order
from permdb.maths.evaluation import require_defined
from permdb.monitor import stage

MAX_HELD_BYTES = 2_000_000_000


@dataclass(frozen=True)
class Job:
    """Count the members of `cls` at each size by their tuple of `values`."""

    cls: x.Class
    sizes: Sequence[int]
    values: Sequence[x.Expression] = ()
    scan: bool = False


def _stored_query(context: Context, job: Job, n: int) -> str | None:
    where, *values = (context.sql_for(each, n) for each in (job.cls, *job.values))
    if where is None or None in values:
        return None
    columns = "".join(
        f"{sql}::BIGINT AS {name}, " for sql, name in zip(values, value_names(len(values)), strict=True)
    )
    return f"SELECT n, {columns}count(*) AS count FROM permdb_stored WHERE {where}"


def tally(context: Context, *jobs: Job) -> list[Tally]:
    """Run jobs, unless together they would take too long."""
    results = [Tally(len(job.values)) for job in jobs]
    queries: list[tuple[Tally, str]] = []
    planned: list[tuple[Tally, Job, Plan]] = []
    for result, job in zip(results, jobs, strict=True):
        require_defined([job.cls, *job.values], job.sizes)
        computed = []
        for query, group in groupby(job.sizes, partial(_stored_query, context, job)):
            sizes = list(group)
            if query is None:
                computed += sizes
            else:
                queries.append((result, f"{query} AND n BETWEEN {sizes[0]} AND {sizes[-1]} GROUP BY ALL"))
        planned += [(result, job, each) for each in plan(context, job.cls, computed, job.values, job.scan)]
    require_affordable(sum(each.seconds(context.cluster) for *_, each in planned), context.force)
    for result, query in queries:
        frame = pl.DataFrame(context.database.table(query))
        result.update(
            (n, part) for (n,), part in frame.partition_by("n", as_dict=True, include_key=False).items()
        )
    with stage("counting", sum(each.weight for *_, each in planned)) as advance:
        for result, job, each in planned:
            for weight, counted in each.run(partial(tally_piece, values=job.values), context.cluster):
                result.update(counted)
                advance(weight)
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
) -> Iterator[Block]:
    """The members by size and then in lexicographic order. `values` will be computed on them."""
    plans = plan(context, cls, sizes, values, scan)
    require_affordable(sum(each.seconds() for each in plans), context.force)
    return (block for each in plans for block in _run(context, each))


def member_blocks(context: Context, cls: x.Class, n: int) -> list[Block]:
    """All members of each size from 1 to n, one block a size."""
    parts = [[np.empty((size, 0), np.uint8)] for size in range(1, n + 1)]
    for block in members(context, cls, range(1, n + 1)):
        parts[len(block) - 1].append(block)
    return [np.concatenate(blocks, axis=1) for blocks in parts]
