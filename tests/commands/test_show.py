"""show and map."""

import pytest

from permdb import Perm, PermdbError
from permdb.maths.maps import orbits


def test_show_and_map(db):
    row = db.show("416253").row(0, named=True)
    assert (row["maj"], row["S(σ)"], row["sorted_ss"], row["baxter"]) == (9, "142356", True, False)
    assert db.show([2, 4, 1, 3], "occ(21), des.i", ["Av(2-41-3)"]).rows() == [(4, "2413", 3, 2, False)]
    assert db.show(Perm(range(30)))["holeyness"][0] is None
    assert db.map("ci", "1342", (2, 1)).rows() == [("1342", "4132"), ("21", "12")]
    assert db.map("ci", "4132", inverse=True)["image"][0] == "1342"
    with pytest.raises(PermdbError, match="no inverse"):
        db.map("S", "12", inverse=True)


@pytest.mark.parametrize(
    "word", ["foata.r", "foata.r.rotate^-1.power[1].rotate"]
)  # the second has no known inverse
def test_a_long_orbit_is_announced_and_its_limit_named(cli, monkeypatch, word):
    monkeypatch.setattr(orbits, "_NOTE_AFTER_SECONDS", 0)
    monkeypatch.setattr(orbits, "MAX_STEPS", 8)
    ran = cli("show", "7 2 11 4 9 12 1 6 10 3 8 5", "--stats", f"orbit({word})")
    first, second = ran.err.splitlines()
    assert "step by step; it may take" in first
    assert second.endswith("has over 8 members.")
    assert ran.out.endswith(" = ?\n")


@pytest.mark.parametrize("word", ["rotate", "rotate.power[1]"])
def test_an_orbit_as_long_as_the_limit(db, monkeypatch, caplog, word):
    monkeypatch.setattr(orbits, "MAX_STEPS", 8)
    assert db.show(range(8), f"orbit({word})").row(0)[-1] == 8
    assert not caplog.text
    assert db.show(range(9), f"orbit({word})").row(0)[-1] is None
