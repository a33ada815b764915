"""Counting by one specification of either kind, and what that costs."""

from collections.abc import Iterator, Sequence

import numpy as np

from permdb.counting import tuning
from permdb.limits import Cost
from permdb.maths.blocks import Values
from permdb.specifications.finding import Specification
from permdb.specifications.grammars.search import Grammar
from permdb.specifications.grammars.translation import translate_grammar
from permdb.specifications.rules.counting import RuleCounter
from permdb.specifications.systems import Sum, System

_BYTES_PER_SIZE = 0.3  # A count of size n has about so many times n bytes.


def _estimate_system_cost(system: System, n: int) -> Cost:
    """Estimate the cost of expanding a system, which is about n²/2 multiplications for each product."""
    monomials = (m for d in system.definitions if isinstance(d, Sum) for m in d.monomials)
    products = {m.factors[:count] for m in monomials for count in range(2, len(m.factors) + 1)}
    catalytic = system.catalytic_functions
    with_y = sum(not catalytic.isdisjoint(factors) for factors in products)
    plain_seconds = tuning.MULTIPLICATION_SECONDS * (1 + (n / tuning.LONG_NUMBER_SIZE) ** 2)
    polynomial_seconds = tuning.POLYNOMIAL_SECONDS * (1 + (n / tuning.LONG_POLYNOMIAL_SIZE) ** 2)
    seconds = n * n / 2 * ((len(products) - with_y) * plain_seconds + with_y * polynomial_seconds)
    seconds += (
        n * len(system.definitions) * (tuning.SPEC_SECONDS_PER_CALL + bool(catalytic) * polynomial_seconds)
    )
    series_bytes = n * n / 2 * _BYTES_PER_SIZE
    return Cost(
        seconds, series_bytes * (len(products) + len(system.definitions) + n * (with_y + len(catalytic)))
    )


def estimate_cost(specification: Specification, bounds: Sequence[int | None], n: int) -> Cost:
    """Estimate the cost of counting to size n, with these bounds on the statistics."""
    if isinstance(specification, Grammar):
        return _estimate_system_cost(translate_grammar(specification), n)
    words, calls, memory = RuleCounter(specification.rule, bounds, n).estimate_work()
    return Cost(words * tuning.SPEC_SECONDS_PER_WORD + calls * tuning.SPEC_SECONDS_PER_CALL, memory)


def count_by(
    specification: Specification, bounds: Sequence[int | None], n: int
) -> Iterator[tuple[Values, Values]]:
    """Yield, for each size from 1 to n, rows of values of the statistics and the members with each row."""
    if isinstance(specification, Grammar):
        from permdb.specifications.series import Expansion  # It loads FLINT, which other counts do not need.

        expansion = Expansion.without_statistics(translate_grammar(specification))
        for size in range(1, n + 1):
            yield np.empty((1, 0), np.int64), np.array([expansion.extend(size).coefficients[0][size]], object)
    else:
        yield from RuleCounter(specification.rule, bounds, n).count()
