"""The `map` command, which applies a map to given permutations."""

from collections.abc import Sequence

import polars as pl

from permdb.errors import PermdbError
from permdb.maths.maps.operators import apply_to_perm
from permdb.maths.maps.registry import Word, find_formal_inverse, format_word, invert_word
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.perm import Perm, PermLike


def map_perms(word: Word, perms: Sequence[PermLike], inverse: bool = False) -> pl.DataFrame:
    """Return each permutation beside its image under an operator word, or under the inverse of the word."""
    applied_word = invert_word(word) if inverse else word
    sources = [Perm(perm) for perm in perms]
    if find_formal_inverse(applied_word):
        raise PermdbError(f"{format_word(word)} has no inverse; `permdb maps` marks the bijections")
    rows = [(str(perm), format_permutation(apply_to_perm(applied_word, perm))) for perm in sources]
    return pl.DataFrame(rows, {"word": pl.String, "image": pl.String}, orient="row")
