"""Counters and marks, which compute statistics over the steps that write a permutation from left to right.

A step puts the next entry in the v-th of m *slots*, counted from 0 and from the lowest. In the slots engine
(the insertion encoding) a slot is a gap between values that later entries will fill, and the step may leave a
slot below the entry and one above it. In the states engine each unused value is a slot, and leaves none.

A *counter* adds up an amount for each step. For that it may need *marks*: a few facts about the prefix, which
become part of the state. `stat_counters.py` explains the names of counters, and turns them into statistics.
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
from permdb.maths.patterns.mesh import Mesh


@dataclass(frozen=True)
class Step:
    """All the choices of the next entry after some prefixes that have m slots.

    Its arrays broadcast to a row for each tuple of marks and a column for each slot v. `place` is the
    position of the new entry, and `gap` is the position of the adjacent pair that it ends. Both are counted
    from the engine's origin. `below` and `above` are 1 if the step leaves a slot on that side of the entry.
    """

    m: int
    place: int
    gap: int
    below: int = 0
    above: int = 0
    marks: Mapping[str, Values] = field(default_factory=dict)

    @property
    def v(self) -> Values:
        """The numbers of the slots that the new entry can take."""
        return np.arange(self.m)

    def __getitem__(self, mark: str) -> Values:
        """Return the values of a mark before the step, as a column with a row for each prefix."""
        return self.marks[mark][:, None]

    def goes(self, direction: str) -> Values:
        """Tell whether the step is an ascent (for direction "a") or a descent ("d"). The first is neither."""
        if direction == "d":
            return self.v < self["last"]
        return (self["last"] >= 0) & (self.v >= self["last"])

    @property
    def slot_change(self) -> int:
        """The number of slots after the step, less the number before it."""
        return self.below + self.above - 1

    @property
    def new_top(self) -> Values:
        """The number of slots below the largest entry, after the step."""
        return np.where(self.v >= self["top"], self.v + self.below, self["top"] + self.slot_change)

    @property
    def new_bottom(self) -> Values:
        """The number of slots below the smallest entry, after the step."""
        return np.where(self.v < self["bottom"], self.v + self.below, self["bottom"])

    @property
    def takes_least_unused(self) -> Values:
        """Whether the new entry is smaller than all later entries."""
        return np.asarray(np.logical_and(self.v == 0, not self.below))

    @property
    def takes_greatest_unused(self) -> Values:
        """Whether the new entry is larger than all later entries."""
        return np.asarray(np.logical_and(self.v == self.m - 1, not self.above))

    @property
    def follows_successor(self) -> Values:
        """Whether the value just above the new entry has been written already."""
        return (self.v < self["top"]) & (not self.above)

    @property
    def follows_predecessor(self) -> Values:
        """Whether the value just below the new entry has been written already."""
        return (self.v >= self["bottom"]) & (not self.below)

    @cached_property
    def excess(self) -> Values:
        """The new entry's value less its position, or -1 if that is negative. Only states know this."""
        if self.m > 62:  # The mark "ahead" needs a bit for each unused value.
            raise TooLargeError("the states method supports fp, exc and depth up to size 61 only")
        is_used = ((self["ahead"] >> self.v) & 1).astype(np.int8)
        # For each used value from the position upwards, one value below the position is unused.
        rank_ahead = self.v - is_used.sum(axis=1, keepdims=True)
        unused_first = is_used.argsort(axis=1, kind="stable")
        return np.where(rank_ahead < 0, -1, np.take_along_axis(unused_first, rank_ahead, axis=1))


@dataclass(frozen=True)
class _Mark:
    """The definition of a mark, which is one integer that a state remembers about its prefix.

    `start(m)` is its value for the empty prefix with m slots, and `after(step)` is its value after a step.
    `among(k)` is the range of its values when there are k slots, if the slots engine supports the mark.
    """

    start: Callable[[int], int]
    after: Callable[[Step], Values]
    among: Callable[[int], range] = lambda k: range(0)


_DIRECTION_BITS = {"a": 1, "d": 2}


def _encode_direction(step: Step) -> Values:
    """Return the bit of the step's direction in _DIRECTION_BITS, or 0 for the first step."""
    return np.asarray(step.goes("a") * _DIRECTION_BITS["a"] + step.goes("d") * _DIRECTION_BITS["d"])


def _continue_run(step: Step) -> Values:
    """Return the mark "run" after a step: an ascent clears the bit for descents, and the other way round."""
    opposite_bit = step.goes("d") * _DIRECTION_BITS["a"] + step.goes("a") * _DIRECTION_BITS["d"]
    return np.asarray(step["run"] & ~opposite_bit)


MARKS = {
    # These are the numbers of slots below the latest entry, the largest so far and the smallest so far.
    "last": _Mark(lambda m: -1, lambda step: step.v + step.below, lambda k: range(-1, k + 1)),
    "top": _Mark(lambda m: 0, lambda step: step.new_top, lambda k: range(k - 1, k + 1)),
    "bottom": _Mark(lambda m: m, lambda step: step.new_bottom, lambda k: range(2)),
    # This is 1 for the empty prefix, and 0 afterwards.
    "first": _Mark(lambda m: 1, lambda step: np.zeros_like(step.v)),
    # Bit j says that the value j above the next position is used.
    "ahead": _Mark(lambda m: 0, lambda step: (step["ahead"] | (1 << np.maximum(step.excess, 0))) >> 1),
    # This is the direction of the latest step.
    "went": _Mark(lambda m: 0, _encode_direction, lambda k: range(3)),
    # A direction's bit is set as long as no step has gone the other way.
    "run": _Mark(lambda m: 3, _continue_run, lambda k: range(4)),
}


@dataclass(frozen=True)
class Accumulator:
    """The definition of a counter: the marks that it reads, and the amount that each step adds to it.

    A counter that is not a plain sum has a `fold`. Then `fold(total, amount, m)` gives the total of the last
    m steps from the total of the last m - 1 and the amount of the step before those. For each amount it must
    send different totals to different ones. When the steps are read from the left instead, a `streak` starts
    again from 0 at each step whose amount is 0.
    """

    marks: tuple[str, ...]
    amount: Callable[[Step], Values]
    fold: Callable[[Values, Values, int], Values] | None = None
    streak: bool = False


def _define_direction_counters(direction: str) -> dict[str, Accumulator]:
    """Define, by name, the counters of ascents (for direction "a") or of descents ("d")."""

    def goes(step: Step) -> Values:
        return step.goes(direction)

    def count_after(previous: str) -> Accumulator:
        """Define the counter of the steps in this direction that follow one in the `previous` direction."""
        bit = _DIRECTION_BITS[previous]
        return Accumulator(("last", "went"), lambda step: goes(step) & (step["went"] == bit))

    return {
        direction: Accumulator(("last",), goes),
        f"{direction} positions": Accumulator(("last",), lambda step: step.gap * goes(step)),
        f"a{direction}": count_after("a"),
        f"d{direction}": count_after("d"),
        f"leftmost {direction}": Accumulator(
            ("last", "run"), lambda step: goes(step) & ((step["run"] & _DIRECTION_BITS[direction]) > 0)
        ),
        # A step lengthens the final run only if all the m - 1 steps after it belong to that run.
        f"rightmost {direction}": Accumulator(
            ("last",), goes, fold=lambda total, amount, m: total + amount * (total == m - 1), streak=True
        ),
    }


_SHARED_COUNTERS = {
    **_define_direction_counters("a"),
    **_define_direction_counters("d"),
    "largest leftmost": Accumulator(("top",), lambda step: step.v >= step["top"]),
    "leftmost smallest": Accumulator(("bottom",), lambda step: step.v < step["bottom"]),
    "largest rightmost": Accumulator((), lambda step: step.takes_greatest_unused),
    "rightmost smallest": Accumulator((), lambda step: step.takes_least_unused),
    "comp": Accumulator(("top",), lambda step: step.new_top == 0),
    "scomp": Accumulator(("bottom",), lambda step: step.new_bottom == step.m + step.slot_change),
    "largest": Accumulator(
        ("top",), lambda step: step.place * (step.takes_greatest_unused & (step.v >= step["top"]))
    ),
    "smallest": Accumulator(
        ("bottom",), lambda step: step.place * (step.takes_least_unused & (step.v < step["bottom"]))
    ),
}
_STATES_COUNTERS = {
    "on": Accumulator(("ahead",), lambda step: step.excess == 0),
    "above": Accumulator(("ahead",), lambda step: step.excess > 0),
    "below": Accumulator(("ahead",), lambda step: step.excess < 0),
    "depth": Accumulator(("ahead",), lambda step: np.maximum(step.excess, 0)),
    "inv": Accumulator((), lambda step: step.v),
    "noninv": Accumulator((), lambda step: step.m - 1 - step.v),
    "leftmost": Accumulator(("first",), lambda step: step["first"] * (step.v + 1)),
    # The last entry has rank 1 by itself, and each smaller entry that is put in front raises its rank.
    "rightmost": Accumulator((), lambda step: step.v, fold=lambda rank, v, m: rank + (v < rank) + (m == 1)),
}
_SLOTS_COUNTERS = {
    "inverse a": Accumulator(("bottom",), lambda step: step.follows_predecessor),
    "inverse d": Accumulator(("top",), lambda step: step.follows_successor),
    "inverse aa": Accumulator(("bottom",), lambda step: step.follows_predecessor * step.above),
    "inverse ad": Accumulator(
        ("bottom", "top"), lambda step: step.follows_predecessor & step.follows_successor
    ),
    "inverse da": Accumulator((), lambda step: np.full(step.m, step.below * step.above)),
    "inverse dd": Accumulator(("top",), lambda step: step.below * step.follows_successor),
}
COUNTERS = _SHARED_COUNTERS | _STATES_COUNTERS | _SLOTS_COUNTERS


def _can_slots_count(mesh: Mesh) -> bool:
    """Tell whether slots can count a pattern's occurrences: it must be vincular, and free at both ends."""
    pattern = PatternSuffix.of(mesh)
    return pattern.is_vincular and 0 not in pattern.tied


STATES_CAPABILITIES = Capabilities(
    names=frozenset(_SHARED_COUNTERS | _STATES_COUNTERS),
    origin="rightmost",
    can_count=lambda mesh: WindowPattern.of(mesh) is not None,
)
SLOTS_CAPABILITIES = Capabilities(
    names=frozenset(_SHARED_COUNTERS | _SLOTS_COUNTERS),
    origin="leftmost",
    can_count=_can_slots_count,
    max_occurrences=30,  # A sum of occurrences must fit in half of the kernel's scratch word.
)


def _advance_window(name: str, step: Step) -> tuple[Values, Values]:
    """Return the new marks and the new occurrences that a step gives the pattern counter with this name."""
    mesh = pattern_of_counter(name)
    window = mesh and WindowPattern.of(mesh)
    assert window
    return window.advance(step[name], step.m)


def _get_counter(name: str) -> Accumulator:
    """Return the definition of a counter. A pattern's counter reads one mark, which has the same name."""
    return COUNTERS.get(name) or Accumulator((name,), lambda step: _advance_window(name, step)[1])


def _get_mark(name: str) -> _Mark:
    """Return the definition of a mark, which is either in MARKS or belongs to a pattern's counter."""
    return MARKS.get(name) or _Mark(lambda m: 0, lambda step: _advance_window(name, step)[0])


@dataclass(frozen=True)
class StatisticTracker:
    """The counters that an engine carries through one count, with upper bounds on some of them.

    `names` fixes the order of the counters in every array. `limits` holds pairs of a name and its bound.
    """

    names: tuple[str, ...] = ()
    limits: tuple[tuple[str, int], ...] = ()

    @classmethod
    def of(cls, names: Iterable[str], bounds: Mapping[str, int]) -> StatisticTracker:
        """Make a tracker with its counters sorted, so that equal requests give equal trackers."""
        return cls(tuple(sorted(names)), tuple(sorted(bounds.items())))

    @property
    def counters(self) -> list[Accumulator]:
        """The definitions of the counters, in the order of their names."""
        return [_get_counter(name) for name in self.names]

    @property
    def marks(self) -> list[str]:
        """The names of the marks that the counters read, in the order that they have in a tuple of marks."""
        return sorted({mark for counter in self.counters for mark in counter.marks})

    @property
    def bounds(self) -> dict[int, int]:
        """The upper bound of each bounded counter, keyed by the counter's index in `names`."""
        return {self.names.index(name): bound for name, bound in self.limits}

    def start(self, m: int) -> Values:
        """Return the marks of the empty prefix with m slots, as an array of one row."""
        return np.array([[_get_mark(mark).start(m) for mark in self.marks]], np.int64)

    def advance(self, marks: Values, step: Step) -> tuple[Values, Values]:
        """Return the new marks and the counters' amounts, for each row of marks and each slot of a step.

        The results have the shapes (rows, slots, marks) and (rows, slots, counters).
        """
        step = replace(step, marks=dict(zip(self.marks, marks.T, strict=True)))

        def tabulate(functions: Sequence[Callable[[Step], Values]]) -> Values:
            table = np.empty((len(marks), step.m, len(functions)), np.int64)
            for k, function in enumerate(functions):
                table[:, :, k] = function(step)
            return table

        new_marks = tabulate([_get_mark(mark).after for mark in self.marks])
        return new_marks, tabulate([counter.amount for counter in self.counters])

    def fold(self, totals: Values, amounts: Values, m: int) -> Values:
        """Return the totals of m steps, from those of the last m - 1 and the amounts of the step before them.

        Every row of `amounts` is paired with every row of `totals`, in the shape (amounts, totals, counters).
        """
        new_totals: Values = totals[None] + amounts[:, None]
        for k, counter in enumerate(self.counters):
            if counter.fold:
                new_totals[:, :, k] = counter.fold(totals[None, :, k], amounts[:, None, k], m)
        return new_totals
