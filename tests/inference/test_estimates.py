import random
from math import exp, factorial, isqrt, sqrt

import pytest
from known_rates import KNOWN

from permdb import Database
from permdb.inference.formulas import Terms
from permdb.inference.rate_estimates import APPROXIMANTS, POWER_LAW, STRETCHED, estimate_rates
from permdb.maths.sequences import catalan

QUICK = ("Av(123)", "Av(12345)", "Av(1234, 2341)", "Av(123, 3412)", "alternating & Av(123)", "occ(2-13) = 2")


def best(term, length, first=1):
    return estimate_rates(Terms(list(map(term, range(first, first + length))), first))[0]


@pytest.mark.parametrize("known", [each for each in KNOWN if str(each) in QUICK], ids=str)
def test_the_interval_holds_a_known_rate(known):
    found = estimate_rates(Terms(known.terms(20)))[0]
    assert found.low <= known.rate <= found.high < found.low * 21 / 20


@pytest.mark.slow
@pytest.mark.parametrize(("cls", "rate"), [("Av(1324)", 11.6), ("Av(12453)", 9 + 4 * sqrt(2))])
def test_ratios_that_drift(cls, rate):
    found = estimate_rates(Terms(Database().count(cls, 24, method="slots")["count"].to_list()))[0]
    assert found.low < rate < found.high and found.high - found.low < 0.6


@pytest.mark.parametrize(
    ("term", "forms"),
    [
        (lambda n: 5**n * int(1e15 * (1 + 1 / n) ** 0.3 / sqrt(n)), (POWER_LAW, APPROXIMANTS)),
        (lambda n: 5**n * int(1e20 * exp(-2 * sqrt(n)) / n), (STRETCHED,)),
        (lambda n: 5**n * int(1e15 * exp(sqrt(n))), (STRETCHED,)),
        (lambda n: 5**n + 4**n * n**3 + 3**n * n, (APPROXIMANTS,)),
    ],
)
def test_the_form_is_recognised(term, forms):
    found = best(term, 24)
    assert found.fit.form in forms and 4.8 < found.low < 5 < found.high < 5.2


@pytest.mark.parametrize(("length", "first"), [(20, 0), (20, 500), (41, 1), (130, 1), (700, 1)])
def test_long_and_late_sequences(length, first):
    found = best(catalan, length, first)
    assert 3.99 < found.low < 4 < found.high < 4.01


@pytest.mark.parametrize("first", [-30, 10**18])
def test_a_far_first_n_and_irregular_first_terms(first):
    found = estimate_rates(Terms([-1, 0, 10**400, *map(catalan, range(3, 25))], first))[0]
    assert 3.9 < found.low < 4 < found.high < 4.1


def test_terms_that_fall():
    found = best(lambda n: 10**60 // 8**n // n, 20)
    assert found.low < 1 / 8 < found.high < 0.126


@pytest.mark.parametrize("length", [0, 1, 8, 12, 20, 100])
def test_no_estimate_without_a_rate(length):
    chance = random.Random(length)
    for term in (
        factorial,
        lambda n: isqrt(factorial(n) * 10**30),
        lambda n: 2 ** (n * n),
        lambda n: chance.randint(1, 10 ** chance.randint(1, 20)),
        lambda n: 0,
    ):
        assert not estimate_rates(Terms(list(map(term, range(1, length + 1)))))
