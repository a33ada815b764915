"""basis."""

import naive
import pytest
import strategies
from hypothesis import given, settings

from permdb import Database, NoBasisError
from permdb.maths.expressions import nodes as x
from permdb.maths.notation import parse_pattern


@pytest.mark.parametrize(
    ("classes", "patterns"),
    [
        (["Id(SS)", "Id(SicrS)"], "2341 3[5]241"),
        (["Id(ScS)", "Id(SirS)"], "231"),
        (["Id(SrS)", "Id(SicS)"], "1342 31-4-2"),
        (["Id(SiS)", "Id(SrcS)"], "3412 3-4-21"),
        (["Id(SB)"], "2341 2431 3241 4231"),
        (["baxter"], "2-41-3 3-14-2"),
        (["Av(2-31, 12345678)"], "231 12345678"),
        (["all"], ""),
    ],
)
def test_known_descriptions(db, classes, patterns):
    for cls in classes:
        found = db.basis(cls)
        assert found["pattern"].to_list() == patterns.split()
        assert set(found["checked_to"]) <= {9}


@settings(max_examples=40)
@given(strategies.several(strategies.patterns(2, 3), 1, 2))
def test_a_description_is_right_and_has_nothing_to_spare(patterns):
    cls = x.Avoid(patterns)
    try:
        found = [parse_pattern(text) for text in Database().basis(cls, 5, mesh_size=3)["pattern"]]
    except NoBasisError:
        assert any(pattern.kind != "classical" for pattern in patterns)
        return

    def members(basis):
        return [naive.members(x.Avoid(tuple(basis)), n) for n in range(1, 7)]

    assert members(found) == members(patterns)
    assert all(members([p for p in found if p != spare]) != members(found) for spare in found)


def test_when_there_is_none(cli):
    ran = cli("basis", "involution", "-n", 7)
    assert (ran.code, ran.out) == (1, "")
    assert ran.err.startswith("No description of involution was found")
    with pytest.raises(NoBasisError, match="wrong about 12345, of size 5"):
        Database().basis("Av(12345)", 4)


def test_the_output_is_valid_input(cli):
    described = cli("basis", "simsun", "-n", 7).err.removeprefix("Equal to ").removesuffix(" for n ≤ 8.\n")
    assert "mesh" in described
    assert cli("compare", "simsun", described, "--sets").code == 0


def test_a_class_known_only_up_to_a_size(writable):
    writable.add_class("mine", lambda p: p.avoids("3-12"), n=6)
    assert writable.basis("mine").rows() == [("3-12", "dashed", 6)]
