"""Samples are members, uniform and reproducible on every route."""

import logging
from collections import Counter
from random import Random

import naive
import numpy as np
import pytest
import strategies
from hypothesis import assume, given, settings

from permdb import Database, Perm, PermdbError, TooLargeError
from permdb.counting import sampling
from permdb.counting.methods.states.plan import StatesPlan
from permdb.counting.methods.transfer.pattern_suffixes import SuffixIndex
from permdb.counting.planner import try_to_prepare
from permdb.counting.tallies import Job
from permdb.maths import blocks


def is_uniform(words, members):
    """Pearson's test at about four standard deviations, by the Wilson–Hilferty approximation."""
    counts, expected, k = Counter(words), len(words) / len(members), len(members) - 1
    assert set(counts) <= set(members)
    statistic = sum((counts[word] - expected) ** 2 / expected for word in members)
    return abs((statistic / k) ** (1 / 3) - 1 + 2 / (9 * k)) < 4 * (2 / (9 * k)) ** 0.5


ROUTES = [
    ("Av(1324)", 6, "states", "drawn from states."),
    ("Av(2-41-3) & des <= 2 & inv % 2 = 0", 6, "states", "drawn from states."),
    ("Av(231) & cyc > 2", 9, "auto", "rejecting what is not in cyc > 2"),
    ("Id(SS)", 6, "auto", "listed members"),
    ("Av(1324)", 6, "grow", "listed members"),
    ("S(all)", 7, "scan", "listed members"),
]


@pytest.mark.parametrize(("cls", "n", "method", "route"), ROUTES)
def test_each_route_is_uniform(db, caplog, cls, n, method, route):
    members = db.list(cls, size=n)["word"].to_list()
    with caplog.at_level(logging.WARNING):
        words = db.sample(cls, n, 12 * len(members), seed=1, method=method, verbose=True)["word"]
    assert route in caplog.text
    assert is_uniform(words, members)


@pytest.mark.parametrize(("cls", "n", "method", "route"), ROUTES)
def test_a_biased_sampler_is_caught(db, monkeypatch, cls, n, method, route):
    class Biased(Random):
        def randrange(self, stop):
            return min(super().randrange(stop), super().randrange(2 * stop))

    monkeypatch.setattr(sampling, "Random", Biased)
    members = db.list(cls, size=n)["word"].to_list()
    assert not is_uniform(db.sample(cls, n, 12 * len(members), seed=1, method=method)["word"], members)


@settings(max_examples=40)
@given(strategies.state_classes)
def test_the_paths_are_the_members_once_each(cls):
    plan = try_to_prepare(StatesPlan, Database().session(), Job(cls, [5]))
    assume(plan and plan.can_build_members)
    paths = plan.rank_members()
    found = blocks.to_tuples(paths.unrank(range(paths.count))) if paths.count else []
    assert sorted(found) == naive.members(cls, 5)


def test_past_64_bits():
    rows = Database().sample("Av(231)", 45, 1500, seed=2, stats="des,indmax")
    assert all(Perm(word).avoids("231") for word in rows["word"][:20])
    assert abs(rows["des"].mean() - 22) < 0.3
    assert abs(np.mean(rows["indmax"].to_numpy() == 1) - 46 / 178) < 0.05  # the ratio of two Catalan numbers


def test_a_seed_gives_the_same_members_with_or_without_a_file(db, cli):
    for size in (6, 12):
        assert db.sample("baxter", size, 5, seed=3).equals(Database().sample("baxter", size, 5, seed=3))
    ran = cli("sample", "Av(1324)", "--size", 12, "--count", 3)
    assert cli("sample", "Av(1324)", "--size", 12, "--count", 3, *ran.err.split()[:2]).out == ran.out


def test_refusals():
    with pytest.raises(TooLargeError, match="involution cannot be sampled exactly at size 25"):
        Database().sample("involution", 25, seed=0)
    for size in (5, 12):
        with pytest.raises(PermdbError, match=f"has no member of size {size}"):
            Database().sample("Av(123, 321)", size)
    with pytest.raises(TooLargeError, match="limit of 1,000,000"):
        Database().sample("all", 3, 10**7)


@pytest.mark.slow
def test_a_basis_of_hundreds_of_patterns_is_prepared_in_linear_work(monkeypatch):
    made, looked_up, init, within = [], [], StatesPlan.__init__, SuffixIndex.within
    monkeypatch.setattr(StatesPlan, "__init__", lambda *given: made.append(given) or init(*given))
    monkeypatch.setattr(SuffixIndex, "within", lambda *given: looked_up.append(given) or within(*given))
    cls = "Av(poset(7; 1>2, 1>3, 1>4, 1>5, 1>6, 1>7))"
    assert Perm(Database().sample(cls, 10, seed=1)["word"][0]).is_in(cls)
    assert len(made) < 10
    assert 720 < len(looked_up) < 10 * 720
