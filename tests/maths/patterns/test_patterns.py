"""Both matchers against the definitions of the four kinds of pattern."""

from math import comb

import naive
import pytest
import strategies
from hypothesis import given, settings

from permdb import Perm, TooLargeError
from permdb.maths import blocks
from permdb.maths.notation import parse_pattern
from permdb.maths.patterns import backtracking
from permdb.maths.patterns.matching import Matcher


@settings(max_examples=120)
@given(strategies.patterns(1, 5))
def test_blocks(pattern):
    for n in range(1, 7):
        matcher = Matcher(blocks.lexicographic_block(n))
        counts = [len(naive.occurrences(pattern, p)) for p in naive.perms(n)]
        assert matcher.count(pattern).tolist() == counts
        assert matcher.contains(pattern).tolist() == list(map(bool, counts))


@settings(max_examples=200)
@given(strategies.patterns(1, 5), strategies.perms(1, 10))
def test_backtracking(pattern, p):
    expected = naive.occurrences(pattern, p)
    assert backtracking.count_occurrences(pattern, p) == len(expected)
    assert backtracking.first_occurrence(pattern, p) == min(expected, default=None)


@settings(max_examples=60)
@given(strategies.patterns(3, 6, ["barred"]).filter(lambda pattern: len(pattern.barred) > 1))
def test_several_bars_are_avoided_when_their_factors_are(pattern):
    for n in range(1, 8):
        matcher = Matcher(blocks.lexicographic_block(n))
        assert (matcher.contains(pattern) == sum(map(matcher.contains, pattern.factors)).astype(bool)).all()


def test_bars_in_one_row_or_column_stay_together():
    factors = {
        "[1]43[5]2": ["[1]432", "32[4]1"],
        "[1][4]23": ["[1][4]23"],
        "[1]3[2]": ["[1]3[2]"],
        "[1][2]43[5]": ["[1][2]43", "21[3]"],
    }
    assert {text: list(map(str, parse_pattern(text).factors)) for text in factors} == factors


@settings(max_examples=25)
@given(strategies.patterns(9, 12))
def test_long_patterns(pattern):
    k = len(pattern.letters)
    near = [
        naive.flatten([*pattern.letters[:i], v + 0.5, *pattern.letters[i:]])
        for i in range(k + 1)
        for v in range(k + 1)
    ]
    counts = Matcher(blocks.block_of(near, k + 1)).count(pattern)
    assert counts.tolist() == [len(naive.occurrences(pattern, p)) for p in near]


@pytest.mark.parametrize("text", ["2413", "2-41-3", "3[5]241", "mesh(21; (1,1), (0,2))"])
def test_a_block_of_many_slices(text):
    pattern, p = parse_pattern(text), blocks.random_block(12, 100_003)
    counts, contained = Matcher(p).count(pattern), Matcher(p).contains(pattern)
    assert contained.tolist() == (counts > 0).tolist()
    assert counts[::-1001].tolist() == [
        len(naive.occurrences(pattern, q)) for q in blocks.to_tuples(p[:, ::-1001])
    ]


def test_known_examples():
    p = Perm("316452")
    assert p.avoids("2413", "24-3-1", "3[1]542")
    assert p.stat("occ(2431)") == 2
    assert p.occurrence("2431") == (1, 3, 4, 6)
    assert Perm("3124").contains("312")  # a pattern that is not its own inverse
    assert Perm("3124").avoids(231)


def test_long_patterns_in_a_long_permutation():
    identity = Perm(range(255))
    assert identity.avoids("1 2 3 4 5 6 7 8 9 10 12 11")
    assert identity.stat("occ(123456789)") == comb(255, 9)
    with pytest.raises(TooLargeError, match="64 bits"):
        identity.stat("occ(1 2 3 4 5 6 7 8 9 10 11 12)")
