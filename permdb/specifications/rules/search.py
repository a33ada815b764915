"""Searching for a succession rule: finding the children of each new type, until no new type appears."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress

from permdb.specifications.rules.children import Child, find_children, measure_pieces, measure_runs
from permdb.specifications.rules.node_types import NodeType, Patterns, match_types
from permdb.specifications.rules.rule import Form, Label, Production, SuccessionRule, TypeRule

# A search gives up at a type with more runs, or after so many types. A class with no rule usually has ever
# more runs, and each further run makes a type several times as costly.
MAX_RUNS = 12
MAX_TYPES = 400

# Each insertion is the appending of an entry on the right, in the image of the class under this symmetry.
SYMMETRY_OF_INSERTION = {"rightmost": "", "leftmost": "r", "largest": "i", "smallest": "ri"}
INSERTIONS = tuple(SYMMETRY_OF_INSERTION)


@dataclass(frozen=True)
class Derivation:
    """The types of a generating tree, each with its children, whose types are all among them.

    The `patterns` are those of the image in which the `insertion` appends an entry on the right. The first
    type is that of the empty permutation.
    """

    insertion: str
    patterns: Patterns
    children: dict[NodeType, list[Child]]

    @cached_property
    def numbers(self) -> dict[NodeType, int]:
        """The number of each type in the rule."""
        return {node_type: number for number, node_type in enumerate(self.children)}

    def make_production(self, parent: NodeType, child: Child) -> Production:
        """Write a child's parameters as forms in those of its parent."""
        lengths = measure_pieces(parent.runs, child.run)
        forms = tuple(
            Form.total((lengths[piece] for piece in pieces), parent.parameter_count)
            for pieces in compress(child.pieces, child.type.runs)
        )
        return Production(measure_runs(parent.runs)[child.run], self.numbers[child.type], forms, child.powers)

    @cached_property
    def rule(self) -> SuccessionRule:
        """The rule with a type of label for each type of node, and a parameter for each variable run."""
        types = tuple(
            TypeRule(
                parent.parameter_count,
                parent.is_member,
                tuple(self.make_production(parent, child) for child in children),
            )
            for parent, children in self.children.items()
        )
        return SuccessionRule(tuple(SuccessionRule((), types).children(Label(0, ()))), types)


class TreeSearch:
    """The search for a rule with one insertion. It can be stopped at any time, and taken up again."""

    def __init__(self, patterns: Patterns, insertion: str) -> None:
        self.insertion = insertion
        self.patterns = patterns.image(SYMMETRY_OF_INSERTION[insertion])
        self.children: dict[NodeType, list[Child]] = {}
        self._root = NodeType.of_empty_permutation(self.patterns)
        self._seen = {self._root}
        # Types with many parameters come first, since others are often special cases of them.
        self._waiting = [((0, 0, 0), self._root)]

    @property
    def is_finished(self) -> bool:
        return not self._waiting

    def _find_generalisations(
        self, special: NodeType, candidates: Sequence[NodeType]
    ) -> Iterator[tuple[NodeType, list[slice]]]:
        """Yield the candidates of which a type is a special case, each with the result of `match_types`."""
        for general in candidates:
            if general.parameter_count or general == special:
                groups = match_types(self.patterns, general, special)
                if groups is not None:
                    yield general, groups

    def advance(self, max_runs: int, max_types: int) -> bool:
        """Deal with one more type, and tell whether there was one within the limits."""
        if self.is_finished:
            return False
        _, parent = self._waiting[0]
        if any(self._find_generalisations(parent, list(self.children))):
            heapq.heappop(self._waiting)
            return True
        if len(parent.runs) > max_runs or len(self.children) >= max_types:
            return False
        self.children[parent] = list(find_children(self.patterns, parent))
        heapq.heappop(self._waiting)  # Only now, so that a search that was cancelled loses no type.
        for child in self.children[parent]:
            if child.type not in self._seen:
                self._seen.add(child.type)
                priority = (-child.type.parameter_count, -len(child.type.runs), len(self._seen))
                heapq.heappush(self._waiting, (priority, child.type))
        return True

    def make_derivation(self) -> Derivation:
        """Return the types that a finished search needs, giving each child the most general that fits."""
        by_generality = sorted(self.children, key=lambda known: (-known.parameter_count, len(known.runs)))
        most_general = list[NodeType]()
        for node_type in by_generality:
            if not any(self._find_generalisations(node_type, most_general)):
                most_general.append(node_type)
        candidates = [*reversed(most_general), *by_generality]  # Few parameters are the cheapest to count.

        def generalise(child: Child) -> Child:
            general, groups = next(self._find_generalisations(child.type, candidates))
            return child._replace(type=general, pieces=tuple(tuple(chain(*child.pieces[g])) for g in groups))

        needed: dict[NodeType, list[Child]] = {}
        waiting = [self._root]
        for parent in waiting:  # The list grows during the loop.
            if parent not in needed:
                needed[parent] = list(map(generalise, self.children[parent]))
                waiting += [child.type for child in needed[parent]]
        return Derivation(self.insertion, self.patterns, needed)


class RuleSearch:
    """The searches with several insertions, which take turns. None may go past `max_runs`."""

    def __init__(self, patterns: Patterns, insertions: Collection[str], max_runs: int) -> None:
        self.max_runs = max_runs
        self.searches = list[TreeSearch]()
        for search in (TreeSearch(patterns, insertion) for insertion in insertions):
            mirrored = search.patterns.image("c")  # It has the same tree, with the sites in reverse order.
            if all(earlier.patterns not in (search.patterns, mirrored) for earlier in self.searches):
                self.searches.append(search)
        self._runs = 1  # The limit on the runs rises to this only once all the types within less are done.

    def _count_types_worth_trying(self) -> int:
        """Return the number of types past which a search is unlikely to improve on a rule that was found."""
        counts = (20 + 2 * len(search.children) for search in self.searches if search.is_finished)
        return min([MAX_TYPES, *counts])

    def search_up_to(self, runs: int) -> None:
        """Deal with all the types that have at most so many runs."""
        while self._runs <= runs:
            # Every search gets a step, so that one with endless types does not hold up the others.
            moved = [search.advance(self._runs, self._count_types_worth_trying()) for search in self.searches]
            if not any(moved):
                self._runs += 1

    def explain_failure(self) -> str:
        """Say which limit has stopped each search."""
        insertions_by_reason: dict[str, list[str]] = {}
        for search in self.searches:
            if len(search.children) >= MAX_TYPES:
                reason = f"there are more than {MAX_TYPES} types of label"
            elif self._runs > self.max_runs:
                reason = f"a label needs more than {self.max_runs} runs of like sites"
            else:
                reason = f"the time ran out at labels with {self._runs} runs of like sites"
            insertions_by_reason.setdefault(reason, []).append(search.insertion)
        if len(insertions_by_reason) == 1:
            return next(iter(insertions_by_reason))
        return ", and ".join(
            f"with the {' or '.join(insertions)} entry inserted {reason}"
            for reason, insertions in insertions_by_reason.items()
        )
