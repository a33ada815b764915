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

BLOCK_ROWS = 122_880  # Rows are computed in blocks of this many, which is one row group of DuckDB.


@dataclass(frozen=True)
class ChecksummedRows:
    """A table of physical columns that is ready to be written, with the checksums of those columns."""

    table: pa.Table
    checksums: Checksums


def _pack_flags(batch: Batch, precomputed: dict[str, Values]) -> Values:
    """Return the column `flags`, with a bit for each stored class, using `precomputed` where it can."""
    flag_bytes = np.zeros((8, batch.rows), np.uint8)
    for bit, name in enumerate(FLAG_CLASSES):
        is_member = precomputed[name] if name in precomputed else batch.holds(CLASSES[name].expression)
        flag_bytes[bit // 8] += as_uint8(is_member) * (1 << (bit % 8))
    return np.ascontiguousarray(flag_bytes.T).view("<i8")[:, 0]


def compute_added_values(batch: Batch, added: Sequence[Column]) -> dict[str, Values]:
    """Evaluate added columns on a batch, and return the values in their stored types, by physical name."""
    values: dict[str, Values] = {}
    for column in added:
        stored_type = np.bool_ if column.is_class else np.int64
        values[str(column.physical)] = batch.evaluate(column.expression).astype(stored_type)
    return values


def compute_rows(ranks: RankRange, added: Sequence[Column] = ()) -> ChecksummedRows:
    """Compute every built-in physical column and the given added columns, for a range of ranks."""
    record_batches, checksums = [], []
    for part in ranks.split(BLOCK_ROWS):
        batch = part.batch()
        precomputed = compute_avoidance_columns(part.n, part.start, part.stop) | compute_stack_columns(batch)
        columns = {
            "n": np.full(len(part), part.n),
            "rank": np.arange(part.start, part.stop),
            "code": encode_perms(batch.p),
            "flags": _pack_flags(batch, precomputed),
        }
        for name in WRITTEN_STATISTICS:
            columns[name] = precomputed[name] if name in precomputed else batch.evaluate(x.BuiltInStat(name))
        columns |= compute_added_values(batch, added)
        checksums.append(compute_checksums(columns["rank"], columns))
        record_batches.append(pa.record_batch(columns))
    return ChecksummedRows(pa.Table.from_batches(record_batches), combine_checksums(checksums))
