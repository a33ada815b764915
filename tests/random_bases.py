"""Seeded random bases, for the tests and benchmarks of specifications."""

import random
from itertools import product

from permdb.maths.patterns.pattern import Pattern


def random_pattern(chance, kind, size):
    letters = tuple(chance.sample(range(1, size + 1), size))
    if kind == "vincular":
        return Pattern(
            letters, adjacent=frozenset(chance.sample(range(1, size), chance.randint(1, size - 1)))
        )
    if kind == "mesh":
        boxes = list(product(range(size + 1), repeat=2))
        return Pattern(letters, shaded=frozenset(chance.sample(boxes, chance.randint(1, 5))))
    return Pattern(letters)


def random_basis(seed, kind, sizes, counts):
    """A basis whose first pattern is of this kind. Each of the others is of this kind or classical."""
    chance = random.Random(seed)
    kinds = [kind, *(chance.choice([kind, "classical"]) for _ in range(chance.choice(counts) - 1))]
    return tuple(dict.fromkeys(random_pattern(chance, each, chance.choice(sizes)) for each in kinds))
