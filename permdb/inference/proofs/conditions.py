"""Reducing statistics, and conditions on them, to what a finite automaton supports.

A *counter* adds an amount at each move, and its *total* is their sum. A statistic is supported if it is a
constant plus multiples of n and of such totals: each move then multiplies by a fixed power of q. A condition
such as `des <= 2` or `peak % 2 = 0` needs the totals in the state, where a `Lasso` keeps them finitely many.

Throughout, `symmetry` is the operator word under which the automaton reads the members, and `counters` names
the counters in the order of their totals.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.transfer.stat_counters import Capabilities, CounterBatch, UnsupportedPartError
from permdb.counting.methods.transfer.steps import COUNTERS, SLOTS_CAPABILITIES
from permdb.maths.blocks import MAX_SIZE, Values
from permdb.maths.expressions import nodes as x

# A finite automaton cannot know its position, so it lacks the counters whose amounts depend on that.
PROOF_CAPABILITIES: Capabilities = SLOTS_CAPABILITIES._replace(
    names=frozenset(
        name
        for name in SLOTS_CAPABILITIES.names
        if not (COUNTERS[name].streak or name.endswith("positions") or name in ("largest", "smallest"))
    )
)


def _is_linear(stat: x.Expression, nonnegative: bool) -> bool:
    """Tell whether a statistic is a constant plus multiples of counters and of n.

    With `nonnegative`, none of the multiples may be negative, though the constant may.
    """
    match stat:
        case x.NamedExpression(_, inner) | x.StatOfImage(inner, _):
            return _is_linear(inner, nonnegative)
        case x.Sum(first, terms):
            return _is_linear(first, nonnegative) and all(
                _is_linear(term, nonnegative)
                and (sign == "+" or not nonnegative or isinstance(term, x.Constant))
                for sign, term in terms
            )
        case x.Product(x.Constant(k), "*", inner) | x.Product(inner, "*", x.Constant(k)):
            return (k >= 0 or not nonnegative) and _is_linear(inner, nonnegative)
    return isinstance(stat, x.BuiltInStat | x.Occurrences | x.Size | x.Constant)


def _make_batch(symmetry: str, counters: Sequence[str], n: int, totals: Values) -> CounterBatch:
    """Return a batch that evaluates expressions at size n, on `totals` with a column for each counter."""
    return CounterBatch(
        n, len(totals), symmetry, PROOF_CAPABILITIES, lambda name: totals[:, counters.index(name)]
    )


def linear_coefficients(stat: x.Stat, symmetry: str, counters: Sequence[str]) -> list[int]:
    """Return the constant term of a linear statistic, and then its multiples of n and of each counter.

    They are read off its values at n = 1 and 2, with all totals 0 or just one of them 1. Raise
    UnsupportedPartError if the statistic is not linear.
    """
    if not _is_linear(stat, nonnegative=False):
        raise UnsupportedPartError(stat)
    totals = np.vstack([np.zeros((1, len(counters)), np.int64), np.eye(len(counters), dtype=np.int64)])
    at_size_one, *with_one_counter = _make_batch(symmetry, counters, 1, totals).evaluate(stat).tolist()
    at_size_two = int(_make_batch(symmetry, counters, 2, totals).evaluate(stat)[0])
    per_entry = at_size_two - at_size_one
    return [at_size_one - per_entry, per_entry, *(value - at_size_one for value in with_one_counter)]


class Lasso(NamedTuple):
    """A way to count with finitely many values: up to `start`, and then round a cycle of length `period`.

    Totals from `start` on that agree modulo `period` meet the same conditions, so the least stands for all.
    The default never leaves 0, which suits a total that no condition looks at.
    """

    start: int = 0
    period: int = 1

    def reduce(self, total: int) -> int:
        """Return the least total that stands for this one."""
        return total if total < self.start else self.start + (total - self.start) % self.period


def _merge_lassos(first: Sequence[Lasso], second: Sequence[Lasso]) -> list[Lasso]:
    """Return, for each total, the smallest lasso that tells apart all that either of its two lassos does."""
    return [
        Lasso(max(a.start, b.start), math.lcm(a.period, b.period)) for a, b in zip(first, second, strict=True)
    ]


def _lassos_of_condition(condition: x.Expression, symmetry: str, counters: Sequence[str]) -> list[Lasso]:
    """Return the lassos, for n and then for each counter, that suffice to decide one condition."""
    match condition:
        case x.Condition(x.Remainder(stat, modulus), _, x.Constant()):
            _, *multiples = linear_coefficients(stat, symmetry, counters)
            return [Lasso(period=modulus) if multiple else Lasso() for multiple in multiples]
        case x.Condition(stat, _, x.Constant(value)) if _is_linear(stat, nonnegative=True):
            # Once one total alone takes the statistic past the value, the comparison cannot change again.
            constant, *multiples = linear_coefficients(stat, symmetry, counters)
            return [
                Lasso(start=max(0, value + 1 - constant)) if multiple else Lasso() for multiple in multiples
            ]
        case x.NamedExpression() | x.Not() | x.Junction() | x.Everything():
            lassos = [Lasso()] * (1 + len(counters))
            for part in condition.parts():
                lassos = _merge_lassos(lassos, _lassos_of_condition(part, symmetry, counters))
            return lassos
        case x.SymmetryImage(inner_symmetry, source):
            return find_lassos([source], symmetry + inner_symmetry, counters)
    raise UnsupportedPartError(condition)


def find_lassos(conditions: Iterable[x.Class], symmetry: str, counters: Sequence[str]) -> list[Lasso]:
    """Return the lassos, for n and then for each counter, that suffice to decide all the conditions.

    Raise UnsupportedPartError for a condition with infinitely many cases, or with too many sizes as cases.
    """
    lassos = [Lasso()] * (1 + len(counters))
    for condition in conditions:
        lassos = _merge_lassos(lassos, _lassos_of_condition(condition, symmetry, counters))
        size_lasso = lassos[0]
        if size_lasso.start + size_lasso.period > MAX_SIZE:
            raise UnsupportedPartError(condition, f"past size {MAX_SIZE}")
    return lassos


def conditions_hold(
    conditions: Iterable[x.Class], symmetry: str, counters: Sequence[str], n: int, totals: Sequence[int]
) -> bool:
    """Tell whether a permutation of size n with these totals of the counters meets all the conditions."""
    batch = _make_batch(symmetry, counters, n, np.array([totals], np.int64))
    return bool(batch.holds(x.all_of(*conditions))[0])
