"""map: the images of permutations."""

from collections.abc import Sequence

import polars as pl

from permdb.errors import PermdbError
from permdb.maths.maps.operators import apply_to_perm
from permdb.maths.maps.registry import Word, find_formal_inverse, format_word, invert_word
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.perm import Perm, PermLike


def map_perms(word: Word, perms: Sequence[PermLike], inverse: bool = False) -> pl.DataFrame:
    applied, sources = invert_word(word) if inverse else word, [Perm(perm) for perm in perms]
    if find_formal_inverse(applied):
        raise PermdbError(f"{format_word(word)} has no inverse; `permdb maps` marks the bijections")
    return pl.DataFrame(
        {
            "word": list(map(str, sources)),
            "image": [format_permutation(apply_to_perm(applied, perm)) for perm in sources],
        },
        {"word": pl.String, "image": pl.String},
    )
