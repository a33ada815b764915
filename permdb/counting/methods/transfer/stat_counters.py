"""Statistics in terms of counters, which add up an amount as each entry is written from left to right.

Each engine has its own counters, under shared names. "a" and "d" count ascents and descents, "ad" peaks, and
"inverse a" the ascents of the inverse. Two sides count records, and one side is the place of its entry. "occ"
with a mesh counts a dashed pattern, and "on", "above" and "below" the entries by where they lie to the
diagonal.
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


class UnsupportedPartError(Exception):
    """Holds the part of a question that an engine cannot follow, and perhaps what it would take."""


def counter_of(mesh: Mesh) -> str:
    return f"occ {json.dumps(mesh)}"


def pattern_of_counter(name: str) -> Mesh | None:
    if not name.startswith("occ "):
        return None
    letters, shaded = json.loads(name[4:])
    return Mesh(tuple(letters), tuple(map(tuple, shaded)))


class Capabilities(NamedTuple):
    """Those that an engine has, the side from which it counts positions, and the patterns that it can count.

    If it has `budgets`, a pattern must have a bound of at most that.
    """

    names: frozenset[str]
    origin: str
    counts: Callable[[Mesh], bool]
    budgets: int | None = None


@dataclass(frozen=True)
class _Form:
    """A statistic in terms of counters: `value(n, *totals)`, or else the one counter itself."""

    counters: tuple[str, ...]
    value: Callable[..., Values] | None = None


class _View(NamedTuple):
    """Where a symmetry carries the sides of the diagram, and the side from which positions are counted.

    Each function below gives a statistic in terms of the counters of that image.
    """

    turn: Callable[[str], str]
    origin: str


def _directions(directions: str, view: _View) -> str:
    """How neighbouring steps look in the image, or in its inverse if they become neighbouring values."""
    backwards = view.turn("leftmost") in ("rightmost", "largest")
    upside_down = view.turn("largest") in ("smallest", "leftmost")
    directions = directions[::-1] if backwards else directions
    seen = directions.translate(str.maketrans("ad", "da")) if backwards != upside_down else directions
    return seen if view.turn("leftmost") in ("leftmost", "rightmost") else f"inverse {seen}"


def _window(directions: str, view: _View) -> _Form:
    return _Form((_directions(directions, view),))


def _descent_positions(origin: str, view: _View) -> _Form:
    seen = _directions("d", view)
    if view.turn(origin) == view.origin:
        return _Form((f"{seen} positions",))
    return _Form((seen, f"{seen} positions"), lambda n, steps, positions: n * steps - positions)


def _run(side: str, direction: str, view: _View) -> _Form:
    return _Form((f"{view.turn(side)} {_directions(direction, view)}",), lambda n, steps: steps + 1)


def _records(one: str, other: str, view: _View) -> _Form:
    return _Form((" ".join(sorted([view.turn(one), view.turn(other)])),))


def _diagonal(same: str, other: str, view: _View) -> _Form:
    corner = {view.turn("leftmost"), view.turn("smallest")}
    return _Form((same if corner in ({"leftmost", "smallest"}, {"rightmost", "largest"}) else other,))


def _excedances(view: _View) -> _Form:
    above = {view.turn("leftmost"), view.turn("largest")} == {"leftmost", "largest"}
    return _diagonal("above" if above else "below", "across", view)


def _extreme(side: str, origin: str, view: _View) -> _Form:
    if view.turn(origin) in ("smallest", view.origin):
        return _Form((view.turn(side),), lambda n, place: place)
    return _Form((view.turn(side),), lambda n, place: n + 1 - place)


FORMS: dict[str, Callable[[_View], _Form]] = {
    "des": partial(_window, "d"),
    "ascents": partial(_window, "a"),
    "maj": partial(_descent_positions, "leftmost"),
    "comaj": partial(_descent_positions, "rightmost"),
    "peak": partial(_window, "ad"),
    "pinnacles": partial(_window, "ad"),
    "valley": partial(_window, "da"),
    "ddes": partial(_window, "dd"),
    "dasc": partial(_window, "aa"),
    "lir": partial(_run, "leftmost", "a"),
    "ldr": partial(_run, "leftmost", "d"),
    "rir": partial(_run, "rightmost", "a"),
    "rdr": partial(_run, "rightmost", "d"),
    "inv": partial(_diagonal, "inv", "noninv"),
    "noninv": partial(_diagonal, "noninv", "inv"),
    "comp": partial(_diagonal, "comp", "scomp"),
    "scomp": partial(_diagonal, "scomp", "comp"),
    "fp": partial(_diagonal, "on", "across"),
    "depth": partial(_diagonal, "depth", "across"),
    "exc": _excedances,
    "lmax": partial(_records, "leftmost", "largest"),
    "lmin": partial(_records, "leftmost", "smallest"),
    "rmax": partial(_records, "rightmost", "largest"),
    "rmin": partial(_records, "rightmost", "smallest"),
    "head": partial(_extreme, "leftmost", "smallest"),
    "last": partial(_extreme, "rightmost", "smallest"),
    "indmax": partial(_extreme, "largest", "leftmost"),
}
STEP_PATTERNS = {
    "21": "inv",
    "12": "noninv",
    "<21>": "des",
    "<12>": "ascents",
    "<321>": "ddes",
    "<123>": "dasc",
}


class CounterBatch(Batch):
    """Stands in for permutations σ of which only the counters of `frame`(σ) are known.

    `column` gives a counter's totals. Classes and statistics are evaluated as on a block.
    """

    def __init__(
        self, n: int, rows: int, frame: str, counters: Capabilities, column: Callable[[str], Values]
    ) -> None:
        super().__init__(np.broadcast_to(np.uint8(0), (n, rows)))
        self.frame, self.counters, self.column = frame, counters, column

    def image(self, word: Word) -> CounterBatch:
        assert is_symmetry(word)
        return CounterBatch(self.n, self.rows, self.frame + invert_symmetry(word), self.counters, self.column)

    def part(self, rows: Values) -> CounterBatch:
        return CounterBatch(
            self.n, len(rows), self.frame, self.counters, lambda name: self.column(name)[rows]
        )

    def _form(self, stat: x.Expression) -> _Form | None:
        match stat:
            case x.NamedExpression(_, body):
                return self._form(body)
            case x.StatOfImage(inner, word) if is_symmetry(word):
                return self.image(word)._form(inner)
            case x.Occurrences(pattern):
                if str(pattern) in STEP_PATTERNS and (
                    form := self._form(x.BuiltInStat(STEP_PATTERNS[str(pattern)]))
                ):
                    return form
                if (mesh := mesh_of(pattern)) and self.counters.counts(mesh := mesh.image(self.frame)):
                    return _Form((counter_of(mesh),))
            case x.BuiltInStat(name) if name in FORMS:
                form = FORMS[name](_View(partial(side_image, self.frame), self.counters.origin))
                return form if self.counters.names.issuperset(form.counters) else None
        return None

    def evaluate(self, expression: x.Expression) -> Values:
        if form := self._form(expression):
            totals = list(map(self.column, form.counters))
            return form.value(self.n, *totals) if form.value else totals[0]
        match expression:
            case x.StatOfImage(_, word) | x.SymmetryImage(word, _) if is_symmetry(word):
                return super().evaluate(expression)
            case (
                x.NamedExpression()
                | x.Size()
                | x.Constant()
                | x.Sum()
                | x.Remainder()
                | x.Call()
                | x.Product(sign="*")
            ):
                return super().evaluate(expression)
            case x.Product(right=x.Constant(value)) if value:
                return super().evaluate(expression)
            case x.Everything() | x.Condition() | x.Not() | x.Junction():
                return super().evaluate(expression)
        raise UnsupportedPartError(expression)

    def _summands(self, stat: x.Expression) -> list[str]:
        """The counters whose sum a statistic is, if it is one."""
        match stat:
            case x.NamedExpression(_, body):
                return self._summands(body)
            case x.Sum(first, terms) if all(sign == "+" for sign, _ in terms):
                found = [self._summands(each) for each in (first, *(term for _, term in terms))]
                return [name for names in found for name in names] if all(found) else []
        return [form.counters[0]] if (form := self._form(stat)) and not form.value else []

    def bounds(self, condition: x.Class) -> dict[str, int]:
        """The counters that a condition bounds from above, and by what."""
        match condition:
            case x.SymmetryImage(word, source):
                return self.image(invert_symmetry(word)).bounds(source)
            case x.Condition(left, "=" | "<" | "<=" as relation, x.Constant(value)):
                return dict.fromkeys(self._summands(left), value - (relation == "<"))
        return {}


def required_counters(
    frame: str, counters: Capabilities, conditions: Collection[x.Class], values: Iterable[x.Expression]
) -> tuple[list[str], dict[str, int]]:
    """The counters to follow on the image under `frame` so that these can be evaluated, and their bounds."""
    needed, bounds = dict[str, x.Expression](), dict[str, int]()

    def column(expression: x.Expression, name: str) -> Values:
        needed.setdefault(name, expression)
        return np.empty(0, np.int64)

    for expression in (*sorted(conditions, key=str), *values):
        probe = CounterBatch(1, 0, frame, counters, partial(column, expression))
        probe.evaluate(expression)
    for condition in conditions:
        for name, bound in probe.bounds(condition).items():
            bounds[name] = min(bound, bounds.get(name, 1 << 30))
    for name, expression in needed.items():
        if (
            counters.budgets is not None
            and pattern_of_counter(name)
            and bounds.get(name, 1 << 30) > counters.budgets
        ):
            raise UnsupportedPartError(
                expression, f"without a bound of at most {counters.budgets} on its occurrences"
            )
    return sorted(needed), bounds
