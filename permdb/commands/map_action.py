"""A map applied to every member of a class."""

from dataclasses import dataclass

import numpy as np

from permdb.counting.runner import held_members
from permdb.maths.blocks import Block
from permdb.maths.classes import built_in_class
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import apply
from permdb.maths.maps.registry import Letter, Word, spell_word
from permdb.session import DEFAULT_SIZE, ClassLike, Context, MapLike

DEFAULT_TOP = 9
ROWS = 100_000  # so many members are worked on at once


@dataclass(frozen=True)
class Action:
    """`pairs` are the members and their images, for each size from 1."""

    context: Context
    word: Word
    cls: x.Class
    pairs: list[tuple[Block, Block]]

    @property
    def name(self) -> str:
        return spell_word(self.word)

    @property
    def sizes(self) -> range:
        return range(1, len(self.pairs) + 1)


def act(context: Context, given: MapLike, cls: ClassLike | None, n: int | None) -> Action:
    """By default the class is the domain of the map that acts first."""
    word = context.word(given)
    domain = word[-1].domain if isinstance(word[-1], Letter) else "all"
    top = context.sizes(min(context.bound or DEFAULT_SIZE, DEFAULT_TOP) if n is None else n)[-1]
    source = built_in_class(domain) if cls is None else context.cls(cls)

    def images(p: Block) -> Block:
        return np.hstack(
            [p[:, :0], *(apply(word, p[:, at : at + ROWS]) for at in range(0, p.shape[1], ROWS))]
        )

    return Action(context, word, source, [(p, images(p)) for p in held_members(context, source, top)])
