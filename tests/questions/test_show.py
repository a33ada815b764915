"""show and map."""

import pytest

from permdb import Perm, PermdbError


def test_show_and_map(db):
    row = db.show("416253").row(0, named=True)
    assert (row["maj"], row["S(σ)"], row["sorted_ss"], row["baxter"]) == (9, "142356", True, False)
    assert db.show([2, 4, 1, 3], "occ(21), des.i", ["Av(2-41-3)"]).rows() == [(4, "2413", 3, 2, False)]
    assert db.show(Perm(range(30)))["holeyness"][0] is None
    assert db.map("ci", "1342", (2, 1)).rows() == [("1342", "4132"), ("21", "12")]
    assert db.map("ci", "4132", inverse=True)["image"][0] == "1342"
    with pytest.raises(PermdbError, match="no inverse"):
        db.map("S", "12", inverse=True)
