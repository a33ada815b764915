"""Rewriting systems: counting with them, refining them by statistics, and checking them against a tree.

A rewriting system, or succession rule, describes a generating tree by labels: the label of a node determines
the labels of its children.
"""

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

# The number of nodes that have each tuple of values of some statistics.
Distribution = Counter[tuple[int, ...]]

# In a table of the ids of children's labels, these pad a row and stand for a label that no node has.
_NO_CHILD = -1
_UNKNOWN_LABEL = -2


class RewritingSystem(ABC):
    """A description of a generating tree by the label of its root and a rule for the labels of children.

    To define your own, subclass it with a `root` and a method `children`. Override `values` to count by
    statistics, and `merged` to count with fewer labels. `Database.check_system` compares a system with the
    tree of a class.

    Attributes
    ----------
    root : hashable
        The label of the root, which is the one node of size 1.

    Examples
    --------
    >>> from permdb import RewritingSystem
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
        """Return the labels of the children of a node. Every subclass must define this.

        Parameters
        ----------
        label : hashable
            The label of the node.

        Returns
        -------
        iterable of hashable
            One label for each child, in the order of the sites at which the children are made.

        Examples
        --------
        >>> from permdb import RewritingSystem
        >>> class Factorial(RewritingSystem):
        ...     root = 2
        ...
        ...     def children(self, k):
        ...         return [k + 1] * k
        >>> Factorial().children(3)
        [4, 4, 4]
        """

    def values(self, label: Any) -> tuple[int, ...]:
        """Return the values of the statistics that a label records. `distributions` counts nodes by them.

        Parameters
        ----------
        label : hashable
            The label of a node.

        Returns
        -------
        tuple of int
            One value for each statistic. Unless a subclass overrides this method, the tuple is empty.

        Examples
        --------
        >>> from permdb import RewritingSystem
        >>> class CatalanBySites(RewritingSystem):
        ...     root = 2
        ...
        ...     def children(self, k):
        ...         return range(2, k + 2)
        ...
        ...     def values(self, k):
        ...         return (k,)
        >>> *_, size_three = CatalanBySites().distributions(3)
        >>> sorted(size_three.items())
        [((2,), 2), ((3,), 2), ((4,), 1)]
        """
        return ()

    def merged(self, label: Any) -> Any:
        """Return a label that may stand for the given one in counting, so that fewer labels are held.

        Parameters
        ----------
        label : hashable
            The label of a node.

        Returns
        -------
        hashable
            A label with the same `values`, whose descendants have the same distribution of `values` at every
            depth. This is not checked. Unless a subclass overrides this method, it is `label` itself.

        Examples
        --------
        This rule treats the two parts of a label alike, so their order does not matter.

        >>> from permdb import RewritingSystem
        >>> class Walks(RewritingSystem):
        ...     root = (0, 0)
        ...
        ...     def children(self, label):
        ...         a, b = label
        ...         return [(a + 1, b), (a, b + 1)]
        ...
        ...     def merged(self, label):
        ...         return tuple(sorted(label))
        >>> Walks().merged((2, 1)), Walks().counts(5)
        ((1, 2), [1, 2, 4, 8, 16])
        """
        return label

    def distributions(self, n: int) -> Iterator[Distribution]:
        """Yield the joint distribution of the recorded statistics at each size, from the labels alone.

        No permutation is built, so the cost depends on the number of different labels.

        Parameters
        ----------
        n : int
            The largest size. Sizes start at 1.

        Yields
        ------
        collections.Counter
            The number of nodes of one size that have each tuple of `values`.

        Examples
        --------
        >>> from permdb import R_PHI
        >>> for distribution in R_PHI.refined("des").distributions(3):
        ...     print(sorted(distribution.items()))
        [((0,), 1)]
        [((0,), 1), ((1,), 1)]
        [((0,), 1), ((1,), 4), ((2,), 1)]
        """
        label_counts = Counter({self.root: 1})
        for size in range(1, n + 1):
            distribution = Distribution()
            child_counts: Counter[Any] = Counter()
            for label, count in label_counts.items():
                raise_if_cancelled()
                distribution[self.values(label)] += count
                if size < n:
                    for child in self.children(label):
                        child_counts[child] += count
            yield distribution
            label_counts = Counter()
            for label, count in child_counts.items():
                label_counts[self.merged(label)] += count

    def counts(self, n: int) -> list[int]:
        """Count the nodes of each size, from the labels alone.

        Parameters
        ----------
        n : int
            The largest size.

        Returns
        -------
        list of int
            The numbers of nodes of sizes 1 to n.

        Examples
        --------
        >>> from permdb import R_PSI
        >>> R_PSI.counts(7)
        [1, 2, 6, 22, 92, 422, 2074]
        """
        return [distribution.total() for distribution in self.distributions(n)]


@dataclass(frozen=True)
class Refinement:
    """The parts that are appended to a label so that it records one statistic, and the rule for them.

    `parts` names the parts in order, one letter each; q is the statistic itself. `start` has their values at
    the root. `step(base, i, *parts)` returns their values at the i-th child, counted from 1, of a node with
    the base label `base`.
    """

    parts: str
    start: tuple[Any, ...]
    step: Callable[..., tuple[Any, ...]]


class RefinableSystem(RewritingSystem):
    """A rewriting system of the paper, whose labels can be refined to record statistics.

    A label is a tuple: the parts of the paper's own label, called the base, and then the parts of the
    refinement for each statistic.

    Parameters
    ----------
    statistics : sequence of str, optional
        The names of the statistics to record, each a key of `refinements`.

    Attributes
    ----------
    name : str
        The name of the unrefined system.
    base_root : tuple
        The base label of the root.
    refinements : mapping of str to Refinement
        The statistics that the labels can record.
    readers : mapping of str to callable
        For each part other than q, a function that reads it off the permutations of a level.

    Raises
    ------
    PermdbError
        If the system has no refinement for one of the statistics.

    Examples
    --------
    >>> from permdb import R_PSI
    >>> list(R_PSI.refinements), R_PSI.root, R_PSI.refined("lmax").root
    (['des', 'lmax', 'comp'], (2, 0), (2, 0, 1))
    """

    name: ClassVar[str]
    base_root: ClassVar[tuple[Any, ...]]
    refinements: ClassVar[Mapping[str, Refinement]]
    readers: ClassVar[Mapping[str, Callable[[TreeLevel], Values]]]

    def __init__(self, statistics: Sequence[str] = ()) -> None:
        self.statistics = tuple(statistics)
        self.root = self.base_root
        # This pairs each chosen refinement with the slice of a label that holds its parts.
        self._layout: list[tuple[Refinement, slice]] = []
        for name in self.statistics:
            if name not in self.refinements:
                raise PermdbError(
                    f"{self.name} is refined by {', '.join(self.refinements)}, but not by {name}"
                )
            refinement = self.refinements[name]
            self._layout.append((refinement, slice(len(self.root), len(self.root) + len(refinement.parts))))
            self.root += refinement.start

    def __repr__(self) -> str:
        if not self.statistics:
            return self.name
        return f"{self.name}.refined({', '.join(map(repr, self.statistics))})"

    def refined(self, *statistics: str) -> Self:
        """Return a copy of this system whose labels also record the given statistics.

        Parameters
        ----------
        *statistics : str
            The names of the statistics, each a key of `refinements`.

        Returns
        -------
        RefinableSystem
            A system of the same class, which records these statistics after those of this system.

        Raises
        ------
        PermdbError
            If the system has no refinement for one of the statistics.

        Examples
        --------
        >>> from permdb import R_PSI
        >>> R_PSI.refined("des").refined("comp")
        R_PSI.refined('des', 'comp')
        >>> R_PSI.refined("maj")
        Traceback (most recent call last):
        permdb.errors.PermdbError: R_PSI is refined by des, lmax, comp, but not by maj
        """
        return type(self)((*self.statistics, *statistics))

    @property
    @abstractmethod
    def limit(self) -> int:
        """The largest size that `distributions` reaches in well under a minute."""

    @abstractmethod
    def base_children(self, base: Any) -> list[tuple[Any, ...]]:
        """Return the base labels of the children of a node with this base label, by the paper's rule."""

    def children(self, label: tuple[Any, ...]) -> list[tuple[Any, ...]]:
        """Return the labels of the children of a node, with the parts that record the statistics.

        Parameters
        ----------
        label : tuple
            The label of the node: its base, and then the parts of each refinement.

        Returns
        -------
        list of tuple
            One label for each child, in the order of the sites.

        Examples
        --------
        >>> from permdb import R_PSI
        >>> system = R_PSI.refined("lmax")
        >>> system.children(system.root)
        [(2, 1, 2), (3, 0, 1)]
        """
        base = label[: len(self.base_root)]
        children = self.base_children(base)
        for refinement, span in self._layout:
            parts = label[span]
            children = [child + refinement.step(base, i, *parts) for i, child in enumerate(children, 1)]
        return children

    def values(self, label: tuple[Any, ...]) -> tuple[int, ...]:
        """Return the values of the statistics that a label records.

        Parameters
        ----------
        label : tuple
            The label of a node: its base, and then the parts of each refinement.

        Returns
        -------
        tuple of int
            One value for each of `statistics`, in their order.

        Examples
        --------
        >>> from permdb import R_PHI
        >>> system = R_PHI.refined("maj", "lmax")
        >>> [system.values(child) for child in system.children(system.root)]
        [(0, 2), (1, 1)]
        """
        return tuple(label[span.start + refinement.parts.index("q")] for refinement, span in self._layout)

    def labelling(self, base: Callable[[TreeLevel], list[Values]]) -> Labelling:
        """Return a function that reads this system's labels off the permutations, without using the rule.

        `Database.check_system` compares the rule with labels that are read in this way.

        Parameters
        ----------
        base : callable
            A function that takes a level of a generating tree, and returns an array for each part of the
            base label.

        Returns
        -------
        callable
            A function that takes a level and returns its labels, indexed by node.

        Examples
        --------
        >>> from permdb import PSI, R_PSI
        >>> label_level = R_PSI.refined("lmax").labelling(PSI.source.read)
        >>> label_level(PSI.source.tree.node((2, 1, 3)))[0]
        (3, 1, 2)
        """

        def label_level(level: TreeLevel) -> Labels:
            fields = list(base(level))
            for name in self.statistics:
                for part in self.refinements[name].parts:
                    field = STATISTICS[name].function(level.p) if part == "q" else self.readers[part](level)
                    fields.append(field)
            return labels_from_fields(fields)

        return label_level


@dataclass(frozen=True)
class Mismatch:
    """A node whose children do not have the labels that a rewriting system gives them.

    `by_rule` lists the labels that the system gives, and `found` those that were read off the children. If
    it is the root's own label that is wrong, `perm` is the empty permutation.
    """

    perm: tuple[int, ...]
    label: Hashable
    by_rule: list[Hashable]
    found: list[Hashable]


def _find_mismatch_in_level(
    rule: Callable[[Any], Iterable[Hashable]],
    level: TreeLevel,
    labels: Labels,
    child_labels: Labels,
    ordered: bool,
) -> Mismatch | None:
    """Return the first node of a level whose children do not have the labels that `rule` gives, or None.

    `labels` are those of the level, and `child_labels` those of the next level.
    """
    width = level.n + 2  # A node has at most n + 1 children, so one more column shows that a rule gives more.
    id_by_label = {label: label_id for label_id, label in enumerate(child_labels.distinct)}
    # The ids of the children's labels go in two tables. `expected` has a row for each distinct label of the
    # level, and `actual` has a row for each node.
    expected = np.full((len(labels.distinct), width), _NO_CHILD, np.int32)
    children_by_rule = {}
    for label_id in np.unique(labels.ids).tolist():
        label = labels.distinct[label_id]
        try:
            children_by_rule[label_id] = list(rule(label))
            child_ids = [id_by_label.get(child, _UNKNOWN_LABEL) for child in children_by_rule[label_id]]
        except Exception as error:
            raise PermdbError(f"the rule failed on the label {label!r}: {error!r}") from error
        expected[label_id, : len(child_ids)] = child_ids[:width]
    actual = np.full((level.rows, width), _NO_CHILD, np.int32)
    actual[np.arange(width) < level.degrees[:, None]] = child_labels.ids
    if not ordered:
        expected, actual = np.sort(expected), np.sort(actual)
    wrong_nodes = np.flatnonzero((expected[labels.ids] != actual).any(axis=1))
    if not len(wrong_nodes):
        return None
    node = int(wrong_nodes[0])
    first_child = int(level.degrees[:node].sum())
    return Mismatch(
        perm=to_tuples(level.p[:, node : node + 1])[0],
        label=labels[node],
        by_rule=children_by_rule[int(labels.ids[node])],
        found=[child_labels[first_child + j] for j in range(level.degrees[node])],
    )


def find_mismatch(
    system: RewritingSystem, levels: Sequence[TreeLevel], labelling: Labelling, ordered: bool = True
) -> Mismatch | None:
    """Return the first node at which a system disagrees with the labels read off a tree, or None.

    `levels` are the tree's levels from size 1. The root's label is checked, and then the children of every
    node above the last level. Unless `ordered` is set, the system may list the children in any order.
    """
    # The empty permutation stands above the root, so that the root is checked like any other child.
    parents = levels[0].tree.node(())
    parent_labels = Labels(np.zeros(1, np.intp), [None])
    for level in levels:
        raise_if_cancelled()
        rule = system.children if parents.n else (lambda _: [system.root])
        labels = labelling(level)
        if mismatch := _find_mismatch_in_level(rule, parents, parent_labels, labels, ordered):
            return mismatch
        parents, parent_labels = level, labels
    return None
