"""Applying a map to every member of a class, which is how `keeps` and `orbits` begin."""

from dataclasses import dataclass

import numpy as np

from permdb.counting.members import hold_members
from permdb.maths.blocks import Block
from permdb.maths.classes import parse_built_in_class
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import Letter, Word, format_word
from permdb.maths.patterns.pattern import format_permutation
from permdb.session import DEFAULT_SIZE, ClassLike, MapLike, Session

_MAX_DEFAULT_SIZE = 9  # If no size is given, the database's bound is used, but no more than this.
BATCH_ROWS = 100_000  # This many members are worked on at a time.


@dataclass(frozen=True)
class MapAction:
    """A map, given as an operator word, with its images of all members of a class up to some size.

    `pairs[n - 1]` holds the block of the members of size n, in lexicographic order, and that of their images.
    """

    session: Session
    word: Word
    cls: x.Class
    pairs: list[tuple[Block, Block]]

    @property
    def name(self) -> str:
        return format_word(self.word)

    @property
    def sizes(self) -> range:
        return range(1, len(self.pairs) + 1)


def format_row(p: Block, row: int) -> str:
    """Return the permutation with this index in a block, in one-line notation."""
    return format_permutation(p[:, row].tolist())


def _apply_in_batches(word: Word, p: Block) -> Block:
    """Return the images of a block, which may be empty, computing a limited number of them at a time."""
    images = [
        apply_word(word, p[:, start : start + BATCH_ROWS]) for start in range(0, p.shape[1], BATCH_ROWS)
    ]
    return np.hstack([p[:, :0], *images])


def apply_to_class(session: Session, given: MapLike, cls: ClassLike | None, n: int | None) -> MapAction:
    """Apply the given map to every member of a class up to size n.

    The default class is the domain of the letter that acts first, which is the last of the operator word.
    """
    word = session.parse_map(given)
    domain = word[-1].domain if isinstance(word[-1], Letter) else "all"
    top = session.resolve_sizes(min(session.bound or DEFAULT_SIZE, _MAX_DEFAULT_SIZE) if n is None else n)[-1]
    source = parse_built_in_class(domain) if cls is None else session.parse_class(cls)
    pairs = [(p, _apply_in_batches(word, p)) for p in hold_members(session, source, top)]
    return MapAction(session, word, source, pairs)
