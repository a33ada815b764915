"""A succession rule that was found, as a `RewritingSystem` for use in Python."""

from collections.abc import Hashable, Iterator, Sequence
from numbers import Integral
from operator import add
from typing import Any

from permdb.errors import PermdbError
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.perm import Perm, PermLike
from permdb.maths.trees.rewriting import Distribution, RewritingSystem
from permdb.specifications.rules.counting import RuleCounter
from permdb.specifications.rules.formatting import RuleWriter
from permdb.specifications.rules.nodes import find_member_node, read_label
from permdb.specifications.rules.rule import Label, Powers
from permdb.specifications.rules.simplifying import FoundRule, shift_labels

_SEVERAL_ROOTS = "root"  # This label stands for all the nodes of size 1, unless there is exactly one.


class FoundSystem(RewritingSystem):
    """A proved succession rule, with the labels that `spec` prints.

    A label is a tuple: the letter of its type if there are several types, its parameters, and the values of
    the statistics. A label with only one part is that part itself. `insertion` names the entry that a child
    adds, and `read_label` gives the label of a member.
    """

    def __init__(self, found: FoundRule, variables: Sequence[str]) -> None:
        self._unshifted_rule = found.rule
        self._found = shift_labels(found)
        self._rule = self._found.rule
        self._writer = RuleWriter(self._rule, variables)
        self._type_by_name = {self._writer.name_type(k): k for k in range(len(self._rule.types))}
        self._statistic_count = len(variables)
        self.insertion = found.derivation.insertion
        self.root = self._encode(*self._rule.roots[0]) if len(self._rule.roots) == 1 else _SEVERAL_ROOTS

    def __repr__(self) -> str:
        return "\n".join(self._writer.format_lines())

    def _encode(self, label: Label, values: Powers) -> Hashable:
        name = self._writer.name_type(label.type)
        parts = (*([name] if name else []), *label.parameters, *values)
        return parts[0] if len(parts) == 1 else parts

    def _decode(self, label: Any) -> Sequence[tuple[Label, Powers]]:
        """Return the nodes that a label stands for, each with the values of its statistics."""
        if label == _SEVERAL_ROOTS:
            return self._rule.roots
        parts = label if isinstance(label, tuple) else (label,)
        name, numbers = (parts[0], parts[1:]) if parts and isinstance(parts[0], str) else ("", parts)
        number = self._type_by_name.get(name)
        if (
            number is None
            or len(numbers) != self._rule.types[number].parameter_count + self._statistic_count
            or not all(isinstance(part, Integral) for part in numbers)
        ):
            raise PermdbError(f"{label!r:.40} is not a label of this rule, whose root is {self.root!r}")
        count = self._rule.types[number].parameter_count
        return [(Label(number, numbers[:count]), numbers[count:])]

    def children(self, label: Any) -> list[Hashable]:
        """Return the labels of the children of a node, in no particular order."""
        return [
            self._encode(child, tuple(map(add, values, powers)))
            for parent, values in self._decode(label)
            for child, powers in self._rule.children(parent)
        ]

    def values(self, label: Any) -> tuple[int, ...]:
        """Return the values of the statistics at a member that has this label."""
        members = (values for own, values in self._decode(label) if self._rule.types[own.type].is_member)
        return next(members, ())

    def is_member(self, label: Any) -> bool:
        """Tell whether a node with this label is counted. Others are there for their descendants."""
        return any(self._rule.types[own.type].is_member for own, _ in self._decode(label))

    def distributions(self, n: int) -> Iterator[Distribution]:
        """Yield the joint distribution of the statistics on the members of each size from 1 to n."""
        if n < 1:
            return
        for rows, counts in RuleCounter(self._unshifted_rule, [None] * self._statistic_count, n).count():
            distribution = Distribution()
            for row, count in zip(rows.tolist(), counts, strict=True):
                distribution[tuple(row)] += count
            yield distribution

    def format_label(self, perm: PermLike) -> str:
        """Write the label of a member as the printed rule does, or return the empty text if it has none."""
        node = find_member_node(self._found.derivation, tuple(Perm(perm)))
        return "" if node is None else self._writer.format_label(read_label(self._found, node))

    def read_label(self, perm: PermLike, active_sites: object = None) -> Hashable:
        """Return the label of a member. `check_system` passes `active_sites`, which are not needed."""
        entries = tuple(Perm(perm))
        node = find_member_node(self._found.derivation, entries)
        if node is None:
            raise PermdbError(f"{format_permutation(entries)} is not in the class of this rule")
        return self.root if len(entries) == 1 else self._encode(read_label(self._found, node), node.values)
