"""Every part of a class's definition has an effect by twice its `min_reliable_size`."""

import pytest

from permdb import Database
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import MAPS, register_map

SIZE = 8


@pytest.mark.parametrize(
    ("base", "extra"),
    [
        ("Av(321)", "Grid(1 1; 1 1)"),
        ("Av(321)", "Grid(1 1 1; 1 1 1)"),
        ("Av(321)", "Grid(1 1 1 1)"),
        ("Av(21)", "Fix(r.S[7654321])"),
        ("Av(12)", "Id(S[1234567])"),
        ("all", "Id(power[420])"),
        ("all", "fp.power[7] = fp"),
        ("all", "Fix(power[61])"),
        ("all", "power[7]^-1(fp = 0) | fp > 0"),
        ("all", "des <= 1 + 1 + 1 + 1 + 1 + 1"),
        ("all", "des - 1 - 1 - 1 <= 1 + 1 + 1"),
        ("all", "des < 1 + 1*2*1*3"),
        ("all", "all(i: p[i] <= i + 5)"),
        ("all", "~any(a < b < c < d < e < f: code[a] < code[f])"),
        ("all", "~(p[7] = 1)"),
        ("all", "des // 2 // 2 < 1"),
        ("all", "S^-1(S^-1(S^-1(S^-1(S^-1(Av(21))))))"),
        ("Av(132)", "Av(1234) | Av(4321) | Av(3412)"),
        ("Av(132)", "~(~Av(1234) & ~Av(4321) & ~Av(3412))"),
    ],
)
def test_sizes_at_which_a_part_has_no_effect_are_doubted(base, extra):
    db, whole = Database(), f"{base} & ({extra})"
    plain, narrowed = (db.count(cls, SIZE, method="scan")["count"] for cls in (base, whole))
    first_affected = (plain != narrowed).arg_true()[0] + 1
    assert first_affected <= 2 * db.session().parse_class(whole).min_reliable_size()


def test_a_grid_is_warned_of(cli):
    ran = cli("formula", "Av(321) & Grid(1 1 1; 1 1 1; 1 1 1)", "-n", 9)
    assert "sqrt(1 - 4*x)" in ran.out
    assert "Size 9 may be too small" in ran.err


@pytest.mark.parametrize("parent", [x.Class, x.Stat, x.MapNode, x.Avoid])
def test_a_kind_of_expression_must_state_its_min_reliable_size(parent):
    with pytest.raises(TypeError, match="Novel must define min_reliable_size"):
        type("Novel", (parent,), {})


@pytest.mark.parametrize("facts", [{}, {"usage_example": "novel[2]"}])
def test_a_map_with_arguments_must_state_its_min_reliable_size(facts):
    with pytest.raises(TypeError, match="novel takes arguments, so it must"):
        register_map("novel", **facts)(lambda p, k: p)
    assert "novel" not in MAPS
