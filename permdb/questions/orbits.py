"""orbits: the cycles of a map on a class, and the statistics whose mean is the same on all of them."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np
import polars as pl

from permdb.errors import PermdbError
from permdb.formats.frames import distinct_names
from permdb.maths import expressions as x
from permdb.maths.blocks import Block, Values, is_among, order_keys, pick
from permdb.maths.evaluation import Batch, require_defined
from permdb.maths.maps.orbits import cycles_of
from permdb.maths.maps.registry import Word, spell_word
from permdb.maths.patterns.pattern import spell
from permdb.monitor import note
from permdb.questions.keeps import Pairs


def leak(word: Word, cls: x.Class, pairs: Pairs) -> str | None:
    """Why the map has no orbits on the class, if it leads out of it."""
    for p, image in pairs:
        for row in np.flatnonzero(~is_among(order_keys(image), order_keys(p)))[:1]:
            source, target = (spell(each[:, row].tolist()) for each in (p, image))
            return f"{spell_word(word)} does not keep {cls}: it sends {source} to {target}"
    return None


def _cycles(word: Word, cls: x.Class, pairs: Pairs) -> Iterator[tuple[Block, Values, Values]]:
    """For each size with members: those on a cycle, cycle by cycle; where each cycle starts; its length."""
    name, tails = spell_word(word), False
    if reason := leak(word, cls, pairs):
        raise PermdbError(reason)
    for p, image in pairs:
        if p.size:
            ends, periodic = cycles_of(np.searchsorted(order_keys(p), order_keys(image)).astype(np.int32))
            order = np.argsort(ends[periodic], kind="stable")
            starts = np.flatnonzero(np.diff(ends[periodic][order], prepend=-1))
            tails |= not periodic.all()
            yield pick(p, periodic).take(order, axis=1), starts, np.diff(starts, append=len(order))
    if tails:
        note(f"{name} is not injective on {cls}; permutations that it never comes back to are left out.")


def orbits(word: Word, cls: x.Class, pairs: Pairs) -> pl.DataFrame:
    rows = [
        (len(p), *map(int, row))
        for p, _, lengths in _cycles(word, cls, pairs)
        for row in zip(*np.unique(lengths, return_counts=True), strict=True)
    ]
    return pl.DataFrame(rows, dict.fromkeys(("n", "length", "count"), pl.Int64), orient="row")


def homomesies(word: Word, cls: x.Class, pairs: Pairs, stats: Sequence[x.Stat]) -> pl.DataFrame:
    """`mean` is an exact fraction as text, and null where the orbits differ."""
    require_defined(stats, range(1, len(pairs) + 1))
    x.require_numbers(stats, "a mean")
    rows = []
    for p, starts, lengths in _cycles(word, cls, pairs):
        batch = Batch(p)
        for stat, name in zip(stats, distinct_names(map(str, stats)), strict=True):
            values = batch.evaluate(stat).astype(np.int64)
            small = max(int(values.max()), -int(values.min())) * int(lengths.max()) ** 2 < 1 << 63
            sums = np.add.reduceat(values if small else values.astype(object), starts)
            same = bool((sums * int(lengths[0]) == lengths.astype(sums.dtype) * int(sums[0])).all())
            rows.append((len(p), name, same, str(Fraction(int(sums[0]), int(lengths[0]))) if same else None))
    return pl.DataFrame(rows, {"n": int, "statistic": str, "homomesic": bool, "mean": str}, orient="row")
