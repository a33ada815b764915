"""Filling the table `bijections`, which lists the image of each permutation under Φ, Ψ and Θ."""

import numpy as np
import pyarrow as pa

from permdb.formats.one_line import format_block
from permdb.maths.trees.bijections import BIJECTIONS
from permdb.monitor import raise_if_cancelled
from permdb.schema.store import Store

_MAX_TABULATED_SIZE = 11  # The table stops at this size, even if the database goes further.
_INSERT_ROWS = 500_000  # One statement inserts at most this many rows.


def max_bijection_size(store: Store) -> int:
    """Return the largest size in the table `bijections`, or 0 if it has not been filled."""
    return int(store.execute("SELECT coalesce(max(n), 0) FROM bijections")[0][0])


def insert_bijections(store: Store, first: int, last: int) -> None:
    """Insert each bijection's rows for the sizes from `first` to `last`, within the caller's transaction."""
    if first > _MAX_TABULATED_SIZE:
        return
    for bijection in BIJECTIONS:
        for source, image in bijection.levels(min(last, _MAX_TABULATED_SIZE)):
            n = len(source)
            if n < first:
                continue
            order = np.lexsort(source[::-1])
            for start in range(0, len(order), _INSERT_ROWS):
                raise_if_cancelled()
                rows = order[start : start + _INSERT_ROWS]
                store.execute_with(
                    f"INSERT INTO bijections SELECT '{bijection.name}', {n}, * FROM permdb_incoming",
                    pa.table({"word": format_block(source[:, rows]), "image": format_block(image[:, rows])}),
                )
