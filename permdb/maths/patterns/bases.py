"""All bases of one shape, and their symmetry classes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, combinations, product
from math import comb, factorial, prod

from permdb.maths.maps.operators import SYMMETRIES, apply_to_perm
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.pattern import Pattern, patterns_of_size

Basis = tuple[Pattern, ...]


def number_of_bases(shape: Sequence[int], dashed: bool) -> int:
    """An upper bound: sets in which one pattern contains another are still counted."""
    return prod(
        comb(factorial(k) * (max(0, 2 ** (k - 1) - 2) if dashed else 1), m) for k, m in Counter(shape).items()
    )


def bases_of_shape(shape: Sequence[int], dashed: bool) -> Iterator[Basis]:
    """The sets of patterns with these sizes; of classical ones, those in which none contains another."""
    choices = (  # a dashed pattern has at least one dash and one pair of adjacent letters
        combinations(patterns_of_size(k, range(1, k - 1) if dashed else [0]), m)
        for k, m in sorted(Counter(shape).items())
    )
    for groups in product(*choices):
        basis = tuple(chain(*groups))
        pairs = ((a, b) for a, b in combinations(basis, 2) if len(a.letters) < len(b.letters))
        if dashed or not any(first_occurrence(a, b.letters) for a, b in pairs):
            yield basis


def symmetry_classes(found: Sequence[Basis], dashed: bool) -> dict[Basis, int]:
    """The first basis of each symmetry class, and the class's size. Inversion does not keep dashes."""

    @cache
    def image(word: str, pattern: Pattern) -> Pattern:
        gaps = (len(pattern.letters) - gap if "r" in word else gap for gap in pattern.adjacent)
        return Pattern(apply_to_perm(word, pattern.letters), frozenset(gaps))

    words = [word for word in SYMMETRIES if not (dashed and "i" in word)]
    classes, seen = {}, set[frozenset[Pattern]]()
    for basis in found:
        if frozenset(basis) not in seen:
            orbit = {frozenset(image(word, pattern) for pattern in basis) for word in words}
            classes[basis] = len(orbit)
            seen |= orbit
    return classes
