"""Finding the maximal sets of statistics that are jointly equidistributed on two classes.

A set of statistics is an integer with one bit for each statistic. It *agrees* on a sample of the two classes
if, at each size, every tuple of its values occurs equally often in both. Otherwise it is a *failure*.

Subsets of a set that agrees also agree. So the search holds the *candidates*: the maximal sets that contain
no known failure. Whenever a candidate fails, it is cut down to a minimal failure, which rules out the most.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths.blocks import Values, sorted_unique, tuple_keys
from permdb.monitor import raise_if_cancelled

MAX_CANDIDATES = 5000  # The search is refused when it has to hold more sets than this.


def bit_indices(stat_set: int) -> list[int]:
    """Return the numbers of the statistics in a set, which is an integer with one bit for each."""
    return [k for k in range(stat_set.bit_length()) if (stat_set >> k) & 1]


@dataclass(frozen=True)
class PairedSample:
    """The sizes and the statistics of equally many members of two classes.

    `columns` maps the number of a statistic to its values. Each array has the first class in its first half.
    """

    sizes: Values
    columns: dict[int, Values]

    def _row_keys(self, stat_set: int) -> Values:
        """Return a key for each member, such that keys are equal if the size and these statistics are."""
        raise_if_cancelled()
        return tuple_keys([self.sizes, *(self.columns[k] for k in bit_indices(stat_set))])

    def agrees(self, stat_set: int) -> bool:
        """Tell whether these statistics have the same joint distribution on both classes, at each size."""
        first_keys, second_keys = np.sort(self._row_keys(stat_set).reshape(2, -1))
        return bool((first_keys == second_keys).all())

    def minimize_failure(self, failure: int) -> int:
        """Shrink a set of statistics that does not agree to one whose proper subsets all agree."""
        for k in bit_indices(failure):
            smaller = failure ^ (1 << k)
            if not self.agrees(smaller):
                failure = smaller
        return failure

    def count_distinct(self, stat_set: int) -> int:
        """Count the distinct tuples of the size and these statistics, in both classes together."""
        return len(sorted_unique(self._row_keys(stat_set)))


def _exclude_failure(candidates: Sequence[int], failure: int) -> list[int]:
    """Return the maximal subsets of the candidates that do not contain the failure."""
    raise_if_cancelled()
    unaffected = [candidate for candidate in candidates if candidate & failure != failure]
    reduced = {
        candidate ^ (1 << k)
        for candidate in candidates
        if candidate & failure == failure
        for k in bit_indices(failure)
    }
    maximal = [subset for subset in reduced if not any(subset & other == subset for other in unaffected)]
    if len(unaffected) + len(maximal) > MAX_CANDIDATES:
        raise TooLargeError(
            f"more than {MAX_CANDIDATES:,} sets of statistics may be equidistributed; "
            "raise -n, or choose fewer statistics"
        )
    return unaffected + maximal


def first_candidates(sample: PairedSample) -> list[int]:
    """Return the maximal sets in which every single statistic and every pair agrees on the sample."""
    singletons = [1 << k for k in sample.columns if sample.agrees(1 << k)]
    candidates = [sum(singletons)]
    for first, second in combinations(singletons, 2):
        if not sample.agrees(first | second):
            candidates = _exclude_failure(candidates, first | second)
    return candidates


def refine_candidates(candidates: Sequence[int], sample: PairedSample) -> list[int]:
    """Return the maximal subsets of the candidates that agree on the sample."""
    confirmed: set[int] = set()
    while True:
        untested = next((candidate for candidate in candidates if candidate not in confirmed), None)
        if untested is None:
            return list(candidates)
        if sample.agrees(untested):
            confirmed.add(untested)
        else:
            candidates = _exclude_failure(candidates, sample.minimize_failure(untested))


def implied_statistics(stat_set: int, samples: Sequence[PairedSample]) -> Iterator[int]:
    """Yield the numbers of the statistics in a set that the size and the earlier ones determine.

    A statistic is determined if adding it tells no further members apart, in any of the samples.
    """
    independent = 0
    for k in bit_indices(stat_set):
        extended = independent | (1 << k)
        if all(sample.count_distinct(extended) == sample.count_distinct(independent) for sample in samples):
            yield k
        else:
            independent = extended
