"""Both engines against the naive definitions, in each of the eight symmetries."""

from collections import Counter
from math import factorial

import naive
import numpy as np
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

from permdb import Database
from permdb.counting import tuning
from permdb.counting.methods.slots.plan import SlotsCounter
from permdb.counting.methods.states import graph, merging
from permdb.counting.methods.states.plan import StatesCounter
from permdb.counting.methods.transfer.inclusion_exclusion import Summand, summands_of
from permdb.counting.methods.transfer.stat_counters import COUNTER_FORMULAS, UnsupportedPartError
from permdb.counting.methods.transfer.work_meter import WorkMeter
from permdb.maths.blocks import to_tuples
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.notation import parse_class, parse_stats
from permdb.maths.patterns.mesh import mesh_of
from permdb.maths.theory import sorting_theorems

symmetries = st.sampled_from(SYMMETRIES)
ENGINES = [StatesCounter, SlotsCounter]
bases = strategies.several(strategies.patterns(1, 5).filter(mesh_of), 1, 3)


def count_by_engine(summand, values, word, top, engine=StatesCounter):
    counter, result = engine(summand, values, word), Counter()
    counter.run(top, WorkMeter())
    for n in range(1, top + 1):
        for row, count in zip(*counter.rows(n), strict=True):
            result[n, *row.tolist()] += int(count)
    return +result


def count_naively(cls, values, top):
    members = (p for n in range(1, top + 1) for p in naive.members(cls, n))
    return Counter((len(p), *(naive.evaluate(value, p) for value in values)) for p in members)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("name", COUNTER_FORMULAS)
def test_each_statistic_in_each_symmetry(name, engine):
    cls = parse_class("Av(2-31, 4123)", {})  # no symmetry keeps it
    (summand,), values = summands_of(cls), [x.BuiltInStat(name)]
    expected, supported = count_naively(cls, values, 6), set()
    for word in SYMMETRIES:
        try:
            assert count_by_engine(summand, values, word, 6, engine) == expected, word
            supported.add(word)
        except UnsupportedPartError:
            continue
    upright = {"", "r", "c", "rc"}
    if name in ("fp", "exc", "depth"):
        assert supported == (
            {word for word in SYMMETRIES if sum(map(word.count, "rc")) != 1}
            if engine is StatesCounter
            else set()
        )
    elif engine is StatesCounter:
        assert supported >= upright
    elif name in ("head", "last", "inv", "noninv"):
        assert supported == (set() if "inv" in name else set(SYMMETRIES) - upright)
    else:
        assert supported == (
            upright if name[-1] == "r" or "maj" in name or name == "indmax" else set(SYMMETRIES)
        )


@settings(max_examples=100)
@given(bases, symmetries)
def test_any_basis(patterns, word):
    (summand,) = summands_of(x.Avoid(patterns))
    assert (
        count_by_engine(summand, (), word, 6)
        == count_by_engine(summand, (), word, 6, SlotsCounter)
        == count_naively(x.Avoid(patterns), (), 6)
    )


@settings(max_examples=60)
@given(
    bases,
    strategies.several(strategies.slot_stats, 1, 5),
    st.integers(-1, 4),
    st.sampled_from(["", "r", "c", "rc"]),
)
def test_any_basis_with_statistics_and_a_bound(patterns, stats, bound, word):
    cls = x.And((x.Avoid(patterns), x.Condition(stats[0], "<=", x.Constant(bound))))
    (summand,), expected = summands_of(cls), count_naively(cls, stats, 6)
    assert (
        count_by_engine(summand, stats, word, 6, SlotsCounter)
        == count_by_engine(summand, stats, word, 6)
        == expected
    )


def test_slots_support_statistics_of_the_inverse_jointly():
    values = parse_stats("des, des.i, peak.i, valley.i, ddes.i, dasc.i, ascents.i, maj", CLASS_EXPRESSIONS)
    assert count_by_engine(Summand(), values, "", 7, SlotsCounter) == count_naively(x.Everything(), values, 7)


def assert_engines_agree(patterns, stats, word, n):
    (summand,) = summands_of(x.Avoid(patterns))
    assert count_by_engine(summand, stats, word, n, SlotsCounter) == count_by_engine(summand, stats, "", n)


@settings(max_examples=10)
@given(strategies.several(strategies.patterns(3, 5, ("classical", "dashed")), 2, 3), symmetries)
@pytest.mark.slow
def test_slots_equal_states_at_size_14(patterns, word):
    assert_engines_agree(patterns, (), word, 14)


@pytest.mark.slow
@pytest.mark.parametrize("n", range(14, 19))
@settings(max_examples=6)
@given(st.data())
def test_slots_equal_states_at_larger_sizes(n, data):
    """A classical pattern of size 4 keeps the states few enough for the slower engine."""
    first = data.draw(strategies.patterns(4, 4, ["classical"]))
    others = data.draw(st.lists(strategies.patterns(4, 4 + (n < 16), ("classical", "dashed")), max_size=1))
    stats = data.draw(
        st.lists(st.sampled_from(["des", "lmax", "comp"]).map(x.BuiltInStat), max_size=int(n < 17))
    )
    assert_engines_agree((first, *others), stats, data.draw(st.sampled_from(["", "r"])), n)


@pytest.mark.slow
@settings(max_examples=100)
@given(strategies.several(strategies.patterns(2, 5).filter(mesh_of), 1, 3), symmetries)
def test_slots_equal_states_on_shaded_patterns(patterns, word):
    assert_engines_agree(patterns, (), word, 9)


@given(bases, strategies.slot_stats, st.integers(0, 3), st.sampled_from(["", "r", "c", "rc"]))
def test_slots_find_a_member_with_a_value(patterns, stat, value, word):
    cls = x.And((x.Avoid(patterns), x.Condition(stat, "=", x.Constant(value))))
    result, members = (
        to_tuples(SlotsCounter(*summands_of(cls), (), word).find_member(6, WorkMeter())),
        naive.members(cls, 6),
    )
    assert set(result) <= set(members)
    assert len(result) == bool(members)


@given(bases, strategies.step_stats, st.integers(0, 3), st.sampled_from(["", "r", "c", "rc"]))
def test_the_smallest_member_with_a_value(patterns, stat, value, word):
    cls = x.And((x.Avoid(patterns), x.Condition(stat, "=", x.Constant(value))))
    (summand,) = summands_of(cls)
    assert (
        to_tuples(StatesCounter(summand, (), word).find_member(6, WorkMeter())) == naive.members(cls, 6)[:1]
    )


@pytest.mark.parametrize("word", SYMMETRIES)
def test_the_smallest_member_in_every_symmetry(word):
    cls = parse_class("Av(1324, 2-31) & inv = 9 & head = 3", {})
    result = StatesCounter(*summands_of(cls), (), word).find_member(7, WorkMeter())
    assert to_tuples(result) == naive.members(cls, 7)[:1] != []


def test_states_are_exact_under_a_poor_hash(monkeypatch):
    """Four hash values in all, with the work cut into many chunks and bins."""
    good = merging._hashes
    monkeypatch.setattr(
        merging, "_hashes", lambda rows, salt: good(rows, salt) >> np.uint64(62) << np.uint64(62)
    )
    monkeypatch.setattr(merging, "_MERGED_WORDS", 16)
    monkeypatch.setattr(graph, "_CHUNK_WORDS", 200)
    assert count_by_engine(*summands_of(parse_class("Av(1324)", {})), (), "", 11)[11,] == 3824112
    assert count_by_engine(*summands_of(parse_class("Av(4231, 4123) & inv <= 60", {})), (), "", 11)[
        11,
    ] == Database().count("Av(4231, 4123)", size=11, method="grow").item(0, 1)


@given(
    st.lists(st.lists(st.sampled_from([0, 1, 1 << 63, 1 << 34]), min_size=8, max_size=8)),
    st.sampled_from([1, 2, 8]),
)
def test_distinct_rows(rows, width):
    words = np.array(rows, np.uint64).reshape(-1, 8)[:, :width]
    firsts, numbers = merging.distinct_rows(words)
    assert words[firsts][numbers].tolist() == words.tolist()
    assert len(firsts) == len(set(map(tuple, words.tolist())))


@pytest.mark.parametrize("engine", ENGINES)
def test_counts_do_not_wrap(engine):
    assert count_by_engine(Summand(), (), "", 70, engine) == {(n,): factorial(n) for n in range(1, 71)}
    assert (
        count_by_engine(Summand(), [x.BuiltInStat("des")], "", 25, engine)[25, 12]
        == 4179647109945703200884716
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_the_largest_totals_fit(engine):
    assert (
        count_by_engine(*summands_of(parse_class("Av(12)", {})), [x.BuiltInStat("maj")], "", 255, engine)[
            255, 32385
        ]
        == 1
    )


@pytest.mark.parametrize("word", [*sorting_theorems._SORTED_CLASSES, "T", "TT", "TS", "SSi", "SriSc", "Pr"])
def test_the_theorems(word):
    assert naive.members(sorting_theorems.find_sorting_theorem(word).cls, 6) == naive.members(
        x.SortedBy(word), 6
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_every_unit_of_work_has_a_price(engine):
    (summand,) = summands_of(parse_class("Av(1324)", {}))
    engine(summand, [x.BuiltInStat("des")], "").run(9, meter := WorkMeter())
    assert len(meter.units) >= 4
    assert set(meter.units) <= {*tuning.TABLE_NANOSECONDS, *tuning.STATE_NANOSECONDS}
