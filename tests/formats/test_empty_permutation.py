"""FindStat's row for the empty permutation, which may be nothing but an arrow."""

from pathlib import Path

import pytest

from permdb import PermdbError
from permdb.formats.lists import read_members, read_values
from permdb.maths.blocks import to_tuples

VALUES = {(1,): 4, (1, 2): 5, (2, 1): 6}
PLAIN = "[1] => 4\n[1,2] => 5\n[2,1] => 6\n"
CHAINS = "[1] => [1] => 4\n[1,2] => [2,1] => 5\n[2,1] => [1,2] => 6\n"


def saved(text):
    Path("export.txt").write_text(text, "utf-8")
    return Path("export.txt")


def values_in(text):
    blocks = read_values(saved(text))
    return {
        perm: value for block, values in blocks for perm, value in zip(to_tuples(block), values, strict=True)
    }


@pytest.mark.parametrize(
    ("text", "where"),
    [
        *((f"{row}\n{PLAIN}", "line 1") for row in ["=>", "  => ", "=> 0", "=> ?", "[] =>", "->", "=>\n"]),
        *((f"{row}\n{CHAINS}", "line 1") for row in ["=>", "=> => 0", "=> [] => 0", "=> [1] => 0"]),
        (f"[] =>\n0\n{PLAIN}", "lines 1-2"),
        (f"=>\n=> 0\n{CHAINS}", "lines 1-2"),
        (f"# St000000\nValues:\n=>\n{PLAIN}", "line 3"),
        (f"{'-' * 20}\nValues:\n=>\n{PLAIN}{'-' * 20}\nCreated: today\n", "line 3"),
        ("=>\n1 => 4\n12 => 5\n21 => 6", "line 1"),
        ("=>\n[1]\n=> 4\n[1,2]\n=> 5\n[2,1]\n=> 6", "line 1"),
        ("[1] => 4\n=>\n[1,2] => 5\n[2,1] => 6", "line 2"),
        (f"{PLAIN}=>\n", "line 4"),
    ],
)
def test_the_row_is_skipped_with_a_note(text, where, caplog):
    assert values_in(text) == VALUES
    assert f"Skipped the empty permutation at {where}." in caplog.messages
    assert {perm for block in read_members(saved(text)) for perm in to_tuples(block)} == set(VALUES)


@pytest.mark.parametrize(
    "text",
    [
        "[1]\n=>\n4\n[1,2]\n=>\n5\n[2,1]\n=>\n6",
        "[1] => 1\n=>\n4\n[1,2] => 10\n=>\n5\n[2,1] => 11\n=>\n6",
        "[1] =>  => 4\n[1,2] => 0 => 5\n[2,1] => 1 => 6",
        "[] => 0, [1] => 4, [1,2] => 5, [2,1] => 6",
    ],
)
def test_other_arrows_lose_no_row(text):
    assert values_in(text) == VALUES


def test_the_arrow_alone_is_no_data():
    with pytest.raises(PermdbError, match="holds no permutation"):
        values_in("=>\n")


def test_find_reads_such_an_export(cli):
    rows = "[1] => 0\n[1,2] => 0\n[2,1] => 1\n[1,2,3] => 0\n[1,3,2] => 1\n[3,2,1] => 3\n[2,3,1] => 2\n"
    expected = cli("find", saved(rows))
    ran = cli("find", saved(f"=>\n{rows}"))
    assert (ran.code, ran.out) == (0, expected.out)
    assert "Skipped the empty permutation at line 1." in ran.err


@pytest.mark.parametrize("entries", ["[1;2]", "[1,NaN]", "[[1],[2]]"])
def test_a_bad_list_after_the_row_is_named_by_its_own_line(entries):
    with pytest.raises(PermdbError, match="line 3: only a list of whole numbers between commas"):
        values_in(f"=>\n[1] => 4\n{entries} => 5\n")
