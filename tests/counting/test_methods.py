"""Every way to enumerate gives the same answers."""

from collections import Counter
from math import comb

import naive
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

import permdb
from permdb import Database, PermdbError, TooLargeError
from permdb.counting import runner, tuning
from permdb.counting.methods.growth import search_tree
from permdb.counting.tallies import Job
from permdb.maths.expressions import nodes as x

CATALAN = "1 2 5 14 42 132 429 1430"
WEST = "1 2 6 22 91 408 1938 9614 49335 260130 1402440"
BAXTER = "1 2 6 22 92 422 2074 10754 58202 326240 1882960"
COUNTS = {
    **dict.fromkeys(["Id(S)", "Id(ScS)", "Id(T)"], CATALAN),
    **dict.fromkeys(["Id(SS)", "Id(SrS)", "Id(TT)"], WEST),
    **dict.fromkeys(["Id(SiS)", "baxter", "twisted_baxter"], BAXTER),
    "Id(SSS)": "1 2 6 24 114 606 3494 21426 137901 922862",
    "Id(TTT)": "1 2 6 24 116 636 3814 24464",
    **dict.fromkeys(["Id(SB)", "Av(2341, 2431, 3241, 4231)"], "1 2 6 20 70 252 924 3432"),
    "Id(BS)": "1 2 6 22 89 380 1678 7584",
    "Id(PP)": "1 2 6 16 42 112 298 792",
    "Av(1324)": "1 2 6 23 103 513 2762 15793 94776 591950 3824112 25431452 173453058",
    "Av([1]43[5]2)": "1 2 5 14 43 145 538 2194 9790",
    "smooth": "1 2 6 22 88 366 1552",
    "vexillary": "1 2 6 23 103 513 2761",
    "simple": "1 2 0 2 6 46 338 2926",
    "Av(1)": "0 0 0",
}


@pytest.mark.parametrize("cls", COUNTS)
def test_known_counts(either, cls):
    counts = list(map(int, COUNTS[cls].split()))
    assert either.count(cls, len(counts)).rows() == list(enumerate(counts, 1))


@settings(max_examples=40)
@given(strategies.classes, strategies.stats)
@pytest.mark.slow
def test_stored_scanned_and_grown_answers_are_the_naive_ones(db, cls, stat):
    members = [p for n in range(1, 7) for p in naive.members(cls, n)]
    distribution = Counter((len(p), naive.evaluate(stat, p)) for p in members)
    counts = [sum(len(p) == n for p in members) for n in range(1, 7)]
    for database in (db, Database()):
        assert database.list(str(cls), 6)["word"].to_list() == list(map(naive.word, members))
        assert database.count(cls, 6)["count"].to_list() == counts
        assert database.distribution(cls, stat, 6).rows() == sorted(
            (*key, k) for key, k in distribution.items()
        )
    (scanned,) = runner.tally_jobs(Database().session(), Job(cls, range(1, 7), method="scan"))
    assert [scanned.count(n) for n in range(1, 7)] == counts


@settings(max_examples=40)
@given(strategies.several(strategies.patterns(2, 5), 1, 3), st.sampled_from(["", "r", "i", "ic"]))
@pytest.mark.slow
def test_depth_first_growth_equals_a_scan(patterns, word):
    cls = x.SymmetryImage(word, x.Avoid(patterns)) if word else x.Avoid(patterns)
    with pytest.MonkeyPatch.context() as patch:  # so that small sizes are split into pieces and blocks
        patch.setattr(tuning, "FRONTIER_ROWS", 5)
        patch.setattr(search_tree, "NODE_BATCH_ROWS", 100)
        jobs = [
            Job(cls, [6, 7, 8], values, method=method)
            for values in ((), (x.BuiltInStat("maj"),))
            for method in ("grow", "scan")
        ]
        grown, scanned, grown_maj, scanned_maj = runner.tally_jobs(Database().session(), *jobs)
    for n in (6, 7, 8):
        assert grown.count(n) == scanned.count(n)
        assert sorted(grown_maj[n].rows()) == sorted(scanned_maj[n].rows())


def test_thin_classes_reach_size_60():
    computed = Database()
    assert computed.count("Av(132, 321)", 60)["count"].to_list() == [comb(n, 2) + 1 for n in range(1, 61)]
    assert computed.distribution("Av(12)", "inv, maj", size=60).rows() == [(60, 1770, 1770, 1)]
    assert computed.count("inv = 1", size=60).rows() == [(60, 59)]
    assert computed.count("Av(21, 1 2 3 4 5 6 7 8 9 10 12 11)", size=60).rows() == [(60, 1)]
    assert computed.count("Av(21, 1 2 3 4 5 6 7 8 9 10 11 12)", 60)["count"].sum() == 11


@pytest.mark.parametrize(
    ("cls", "n"), [("Av(1324)", 60), ("Av(25314)", 60), ("simple", 16), ("involution", 40)]
)
@pytest.mark.slow
def test_long_requests_are_refused_with_an_estimate(cls, n, cli, monkeypatch):
    monkeypatch.setattr("permdb.counting.tuning.EXPLORE_SECONDS", 0.2)
    for command in (["count", cls], ["list", cls], ["compare", cls, "baxter"]):
        ran = cli(*command, "-n", n)
        assert (ran.code, ran.out) == (2, "")
        assert "would take about" in ran.err
        assert "--force" in ran.err


def test_force_lifts_the_limit(monkeypatch):
    monkeypatch.setattr("permdb.limits.MAX_SECONDS", 0)
    with pytest.raises(TooLargeError):
        Database().count("simple", 7)
    assert Database().count("simple", 7, force=True)["count"][-1] == 338


@pytest.mark.parametrize("sizes", [{"n": 0}, {"n": 1001}, {"size": -1}, {"n": 3, "size": 3}, {"n": 2.5}])
def test_bad_sizes(sizes):
    with pytest.raises(PermdbError):
        Database().count("baxter", **sizes)


def test_default_sizes(db):
    assert (db.count("all").height, Database().count("all").height) == (7, 8)


def test_functions_as_classes_and_statistics(either):
    ends_lower = permdb.blockwise(lambda p: p[-1] - p[0] < 0)
    assert either.count(ends_lower, 5).equals(either.count("last < head", 5))
    by_function = either.distribution(lambda p: p.avoids("231"), lambda p: p[0] - p[-1], 5)
    assert by_function.rows() == either.distribution("Av(231)", "head - last", 5).rows()


@pytest.mark.parametrize(
    ("function", "said"),
    [
        (lambda p: 1 // (len(p) - 2), "failed on 12: ZeroDivisionError"),
        (lambda p: 0.5, "gave 0.5 for 1"),
        (lambda p: None, "gave None"),
        (lambda p: 1 << 70, "64-bit"),
        (permdb.blockwise(lambda p: p), "one 64-bit integer or boolean for each column"),
        (permdb.blockwise(lambda p: p[0] / 2), "float64"),
    ],
)
def test_faulty_functions_are_named(function, said):
    with pytest.raises(PermdbError, match=said):
        Database().distribution("all", function, 3)
