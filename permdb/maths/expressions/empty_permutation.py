"""Whether a class holds the empty permutation, which blocks do not represent."""

from collections.abc import Sequence

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.registry import Word


class _Empty(Batch):
    """It avoids every pattern and is sorted by every map. `conventions` are the parts that needed one."""

    def __init__(self) -> None:
        super().__init__(np.empty((0, 1), np.uint8))
        self.conventions: dict[str, None] = {}

    def image(self, word: Word) -> Batch:
        return self

    def part(self, rows: Values) -> Batch:
        return self

    def evaluate(self, expression: x.Expression) -> Values:
        match expression:
            case x.SortedBy() | x.FixedBy() | x.Grid() | x.BuiltInClass(basis_from=int()):
                return np.ones(1, np.bool_)
            case x.Fertility() | x.Orbit():
                return np.ones(1, np.int64)
            case x.Distance():
                return np.zeros(1, np.int64)
            case x.MappedClass(_, source):
                return self.evaluate(source)
            case x.BuiltInStat() | x.StatFunction():
                value = int(expression == x.BuiltInStat("ord"))
                self.conventions[f"{expression} = {value}"] = None
                return np.full(1, value)
            case x.Function() | x.BuiltInClass():
                self.conventions[f"it is not in {expression}"] = None
                return np.zeros(1, np.bool_)
        return super().evaluate(expression)


def contains_empty_perm(cls: x.Class) -> tuple[bool, list[str]]:
    """The answer, and the conventions that it rests on: none for a class given by patterns or sorting."""
    empty = _Empty()
    return bool(empty.holds(cls)[0]), list(empty.conventions)


def empty_exponents(cls: x.Class, stats: Sequence[x.Stat]) -> tuple[int, ...] | None:
    """The statistics of the empty permutation, which give the term of size 0 in a generating function.

    None if the function starts at size 1: the class is not given by patterns or sorting, or a statistic
    is undefined or negative on the empty permutation, as `n - 1 - des` is.
    """
    if contains_empty_perm(cls) != (True, []):
        return None
    try:
        values = tuple(int(_Empty().evaluate(stat)[0]) for stat in stats)
    except PermdbError:
        return None
    return values if min(values, default=0) >= 0 else None
