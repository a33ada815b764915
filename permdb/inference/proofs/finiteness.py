"""Which classical bases bound the number of slots (Albert, Linton and Ruškuc; Vatter, arXiv 0911.2683).

Many slots need a long prefix whose values interleave with those of the rest: an *alternation*. By the theorem
of Erdős and Szekeres, it contains a long one whose prefix and rest are each increasing or decreasing. That
makes four kinds. The patterns of one kind are the permutations that split into a prefix and a rest with the
same two directions. So the slots are bounded exactly if the basis has a pattern of each kind.
"""

from collections.abc import Iterable, Sequence
from itertools import product


def _is_monotone(entries: Sequence[int], decreasing: bool) -> bool:
    return list(entries) == sorted(entries, reverse=decreasing)


def has_bounded_slots(basis: Iterable[Sequence[int]]) -> bool:
    """Tell whether a classical basis bounds the slots of its avoiders, when written from left to right."""
    splits = [(letters[:k], letters[k:]) for letters in basis for k in range(len(letters) + 1)]
    return all(
        any(_is_monotone(prefix, prefix_falls) and _is_monotone(rest, rest_falls) for prefix, rest in splits)
        for prefix_falls, rest_falls in product((False, True), repeat=2)
    )
