"""Listing all bases of one shape, and grouping them into symmetry classes.

A *basis* is a set of patterns to avoid, and its *shape* is the list of their sizes. With `dashed`, the
patterns are vincular: each has at least one dash and at least one pair of adjacent letters.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, combinations, product
from math import comb, factorial, prod

from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.pattern import Pattern, patterns_of_size
from permdb.maths.patterns.symmetries import pattern_image
from permdb.monitor import raise_if_cancelled

Basis = tuple[Pattern, ...]


def number_of_bases(shape: Sequence[int], dashed: bool) -> int:
    """Return an upper bound on the number of bases of a shape.

    It is only a bound because sets in which one pattern contains another are counted too.
    """

    def count_patterns(k: int) -> int:
        return factorial(k) * (max(0, 2 ** (k - 1) - 2) if dashed else 1)

    return prod(comb(count_patterns(k), repeats) for k, repeats in Counter(shape).items())


def bases_of_shape(shape: Sequence[int], dashed: bool) -> Iterator[Basis]:
    """Yield the sets of patterns with these sizes, except classical sets where one contains another."""
    choices = (
        combinations(patterns_of_size(k, range(1, k - 1) if dashed else [0]), repeats)
        for k, repeats in sorted(Counter(shape).items())
    )
    for groups in product(*choices):
        basis = tuple(chain(*groups))
        pairs = ((a, b) for a, b in combinations(basis, 2) if len(a.letters) < len(b.letters))
        if dashed or not any(first_occurrence(shorter, longer.letters) for shorter, longer in pairs):
            yield basis


def symmetry_classes(bases: Sequence[Basis], dashed: bool) -> dict[Basis, int]:
    """Return the first basis of each symmetry class, with the number of bases in that class.

    The inverse of a vincular pattern is not vincular, so with `dashed` only reverse and complement act.
    """
    cached_image = cache(pattern_image)
    words = [word for word in SYMMETRIES if not (dashed and "i" in word)]
    class_sizes: dict[Basis, int] = {}
    seen: set[frozenset[Pattern]] = set()
    for basis in bases:
        if frozenset(basis) not in seen:
            raise_if_cancelled()
            orbit = {frozenset(cached_image(word, pattern) for pattern in basis) for word in words}
            class_sizes[basis] = len(orbit)
            seen |= orbit
    return class_sizes
