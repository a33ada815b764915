"""Listing all bases of one shape, and grouping them into symmetry classes.

A *basis* is a set of patterns to avoid, and its *shape* is the list of their sizes. With `dashed`, the
patterns are vincular: each has at least one dash and at least one pair of adjacent letters. With
`mesh`, they have any shading.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import chain, combinations, permutations, product
from math import comb, factorial, prod

from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.pattern import Pattern, patterns_of_size
from permdb.maths.patterns.symmetries import pattern_image
from permdb.monitor import raise_if_cancelled

Basis = tuple[Pattern, ...]


def number_of_bases(shape: Sequence[int], dashed: bool, mesh: bool = False) -> int:
    """Return an upper bound on the number of bases of a shape.

    It is only a bound because sets in which one pattern contains another are counted too.
    """

    def count_patterns(k: int) -> int:
        if mesh:
            return factorial(k) << (k + 1) ** 2  # Each of the (k + 1)² cells is shaded or not.
        return factorial(k) * (max(0, 2 ** (k - 1) - 2) if dashed else 1)

    return prod(comb(count_patterns(k), repeats) for k, repeats in Counter(shape).items())


def _list_patterns(k: int, dashed: bool, mesh: bool) -> list[Pattern]:
    """Return the classical, dashed or mesh patterns of size k. Meshes come in their shortest notation."""
    if not mesh:
        return patterns_of_size(k, range(1, k - 1) if dashed else [0])
    cells = list(product(range(k + 1), range(k + 1)))
    return [
        pattern_image("", Pattern(letters, shaded=frozenset(shaded)))
        for count in range(len(cells) + 1)
        for letters in permutations(range(1, k + 1))
        for shaded in combinations(cells, count)
    ]


def bases_of_shape(shape: Sequence[int], dashed: bool, mesh: bool = False) -> Iterator[Basis]:
    """Yield the sets of patterns with these sizes, except classical sets where one contains another."""
    choices = (
        combinations(_list_patterns(k, dashed, mesh), repeats)
        for k, repeats in sorted(Counter(shape).items())
    )
    for groups in product(*choices):
        basis = tuple(chain(*groups))
        pairs = ((a, b) for a, b in combinations(basis, 2) if len(a.letters) < len(b.letters))
        if dashed or mesh or not any(first_occurrence(shorter, longer.letters) for shorter, longer in pairs):
            yield basis


def symmetry_classes(
    bases: Sequence[Basis], dashed: bool, symmetries: Sequence[str] = SYMMETRIES
) -> dict[Basis, int]:
    """Return the first basis of each symmetry class, with the number of bases in that class.

    The `symmetries` must be a group. The inverse of a vincular pattern is not vincular, so with `dashed` only
    reverse and complement act.
    """
    cached_image = cache(pattern_image)
    words = [word for word in symmetries if not (dashed and "i" in word)]
    class_sizes: dict[Basis, int] = {}
    seen: set[frozenset[Pattern]] = set()
    for basis in bases:
        if frozenset(basis) not in seen:
            raise_if_cancelled()
            orbit = {frozenset(cached_image(word, pattern) for pattern in basis) for word in words}
            class_sizes[basis] = len(orbit)
            seen |= orbit
    return class_sizes
