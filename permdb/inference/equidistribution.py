"""Finding the maximal sets of statistics that are jointly equidistributed on two samples.

Subsets of an equidistributed set are equidistributed. So the search keeps the maximal sets that contain
no known failure, and each time one of them fails it cuts that failure down to a minimal one.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths.blocks import Values, sorted_unique, tuple_keys
from permdb.monitor import raise_if_cancelled

MAX_CANDIDATES = 5000


def bit_indices(chosen: int) -> list[int]:
    """A set of statistics is an integer with one bit for each."""
    return [k for k in range(chosen.bit_length()) if chosen >> k & 1]


@dataclass(frozen=True)
class PairedSample:
    """Equally many members of two classes, the first class's first: their sizes, and each statistic."""

    sizes: Values
    columns: dict[int, Values]

    def keys(self, chosen: int) -> Values:
        raise_if_cancelled()
        return tuple_keys([self.sizes, *(self.columns[k] for k in bit_indices(chosen))])

    def agrees(self, chosen: int) -> bool:
        first, second = np.sort(self.keys(chosen).reshape(2, -1))
        return bool((first == second).all())

    def minimal_failure(self, chosen: int) -> int:
        for k in bit_indices(chosen):
            if not self.agrees(chosen ^ 1 << k):
                chosen ^= 1 << k
        return chosen

    def distinct(self, chosen: int) -> int:
        return len(sorted_unique(self.keys(chosen)))


def _excluding(candidates: Sequence[int], failure: int) -> list[int]:
    """The maximal subsets of the candidates that do not contain the failure."""
    raise_if_cancelled()
    kept = [chosen for chosen in candidates if chosen & failure != failure]
    cut = {
        chosen ^ 1 << k for chosen in candidates if chosen & failure == failure for k in bit_indices(failure)
    }
    result = kept + [chosen for chosen in cut if not any(chosen & other == chosen for other in kept)]
    if len(result) > MAX_CANDIDATES:
        raise TooLargeError(
            f"more than {MAX_CANDIDATES:,} sets are in play; raise -n, or choose fewer statistics"
        )
    return result


def first_candidates(sample: PairedSample) -> list[int]:
    """The maximal sets in which every single statistic and every pair agrees on the sample."""
    singles = [1 << k for k in sample.columns if sample.agrees(1 << k)]
    candidates = [sum(singles)]
    for one, other in combinations(singles, 2):
        if not sample.agrees(one | other):
            candidates = _excluding(candidates, one | other)
    return candidates


def refine_candidates(candidates: Sequence[int], sample: PairedSample) -> list[int]:
    """The maximal subsets of the candidates that agree on the sample."""
    passed: set[int] = set()
    while (chosen := next((c for c in candidates if c not in passed), None)) is not None:
        if sample.agrees(chosen):
            passed.add(chosen)
        else:
            candidates = _excluding(candidates, sample.minimal_failure(chosen))
    return list(candidates)


def implied_statistics(chosen: int, samples: Sequence[PairedSample]) -> Iterator[int]:
    """The statistics that the size and the earlier ones determine."""
    kept = 0
    for k in bit_indices(chosen):
        if all(sample.distinct(kept | 1 << k) == sample.distinct(kept) for sample in samples):
            yield k
        else:
            kept |= 1 << k
