"""Statistics that are a constant plus multiples of n and of counters, so that each step adds to them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.transfer.stat_counters import Capabilities, CounterBatch, UnsupportedPartError
from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x


def is_linear(stat: x.Expression, nonnegative: bool) -> bool:
    """Tell whether a statistic is a constant plus multiples of counters and of n.

    With `nonnegative`, none of the multiples may be negative, though the constant may.
    """
    match stat:
        case x.NamedExpression(_, inner) | x.StatOfImage(inner, _):
            return is_linear(inner, nonnegative)
        case x.Sum(first, terms):
            return is_linear(first, nonnegative) and all(
                is_linear(term, nonnegative)
                and (sign == "+" or not nonnegative or isinstance(term, x.Constant))
                for sign, term in terms
            )
        case x.Product(x.Constant(k), "*", inner) | x.Product(inner, "*", x.Constant(k)):
            return (k >= 0 or not nonnegative) and is_linear(inner, nonnegative)
    return isinstance(stat, x.BuiltInStat | x.Occurrences | x.Size | x.Constant)


class CounterView(NamedTuple):
    """The `counters` that an engine keeps, in the order of their totals, on the image under `symmetry`."""

    symmetry: str
    counters: Sequence[str]
    capabilities: Capabilities

    def make_batch(self, n: int, totals: Values) -> CounterBatch:
        """Return a batch that evaluates expressions at size n, on `totals` with a column for each counter."""
        return CounterBatch(
            n,
            len(totals),
            self.symmetry,
            self.capabilities,
            lambda name: totals[:, self.counters.index(name)],
        )

    def find_coefficients(self, stat: x.Expression) -> list[int]:
        """Return the constant term of a linear statistic, and then its multiples of n and of each counter.

        They are read off its values at n = 1 and 2, with all totals 0 or just one of them 1. Raise
        UnsupportedPartError if the statistic is not linear.
        """
        if not is_linear(stat, nonnegative=False):
            raise UnsupportedPartError(stat)
        count = len(self.counters)
        totals = np.vstack([np.zeros((1, count), np.int64), np.eye(count, dtype=np.int64)])
        at_size_one, *with_one_counter = self.make_batch(1, totals).evaluate(stat).tolist()
        per_entry = int(self.make_batch(2, totals).evaluate(stat)[0]) - at_size_one
        return [at_size_one - per_entry, per_entry, *(value - at_size_one for value in with_one_counter)]
