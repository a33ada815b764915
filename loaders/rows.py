"""Computing the stored columns for a range of ranks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from permdb.loaders.fast_columns import compute_avoidance_columns, compute_stack_columns
from permdb.maths.blocks import Values, as_uint8, encode_perms
from permdb.maths.classes import CLASSES
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.ranks import RankRange
from permdb.schema.checksums import Checksums, combine_checksums, compute_checksums
from permdb.schema.columns import FLAG_CLASSES, WRITTEN_STATISTICS, Column

BLOCK_ROWS = 122_880  # one DuckDB row group


@dataclass(frozen=True)
class ChecksummedRows:
    table: pa.Table
    checksums: Checksums


def _flags(batch: Batch, shared: dict[str, Values]) -> Values:
    packed = np.zeros((8, batch.rows), np.uint8)
    for bit, name in enumerate(FLAG_CLASSES):
        flag = shared[name] if name in shared else batch.holds(CLASSES[name].expression)
        packed[bit // 8] += as_uint8(flag) * (1 << bit % 8)
    return np.ascontiguousarray(packed.T).view("<i8")[:, 0]


def compute_added_values(batch: Batch, added: Sequence[Column]) -> dict[str, Values]:
    return {
        str(column.physical): batch.evaluate(column.expression).astype(
            np.bool_ if column.is_class else np.int64
        )
        for column in added
    }


def compute_rows(ranks: RankRange, added: Sequence[Column] = ()) -> ChecksummedRows:
    """Every stored column for these ranks, and the added columns given."""
    batches, sums = [], []
    for block in ranks.split(BLOCK_ROWS):
        batch = block.batch()
        shared = compute_avoidance_columns(block.n, block.start, block.stop) | compute_stack_columns(batch)
        columns = {
            "n": np.full(len(block), block.n),
            "rank": np.arange(block.start, block.stop),
            "code": encode_perms(batch.p),
            "flags": _flags(batch, shared),
            **{
                name: shared[name] if name in shared else batch.evaluate(x.BuiltInStat(name))
                for name in WRITTEN_STATISTICS
            },
            **compute_added_values(batch, added),
        }
        sums.append(compute_checksums(columns["rank"], columns))
        batches.append(pa.record_batch(columns))
    return ChecksummedRows(pa.Table.from_batches(batches), combine_checksums(sums))
