"""Naming sequences."""

import gzip
import re
from fractions import Fraction
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from permdb import Database
from permdb.maths.sequences import SEQUENCES

# The first terms of each entry, from the OEIS (CC BY-SA 4.0).
OEIS = """
A000108 1,1,2,5,14,42,132,429  A001181 1,1,2,6,22,92,422,2074  A006318 1,2,6,22,90,394,1806
A001003 1,1,3,11,45,197,903  A001006 1,1,2,4,9,21,51,127  A000110 1,1,2,5,15,52,203,877
A000045 0,1,1,2,3,5,8,13  A001519 1,1,2,5,13,34,89,233  A000142 1,1,2,6,24,120,720  A000079 1,2,4,8,16,32
A000984 1,2,6,20,70,252,924  A001405 1,1,2,3,6,10,20,35  A000166 1,0,1,2,9,44,265,1854
A000085 1,1,2,4,10,26,76,232  A000111 1,1,1,2,5,16,61,272  A000139 2,1,2,6,22,91,408,1938
A003319 1,1,1,3,13,71,461,3447  A005802 1,1,2,6,23,103,513,2761  A022558 1,1,2,6,23,103,512,2740
A000957 0,1,0,1,2,6,18,57,186  A000129 0,1,2,5,12,29,70,169  A000073 0,0,1,1,2,4,7,13,24
A000124 1,2,4,7,11,16,22,29  A000325 1,1,2,5,12,27,58,121  A117106 1,1,2,6,23,104,530,2958
A000670 1,1,3,13,75,541,4683  A005043 1,0,1,1,3,6,15,36,91  A029759 1,1,2,6,22,86,340,1340
A000041 1,1,2,3,5,7,11,15
"""


def test_formulas_give_the_terms_of_their_entries():
    entries = {name: list(map(int, terms.split(","))) for name, terms in re.findall(r"(A\d+) (\S+)", OEIS)}
    assert {
        known.oeis: list(map(known.term, range(len(entries[known.oeis])))) for known in SEQUENCES
    } == entries


@pytest.mark.parametrize(
    ("cls", "name"),
    {
        "separable": "large Schröder numbers, A006318(n-1)",
        "Av(1342)": "A022558(n)",
        "vexillary": "A005802(n)",
        "Av(2-41-3)": "A117106(n)",
        "Av(2143, 3412)": "A029759(n)",
        "simsun": "A000111(n+1)",
        "Av(1-23)": "Bell",
        "Av(321) & derangement": "A000957(n+1)",
    }.items(),
)
def test_count_names_the_sequence(cli, cls, name):
    (line,) = cli("count", cls, "-n", 10).err.splitlines()
    assert name in line
    assert line.endswith("for n ≤ 10.")


def cheap(terms):
    return "".join(Database().identify(terms).filter(pl.col("kind") != "classical")["description"])


def test_nothing_is_said_without_evidence(cli):
    assert cli("count", "Av(1324)", "-n", 11).err == cli("count", "baxter", "-n", 4).err == ""
    squares, fibonacci = [n * n + 5 for n in range(1, 7)], [3, 1, 4, 5, 9, 14, 23]
    assert cheap(squares) == "a(n) = n^2 + 5 from n = 1"
    assert cheap(fibonacci) == "a(n) = a(n-1) + a(n-2) from n = 3"
    assert cheap(squares[:-1]) == cheap(fibonacci[:-1]) == ""
    assert cheap([2**n for n in range(70)] + [1]) == ""


@given(
    st.lists(st.integers(-3, 3), min_size=1, max_size=4),
    st.lists(st.integers(0, 9), min_size=4, max_size=4),
    st.booleans(),
)
def test_a_guess_reproduces_the_terms(factors, terms, is_polynomial):
    while len(terms) < 16:
        n = len(terms)
        terms.append(sum(c * (n**j if is_polynomial else terms[-1 - j]) for j, c in enumerate(factors)))
    formula, start = cheap(terms)[7:].split(" from n = ")
    for n in range(int(start), 17):
        assert (
            eval(formula.replace("^", "**"), {"n": Fraction(n), "a": lambda k: terms[int(k) - 1]})
            == terms[n - 1]
        )


STRIPPED = "# comment\nA900001 ,1,1,2,6,23,103,513,2762,15793,94776,591950,3824112,\nA900002 ,11,2,6,23,103,513,2762,\n"


def test_searching_a_stripped_file(cli):
    Path("stripped.gz").write_bytes(gzip.compress(STRIPPED.encode()))
    Path("stripped").write_text(STRIPPED.replace("3824112", "3824113"), "utf-16")
    assert cli("count", "Av(1324)", "-n", 7, "--stripped", "stripped").err == "Matches A900001, for n ≤ 7.\n"
    terms = Database().count("Av(1324)", 12)["count"]
    assert Database().identify(terms, stripped="stripped.gz").rows() == [("oeis", "A900001", "A900001", 11)]
    assert Database().identify(terms, stripped="stripped").is_empty()
    Path("other").write_text("hello")
    assert "not the OEIS" in cli("count", "all", "--stripped", "other").err


@pytest.mark.parametrize(
    ("terms", "entry", "said"),
    [
        ([0, 0, 0, 4, 23, 107, 464, 1950], "4,23,107,464,1950,8063", ("A900001, from n = 4", 8)),
        ([0, 4, 23, 107, 464, 1950], "0,0,0,0,4,23,107,464,1950", ("A900001", 6)),
        ([1, 2, 7, 31, 154, 820, 4575], "7,31,154,820,4575,26398", ("A900001, from n = 3", 7)),
        ([1, 2, 7, 31, 154, 820, 4575], "1,1,2,7,31", ("A900001", 4)),
        ([1, 2, 7, 31, 154, 820, 4575], "1,1,2,7,31,155", None),
        ([0, 0, 0, 0, 0, 7], "1,0,0,0,0,0,8", None),
    ],
)
def test_zeros_offsets_and_short_entries(terms, entry, said):
    Path("stripped").write_text(f"A900001 ,{entry},\n")
    found = Database().identify(terms, stripped="stripped").filter(kind="oeis")
    assert found.select("description", "checked_to").rows() == [said] * bool(said)


def test_what_is_said_when_nothing_is_found(cli):
    Path("stripped").write_text(STRIPPED)
    assert "4 terms are too few" in cli("count", "Av(231)", "-n", 4, "--stripped", "stripped").err
    assert "No entry of the OEIS file agrees" in cli("count", "Av(231)", "--stripped", "stripped").err
    assert "A000108(n-3), from n = 3" in Database().identify([0, 0, 1, 1, 2, 5, 14])["description"][0]


@pytest.mark.parametrize("zeros", [1, 2, 5])
def test_lookup_of_terms_with_leading_zeros(zeros):
    matches = Database().lookup([0] * zeros + [1, 1, 2, 5, 14, 42])
    assert matches.filter(matches["name"].str.contains("A000108"))["offset"].to_list() == [-zeros]
    assert Database().lookup([0] * zeros + [7, 1, 9, 4, 8, 3]).is_empty()
