"""Searching for specifications of either kind, in stages of rising cost.

The order of the stages is fixed, so the clock decides only whether something is found, and not what.
"""

from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial

from permdb.deadlines import Deadline, OutOfTimeError
from permdb.errors import NoProofError
from permdb.specifications.grammars.search import STAGES, Grammar, GrammarSearch
from permdb.specifications.rules import search as rule_search
from permdb.specifications.rules.node_types import Patterns
from permdb.specifications.rules.search import INSERTIONS, RuleSearch
from permdb.specifications.rules.simplifying import FoundRule, simplify

Specification = FoundRule | Grammar

KINDS = ("tree", "grammar")
SEARCH_SECONDS = 30  # Without a budget, the search for a specification may take so long.

_FIRST_RUNS = 4  # Most rules need no more runs than this, and so are found in the first stage.
_NARROW_ROWS, _CHEAP_RUNS = 3, 6  # Narrow strips are tried before more runs, and wide ones before many.
_IMPROVING_SHARE = 1 / 4  # Once there is a rule, the search for others gets this share of the time left.


def verify(specification: Specification) -> None:
    """Have the independent checker verify a specification, and raise DisagreementError if it does not."""
    # Every count imports this module, and few need a checker.
    from permdb.specifications.grammars.certificates import verify_grammar
    from permdb.specifications.rules.certificates import verify_rule

    if isinstance(specification, Grammar):
        verify_grammar(specification)
    else:
        verify_rule(specification)


def name_kind(specification: Specification) -> str:
    return "grammar" if isinstance(specification, Grammar) else "succession rule"


def can_have_grammar(patterns: Patterns) -> bool:
    """Tell whether a question is one for which grammars are looked for: a classical basis alone."""
    is_classical = not any(mesh.shaded for mesh in patterns.avoided)
    return is_classical and not patterns.statistics and not patterns.has_conditions


class SpecificationSearch:
    """A search that can be stopped at any time, and taken up again. Nothing that it finds is verified yet.

    `found` has the specifications so far. The first stage is for the first of the `kinds`. A rule may have
    the given `insertions`, and as many runs as `max_runs` if that is below the usual limit.
    """

    def __init__(
        self,
        patterns: Patterns,
        kinds: Sequence[str] = KINDS,
        insertions: Collection[str] = INSERTIONS,
        max_runs: int | None = None,
    ) -> None:
        self.found = list[Specification]()
        self._rules = self._grammars = None
        # A stage is given with its turn, and is a function that runs it or takes it up again.
        stages: list[tuple[int, Callable[[], object]]] = []
        if "tree" in kinds:
            self._rules = RuleSearch(
                patterns, insertions, min(max_runs or rule_search.MAX_RUNS, rule_search.MAX_RUNS)
            )
            for runs in range(min(_FIRST_RUNS, self._rules.max_runs), self._rules.max_runs + 1):
                turn = kinds.index("tree") if runs <= _FIRST_RUNS else 3 if runs <= _CHEAP_RUNS else 5
                stages.append((turn, partial(self._rules.search_up_to, runs)))
        if "grammar" in kinds and can_have_grammar(patterns):
            self._grammars = GrammarSearch(mesh.letters for mesh in patterns.avoided)
            for number, stage in enumerate(STAGES):
                turn = kinds.index("grammar") if number == 0 else 2 if stage.max_rows <= _NARROW_ROWS else 4
                stages.append((turn, self._grammars.finish_stage))
        self._stages = [run for _, run in sorted(stages, key=lambda stage: stage[0])]
        self._insertions_found = set[str]()

    @property
    def has_ended(self) -> bool:
        return not self._stages

    def _collect(self) -> list[Specification]:
        """Return the specifications that are new since the last call, with the simplest rule first."""
        trees = [tree for tree in (self._rules.searches if self._rules else ()) if tree.is_finished]
        rules = [
            simplify(tree.make_derivation()) for tree in trees if tree.insertion not in self._insertions_found
        ]
        self._insertions_found.update(tree.insertion for tree in trees)
        grammars = self._grammars.found if self._grammars else []
        new: list[Specification] = [
            *sorted(rules, key=lambda rule: rule.complexity),
            *(g for g in grammars if g not in self.found),
        ]
        self.found += new
        return new

    def run_stage(self, deadline: Deadline) -> list[Specification]:
        """Run the next stage, as far as the deadline allows, and return what it has found."""
        with suppress(OutOfTimeError), deadline.enforced():
            if self._stages:
                self._stages[0]()
                del self._stages[0]
        return self._collect()

    def find_next(self, deadline: Deadline) -> list[Specification]:
        """Run stages until one finds something new, and return that. It is empty if a limit comes first."""
        while not self.has_ended and not deadline.has_passed:
            if new := self.run_stage(deadline):
                return new
        return []

    def find_further_rules(self, deadline: Deadline) -> list[FoundRule]:
        """Give the other insertions a little more room, and return all the rules, the simplest first."""
        if self._rules:
            with suppress(OutOfTimeError), deadline.share(_IMPROVING_SHARE).enforced():
                self._rules.search_up_to(min(_FIRST_RUNS + 1, self._rules.max_runs))
        self._collect()
        rules = (found for found in self.found if isinstance(found, FoundRule))
        return sorted(rules, key=lambda rule: rule.complexity)

    def explain_failure(self) -> str:
        """Say which limit has stopped the search for each kind."""
        reasons = [f"no succession rule was found, as {self._rules.explain_failure()}"] if self._rules else []
        if self._grammars:
            reasons.append(f"no grammar was found, as {self._grammars.explain_failure()}")
        unsupported = "a grammar needs a basis of classical patterns, and no statistics or conditions"
        return "; and ".join(reasons) or unsupported


def find_rules(patterns: Patterns, deadline: Deadline) -> list[FoundRule]:
    """Return the rules that are easily found, the simplest first, or raise NoProofError."""
    search = SpecificationSearch(patterns, ["tree"])
    if not search.find_next(deadline):
        raise NoProofError(search.explain_failure())
    return search.find_further_rules(deadline)
