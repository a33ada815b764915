import random
from math import exp, factorial, isqrt, sqrt

import pytest
from known_rates import KNOWN

from permdb import Database
from permdb.inference.formulas import Terms
from permdb.inference.rate_estimates import APPROXIMANTS, POWER_LAW, STRETCHED, estimate_rates
from permdb.maths.sequences import catalan

QUICK = ("Av(123)", "Av(12345)", "Av(1234, 2341)", "Av(123, 3412)", "alternating & Av(123)", "occ(2-13) = 2")


def best_estimate(term, length, first=1):
    return estimate_rates(Terms(list(map(term, range(first, first + length))), first))[0]


@pytest.mark.parametrize("known", [known for known in KNOWN if str(known) in QUICK], ids=str)
def test_the_interval_holds_a_known_rate(known):
    estimate = estimate_rates(Terms(known.terms(20)))[0]
    assert estimate.low <= known.rate <= estimate.high < estimate.low * 21 / 20


@pytest.mark.slow
@pytest.mark.parametrize(("cls", "rate"), [("Av(1324)", 11.6), ("Av(12453)", 9 + 4 * sqrt(2))])
def test_ratios_that_drift(cls, rate):
    estimate = estimate_rates(Terms(Database().count(cls, 24, method="slots")["count"].to_list()))[0]
    assert estimate.low < rate < estimate.high and estimate.high - estimate.low < 0.6


@pytest.mark.parametrize(
    ("term", "models"),
    [
        (lambda n: 5**n * int(1e15 * (1 + 1 / n) ** 0.3 / sqrt(n)), (POWER_LAW, APPROXIMANTS)),
        (lambda n: 5**n * int(1e20 * exp(-2 * sqrt(n)) / n), (STRETCHED,)),
        (lambda n: 5**n * int(1e15 * exp(sqrt(n))), (STRETCHED,)),
        (lambda n: 5**n + 4**n * n**3 + 3**n * n, (APPROXIMANTS,)),
    ],
)
def test_the_model_is_recognised(term, models):
    estimate = best_estimate(term, 24)
    assert estimate.fit.model in models and 4.8 < estimate.low < 5 < estimate.high < 5.2


@pytest.mark.parametrize(("length", "first"), [(20, 0), (20, 500), (41, 1), (130, 1), (700, 1)])
def test_long_and_late_sequences(length, first):
    estimate = best_estimate(catalan, length, first)
    assert 3.99 < estimate.low < 4 < estimate.high < 4.01


@pytest.mark.parametrize("first", [-30, 10**18])
def test_a_far_first_n_and_irregular_first_terms(first):
    estimate = estimate_rates(Terms([-1, 0, 10**400, *map(catalan, range(3, 25))], first))[0]
    assert 3.9 < estimate.low < 4 < estimate.high < 4.1


def test_terms_that_fall():
    estimate = best_estimate(lambda n: 10**60 // 8**n // n, 20)
    assert estimate.low < 1 / 8 < estimate.high < 0.126


@pytest.mark.parametrize("length", [0, 1, 8, 12, 20, 100])
def test_no_estimate_without_a_rate(length):
    rng = random.Random(length)
    for term in (
        factorial,
        lambda n: isqrt(factorial(n) * 10**30),
        lambda n: 2 ** (n * n),
        lambda n: rng.randint(1, 10 ** rng.randint(1, 20)),
        lambda n: 0,
    ):
        assert not estimate_rates(Terms(list(map(term, range(1, length + 1)))))
