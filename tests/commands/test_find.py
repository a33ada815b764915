"""find."""

import random
from pathlib import Path

import naive
import pytest

from permdb import Perm, PermdbError

SMALL = [p for n in range(1, 6) for p in naive.perms(n)]


def saved(function):
    Path("values.txt").write_text("".join(f"{list(p)} => {function(p)}\n".replace(", ", ",") for p in SMALL))
    return "values.txt"


def test_from_a_file(cli):
    ran = cli("find", saved(lambda p: naive.STATISTICS["maj"](naive.inverse(p))), "-f", "csv")
    assert (ran.code, ran.out.splitlines()[1]) == (0, "maj.i,exact,5,153")


def test_random_values_match_nothing(cli):
    chance = random.Random(0)
    ran = cli("find", saved(lambda p: chance.randrange(4)), "-f", "json")
    assert (ran.code, ran.out) == (1, "[]\n")
    assert "Nothing matches" in ran.err


@pytest.mark.parametrize(
    ("hidden", "match"),
    {"des + 1": "shifted", "inv.S": "exact", "occ(2-31)": "exact", "lis.Br - 2": "shifted"}.items(),
)
def test_every_answer_has_the_values(db, hidden, match):
    found = db.find(lambda p: p.stat(hidden), 5)
    assert found.row(0)[:2] == (hidden, match)
    for stat in found["statistic"]:
        assert db.count(f"{stat} != {hidden}", 5)["count"].sum() == 0


def test_one_wrong_value_is_no_match(db):
    values = {p: naive.STATISTICS["inv"](p) for p in SMALL}
    assert db.find(values)["statistic"][0] == "inv"
    assert db.find(values | {(2, 3, 1): 1}).is_empty()


def test_by_distribution(db):
    assert db.find(naive.denert).row(0)[:2] == ("den", "exact")
    found = db.find(lambda p: p.stat("inv.lehmer_rotate.foata.rotate"))
    assert set(found["match"]) == {"distribution"}
    assert {"inv", "maj"} <= set(found["statistic"])


def test_a_few_long_permutations(db):
    perms = [Perm(random.Random(k).sample(range(50), 50)) for k in range(6)]
    assert db.find({p: p.stat("maj.i") for p in perms})["statistic"][0] == "maj.i"
    for bad in ({}, {"12": 0.5}):
        with pytest.raises(PermdbError):
            db.find(bad)


@pytest.mark.parametrize("hidden", ["exc + fp", "n - lis", "maj - 2*des + 1", "3*cyc", "inv + occ(231).i"])
def test_combinations(db, hidden):
    found = db.find(lambda p: p.stat(hidden), 5)
    assert found["match"][0] == "combination"
    assert len(found["statistic"][0]) <= len(hidden)
    for stat in found["statistic"]:
        assert db.count(f"{stat} != {hidden}", 5)["count"].sum() == 0


def test_after_a_bijection(db):
    found = db.find(lambda p: p.stat("lis.fundamental"), 5)
    assert found.row(0)[:2] == ("lis.fundamental", "exact")
