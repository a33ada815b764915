"""Evaluating classes and statistics on the empty permutation, which ordinary blocks do not represent."""

from collections.abc import Sequence

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.registry import Word


class _EmptyPermutationBatch(Batch):
    """A batch that holds only the empty permutation, which avoids every pattern and is sorted by every map.

    Where a value is a matter of convention, a sentence that states it is added to the keys of `conventions`.
    """

    def __init__(self) -> None:
        super().__init__(np.empty((0, 1), np.uint8))
        self.conventions: dict[str, None] = {}

    def image(self, word: Word) -> Batch:
        return self

    def part(self, rows: Values) -> Batch:
        return self

    def evaluate(self, expression: x.Expression) -> Values:
        """Return the value of an expression on the empty permutation, as an array of one item."""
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
    """Tell whether a class holds the empty permutation, and list the conventions that the answer rests on.

    A class that is given by patterns or by sorting needs no convention.
    """
    batch = _EmptyPermutationBatch()
    return bool(batch.holds(cls)[0]), list(batch.conventions)


def empty_exponents(cls: x.Class, stats: Sequence[x.Stat]) -> tuple[int, ...] | None:
    """Return the statistics of the empty permutation: the exponents of a generating function at size 0.

    Return None if the function starts at size 1: when the class lacks the empty permutation or holds it only
    by a convention, or when a statistic is undefined or negative there, as `n - 1 - des` is.
    """
    is_member, conventions = contains_empty_perm(cls)
    if not is_member or conventions:
        return None
    try:
        values = tuple(int(_EmptyPermutationBatch().evaluate(stat)[0]) for stat in stats)
    except PermdbError:
        return None
    return values if min(values, default=0) >= 0 else None
