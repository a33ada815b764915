"""Files of permutations, as people save them."""

from pathlib import Path

import pytest

from permdb import PermdbError
from permdb.formats import lists
from permdb.maths.blocks import to_tuples

PERMS = [(1,), (2, 1), (2, 4, 1, 3)]
VALUES = dict(zip(PERMS, (0, 1, -3), strict=True))


def read_perms(path, **options):
    return [perm for block in lists.read_members(path, **options) for perm in to_tuples(block)]


def read_values(path):
    return {
        p: v
        for block, values in lists.read_values(path)
        for p, v in zip(to_tuples(block), values, strict=True)
    }


def saved(text, encoding="utf-8"):
    Path("file").write_bytes(text.encode(encoding))
    return Path("file")


@pytest.mark.parametrize(
    "text",
    [
        "1\n21\n2413",
        "# three of them\n\n1\n21  # the second\n\n2 4 1 3\n\n",
        "[1]\n[2, 1]\n[2, 4, 1, 3]\n",
        "[[], [1], [2, 1], [2, 4, 1, 3]]",
        "[[1],\n [2, 1],\n [2, 4, 1, 3]]",
        "[\n  [1],\n  [2, 1],\n  [2, 4, 1, 3]\n]",
        "[Perm((0,)), Perm((1, 0)),\n Perm((1, 3, 0, 2))]",
        "Perm((0,))\nPerm((1, 0))\nPerm((1, 3, 0, 2))",
        "ε\n0\n10\n1302",
        "[1] => 0\n[2,1] => 1\n[2,4,1,3] => 3",
        "1,,,\n2,1,,\n2,4,1,3",
        "```\n1.0\n2E+00,1\n2.00,4.00,1.00,3.00\n```",
        "a,b,c,d\n1,,,\n2,1,,\n2,4,1,3",
        "permutation\n1\n2,1\n2,4,1,3",
        "n,word\n1,1\n2,21\n4,2413",
        "1,1\n2,21\n4,2413",
        'sep=;\nMy class;\n;\n"Permutation";note\n"1";x\n"2,1";y\n"[2, 4, 1, 3]";z',
        "n\tsigma\n1\t1.0\n2\t21.0\n4\t2413.0",
        "231-avoiding ones, or not\n1\n21\n2413",
    ],
)
def test_spellings(text):
    assert read_perms(saved(text)) == PERMS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    assert read_perms(saved(end.join(["# liste élégante", "1", "21", "2413", ""]), encoding)) == PERMS


@pytest.mark.parametrize("form", ["table", "csv", "json", "markdown"])
def test_permdb_reads_what_it_prints(cli, form):
    assert cli("list", "Av(132, 213, 231)", "-n", 11, "--stats", "maj", "-f", form, "-o", "file").code == 0
    assert len(set(read_perms(Path("file")))) == 66
    assert read_values(Path("file"))[tuple(range(11, 0, -1))] == 55


def test_long_permutations_as_permuta_prints_them():
    assert read_perms(saved("".join(f"({v})" for v in range(10, -1, -1)))) == [tuple(range(11, 0, -1))]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("12\n\n# fine\n122\n21", "line 4: not a permutation: 2 is repeated"),
        ("1x2\n21\n12", "line 1"),
        ("O12\n21\n12", "line 1"),
        ("12\noops\n21", "line 2"),
        ("(1,2)(3)\n(1,2)(2,3)", "line 2: the cycles must be disjoint"),
        ("NaN,1,3\n1,2,3\n3,2,1", "line 1"),
        ("#DIV/0!,1,3\n1,2,3\n3,2,1", "line 1"),
        ("word\n#N/A\n12\n21", "line 2"),
        ("n,word\n2,12\n3\n2,21", "line 3: a column is missing"),
        ("word\n1.23457E+11", "line 2"),
        ("12,21\n21,12", "which column"),
        ("# nothing\n", "holds no permutation"),
        ("PK\3\4", "not a text file"),
    ],
)
def test_bad_lines_are_named(cli, path, text, said):
    ran = cli("add", "class", "listed", "--from", saved(text))
    assert ran.code == 2
    assert said in ran.err
    assert "listed" not in cli("classes").out


def test_adding_from_a_file(cli, path):
    ran = cli("add", "class", "listed", "--from", saved("21\n2413\n"))
    assert "sizes 1 to 4; larger sizes are unknown" in ran.err
    assert cli("count", "listed", "-n", 4, "--oeis").out == "0,1,0,1\n"
    assert "No such file" in cli("add", "class", "other", "--from", "missing").err


@pytest.mark.parametrize(
    "text",
    [
        "[] => 0\n[1] => 0\n[2,1] => 1\n[2,4,1,3] => -3",
        "1 0\n2 1 1\n2 4 1 3 -3",
        "1,0\n21,1\n2413,-3",
        "1,0\n2,1,1\n2,4,1,3,-3",
        "1,1,0\n2,21,1\n4,2413,-3",
        'perm,my statistic\n"[1]",0\n"[2, 1]",1.0\n[2,4,1,3],−3',
        "value;n;word;other\n0;1;1;9\n1;2;21;9\n-3;4;2413;9",
        "(1,): 0,\n(2, 1): 1,\n(2, 4, 1, 3): -3",
    ],
)
def test_values(text):
    assert read_values(saved(text)) == VALUES


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("12 => 0\n21 => 0.5", "line 2: the value '0.5'"),
        ("12;0\n21;1.000", "line 2: the value '1.000'"),
        ("12 => 0\n12 => 1", "line 2: this permutation already has the value 0"),
        ("12 => 0\n21", "line 2: expected a permutation and a value"),
        ("word,a,b\n12,0,0", "which of the columns"),
    ],
)
def test_bad_values(text, said):
    with pytest.raises(PermdbError, match=said):
        read_values(saved(text))
