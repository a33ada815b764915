"""wilf: grouping all bases of one shape by how their classes are counted."""

import hashlib
import re
import time
from collections.abc import Iterable, Sequence

import polars as pl

from permdb.counting.planner import choose
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.errors import PermdbError, TooLargeError
from permdb.limits import Cost, Forecast, require_affordable
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.bases import bases_of_shape, number_of_bases, symmetry_classes
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE
from permdb.monitor import mute_progress, track_progress
from permdb.session import Session, whole_number

MAX_BASES = 100_000


def read_shape(given: str | int | Iterable[int]) -> list[int]:
    if isinstance(given, str | int):
        if not re.fullmatch(r"\s*[0-9]{1,2}(?:[\s,x]+[0-9]{1,2})*\s*", str(given)):
            raise PermdbError(f"expected the sizes of the patterns, such as 4 or 4,4, not {given!r:.40}")
        given = map(int, re.findall("[0-9]+", str(given)))
    shape = [whole_number(size, "the size of a pattern") for size in given]
    if not shape or max(shape) > MAX_PATTERN_SIZE:
        raise PermdbError(f"give one or more pattern sizes, each at most {MAX_PATTERN_SIZE}")
    return shape


def wilf(
    context: Session, shape: Sequence[int], sizes: Sequence[int], stats: Sequence[x.Stat], dashed: bool
) -> pl.DataFrame:
    """A row for each symmetry class; with statistics, which symmetries need not keep, for each basis."""
    if (total := number_of_bases(shape, dashed)) > MAX_BASES:
        amount = f"{total:,}" if total < 10**15 else "too many"
        raise TooLargeError(f"there are {amount} bases of this shape; the limit is {MAX_BASES:,}")
    if not (found := list(bases_of_shape(shape, dashed))):
        raise PermdbError(
            f"there is no basis of this shape{'; a dashed pattern has at least 3 letters' * dashed}"
        )
    classes = dict.fromkeys(found, 1) if stats else symmetry_classes(found, dashed)
    started, typical = time.perf_counter(), list(classes)[len(classes) // 2]
    one = Forecast.of(work.forecast for work in choose(context, Job(x.Avoid(typical), sizes, stats)))
    spent = Forecast.sampled(time.perf_counter() - started)
    each = (Cost(len(classes) * cost.seconds, cost.bytes) for cost in Forecast.of([one, spent]))
    require_affordable(Forecast(*each), context.means.limit)
    groups: dict[tuple[tuple[int, ...], str], list[tuple[str, int]]] = {}
    with track_progress("counting bases", len(classes), "bases") as advance:
        for basis, symmetric in classes.items():
            with mute_progress():
                (counted,) = tally_jobs(context, Job(x.Avoid(basis), sizes, stats))
            refined = hashlib.sha256(repr([sorted(counted[n].rows()) for n in sizes]).encode()).hexdigest()
            groups.setdefault((tuple(map(counted.count, sizes)), refined), []).append(
                (str(x.Avoid(basis)), symmetric)
            )
            advance(1)
    ordered = sorted(groups.items(), key=lambda group: group[0][0][::-1])
    rows = [
        (k, *member, list(counts)) for k, ((counts, _), group) in enumerate(ordered, 1) for member in group
    ]
    number, text, symmetric_to, counts = zip(*rows, strict=True)
    kind = pl.List(pl.Int64) if max(map(max, counts)) < 1 << 63 else pl.Object
    columns = {
        "group": number,
        "basis": text,
        "symmetric": symmetric_to,
        "counts": pl.Series(counts, dtype=kind),
    }
    return pl.DataFrame(columns).with_columns(checked_to=pl.lit(sizes[-1], pl.Int64))
