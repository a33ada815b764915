"""Writing a size into the database file."""

from collections.abc import Callable, Sequence
from functools import partial
from math import factorial

from permdb.loaders.rows import BLOCK_ROWS, compute_rows
from permdb.maths.ranks import RankRange
from permdb.parallel.threads import parallel_map
from permdb.schema.checksums import Checksums, combine_checksums
from permdb.schema.columns import Column
from permdb.schema.store import Store

_INSERT_ROWS = 4 * BLOCK_ROWS


def insert_size(store: Store, n: int, added: Sequence[Column], advance: Callable[[int], None]) -> Checksums:
    """Write one size into the file, within the caller's transaction, while the next blocks are computed."""
    sums = []
    for part in parallel_map(
        partial(compute_rows, added=added), RankRange(n, 0, factorial(n)).split(_INSERT_ROWS)
    ):
        store.execute_with("INSERT INTO permdb_rows BY NAME FROM permdb_incoming", part.table)
        sums.append(part.checksums)
        advance(len(part.table))
    return combine_checksums(sums)
