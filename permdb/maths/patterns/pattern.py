"""Classical, dashed, barred and mesh patterns, in the one form that the matchers read."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations, groupby, pairwise, permutations

MAX_PATTERN_SIZE = 12
Cell = tuple[int, int]


def standardize(values: Iterable[int]) -> tuple[int, ...]:
    """The permutation whose entries are in the same relative order as `values`."""
    entries = list(values)
    place = {value: k for k, value in enumerate(sorted(entries), 1)}
    return tuple(place[value] for value in entries)


def format_permutation(perm: Sequence[int]) -> str:
    """One-line notation; entries are spaced from size 10."""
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
    """A permutation with at most one kind of decoration.

    `adjacent` holds the gaps that must be empty (gap g follows the g-th letter), `barred` the 0-based
    positions of barred letters, and `shaded` the mesh's cells as (column, row). A mesh
    that has a shorter `spelling` is printed that way.
    """

    letters: tuple[int, ...]
    adjacent: frozenset[int] = frozenset()
    barred: frozenset[int] = frozenset()
    shaded: frozenset[Cell] = frozenset()
    spelling: str = field(default="", compare=False)

    @property
    def kind(self) -> str:
        if self.adjacent:
            return "consecutive" if len(self.adjacent) == len(self.letters) - 1 else "dashed"
        return "barred" if self.barred else "mesh" if self.shaded else "classical"

    @cached_property
    def core(self) -> tuple[int, ...]:
        """The classical pattern that an occurrence forms."""
        return standardize(x for j, x in enumerate(self.letters) if j not in self.barred)

    @cached_property
    def chain(self) -> tuple[int, ...]:
        """The core's positions, from its smallest letter to its largest."""
        return tuple(sorted(range(len(self.core)), key=self.core.__getitem__))

    @cached_property
    def vetoes(self) -> tuple[Veto, ...]:
        """A barred pattern is vetoed by its barred letters together, a mesh pattern by any shaded cell."""
        k = len(self.core)
        if self.barred:
            extra = sorted(self.barred)
            points = [j for j in range(len(self.letters)) if j not in self.barred] + extra
            upward = sorted(range(len(points)), key=lambda a: self.letters[points[a]])
            links = tuple((a, b) for a, b in pairwise(upward) if max(a, b) >= k)
            return (Veto(tuple(j - t for t, j in enumerate(extra)), links),)
        vetoes = []
        # Cells stacked in one column make one veto.
        for _, stack in groupby(enumerate(sorted(self.shaded)), lambda x: (x[1][0], x[1][1] - x[0])):
            cells = [cell for _, cell in stack]
            (column, bottom), top = cells[0], cells[-1][1]
            above = [(self.chain[bottom - 1], k)] if bottom else []
            below = [(k, self.chain[top])] if top < k else []
            vetoes.append(Veto((column,), (*above, *below)))
        return tuple(vetoes)

    @cached_property
    def factors(self) -> tuple["Pattern", ...]:
        """Patterns with fewer bars, which are all avoided exactly when this one is.

        Barred letters that share no column or row of the core's diagram are found independently: the core
        alone decides their order.
        """
        if len(self.barred) < 2:
            return (self,)
        plain = [j for j in range(len(self.letters)) if j not in self.barred]
        column = {j: sum(a < j for a in plain) for j in self.barred}
        row = {j: sum(self.letters[a] < self.letters[j] for a in plain) for j in self.barred}
        groups: list[set[int]] = []
        for j in sorted(self.barred):
            near = [each for each in groups if any(column[a] == column[j] or row[a] == row[j] for a in each)]
            groups = [*(each for each in groups if each not in near), {j}.union(*near)]
        return tuple(
            Pattern(standardize(self.letters[j] for j in kept), barred=frozenset(map(kept.index, group)))
            for group in groups
            for kept in [sorted([*plain, *group])]
        )

    def __str__(self) -> str:
        if self.spelling:
            return self.spelling
        if self.shaded:
            cells = ", ".join(f"({column},{row})" for column, row in sorted(self.shaded))
            return f"mesh({format_permutation(self.letters)}; {cells})"
        if self.kind == "consecutive":
            return f"<{format_permutation(self.letters)}>"
        space, text = "" if len(self.letters) < 10 else " ", ""
        for j, letter in enumerate(self.letters):
            if j:
                text += "-" if self.adjacent and j not in self.adjacent else space
            text += f"[{letter}]" if j in self.barred else str(letter)
        return text


def bivincular(letters: tuple[int, ...], positions: set[int], values: set[int]) -> Pattern:
    """Each x of `positions` makes the x-th and next letter adjacent; each y of `values`, y and y + 1.

    0 and the number of letters stand for the borders.
    """
    lines = range(len(letters) + 1)
    if not values and positions <= set(lines[1:-1]):
        return Pattern(letters, frozenset(positions))
    shaded = frozenset((a, b) for a in lines for b in lines if a in positions or b in values)
    sets = ", ".join("{" + ",".join(map(str, sorted(each))) + "}" for each in (positions, values))
    return Pattern(letters, shaded=shaded, spelling=f"({format_permutation(letters)}, {sets})")


def patterns_of_size(k: int, ties: Iterable[int]) -> list[Pattern]:
    """The patterns of k letters in which the number of adjacent pairs is one of `ties`."""
    gaps = [frozenset(each) for count in ties for each in combinations(range(1, k), count)]
    return [Pattern(letters, each) for letters in permutations(range(1, k + 1)) for each in gaps]
