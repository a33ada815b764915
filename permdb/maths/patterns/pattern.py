"""Classical, vincular (dashed), barred and mesh patterns, in the one representation that the matchers read.

The *core* of a pattern is the classical pattern that its unbarred letters form. An occurrence of the pattern
is an occurrence of the core that has the required letters adjacent, and that no *veto* disqualifies.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, pairwise, permutations

MAX_PATTERN_SIZE = 12  # The notation accepts patterns of at most this many letters.
Cell = tuple[int, int]  # A cell of a mesh is (column, row), counted from 0 at the lower left.


def standardize(values: Iterable[int]) -> tuple[int, ...]:
    """Return the permutation whose entries are in the same relative order as `values`."""
    entries = list(values)
    ranks = {value: k for k, value in enumerate(sorted(entries), 1)}
    return tuple(ranks[value] for value in entries)


def format_permutation(perm: Sequence[int]) -> str:
    """Return a permutation in one-line notation. From size 10 on, spaces separate the entries."""
    return ("" if len(perm) < 10 else " ").join(map(str, perm))


@dataclass(frozen=True)
class Veto:
    """Extra points whose presence disqualifies an occurrence of a pattern's core.

    The occurrence's points are numbered from 0 and the extra points after them. Extra point t lies in
    the gap `columns[t]`, and for each (a, b) in `links` point a lies below point b.
    """

    columns: tuple[int, ...]
    links: tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Pattern:
    """A permutation pattern with at most one kind of decoration: adjacencies, bars or shaded cells.

    `adjacent` holds the gaps that must be empty (gap g follows the g-th letter), `barred` the 0-based
    positions of barred letters, and `shaded` the mesh's cells as (column, row). If a mesh has a shorter
    notation, as a bivincular pattern does, `spelling` holds that text and the pattern is printed with it.
    """

    letters: tuple[int, ...]
    adjacent: frozenset[int] = frozenset()
    barred: frozenset[int] = frozenset()
    shaded: frozenset[Cell] = frozenset()
    spelling: str = field(default="", compare=False)

    @property
    def kind(self) -> str:
        """The kind of the pattern: "classical", "dashed", "consecutive", "barred" or "mesh"."""
        if self.adjacent:
            return "consecutive" if len(self.adjacent) == len(self.letters) - 1 else "dashed"
        if self.barred:
            return "barred"
        return "mesh" if self.shaded else "classical"

    @property
    def _unbarred_positions(self) -> list[int]:
        return [j for j in range(len(self.letters)) if j not in self.barred]

    @cached_property
    def core(self) -> tuple[int, ...]:
        """The classical pattern that the unbarred letters form, and so that every occurrence forms."""
        return standardize(self.letters[j] for j in self._unbarred_positions)

    @cached_property
    def chain(self) -> tuple[int, ...]:
        """The positions of the core's letters, in order from its smallest letter to its largest."""
        return tuple(sorted(range(len(self.core)), key=self.core.__getitem__))

    @cached_property
    def vetoes(self) -> tuple[Veto, ...]:
        """The vetoes that can disqualify an occurrence: all barred letters together, or any shaded cell."""
        return (self._make_bar_veto(),) if self.barred else self._make_shading_vetoes()

    def _make_bar_veto(self) -> Veto:
        """Return the veto whose extra points are the barred letters."""
        bars = sorted(self.barred)
        points = self._unbarred_positions + bars
        upward = sorted(range(len(points)), key=lambda point: self.letters[points[point]])
        # The order of two points of the core is already known, so it needs no link.
        links = tuple(pair for pair in pairwise(upward) if max(pair) >= len(self.core))
        return Veto(tuple(position - earlier_bars for earlier_bars, position in enumerate(bars)), links)

    def _make_shading_vetoes(self) -> tuple[Veto, ...]:
        """Return a veto with one extra point for each unbroken stack of shaded cells in a column."""
        k = len(self.core)
        vetoes = []
        for column, bottom in sorted(self.shaded):
            if (column, bottom - 1) in self.shaded:
                continue
            top = bottom
            while (column, top + 1) in self.shaded:
                top += 1
            above = [(self.chain[bottom - 1], k)] if bottom else []
            below = [(k, self.chain[top])] if top < k else []
            vetoes.append(Veto((column,), (*above, *below)))
        return tuple(vetoes)

    @cached_property
    def factors(self) -> tuple["Pattern", ...]:
        """Patterns with fewer bars, if there are such, that are all avoided exactly when this one is.

        Barred letters that share no column or row of the core's diagram can be looked for independently,
        because the core alone decides their order. A pattern that does not split is its own only factor.
        """
        if len(self.barred) < 2:
            return (self,)
        factors = []
        for bars in self._group_bars():
            positions = sorted([*self._unbarred_positions, *bars])
            letters = standardize(self.letters[j] for j in positions)
            factors.append(Pattern(letters, barred=frozenset(map(positions.index, bars))))
        return tuple(factors)

    def _group_bars(self) -> list[set[int]]:
        """Group the barred positions that are connected through columns or rows of the core's diagram."""
        unbarred = self._unbarred_positions
        column = {j: sum(i < j for i in unbarred) for j in self.barred}
        row = {j: sum(self.letters[i] < self.letters[j] for i in unbarred) for j in self.barred}
        groups: list[set[int]] = []
        for j in sorted(self.barred):
            in_line = {i for i in self.barred if column[i] == column[j] or row[i] == row[j]}
            merged = {j}.union(*(group for group in groups if group & in_line))
            groups = [*(group for group in groups if not group & in_line), merged]
        return groups

    def __str__(self) -> str:
        if self.spelling:
            return self.spelling
        if self.shaded:
            cells = ", ".join(f"({column},{row})" for column, row in sorted(self.shaded))
            return f"mesh({format_permutation(self.letters)}; {cells})"
        if self.kind == "consecutive":
            return f"<{format_permutation(self.letters)}>"
        space = "" if len(self.letters) < 10 else " "
        text = ""
        for j, letter in enumerate(self.letters):
            if j:
                text += "-" if self.adjacent and j not in self.adjacent else space
            text += f"[{letter}]" if j in self.barred else str(letter)
        return text


def bivincular(letters: tuple[int, ...], positions: set[int], values: set[int]) -> Pattern:
    """Return the bivincular pattern with these adjacencies, as a vincular pattern if it is one.

    Each x of `positions` makes the x-th letter and the next adjacent in position. Each y of `values` makes
    y and y + 1 adjacent in value. In both sets, 0 and the number of letters stand for the borders.
    """
    lines = range(len(letters) + 1)
    if not values and positions <= set(lines[1:-1]):
        return Pattern(letters, frozenset(positions))
    shaded = frozenset(
        (column, row) for column in lines for row in lines if column in positions or row in values
    )
    sets = ", ".join("{" + ",".join(map(str, sorted(gaps))) + "}" for gaps in (positions, values))
    return Pattern(letters, shaded=shaded, spelling=f"({format_permutation(letters)}, {sets})")


def patterns_of_size(k: int, adjacency_counts: Iterable[int]) -> list[Pattern]:
    """Return the vincular patterns of k letters whose number of adjacent pairs is in `adjacency_counts`."""
    gap_sets = [frozenset(gaps) for count in adjacency_counts for gaps in combinations(range(1, k), count)]
    return [Pattern(letters, gaps) for letters in permutations(range(1, k + 1)) for gaps in gap_sets]
