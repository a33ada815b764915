"""Suffixes of mesh patterns, and an index that finds which of them lie inside which.

While a permutation is written from left to right, a partial occurrence of a pattern still needs a suffix of
that pattern. An obstruction, in either engine, is such a suffix together with where its letters may go.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, groupby

from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import standardize
from permdb.monitor import raise_if_cancelled

PAST = -1  # The turn of a letter that has already come.


@dataclass(frozen=True)
class PatternSuffix:
    """What is left of a mesh pattern once its first letters have been matched.

    The *places* number its letters from the lowest. `turns[place]` says how many letters are still to come
    before that one. It is PAST for a letter that has come, but is remembered as it borders a shaded cell.
    `shaded` holds the shaded rows of each column from the present one on. Row r lies just below place r.
    """

    turns: tuple[int, ...]
    shaded: tuple[frozenset[int], ...]

    @classmethod
    def of(cls, mesh: Mesh) -> PatternSuffix:
        """Return the suffix that is the whole pattern, with all its letters still to come."""
        k = len(mesh.letters)
        turns = tuple(mesh.letters.index(letter) for letter in range(1, k + 1))
        shaded = tuple(frozenset(row for column, row in mesh.shaded if column == i) for i in range(k + 1))
        return cls(turns, shaded)

    @property
    def left(self) -> int:
        """The number of letters that are still to come."""
        return len(self.shaded) - 1

    def after_letter(self) -> tuple[PatternSuffix, list[int]]:
        """Return the suffix that is left once the next letter has come, and the places that remain in it."""
        columns = self.shaded[1:]

        def borders_shading(place: int) -> bool:
            return any((place in rows) != (place + 1 in rows) for rows in columns)

        remaining = [place for place, turn in enumerate(self.turns) if turn > 0 or borders_shading(place)]
        turns = tuple(max(PAST, self.turns[place] - 1) for place in remaining)
        # The rows on both sides of a dropped letter are shaded alike, so the highest stands for all.
        old_rows = [*remaining, len(self.turns)]
        shaded = tuple(frozenset(new for new, old in enumerate(old_rows) if old in rows) for rows in columns)
        return PatternSuffix(turns, shaded), remaining

    def find_unshaded_stretches(self) -> Iterator[tuple[int, int]]:
        """Yield the lowest and the highest row of each stretch of unshaded rows in the present column.

        An entry can pass through such a stretch without spoiling the partial occurrence.
        """
        for is_shaded, stretch in groupby(range(len(self.turns) + 1), lambda row: row in self.shaded[0]):
            if not is_shaded:
                rows = list(stretch)
                yield rows[0], rows[-1]

    @cached_property
    def tied(self) -> frozenset[int]:
        """The columns that are shaded from top to bottom, so that the letters beside them are adjacent."""
        return frozenset(column for column, rows in enumerate(self.shaded) if len(rows) > len(self.turns))

    @cached_property
    def coming(self) -> list[int]:
        """The places of the letters that are still to come, in the order in which they come."""
        return [self.turns.index(turn) for turn in range(self.left)]

    @property
    def is_certain(self) -> bool:
        """Whether the suffix is completed in any order of the entries, given a value for each letter."""
        return self.left <= 1 and not any(self.shaded)

    @cached_property
    def is_vincular(self) -> bool:
        """Whether the suffix is vincular (dashed): its shading only ties letters to the ones before them."""
        return all(not rows or column in self.tied - {self.left} for column, rows in enumerate(self.shaded))


class SuffixIndex:
    """A set of pattern suffixes, indexed by the order of their letters to find those inside a given one."""

    def __init__(self, suffixes: Iterable[PatternSuffix]) -> None:
        self._suffixes = set[PatternSuffix]()
        self._vincular_by_order = defaultdict[tuple[int, ...], list[PatternSuffix]](list)
        for suffix in dict.fromkeys(suffixes):
            self._suffixes.add(suffix)
            if suffix.is_vincular:
                self._vincular_by_order[standardize(suffix.coming)].append(suffix)
        self._sizes = sorted(set(map(len, self._vincular_by_order)))

    def within(self, outer: PatternSuffix) -> Iterator[tuple[PatternSuffix, list[int]]]:
        """Yield indexed suffixes that are completed whenever `outer` is, with the places they take in it.

        A suffix is yielded once for each embedding. One that is not vincular is found only inside itself.
        """
        raise_if_cancelled()
        if outer in self._suffixes and not outer.is_vincular:
            yield outer, list(range(len(outer.turns)))
        for size in self._sizes:
            for latest_first in combinations(reversed(range(outer.left)), size):
                turns = (PAST, *reversed(latest_first))
                places = [outer.coming[turn] for turn in turns[1:]]
                for inner in self._vincular_by_order.get(standardize(places), ()):
                    # Letters that the inner suffix ties must be neighbours in the outer one, and tied there.
                    if all(turns[k + 1] == turns[k] + 1 and turns[k + 1] in outer.tied for k in inner.tied):
                        yield inner, sorted(places)
