import json
from collections import Counter
from fractions import Fraction

import naive
import pytest

import permdb
from permdb import PermdbError
from permdb.commands.keeps import _list_candidates
from permdb.commands.show import list_searched_statistics
from permdb.maths.blocks import lexicographic_block
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.expressions.nodes import compose_stat
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.notation import parse_stat, parse_word

FIFTEEN = "des maj rmax lmax valley peak ddes dasc zeil indmax rir rdr lir ldr slmax"


def test_phi_keeps_the_fifteen(db):
    found = dict(db.keeps("phi", "Id(SS)").select("statistic", "becomes").rows())
    assert all(found[name] == name for name in FIFTEEN.split())
    assert "inv" not in found


def test_every_row_is_true_and_foata_sends_maj_to_inv(either):
    rows = either.keeps("foata", n=6).rows()
    assert ("maj", "inv", 6) in rows
    for before, after, _ in rows:
        stats = [parse_stat(text, {}) for text in (before, after)]
        for p in naive.perms(5):
            assert naive.evaluate(stats[0], p) == naive.evaluate(stats[1], naive.foata(p))


def test_the_sample_tells_apart_all_different_variants(db):
    stats = list_searched_statistics(db.session(), 7)
    everywhere = Batch(lexicographic_block(7))

    def functions(variants):
        return {(stat.kind, *everywhere.evaluate(stat).tolist()) for stat in variants}

    assert functions(_list_candidates(stats)) == functions(
        compose_stat(s, w) for s in stats for w in SYMMETRIES
    )


def test_witnesses(cli):
    ran = cli("keeps", "S", "-n", 5)
    assert "S is not injective on all: 12 and 21 both go to 12." in ran.err
    ran = cli("keeps", "simion_schmidt", "--onto", "Av(132)", "-n", 6)
    assert (ran.code, "is a bijection from Av(123) onto Av(132) for n ≤ 6" in ran.err) == (0, True)
    ran = cli("keeps", "r", "Av(231)", "--onto", "Av(312)", "-n", 5)
    assert (ran.code, "213 goes to 312, which is not in Av(312)" in ran.err) == (1, True)
    ran = cli("keeps", "r", "Av(231)", "--onto", "all", "-n", 5)
    assert (ran.code, "nothing goes to 132" in ran.err) == (1, True)
    assert cli("keeps", "rotate", "--stats", "maj", "-n", 5).code == 1


@pytest.mark.parametrize("text", ["lehmer_rotate", "foata", "rotate.i"])
def test_orbits(text):
    word, db = parse_word(text), permdb.Database()
    members = Counter((n, naive.orbit(word, p)) for n in range(1, 6) for p in naive.perms(n))
    assert db.orbits(text, n=5).rows() == sorted((n, k, count // k) for (n, k), count in members.items())


def test_homomesy():
    found = permdb.Database().orbits("lehmer_rotate", n=7, stats="inv,maj")
    means = found.filter(statistic="inv")["mean"].to_list()
    assert list(map(Fraction, means)) == [Fraction(n * (n - 1), 4) for n in range(1, 8)]
    assert not permdb.Database().orbits("foata", "all", 4, stats="inv")["homomesic"][-1]
    with pytest.raises(PermdbError, match=r"rotate does not map Av\(231\) into itself: it sends 123 to 231"):
        permdb.Database().orbits("rotate", "Av(231)")


def test_sets_in_every_question(either, cli):
    rows = either.dist("all", "des_set", size=3).rows()
    assert rows == [(3, [], 1), (3, [1], 2), (3, [1, 2], 1), (3, [2], 2)]
    compared = either.compare("all", "all", "des_set", 5, stats_b="exc_set")
    assert compared["equal"].to_list() == [True, True, False, False, False]
    assert either.compare("all", "all", "exc,den", 7, stats_b="des,maj")["equal"].all()
    assert either.list("shape = (2,1)", 5, stats="des_set")["des_set"].to_list() == [[2], [1], [2], [1]]
    found = either.discover("Id(SS)", "Id(SrS)", 6, stats="des_set,shape,lmax")
    assert found["statistics"].to_list() == [["des_set", "lmax"]]
    assert json.loads(cli("dist", "all", "des_set", "--size", 3, "-f", "json").out)[2]["des_set"] == [1, 2]


def test_added_columns(writable):
    writable.add_class("sorted_once", "S(all)")
    writable.add_stat("fert", "fertility(S)")
    assert writable.sql("select count_if(sorted_once)::int, sum(fert)::int from perms where n = 7").row(
        0
    ) == (326, 5040)
    writable.add_stat("den", "inv")
    assert writable.show("416253", "den")["den"][0] == 7
