"""Estimating the growth rate μ of a sequence that has no formula, in floating point, from its last terms.

Three models are fitted:

- For a power law, a(n) ≈ μ^n n^g, the ratios a(n)/a(n-1) are a series in 1/n, and are extrapolated to μ.
- For a stretched exponential, a(n) ≈ μ^n ν^√n n^g, they are a series in 1/√n, and are extrapolated likewise.
- A differential approximant is a linear differential equation fitted to the generating function. The
  reciprocal of its singularity near the last ratio estimates μ, even beside other singularities.

Each fit gives a rate and an *uncertainty*, which measures how much the rate changes with the order of the fit
and with the last term used. The least uncertain fit is taken. Its uncertainty is widened to an interval by
factors that were tuned on sequences whose rate is known (benchmarks/rates.py). The interval is not a bound.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from itertools import pairwise, takewhile
from statistics import median
from typing import NamedTuple

import numpy as np

from permdb.inference.formulas import Terms
from permdb.inference.relations import unique_relation
from permdb.monitor import raise_if_cancelled

# These name the models in the words that users see.
POWER_LAW = "a power law"
STRETCHED = "a stretched exponential"
APPROXIMANTS = "differential approximants"

_MIN_TERMS = 9  # Fewer usable terms give no estimate.
_MAX_DENSE_TERMS = 40  # This bounds the terms of an approximant. In longer sequences, ratios are spaced out.
_MAX_FIRST_INDEX = 10_000  # A sequence that starts later, or before 0, is renumbered from 1.
_MAX_JUMP_BITS = 100  # Terms before a jump of this size are dropped, so that all ratios fit a float.
_APPROXIMANT_TERM_BITS = 400  # Larger terms are scaled down to about this size for the approximants.
_END_COUNT = 3  # Each fit is made with so many different last terms, to see how it drifts.
_MAX_EXTRAPOLATION_ORDER = 7
_MAX_RECURRENCE_LENGTH = 10  # An approximant relates a term to at most so many earlier ones.
_STRETCHED_PENALTY = 1.5  # This factor counts against a stretched exponential, which can imitate a power law.
_SCATTER_FACTOR = 5  # It turns the scatter of the approximants into an uncertainty.
# The half-width of an interval, in logarithms, has these weights and these limits.
_UNCERTAINTY_WEIGHT = 2
_EXTRAPOLATION_WEIGHT = 0.5
_MIN_LOG_RADIUS = 1e-4
_MAX_LOG_RADIUS = math.log(3) / 2


class Fit(NamedTuple):
    """A growth rate according to one model, and its uncertainty as a fraction of that rate."""

    model: str
    rate: float
    uncertainty: float


def _mean_ratio(terms: Terms, n: int, step: int) -> float:
    """Return the geometric mean of the `step` ratios of consecutive terms that end with a(n)/a(n-1)."""
    # A power of 2 is taken out first, or the quotient might overflow a float.
    bits_per_term = max(0, terms[n].bit_length() - terms[n - step].bit_length()) // step
    quotient = terms[n] / (terms[n - step] << (bits_per_term * step))
    return math.ldexp(math.pow(quotient, 1 / step), bits_per_term)


def _extrapolate_ratios(terms: Terms, last: int, exponent: float, step: int, order: int) -> float:
    """Estimate the limit of the ratios, from `order` + 1 of them that are `step` apart and end at `last`.

    The polynomial in h = 1/n^exponent through those ratios is evaluated at h = 0, by Lagrange's formula.
    """
    sizes = range(last, last - step * (order + 1), -step)
    ratios = {math.pow(n - (step - 1) / 2, -exponent): _mean_ratio(terms, n, step) for n in sizes}
    return sum(
        ratio * math.prod(other / (other - h) for other in ratios if other != h)
        for h, ratio in ratios.items()
    )


def _remaining_drift(values: Sequence[float], steps: float, exponent: float = 1) -> float:
    """Estimate how far successive values are from their limit, if they approach it as 1/steps^exponent."""
    return (max(values) - min(values)) / (len(values) - 1) * steps / exponent


def _fit_ratios(terms: Terms, model: str, exponent: float) -> Iterator[Fit]:
    """Yield fits that extrapolate the ratios as a series in 1/n^exponent, one for each order and step.

    The uncertainty is the change at the next order, or the remaining drift if that is larger. Ratios are also
    taken over an even step, where the parity of n does not affect them.
    """
    stride = (len(terms) // _MAX_DENSE_TERMS) | 1  # The stride is odd.
    ends = range(terms.last, terms.last - _END_COUNT * stride, -stride)
    for step in (stride, 2 * stride):
        ratio_count = (ends[-1] - max(2, terms.first)) // step
        limits_by_order = (
            [_extrapolate_ratios(terms, end, exponent, step, order) for end in ends]
            for order in range(round(1 / exponent), min(_MAX_EXTRAPOLATION_ORDER + 1, ratio_count))
        )
        for limits, next_order_limits in pairwise(limits_by_order):
            rate = limits[0]
            if rate > 0:
                drift = _remaining_drift(limits, terms.last / stride, exponent)
                yield Fit(model, rate, max(abs(rate - next_order_limits[0]), drift) / rate)


def _approximant_rate(terms: Terms, last: int, order: int, length: int) -> float | None:
    """Return the growth rate of the differential equation that fits the terms up to a(last) with none spare.

    For the terms, an equation of this order is a recurrence over `length` earlier terms whose coefficients
    have degree `order` in n. The rate is the largest nearly real root of its characteristic polynomial near
    the last ratio. Return None if there is none, or if the fit would need too many terms or use too few.
    """
    unknown_count = (order + 1) * (length + 1)
    sizes = range(last - unknown_count + 2, last + 1)
    first = sizes[0] - length
    uses_too_few_terms = 2 * (last - first + 2) <= min(len(terms), _MAX_DENSE_TERMS // 2)
    if first < terms.first or uses_too_few_terms:
        return None
    raise_if_cancelled()
    shift = max(0, terms[first].bit_length() - _APPROXIMANT_TERM_BITS)
    rows = [
        [(terms[n - j] >> shift) * n**k for k in range(order + 1) for j in range(length + 1)] for n in sizes
    ]
    if not (relation := unique_relation(rows)):
        return None
    characteristic = relation[-(length + 1) :]  # These are the coefficients of the highest power of n.
    if not (scale := max(map(abs, characteristic))):
        return None
    ratio = _mean_ratio(terms, last, 2)
    roots = np.roots([round(c / scale, 100) for c in characteristic])  # Tiny coefficients would overflow.
    rates = [root.real for root in roots if abs(root.imag) < 0.02 * abs(root) and 0.6 < root.real / ratio < 2]
    return float(max(rates)) if rates else None


def _list_approximant_rates(terms: Terms, last: int, orders: Sequence[int]) -> list[float]:
    """Return the growth rates of all the differential approximants of these orders that end at a(last)."""
    rates = (
        _approximant_rate(terms, last, order, length)
        for order in orders
        for length in range(1, _MAX_RECURRENCE_LENGTH + 1)
        if (order + 2) * (length + 1) <= _MAX_DENSE_TERMS
    )
    return [rate for rate in rates if rate]


def _fit_approximants(terms: Terms) -> Iterator[Fit]:
    """Yield the median rate of the differential approximants of order 0, and that of orders 1 to 3.

    Those of order 0, which are Padé approximants, find poles. The others find branch points too.
    """
    for orders in ((0,), (1, 2, 3)):
        ends = range(terms.last, terms.last - _END_COUNT, -1)
        rates_by_end = [_list_approximant_rates(terms, end, orders) for end in ends]
        if min(map(len, rates_by_end)) > 1:
            all_rates = [rate for rates in rates_by_end for rate in rates]
            middle = median(all_rates)
            scatter = _SCATTER_FACTOR * float(np.quantile([abs(rate - middle) for rate in all_rates], 0.75))
            drift = _remaining_drift(list(map(median, rates_by_end)), terms.last)
            yield Fit(APPROXIMANTS, middle, max(scatter, drift) / middle)


def _usable_tail(terms: Terms) -> Terms:
    """Return the last terms, as far back as they are positive and their ratios fit a float."""
    values = terms.values
    skipped = max(0, len(values) - 1)
    for later, earlier in pairwise(reversed(values)):
        if min(earlier, later) <= 0 or abs(earlier.bit_length() - later.bit_length()) >= _MAX_JUMP_BITS:
            break
        skipped -= 1
    first = terms.first if 0 <= terms.first <= _MAX_FIRST_INDEX else 1
    return Terms(values[skipped:], first + skipped)


@dataclass(frozen=True)
class RateEstimate:
    """An estimated growth rate and an interval around it, made from a fit and the last ratio of the terms."""

    fit: Fit
    last_ratio: float

    @property
    def _log_radius(self) -> float:
        """The half-width of the interval, in logarithms.

        It grows with the distance from the last ratio, since a distant fit may be steady by chance.
        """
        uncertainty = self.fit.uncertainty
        distance = abs(math.log(self.fit.rate / self.last_ratio))
        radius = _UNCERTAINTY_WEIGHT * uncertainty + _EXTRAPOLATION_WEIGHT * math.sqrt(uncertainty * distance)
        return max(_MIN_LOG_RADIUS, radius)

    @property
    def is_settled(self) -> bool:
        """Whether the interval is narrow enough to report: its ends differ by less than a factor of 3."""
        return self._log_radius < _MAX_LOG_RADIUS

    def _round_point(self, side: int, rounding: str) -> Decimal:
        """Round the interval's low end (side -1), middle (0) or high end (1) to the digits it warrants."""
        last_place = Decimal(1).scaleb(math.floor(math.log10(self.fit.rate * self._log_radius / 5)))
        return Decimal(self.fit.rate * math.exp(side * self._log_radius)).quantize(last_place, rounding)

    @property
    def rate(self) -> Decimal:
        return self._round_point(0, ROUND_HALF_EVEN)

    @property
    def low(self) -> Decimal:
        return self._round_point(-1, ROUND_FLOOR)

    @property
    def high(self) -> Decimal:
        return self._round_point(1, ROUND_CEILING)

    def __str__(self) -> str:
        return f"{self.low:f} to {self.high:f} by {self.fit.model}"


def _penalized_uncertainty(fit: Fit) -> float:
    return fit.uncertainty * _STRETCHED_PENALTY if fit.model == STRETCHED else fit.uncertainty


def estimate_rates(terms: Terms) -> list[RateEstimate]:
    """Estimate the growth rate by the best fit of each model, and list the estimates with the best first.

    The list stops before the first estimate whose interval is too wide. It is empty if the terms are too few.
    """
    terms = _usable_tail(terms)
    if len(terms) < _MIN_TERMS:
        return []
    fits_by_model = [
        list(_fit_ratios(terms, POWER_LAW, exponent=1)),
        list(_fit_ratios(terms, STRETCHED, exponent=0.5)),
        list(_fit_approximants(terms)),
    ]
    best_fits = [min(fits, key=_penalized_uncertainty) for fits in fits_by_model if fits]
    last_ratio = _mean_ratio(terms, terms.last, 2)
    estimates = (RateEstimate(fit, last_ratio) for fit in sorted(best_fits, key=_penalized_uncertainty))
    return list(takewhile(lambda estimate: estimate.is_settled, estimates))
