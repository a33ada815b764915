"""States against the naive definitions, in each of the eight symmetries."""

from collections import Counter

import naive
import numpy as np
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

from permdb import Database
from permdb.engine.estimates import Cost
from permdb.engine.ladder import Frame, Meter
from permdb.enumeration import theorems
from permdb.enumeration.states import graph, merging
from permdb.enumeration.states.steps import FORMS, NotByStatesError
from permdb.enumeration.states.terms import Term, terms_of
from permdb.maths import expressions as x
from permdb.maths.blocks import tuples
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.notation import parse_class
from permdb.maths.patterns.mesh import mesh_of

symmetries = st.sampled_from(SYMMETRIES)
bases = strategies.several(strategies.patterns(1, 5).filter(mesh_of), 1, 3)


def counted(term, values, word, top):
    frame, found = Frame(term, values, word), Counter()
    frame.run(top, Meter(Cost(np.inf, np.inf)))
    for n in range(1, top + 1):
        for row, count in zip(*frame.rows(n), strict=True):
            found[n, *row.tolist()] += int(count)
    return +found


def naively(cls, values, top):
    members = (p for n in range(1, top + 1) for p in naive.members(cls, n))
    return Counter((len(p), *(naive.evaluate(value, p) for value in values)) for p in members)


@pytest.mark.parametrize("name", FORMS)
def test_each_statistic_in_each_symmetry(name):
    cls = parse_class("Av(2-31, 4123)", {})  # no symmetry keeps it
    (term,), values = terms_of(cls), [x.Basic(name)]
    expected, followed = naively(cls, values, 6), set()
    for word in SYMMETRIES:
        try:
            assert counted(term, values, word, 6) == expected, word
            followed.add(word)
        except NotByStatesError:
            continue
    assert followed >= {"", "r", "c", "rc"}


@settings(max_examples=100)
@given(bases, symmetries)
def test_any_basis(patterns, word):
    (term,) = terms_of(x.Avoid(patterns))
    assert counted(term, (), word, 6) == naively(x.Avoid(patterns), (), 6)


@given(bases, strategies.step_stats, st.integers(0, 3), st.sampled_from(["", "r", "c", "rc"]))
def test_the_smallest_member_with_a_value(patterns, stat, value, word):
    cls = x.And((x.Avoid(patterns), x.Condition(stat, "=", x.Constant(value))))
    (term,) = terms_of(cls)
    assert tuples(Frame(term, (), word).smallest(6, Meter(Cost(np.inf, np.inf)))) == naive.members(cls, 6)[:1]


@pytest.mark.parametrize("word", SYMMETRIES)
def test_the_smallest_member_in_every_symmetry(word):
    cls = parse_class("Av(1324, 2-31) & inv = 9 & head = 3", {})
    found = Frame(*terms_of(cls), (), word).smallest(7, Meter(Cost(np.inf, np.inf)))
    assert tuples(found) == naive.members(cls, 7)[:1] != []


def test_states_are_exact_under_a_poor_hash(monkeypatch):
    """Four hash values in all, with the work cut into many chunks and bins."""
    good = merging._hashes
    monkeypatch.setattr(
        merging, "_hashes", lambda rows, salt: good(rows, salt) >> np.uint64(62) << np.uint64(62)
    )
    monkeypatch.setattr(merging, "_MERGED_WORDS", 16)
    monkeypatch.setattr(graph, "_CHUNK_WORDS", 200)
    assert counted(*terms_of(parse_class("Av(1324)", {})), (), "", 11)[11,] == 3824112
    assert counted(*terms_of(parse_class("Av(4231, 4123) & inv <= 60", {})), (), "", 11)[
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


def test_counts_do_not_wrap():
    assert counted(Term(), (), "", 30)[30,] == 265252859812191058636308480000000
    assert counted(Term(), [x.Basic("des")], "", 25)[25, 12] == 4179647109945703200884716


@pytest.mark.parametrize("word", [*theorems._PATTERNS, "T", "TT", "TS", "SSi", "SriSc", "Pr"])
def test_the_theorems(word):
    assert naive.members(theorems.description(word).cls, 6) == naive.members(x.Sorted(word), 6)
