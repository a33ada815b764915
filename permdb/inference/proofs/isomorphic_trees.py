"""Proving that classes are equinumerous by isomorphisms of their generating trees, one after another.

Each class has a tree for each insertion. So a class can be the link between two others whose own trees are
not isomorphic, as Av(2-14-3, 2-41-3) is between Id(SiS) and the Baxter permutations.
"""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from permdb.counting.methods.spec.translation import TranslatedSummand, translate_class
from permdb.deadlines import Deadline
from permdb.errors import NoProofError
from permdb.maths.expressions import nodes as x
from permdb.specifications.finding import find_rules
from permdb.specifications.rules.certificates import verify_label_map, verify_rule
from permdb.specifications.rules.isomorphisms import find_label_map
from permdb.specifications.rules.simplifying import FoundRule


class RefinedClass(NamedTuple):
    """A class, and the statistics by which its members are counted."""

    cls: x.Class
    stats: tuple[x.Stat, ...]


class Isomorphism(NamedTuple):
    """Two classes whose trees are proved isomorphic, each with the entry that its tree inserts."""

    first: x.Class
    first_insertion: str
    second: x.Class
    second_insertion: str

    def __str__(self) -> str:
        return (
            f"the tree of {self.first} by the {self.first_insertion} entry is isomorphic to "
            f"that of {self.second} by the {self.second_insertion} entry"
        )


class TreeMatcher:
    """A search for isomorphisms. It looks for the rules of each class once, for so many seconds."""

    def __init__(self, seconds_per_class: float) -> None:
        self._seconds_per_class = seconds_per_class
        self._results = dict[RefinedClass, tuple[TranslatedSummand, list[FoundRule]] | str]()

    def find_rules(self, refined: RefinedClass) -> tuple[TranslatedSummand, list[FoundRule]]:
        """Return a class's patterns and its rules, or raise NoProofError."""
        if refined not in self._results:
            try:
                summand = translate_class(*refined)
                rules = find_rules(summand.patterns, Deadline.after(self._seconds_per_class))
                self._results[refined] = summand, rules
            except NoProofError as error:
                self._results[refined] = str(error)
        result = self._results[refined]
        if isinstance(result, str):
            raise NoProofError(result)
        return result

    def have_same_conditions(self, first: RefinedClass, second: RefinedClass) -> bool:
        """Tell whether two classes count the nodes with the same weights, as a proof by trees needs.

        A condition is not built into a tree. Equal conditions read the same statistics of the two trees.
        """
        (summand, _), (other, _) = self.find_rules(first), self.find_rules(second)
        return (summand.conditions, summand.bounds) == (other.conditions, other.bounds)

    def match(self, first: RefinedClass, second: RefinedClass) -> Isomorphism | None:
        """Return a verified isomorphism between trees of the two classes, or None if none is found."""
        if not self.have_same_conditions(first, second):
            return None
        (summand, rules), (_, other_rules) = self.find_rules(first), self.find_rules(second)
        for found, other in product(rules, other_rules):
            for source, target in ((found.rule, other.rule), (other.rule, found.rule)):
                if (label_map := find_label_map(source, target)) is not None:
                    verify_rule(found)
                    verify_rule(other)
                    verify_label_map(source, target, label_map, len(summand.bounds))
                    return Isomorphism(
                        first.cls, found.derivation.insertion, second.cls, other.derivation.insertion
                    )
        return None

    def connect(
        self, start: RefinedClass, goal: RefinedClass, links: Iterable[RefinedClass] = ()
    ) -> Sequence[Isomorphism] | None:
        """Return a shortest chain of isomorphisms from one class to another through some of the `links`.

        Raise NoProofError if one of the two ends has no rule. The links are read only if they are needed.
        """
        if direct := self.match(start, goal):
            return [direct]
        candidates = [link for link in links if link not in (start, goal)]
        chains: dict[RefinedClass, list[Isomorphism]] = {start: []}
        reached = [start]
        for current in reached:  # The list grows during the loop.
            for link in (link for link in candidates if link not in chains):
                with suppress(NoProofError):
                    if step := self.match(current, link):
                        chains[link] = [*chains[current], step]
                        reached.append(link)
                        if last_step := self.match(link, goal):
                            return [*chains[link], last_step]
        return None

    def list_unlinked(
        self, classes: Sequence[RefinedClass], equal: Sequence[RefinedClass]
    ) -> list[RefinedClass]:
        """List the classes that no chain joins to those known to be `equal`, or else to the first class."""
        reached = list(equal or classes[:1])
        for current in reached:  # The list grows during the loop.
            for other in classes:
                with suppress(NoProofError):
                    if other not in reached and self.match(current, other):
                        reached.append(other)
        return [refined for refined in classes if refined not in reached]
