"""The types of the nodes of a generating tree, and how to tell that two types say the same.

Every step here is exact for all lengths of the variable runs, 0 included, because none looks at a length.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from itertools import accumulate, chain, pairwise, starmap, takewhile
from typing import NamedTuple

from permdb.maths.patterns.mesh import Mesh
from permdb.monitor import raise_if_cancelled
from permdb.specifications.rules.obstructions import (
    SINGLE,
    VARIABLE,
    Forbidden,
    Obstruction,
    Runs,
    count_letters,
    cut_runs,
    join_runs,
    minimise,
    pattern_in_one_site,
    place_pattern,
    play_letter,
)

_CACHE_ENTRIES = 2000


class Statistic(NamedTuple):
    """The number of occurrences of some patterns. Nodes at which it is over the `bound` may be left out."""

    meshes: tuple[Mesh, ...]
    bound: int | None = None


@dataclass(frozen=True)
class Patterns:
    """The patterns that a class avoids, and the statistics by which its members are counted.

    `has_conditions` says that only some of the avoiders are members. A condition on the size alone needs no
    statistic, so nothing else here would show it.
    """

    avoided: frozenset[Mesh]
    statistics: tuple[Statistic, ...] = ()
    has_conditions: bool = False

    def image(self, word: str) -> Patterns:
        """Return the patterns of the class's image under a symmetry."""
        statistics = tuple(
            Statistic(tuple(sorted(mesh.image(word) for mesh in meshes)), bound)
            for meshes, bound in self.statistics
        )
        return Patterns(frozenset(mesh.image(word) for mesh in self.avoided), statistics, self.has_conditions)

    @cached_property
    def min_variable_length(self) -> int:
        """The number of like sites that show all that a longer run has, so that they can become one run."""
        meshes = chain(self.avoided, *(statistic.meshes for statistic in self.statistics))
        return max([2, *(len(mesh.letters) - _can_always_start(mesh) for mesh in meshes)])


def _can_always_start(mesh: Mesh) -> bool:
    """Tell whether no entry can spoil a pattern before its first letter, so that types can omit it."""
    return all(column for column, _ in mesh.shaded)


@lru_cache(_CACHE_ENTRIES)
def start_occurrences(mesh: Mesh, runs: Runs, run: int) -> tuple[Obstruction, ...]:
    """List the rest of each unlisted occurrence whose first letter is an entry in this single run."""
    if not _can_always_start(mesh):
        return ()
    raise_if_cancelled()
    return tuple(rest for whole in place_pattern(mesh, runs) for rest in play_letter(whole, run))


@lru_cache(_CACHE_ENTRIES)
def _forbid_short_patterns(patterns: Patterns, runs: Runs) -> Forbidden:
    """Forbid those whole patterns that types omit and that are short enough to rule out obstructions."""
    short = (mesh for mesh in patterns.avoided if len(mesh.letters) <= patterns.min_variable_length)
    return Forbidden(
        whole for mesh in filter(_can_always_start, short) for whole in place_pattern(mesh, runs)
    )


@dataclass(frozen=True)
class NodeType:
    """A row of runs, with what is still forbidden and what is still to be counted there.

    `partial_occurrences` has, for each statistic, the rest of every occurrence that has begun. They are
    sorted, and one is repeated if it has begun in several ways.
    """

    runs: Runs
    obstructions: frozenset[Obstruction]
    partial_occurrences: tuple[tuple[Obstruction, ...], ...]

    @classmethod
    def of_empty_permutation(cls, patterns: Patterns) -> NodeType:
        def list_whole(meshes: Iterable[Mesh]) -> tuple[Obstruction, ...]:
            return tuple(pattern_in_one_site(mesh) for mesh in meshes if not _can_always_start(mesh))

        partial_occurrences = tuple(tuple(sorted(list_whole(meshes))) for meshes, _ in patterns.statistics)
        return cls((SINGLE,), minimise(list_whole(patterns.avoided)), partial_occurrences)

    @property
    def parameter_count(self) -> int:
        return self.runs.count(VARIABLE)

    @cached_property
    def is_member(self) -> bool:
        """Whether its nodes avoid the patterns. Others have an occurrence that a later entry may spoil."""
        return all(map(count_letters, self.obstructions))

    @cached_property
    def _forbidden(self) -> Forbidden:
        return Forbidden(self.obstructions)

    def rules_out(self, patterns: Patterns, obstruction: Obstruction) -> bool:
        """Tell whether this type's obstructions, or the patterns themselves, forbid an obstruction."""
        return (
            obstruction in self.obstructions
            or self._forbidden.rules_out(obstruction)
            or _forbid_short_patterns(patterns, self.runs).rules_out(obstruction)
        )

    def select_allowed(
        self, patterns: Patterns, occurrences: Iterable[Obstruction]
    ) -> tuple[Obstruction, ...]:
        """Return the partial occurrences that a member may still complete, sorted."""
        return tuple(sorted(rest for rest in occurrences if not self.rules_out(patterns, rest)))

    @cached_property
    def signatures(self) -> tuple[frozenset[tuple[int, ...]], ...]:
        """For each run, the orders of letters that are forbidden within one site. Like runs share them."""
        orders: list[set[tuple[int, ...]]] = [set() for _ in self.runs]
        for obstruction in self.obstructions:
            cells = [(run, cell) for run, part in enumerate(obstruction) for cell in part if cell.turns]
            if len(cells) == 1:
                orders[cells[0][0]].add(cells[0][1].turns)
        return tuple(map(frozenset, orders))

    def transform(self, runs: Runs, change: Callable[[Obstruction], Iterable[Obstruction]]) -> NodeType:
        """Return the type with these runs in which each obstruction is replaced by what `change` yields."""
        obstructions, *partial_occurrences = (
            chain.from_iterable(map(change, old)) for old in (self.obstructions, *self.partial_occurrences)
        )
        return NodeType(runs, frozenset(obstructions), tuple(tuple(sorted(o)) for o in partial_occurrences))

    def cut(self, pieces: tuple[Runs | None, ...]) -> NodeType:
        """Return the same type with each variable run cut into its `pieces`. None leaves a run alone."""
        runs = chain.from_iterable(
            [run] if new is None else new for run, new in zip(self.runs, pieces, strict=True)
        )
        return self.transform(tuple(runs), partial(cut_runs, pieces=pieces))


def join_type(patterns: Patterns, node_type: NodeType, start: int, stop: int) -> NodeType | None:
    """Return the type with the runs from `start` to before `stop` as one variable run, if they are alike."""
    runs = node_type.runs
    if len(set(node_type.signatures[start:stop])) > 1:
        return None
    pieces = (*[None] * start, runs[start:stop], *[None] * (len(runs) - stop))
    obstructions = set[Obstruction]()
    for obstruction in node_type.obstructions:
        joined = join_runs(obstruction, start, stop)
        # The joined obstruction stands for the old one. It must stand for nothing that is allowed.
        if joined not in obstructions and not all(
            node_type.rules_out(patterns, case) for case in cut_runs(joined, pieces)
        ):
            return None
        obstructions.add(joined)
    partial_occurrences = []
    for occurrences in node_type.partial_occurrences:
        repeats = Counter(
            {join_runs(rest, start, stop): count for rest, count in Counter(occurrences).items()}
        )
        cases = (case for rest in repeats.elements() for case in cut_runs(rest, pieces))
        if node_type.select_allowed(patterns, cases) != occurrences:
            return None
        partial_occurrences.append(tuple(sorted(repeats.elements())))
    joined_runs = (*runs[:start], VARIABLE, *runs[stop:])
    return NodeType(joined_runs, minimise(obstructions), tuple(partial_occurrences))


def tidy_type(patterns: Patterns, node_type: NodeType) -> NodeType:
    """Drop the obstructions that others rule out, and the partial occurrences that no member completes."""
    short_patterns = _forbid_short_patterns(patterns, node_type.runs)
    needed = frozenset(
        rest for rest in minimise(node_type.obstructions) if not short_patterns.rules_out(rest)
    )
    allowed = tuple(node_type.select_allowed(patterns, rests) for rests in node_type.partial_occurrences)
    return NodeType(node_type.runs, needed, allowed)


def _list_groupings(
    general: NodeType, special: NodeType, run: int = 0, used: int = 0
) -> Iterator[tuple[int, ...]]:
    """Yield the groupings for `match_types` that the signatures allow, from this run of the general type on.

    The earlier runs of the general type stand for `used` runs of the special one.
    """
    if run == len(general.runs):
        if used == len(special.runs):
            yield ()
        return
    like_runs = len(list(takewhile(general.signatures[run].__eq__, special.signatures[used:])))
    if general.runs[run] == VARIABLE:
        sizes = list(range(like_runs, -1, -1))
    else:
        sizes = [1] if like_runs and special.runs[used] == SINGLE else []
    for size in sizes:
        for rest in _list_groupings(general, special, run + 1, used + size):
            yield (size, *rest)


def match_types(patterns: Patterns, general: NodeType, special: NodeType) -> list[slice] | None:
    """Tell whether one type is a special case of another, in which variable runs are cut up or empty.

    If so, return the runs of the special type that each run of the general one stands for.
    """
    for grouping in _list_groupings(general, special):
        raise_if_cancelled()
        groups = list(starmap(slice, pairwise(accumulate(grouping, initial=0))))
        pieces = tuple(
            special.runs[group] if kind == VARIABLE else None
            for kind, group in zip(general.runs, groups, strict=True)
        )
        cases = (case for obstruction in general.obstructions for case in cut_runs(obstruction, pieces))
        if all(special.rules_out(patterns, case) for case in cases):
            cut = general.cut(pieces)
            allowed = tuple(special.select_allowed(patterns, rests) for rests in cut.partial_occurrences)
            if cut.obstructions >= special.obstructions and allowed == special.partial_occurrences:
                return groups
    return None
