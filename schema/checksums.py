"""Checksums of stored columns. They add up over rows, in any order and any grouping."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from permdb.maths.blocks import Values
from permdb.schema.quoting import format_sql_rows

if TYPE_CHECKING:
    from permdb.schema.store import Store

Checksums = dict[str, int]


def compute_checksums(ranks: Values, columns: Mapping[str, Values]) -> Checksums:
    """For each column, the sum of weight × value, modulo 2^64.

    The weights are odd and scrambled from the ranks, so one changed value always changes the sum.
    """
    weights = ranks.astype(np.uint64) + np.uint64(1)
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        weights *= np.uint64(multiplier)
        weights ^= weights >> np.uint64(32)
    weights |= np.uint64(1)
    short = weights.astype(np.uint32)
    return {
        # 32-bit arithmetic is enough for bytes and much faster; its sum stands in the top half.
        name: int(np.einsum("i,i", short, values.astype(np.uint32))) << 32
        if values.itemsize == 1
        else int(np.einsum("i,i", weights, values.view(np.uint64)))
        for name, values in columns.items()
    }


def combine_checksums(parts: Iterable[Checksums]) -> Checksums:
    """The checksums of the union of disjoint sets of rows."""
    total: Checksums = {}
    for part in parts:
        for name, value in part.items():
            total[name] = (total.get(name, 0) + value) % (1 << 64)
    return total


def record_checksums(store: Store, n: int, sums: Checksums) -> None:
    store.execute('DELETE FROM permdb_checksums WHERE n = ? AND "column" IN ?', [n, list(sums)])
    store.execute(
        f"INSERT INTO permdb_checksums VALUES {format_sql_rows((n, *item) for item in sums.items())}"
    )
