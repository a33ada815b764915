"""Reducing statistics, and conditions on them, to what a finite automaton supports.

A *counter* adds an amount at each move, and its *total* is their sum. A statistic is supported if it is a
constant plus multiples of n and of such totals: each move then multiplies by a fixed power of q. A condition
such as `des <= 2` or `peak % 2 = 0` needs the totals in the state, where a `Lasso` keeps them finitely many.
"""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.transfer.linear_statistics import CounterView, is_linear
from permdb.counting.methods.transfer.stat_counters import Capabilities, UnsupportedPartError
from permdb.counting.methods.transfer.steps import COUNTERS, SLOTS_CAPABILITIES
from permdb.maths.blocks import MAX_SIZE
from permdb.maths.expressions import nodes as x

# A finite automaton cannot know its position, so it lacks the counters whose amounts depend on that.
PROOF_CAPABILITIES: Capabilities = SLOTS_CAPABILITIES._replace(
    names=frozenset(
        name
        for name in SLOTS_CAPABILITIES.names
        if not (COUNTERS[name].streak or name.endswith("positions") or name in ("largest", "smallest"))
    )
)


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


def _lassos_of_condition(condition: x.Expression, view: CounterView) -> list[Lasso]:
    """Return the lassos, for n and then for each counter, that suffice to decide one condition."""
    match condition:
        case x.Condition(x.Remainder(stat, modulus), _, x.Constant()):
            _, *multiples = view.find_coefficients(stat)
            return [Lasso(period=modulus) if multiple else Lasso() for multiple in multiples]
        case x.Condition(stat, _, x.Constant(value)) if is_linear(stat, nonnegative=True):
            # Once one total alone takes the statistic past the value, the comparison cannot change again.
            constant, *multiples = view.find_coefficients(stat)
            if min(multiples) < 0:  # A symmetry can bring in a difference: head.c is n + 1 - head.
                raise UnsupportedPartError(condition)
            return [
                Lasso(start=max(0, value + 1 - constant)) if multiple else Lasso() for multiple in multiples
            ]
        case x.NamedExpression() | x.Not() | x.Junction() | x.Everything():
            lassos = [Lasso()] * (1 + len(view.counters))
            for part in condition.parts():
                lassos = _merge_lassos(lassos, _lassos_of_condition(part, view))
            return lassos
        case x.SymmetryImage(inner_symmetry, source):
            return find_lassos([source], view._replace(symmetry=view.symmetry + inner_symmetry))
    raise UnsupportedPartError(condition)


def find_lassos(conditions: Iterable[x.Class], view: CounterView) -> list[Lasso]:
    """Return the lassos, for n and then for each counter, that suffice to decide all the conditions.

    Raise UnsupportedPartError for a condition with infinitely many cases, or with too many sizes as cases.
    """
    lassos = [Lasso()] * (1 + len(view.counters))
    for condition in conditions:
        lassos = _merge_lassos(lassos, _lassos_of_condition(condition, view))
        size_lasso = lassos[0]
        if size_lasso.start + size_lasso.period > MAX_SIZE:
            raise UnsupportedPartError(condition, f"past size {MAX_SIZE}")
    return lassos


def conditions_hold(conditions: Iterable[x.Class], view: CounterView, n: int, totals: Sequence[int]) -> bool:
    """Tell whether a permutation of size n with these totals of the counters meets all the conditions."""
    batch = view.make_batch(n, np.array([totals], np.int64))
    return bool(batch.holds(x.all_of(*conditions))[0])
