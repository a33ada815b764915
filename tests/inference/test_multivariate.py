import random
from math import comb

import pytest

from permdb.inference.multivariate import DistributionTable, guess_equation
from permdb.inference.relations import PRIME


def narayana(length):
    return [{(k,): comb(n, k) * comb(n, k + 1) // n for k in range(n)} for n in range(1, length + 1)]


def binomials(length):
    return [{(k,): comb(n, k) for k in range(n + 1)} for n in range(1, length + 1)]


@pytest.mark.parametrize("table", [narayana, binomials])
def test_the_fitted_terms_are_needed_and_three_more(table):
    guess = guess_equation(DistributionTable(table(14), 1)).guess
    assert not guess_equation(DistributionTable(table(guess.fitted + 2), 1)).guess
    for spare in (1, 2):
        (hint,) = guess_equation(DistributionTable(table(guess.fitted + spare), 1)).hints
        assert (str(hint.formula), hint.fitted) == (str(guess.formula), guess.fitted)
    assert str(guess_equation(DistributionTable(table(guess.fitted + 4), 1)).guess.formula) == str(
        guess.formula
    )


@pytest.mark.parametrize("count", [6, pytest.param(60, marks=pytest.mark.slow)])
def test_no_equation_for_wrong_tables(count):
    rng = random.Random(count)
    for k in range(count):
        rows = rng.choice([narayana, binomials])(length := rng.randint(8, 14))
        if k % 3:  # One count rises, and in half of the cases another falls, which keeps the total.
            row = rows[rng.randrange(length // 2, length)]
            more, less = rng.sample(sorted(row), 2)
            row[more] += 1
            row[less] -= k % 3 - 1
        else:
            bound = rng.choice([2, 10, 10**6])
            rows = [{key: rng.randint(1, bound) for key in row} for row in rows]
        assert not guess_equation(DistributionTable(rows, 1)).guess, rows


@pytest.mark.slow
def test_no_equation_for_a_random_table_of_two_statistics():
    rng = random.Random(2)
    rows = [{(j, k): rng.randint(1, 3) for j in range(n) for k in range(n - j)} for n in range(1, 11)]
    assert not guess_equation(DistributionTable(rows, 2)).guess


@pytest.mark.parametrize(("length", "change"), [pytest.param(64, 1, marks=pytest.mark.slow), (10, PRIME)])
def test_a_change_that_the_search_cannot_see(length, change):
    """The changed count is past the searched terms, or the change is a multiple of the prime."""
    rows = narayana(length)
    rows[-1][3,] += change
    assert not guess_equation(DistributionTable(rows, 1)).guess


def test_an_irregular_first_term():
    guess = guess_equation(DistributionTable([{(5,): 7}, *binomials(14)[1:]], 1)).guess
    assert str(guess.formula).endswith("/(1 - (1 + q)*x)") and guess.irregular == 1


def test_what_is_ruled_out_stops_short_of_the_equation():
    assert guess_equation(DistributionTable(narayana(12), 1)).excluded == {1: 5, 2: 0}
