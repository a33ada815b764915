"""Blocks, operators and statistics against the naive definitions."""

from itertools import pairwise
from math import factorial, prod

import naive
import numpy as np
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

from permdb import Perm, PermdbError, TooLargeError
from permdb.maths import blocks
from permdb.maths.classes import CLASSES
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps import operators
from permdb.maths.statistics import STATISTICS
from permdb.maths.statistics.sets import decode_collection


def extremes(n):
    """Return the identity, its reverse and its two rotations by one, which give extreme values."""
    up = tuple(range(1, n + 1))
    return [up, up[::-1], (*up[1:], 1), (n, *up[:-1])]


def test_lexicographic_blocks():
    for n in range(1, 8):
        assert blocks.to_tuples(blocks.lexicographic_block(n)) == naive.perms(n)


@given(st.integers(1, 20), st.data())
def test_any_range_of_ranks(n, data):
    start = data.draw(st.integers(0, factorial(n) - 1))
    if data.draw(st.booleans()):  # The prefix changes every 9! ranks, so make the range cross such a change.
        start = max(0, start - start % factorial(9) - 3)
    stop = min(factorial(n), start + 9)
    p = blocks.lexicographic_block(n, start, stop)
    assert blocks.rank(p).tolist() == list(range(start, stop))
    assert (
        blocks.to_tuples(blocks.unrank(n, np.arange(start, stop)))
        == blocks.to_tuples(p)
        == sorted(blocks.to_tuples(p))
    )
    if n <= 15:
        assert blocks.encode_perms(p).tolist() == [
            int("".join(f"{v:x}" for v in q), 16) for q in blocks.to_tuples(p)
        ]
        assert np.array_equal(blocks.decode_perms(n, blocks.encode_perms(p)), p)


def test_the_sorting_network():
    for n in range(1, 17):  # A network that sorts every column of zeros and ones sorts any column.
        bits = (np.arange(1 << n) >> np.arange(n)[:, None] & 1).astype(np.uint8)
        assert np.array_equal(blocks.sort_columns(bits), np.sort(bits, axis=0))


@pytest.mark.parametrize("letter", operators.OPERATORS)
def test_operator(letter):
    samples = [naive.perms(n) for n in range(1, 8)]
    samples += [
        extremes(n) + blocks.to_tuples(blocks.random_block(n, rows))
        for n, rows in [(15, 200), (16, 200), (30, 9), (255, 2)]
    ]
    for perms in samples:
        p = blocks.block_of(perms, len(perms[0]))
        images = [naive.apply(letter, q) for q in perms]
        assert blocks.to_tuples(operators.apply_word(letter, p)) == images
        assert operators.is_sorted_by(letter, p).tolist() == list(map(naive.is_sorted, images))


@pytest.mark.parametrize("name", STATISTICS)
def test_statistic(name):
    samples = [naive.perms(n) for n in range(1, 7 if name == "holeyness" else 8)]
    # The default sizes lie on both sides of those at which some statistic outgrows a byte.
    sizes_of_slow_statistics = {"holeyness": (9, 11), "mobius": (8,), "patterns": (9,)}
    sizes = sizes_of_slow_statistics.get(name, (12, 18, 19, 23, 24, 60, 255))
    sizes = sorted({min(n, STATISTICS[name].max_size) for n in sizes})
    samples += [extremes(n) + blocks.to_tuples(blocks.random_block(n, 3 if n > 60 else 25)) for n in sizes]
    for perms in samples:
        values = STATISTICS[name].function(blocks.block_of(perms, len(perms[0]))).tolist()
        kind = STATISTICS[name].kind
        if kind != "number":
            values = [decode_collection(kind, code) for code in values]
        assert values == [naive.STATISTICS[name](p) for p in perms]


def test_holeyness_on_a_wide_block():
    p = blocks.random_block(8, 70_000)
    assert STATISTICS["holeyness"].function(p)[:50].tolist() == list(
        map(naive.holeyness, blocks.to_tuples(p[:, :50]))
    )
    with pytest.raises(TooLargeError, match="up to size 20"):
        Perm(range(21)).stat("holeyness")


@pytest.mark.parametrize("lengths", [(3, 4, 5, 7), (16, 9, 25, 7, 11, 13, 17, 19, 23, 29, 31, 37)])
def test_large_orders_fit(lengths):
    perm = []
    for k in lengths:
        perm += [len(perm) + (j + 1) % k for j in range(k)]
    assert Perm(perm).stat("ord") == prod(lengths)


@pytest.mark.parametrize("name", [name for name, statistic in STATISTICS.items() if statistic.monotone])
def test_monotone_statistics_never_rise_on_deletion(name):
    value = naive.STATISTICS[name]
    for p in naive.perms(6):
        assert all(value(naive.flatten(p[:i] + p[i + 1 :])) <= value(p) for i in range(6))


# FindStat's values on 123, 132, 213, 231, 312, 321.
@pytest.mark.parametrize(
    ("findstat", "values"),
    {
        "St000018": "011223",
        "St000021": "011112",
        "St000022": "311001",
        "St000023": "010100",
        "St000029": "011222",
        "St000031": "322112",
        "St000056": "322111",
        "St000133": "321010",
        "St000155": "011211",
        "St000314": "322211",
        "St000365": "100000",
        "St000542": "112223",
        "St000740": "323121",
        "St000991": "322121",
        "St001090": "011221",
        "St001469": "011110",
    }.items(),
)
def test_findstat_ids(findstat, values):
    (name,) = (name for name, statistic in STATISTICS.items() if statistic.findstat == findstat)
    assert "".join(str(Perm(p).stat(name)) for p in naive.perms(3)) == values


def test_worked_example():
    p = Perm("416253")
    images = {"r": 352614, "c": 361524, "i": 246153, "S": 142356, "T": 325146, "B": 142536, "P": 142635}
    assert {letter: int(str(p.apply(letter))) for letter in images} == images
    assert [word for word in operators.TWO_PASS_WORDS if p.is_in(f"Id({word})")] == ["SS", "SicrS"]
    listed = (
        "des 3 maj 9 comp 1 lmax 2 lmin 2 rmax 3 rmin 3 valley 2 peak 2 ddes 0 dasc 0 lir 1 ldr 2 rir 1 rdr 2 "
        "indmax 3 zeil 2 slmax 2 inv 7 exc 2 fp 1 cyc 3 ord 6 lis 3 lds 3 depth 6 stack_passes 2 pop_passes 3"
    )
    assert " ".join(f"{name} {p.stat(name)}" for name in listed.split()[::2]) == listed
    assert Perm("13254").stat("lis") == 3


def is_simsun(p):
    return not any(naive.STATISTICS["ddes"]([v for v in p if v <= k]) for k in p)


def is_separable(p):
    cuts = (k for k in range(1, len(p)) if max(p[:k]) < min(p[k:]) or min(p[:k]) > max(p[k:]))
    return len(p) == 1 or any(is_separable(p[:k]) and is_separable(p[k:]) for k in cuts)


@pytest.mark.parametrize(
    ("name", "definition"),
    {
        "simple": naive.is_simple,
        "simsun": is_simsun,
        "fishburn": lambda p: not any(a < b and a - 1 in p[i:] for i, (a, b) in enumerate(pairwise(p))),
        "separable": is_separable,
        "involution": lambda p: p == naive.inverse(p),
        "derangement": lambda p: all(v != i for i, v in enumerate(p, 1)),
        "alternating": lambda p: naive.descents(p) == list(range(1, len(p), 2)),
        "indecomposable": lambda p: all(max(p[:k]) > k for k in range(1, len(p))),
    }.items(),
)
def test_named_class(name, definition):
    for n in range(1, 8):
        is_member = Batch(blocks.lexicographic_block(n)).holds(CLASSES[name].expression)
        assert is_member.tolist() == [definition(p) for p in naive.perms(n)]


@settings(max_examples=100)
@given(strategies.perms(1, 14), strategies.stats | strategies.classes)
def test_one_permutation_against_any_expression(p, expression):
    assert Perm(p).batch.evaluate(expression)[0] == naive.evaluate(expression, p)


@pytest.mark.parametrize("entries", [[], [1, 1], [2, 3], [1.0, 2.0], [-1, 0], range(256), None, "12a", 122])
def test_what_is_not_a_permutation(entries):
    with pytest.raises(PermdbError):
        Perm(entries)
