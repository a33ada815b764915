"""The shapes of occurrences in progress, which both engines follow, and which of them contain which."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby

from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import standardize
from permdb.monitor import raise_if_cancelled

PAST = -1


@dataclass(frozen=True)
class PatternSuffix:
    """What is left of a pattern once its first letters have come.

    `turns` has a place for each letter, from the lowest: how many letters come before it from now, or PAST.
    `shaded` has the shaded rows of each column from the present one on; row r lies just below place r.
    """

    turns: tuple[int, ...]
    shaded: tuple[frozenset[int], ...]

    @classmethod
    def of(cls, mesh: Mesh) -> PatternSuffix:
        k = len(mesh.letters)
        return cls(
            tuple(map(mesh.letters.index, range(1, k + 1))),
            tuple(frozenset(row for at, row in mesh.shaded if at == column) for column in range(k + 1)),
        )

    @property
    def left(self) -> int:
        return len(self.shaded) - 1

    def after_letter(self) -> tuple[PatternSuffix, list[int]]:
        """The kind once its next letter has come, and the places that it keeps."""
        shaded = self.shaded[1:]
        kept = [
            place
            for place, turn in enumerate(self.turns)
            if turn > 0 or any((place in rows) != (place + 1 in rows) for rows in shaded)
        ]
        turns = tuple(max(PAST, self.turns[place] - 1) for place in kept)
        edges = [*kept, len(self.turns)]
        return PatternSuffix(
            turns, tuple(frozenset(r for r, row in enumerate(edges) if row in rows) for rows in shaded)
        ), kept

    def windows(self) -> Iterator[tuple[int, int]]:
        """The lowest and highest row of each stretch where an entry can pass without ending the threat."""
        for shaded, group in groupby(range(len(self.turns) + 1), self.shaded[0].__contains__):
            if not shaded:
                rows = list(group)
                yield rows[0], rows[-1]

    @cached_property
    def tied(self) -> frozenset[int]:
        """The columns that are shaded from top to bottom."""
        return frozenset(k for k, rows in enumerate(self.shaded) if len(rows) > len(self.turns))

    @cached_property
    def coming(self) -> list[int]:
        """The places of the letters to come, in the order in which they come."""
        return [self.turns.index(turn) for turn in range(self.left)]

    @property
    def is_certain(self) -> bool:
        """Whether it is completed whatever comes, given a value for each letter."""
        return self.left <= 1 and not any(self.shaded)

    @cached_property
    def is_vincular(self) -> bool:
        """Whether all its shading only ties a letter to the one before."""
        return all(not rows or k in self.tied - {self.left} for k, rows in enumerate(self.shaded))


class SuffixIndex:
    """Some kinds, which can be looked up by the order of their letters."""

    def __init__(self, kinds: Iterable[PatternSuffix]) -> None:
        self._all, self._dashed = (
            set[PatternSuffix](),
            defaultdict[tuple[int, ...], list[PatternSuffix]](list),
        )
        for kind in dict.fromkeys(kinds):
            self._all.add(kind)
            if kind.is_vincular:
                self._dashed[standardize(kind.coming)].append(kind)
        self._sizes = sorted(set(map(len, self._dashed)))

    def within(self, other: PatternSuffix) -> Iterator[tuple[PatternSuffix, list[int]]]:
        """Those that are completed whenever `other` is, each with the places of `other` that it takes."""
        raise_if_cancelled()
        if other in self._all and not other.is_vincular:
            yield other, list(range(len(other.turns)))
        for size in self._sizes:
            for chosen in combinations(reversed(range(other.left)), size):
                turns = (-1, *chosen[::-1])
                places = [other.coming[turn] for turn in turns[1:]]
                for kind in self._dashed.get(standardize(places), ()):
                    if all(turns[k + 1] == turns[k] + 1 and turns[k + 1] in other.tied for k in kind.tied):
                        yield kind, sorted(places)
