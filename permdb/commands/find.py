"""The `find` command: which known statistic has the given values on the given permutations.

A candidate is a statistic, taken after an operator word. Most candidates are dismissed on a small sample of
the permutations, and only the others are evaluated on all of them.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np
import polars as pl

from permdb.commands.show import list_searched_statistics
from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Values, blocks_by_size, lexicographic_block, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import SYMMETRIES, apply_word
from permdb.maths.maps.registry import MAPS, Letter, Word, format_word, make_word
from permdb.maths.patterns.pattern import patterns_of_size
from permdb.session import Session

Data = list[tuple[Block, Values]]  # The permutations and their values, in order of size.
_Batches = Sequence[tuple[Batch, Values]]
_Multiple = tuple[int, x.Stat]  # A coefficient and a statistic.
_Match = tuple[str, str]  # The text of a statistic, and the kind of match.

DEFAULT_FUNCTION_SIZE = 6  # By default, a function is evaluated on all permutations up to this size,
MAX_FUNCTION_SIZE = 9  # and at most up to this one.
_SAMPLE_ROWS = 40  # The sample has at most so many permutations,
_PREFERRED_SAMPLE_SIZE = 10  # which are at most of this size if the data have any such.
_LONG_SIZE = 20  # Statistics are slow above this size,
_LONG_SAMPLE_ROWS = 4  # so a sample of such permutations has only so many.
_MAX_PATTERN_COUNT_SIZE = 40  # In longer permutations, counting occurrences takes too long.
_MIN_COMBINATION_ROWS = 20  # On a smaller sample, too many linear combinations would fit by chance.
_MAX_COMBINATIONS = 10  # Only so many of the simplest linear combinations are reported.
_COEFFICIENTS = (1, -1, 2, -2, 3, -3)
# The words that are tried first, from the simplest: a symmetry, or one sorting pass between two symmetries.
_SIMPLE_WORDS = sorted(
    {*SYMMETRIES, *map("".join, product(SYMMETRIES, "STBP", SYMMETRIES))},
    key=lambda word: (word not in SYMMETRIES, len(word), word),
)


def _list_bijection_words() -> list[Word]:
    """List each bijection of all permutations, and its inverse, between two symmetries, shortest first."""
    words = (
        make_word([*after, Letter(name, inverted=inverted), *before])
        for name, definition in MAPS.items()
        if definition.inverse and definition.domain == "all"
        for inverted, after, before in product((False, True), SYMMETRIES, SYMMETRIES)
    )
    return sorted(words, key=lambda word: len(format_word(word)))


def _list_pattern_counts() -> list[x.Stat]:
    """List the numbers of occurrences of the classical and vincular 3-patterns and classical 4-patterns."""
    of_size_3 = sorted(
        patterns_of_size(3, range(3)), key=lambda pattern: (len(pattern.adjacent), sorted(pattern.adjacent))
    )
    return [x.Occurrences(pattern) for pattern in (*of_size_3, *patterns_of_size(4, [0]))]


def _evaluate(batch: Batch, stat: x.Stat) -> Values:
    """Evaluate a statistic as signed 64-bit integers, so that differences do not wrap."""
    return batch.evaluate(stat).astype(np.int64)


def data_from_values(values: Mapping[tuple[int, ...], int]) -> Data:
    """Convert a mapping from permutations to integers into the data that `find` takes."""
    if not values:
        raise PermdbError("there are no values to identify")
    try:
        return [
            (p, np.array([values[perm] for perm in to_tuples(p)]).astype(np.int64, casting="safe"))
            for p in blocks_by_size(values)
        ]
    except TypeError:
        raise PermdbError("the values must be 64-bit integers") from None


def data_from_statistic(stat: x.Stat, sizes: Sequence[int]) -> Data:
    """Evaluate a statistic on all permutations of these sizes, to make the data that `find` takes."""
    x.require_numbers([stat], "find")
    return [(p, _evaluate(Batch(p), stat)) for p in map(lexicographic_block, sizes)]


def _draw_sample(data: Data) -> tuple[Block, Values]:
    """Draw a few permutations of one size, with their values. The same data give the same sample."""
    short_sizes = [(p, values) for p, values in data if len(p) <= _PREFERRED_SAMPLE_SIZE] or data[:1]
    p, values = max(short_sizes, key=lambda part: (min(len(part[1]), _SAMPLE_ROWS), len(part[0])))
    row_count = _SAMPLE_ROWS if len(p) <= _LONG_SIZE else _LONG_SAMPLE_ROWS
    rows = np.random.default_rng(0).permutation(len(values))[:row_count]
    return p[:, rows], values[rows]


def _find_shift(batches: _Batches, stat: x.Stat) -> int | None:
    """Return the constant by which the values exceed a statistic everywhere, or None if there is none."""
    shifts = set[int]()
    for batch, values in batches:
        shifts.update(np.unique(values - _evaluate(batch, stat))[:2].tolist())
        if len(shifts) > 1:
            return None
    return shifts.pop()


def _make_sum(multiples: Sequence[_Multiple]) -> x.Stat:
    """Make the expression for a sum of multiples, without zeros, and with a positive one first if any."""

    def multiply(k: int, stat: x.Stat) -> x.Stat:
        if stat == x.Constant(1):
            return x.Constant(k)
        return stat if k == 1 else x.Product(x.Constant(k), "*", stat)

    multiples = [(k, stat) for k, stat in multiples if k]
    first = next(((k, stat) for k, stat in multiples if k > 0), multiples[0])
    rest = tuple(
        ("+" if k > 0 else "-", multiply(abs(k), stat)) for k, stat in multiples if (k, stat) != first
    )
    return x.Sum(multiply(*first), rest) if rest else multiply(*first)


def _match_values(data: Data, stats: Sequence[x.Stat], words: Sequence[Word]) -> list[_Match]:
    """Return the statistics that give the values up to a constant after one of the words, simplest first.

    Each statistic is given only with the first word that works.
    """
    p, sample_values = _draw_sample(data)
    sample_images = Batch(np.concatenate([apply_word(word, p) for word in words], axis=1))
    batches = [(Batch(p), values) for p, values in data]
    ranked = []
    for stat in stats:
        values_by_word = _evaluate(sample_images, stat).reshape(len(words), -1)
        shifts = sample_values - values_by_word
        for k in np.flatnonzero((shifts == shifts[:, :1]).all(axis=1)).tolist():
            candidate = x.compose_stat(stat, words[k])
            shift = _find_shift(batches, candidate)
            if shift is None:
                continue
            if shift:
                candidate = x.Sum(candidate, (("+" if shift > 0 else "-", x.Constant(abs(shift))),))
            complexity = (words[k] not in SYMMETRIES, bool(shift), len(words[k]))
            ranked.append((complexity, (str(candidate), "shifted" if shift else "exact")))
            break
    return [match for _, match in sorted(ranked, key=lambda pair: pair[0])]


def _fit_remainder(batches: _Batches, multiples: Sequence[_Multiple]) -> tuple[int, int] | None:
    """Return a small c and the smallest d such that the values are these multiples plus c·n + d, or None."""
    remainders = {}
    for batch, values in batches:
        remainder = np.asarray(values - sum(k * _evaluate(batch, stat) for k, stat in multiples))
        if remainder.min() != remainder.max():
            return None
        remainders[batch.n] = int(remainder[0])
    fits = []
    for c in (0, *_COEFFICIENTS):
        constants = {value - c * n for n, value in remainders.items()}
        if len(constants) == 1:
            fits.append((c, constants.pop()))
    return min(fits, key=lambda fit: abs(fit[1]), default=None)


def _propose_combinations(p: Block, values: Values, stats: Sequence[x.Stat]) -> Iterator[list[_Multiple]]:
    """Yield small multiples of one or two statistics, after symmetries, that fit a sample up to a constant.

    No pairs are tried: what one multiple leaves of the values is looked up among the others. Constants drop
    out because each column of values has its first item subtracted.
    """
    batch = Batch(p)
    distinct: dict[bytes, tuple[x.Stat, Values]] = {}
    for stat in (x.compose_stat(stat, word) for word in SYMMETRIES for stat in stats):
        column = _evaluate(batch, stat)
        column = column - column[0]
        if column.any():
            distinct.setdefault(column.tobytes(), (stat, column))
    multiples_by_column: dict[bytes, list[tuple[int, _Multiple]]] = {}
    for number, (stat, column) in enumerate(distinct.values()):
        for k in _COEFFICIENTS:
            multiples_by_column.setdefault((k * column).tobytes(), []).append((number, (k, stat)))
    for number, (stat, column) in enumerate(distinct.values()):
        for k in _COEFFICIENTS:
            remainder = values - values[0] - k * column
            if not remainder.any():
                yield [(k, stat)]
            for other_number, other in multiples_by_column.get(remainder.tobytes(), ()):
                if other_number > number:
                    yield [(k, stat), other]


def _match_combinations(data: Data, stats: Sequence[x.Stat]) -> list[_Match]:
    """Return the simplest linear combinations of one or two statistics, n and 1 that give the values."""
    p, sample_values = _draw_sample(data)
    if len(sample_values) < _MIN_COMBINATION_ROWS:
        return []
    batches = [(Batch(p), values) for p, values in data]
    combinations = []
    for multiples in _propose_combinations(p, sample_values, stats):
        if fit := _fit_remainder(batches, multiples):
            c, d = fit
            combinations.append(_make_sum([(c, x.Size()), *multiples, (d, x.Constant(1))]))
    combinations.sort(key=lambda combination: len(list(combination.walk())))
    return [(str(combination), "combination") for combination in combinations[:_MAX_COMBINATIONS]]


def _match_distributions(data: Data, stats: Sequence[x.Stat]) -> Iterator[_Match]:
    """Yield the statistics that, after some symmetry, are distributed like the values at each size."""
    batches = [(Batch(p), np.sort(values)) for p, values in data]
    for stat in stats:
        for candidate in (x.compose_stat(stat, word) for word in SYMMETRIES):
            if all(np.array_equal(np.sort(batch.evaluate(candidate)), values) for batch, values in batches):
                yield str(candidate), "distribution"
                break


def find(session: Session, data: Data) -> pl.DataFrame:
    """Return the statistics with these values, simplest first, or else those with their distribution."""
    top = len(data[-1][0])
    pattern_counts = _list_pattern_counts() if top <= _MAX_PATTERN_COUNT_SIZE else []
    stats = [
        stat for stat in (*list_searched_statistics(session, top), *pattern_counts) if stat.kind == "number"
    ]
    matches = (
        _match_values(data, stats, _SIMPLE_WORDS)
        or [*_match_combinations(data, stats), *_match_values(data, stats, _list_bijection_words())]
        or _match_distributions(data, stats)
    )
    return pl.DataFrame(
        [(*match, top, sum(len(values) for _, values in data)) for match in matches],
        {"statistic": pl.String, "match": pl.String, "checked_to": pl.Int64, "permutations": pl.Int64},
        orient="row",
    )
