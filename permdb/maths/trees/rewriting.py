"""Rewriting systems: counting with them, refining them, and checking them against a tree."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Values, to_tuples
from permdb.maths.statistics import STATISTICS
from permdb.maths.trees.labels import Labelling, Labels, labels_from_fields
from permdb.maths.trees.tree import TreeLevel
from permdb.monitor import raise_if_cancelled

Distribution = Counter[tuple[int, ...]]


class RewritingSystem(ABC):
    """The label of the root, and a rule for the labels of a node's children. Subclass it for your own.

    >>> class Catalan(RewritingSystem):
    ...     root = 2
    ...
    ...     def children(self, k):
    ...         return range(2, k + 2)
    >>> Catalan().counts(6)
    [1, 2, 5, 14, 42, 132]
    """

    root: Any

    @abstractmethod
    def children(self, label: Any) -> Iterable[Any]:
        """The children's labels, in the order of the sites. Labels are hashable."""

    def values(self, label: Any) -> tuple[int, ...]:
        """The statistics that a label records."""
        return ()

    def merged(self, label: Any) -> Any:
        """A label that may stand for this one in counting: their descendants have equal distributions."""
        return label

    def distributions(self, n: int) -> Iterator[Distribution]:
        """For sizes 1 to n, how many nodes have each tuple of `values`; no permutation is built."""
        level = Counter({self.root: 1})
        for size in range(1, n + 1):
            totals, born = Distribution(), Counter[Any]()
            for label, count in level.items():
                raise_if_cancelled()
                totals[self.values(label)] += count
                for child in self.children(label) if size < n else ():
                    born[child] += count
            yield totals
            level = Counter()
            for label, count in born.items():
                level[self.merged(label)] += count

    def counts(self, n: int) -> list[int]:
        """The number of nodes of each size from 1 to n."""
        return [distribution.total() for distribution in self.distributions(n)]


@dataclass(frozen=True)
class Refinement:
    """Further parts of a label, which follow one statistic.

    `parts` names them in order; q is the statistic. `step(node, i, *parts)` gives them for the i-th child.
    """

    parts: str
    start: tuple[Any, ...]
    step: Callable[..., tuple[Any, ...]]


class RefinableSystem(RewritingSystem):
    """One of the paper's systems, whose labels can carry statistics after the paper's own parts."""

    name: ClassVar[str]
    base_root: ClassVar[tuple[Any, ...]]
    refinements: ClassVar[Mapping[str, Refinement]]
    readers: ClassVar[Mapping[str, Callable[[TreeLevel], Values]]]  # for the parts other than q

    def __init__(self, statistics: Sequence[str] = ()) -> None:
        if unknown := [name for name in statistics if name not in self.refinements]:
            raise PermdbError(
                f"{self.name} is refined by {', '.join(self.refinements)}, but not by {unknown[0]}"
            )
        self.statistics, self.root = tuple(statistics), self.base_root
        self._chosen: list[tuple[Refinement, slice]] = []
        for refinement in (self.refinements[name] for name in statistics):
            self._chosen.append((refinement, slice(len(self.root), len(self.root) + len(refinement.parts))))
            self.root += refinement.start

    def __repr__(self) -> str:
        return self.name + (f".refined({', '.join(map(repr, self.statistics))})" if self.statistics else "")

    def refined(self, *statistics: str) -> Self:
        """This system, following further statistics."""
        return type(self)((*self.statistics, *statistics))

    @property
    @abstractmethod
    def limit(self) -> int:
        """The largest size that `distributions` reaches in well under a minute."""

    @abstractmethod
    def base_children(self, base: Any) -> list[tuple[Any, ...]]:
        """The paper's rule."""

    def children(self, label: tuple[Any, ...]) -> list[tuple[Any, ...]]:
        base = label[: len(self.base_root)]
        children = self.base_children(base)
        for refinement, at in self._chosen:
            children = [child + refinement.step(base, i, *label[at]) for i, child in enumerate(children, 1)]
        return children

    def values(self, label: tuple[Any, ...]) -> tuple[int, ...]:
        return tuple(label[at.start + refinement.parts.index("q")] for refinement, at in self._chosen)

    def labelling(self, base: Callable[[TreeLevel], list[Values]]) -> Labelling:
        """Read labels off the permutations, without the rules; `base` reads the paper's own parts."""

        def read(level: TreeLevel) -> Labels:
            extra = [
                STATISTICS[name].function(level.p) if part == "q" else self.readers[part](level)
                for name in self.statistics
                for part in self.refinements[name].parts
            ]
            return labels_from_fields([*base(level), *extra])

        return read


@dataclass(frozen=True)
class Mismatch:
    """A node whose children's labels are not those that the rule gives. Above the root, `perm` is empty."""

    perm: tuple[int, ...]
    label: Hashable
    by_rule: list[Hashable]
    found: list[Hashable]


def _first_mismatch(
    rule: Callable[[Any], Iterable[Hashable]], level: TreeLevel, labels: Labels, below: Labels, ordered: bool
) -> Mismatch | None:
    numbers = {label: k for k, label in enumerate(below.distinct)}
    # Row j: the children's label numbers that the rule gives to label j; -1 pads, -2 occurs nowhere.
    table, given = np.full((len(labels.distinct), level.n + 2), -1, np.int32), {}
    for k in np.unique(labels.ids).tolist():
        try:
            given[k] = list(rule(labels.distinct[k]))
            row = [numbers.get(child, -2) for child in given[k]][: level.n + 2]
        except Exception as error:
            raise PermdbError(f"the rule failed on the label {labels.distinct[k]!r}: {error!r}") from error
        table[k, : len(row)] = row
    found = np.full((level.rows, level.n + 2), -1, np.int32)
    found[np.arange(level.n + 2) < level.degrees[:, None]] = below.ids
    if not ordered:
        table, found = np.sort(table), np.sort(found)
    wrong = np.flatnonzero((table[labels.ids] != found).any(axis=1))
    if not len(wrong):
        return None
    at = int(wrong[0])
    start = int(level.degrees[:at].sum())
    children = [below[start + j] for j in range(level.degrees[at])]
    return Mismatch(to_tuples(level.p[:, at : at + 1])[0], labels[at], given[int(labels.ids[at])], children)


def find_mismatch(
    system: RewritingSystem, levels: Sequence[TreeLevel], labelling: Labelling, ordered: bool = True
) -> Mismatch | None:
    """Compare the rule with the labels read off the permutations, at every node above the last level."""
    above, labels = levels[0].tree.node(()), Labels(np.zeros(1, np.intp), [None])
    for level in levels:
        raise_if_cancelled()
        rule, below = system.children if above.n else lambda _: [system.root], labelling(level)
        if mismatch := _first_mismatch(rule, above, labels, below, ordered):
            return mismatch
        above, labels = level, below
    return None
