"""Images, fertilities and orbits: what cannot be read off one permutation is tabulated for its whole size."""

import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import factorial
from weakref import WeakKeyDictionary

import numpy as np

from permdb.errors import TooLargeError
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, Values, each_once, is_among, keys, rank, unrank
from permdb.maths.enumeration.closure import conjuncts
from permdb.maths.enumeration.growth import MAX_GROWN_SIZE, Grower, grower
from permdb.maths.enumeration.outputs import stack_outputs
from permdb.maths.enumeration.ranks import Ranks
from permdb.maths.enumeration.states.merging import Mapper
from permdb.maths.maps.operators import apply
from permdb.maths.maps.orbits import cycles_of, orbit_lengths
from permdb.maths.maps.registry import Word
from permdb.monitor import stage

MAX_SCANNED_SIZE = 12
MAX_GROWN_CELLS = 600_000_000
_ORBIT_SIZE, _ORBIT_ROWS = 10, 500  # up to this size, and from so many rows, a table is quicker than stepping
_ROWS = 120_960
_HOUR = 3600

Tabulated = x.ImageOf | x.Fertility | x.Orbit


@dataclass(frozen=True)
class _ByRank:
    n: int
    values: Values

    def lookup(self, p: Block) -> Values:
        return self.values.take(rank(p))

    def __len__(self) -> int:
        return int(np.count_nonzero(self.values))

    def blocks(self, rows: int) -> Iterator[Block]:
        for at in range(0, len(self.values), 10 * rows):
            ranks = np.flatnonzero(self.values[at : at + 10 * rows]) + at
            yield from (unrank(self.n, ranks[k : k + rows]) for k in range(0, len(ranks), rows))


@dataclass(frozen=True)
class _Members:
    p: Block
    ordered: Values

    def lookup(self, p: Block) -> Values:
        return is_among(keys(p), self.ordered)

    def __len__(self) -> int:
        return len(self.ordered)

    def blocks(self, rows: int) -> Iterator[Block]:
        return (self.p[:, at : at + rows] for at in range(0, len(self), rows))


Table = _ByRank | _Members

_LOCK = threading.RLock()
_TABLES: WeakKeyDictionary[Tabulated, dict[int, Table]] = WeakKeyDictionary()  # kept as long as the question


def _way(node: Tabulated, n: int) -> Grower | None:
    return grower(node.source, n) if isinstance(node, x.ImageOf) and n <= MAX_GROWN_SIZE else None


def _scanned(node: Tabulated, n: int, mapper: Mapper) -> Iterator[Values]:
    """The ranks of the images, in the order of their sources."""
    tests = conjuncts(node.source) if isinstance(node, x.ImageOf) else []
    parts = list(Ranks(n, 0, factorial(n)).split(_ROWS))

    def ranks(part: Ranks) -> Values:
        p = part.batch().select(tests).p
        return rank(apply(node.word, p)) if p.size else np.empty(0, np.int64)

    began = time.perf_counter()
    with stage(f"tabulating {node}", factorial(n)) as advance:
        for done, found in enumerate(mapper(ranks, parts), 1):
            if done == 4 and (time.perf_counter() - began) * len(parts) / done > _HOUR:
                raise TooLargeError(f"{node} would take over an hour to tabulate at size {n}")
            advance(min(_ROWS, factorial(n)))
            yield found


def _grown(node: Tabulated, way: Grower, n: int) -> _Members:
    nodes = way.root
    while nodes.n < n:
        if nodes.sites * (nodes.n + 1) > MAX_GROWN_CELLS:
            raise TooLargeError(
                f"{node} is computed up to size {nodes.n} only: its source has too many members"
            )
        nodes = way.children(nodes, with_sites=nodes.n + 1 < n)
    return _images(node.word, way.members(nodes).p if len(nodes) else np.empty((n, 0), np.uint8))


def _images(word: Word, source: Block) -> _Members:
    p = each_once(apply(word, source)) if source.size else source
    return _Members(p, keys(p))


def _build(node: Tabulated, n: int, mapper: Mapper) -> Table:
    if (way := _way(node, n)) and n > 9:
        return _grown(node, way, n)
    if n > MAX_SCANNED_SIZE:
        raise TooLargeError(f"{node} is computed up to size {MAX_SCANNED_SIZE} only")
    if isinstance(node, x.ImageOf) and node.word[-1] in ("S", "T") and not conjuncts(node.source):
        p = stack_outputs(n)
        return _images(node.word[:-1], p) if node.word[:-1] else _Members(p, keys(p))
    if isinstance(node, x.Orbit):
        ends, periodic = cycles_of(np.concatenate(list(_scanned(node, n, mapper))).astype(np.int32))
        return _ByRank(n, np.bincount(ends[periodic]).astype(np.int32).take(ends))
    values: Values = np.zeros(factorial(n), np.bool_ if isinstance(node, x.ImageOf) else np.int32)
    for ranks in _scanned(node, n, mapper):
        if isinstance(node, x.ImageOf):
            values[ranks] = True
        else:
            np.add.at(values, ranks, np.int32(1))
    return _ByRank(n, values)


def table(node: Tabulated, n: int, mapper: Mapper = map) -> Table:
    with _LOCK:
        known = _TABLES.setdefault(node, {})
    if n not in known:
        known[n] = _build(node, n, mapper)
    return known[n]


def is_tabulated(node: x.Expression, n: int) -> bool:
    """Whether all permutations of this size are best answered from a table."""
    if isinstance(node, x.Orbit):
        return n <= _ORBIT_SIZE and node.is_total
    return isinstance(node, x.Fertility) or (isinstance(node, x.ImageOf) and node.undone is None)


def prepare(
    expressions: list[x.Expression], sizes: list[int], mapper: Callable[[x.Expression], Mapper]
) -> None:
    """Build the tables that these need, inner ones and large sizes first, before threads share them."""
    for node in reversed([node for each in expressions for node in each.walk()]):
        for n in reversed(sizes):
            if isinstance(node, Tabulated) and is_tabulated(node, n):
                table(node, n, mapper(node))


def evaluate(node: Tabulated, p: Block) -> Values:
    if isinstance(node, x.Orbit) and not (
        is_tabulated(node, len(p)) and (p.shape[1] >= _ORBIT_ROWS or len(p) in _TABLES.get(node, ()))
    ):
        return orbit_lengths(node.word, p)
    return table(node, len(p)).lookup(p)
