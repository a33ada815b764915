"""The list from which columns, catalogs, help and the docs' tables take their statistics."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from permdb.maths.blocks import MAX_SIZE, Block, Values

Definition = Callable[[Block], Values]


@dataclass(frozen=True)
class Statistic:
    name: str
    definition: str
    function: Definition
    stored: bool
    findstat: str | None
    monotone: bool
    max_size: int
    kind: str
    max_auto_size: int
    reserved: bool


STATISTICS: dict[str, Statistic] = {}


def statistic(
    *,
    name: str | None = None,
    stored: bool = False,
    findstat: str | None = None,
    monotone: bool = False,
    max_size: int = MAX_SIZE,
    kind: str = "number",
    max_auto_size: int = MAX_SIZE,
    reserved: bool = True,
) -> Callable[[Definition], Definition]:
    """Register a function as a statistic.

    `stored` makes it a column of `perms`, and so part of the file format. `monotone` promises that
    deleting an entry never raises it, which lets classes such as `des <= 2` be grown. `kind` may be "set" or
    "partition". Past the size `max_auto_size` it is too slow to be tried unasked. A name that was free in a
    released permdb is not `reserved`: users may still give it to their own columns.
    """

    def register(function: Definition) -> Definition:
        key = name or function.__name__
        STATISTICS[key] = Statistic(
            key,
            function.__doc__ or "",
            function,
            stored,
            findstat,
            monotone,
            max_size,
            kind,
            max_auto_size,
            reserved,
        )
        return function

    return register


def wide_sum(terms: Values, n: int) -> Values:
    """Column sums that can reach n(n-1)/2, in a type that holds them."""
    result: Values = np.add.reduce(terms, axis=0, dtype=np.min_scalar_type(n * (n - 1) // 2))
    return result
