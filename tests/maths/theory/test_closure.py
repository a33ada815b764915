"""Closure is claimed only where it holds."""

import naive
import pytest
import strategies
from hypothesis import given, settings

from permdb.maths import insertion
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import membership_flags
from permdb.maths.maps.operators import TWO_PASS_WORDS
from permdb.maths.maps.sides import SIDES
from permdb.maths.notation import parse_class
from permdb.maths.theory import closure


def assert_superclasses_are_closed(cls, top):
    for part in conjuncts(cls):
        for side in SIDES:
            if closed := closure.closed_superclass(part, side):
                inside = {p for n in range(1, top + 1) for p in naive.members(closed, n)}
                assert inside >= set(naive.members(part, top))
                assert all(naive.delete(p, side) in inside for p in inside if len(p) > 1), (str(part), side)


@settings(max_examples=100)
@given(strategies.atoms | strategies.classes)
def test_closure_is_claimed_only_where_it_holds(cls):
    assert_superclasses_are_closed(cls, 5)


@pytest.mark.parametrize("word", [*TWO_PASS_WORDS, "TT", "SSi", "SSS", "SB", "BiS", "P", "PP"])
def test_closure_of_sorted_classes(word):
    assert_superclasses_are_closed(x.SortedBy(word), 7)


def test_a_class_that_is_not_closed_is_scanned():
    assert closure.closed_superclass(x.SortedBy("SS"), "largest") is None
    assert (
        insertion.choose_grower(parse_class("Av([1]43[5]2)", CLASS_EXPRESSIONS), 9, membership_flags)
        is not None
    )
    for text in ("Id(PP)", "simple", "Av([2][4]3[1])", "~Av(231)"):
        assert insertion.choose_grower(parse_class(text, CLASS_EXPRESSIONS), 9, membership_flags) is None
