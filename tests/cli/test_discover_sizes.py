"""--size in the commands that look for conjectures."""

import pytest


@pytest.mark.parametrize(
    "command",
    [
        ("formula", "Av(132, 321)"),
        ("discover", "Av(132)", "Av(231)", "--stats", "des,inv"),
        ("basis", "Id(S)"),
        ("wilf", "3"),
        ("keeps", "foata", "--stats", "maj"),
    ],
)
def test_size_means_all_sizes_where_a_guess_needs_them(cli, command):
    ran = cli(*command, "--size", 5)
    assert ran.code < 2
    assert ran == cli(*command, "-n", 5) != cli(*command, "-n", 4)


def test_orbits_of_one_size(cli):
    heading, *rows = cli("orbits", "foata", "-n", 5, "-f", "csv").out.splitlines()
    one = cli("orbits", "foata", "--size", 5, "-f", "csv").out.splitlines()
    assert one == [heading, *(row for row in rows if row.startswith("5,"))]
    assert "Homomesic for n = 4: des." in cli("orbits", "r", "--size", 4, "--stats", "des").err
    assert "not both" in cli("orbits", "r", "--size", 4, "-n", 4).err


def test_orbits_of_one_size_ignore_the_others(cli):
    assert cli("orbits", "r", "des = 1", "-n", 3).code == 2
    assert cli("orbits", "r", "des = 1", "--size", 3, "-f", "csv").out == "n,length,count\n3,2,2\n"
