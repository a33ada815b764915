"""The classes that a machine sorts, against a search through all its runs."""

import random

import naive
import pytest

from permdb import Database, Perm, TooLargeError
from permdb.commands.show import list_searched_classes
from permdb.maths import blocks, sortability
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions.evaluation import membership_flags
from permdb.maths.insertion import choose_grower

COUNTS = {
    "deque": "1,2,6,24,116,634,3762",
    "parallel_stacks": "1,2,6,23,103,513,2760",
    "series_stacks": "1,2,6,24,120,720,5018",
}


def assert_agrees(name, perms):
    found = getattr(sortability, name)(blocks.block_of(perms, len(perms[0]))).tolist()
    assert found == [naive.some_run_sorts(name, p) for p in perms]
    return set(found)


@pytest.mark.parametrize("name", COUNTS)
def test_small_and_random_permutations(name):
    for n in range(1, 6):
        assert_agrees(name, naive.perms(n))
    assert assert_agrees(name, blocks.to_tuples(blocks.random_block(9, 40))) == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("name", COUNTS)
def test_all_of_sizes_six_and_seven(name):
    for n in (6, 7):
        assert_agrees(name, naive.perms(n))


@pytest.mark.parametrize("name", ["deque", "parallel_stacks"])
@pytest.mark.parametrize("n", [9, 17, 33, 64, 65, 255])
def test_long_sums_are_sorted_if_their_parts_are(name, n):
    chance = random.Random(n)
    for part in (tuple(chance.sample(range(1, 8), 7)) for _ in range(6)):
        p = [*range(n - 7, 0, -1), *(v + n - 7 for v in part)]
        assert Perm(p).is_in(name) == naive.some_run_sorts(name, part)


def test_series_in_several_parts(monkeypatch):
    whole = sortability.series_stacks(p := blocks.random_block(9, 300))
    monkeypatch.setattr(sortability, "_MAX_PLANE_WORDS", 1)
    assert sortability.series_stacks(p).tolist() == whole.tolist()


@pytest.mark.parametrize("name", COUNTS)
def test_counts_by_growth_and_by_scanning(cli, name):
    assert not choose_grower(CLASS_EXPRESSIONS[name], 8, membership_flags).post_filters
    for method in ("grow", "scan"):
        assert cli("count", name, "-n", 7, "--oeis", "--method", method).out.strip() == COUNTS[name]
    counts = Database().count(name, 7)["count"]
    first_gap = next(n for n, count in enumerate(counts, 1) if count < len(naive.perms(n)))
    assert CLASS_EXPRESSIONS[name].min_reliable_size() == first_gap


def test_the_limit_of_series():
    assert Perm(range(1, 17)).is_in("series_stacks")
    with pytest.raises(TooLargeError, match="series_stacks is computed up to size 16 only"):
        Database().count("series_stacks", 17)


def test_only_small_surveys_try_them():
    session = Database().session()
    assert set(COUNTS) <= set(map(str, list_searched_classes(session, 7)))
    assert not set(COUNTS) & set(map(str, list_searched_classes(session, 8)))
