"""The tables of `maths/tabulated.py`, made ahead of a question, and without a scan where that can be done."""

from collections.abc import Callable

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths.blocks import Block, each_once, keys
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions import tables
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import members_among
from permdb.maths.expressions.tables import MAX_SCANNED_SIZE, Members, Table, Tabulated
from permdb.maths.insertion import MAX_GROWN_SIZE, grower
from permdb.maths.maps.operators import apply
from permdb.maths.maps.registry import Word
from permdb.maths.maps.stack_image import stack_outputs
from permdb.monitor import Mapper

MAX_GROWN_CELLS = 600_000_000
_FIRST_GROWN_SIZE = 10


def _images(word: Word, source: Block) -> Members:
    p = each_once(apply(word, source)) if source.size else source
    return Members(p, keys(p))


def _grown(node: x.ImageOf, n: int) -> Members | None:
    if not _FIRST_GROWN_SIZE <= n <= MAX_GROWN_SIZE or not (way := grower(node.source, n)):
        return None
    nodes = way.root
    while nodes.n < n:
        if nodes.sites * (nodes.n + 1) > MAX_GROWN_CELLS:
            raise TooLargeError(
                f"{node} is computed up to size {nodes.n} only: its source has too many members"
            )
        nodes = way.children(nodes, with_sites=nodes.n + 1 < n)
    return _images(node.word, way.members(nodes).p if len(nodes) else np.empty((n, 0), np.uint8))


def _after_a_stack(node: x.ImageOf, n: int) -> Members | None:
    if n > MAX_SCANNED_SIZE or node.word[-1] not in ("S", "T") or conjuncts(node.source):
        return None
    p = stack_outputs(n)
    return _images(node.word[:-1], p) if node.word[:-1] else Members(p, keys(p))


tables.SHORTCUTS += [_grown, _after_a_stack]


def table(node: Tabulated, n: int, mapper: Mapper = map) -> Table:
    return tables.table(node, n, members_among, mapper)


def prepare(
    expressions: list[x.Expression], sizes: list[int], mapper: Callable[[x.Expression], Mapper]
) -> None:
    """Build the tables that these need, inner ones and large sizes first, before threads share them."""
    for node in reversed([node for each in expressions for node in each.walk()]):
        for n in reversed(sizes):
            if isinstance(node, Tabulated) and tables.is_tabulated(node, n):
                table(node, n, mapper(node))
