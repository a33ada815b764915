"""A map applied to every member of a class."""

from dataclasses import dataclass

import numpy as np

from permdb.counting.members import hold_members
from permdb.maths.blocks import Block
from permdb.maths.classes import parse_built_in_class
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import Letter, Word, format_word
from permdb.session import DEFAULT_SIZE, ClassLike, MapLike, Session

DEFAULT_TOP = 9
BATCH_ROWS = 100_000  # so many members are worked on at once


@dataclass(frozen=True)
class MapAction:
    """`pairs` are the members and their images, for each size from 1."""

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


def apply_to_class(session: Session, given: MapLike, cls: ClassLike | None, n: int | None) -> MapAction:
    """By default the class is the domain of the map that acts first."""
    word = session.parse_map(given)
    domain = word[-1].domain if isinstance(word[-1], Letter) else "all"
    top = session.resolve_sizes(min(session.bound or DEFAULT_SIZE, DEFAULT_TOP) if n is None else n)[-1]
    source = parse_built_in_class(domain) if cls is None else session.parse_class(cls)

    def images(p: Block) -> Block:
        return np.hstack(
            [
                p[:, :0],
                *(apply_word(word, p[:, at : at + BATCH_ROWS]) for at in range(0, p.shape[1], BATCH_ROWS)),
            ]
        )

    return MapAction(session, word, source, [(p, images(p)) for p in hold_members(session, source, top)])
