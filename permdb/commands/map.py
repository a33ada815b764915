"""map: the images of permutations."""

from collections.abc import Sequence

import polars as pl

from permdb.errors import PermdbError
from permdb.maths.maps.operators import classical_image
from permdb.maths.maps.registry import Word, formal_letter, inverted, spell_word
from permdb.maths.patterns.pattern import spell
from permdb.maths.perm import Perm, PermLike


def map_perms(word: Word, perms: Sequence[PermLike], inverse: bool = False) -> pl.DataFrame:
    applied, sources = inverted(word) if inverse else word, [Perm(perm) for perm in perms]
    if formal_letter(applied):
        raise PermdbError(f"{spell_word(word)} has no inverse; `permdb maps` marks the bijections")
    return pl.DataFrame(
        {
            "word": list(map(str, sources)),
            "image": [spell(classical_image(applied, perm)) for perm in sources],
        },
        {"word": pl.String, "image": pl.String},
    )
