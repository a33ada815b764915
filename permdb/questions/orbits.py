"""orbits: the cycles of a map on a class, and the statistics whose mean is the same on all of them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import polars as pl

from permdb.engine.context import Context
from permdb.errors import PermdbError
from permdb.formats.frames import distinct_names
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, Values, is_among, order_keys, pick
from permdb.maths.evaluation import Batch, require_defined
from permdb.maths.maps.orbits import cycles_of
from permdb.maths.maps.registry import Word, spell_word
from permdb.maths.patterns.pattern import spell
from permdb.monitor import note
from permdb.questions.keeps import mapped


def _cycles(context: Context, word: Word, cls: x.Class, n: int) -> Iterator[tuple[Block, Values, Values]]:
    """For each size with members: those on a cycle, cycle by cycle; where each cycle starts; its length."""
    name, tails = spell_word(word), False
    for p, image in mapped(context, word, cls, n):
        ordered, reached = order_keys(p), order_keys(image)
        for row in np.flatnonzero(~is_among(reached, ordered))[:1]:
            source, target = (spell(each[:, row].tolist()) for each in (p, image))
            raise PermdbError(f"{name} does not keep {cls}: it sends {source} to {target}")
        if p.size:
            ends, periodic = cycles_of(np.searchsorted(ordered, reached).astype(np.int32))
            order = np.argsort(ends[periodic], kind="stable")
            starts = np.flatnonzero(np.diff(ends[periodic][order], prepend=-1))
            tails |= not periodic.all()
            yield pick(p, periodic).take(order, axis=1), starts, np.diff(starts, append=len(order))
    if tails:
        note(f"{name} is not injective on {cls}; permutations that it never comes back to are left out.")


def orbits(context: Context, word: Word, cls: x.Class, n: int) -> pl.DataFrame:
    rows = [
        (len(p), *map(int, row))
        for p, _, lengths in _cycles(context, word, cls, n)
        for row in zip(*np.unique(lengths, return_counts=True), strict=True)
    ]
    return pl.DataFrame(rows, dict.fromkeys(("n", "length", "count"), pl.Int64), orient="row")


def homomesies(context: Context, word: Word, cls: x.Class, n: int, stats: Sequence[x.Stat]) -> pl.DataFrame:
    """`mean` is an exact fraction as text, and null where the orbits differ."""
    require_defined(stats, range(1, n + 1))
    x.require_numbers(stats, "a mean")
    rows = []
    for p, starts, lengths in _cycles(context, word, cls, n):
        batch = Batch(p)
        for stat, name in zip(stats, distinct_names(map(str, stats)), strict=True):
            values = batch.evaluate(stat).astype(np.int64)
            small = max(int(values.max()), -int(values.min())) * int(lengths.max()) ** 2 < 1 << 63
            sums = np.add.reduceat(values if small else values.astype(object), starts)
            same = bool((sums * int(lengths[0]) == lengths.astype(sums.dtype) * int(sums[0])).all())
            rows.append((len(p), name, same, str(Fraction(int(sums[0]), int(lengths[0]))) if same else None))
    return pl.DataFrame(rows, {"n": int, "statistic": str, "homomesic": bool, "mean": str}, orient="row")
