"""Finding the simplest succession rules of a class within a time."""

from collections.abc import Sequence
from contextlib import suppress

from permdb.deadlines import Deadline, OutOfTimeError
from permdb.errors import NoProofError
from permdb.specifications.rules.node_types import Patterns
from permdb.specifications.rules.search import INSERTIONS, RuleSearch
from permdb.specifications.rules.simplifying import FoundRule, simplify

SEARCH_SECONDS = 30  # Without a budget, the search for a specification may take so long.
_IMPROVING_SHARE = 1 / 4  # Once there is a rule, the other insertions get this share of the time left.


def find_rules(
    patterns: Patterns, deadline: Deadline, insertions: Sequence[str] = INSERTIONS
) -> list[FoundRule]:
    """Return a rule for each insertion that has one, the simplest first, or raise NoProofError.

    Only the search keeps to the deadline. The rules are not verified yet.
    """
    search = RuleSearch(patterns, insertions)
    with suppress(OutOfTimeError), deadline.enforced():
        search.find_first_rule()
    if not search.has_found_rule:
        raise NoProofError(f"no succession rule was found: {search.explain_failure()}")
    with suppress(OutOfTimeError), deadline.share(_IMPROVING_SHARE).enforced():
        search.find_further_rules()
    return sorted(map(simplify, search.list_derivations()), key=lambda found: found.complexity)
