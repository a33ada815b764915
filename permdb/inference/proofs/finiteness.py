"""Which classical bases bound the number of slots (Albert, Linton and Ruškuc; Vatter, arXiv 0911.2683).

Many slots need a long prefix whose values interleave with those of the rest. Within that, both can be taken
monotone. So the slots are bounded exactly when the basis cuts off each of those four kinds of alternation.
"""

from collections.abc import Iterable, Sequence
from itertools import product


def _is_monotone(entries: Sequence[int], falling: bool) -> bool:
    return list(entries) == sorted(entries, reverse=falling)


def has_bounded_slots(basis: Iterable[Sequence[int]]) -> bool:
    """When the members are written from left to right."""
    cuts = [(letters[:k], letters[k:]) for letters in basis for k in range(len(letters) + 1)]
    return all(
        any(_is_monotone(prefix, first) and _is_monotone(rest, second) for prefix, rest in cuts)
        for first, second in product((False, True), repeat=2)
    )
