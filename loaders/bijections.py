"""Filling the table `bijections`."""

import numpy as np
import pyarrow as pa

from permdb.formats.one_line import format_block
from permdb.maths.trees.bijections import BIJECTIONS
from permdb.monitor import raise_if_cancelled
from permdb.schema.store import Store

MAX_TABULATED = 11
_INSERT_ROWS = 500_000


def max_bijection_size(store: Store) -> int:
    """The largest size in the table; 0 if it has not been filled."""
    return int(store.execute("SELECT coalesce(max(n), 0) FROM bijections")[0][0])


def insert_bijections(store: Store, first: int, last: int) -> None:
    """Insert the sizes from `first` to `last`, within the caller's transaction."""
    for bijection in BIJECTIONS if first <= MAX_TABULATED else ():
        for source, image in bijection.levels(min(last, MAX_TABULATED)):
            n = len(source)
            order = np.lexsort(source[::-1]) if n >= first else np.empty(0, np.intp)
            for start in range(0, len(order), _INSERT_ROWS):
                raise_if_cancelled()
                rows = order[start : start + _INSERT_ROWS]
                store.execute_with(
                    f"INSERT INTO bijections SELECT '{bijection.name}', {n}, * FROM permdb_incoming",
                    pa.table({"word": format_block(source[:, rows]), "image": format_block(image[:, rows])}),
                )
