"""Computing some stored columns faster than their definitions do, by sharing work between permutations.

The tests compare each of these columns with its definition.
"""

from functools import cache
from itertools import combinations
from math import factorial

import numpy as np

from permdb.maths.blocks import Values, as_uint8, deduplicate, lexicographic_block, rank, unrank
from permdb.maths.classes import STORED_PATTERNS, STORED_WORDS, avoidance_column_name
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import is_identity
from permdb.maths.patterns.matching import Matcher

_CLASSICAL_PATTERNS = [pattern for pattern in STORED_PATTERNS if pattern.kind == "classical"]
_MAX_PATTERN_SIZE = max(len(pattern.letters) for pattern in _CLASSICAL_PATTERNS)
# The masks of all permutations are tabulated up to this size, at four bytes each.
_MAX_TABLE_SIZE = 10


@cache
def _tabulate_pattern_masks(n: int) -> Values:
    """Return the mask of contained patterns for every permutation of size n, indexed by rank."""
    return _compute_pattern_masks(n, 0, factorial(n))


def _compute_pattern_masks(n: int, start: int, stop: int) -> Values:
    """Return a mask for each rank in a range, whose bit k tells whether the k-th classical pattern occurs.

    The patterns have at most 4 letters, so an occurrence leaves out at least d of the first 4 + d entries.
    It therefore survives the deletion of some d of them, and the shorter permutation is looked up in a table.
    A *run* of permutations that share those first entries looks up consecutive rows of that table.
    """
    if n <= _MAX_PATTERN_SIZE:
        matcher = Matcher(lexicographic_block(n, start, stop))
        bits = [
            matcher.contains(pattern).astype(np.uint32) << bit
            for bit, pattern in enumerate(_CLASSICAL_PATTERNS)
        ]
        return np.asarray(np.bitwise_or.reduce(bits))
    table_size = min(n - 1, _MAX_TABLE_SIZE)
    deletions = n - table_size
    run_rows = factorial(table_size - _MAX_PATTERN_SIZE)
    runs = np.arange(start // run_rows, (stop + run_rows - 1) // run_rows)
    run_starts = unrank(n, runs * run_rows)
    table = _tabulate_pattern_masks(table_size).reshape(-1, run_rows)
    masks = np.zeros((len(runs), run_rows), np.uint32)
    for positions in combinations(range(_MAX_PATTERN_SIZE + deletions), deletions):
        masks |= table[rank(np.delete(run_starts, positions, axis=0)) // run_rows]
    offset = start % run_rows
    return masks.ravel()[offset : offset + stop - start]


def compute_avoidance_columns(n: int, start: int, stop: int) -> dict[str, Values]:
    """Return the boolean column of each stored classical pattern's avoiders, for a range of ranks."""
    avoided = (~_compute_pattern_masks(n, start, stop)).astype("<u4")
    # Row j holds byte j of every mask, so that each column is read from contiguous bytes.
    mask_bytes = np.ascontiguousarray(avoided.view(np.uint8).reshape(-1, 4).T)
    return {
        avoidance_column_name(pattern): (mask_bytes[bit // 8] & (1 << (bit % 8))) != 0
        for bit, pattern in enumerate(_CLASSICAL_PATTERNS)
    }


def compute_stack_columns(batch: Batch) -> dict[str, Values]:
    """Return `stack_passes`, and the `sorted_` columns of the operator words that apply the stack first.

    A pass through the stack has few different outputs, so the rest is computed once for each output.
    """
    outputs, output_index = deduplicate(batch.image("S").p)
    output_batch = Batch(outputs)
    words = [word for word in STORED_WORDS if word.endswith("S")]
    # Each output gets a bit for each word, and above those its number of further passes. One lookup then
    # carries all of them back to the rows of the batch.
    packed = output_batch.evaluate(x.BuiltInStat("stack_passes")).astype(np.uint16) << len(words)
    for bit, word in enumerate(words):
        rest = word.removesuffix("S")
        is_sorted = output_batch.holds(x.SortedBy(rest)) if rest else is_identity(outputs)
        packed |= is_sorted.astype(np.uint16) << bit
    packed = packed.take(output_index)
    return {
        "stack_passes": (packed >> len(words)).astype(np.uint8) + as_uint8(~is_identity(batch.p)),
        **{f"sorted_{word.lower()}": (packed & (1 << bit)) != 0 for bit, word in enumerate(words)},
    }
