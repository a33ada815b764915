"""Statistics as sums over the steps that write a permutation from left to right.

A step puts the next entry in the v-th of m slots, and may leave a slot below it and one above it. For the
engine that knows every unused value, each is a slot that leaves none. A *counter* adds up an amount for each
step, for which it may need *marks*: a few facts about the prefix, which become part of the state.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from permdb.counting.methods.transfer.pattern_suffixes import PatternSuffix
from permdb.counting.methods.transfer.stat_counters import Capabilities, pattern_of_counter
from permdb.counting.methods.transfer.window_patterns import WindowPattern
from permdb.errors import TooLargeError
from permdb.maths.blocks import Values


@dataclass(frozen=True)
class Step:
    """Every next step from some prefixes: a row for each tuple of marks, a column for each v.

    `place` is the entry's position and `gap` that of the pair that it ends, counted from the engine's origin.
    """

    m: int
    place: int
    gap: int
    below: int = 0
    above: int = 0
    marks: Mapping[str, Values] = field(default_factory=dict)

    @property
    def v(self) -> Values:
        return np.arange(self.m)

    def __getitem__(self, mark: str) -> Values:
        return self.marks[mark][:, None]

    def goes(self, direction: str) -> Values:
        """Whether the step is an ascent ("a") or a descent ("d")."""
        return self.v < self["last"] if direction == "d" else (self["last"] >= 0) & (self.v >= self["last"])

    @property
    def change(self) -> int:
        return self.below + self.above - 1

    @property
    def top(self) -> Values:
        return np.where(self.v >= self["top"], self.v + self.below, self["top"] + self.change)

    @property
    def bottom(self) -> Values:
        return np.where(self.v < self["bottom"], self.v + self.below, self["bottom"])

    @property
    def is_least_left(self) -> Values:
        return np.asarray(np.logical_and(self.v == 0, not self.below))

    @property
    def is_greatest_left(self) -> Values:
        return np.asarray(np.logical_and(self.v == self.m - 1, not self.above))

    @property
    def follows_successor(self) -> Values:
        """Whether the next higher value has been written."""
        return (self.v < self["top"]) & (not self.above)

    @cached_property
    def excess(self) -> Values:
        """The value less the position if that is positive, 0 at a fixed point, and -1 below the diagonal.

        The mark "ahead" has bit j for the value j above the position being used. As many values below the
        position are then unused.
        """
        if self.m > 62:
            raise TooLargeError("states follow fp, exc and depth up to size 61 only")
        used = (self["ahead"] >> self.v & 1).astype(np.int8)
        place = self.v - used.sum(axis=1, keepdims=True)
        return np.where(place < 0, -1, np.take_along_axis(used.argsort(axis=1, kind="stable"), place, axis=1))

    @property
    def follows_predecessor(self) -> Values:
        return (self.v >= self["bottom"]) & (not self.below)


@dataclass(frozen=True)
class _Mark:
    """`among(k)` holds its values with k slots, if slots can follow it."""

    start: Callable[[int], int]
    after: Callable[[Step], Values]
    among: Callable[[int], range] = lambda k: range(0)


_BIT = {"a": 1, "d": 2}
MARKS = {  # an entry is remembered as the number of slots below it
    "last": _Mark(lambda m: -1, lambda s: s.v + s.below, lambda k: range(-1, k + 1)),
    "top": _Mark(lambda m: 0, lambda s: s.top, lambda k: range(k - 1, k + 1)),
    "bottom": _Mark(lambda m: m, lambda s: s.bottom, lambda k: range(2)),
    "first": _Mark(lambda m: 1, lambda s: 0 * s.v),
    "ahead": _Mark(lambda m: 0, lambda s: (s["ahead"] | 1 << np.maximum(s.excess, 0)) >> 1),
    "went": _Mark(lambda m: 0, lambda s: s.goes("a") + 2 * s.goes("d"), lambda k: range(3)),
    # The way that all steps went.
    "run": _Mark(lambda m: 3, lambda s: s["run"] & ~(s.goes("d") + 2 * s.goes("a")), lambda k: range(4)),
}


@dataclass(frozen=True)
class Counter:
    """`fold(total, amount, m)`, in place of a sum, gives the total of m steps from that of the last m - 1.

    For each amount it must send different totals to different ones. Read from the left instead, a `streak`
    starts again at each step whose amount is 0.
    """

    marks: tuple[str, ...]
    amount: Callable[[Step], Values]
    fold: Callable[[Values, Values, int], Values] | None = None
    streak: bool = False


def _of_directions(d: str) -> dict[str, Counter]:
    return {
        d: Counter(("last",), lambda s: s.goes(d)),
        f"{d} positions": Counter(("last",), lambda s: s.gap * s.goes(d)),
        f"a{d}": Counter(("last", "went"), lambda s: s.goes(d) & (s["went"] == _BIT["a"])),
        f"d{d}": Counter(("last", "went"), lambda s: s.goes(d) & (s["went"] == _BIT["d"])),
        f"leftmost {d}": Counter(("last", "run"), lambda s: s.goes(d) & (s["run"] & _BIT[d] > 0)),
        f"rightmost {d}": Counter(
            ("last",), lambda s: s.goes(d), lambda t, goes, m: t + goes * (t == m - 1), streak=True
        ),
    }


_OF_BOTH = {
    **_of_directions("a"),
    **_of_directions("d"),
    "largest leftmost": Counter(("top",), lambda s: s.v >= s["top"]),
    "leftmost smallest": Counter(("bottom",), lambda s: s.v < s["bottom"]),
    "largest rightmost": Counter((), lambda s: s.is_greatest_left),
    "rightmost smallest": Counter((), lambda s: s.is_least_left),
    "comp": Counter(("top",), lambda s: s.top == 0),
    "scomp": Counter(("bottom",), lambda s: s.bottom == s.m + s.change),
    "largest": Counter(("top",), lambda s: s.place * (s.is_greatest_left & (s.v >= s["top"]))),
    "smallest": Counter(("bottom",), lambda s: s.place * (s.is_least_left & (s.v < s["bottom"]))),
}
_OF_VALUES = {
    "on": Counter(("ahead",), lambda s: s.excess == 0),
    "above": Counter(("ahead",), lambda s: s.excess > 0),
    "below": Counter(("ahead",), lambda s: s.excess < 0),
    "depth": Counter(("ahead",), lambda s: np.maximum(s.excess, 0)),
    "inv": Counter((), lambda s: s.v),
    "noninv": Counter((), lambda s: s.m - 1 - s.v),
    "leftmost": Counter(("first",), lambda s: s["first"] * (s.v + 1)),
    "rightmost": Counter((), lambda s: s.v, lambda total, v, m: total + (v < total) + (m == 1)),
}
_OF_SLOTS = {
    "inverse a": Counter(("bottom",), lambda s: s.follows_predecessor),
    "inverse d": Counter(("top",), lambda s: s.follows_successor),
    "inverse aa": Counter(("bottom",), lambda s: s.follows_predecessor * s.above),
    "inverse ad": Counter(("bottom", "top"), lambda s: s.follows_predecessor & s.follows_successor),
    "inverse da": Counter((), lambda s: 0 * s.v + s.below * s.above),
    "inverse dd": Counter(("top",), lambda s: s.below * s.follows_successor),
}
COUNTERS = _OF_BOTH | _OF_VALUES | _OF_SLOTS
STATES_CAPABILITIES = Capabilities(
    frozenset(_OF_BOTH | _OF_VALUES), "rightmost", lambda mesh: WindowPattern.of(mesh) is not None
)
SLOTS_CAPABILITIES = Capabilities(
    frozenset(_OF_BOTH | _OF_SLOTS),
    "leftmost",
    lambda mesh: (kind := PatternSuffix.of(mesh)).is_vincular and 0 not in kind.tied,
    budgets=30,  # a sum of occurrences takes half the scratch word
)


def _window(name: str) -> WindowPattern:
    mesh = pattern_of_counter(name)
    window = mesh and WindowPattern.of(mesh)
    assert window
    return window


def _counter(name: str) -> Counter:
    """A pattern's counter has one mark, of the same name."""
    return COUNTERS.get(name) or Counter((name,), lambda s: _window(name).advance(s[name], s.m)[1])


def _mark(name: str) -> _Mark:
    return MARKS.get(name) or _Mark(lambda m: 0, lambda s: _window(name).advance(s[name], s.m)[0])


@dataclass(frozen=True)
class StatisticTracker:
    """Some counters, with upper bounds on some of them."""

    names: tuple[str, ...] = ()
    limits: tuple[tuple[str, int], ...] = ()

    @classmethod
    def of(cls, names: Iterable[str], bounds: Mapping[str, int]) -> StatisticTracker:
        return cls(tuple(sorted(names)), tuple(sorted(bounds.items())))

    @property
    def counters(self) -> list[Counter]:
        return list(map(_counter, self.names))

    @property
    def marks(self) -> list[str]:
        return sorted({mark for counter in self.counters for mark in counter.marks})

    @property
    def bounds(self) -> dict[int, int]:
        """By the numbers of their counters."""
        return {self.names.index(name): bound for name, bound in self.limits}

    def start(self, m: int) -> Values:
        return np.array([[_mark(mark).start(m) for mark in self.marks]], np.int64)

    def advance(self, marks: Values, step: Step) -> tuple[Values, Values]:
        """For each row of marks and each v: the new marks, and the amounts."""
        step = replace(step, marks=dict(zip(self.marks, marks.T, strict=True)))

        def stacked(functions: Sequence[Callable[[Step], Values]]) -> Values:
            result = np.empty((len(marks), step.m, len(functions)), np.int64)
            for k, function in enumerate(functions):
                result[:, :, k] = function(step)
            return result

        after, amounts = [_mark(mark).after for mark in self.marks], [c.amount for c in self.counters]
        return stacked(after), stacked(amounts)

    def fold(self, totals: Values, amounts: Values, m: int) -> Values:
        """For each row of amounts and each row of totals: the totals with that step in front."""
        result: Values = totals[None] + amounts[:, None]
        for k, counter in enumerate(self.counters):
            if counter.fold:
                result[:, :, k] = counter.fold(totals[None, :, k], amounts[:, None, k], m)
        return result
