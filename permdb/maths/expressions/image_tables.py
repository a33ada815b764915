"""The tables of `maths/tabulated.py`, made ahead of a question, and without a scan where that can be done."""

from collections.abc import Callable

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, byte_keys, unique_perms
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions import tables
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import members_among
from permdb.maths.expressions.tables import MAX_SCANNED_SIZE, LookupTable, MemberTable, TabulatedNode
from permdb.maths.insertion import MAX_GROWN_SIZE, choose_grower
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import Word
from permdb.maths.maps.stack_image import stack_outputs
from permdb.monitor import Mapper

MAX_GROWN_CELLS = 600_000_000
_FIRST_GROWN_SIZE = 10


def _images(word: Word, source: Block) -> MemberTable:
    p = unique_perms(apply_word(word, source)) if source.size else source
    return MemberTable(p, byte_keys(p))


def _grown(node: x.MapImage, n: int) -> MemberTable | None:
    if not _FIRST_GROWN_SIZE <= n <= MAX_GROWN_SIZE or not (way := choose_grower(node.source, n)):
        return None
    nodes = way.root
    while nodes.n < n:
        if nodes.sites * (nodes.n + 1) > MAX_GROWN_CELLS:
            raise TooLargeError(
                f"{node} is computed up to size {nodes.n} only: its source has too many members"
            )
        nodes = way.children(nodes, with_sites=nodes.n + 1 < n)
    return _images(node.word, way.members(nodes).p if len(nodes) else np.empty((n, 0), np.uint8))


def _after_a_stack(node: x.MapImage, n: int) -> MemberTable | None:
    if n > MAX_SCANNED_SIZE or node.word[-1] not in ("S", "T") or conjuncts(node.source):
        return None
    p = stack_outputs(n)
    return _images(node.word[:-1], p) if node.word[:-1] else MemberTable(p, byte_keys(p))


tables.IMAGE_SHORTCUTS += [_grown, _after_a_stack]


def build_table(node: TabulatedNode, n: int, mapper: Mapper = map) -> LookupTable:
    return tables.get_table(node, n, members_among, mapper)


def prebuild_tables(
    expressions: list[x.Expression], sizes: list[int], mapper: Callable[[x.Expression], Mapper]
) -> None:
    """Build the tables that these need, inner ones and large sizes first, before threads share them."""
    for node in reversed([node for each in expressions for node in each.walk()]):
        for n in reversed(sizes):
            if isinstance(node, TabulatedNode) and tables.is_tabulated(node, n):
                build_table(node, n, mapper(node))
