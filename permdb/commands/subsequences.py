"""`formula --every K`: the findings on every K-th term of a sequence."""

from dataclasses import replace
from math import ceil, gcd
from typing import NamedTuple

from permdb.commands.findings import Findings, RefinedFindings
from permdb.errors import PermdbError
from permdb.inference.formulas import Terms

_MIN_NONZERO_TERMS = 4  # Fewer non-zero terms may be evenly spaced by chance.


class Progression(NamedTuple):
    """The indices `first`, `first` + `step`, and so on. By default they start at the first non-zero term."""

    step: int
    first: int | None = None

    def _find_first(self, terms: Terms) -> int:
        """Return the first index that is taken from these terms."""
        if self.first is not None:
            return self.first
        return next((n for n in range(terms.first, terms.last + 1) if terms[n]), terms.first)

    def select(self, findings: Findings) -> Findings:
        """Return the findings of the terms at these indices, which are numbered from 0."""
        terms = findings.terms
        first = self._find_first(terms)
        if first < terms.first:
            raise PermdbError(f"the terms start at n = {terms.first}, so --from cannot be {first}")
        chosen = slice(first - terms.first, None, self.step)
        reliable_size = max(0, ceil((findings.min_reliable_size - first) / self.step))
        selected = replace(
            findings,
            terms=Terms(terms.values[chosen], 0),
            min_reliable_size=reliable_size,
            finished_searches=None,
            subsequence=f"{self.step}*n + {first}".removesuffix(" + 0").replace("+ -", "- "),
        )
        if isinstance(selected, RefinedFindings):
            return replace(selected, table=replace(selected.table, rows=selected.table.rows[chosen], first=0))
        return selected


def find_support(terms: Terms) -> Progression | None:
    """Return the sparsest progression outside which all the terms are zero, or None if its step would be 1.

    A term at n = 0 is passed over if it alone lies outside, since it counts the empty permutation.
    """
    indices = [n for n in range(terms.first, terms.last + 1) if terms[n]]
    for kept_indices in (indices, [n for n in indices if n]):
        step = gcd(*(n - kept_indices[0] for n in kept_indices))
        if step > 1 and len(kept_indices) >= _MIN_NONZERO_TERMS:
            return Progression(step, kept_indices[0])
    return None
