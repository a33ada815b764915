"""Statistics of the patterns that lie below a permutation in the containment order.

The patterns of a whole block are arranged in levels. Level 0 is the block, and level d + 1 holds the distinct
permutations that deleting one entry leaves of those in level d. The deletion table of a level has a row for
each of its permutations and a column for each position, and holds the index in the next level of the result
of that deletion.
"""

import numpy as np

from permdb.maths.blocks import Block, Values, as_uint8, rank
from permdb.maths.statistics.registry import statistic
from permdb.monitor import raise_if_cancelled

# About this many pairs of a permutation and a set of its positions are handled at once. It bounds the memory.
_MAX_CELLS = 4_000_000


def _delete_each_entry(p: Block) -> tuple[Block, Values]:
    """Return the distinct permutations that deleting one entry leaves of a block, and its deletion table."""
    shorter = np.hstack([np.delete(p - as_uint8(p > p[j]), j, axis=0) for j in range(len(p))])
    _, representatives, indices = np.unique(rank(shorter), return_index=True, return_inverse=True)
    table = np.ascontiguousarray(indices.astype(np.int32).reshape(len(p), -1).T)
    return shorter.take(representatives, axis=1), table


def _build_deletion_tables(p: Block) -> list[Values]:
    """Return the deletion tables of a block and of the levels of its patterns, down to size 2."""
    tables = []
    while len(p) > 1:
        p, table = _delete_each_entry(p)
        tables.append(table)
    return tables


def _sum_for_rows(rows: Values, tables: list[Values], weights: list[Values]) -> Values:
    """Sum the weights of the distinct proper patterns of each permutation in these rows of the first table.

    `weights[d]` has a weight for each permutation that `tables[d]` leads to.
    """
    sums = np.zeros(len(rows), np.int64)
    # `pattern_indices` has a column for each set of deleted positions. A set is deleted from right to left,
    # so that it is reached once: the next deletion must be to the left of the set's `last_deleted`.
    pattern_indices = rows[:, None]
    last_deleted = np.array([tables[0].shape[1]])
    for table, level_weights in zip(tables, weights, strict=True):
        raise_if_cancelled()
        parent_sets = np.repeat(np.arange(len(last_deleted)), last_deleted)
        group_starts = np.repeat(np.cumsum(last_deleted) - last_deleted, last_deleted)
        last_deleted = np.arange(len(parent_sets)) - group_starts
        pattern_indices = table[pattern_indices[:, parent_sets], last_deleted]
        ordered = np.sort(pattern_indices, axis=1)
        is_first_copy = np.diff(ordered, axis=1, prepend=-1) != 0
        sums += (level_weights.take(ordered) * is_first_copy).sum(axis=1)
    return sums


def _sum_over_patterns(tables: list[Values], weights: list[Values]) -> Values:
    """Sum the weights of the distinct proper patterns of every permutation of the first table, in chunks."""
    row_count = len(tables[0])
    chunks = np.array_split(np.arange(row_count), 1 + (row_count << len(tables)) // _MAX_CELLS)
    return np.concatenate([_sum_for_rows(rows, tables, weights) for rows in chunks])


@statistic(max_size=14, max_auto_size=7, reserved=False)
def mobius(p: Block) -> Values:
    """The Möbius function μ(1, σ) of the order by pattern containment."""
    tables = _build_deletion_tables(p)
    # μ(1, 1) = 1, and any other μ(1, σ) is minus the sum over the proper patterns of σ.
    values_by_level = [np.ones(p.shape[1], np.int64)]
    for level in reversed(range(len(tables))):
        values_by_level.insert(0, -_sum_over_patterns(tables[level:], values_by_level))
    return values_by_level[0]


@statistic(monotone=True, max_size=14, max_auto_size=6, reserved=False)
def patterns(p: Block) -> Values:
    """Number of different non-empty patterns in σ, itself included."""
    tables = _build_deletion_tables(p)
    if not tables:
        return np.ones(p.shape[1], np.int64)
    # A level has at most as many permutations as the table that leads to it has cells.
    return 1 + _sum_over_patterns(tables, [np.ones(table.size, np.bool_) for table in tables])
