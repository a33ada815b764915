"""Solving systems, and what follows from an algebraic function."""

import time
from math import comb

import pytest
from flint import fmpz_poly

from permdb.deadlines import Deadline
from permdb.errors import NoProofError
from permdb.inference.formatting import polynomial_ring
from permdb.inference.formulas import Algebraic, MultivariateEquation, Recurrence, Terms
from permdb.inference.proofs import consequences, derivatives, proof
from permdb.inference.proofs.algebraic_functions import AlgebraicFunction, add_functions, expand, solve_system
from permdb.inference.proofs.linear_systems import RationalFunction
from permdb.inference.proofs.singularities import prove_growth_rate
from permdb.inference.proofs.solving.polynomials import align, make_variable
from permdb.inference.proofs.solving.symbols import Symbols, UnsolvedError
from permdb.inference.proofs.solving.towers import Tower
from permdb.session import Session
from permdb.specifications.rules.rule import Form, Label, Production, SuccessionRule, TypeRule
from permdb.specifications.rules.translation import explain_untranslatable, translate_rule
from permdb.specifications.series import Expansion
from permdb.specifications.systems import Monomial, SystemBuilder


def trees(*degrees):
    """The system F = x·(the sum of F^d), which counts plane trees."""
    builder = SystemBuilder()
    function = builder.reserve()
    builder.define(function, [Monomial((function,) * d, x=1) for d in degrees])
    return builder.finish(function)


def walks(*steps):
    """A system in which a label k goes up by each positive step, and takes differences for each negative one."""
    builder = SystemBuilder()
    function = builder.reserve()
    monomials = [Monomial(x=1, y=step) for step in steps if step >= 0]
    for step in steps:
        moved = function
        for _ in range(-step):
            moved = builder.take_difference(moved)
        monomials.append(Monomial((moved,), x=1, y=max(0, step)))
    builder.define(function, monomials)
    return builder.finish(builder.set_y_to_one(function))


def terms_of(function, last):
    return consequences.series_terms(consequences.to_univariate(function), last)


@pytest.mark.parametrize(
    "system",
    [trees(0, 1), trees(0, 2), trees(0, 1, 3), walks(1, -1), walks(2, -1), walks(1, 0, -2), walks(1, -1, -2)],
)
def test_a_solution_has_the_terms_of_its_system(system):
    function = solve_system(system)
    expected = Expansion.without_statistics(system).extend(60).coefficients[0]
    assert terms_of(function, 60) == expected
    assert [expand(function, 25)[(n,)] for n in range(25)] == expected[:25]


def test_a_system_that_is_not_linear_in_y_is_solved():
    """Tutte's equation for planar maps, whose y marks the degree of the root face."""
    builder = SystemBuilder()
    maps = builder.reserve()
    difference = builder.take_difference(builder.add_up([Monomial((maps,), y=1)]))
    joined = [Monomial((maps,) * k, x=1, y=2, coefficient=comb(2, k)) for k in range(3)]
    builder.define(maps, [*joined, Monomial(x=1, y=1), Monomial((difference,), x=1, y=1)])
    function = solve_system(builder.finish(builder.set_y_to_one(maps)))
    expected = [2 * 3**n * comb(2 * n, n) // ((n + 1) * (n + 2)) for n in range(1, 41)]
    assert terms_of(function, 40)[1:] == expected


def test_two_functions_of_y_that_are_not_linear_are_left_unsolved():
    builder = SystemBuilder()
    first, second = builder.reserve(), builder.reserve()
    builder.define(first, [Monomial(x=1, y=1), Monomial((first, first), x=1)])
    products = [(first,), (second, second), (builder.take_difference(second),)]
    builder.define(second, [Monomial(factors, x=1) for factors in products])
    with pytest.raises(UnsolvedError, match="not linear"):
        solve_system(builder.finish(builder.set_y_to_one(second)))


class NoConditions:
    start = ()

    def follow(self, case, powers):
        return ()

    def is_counted(self, case):
        return True


def make_rule(*rows):
    """A rule with one type and the root 1. A row is its length and its children's label."""
    productions = tuple(Production(length, 0, (label,), ()) for length, label in rows)
    return SuccessionRule(((Label(0, (1,)), ()),), (TypeRule(1, True, productions),))


@pytest.mark.parametrize(
    "rows",
    [
        [(Form((1,), 0, 2), Form((0,), 1, 0))],
        [(Form((1,), 0, 1), Form((1,), -1, 1))],
        [(Form((2,), 0, 1), Form((0,), 0, 0)), (Form((0,), 0, 1), Form((1,), 0, 1))],
    ],
)
def test_the_system_of_a_rule_counts_its_nodes(rows):
    rule = make_rule(*rows)
    assert explain_untranslatable(rule) is None
    labels, expected = [Label(0, (1,))], [0]
    for _ in range(7):
        expected.append(len(labels))
        labels = [child for label in labels for child, _ in rule.children(label)]
    assert terms_of(solve_system(translate_rule(rule, NoConditions(), 0)), 7) == expected


@pytest.mark.parametrize(
    ("length", "label", "reason"),
    [
        (Form((1,), 0, 0), Form((1,), 0, 1), "differential"),
        (Form((0,), 0, 1), Form((2,), 0, 0), "multiple"),
        (Form((1,), 0, 0), Form((0,), 2, 0), "multiple"),
        (Form((2,), 0, 0), Form((0,), 1, 0), "multiple"),
        (Form((1,), 0, -1), Form((0,), 1, 1), "start from 0"),
    ],
)
def test_rules_that_divided_differences_do_not_describe_are_refused(length, label, reason):
    assert reason in explain_untranslatable(make_rule((length, label)))


def polynomial(*coefficients):
    ring = polynomial_ring(0)
    return RationalFunction(ring.from_dict({(k,): c for k, c in enumerate(coefficients)}), ring.constant(1))


def test_sums_find_the_smallest_equation():
    binary, motzkin = solve_system(trees(0, 2)), solve_system(trees(0, 1, 2))
    assert add_functions([(2, binary), (1, motzkin), (-2, binary)], 0) == motzkin
    assert add_functions([(1, binary), (-1, binary), (1, polynomial(0, 3))], 0) == polynomial(0, 3)
    total = add_functions([(1, binary), (1, motzkin)], 0)
    assert len(total.equation.polys) == 5
    assert terms_of(total, 30) == [
        a + b for a, b in zip(terms_of(binary, 30), terms_of(motzkin, 30), strict=True)
    ]


def test_two_roots_of_one_polynomial_are_told_apart():
    root = add_functions([(1, solve_system(trees(0, 2))), (1, polynomial(0, -1))], 0)
    shifted = add_functions([(1, root), (1, polynomial(0, 0, 0, 1))], 0)
    assert consequences.find_first_difference(root, shifted) == 3
    # These are the two square roots of x²(1 - 4x).
    ring = polynomial_ring(0)
    equation = MultivariateEquation((ring.from_dict({(2,): -1, (3,): 4}), ring.constant(0), ring.constant(1)))
    plus, minus = (AlgebraicFunction(equation, sign * ring.gen(0), 1) for sign in (1, -1))
    assert consequences.find_first_difference(plus, minus) == 1
    assert consequences.find_first_difference(plus, plus) is None


def test_factors_that_agree_for_many_terms_are_told_apart():
    symbols = Symbols(0)
    symbols.define("F", lambda precision: symbols.truncate(symbols.x**200, precision))
    f, x = align(make_variable("F"), make_variable("x"))
    assert Tower(symbols).find_minimal_polynomial(f**2 - x**400) == f - x**200


def test_q_is_set_to_one_in_an_equation_that_vanishes_there():
    ring = polynomial_ring(2)
    x, q1, q2 = ring.gens()
    # F = (q1 - 1)·G, where G = x + x(q2 - 1)·G^2, has the equation below.
    equation = MultivariateEquation((x * (q1 - 1) ** 2, 1 - q1, x * (q2 - 1)))
    function = AlgebraicFunction(equation, ring.constant(0), 0)
    assert terms_of(function, 3) == [0, 0, 0, 0]


def test_adding_algebraic_summands_is_given_up_in_time(monkeypatch):
    monkeypatch.setattr(proof, "add_functions", lambda *_: time.sleep(20))
    patience = proof.Patience(10, 0.1, 10, solving=1)
    with pytest.raises(NoProofError, match="adding up"):
        proof.prove(Session().parse_class("Av(123) | Av(132)"), [], patience)


def make_series(polys, terms):
    return Algebraic(tuple(map(fmpz_poly, polys))), Terms(terms, 0)


CATALAN = make_series([[1], [-1], [0, 1]], [1, 1])


@pytest.mark.parametrize(
    ("series", "rate"),
    [
        (CATALAN, 4),
        # This is 1/(1 - 2xC) for the Catalan function C, whose pole lies on the branch point.
        (make_series([[-1], [0], [1, -4]], [1, 2]), 4),
        # This is 1/(1 - 3xC), whose pole at 2/9 comes before the branch point.
        (make_series([[1], [1], [-2, 9]], [1, 3]), 4.5),
    ],
)
def test_growth_rates(series, rate):
    poly, value = prove_growth_rate(*series)
    assert value == pytest.approx(rate)
    assert poly.degree() == 1 and -int(poly[0]) == rate * int(poly[1])


@pytest.mark.parametrize("power", [1, 3, 5])
def test_the_growth_rate_is_found_past_a_point_where_two_roots_touch(power):
    """F = 10^6/(1 - 4x) + (1 - 5x)^power·sqrt(1 - 4x), which meets its conjugate at 1/5."""
    pole, touch = fmpz_poly([1, -4]), fmpz_poly([1, -5])
    formula = Algebraic((10**12 - touch ** (2 * power) * pole**3, -2 * 10**6 * pole, pole**2))
    with Deadline.after(20).enforced():
        poly, _ = prove_growth_rate(formula, Terms([10**6 + 1, 4 * 10**6 - 5 * power - 2], 0))
    assert poly == fmpz_poly([-4, 1])


@pytest.mark.parametrize(
    "function",
    [
        solve_system(trees(0, 1, 3)),
        solve_system(walks(1, -1, -2)),
        # Sums have roots that cross without a singularity, and poles that belong to other roots.
        add_functions([(1, solve_system(trees(0, 2))), (1, solve_system(trees(0, 1, 2)))], 0),
        add_functions([(5, solve_system(trees(0, 3))), (1, solve_system(trees(0, 1, 2)))], 0),
    ],
)
def test_growth_rates_agree_with_far_terms(function):
    terms = terms_of(function, 1206)
    measured = (max(terms[1201:]) / max(terms[1195:1201])) ** (1 / 6)
    _, rate = consequences.growth_rate(consequences.to_univariate(function))
    assert rate == pytest.approx(measured, rel=0.01)


def test_a_recurrence_is_proved_or_refuted():
    terms = Terms([comb(2 * n, n) // (n + 1) for n in range(20)], 0)
    right = Recurrence((fmpz_poly([1, 1]), fmpz_poly([2, -4])))
    assert derivatives.is_consequence(right, 1, CATALAN[0], terms)
    # This one agrees with the other at n = 1, 2 and 3.
    wrong = Recurrence((right.polys[0] + fmpz_poly([-6, 11, -6, 1]), right.polys[1]))
    assert not derivatives.is_consequence(wrong, 1, CATALAN[0], terms)


@pytest.mark.parametrize("guesses", [True, False])
@pytest.mark.parametrize("system", [trees(0, 2), trees(0, 1, 3), trees(0, 2, 4), walks(1, -1), walks(2, -1)])
def test_recurrences_hold_from_where_they_say(system, guesses, monkeypatch):
    if not guesses:
        monkeypatch.setattr(derivatives, "_RECURRENCE_TERMS", 3)
    function = add_functions([(1, solve_system(system)), (1, polynomial(1, 0, 0, 0, 7))], 0)
    recurrence, start = derivatives.prove_recurrence(*consequences.to_univariate(function), 0)
    terms = terms_of(function, start + 40)
    for n in range(start, start + 41):
        assert recurrence.polys[0](n) and not sum(p(n) * terms[n - j] for j, p in enumerate(recurrence.polys))
    assert start >= recurrence.order
