"""Statistics in terms of counters, which add up an amount as each entry is written from left to right.

Each engine has its own counters, under shared names. "a" and "d" count ascents and descents, "ad" peaks, and
"inverse a" the ascents of the inverse. Two sides count records, and one side is the place of its entry.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from permdb.maths import expressions as x
from permdb.maths.blocks import Values
from permdb.maths.evaluation import Batch
from permdb.maths.maps.operators import is_symmetry, undo
from permdb.maths.maps.registry import Word
from permdb.maths.maps.sides import moved


class NotByStatesError(Exception):
    """Holds the part of a question that an engine cannot follow."""


class Counters(NamedTuple):
    """Those that an engine has, and the side from which it counts positions."""

    names: frozenset[str]
    origin: str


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
    "lmax": partial(_records, "leftmost", "largest"),
    "lmin": partial(_records, "leftmost", "smallest"),
    "rmax": partial(_records, "rightmost", "largest"),
    "rmin": partial(_records, "rightmost", "smallest"),
    "head": partial(_extreme, "leftmost", "smallest"),
    "last": partial(_extreme, "rightmost", "smallest"),
    "indmax": partial(_extreme, "largest", "leftmost"),
}
_OCCURRENCES = {
    "21": "inv",
    "12": "noninv",
    "<21>": "des",
    "<12>": "ascents",
    "<321>": "ddes",
    "<123>": "dasc",
}


class Totals(Batch):
    """Stands in for permutations σ of which only the counters of `frame`(σ) are known.

    `column` gives a counter's totals. Classes and statistics are evaluated as on a block.
    """

    def __init__(
        self, n: int, rows: int, frame: str, counters: Counters, column: Callable[[str], Values]
    ) -> None:
        super().__init__(np.broadcast_to(np.uint8(0), (n, rows)))
        self.frame, self.counters, self.column = frame, counters, column

    def image(self, word: Word) -> Totals:
        assert is_symmetry(word)
        return Totals(self.n, self.rows, self.frame + undo(word), self.counters, self.column)

    def part(self, rows: Values) -> Totals:
        return Totals(self.n, len(rows), self.frame, self.counters, lambda name: self.column(name)[rows])

    def _form(self, stat: x.Expression) -> _Form | None:
        match stat:
            case x.Name(_, body):
                return self._form(body)
            case x.Composed(inner, word) if is_symmetry(word):
                return self.image(word)._form(inner)
            case x.Occurrences(pattern) if str(pattern) in _OCCURRENCES:
                return self._form(x.Basic(_OCCURRENCES[str(pattern)]))
            case x.Basic(name) if name in FORMS:
                form = FORMS[name](_View(partial(moved, self.frame), self.counters.origin))
                return form if self.counters.names.issuperset(form.counters) else None
        return None

    def evaluate(self, expression: x.Expression) -> Values:
        if form := self._form(expression):
            totals = list(map(self.column, form.counters))
            return form.value(self.n, *totals) if form.value else totals[0]
        match expression:
            case x.Composed(_, word) | x.Image(word, _) if is_symmetry(word):
                return super().evaluate(expression)
            case (
                x.Name() | x.Size() | x.Constant() | x.Sum() | x.Remainder() | x.Call() | x.Product(sign="*")
            ):
                return super().evaluate(expression)
            case x.Product(right=x.Constant(value)) if value:
                return super().evaluate(expression)
            case x.Everything() | x.Condition() | x.Not() | x.Junction():
                return super().evaluate(expression)
        raise NotByStatesError(expression)

    def bound(self, condition: x.Class) -> tuple[str, int] | None:
        """The counter that a condition bounds from above, and by what."""
        match condition:
            case x.Image(word, source):
                return self.image(undo(word)).bound(source)
            case x.Condition(left, "=" | "<" | "<=" as relation, x.Constant(value)):
                if (form := self._form(left)) and not form.value:
                    return form.counters[0], value - (relation == "<")
        return None


def needs(
    frame: str, counters: Counters, conditions: Iterable[x.Class], values: Iterable[x.Expression]
) -> tuple[list[str], dict[str, int]]:
    """The counters to follow on the image under `frame` so that these can be evaluated, and their bounds."""
    needed, bounds = dict[str, Values](), dict[str, int]()
    probe = Totals(1, 0, frame, counters, lambda name: needed.setdefault(name, np.empty(0, np.int64)))
    for condition in conditions:
        probe.evaluate(condition)
        if found := probe.bound(condition):
            bounds[found[0]] = min(found[1], bounds.get(found[0], 1 << 30))
    for value in values:
        probe.evaluate(value)
    return sorted(needed), bounds
