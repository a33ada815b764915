"""Columns whose work is shared between permutations. Each equals its definition, as the tests hold."""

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

_CLASSICAL = [pattern for pattern in STORED_PATTERNS if pattern.kind == "classical"]
_LONGEST = max(len(pattern.letters) for pattern in _CLASSICAL)
_TABLE_SIZE = 10


@cache
def _table(n: int) -> Values:
    return contained(n, 0, factorial(n))


def contained(n: int, start: int, stop: int) -> Values:
    """For a range of ranks, the classical stored patterns that occur, one bit each.

    An occurrence leaves out at least d of the first 4 + d entries, so it survives in a permutation that is
    d shorter, which is looked up. Permutations that share those first entries look up consecutive rows.
    """
    if n <= _LONGEST:
        matcher = Matcher(lexicographic_block(n, start, stop))
        bits = [matcher.contains(pattern).astype(np.uint32) << bit for bit, pattern in enumerate(_CLASSICAL)]
        return np.asarray(np.bitwise_or.reduce(bits))
    shorter = min(n - 1, _TABLE_SIZE)
    run = factorial(shorter - _LONGEST)
    firsts = unrank(n, np.arange(start // run, -(-stop // run)) * run)
    table, found = _table(shorter).reshape(-1, run), np.zeros((firsts.shape[1], run), np.uint32)
    for deleted in combinations(range(_LONGEST + n - shorter), n - shorter):
        found |= table[rank(np.delete(firsts, deleted, axis=0)) // run]
    return found.ravel()[start % run :][: stop - start]


def compute_avoidance_columns(n: int, start: int, stop: int) -> dict[str, Values]:
    planes = np.ascontiguousarray((~contained(n, start, stop)).astype("<u4").view(np.uint8).reshape(-1, 4).T)
    return {
        avoidance_column_name(p): planes[bit // 8] & 1 << bit % 8 != 0 for bit, p in enumerate(_CLASSICAL)
    }


def compute_stack_columns(batch: Batch) -> dict[str, Values]:
    """The columns that start with a pass through the stack, which has few different outputs."""
    outputs, back = deduplicate(batch.image("S").p)
    once, words = Batch(outputs), [word for word in STORED_WORDS if word.endswith("S")]
    packed = once.evaluate(x.BuiltInStat("stack_passes")).astype(np.uint16) << len(words)
    for bit, word in enumerate(words):
        packed |= (once.holds(x.SortedBy(word[:-1])) if word[:-1] else is_identity(outputs)).astype(
            np.uint16
        ) << bit
    packed = packed.take(back)
    return {
        "stack_passes": (packed >> len(words)).astype(np.uint8) + as_uint8(~is_identity(batch.p)),
        **{f"sorted_{word.lower()}": packed & 1 << bit != 0 for bit, word in enumerate(words)},
    }
