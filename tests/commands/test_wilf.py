"""wilf."""

from math import comb

import pytest


@pytest.mark.parametrize(
    ("shape", "n", "bases", "classes", "groups"),
    [
        ("3", 6, 6, 2, 1),
        ("4", 6, 24, 7, 2),
        ("4", 8, 24, 7, 3),
        ("5", 9, 120, 23, 16),
        ("4,4", 9, comb(24, 2), 56, 38),
        ("4,3", 8, 84, 18, 9),
    ],
)
def test_classical(db, shape, n, bases, classes, groups):
    found = db.wilf(shape, n)
    assert (found["symmetric"].sum(), found.height, found["group"].max()) == (bases, classes, groups)
    basis, counts = found.select("basis", "counts").row(-1)
    assert db.count(basis, n)["count"].to_list() == counts


def test_dashed(db):
    found = db.wilf(3, 6, dashed=True)
    assert found.select("group", "symmetric").rows() == [(1, 4), (2, 4), (2, 4)]
    assert [counts[-1] for counts in found["counts"]] == [132, 203, 203]


def test_statistics_split_symmetry_classes(db):
    groups = db.wilf([3], stats="des").group_by("group").agg("basis")["basis"].to_list()
    assert sorted(groups) == [["Av(123)"], ["Av(132)", "Av(213)", "Av(231)", "Av(312)"], ["Av(321)"]]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["x"], "such as 4"),
        (["0"], "at least 1"),
        (["13"], "at most 12"),
        (["12,12"], "limit"),
        (["2,2,2"], "no basis"),
        (["2", "--dashed"], "3 letters"),
    ],
)
def test_refused_shapes(cli, arguments, said):
    ran = cli("wilf", *arguments)
    assert ran.code == 2
    assert said in ran.err
