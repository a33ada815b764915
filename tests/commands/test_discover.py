"""discover, against a walk through all subsets."""

from collections import Counter
from itertools import combinations, product

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from permdb import Database, PermdbError
from permdb.maths.blocks import tuple_keys
from permdb.maths.claims import FIFTEEN_STATISTICS
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.notation import parse_class

PAIRS = [
    ("Id(SS)", "Id(SrS)"),
    ("Av(231)", "Av(312)"),
    ("Av(132)", "Av(321)"),
    ("all", "all"),
    ("Id(SiS)", "baxter"),
]
USUAL = [
    "des",
    "ascents",
    "maj",
    "inv",
    "lmax",
    "lmin",
    "rmax",
    "rmin",
    "comp",
    "peak",
    "exc",
    "fp",
    "head",
    "ldr",
]


def naive_maximal_sets(a, b, items, n):
    members = [
        [p for k in range(1, n + 1) for p in naive.members(parse_class(cls, CLASS_EXPRESSIONS), k)]
        for cls in (a, b)
    ]
    tables = [
        [(len(p), *(naive.STATISTICS[item[side]](p) for item in items)) for p in members[side]]
        for side in (0, 1)
    ]

    def agrees(chosen):
        first, second = (
            Counter((row[0], *(row[k + 1] for k in chosen)) for row in table) for table in tables
        )
        return first == second

    good = [
        set(c)
        for size in range(1, len(items) + 1)
        for c in combinations(range(len(items)), size)
        if agrees(c)
    ]
    return {frozenset(items[k] for k in s) for s in good if not any(s < other for other in good)}


@given(
    st.sampled_from(PAIRS),
    st.lists(st.sampled_from(USUAL), min_size=1, max_size=7, unique=True),
    st.booleans(),
)
@pytest.mark.slow
def test_all_maximal_sets_are_found(pair, stats, cross):
    stats = stats[:3] if cross else stats
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("permdb.commands.discover._MAX_POOLED_ROWS", 6)  # so that larger sizes still prune
        found = Database().discover(*pair, 5, stats=stats, cross=cross)
    rows = found.select("statistics", other="statistics_b" if cross else "statistics").rows()
    items = list(product(stats, stats) if cross else zip(stats, stats, strict=True))
    assert {frozenset(zip(*row, strict=True)) for row in rows} == naive_maximal_sets(*pair, items, 5)
    assert len(rows) == len(set(map(str, rows)))


@given(
    st.lists(
        st.lists(st.sampled_from([0, 1, -5, 2**40, -(2**63), 2**63 - 1, 2**29]), min_size=9, max_size=9),
        min_size=1,
    )
)
def test_tuple_keys_are_exact(columns):
    keys, rows = tuple_keys(np.array(columns)).tolist(), list(zip(*columns, strict=True))
    assert len(set(keys)) == len(set(rows)) == len(set(zip(keys, rows, strict=True)))


def test_the_papers_observations(db):
    (row,) = db.discover("Id(SS)", "Id(SrS)", 9).rows(named=True)
    assert set(row["statistics"]) == {*FIFTEEN_STATISTICS, "ascents"}
    assert row["implied"][0] == "ascents"
    free = [name for name in row["statistics"] if name not in row["implied"]]
    assert db.dist("Id(SS)", free, 9).height == db.dist("Id(SS)", row["statistics"], 9).height
    assert db.discover("Id(SiS)", "baxter", 9).rows() == [
        (["des", "ascents", "lmax", "comp"], ["ascents"], 9)
    ]


def test_matching_different_statistics(db):
    found = db.discover("Id(SiS)", "Av(2-14-3, 2-41-3)", cross=True)
    assert any(
        ("lmax", "lmin") in zip(a, b, strict=True)
        for a, b in found.select("statistics", "statistics_b").rows()
    )


@pytest.mark.slow
def test_the_survey(db):
    found = db.discover(n=6, stats="des, lmax, comp")
    pairs = set(found.select("class_a", "class_b").rows())
    assert {("sorted_ss", "sorted_srs"), ("sorted_sis", "baxter")} <= pairs
    assert ("sorted_ss", "sorted_sicrs") not in pairs  # one class under two names
    with pytest.raises(PermdbError, match="two classes, or none"):
        db.discover("baxter")


def test_from_the_command_line(cli):
    assert "des, lmax, comp (implied: ascents)" in cli("discover", "Id(SiS)", "baxter").out
    ran = cli("discover", "Id(SS)", "baxter")
    assert ran.code == 1
    assert "counts differ at n = 5 (91 and 92)" in ran.err
    assert "none of the statistics" in cli("discover", "Id(SS)", "Id(SrS)", "--stats", "inv").err
    assert "holds at most" in cli("discover", "all", "all", "-n", 11).err
