"""The registry of named statistics, which columns, catalogs, help and the manual's tables all read."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from permdb.maths.blocks import MAX_SIZE, Block, Values

StatisticFunction = Callable[[Block], Values]


@dataclass(frozen=True)
class Statistic:
    """A registered statistic: its function on blocks, and the `definition` that users see.

    The decorator `statistic` explains the other fields.
    """

    name: str
    definition: str
    function: StatisticFunction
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
) -> Callable[[StatisticFunction], StatisticFunction]:
    """Return a decorator that registers a function on blocks as a statistic, defined by its docstring.

    - `name` is the statistic's name, by default that of the function.
    - `stored` makes it a column of `perms`, and so part of the file format.
    - `findstat` is its id in FindStat, where that has been checked.
    - `monotone` promises that deleting an entry never raises it, so classes like `des <= 2` can be grown.
    - `max_size` is the largest size at which it can be computed.
    - `kind` is "number", "set" or "partition".
    - `max_auto_size` is the largest size at which it is quick enough to be tried without being asked for.
    - `reserved` forbids users to give the name to a column. It must be false for a name that an earlier
      release left free.
    """

    def register(function: StatisticFunction) -> StatisticFunction:
        statistic_name = name or function.__name__
        STATISTICS[statistic_name] = Statistic(
            name=statistic_name,
            definition=function.__doc__ or "",
            function=function,
            stored=stored,
            findstat=findstat,
            monotone=monotone,
            max_size=max_size,
            kind=kind,
            max_auto_size=max_auto_size,
            reserved=reserved,
        )
        return function

    return register


def wide_sum(terms: Values, n: int) -> Values:
    """Sum each column of `terms` in the smallest integer type that holds n(n-1)/2, which bounds the sums."""
    result: Values = np.add.reduce(terms, axis=0, dtype=np.min_scalar_type(n * (n - 1) // 2))
    return result
