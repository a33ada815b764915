"""Statistics and conditions in the forms that a finite automaton can follow."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.transfer.stat_counters import Capabilities, CounterBatch, UnsupportedPartError
from permdb.counting.methods.transfer.steps import COUNTERS, SLOTS_CAPABILITIES
from permdb.maths.blocks import MAX_SIZE, Values
from permdb.maths.expressions import nodes as x

# A step adds to these an amount that does not depend on its position.
PROOF_CAPABILITIES: Capabilities = SLOTS_CAPABILITIES._replace(
    names=frozenset(
        name
        for name in SLOTS_CAPABILITIES.names
        if not (COUNTERS[name].streak or name.endswith("positions") or name in ("largest", "smallest"))
    )
)


def _is_linear(stat: x.Expression, rising: bool) -> bool:
    """Whether it is a constant plus multiples of counters and of n; if `rising`, none of them negative."""
    match stat:
        case x.NamedExpression(_, inner) | x.StatOfImage(inner, _):
            return _is_linear(inner, rising)
        case x.Sum(first, terms):
            return _is_linear(first, rising) and all(
                _is_linear(term, rising) and (sign == "+" or not rising or isinstance(term, x.Constant))
                for sign, term in terms
            )
        case x.Product(x.Constant(k), "*", inner) | x.Product(inner, "*", x.Constant(k)):
            return (k >= 0 or not rising) and _is_linear(inner, rising)
    return isinstance(stat, x.BuiltInStat | x.Occurrences | x.Size | x.Constant)


def _table(word: str, names: Sequence[str], n: int, totals: Values) -> CounterBatch:
    return CounterBatch(n, len(totals), word, PROOF_CAPABILITIES, lambda name: totals[:, names.index(name)])


def linear_coefficients(stat: x.Stat, word: str, names: Sequence[str]) -> list[int]:
    """A statistic of the image under `word` as a constant, and multiples of n and of each counter."""
    if not _is_linear(stat, rising=False):
        raise UnsupportedPartError(stat)
    units = np.vstack([np.zeros((1, len(names)), np.int64), np.eye(len(names), dtype=np.int64)])
    one, *others = _table(word, names, 1, units).evaluate(stat).tolist()
    two = int(_table(word, names, 2, units).evaluate(stat)[0])
    return [2 * one - two, two - one, *(value - one for value in others)]


class Lasso(NamedTuple):
    """Totals from `start` on that agree modulo `period` meet the same conditions, so one stands for all."""

    start: int = 0
    period: int = 1

    def __call__(self, total: int) -> int:
        return total if total < self.start else self.start + (total - self.start) % self.period

    @classmethod
    def of(cls, conditions: Iterable[x.Class], word: str, names: Sequence[str]) -> list["Lasso"]:
        """For n, and for each counter. Raises NotByStatesError for a condition that has no end of cases."""
        lassos = [cls()] * (1 + len(names))

        def visit(part: x.Expression) -> None:
            match part:
                case x.Condition(x.Remainder(stat, modulus), _, x.Constant()):
                    need(stat, 0, modulus)
                case x.Condition(stat, _, x.Constant(value)) if _is_linear(stat, rising=True):
                    need(stat, value + 1 - linear_coefficients(stat, word, names)[0], 1)
                case x.NamedExpression() | x.Not() | x.Junction() | x.Everything():
                    for each in part.parts():
                        visit(each)
                case x.SymmetryImage(inner, source):
                    merge(cls.of([source], word + inner, names))
                case _:
                    raise UnsupportedPartError(part)

        def need(stat: x.Stat, start: int, period: int) -> None:
            merge(
                cls(max(0, start), period) if k else cls() for k in linear_coefficients(stat, word, names)[1:]
            )

        def merge(others: Iterable["Lasso"]) -> None:
            lassos[:] = [
                cls(max(a.start, b.start), math.lcm(a.period, b.period))
                for a, b in zip(lassos, others, strict=True)
            ]

        for condition in conditions:
            visit(condition)
            if sum(lassos[0]) > MAX_SIZE:
                raise UnsupportedPartError(condition, f"past size {MAX_SIZE}")
        return lassos


def conditions_hold(
    conditions: Iterable[x.Class], word: str, names: Sequence[str], n: int, totals: Sequence[int]
) -> bool:
    return bool(_table(word, names, n, np.array([totals], np.int64)).holds(x.all_of(*conditions))[0])
