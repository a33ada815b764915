"""find: which known statistic has these values."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import polars as pl

from permdb.commands.show import searched_statistics
from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Values, blocks_by_size, lexicographic_block, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import SYMMETRIES, apply_word
from permdb.maths.maps.registry import MAPS, Letter, Word, format_word, make_word
from permdb.maths.patterns.pattern import patterns_of_size
from permdb.session import Session

Data = list[tuple[Block, Values]]  # permutations and their values, size by size

FUNCTION_SIZE, MAX_FUNCTION_SIZE = 6, 9
_SAMPLE_ROWS, _LEAST_ROWS = 40, 20
_FACTORS = (1, -1, 2, -2, 3, -3)
_MAX_COMBINATIONS = 10
_WORDS = sorted(
    {*SYMMETRIES, *map("".join, product(SYMMETRIES, "STBP", SYMMETRIES))},
    key=lambda word: (word not in SYMMETRIES, len(word), word),
)


def _bijections() -> list[Word]:
    words = (
        make_word([*after, Letter(name, inverted=back), *before])
        for name, known in MAPS.items()
        if known.inverse and known.domain == "all"
        for back, after, before in product((False, True), SYMMETRIES, SYMMETRIES)
    )
    return sorted(words, key=lambda word: len(format_word(word)))


def from_values(values: Mapping[tuple[int, ...], int]) -> Data:
    if not values:
        raise PermdbError("there are no values to identify")
    try:
        return [
            (p, np.array([values[perm] for perm in to_tuples(p)]).astype(np.int64, casting="safe"))
            for p in blocks_by_size(values)
        ]
    except TypeError:
        raise PermdbError("the values must be 64-bit integers") from None


def from_statistic(stat: x.Stat, sizes: Sequence[int]) -> Data:
    x.require_numbers([stat], "find")
    return [(p, Batch(p).evaluate(stat).astype(np.int64)) for p in map(lexicographic_block, sizes)]


def _pattern_counts() -> Iterator[x.Stat]:
    """Classical patterns of sizes 3 and 4, and dashed and consecutive ones of size 3."""
    threes = sorted(patterns_of_size(3, range(3)), key=lambda p: (len(p.adjacent), sorted(p.adjacent)))
    return map(x.Occurrences, [*threes, *patterns_of_size(4, [0])])


def _sample(data: Data) -> tuple[Block, Values]:
    """A few permutations of one size, with their values."""
    short = [(p, values) for p, values in data if len(p) <= 10] or data[:1]
    p, values = max(short, key=lambda part: (min(len(part[1]), _SAMPLE_ROWS), len(part[0])))
    rows = np.random.default_rng(0).permutation(len(values))[: _SAMPLE_ROWS if len(p) <= 20 else 4]
    return p[:, rows], values[rows]


def _promising(
    data: Data, stats: Sequence[x.Stat], words: Sequence[Word]
) -> Iterator[tuple[x.Stat, list[Word]]]:
    """For each statistic, the words after which it differs from a sample of the values by a constant."""
    p, values = _sample(data)
    images = Batch(np.concatenate([apply_word(word, p) for word in words], axis=1))
    for stat in stats:
        shifts = values - images.evaluate(stat).astype(np.int64).reshape(len(words), -1)
        yield stat, [words[k] for k in np.flatnonzero((shifts == shifts[:, :1]).all(axis=1)).tolist()]


def _shift(data: Sequence[tuple[Batch, Values]], stat: x.Stat) -> int | None:
    """The constant by which the values exceed the statistic everywhere, if there is one."""
    shifts = set[int]()
    for batch, values in data:
        shifts.update(np.unique(values - batch.evaluate(stat).astype(np.int64))[:2].tolist())
        if len(shifts) > 1:
            return None
    return shifts.pop()


def _by_value(data: Data, stats: Sequence[x.Stat], tried: Sequence[Word]) -> list[tuple[str, str]]:
    batches, found = [(Batch(p), values) for p, values in data], []
    for stat, words in _promising(data, stats, tried):
        for word in words:  # the simplest word that works is enough
            if (shift := _shift(batches, candidate := x.compose_stat(stat, word))) is not None:
                whole = (
                    x.Sum(candidate, (("+" if shift > 0 else "-", x.Constant(abs(shift))),))
                    if shift
                    else candidate
                )
                found.append(
                    (
                        (word not in SYMMETRIES, bool(shift), len(word)),
                        str(whole),
                        "shifted" if shift else "exact",
                    )
                )
                break
    return [(name, match) for _, name, match in sorted(found, key=lambda row: row[0])]


def _spelled(terms: Sequence[tuple[int, x.Stat]]) -> x.Stat:
    """A sum of multiples, with a positive one first if there is one."""

    def multiple(factor: int, stat: x.Stat) -> x.Stat:
        if stat == x.Constant(1):
            return x.Constant(factor)
        return stat if factor == 1 else x.Product(x.Constant(factor), "*", stat)

    terms = [term for term in terms if term[0]]
    first = next((term for term in terms if term[0] > 0), terms[0])
    rest = tuple(("+" if k > 0 else "-", multiple(abs(k), stat)) for k, stat in terms if (k, stat) != first)
    return x.Sum(multiple(*first), rest) if rest else multiple(*first)


def _in_n(
    batches: Sequence[tuple[Batch, Values]], terms: Sequence[tuple[int, x.Stat]]
) -> tuple[int, int] | None:
    """The c and d for which the values are these multiples of statistics plus c·n + d, if there are any."""
    rests = {}
    for batch, values in batches:
        rest = np.asarray(values - sum(k * batch.evaluate(stat).astype(np.int64) for k, stat in terms))
        if rest.min() != rest.max():
            return None
        rests[batch.n] = int(rest[0])
    options = ((c, {rest - c * n for n, rest in rests.items()}) for c in (0, *_FACTORS))
    return min(((c, d.pop()) for c, d in options if len(d) == 1), key=lambda cd: abs(cd[1]), default=None)


def _by_combination(data: Data, stats: Sequence[x.Stat]) -> list[tuple[str, str]]:
    """Small multiples of one statistic or two, each after a symmetry, and of n.

    On a sample, what one multiple leaves of the values is looked up among the others.
    """
    p, values = _sample(data)
    if len(values) < _LEAST_ROWS:  # too many combinations would fit by chance
        return []
    batch, batches = Batch(p), [(Batch(p), values) for p, values in data]
    columns: dict[bytes, tuple[x.Stat, Values]] = {}
    for stat in (x.compose_stat(stat, word) for word in SYMMETRIES for stat in stats):
        column = batch.evaluate(stat).astype(np.int64)
        if (column := column - column[0]).any():
            columns.setdefault(column.tobytes(), (stat, column))
    options = [(k, stat, k * column) for stat, column in columns.values() for k in _FACTORS]
    places: dict[bytes, list[int]] = {(0 * values).tobytes(): [len(options)]}
    for place, (*_, column) in enumerate(options):
        places.setdefault(column.tobytes(), []).append(place)
    found = []
    for place, (k, stat, column) in enumerate(options):
        for later in places.get((values - values[0] - column).tobytes(), ()):
            terms = [(k, stat), *(option[:2] for option in options[later : later + 1])]
            if later // len(_FACTORS) > place // len(_FACTORS) and (rest := _in_n(batches, terms)):
                whole = _spelled([(rest[0], x.Size()), *terms, (rest[1], x.Constant(1))])
                found.append((sum(1 for _ in whole.walk()), str(whole)))
    return [(name, "combination") for _, name in sorted(found, key=lambda row: row[0])[:_MAX_COMBINATIONS]]


def _by_distribution(data: Data, stats: Sequence[x.Stat]) -> Iterator[tuple[str, str]]:
    batches = [(Batch(p), np.sort(values)) for p, values in data]
    for stat in stats:
        for candidate in (x.compose_stat(stat, word) for word in SYMMETRIES):
            if all(np.array_equal(np.sort(batch.evaluate(candidate)), values) for batch, values in batches):
                yield str(candidate), "distribution"
                break


def find(session: Session, data: Data) -> pl.DataFrame:
    """The statistics with these values, simplest first; failing that, those with their distribution."""
    top = len(data[-1][0])
    counts = _pattern_counts() if top <= 40 else ()  # in longer permutations they take too long
    stats = [stat for stat in (*searched_statistics(session, top), *counts) if stat.kind == "number"]
    matches = (
        _by_value(data, stats, _WORDS)
        or [*_by_combination(data, stats), *_by_value(data, stats, _bijections())]
        or _by_distribution(data, stats)
    )
    return pl.DataFrame(
        [(*match, top, sum(len(values) for _, values in data)) for match in matches],
        {"statistic": pl.String, "match": pl.String, "checked_to": pl.Int64, "permutations": pl.Int64},
        orient="row",
    )
