"""Matching a pattern in one permutation, by backtracking."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import chain, combinations, groupby, product

from permdb.maths.patterns.pattern import Pattern, Veto
from permdb.monitor import raise_if_cancelled

_MEMO_LIMIT = 2_000_000


@lru_cache(maxsize=256)
def _bounds(core: tuple[int, ...]) -> list[tuple[int | None, int | None, list[int]]]:
    """For each letter: the earlier letters just below and just above it, and those that still bound one."""
    nearest = [
        (
            max((j for j in range(d) if core[j] < x), key=core.__getitem__, default=None),
            min((j for j in range(d) if core[j] > x), key=core.__getitem__, default=None),
        )
        for d, x in enumerate(core)
    ]
    return [
        (*nearest[d], [j for j in range(d) if any(j in pair for pair in nearest[d:])])
        for d in range(len(core))
    ]


def _vetoed(veto: Veto, perm: Sequence[int], chosen: list[int]) -> bool:
    edges = [-1, *chosen, len(perm)]
    choices = [
        combinations(perm[edges[c] + 1 : edges[c + 1]], len(list(g))) for c, g in groupby(veto.columns)
    ]
    values = [perm[i] for i in chosen]
    for extra in product(*choices):
        points = [*values, *chain.from_iterable(extra)]
        if all(points[a] < points[b] for a, b in veto.links):
            return True
    return False


class _Search:
    """Extends a partial occurrence from left to right, remembering what each state led to."""

    def __init__(self, pattern: Pattern, perm: Sequence[int]) -> None:
        self.pattern, self.perm, self.bounds = pattern, perm, _bounds(pattern.core)
        self.chosen: list[int] = []
        self.memo: dict[tuple[int, ...], int] = {}

    def candidates(self) -> list[int]:
        core, perm, chosen = self.pattern.core, self.perm, self.chosen
        d = len(chosen)
        below, above, _ = self.bounds[d]
        # Leave room for the letters whose values lie in between.
        low = core[d] + (0 if below is None else perm[chosen[below]] - core[below])
        high = core[d] + (len(perm) - len(core) if above is None else perm[chosen[above]] - core[above])
        start, stop = chosen[-1] + 1 if chosen else 0, len(perm) - len(core) + d + 1
        if d in self.pattern.adjacent:
            stop = min(stop, start + 1)
        return [i for i in range(start, stop) if low <= perm[i] <= high]

    def count(self, enough: int | None) -> int:
        """The number of completions. On reaching `enough` it stops, with the last one left in `chosen`."""
        chosen = self.chosen
        if len(chosen) == len(self.bounds):
            return int(not any(_vetoed(veto, self.perm, chosen) for veto in self.pattern.vetoes))
        state = (len(chosen), *chosen[-1:], *(chosen[j] for j in self.bounds[len(chosen)][2]))
        if state in self.memo:
            return self.memo[state]
        raise_if_cancelled()
        found = 0
        for i in self.candidates():
            chosen.append(i)
            found += self.count(enough)
            if found == enough:
                return found
            chosen.pop()
        if not self.pattern.vetoes and len(self.memo) < _MEMO_LIMIT:  # a veto looks at every chosen point
            self.memo[state] = found
        return found


def _searches(pattern: Pattern, perm: Sequence[int]) -> Iterator[_Search]:
    """The search for a pattern, unless the quicker one for its bare core already fails."""
    if not pattern.vetoes or _Search(Pattern(pattern.core), perm).count(1):
        yield _Search(pattern, perm)


def first_occurrence(pattern: Pattern, perm: Sequence[int]) -> tuple[int, ...] | None:
    """The 0-based positions of the leftmost occurrence, if there is one."""
    return next((tuple(search.chosen) for search in _searches(pattern, perm) if search.count(1)), None)


def count_occurrences(pattern: Pattern, perm: Sequence[int]) -> int:
    return sum(search.count(None) for search in _searches(pattern, perm))
