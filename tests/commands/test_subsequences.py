"""`formula --every`, and sequences whose other terms are all zero."""

from math import comb

import pytest

from permdb import Database, PermdbError
from permdb.commands.subsequences import Progression, find_support
from permdb.inference.formulas import Terms


def catalan(n):
    return comb(2 * n, n) // (n + 1)


def spread(values, step):
    return [term for value in values for term in (value, *[0] * (step - 1))]


@pytest.mark.parametrize(
    ("values", "first", "support"),
    [
        ([1, 0, 2, 0, 5, 0, 14], 1, (2, 1)),
        ([1, 1, 0, 2, 0, 5, 0, 14], 0, (2, 1)),
        (spread([1, 2, 0, 4, 5], 3), 0, (3, 0)),
        ([1, 0, 2, 0, 5], 1, None),
        ([1, 0, 2, 0, 5, 0, 14, 1], 1, None),
        ([0, 0, 0], 1, None),
    ],
)
def test_the_support(values, first, support):
    assert find_support(Terms(values, first)) == (support and Progression(*support))


def test_every_other_given_term(caplog):
    terms = [term for n in range(14) for term in (catalan(n), n * n % 7 + 1)]
    assert Database().formula(terms=terms, every=2).equals(Database().formula(terms=terms[::2], start=0))
    assert "a(n) stands for the term at 2*n + 1." in caplog.text


@pytest.mark.parametrize("limit", [{"n": 44}, {}])
def test_every_other_size_of_a_class(limit, caplog):
    rows = Database().formula("Av(231)", every=2, start=3, **limit)
    expected = Database().formula(terms=[catalan(n) for n in range(3, 45, 2)], start=0)
    assert (
        rows.filter(kind="recurrence")["formula"].item()
        == expected.filter(kind="recurrence")["formula"].item()
    )
    assert not rows["proved"].any()
    assert "the term at 2*n + 3." in caplog.text


def test_every_other_size_with_a_statistic():
    rows = Database().formula("Av(21)", 40, stats="ascents", every=2, start=1)
    assert rows["formula"].to_list() == ["F = 1/(1 - q^2*x)"]


def test_zeros_are_skipped_unasked_if_the_whole_sequence_shows_nothing(cli):
    ran = cli("formula", "--terms", ",".join(map(str, spread([n**5 + 1 for n in range(10)], 7))))
    assert "All other terms are zero, so a(n) stands for the term at 7*n + 1." in ran.err
    assert (ran.code, "a(n) = n^5 + 1" in ran.out) == (0, True)


def test_a_formula_for_the_whole_sequence_stands(cli):
    ran = cli("formula", "--terms", ",".join(map(str, spread([catalan(n) for n in range(10)], 3))))
    assert "x^2*F^2 - F + x = 0" in ran.out
    assert "--every 3 leaves out the others" in ran.err


def test_a_fit_with_huge_coefficients_is_not_shown(cli):
    small, huge = (cli("formula", "--terms", f"1,{k},{k**2},{k**3}").err for k in (7, 123456789))
    assert "Fits" in small
    assert "Fits" not in huge


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"every": 1}, "at least 2"),
        ({"every": 2, "start": 9}, "no term at 2\\*n \\+ 9"),
        ({"start": 1}, "--every"),
    ],
)
def test_refusals(arguments, said):
    with pytest.raises(PermdbError, match=said):
        Database().formula("Av(231)", 6, **arguments)
