"""map: the images of permutations."""

from collections.abc import Callable, Sequence

import polars as pl

from permdb.errors import PermdbError
from permdb.maths.maps.operators import is_symmetry
from permdb.maths.notation import parse_word
from permdb.maths.perm import Perm, PermLike
from permdb.maths.trees.bijections import bijection


def _named_map(name: str, inverse: bool) -> Callable[[Perm], Perm]:
    if found := bijection(name):
        return found.inverse if inverse else found
    word = parse_word(name)
    if inverse and not is_symmetry(word):
        raise PermdbError(f"{word} has no inverse: only the symmetries r, c, i and phi, psi, theta do")
    return lambda perm: perm.apply(word[::-1] if inverse else word)


def map_perms(name: str, perms: Sequence[PermLike], inverse: bool = False) -> pl.DataFrame:
    function, sources = _named_map(name, inverse), [Perm(perm) for perm in perms]
    return pl.DataFrame(
        {"word": list(map(str, sources)), "image": [str(function(perm)) for perm in sources]},
        {"word": pl.String, "image": pl.String},
    )
