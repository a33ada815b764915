"""What the theorem says of comprehensions, against every small permutation."""

import random

import naive_forms
import numpy as np
import pytest

import permdb
from permdb.errors import PermdbError
from permdb.maths.blocks import as_uint8, lexicographic_block
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.notation import parse_class, parse_stat
from permdb.maths.theory.closure import closed_superclass
from permdb.maths.theory.monotonicity import NONDECREASING, NONINCREASING, is_monotone, restrict_to_new_entry

SIDES = ("rightmost", "largest")


def before_and_after(n, side):
    after = lexicographic_block(n)
    before = after[:-1] - as_uint8(after[:-1] > after[-1])
    return [Batch(p).image("i" if side == "largest" else "") for p in (before, after)]


PAIRS = {side: [before_and_after(n, side) for n in range(2, 7)] for side in SIDES}


def is_true(expression, direction, side):
    steps = (b.evaluate(expression).astype(np.int64) - a.evaluate(expression) for a, b in PAIRS[side])
    return all((direction * step >= 0).all() for step in steps)


def is_tested_alike(cls, side):
    quick = restrict_to_new_entry(cls, side)
    return all((b.holds(quick) == b.holds(cls))[a.holds(cls)].all() for a, b in PAIRS[side])


def check_random_comprehensions(seeds):
    claims = nested = 0
    for seed in seeds:
        writer = naive_forms.Writer(random.Random(seed), tame=True)
        text = writer.form(["all", "all", "any", "count", "sum", "max"], [], 1 + seed % 3)
        expression = (parse_class if text[0] == "a" else parse_stat)(text, {})
        for direction, side in (
            (direction, side) for direction in (NONDECREASING, NONINCREASING) for side in SIDES
        ):
            if is_monotone(expression, direction, side):
                assert is_true(expression, direction, side), (text, direction, side)
                claims, nested = claims + 1, nested + bool(expression.dependents)
                if text[0] == "a":
                    assert is_tested_alike(
                        expression if expression.head == "all" else x.Not(expression), side
                    ), (text, side)
    assert claims > len(seeds) / 10
    assert nested > len(seeds) / 200


def test_random_comprehensions():
    check_random_comprehensions(range(1000))


@pytest.mark.slow
def test_many_random_comprehensions():
    check_random_comprehensions(range(1000, 12_000))


def test_comprehensions_that_look_backwards():
    """Every way to be just confined, or just not."""
    claims = 0
    for head in ("count(i: {} & {})", "max(i: i if {} & {})"):
        for bound in (
            f"i{d} {r} k{e}" for d in ("", "+1") for r in ("<", "<=", "=") for e in ("", "-1", "+1")
        ):
            for test in ("p[i] > p[i+1]", "code[i+2] > 0", "p[i] < p[k]"):
                for other in ("1", "code[k+1]"):
                    expression = parse_class(f"all(k: {head.format(bound, test)} = {other} if k = 3)", {})
                    if is_monotone(expression, NONINCREASING, "rightmost"):
                        assert is_true(expression, NONINCREASING, "rightmost"), str(expression)
                        assert is_tested_alike(expression, "rightmost"), str(expression)
                        claims += 1
    assert claims > 100


@pytest.mark.parametrize(
    ("text", "side"),
    {
        "all(i: p[i] <= i + 2)": "rightmost",
        "all(i: all(j: p[i] < p[j] | j < i + 2))": "rightmost",
        "count(i: code[i] = 1) = 2": "rightmost",
        "~(p[1] > p[3]) & Av(321)": "rightmost",
        "~any(v: pos[v] > pos[v+1] > pos[v+2])": "largest",
        "r(~any(i < j: code[i] = code[j] > 0))": "leftmost",
    }.items(),
)
def test_growth_counts_as_a_scan_does(text, side, cli):
    db = permdb.Database()
    assert db.count(text, 8, method="grow").equals(db.count(text, 8, method="scan"))
    assert f"growth at the {side} entry" in cli("count", text, "-n", 9, "--method", "grow", "-v").err


@pytest.mark.parametrize(
    "text",
    [
        "all(i: p[i] != i)",
        "all(i: p[i] > p[n] | i = n)",
        "all(i: any(j: p[j] < p[i] if j != i) | i > 1)",
        "all(k: count(i: i <= k & p[i] > p[i+1]) = 1)",
        "all(i: p[i+1] != p[i] + 1)",
        "any(i: p[i] > p[i+1])",
        "p[1] > p[2]",
    ],
)
def test_what_is_not_closed_is_not_grown(text):
    cls = parse_class(text, CLASS_EXPRESSIONS)
    assert not is_true(cls, NONINCREASING, "rightmost")
    assert closed_superclass(cls, "rightmost") is None
    with pytest.raises(PermdbError, match="cannot be grown"):
        permdb.Database().count(text, 6, method="grow")
