"""Computing the stored columns for a range of ranks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from permdb.loaders.fast_columns import after_one_pass, avoidance
from permdb.maths.blocks import Values, encode, ones
from permdb.maths.classes import CLASSES
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.ranks import Ranks
from permdb.schema.checksums import Checksums, checksums, combine
from permdb.schema.columns import FLAGS, WRITTEN_STATISTICS, Column

BLOCK_ROWS = 122_880  # one DuckDB row group


@dataclass(frozen=True)
class Rows:
    table: pa.Table
    checksums: Checksums


def _flags(batch: Batch, shared: dict[str, Values]) -> Values:
    packed = np.zeros((8, batch.rows), np.uint8)
    for bit, name in enumerate(FLAGS):
        flag = shared[name] if name in shared else batch.holds(CLASSES[name].expression)
        packed[bit // 8] += ones(flag) * (1 << bit % 8)
    return np.ascontiguousarray(packed.T).view("<i8")[:, 0]


def added_values(batch: Batch, added: Sequence[Column]) -> dict[str, Values]:
    return {
        str(column.physical): batch.evaluate(column.expression).astype(
            np.bool_ if column.is_class else np.int64
        )
        for column in added
    }


def compute_rows(ranks: Ranks, added: Sequence[Column] = ()) -> Rows:
    """Every stored column for these ranks, and the added columns given."""
    batches, sums = [], []
    for block in ranks.split(BLOCK_ROWS):
        batch = block.batch()
        shared = avoidance(block.n, block.start, block.stop) | after_one_pass(batch)
        columns = {
            "n": np.full(len(block), block.n),
            "rank": np.arange(block.start, block.stop),
            "code": encode(batch.p),
            "flags": _flags(batch, shared),
            **{
                name: shared[name] if name in shared else batch.evaluate(x.Basic(name))
                for name in WRITTEN_STATISTICS
            },
            **added_values(batch, added),
        }
        sums.append(checksums(columns["rank"], columns))
        batches.append(pa.record_batch(columns))
    return Rows(pa.Table.from_batches(batches), combine(sums))
