"""The rate of growth of a sequence that has no formula, estimated in floating point from its last terms.

Each way of fitting gives a value and a doubt. The least doubtful one is taken, and its doubt is widened to an
interval by factors that were tuned on sequences whose rate is known (benchmarks/rates.py).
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

POWER_LAW, STRETCHED, APPROXIMANTS = "a power law", "a stretched exponential", "differential approximants"

_FEWEST, _MOST = 9, 40  # terms; of more, the ratios are taken at a distance
_MAX_FIRST = 10_000
_MAX_JUMP = 100  # bits, from one term to the next
_BITS = 400  # of each term, for the approximants
_ENDS = 3  # each fit is repeated without the last terms, to see it drift
_MAX_ORDER = 7
_MAX_LENGTH = 10
_HANDICAP = 1.5  # of the stretched exponential, which can imitate a power law
_SCATTER = 5
_DOUBTS, _LEAP = 2, 0.5
_NARROWEST, _WIDEST = 1e-4, math.log(3) / 2


class Fit(NamedTuple):
    """`doubt` is a fraction of the `rate`."""

    form: str
    rate: float
    doubt: float


def _ratio(terms: Terms, n: int, step: int) -> float:
    """The mean of so many ratios up to a(n)/a(n-1)."""
    whole = max(0, terms[n].bit_length() - terms[n - step].bit_length()) // step  # or a float may overflow
    return math.ldexp(math.pow(terms[n] / (terms[n - step] << whole * step), 1 / step), whole)


def _extrapolated(terms: Terms, last: int, exponent: float, step: int, order: int) -> float:
    """The limit of the polynomial in 1/n^exponent that passes through the last ratios."""
    sizes = range(last, last - step * (order + 1), -step)
    nodes = {math.pow(n - (step - 1) / 2, -exponent): _ratio(terms, n, step) for n in sizes}
    return sum(ratio * math.prod(k / (k - h) for k in nodes if k != h) for h, ratio in nodes.items())


def _drift(values: Sequence[float], steps: float, exponent: float = 1) -> float:
    """How far neighbouring values have yet to go, if they approach their limit as 1/steps^exponent."""
    return (max(values) - min(values)) / (len(values) - 1) * steps / exponent


def _ratio_fits(terms: Terms, form: str, exponent: float) -> Iterator[Fit]:
    """The ratios of μ^n n^g are a series in 1/n, and those of μ^n ν^√n n^g one in 1/√n.

    Over two steps, they do not feel the parity of n.
    """
    unit = len(terms) // _MOST | 1
    ends = range(terms.last, terms.last - _ENDS * unit, -unit)
    for step in (unit, 2 * unit):
        orders = range(round(1 / exponent), min(_MAX_ORDER + 1, (ends[-1] - max(2, terms.first)) // step))
        values = ([_extrapolated(terms, end, exponent, step, order) for end in ends] for order in orders)
        for own, higher in pairwise(values):
            if own[0] > 0:
                doubt = max(abs(own[0] - higher[0]), _drift(own, terms.last / unit, exponent))
                yield Fit(form, own[0], doubt / own[0])


def _approximant(terms: Terms, last: int, order: int, length: int) -> float | None:
    """The rate that follows from the differential equation for F that fits the last terms with none to spare.

    For the terms, that is a recurrence of this length whose coefficients have the equation's order as degree.
    """
    sizes = range(last - (order + 1) * (length + 1) + 2, last + 1)
    if (first := sizes[0] - length) < terms.first or 2 * (last - first + 2) <= min(len(terms), _MOST // 2):
        return None
    raise_if_cancelled()
    shift = max(0, terms[first].bit_length() - _BITS)
    rows = [
        [(terms[n - j] >> shift) * n**k for k in range(order + 1) for j in range(length + 1)] for n in sizes
    ]
    leading = (unique_relation(rows) or [0])[-length - 1 :]
    if not (scale := max(map(abs, leading))):
        return None
    ratio = _ratio(terms, last, 2)
    roots = np.roots([round(c / scale, 100) for c in leading])
    near = [root.real for root in roots if abs(root.imag) < 0.02 * abs(root) and 0.6 < root.real / ratio < 2]
    return float(max(near)) if near else None


def _approximant_fits(terms: Terms) -> Iterator[Fit]:
    """Those of order 0, which are Padé's, find poles, and the others branch points too."""
    for orders in ((0,), (1, 2, 3)):
        shapes = [(k, j) for k in orders for j in range(1, _MAX_LENGTH + 1) if (k + 2) * (j + 1) <= _MOST]
        ends = range(terms.last, terms.last - _ENDS, -1)
        found = [[rate for shape in shapes if (rate := _approximant(terms, end, *shape))] for end in ends]
        if min(map(len, found)) > 1:
            rate = median(rates := [each for own in found for each in own])
            scatter = _SCATTER * float(np.quantile([abs(each - rate) for each in rates], 0.75))
            yield Fit(APPROXIMANTS, rate, max(scatter, _drift(list(map(median, found)), terms.last)) / rate)


def _regular(terms: Terms) -> Terms:
    """The last terms, as far back as they are positive and their ratios fit a float."""
    values = terms.values
    usable = (
        min(a, b) > 0 and abs(a.bit_length() - b.bit_length()) < _MAX_JUMP for a, b in pairwise(values[::-1])
    )
    skipped = len(values) - 1 - next((k for k, holds in enumerate(usable) if not holds), len(values) - 1)
    return Terms(values[skipped:], skipped + (terms.first if 0 <= terms.first <= _MAX_FIRST else 1))


@dataclass(frozen=True)
class RateEstimate:
    """A fit, and the last ratio of the terms."""

    fit: Fit
    ratio: float

    @property
    def _reach(self) -> float:
        """Of the interval, in logarithms. A fit far from the ratios may be steady by chance."""
        doubt, leap = self.fit.doubt, abs(math.log(self.fit.rate / self.ratio))
        return max(_NARROWEST, _DOUBTS * doubt + _LEAP * math.sqrt(doubt * leap))

    @property
    def is_settled(self) -> bool:
        return self._reach < _WIDEST

    def _rounded(self, side: int, rounding: str) -> Decimal:
        """To the digits that the interval warrants."""
        place = Decimal(1).scaleb(math.floor(math.log10(self.fit.rate * self._reach / 5)))
        return Decimal(self.fit.rate * math.exp(side * self._reach)).quantize(place, rounding)

    @property
    def rate(self) -> Decimal:
        return self._rounded(0, ROUND_HALF_EVEN)

    @property
    def low(self) -> Decimal:
        return self._rounded(-1, ROUND_FLOOR)

    @property
    def high(self) -> Decimal:
        return self._rounded(1, ROUND_CEILING)

    def __str__(self) -> str:
        return f"{self.low:f} to {self.high:f} by {self.fit.form}"


def estimate_rates(terms: Terms) -> list[RateEstimate]:
    """The best fit of each form, the best of all first, for as long as they have settled."""
    if len(terms := _regular(terms)) < _FEWEST:
        return []
    forms = _ratio_fits(terms, POWER_LAW, 1), _ratio_fits(terms, STRETCHED, 0.5), _approximant_fits(terms)

    def doubt(fit: Fit) -> float:
        return fit.doubt * (_HANDICAP if fit.form == STRETCHED else 1)

    best = filter(None, (min(fits, key=doubt, default=None) for fits in forms))
    found = (RateEstimate(fit, _ratio(terms, terms.last, 2)) for fit in sorted(best, key=doubt))
    return list(takewhile(lambda each: each.is_settled, found))
