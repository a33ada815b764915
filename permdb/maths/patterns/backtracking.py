"""Matching a pattern in one permutation, by backtracking. It suits long permutations and small blocks."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, combinations, groupby, product

from permdb.maths.patterns.pattern import Pattern, Veto
from permdb.monitor import raise_if_cancelled

_MAX_MEMO_STATES = 2_000_000  # A search remembers no more states than this, which bounds its memory.


@lru_cache(maxsize=256)
def _find_bounding_letters(core: tuple[int, ...]) -> list[tuple[int | None, int | None, list[int]]]:
    """Return, for each letter of a classical pattern, the positions of the earlier letters that bound it.

    An item holds the earlier letter next below in value, the one next above (None if there is none), and
    all earlier letters that are one of these two for this letter or for a later one.
    """
    nearest = [
        (
            max((j for j in range(i) if core[j] < letter), key=core.__getitem__, default=None),
            min((j for j in range(i) if core[j] > letter), key=core.__getitem__, default=None),
        )
        for i, letter in enumerate(core)
    ]
    return [
        (*nearest[i], [j for j in range(i) if any(j in pair for pair in nearest[i:])])
        for i in range(len(core))
    ]


def _is_vetoed(veto: Veto, perm: Sequence[int], positions: list[int]) -> bool:
    """Tell whether the permutation has the veto's extra points around the occurrence at these positions."""
    edges = [-1, *positions, len(perm)]
    choices = [
        combinations(perm[edges[column] + 1 : edges[column + 1]], len(list(repeats)))
        for column, repeats in groupby(veto.columns)
    ]
    values = [perm[i] for i in positions]
    for extra in product(*choices):
        points = [*values, *chain.from_iterable(extra)]
        if all(points[lower] < points[upper] for lower, upper in veto.links):
            return True
    return False


class _OccurrenceSearch:
    """A search that extends a partial occurrence from left to right.

    `chosen` holds the positions matched so far. `memo` holds the number of completions of each state, which
    is the part of `chosen` that later letters depend on.
    """

    def __init__(self, pattern: Pattern, perm: Sequence[int]) -> None:
        self.pattern = pattern
        self.perm = perm
        self.bounds = _find_bounding_letters(pattern.core)
        self.chosen: list[int] = []
        self.memo: dict[tuple[int, ...], int] = {}

    def list_candidates(self) -> list[int]:
        """Return the positions at which the next letter of the pattern can be matched."""
        core, perm, chosen = self.pattern.core, self.perm, self.chosen
        j = len(chosen)
        below, above, _ = self.bounds[j]
        # Leave room for the letters whose values lie in between.
        low = core[j] + (0 if below is None else perm[chosen[below]] - core[below])
        high = core[j] + (len(perm) - len(core) if above is None else perm[chosen[above]] - core[above])
        start = chosen[-1] + 1 if chosen else 0
        stop = len(perm) - len(core) + j + 1
        if j in self.pattern.adjacent:
            stop = min(stop, start + 1)
        return [i for i in range(start, stop) if low <= perm[i] <= high]

    def count_completions(self, stop_at: int | None) -> int:
        """Count the ways to complete `chosen` to an occurrence.

        If the count reaches `stop_at`, the search ends and leaves the last occurrence in `chosen`.
        """
        chosen = self.chosen
        if len(chosen) == len(self.bounds):
            return int(not any(_is_vetoed(veto, self.perm, chosen) for veto in self.pattern.vetoes))
        state = (len(chosen), *chosen[-1:], *(chosen[j] for j in self.bounds[len(chosen)][2]))
        if state in self.memo:
            return self.memo[state]
        raise_if_cancelled()
        completions = 0
        for i in self.list_candidates():
            chosen.append(i)
            completions += self.count_completions(stop_at)
            if completions == stop_at:
                return completions
            chosen.pop()
        # A veto looks at every chosen point, so with vetoes the state does not determine the count.
        if not self.pattern.vetoes and len(self.memo) < _MAX_MEMO_STATES:
            self.memo[state] = completions
        return completions


def _is_ruled_out_by_core(pattern: Pattern, perm: Sequence[int]) -> bool:
    """Tell whether a pattern has vetoes and the permutation avoids even its core, which is a quicker test."""
    return bool(pattern.vetoes) and not _OccurrenceSearch(Pattern(pattern.core), perm).count_completions(1)


def first_occurrence(pattern: Pattern, perm: Sequence[int]) -> tuple[int, ...] | None:
    """Return the 0-based positions of the leftmost occurrence of a pattern, or None if there is none."""
    if _is_ruled_out_by_core(pattern, perm):
        return None
    search = _OccurrenceSearch(pattern, perm)
    return tuple(search.chosen) if search.count_completions(1) else None


def count_occurrences(pattern: Pattern, perm: Sequence[int]) -> int:
    """Return the number of occurrences of a pattern in one permutation."""
    if _is_ruled_out_by_core(pattern, perm):
        return 0
    return _OccurrenceSearch(pattern, perm).count_completions(None)
