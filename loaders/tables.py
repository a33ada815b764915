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

_INSERT_ROWS = 4 * BLOCK_ROWS  # One statement inserts at most this many rows.


def insert_size(store: Store, n: int, added: Sequence[Column], advance: Callable[[int], None]) -> Checksums:
    """Insert the rows of size n into the file, within the caller's transaction, and return their checksums.

    Other threads compute the next rows while one part is being inserted.
    """
    ranges = RankRange(n, 0, factorial(n)).split(_INSERT_ROWS)
    checksums = []
    for part in parallel_map(partial(compute_rows, added=added), ranges):
        store.execute_with("INSERT INTO permdb_rows BY NAME FROM permdb_incoming", part.table)
        checksums.append(part.checksums)
        advance(len(part.table))
    return combine_checksums(checksums)
