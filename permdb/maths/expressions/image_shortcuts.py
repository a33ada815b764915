"""Listing the image of a class without applying the map to every permutation, where that is possible."""

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, unique_perms
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.membership import Membership, select_members
from permdb.maths.insertion import MAX_GROWN_SIZE, Grower, choose_grower
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import Word
from permdb.maths.maps.stack_image import stack_outputs

MAX_GROWN_CELLS = 600_000_000  # One level of the source class may hold this many entries in all.
_FIRST_GROWN_SIZE = 10  # Below this size, going through all permutations is as quick.
_MAX_STACK_SIZE = 12  # The outputs of a stack are listed by their own recursion up to this size.


def _distinct_images(word: Word, sources: Block) -> Block:
    """Return the distinct images of a block under an operator word, in lexicographic order."""
    return unique_perms(apply_word(word, sources)) if sources.size else sources


def _grow_source(image: x.MapImage, grower: Grower, n: int) -> Block:
    """Return all members of size n of the image's source class."""
    nodes = grower.root
    while nodes.n < n:
        if nodes.sites * (nodes.n + 1) > MAX_GROWN_CELLS:
            raise TooLargeError(
                f"{image} is computed up to size {nodes.n} only: its source has too many members"
            )
        nodes = grower.children(nodes, with_sites=nodes.n + 1 < n)
    if not len(nodes):
        return np.empty((n, 0), np.uint8)
    return select_members(grower.post_filters, apply_word(grower.back_symmetry, nodes.p), grower.membership)


def list_image(image: x.MapImage, n: int, membership: Membership) -> Block | None:
    """Return an image's members of size n in lexicographic order, or None if no shortcut applies.

    A source class that is closed under a deletion is grown. The outputs of a stack have their own recursion.
    """
    grower = choose_grower(image.source, n, membership) if _FIRST_GROWN_SIZE <= n <= MAX_GROWN_SIZE else None
    if grower:
        return _distinct_images(image.word, _grow_source(image, grower, n))
    if n <= _MAX_STACK_SIZE and image.word[-1] in ("S", "T") and not conjuncts(image.source):
        later_maps = image.word[:-1]
        return _distinct_images(later_maps, stack_outputs(n)) if later_maps else stack_outputs(n)
    return None
