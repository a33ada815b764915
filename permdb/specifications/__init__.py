"""Specifications: finite descriptions of a class that hold for every size.

- `rules/` has succession rules, and `grammars/` has grammars. Each has a checker that stands alone.
- `finding` searches for either kind within a time.
- `systems` has the equations for generating functions that both kinds give, and `series` expands those.

docs/specifications.md has examples.
"""

from permdb.errors import DisagreementError


def report_rejection(subject: str, fault: object) -> DisagreementError:
    """Return the error for something that a search has found and a checker rejects."""
    return DisagreementError(
        f"the checker rejects {subject} that was found ({fault}); this is a fault in permdb"
    )
