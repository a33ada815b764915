"""wilf."""

from collections import Counter
from math import comb

import naive
import polars as pl
import pytest

from permdb import Database
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.bases import bases_of_shape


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
        (["2", "--dashed", "--mesh"], "not both"),
        (["3", "--mesh"], "limit"),
    ],
)
def test_refused_shapes(cli, arguments, said):
    ran = cli("wilf", *arguments)
    assert ran.code == 2
    assert said in ran.err


@pytest.mark.parametrize(
    ("options", "n", "groups"),
    [({}, 7, 46), ({"occurrences": True}, 7, 105), ({"within": "Av(321)"}, 10, 72)],
)
@pytest.mark.slow
def test_mesh_patterns_of_size_two(options, n, groups):
    found = Database().wilf(2, n, mesh=True, **options)
    assert (found["symmetric"].sum(), found["group"].max()) == (2 * 2**9, groups)


@pytest.mark.parametrize("occurrences", [False, True])
@pytest.mark.parametrize("within", [None, "Av(321)", "des = 1", "Av(132)"])
@pytest.mark.parametrize(("shape", "mesh"), [([1], True), ([3], False), ([3, 3], False)])
def test_surveys_against_their_definition(shape, mesh, within, occurrences):
    """Every basis is counted here, so a symmetry that does not keep the question would show."""
    family = Database().session().parse_class(within or "all")
    members = [naive.members(family, n) for n in range(1, 6)]
    by_key = Counter()
    for basis in bases_of_shape(shape, False, mesh):
        totals = [
            [sum(naive.evaluate(x.Occurrences(q), p) for q in basis) for p in level] for level in members
        ]
        by_key[tuple(tuple(sorted(t)) if occurrences else t.count(0) for t in totals)] += 1
    found = Database().wilf(shape, 5, mesh=mesh, within=within, occurrences=occurrences)
    assert sorted(found.group_by("group").agg(pl.sum("symmetric"))["symmetric"]) == sorted(by_key.values())
    basis, counts = found.select("basis", "counts").row(-1)
    assert counts == Database().count(f"({within or 'all'}) & {basis}", 5)["count"].to_list()


def test_larger_sizes_go_only_to_groups_that_have_not_split():
    staged, whole = Database().wilf(4, 10, within="all"), Database().wilf(4, 10)
    assert staged.select("group", "basis").equals(whole.select("group", "basis"))
    assert dict(staged.select("basis", "checked_to").rows()) == {
        basis: 7 if basis == "Av(1324)" else 10 for basis in whole["basis"]
    }


def test_a_survey_within_a_class_is_proved(cli):
    ran = cli("wilf", "3", "--within", "Av(132)", "--prove", "-n", 9)
    assert "5 symmetry classes fall into 3 groups" in ran.err
    assert "3 of the groups are proved" in ran.err


def test_equal_distributions_of_occurrences_are_not_called_a_plain_wilf_class(cli):
    assert "proved to be a refined Wilf class" in cli("wilf", "2", "--occurrences", "--prove", "-n", 4).err
