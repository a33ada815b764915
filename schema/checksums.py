"""Checksums of stored columns.

A checksum is a sum over rows, so it can be computed in parts, in any order and any grouping. The formula is
part of the file format.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from permdb.maths.blocks import Values
from permdb.schema.quoting import format_sql_rows

if TYPE_CHECKING:
    from permdb.schema.store import Store

Checksums = dict[str, int]  # The keys are the names of physical columns.


def compute_checksums(ranks: Values, columns: Mapping[str, Values]) -> Checksums:
    """Return each column's checksum over the rows with these ranks: the sum of weight × value, modulo 2^64.

    The weights are odd and scrambled from the ranks, so one changed value always changes the sum.
    """
    weights = ranks.astype(np.uint64) + np.uint64(1)
    for multiplier in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93):
        weights *= np.uint64(multiplier)
        weights ^= weights >> np.uint64(32)
    weights |= np.uint64(1)
    short_weights = weights.astype(np.uint32)
    checksums = {}
    for name, values in columns.items():
        if values.itemsize == 1:
            # 32-bit arithmetic is enough for bytes and much faster. Its sum is put in the top half.
            checksums[name] = int(np.einsum("i,i", short_weights, values.astype(np.uint32))) << 32
        else:
            checksums[name] = int(np.einsum("i,i", weights, values.view(np.uint64)))
    return checksums


def combine_checksums(parts: Iterable[Checksums]) -> Checksums:
    """Add up the checksums of disjoint sets of rows, which gives the checksums of their union."""
    total: Checksums = {}
    for part in parts:
        for name, value in part.items():
            total[name] = (total.get(name, 0) + value) % (1 << 64)
    return total


def record_checksums(store: Store, n: int, checksums: Checksums) -> None:
    """Store these columns' checksums for size n in place of older ones, within the caller's transaction."""
    store.execute('DELETE FROM permdb_checksums WHERE n = ? AND "column" IN ?', [n, list(checksums)])
    rows = format_sql_rows((n, name, checksum) for name, checksum in checksums.items())
    store.execute(f"INSERT INTO permdb_checksums VALUES {rows}")
