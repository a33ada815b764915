"""Forecasts of what work will cost: making them from samples and small sizes, and refusing hopeless work."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from typing import NamedTuple

from permdb.counting import tuning
from permdb.deadlines import TooSlowError
from permdb.errors import TooLargeError
from permdb.limits import Cost, format_duration, format_gigabytes, suggest_remedy
from permdb.maths.blocks import Block, random_block
from permdb.maths.expressions.evaluation import Batch

BatchWork = Callable[[Batch], object]


class Forecast(NamedTuple):
    """What some work is likely to cost, and the least that any reading of the evidence allows."""

    likely: Cost
    least: Cost

    @classmethod
    def in_sequence(cls, parts: Iterable["Forecast"]) -> "Forecast":
        """Return the forecast for doing these one after the other."""
        parts = list(parts)
        return cls(
            Cost.in_sequence(part.likely for part in parts), Cost.in_sequence(part.least for part in parts)
        )

    @classmethod
    def from_seconds(cls, seconds: float) -> "Forecast":
        """Return the forecast for work that needs little memory, from a time scaled up from a sample."""
        return cls(Cost(seconds), Cost(seconds / tuning.SAMPLE_ERROR))


FREE = Forecast.from_seconds(0)


def with_safety_margin(limit: Cost) -> Cost:
    """Return what a forecast must stay within for the work to be sure to fit the limit."""
    return Cost(limit.seconds * tuning.SURE_TIME_SHARE, limit.bytes * tuning.SURE_MEMORY_SHARE)


def require_affordable(
    forecast: Forecast, limit: Cost, find_fitting_size: Callable[[], int | None] = lambda: None
) -> None:
    """Raise TooLargeError if even the least that the work may cost is past the limit.

    The message names the size that `find_fitting_size` returns, if it knows one that is sure to run.
    """
    if forecast.least.is_within(limit):
        return
    seconds, memory = forecast.likely
    is_too_slow = forecast.least.seconds > limit.seconds
    if math.isinf(memory):
        needs = "more memory than there is"
    elif is_too_slow:
        allowed = format_duration(limit.seconds)
        needs = f"about {format_duration(seconds)} (an estimate), and the limit is {allowed}"
    else:
        allowed = format_gigabytes(limit.bytes)
        needs = f"about {format_gigabytes(memory)} (an estimate), and the limit here is {allowed}"
    size = find_fitting_size()
    advice = f"the largest size that surely fits is {size}; ask for that" if size else "ask for smaller sizes"
    error_type = TooSlowError if is_too_slow else TooLargeError
    raise error_type(f"this would take {needs}; {advice}, or {suggest_remedy(limit, is_too_slow)}")


def extrapolate(known: Mapping[int, float], n: int, optimistic: bool = False) -> float:
    """Estimate a cost at size n from its values at other sizes.

    The estimate lies on a curve c·μⁿ·n^g, with μ ≥ 1 and g ≥ 0, through the last three known values. The
    `optimistic` one takes μ = 1, unless that needs a power too steep to believe; then it takes √μ.
    """
    points = [(size, math.log(value)) for size, value in sorted(known.items()) if value > 0][-3:]
    if n in known or len(points) < 2:
        return known.get(n, max(known.values()))
    # Between two points, the logarithm rises by (size_step · log μ) + (log_size_step · g).
    *earlier_steps, (size_step, log_size_step, rise) = (
        (high - low, math.log(high / low), max(0.0, log_high - log_low))
        for (low, log_low), (high, log_high) in pairwise(points)
    )
    log_rate = rise / size_step
    if earlier_steps:
        earlier_size_step, earlier_log_size_step, earlier_rise = earlier_steps[0]
        determinant = size_step * earlier_log_size_step - earlier_size_step * log_size_step
        solution = (rise * earlier_log_size_step - earlier_rise * log_size_step) / determinant
        log_rate = min(log_rate, max(0.0, solution))
    if optimistic:
        log_rate = log_rate / 2 if rise / log_size_step > tuning.STEEPEST_POWER else 0
    power = (rise - log_rate * size_step) / log_size_step
    last_size, log_value = points[-1]
    return math.exp(min(300, log_value + log_rate * (n - last_size) + power * math.log(n / last_size)))


def measure_seconds_per_row(work: BatchWork, make_sample: Callable[[int], Block], max_rows: int) -> float:
    """Time `work` on ever larger samples, until the overhead of a call no longer matters."""
    rows = 1
    while True:
        batch = Batch(make_sample(rows))
        started = time.perf_counter()
        work(batch)
        elapsed = time.perf_counter() - started
        # One slow call on a few rows may be set-up, such as loading a stored column.
        is_enough = (elapsed > tuning.SAMPLE_SECONDS and rows >= 512) or (elapsed > 0.5 and rows > 1)
        if is_enough or rows >= max_rows:
            return elapsed / batch.rows
        rows = min(max_rows, rows * 8)


def estimate_seconds_on(work: BatchWork, sample: Block, rows: float) -> float:
    """Estimate the time on one core for doing `work` on so many permutations like those of the sample."""
    if rows < tuning.MIN_TIMED_ROWS:
        return 0.0
    max_rows = min(sample.shape[1], tuning.MAX_SAMPLE_ROWS, max(1, int(rows) // 8))
    return rows * measure_seconds_per_row(work, lambda count: sample[:, :count], max_rows)


def estimate_scan_seconds(work: BatchWork, n: int, rows: int) -> float:
    """Estimate the time on one core for doing `work` on so many random permutations of size n."""
    if rows < tuning.MIN_TIMED_ROWS:
        return 0.0
    max_rows = min(rows // 100, tuning.MAX_SAMPLE_ROWS)
    return rows * measure_seconds_per_row(work, lambda count: random_block(n, count), max_rows)
