"""Statistics in terms of counters, which add up an amount as each entry is written from left to right.

An engine may work on the image of a class under a symmetry, on which a statistic's counters then depend.
Each engine has its own counters, defined in `steps.py`. Their names are shared, and use the four *sides* of a
permutation's diagram: leftmost, rightmost, largest and smallest.

- "a" and "d" count ascents and descents, and "d positions" adds up the positions of the descents. Two letters
  count two steps in a row, so "ad" counts peaks. "inverse a" counts the ascents of the inverse.
- A side and a direction, such as "leftmost a", count the steps of the monotone run at that end.
- Two sides count records: "largest leftmost" counts the left-to-right maxima.
- One side locates the entry on that side: "largest" is its position, and "leftmost" is its value.
- "on", "above" and "below" count the entries by where they lie relative to the diagonal.
- "occ" followed by a mesh counts the occurrences of a vincular (dashed) pattern.
- "inv", "noninv", "comp", "scomp" and "depth" are the statistics of those names.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import invert_symmetry, is_symmetry
from permdb.maths.maps.registry import Word
from permdb.maths.maps.sides import side_image
from permdb.maths.patterns.mesh import Mesh, mesh_of

_PATTERN_PREFIX = "occ "  # The name of a pattern's counter begins with this.
_NO_SUCH_COUNTER = "across"  # It stands for a counter along the antidiagonal, which no engine has.
_UNBOUNDED = 1 << 30  # This serves as the bound of a counter that has none.


class UnsupportedPartError(Exception):
    """The error raised when an engine does not support some part of a class or of a statistic.

    Its first argument is that part. A second, if there is one, is a phrase that says what is missing.
    """


def _name_pattern_counter(mesh: Mesh) -> str:
    """Return the name of the counter of a pattern's occurrences."""
    return _PATTERN_PREFIX + json.dumps(mesh)


def pattern_of_counter(name: str) -> Mesh | None:
    """Return the pattern whose occurrences the named counter counts, or None if it counts something else."""
    if not name.startswith(_PATTERN_PREFIX):
        return None
    letters, shaded = json.loads(name.removeprefix(_PATTERN_PREFIX))
    return Mesh(tuple(letters), tuple(map(tuple, shaded)))


class Capabilities(NamedTuple):
    """A description of what an engine can count.

    `names` are its counters, and `origin` is the side from which it counts positions. `can_count` tells
    whether it can count the occurrences of a pattern. If `max_occurrences` is given, it can do so only when
    the class bounds those occurrences by at most that number.
    """

    names: frozenset[str]
    origin: str
    can_count: Callable[[Mesh], bool]
    max_occurrences: int | None = None


@dataclass(frozen=True)
class _CounterFormula:
    """A statistic as a function `value(n, *totals)` of the size and of the totals of some counters.

    If there is no function, the statistic is the total of the only counter.
    """

    counters: tuple[str, ...]
    value: Callable[..., Values] | None = None


class _Orientation(NamedTuple):
    """The symmetry through which an engine sees permutations, and the side from which it counts positions."""

    symmetry: str
    origin: str

    def map_side(self, side: str) -> str:
        """Return the side of the image to which the symmetry carries a side of the permutation."""
        return side_image(self.symmetry, side)


def _map_directions(directions: str, orientation: _Orientation) -> str:
    """Return the name of the counter that sees consecutive ascents and descents, such as "ad", in the image.

    It is a counter of the image's inverse if the symmetry turns adjacent positions into adjacent values.
    """
    is_backwards = orientation.map_side("leftmost") in ("rightmost", "largest")
    is_upside_down = orientation.map_side("largest") in ("smallest", "leftmost")
    if is_backwards:
        directions = directions[::-1]
    if is_backwards != is_upside_down:
        directions = directions.translate(str.maketrans("ad", "da"))
    if orientation.map_side("leftmost") in ("leftmost", "rightmost"):
        return directions
    return f"inverse {directions}"


def _express_steps(directions: str, orientation: _Orientation) -> _CounterFormula:
    """Express in counters how often consecutive steps go in these directions, such as "ad" for peaks."""
    return _CounterFormula((_map_directions(directions, orientation),))


def _express_descent_positions(origin: str, orientation: _Orientation) -> _CounterFormula:
    """Express in counters the sum of the positions of the descents, counted from the side `origin`."""
    counter = _map_directions("d", orientation)
    if orientation.map_side(origin) == orientation.origin:
        return _CounterFormula((f"{counter} positions",))
    return _CounterFormula(
        (counter, f"{counter} positions"), lambda n, steps, positions: n * steps - positions
    )


def _express_run(side: str, direction: str, orientation: _Orientation) -> _CounterFormula:
    """Express in counters the length of the ascending or descending run at one end of the permutation."""
    counter = f"{orientation.map_side(side)} {_map_directions(direction, orientation)}"
    return _CounterFormula((counter,), lambda n, steps: steps + 1)


def _express_records(end: str, extreme: str, orientation: _Orientation) -> _CounterFormula:
    """Express in counters the number of records: entries that are extreme so far, read from one end."""
    sides = sorted([orientation.map_side(end), orientation.map_side(extreme)])
    return _CounterFormula((" ".join(sides),))


def _express_by_diagonal(if_fixed: str, if_swapped: str, orientation: _Orientation) -> _CounterFormula:
    """Choose between two counters by whether the symmetry fixes the two diagonals or swaps them."""
    corner = {orientation.map_side("leftmost"), orientation.map_side("smallest")}
    is_fixed = corner in ({"leftmost", "smallest"}, {"rightmost", "largest"})
    return _CounterFormula((if_fixed if is_fixed else if_swapped,))


def _express_excedances(orientation: _Orientation) -> _CounterFormula:
    """Express in counters the number of entries above the diagonal."""
    stays_above = {orientation.map_side("leftmost"), orientation.map_side("largest")} == {
        "leftmost",
        "largest",
    }
    return _express_by_diagonal("above" if stays_above else "below", _NO_SUCH_COUNTER, orientation)


def _express_extreme_entry(side: str, origin: str, orientation: _Orientation) -> _CounterFormula:
    """Express in counters the position or value of the entry on one side, counted from the side `origin`."""
    counters = (orientation.map_side(side),)
    if orientation.map_side(origin) in ("smallest", orientation.origin):
        return _CounterFormula(counters, lambda n, coordinate: coordinate)
    return _CounterFormula(counters, lambda n, coordinate: n + 1 - coordinate)


# For each statistic that counters can express, this gives its formula in the counters of an image.
COUNTER_FORMULAS: dict[str, Callable[[_Orientation], _CounterFormula]] = {
    "des": partial(_express_steps, "d"),
    "ascents": partial(_express_steps, "a"),
    "maj": partial(_express_descent_positions, "leftmost"),
    "comaj": partial(_express_descent_positions, "rightmost"),
    "peak": partial(_express_steps, "ad"),
    "pinnacles": partial(_express_steps, "ad"),
    "valley": partial(_express_steps, "da"),
    "ddes": partial(_express_steps, "dd"),
    "dasc": partial(_express_steps, "aa"),
    "lir": partial(_express_run, "leftmost", "a"),
    "ldr": partial(_express_run, "leftmost", "d"),
    "rir": partial(_express_run, "rightmost", "a"),
    "rdr": partial(_express_run, "rightmost", "d"),
    "inv": partial(_express_by_diagonal, "inv", "noninv"),
    "noninv": partial(_express_by_diagonal, "noninv", "inv"),
    "comp": partial(_express_by_diagonal, "comp", "scomp"),
    "scomp": partial(_express_by_diagonal, "scomp", "comp"),
    "fp": partial(_express_by_diagonal, "on", _NO_SUCH_COUNTER),
    "depth": partial(_express_by_diagonal, "depth", _NO_SUCH_COUNTER),
    "exc": _express_excedances,
    "lmax": partial(_express_records, "leftmost", "largest"),
    "lmin": partial(_express_records, "leftmost", "smallest"),
    "rmax": partial(_express_records, "rightmost", "largest"),
    "rmin": partial(_express_records, "rightmost", "smallest"),
    "head": partial(_express_extreme_entry, "leftmost", "smallest"),
    "last": partial(_express_extreme_entry, "rightmost", "smallest"),
    "indmax": partial(_express_extreme_entry, "largest", "leftmost"),
}
# The occurrences of these patterns are built-in statistics, whose counters need no bound.
STATISTIC_OF_PATTERN = {
    "21": "inv",
    "12": "noninv",
    "<21>": "des",
    "<12>": "ascents",
    "<321>": "ddes",
    "<123>": "dasc",
}


class CounterBatch(Batch):
    """A stand-in for a batch of permutations, of which only the counters of their images are known.

    The images are under `symmetry`, and `get_totals(name)` returns a counter's total for each of the rows.
    Classes and statistics are evaluated as on a block, as far as the counters determine them.
    """

    def __init__(
        self,
        n: int,
        rows: int,
        symmetry: str,
        capabilities: Capabilities,
        get_totals: Callable[[str], Values],
    ) -> None:
        super().__init__(np.broadcast_to(np.uint8(0), (n, rows)))
        self.symmetry, self.capabilities, self.get_totals = symmetry, capabilities, get_totals

    def image(self, word: Word) -> CounterBatch:
        """Return the batch of these permutations' images under a symmetry, backed by the same totals."""
        assert is_symmetry(word)
        symmetry = self.symmetry + invert_symmetry(word)
        return CounterBatch(self.n, self.rows, symmetry, self.capabilities, self.get_totals)

    def part(self, rows: Values) -> CounterBatch:
        """Return the batch of the rows that have these indices."""
        return CounterBatch(
            self.n, len(rows), self.symmetry, self.capabilities, lambda name: self.get_totals(name)[rows]
        )

    def _find_formula(self, stat: x.Expression) -> _CounterFormula | None:
        """Return the formula of a single statistic in the engine's counters, or None if it has none."""
        match stat:
            case x.NamedExpression(_, body):
                return self._find_formula(body)
            case x.StatOfImage(inner, word) if is_symmetry(word):
                return self.image(word)._find_formula(inner)
            case x.Occurrences(pattern):
                if str(pattern) in STATISTIC_OF_PATTERN:
                    formula = self._find_formula(x.BuiltInStat(STATISTIC_OF_PATTERN[str(pattern)]))
                    if formula:
                        return formula
                if mesh := mesh_of(pattern):
                    image = mesh.image(self.symmetry)
                    if self.capabilities.can_count(image):
                        return _CounterFormula((_name_pattern_counter(image),))
            case x.BuiltInStat(name) if name in COUNTER_FORMULAS:
                formula = COUNTER_FORMULAS[name](_Orientation(self.symmetry, self.capabilities.origin))
                if self.capabilities.names.issuperset(formula.counters):
                    return formula
        return None

    def evaluate(self, expression: x.Expression) -> Values:
        """Evaluate a class or a statistic from the counters' totals.

        Raise UnsupportedPartError for a part of it that the engine's counters do not determine.
        """
        if formula := self._find_formula(expression):
            totals = [self.get_totals(name) for name in formula.counters]
            return formula.value(self.n, *totals) if formula.value else totals[0]
        # These expressions only combine the values of their parts, and never read a permutation.
        match expression:
            case x.StatOfImage(_, word) | x.SymmetryImage(word, _) if is_symmetry(word):
                return super().evaluate(expression)
            case x.Size() | x.Constant() | x.Sum() | x.Remainder() | x.Call() | x.Product(sign="*"):
                return super().evaluate(expression)
            case x.Product(right=x.Constant(divisor)) if divisor:
                return super().evaluate(expression)
            case x.NamedExpression() | x.Everything() | x.Condition() | x.Not() | x.Junction():
                return super().evaluate(expression)
        raise UnsupportedPartError(expression)

    def _list_added_counters(self, stat: x.Expression) -> list[str]:
        """List the counters whose plain sum is this statistic. The list is empty if it is no such sum."""
        match stat:
            case x.NamedExpression(_, body):
                return self._list_added_counters(body)
            case x.Sum(first, terms) if all(sign == "+" for sign, _ in terms):
                operands = [first, *(term for _, term in terms)]
                name_lists = [self._list_added_counters(operand) for operand in operands]
                return [name for names in name_lists for name in names] if all(name_lists) else []
        formula = self._find_formula(stat)
        return [formula.counters[0]] if formula and not formula.value else []

    def find_bounds(self, condition: x.Class) -> dict[str, int]:
        """Return the upper bounds that a condition puts on counters, by the counters' names."""
        match condition:
            case x.SymmetryImage(word, source):
                return self.image(invert_symmetry(word)).find_bounds(source)
            case x.Condition(left, "=" | "<" | "<=" as relation, x.Constant(value)):
                bound = value - 1 if relation == "<" else value
                return dict.fromkeys(self._list_added_counters(left), bound)
        return {}


def required_counters(
    symmetry: str, capabilities: Capabilities, conditions: Collection[x.Class], values: Iterable[x.Expression]
) -> tuple[list[str], dict[str, int]]:
    """Return the names of the counters that determine the conditions and values, and the counters' bounds.

    The counters are those of the image under `symmetry`, and the upper bounds come from the conditions. Raise
    UnsupportedPartError if an engine with these capabilities cannot evaluate everything.
    """
    first_readers: dict[str, x.Expression] = {}

    def make_probe(reader: x.Expression) -> CounterBatch:
        """Make a batch without rows, which records the counters that are read on behalf of an expression."""

        def record(name: str) -> Values:
            first_readers.setdefault(name, reader)
            return np.empty(0, np.int64)

        return CounterBatch(1, 0, symmetry, capabilities, record)

    for expression in (*sorted(conditions, key=str), *values):
        make_probe(expression).evaluate(expression)
    bounds: dict[str, int] = {}
    for condition in conditions:
        for name, bound in make_probe(condition).find_bounds(condition).items():
            bounds[name] = min(bound, bounds.get(name, _UNBOUNDED))
    limit = capabilities.max_occurrences
    for name, expression in first_readers.items():
        if limit is not None and pattern_of_counter(name) and bounds.get(name, _UNBOUNDED) > limit:
            raise UnsupportedPartError(expression, f"without a bound of at most {limit} on its occurrences")
    return sorted(first_readers), bounds
