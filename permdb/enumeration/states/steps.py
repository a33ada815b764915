"""Statistics as sums over the steps that write a permutation from left to right.

A step takes the v-th of the m unused values. A *counter* adds up an amount for each step, for which it may
need *marks*: a few facts about the prefix, which become part of the state.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from permdb.maths import expressions as x
from permdb.maths.blocks import Values
from permdb.maths.evaluation import Batch
from permdb.maths.maps.operators import is_symmetry, undo
from permdb.maths.maps.registry import Word
from permdb.maths.maps.sides import moved


class Step:
    """Every next step from some prefixes: a row for each tuple of marks, a column for each v."""

    def __init__(self, m: int, marks: Mapping[str, Values]) -> None:
        self.m, self.v, self._marks = m, np.arange(m), marks

    def __getitem__(self, mark: str) -> Values:
        return self._marks[mark][:, None]

    def goes(self, direction: str) -> Values:
        """Whether the step is an ascent ("a") or a descent ("d")."""
        return self.v < self["last"] if direction == "d" else (self["last"] >= 0) & (self.v >= self["last"])


@dataclass(frozen=True)
class _Mark:
    start: Callable[[int], int]
    after: Callable[[Step], Values]


_BIT = {"a": 1, "d": 2}
_MARKS = {  # an entry is remembered as the number of unused values below it
    "last": _Mark(lambda m: -1, lambda s: s.v),
    "top": _Mark(lambda m: 0, lambda s: np.maximum(s.v, s["top"] - 1)),
    "bottom": _Mark(lambda m: m, lambda s: np.minimum(s.v, s["bottom"])),
    "first": _Mark(lambda m: 1, lambda s: 0 * s.v),
    "went": _Mark(lambda m: 0, lambda s: s.goes("a") + 2 * s.goes("d")),
    "run": _Mark(
        lambda m: 3, lambda s: s["run"] & ~(s.goes("d") + 2 * s.goes("a"))
    ),  # the way all steps went
}


@dataclass(frozen=True)
class Counter:
    """`fold(total, amount, m)`, in place of a sum, gives the total of m steps from that of the last m - 1.

    For each amount it must send different totals to different ones.
    """

    marks: tuple[str, ...]
    amount: Callable[[Step], Values]
    fold: Callable[[Values, Values, int], Values] | None = None


def _of_directions(d: str) -> dict[str, Counter]:
    return {
        d: Counter(("last",), lambda s: s.goes(d)),
        f"{d} from the right": Counter(("last",), lambda s: s.m * s.goes(d)),
        f"a{d}": Counter(("last", "went"), lambda s: s.goes(d) & (s["went"] == _BIT["a"])),
        f"d{d}": Counter(("last", "went"), lambda s: s.goes(d) & (s["went"] == _BIT["d"])),
        f"leftmost {d}": Counter(("last", "run"), lambda s: s.goes(d) & (s["run"] & _BIT[d] > 0)),
        f"rightmost {d}": Counter(("last",), lambda s: s.goes(d), lambda t, goes, m: t + goes * (t == m - 1)),
    }


COUNTERS = {
    **_of_directions("a"),
    **_of_directions("d"),
    "inv": Counter((), lambda s: s.v),
    "noninv": Counter((), lambda s: s.m - 1 - s.v),
    "largest leftmost": Counter(("top",), lambda s: s.v >= s["top"]),
    "leftmost smallest": Counter(("bottom",), lambda s: s.v < s["bottom"]),
    "largest rightmost": Counter((), lambda s: s.v == s.m - 1),
    "rightmost smallest": Counter((), lambda s: s.v == 0),
    "comp": Counter(("top",), lambda s: (s.v == 0) & (s["top"] <= 1)),
    "scomp": Counter(("bottom",), lambda s: (s.v == s.m - 1) & (s["bottom"] >= s.m - 1)),
    # The values of the outer entries, and the positions of the extreme ones, counted from the right.
    "leftmost": Counter(("first",), lambda s: s["first"] * (s.v + 1)),
    "rightmost": Counter((), lambda s: s.v, lambda total, v, m: total + (v < total) + (m == 1)),
    "largest": Counter(("top",), lambda s: s.m * ((s.v == s.m - 1) & (s.v >= s["top"]))),
    "smallest": Counter(("bottom",), lambda s: s.m * ((s.v == 0) & (s.v < s["bottom"]))),
}


class Tracker:
    """Some counters, with the marks that they need and upper bounds on some of them."""

    def __init__(self, names: Iterable[str] = (), bounds: Mapping[str, int] | None = None) -> None:
        self.names = sorted(names)
        self.counters = [COUNTERS[name] for name in self.names]
        self.marks = sorted({mark for counter in self.counters for mark in counter.marks})
        self.bounds = {self.names.index(name): bound for name, bound in (bounds or {}).items()}

    def start(self, m: int) -> Values:
        return np.array([[_MARKS[mark].start(m) for mark in self.marks]], np.int64)

    def advance(self, marks: Values, m: int) -> tuple[Values, Values]:
        """For each row of marks and each v: the new marks, and the amounts."""
        step = Step(m, dict(zip(self.marks, marks.T, strict=True)))

        def stacked(functions: Sequence[Callable[[Step], Values]]) -> Values:
            result = np.empty((len(marks), m, len(functions)), np.int64)
            for k, function in enumerate(functions):
                result[:, :, k] = function(step)
            return result

        return stacked([_MARKS[mark].after for mark in self.marks]), stacked(
            [c.amount for c in self.counters]
        )

    def fold(self, totals: Values, amounts: Values, m: int) -> Values:
        """For each row of amounts and each row of totals: the totals with that step in front."""
        result: Values = totals[None] + amounts[:, None]
        for k, counter in enumerate(self.counters):
            if counter.fold:
                result[:, :, k] = counter.fold(totals[None, :, k], amounts[:, None, k], m)
        return result


@dataclass(frozen=True)
class _Form:
    """A statistic in terms of counters: `value(n, *totals)`, or else the one counter itself."""

    counters: tuple[str, ...]
    value: Callable[..., Values] | None = None


# Each function below takes where a symmetry carries the sides of the diagram, and gives the statistic in
# terms of the image's counters.
Turn = Callable[[str], str]


def _directions(directions: str, turn: Turn) -> str | None:
    """How neighbouring steps look in the image; None if neighbours do not stay neighbours."""
    if turn("leftmost") not in ("leftmost", "rightmost"):
        return None
    backwards, upside_down = turn("leftmost") == "rightmost", turn("largest") == "smallest"
    directions = directions[::-1] if backwards else directions
    return directions.translate(str.maketrans("ad", "da")) if backwards != upside_down else directions


def _window(directions: str, turn: Turn) -> _Form | None:
    return _Form((seen,)) if (seen := _directions(directions, turn)) else None


def _descent_positions(origin: str, turn: Turn) -> _Form | None:
    if not (seen := _directions("d", turn)):
        return None
    if turn(origin) == "rightmost":
        return _Form((f"{seen} from the right",))
    return _Form((seen, f"{seen} from the right"), lambda n, steps, from_right: n * steps - from_right)


def _run(side: str, direction: str, turn: Turn) -> _Form | None:
    seen = _directions(direction, turn)
    return _Form((f"{turn(side)} {seen}",), lambda n, steps: steps + 1) if seen else None


def _records(one: str, other: str, turn: Turn) -> _Form:
    return _Form((" ".join(sorted([turn(one), turn(other)])),))


def _diagonal(same: str, other: str, turn: Turn) -> _Form:
    kept = {turn("leftmost"), turn("smallest")} in ({"leftmost", "smallest"}, {"rightmost", "largest"})
    return _Form((same if kept else other,))


def _extreme(side: str, origin: str, turn: Turn) -> _Form:
    if turn(origin) in ("smallest", "rightmost"):
        return _Form((turn(side),), lambda n, place: place)
    return _Form((turn(side),), lambda n, place: n + 1 - place)


FORMS: dict[str, Callable[[Turn], _Form | None]] = {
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


class NotByStatesError(Exception):
    """Holds the part of a question that states cannot follow."""


class Totals(Batch):
    """Stands in for permutations σ of which only the counters of `frame`(σ) are known.

    `column` gives a counter's totals. Classes and statistics are evaluated as on a block.
    """

    def __init__(self, n: int, rows: int, frame: str, column: Callable[[str], Values]) -> None:
        super().__init__(np.broadcast_to(np.uint8(0), (n, rows)))
        self.frame, self.column = frame, column

    def image(self, word: Word) -> Totals:
        assert is_symmetry(word)
        return Totals(self.n, self.rows, self.frame + undo(word), self.column)

    def part(self, rows: Values) -> Totals:
        return Totals(self.n, len(rows), self.frame, lambda name: self.column(name)[rows])

    def _form(self, stat: x.Expression) -> _Form | None:
        match stat:
            case x.Name(_, body):
                return self._form(body)
            case x.Composed(inner, word) if is_symmetry(word):
                return self.image(word)._form(inner)
            case x.Occurrences(pattern) if str(pattern) in _OCCURRENCES:
                return self._form(x.Basic(_OCCURRENCES[str(pattern)]))
            case x.Basic(name) if name in FORMS:
                return FORMS[name](partial(moved, self.frame))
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


def tracker_for(frame: str, conditions: Iterable[x.Class], values: Iterable[x.Expression]) -> Tracker:
    """What to follow on the image under `frame`, so that these can be evaluated."""
    needed: dict[str, Values] = {}
    probe, bounds = (
        Totals(1, 0, frame, lambda name: needed.setdefault(name, np.empty(0, np.int64))),
        dict[str, int](),
    )
    for condition in conditions:
        probe.evaluate(condition)
        if found := probe.bound(condition):
            bounds[found[0]] = min(found[1], bounds.get(found[0], 1 << 30))
    for value in values:
        probe.evaluate(value)
    return Tracker(needed, bounds)
