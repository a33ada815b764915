"""Counted occurrences and the diagonal, by both engines, against the naive definitions and a scan."""

import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st
from test_states import count_by_engine, count_naively

from permdb import Database, PermdbError
from permdb.counting.methods.slots.plan import SlotsCounter
from permdb.counting.methods.transfer.inclusion_exclusion import summands_of
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.patterns.mesh import mesh_of
from permdb.maths.patterns.pattern import Pattern

occurrences = st.builds(x.Occurrences, strategies.patterns(1, 4, ("classical", "dashed")))
budgets = st.builds(x.Constant, st.integers(-1, 3))
bounded = st.builds(x.Condition, occurrences, st.sampled_from(["=", "=", "<=", "<"]), budgets)
avoiding = st.builds(x.Avoid, strategies.several(strategies.patterns(3, 5).filter(mesh_of), 1, 1))
windows = st.builds(
    lambda letters, free: x.Occurrences(Pattern(letters, frozenset(range(1, len(letters) - free)))),
    strategies.perms(2, 5),
    st.booleans(),
)
diagonal = st.builds(x.BuiltInStat, st.sampled_from(["fp", "exc", "depth"]))


@st.composite
def by_slots(draw):
    """A class, and statistics that slots can follow on it."""
    conditions = draw(strategies.several(bounded, 1, 2))
    parts = [*conditions, *draw(st.lists(avoiding, max_size=1))]
    counted_ = [each.left for each in conditions if each.right.value > 0 and each.relation != "<"]
    return x.all_of(*parts), [*counted_, *draw(st.lists(strategies.slot_stats, max_size=1))]


@st.composite
def by_values(draw):
    stats = draw(strategies.several(windows | diagonal, 1, 2))
    if isinstance(stats[0], x.BuiltInStat) or draw(st.booleans()):
        return draw(avoiding | st.builds(x.Condition, st.just(stats[0]), st.just("<="), budgets)), stats
    return x.Everything(), stats


def in_every_frame(question, top, **engine):
    cls, stats = question
    (term,), expected, followed = summands_of(cls), count_naively(cls, stats, top), set()
    for word in SYMMETRIES:
        try:
            assert count_by_engine(term, stats, word, top, **engine) == expected, word
            followed.add(word)
        except UnsupportedPartError:
            continue
    assert "" in followed


@settings(max_examples=25)
@given(by_slots())
@pytest.mark.slow
def test_occurrences_by_slots(question):
    in_every_frame(question, 6, engine=SlotsCounter)


@given(by_values())
def test_sums_over_steps(question):
    in_every_frame(question, 6)


def distribution(question, n, method):
    cls, stats = question
    return Database().dist(cls, stats or "n", n, method=method).rows()


@pytest.mark.slow
@settings(max_examples=12)
@given(by_slots().map(lambda q: (q, "slots")) | by_values().map(lambda q: (q, "states")))
def test_against_the_naive_count_at_8(case):
    (cls, stats), method = case
    expected = sorted((*key, count) for key, count in count_naively(cls, stats or [x.Size()], 8).items())
    assert distribution((cls, stats), 8, method) == expected


@pytest.mark.slow
@settings(max_examples=60)
@given(by_slots().map(lambda q: (q, "slots")) | by_values().map(lambda q: (q, "states")))
def test_against_a_scan_at_10(case):
    question, method = case
    assert distribution(question, 10, method) == distribution(question, 10, "scan")


@pytest.mark.parametrize(
    "cls",
    [
        "occ(132) >= 2 & Av(4321)",
        "occ(1-32) != 1",
        "occ(123) = 1 | occ(321) = 2",
        "~(occ(231) <= 1 & des = 2)",
        "occ(132) + occ(123) <= 2",
        "i(occ(1342) = 2) & occ(21) <= 6",
        "occ(123) = 30",
    ],
)
def test_combinations(cls):
    assert Database().count(cls, 8, method="slots").equals(Database().count(cls, 8, method="scan"))


@pytest.mark.parametrize(
    ("cls", "n", "count"),
    [("occ(1324) = 1", 17, 208281537572), ("derangement", 20, 895014631192902121)],
)
def test_published_counts(cls, n, count):
    assert Database().count(cls, size=n).rows() == [(n, count)]


@pytest.mark.parametrize(
    ("cls", "stats", "n", "method", "said"),
    [
        ("all", "occ(132)", 5, "slots", r"do not support occ\(132\) without a bound of at most 30"),
        ("occ(132) = 31", "des", 5, "slots", "without a bound"),
        ("occ(132) = 1", "des", 5, "states", r"do not support occ\(132\)"),
        ("Av(21)", "fp", 62, "states", "up to size 61 only"),
    ],
)
def test_what_is_not_followed(cls, stats, n, method, said):
    with pytest.raises(PermdbError, match=said):
        Database().dist(cls, stats, n, method=method)
