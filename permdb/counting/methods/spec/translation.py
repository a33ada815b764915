"""Writing a class and its statistics as patterns: those that are avoided, and those that are counted.

Statistics are first put in terms of the counters that the transfer engines know. Most of those counters count
the occurrences of a few mesh patterns, and those are the ones that a specification supports.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.transfer.inclusion_exclusion import Summand, summands_of
from permdb.counting.methods.transfer.linear_statistics import CounterView
from permdb.counting.methods.transfer.stat_counters import (
    Capabilities,
    UnsupportedPartError,
    pattern_of_counter,
    required_counters,
)
from permdb.errors import NoProofError
from permdb.maths.blocks import Values
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.mesh import Mesh, format_mesh, shading
from permdb.maths.patterns.pattern import Pattern
from permdb.specifications.rules.node_types import Patterns, Statistic


class _Counter(NamedTuple):
    """A counter's name in the notation, and the patterns whose occurrences it counts."""

    text: str
    meshes: tuple[Mesh, ...]
    needs_bound: bool = False  # whether one entry can add any amount to it

    def image(self, word: str, text: str) -> "_Counter":
        return _Counter(text, tuple(mesh.image(word) for mesh in self.meshes), self.needs_bound)


def _make_consecutive(*letters: int) -> Mesh:
    return Mesh(letters, shading(Pattern(letters, frozenset(range(1, len(letters))))))


_STEPS = {
    "a": _Counter("ascents", (_make_consecutive(1, 2),)),
    "d": _Counter("des", (_make_consecutive(2, 1),)),
    "aa": _Counter("dasc", (_make_consecutive(1, 2, 3),)),
    "dd": _Counter("ddes", (_make_consecutive(3, 2, 1),)),
    "ad": _Counter("peak", (_make_consecutive(1, 3, 2), _make_consecutive(2, 3, 1))),
    "da": _Counter("valley", (_make_consecutive(2, 1, 3), _make_consecutive(3, 1, 2))),
}
_LMAX = _Counter("lmax", (Mesh((1,), ((0, 1),)),))
# A component is one entry, or else it is counted by its largest entry together with its last.
_COMP = _Counter("comp", (Mesh((1,), ((0, 1), (1, 0))), Mesh((2, 1), ((0, 2), (1, 2), (2, 0), (2, 1)))))
# The value of the first entry counts that entry and each smaller one.
_HEAD = _Counter("head", (Mesh((1,), ((0, 0), (0, 1))), Mesh((2, 1), ((0, 0), (0, 1), (0, 2)))))
_ONE = _Counter("1", (Mesh((1,), ((0, 0), (0, 1))),))  # Only the first entry has nothing to its left.
_SIZE = _Counter("n", (Mesh((1,), ()),))
_MAX_MULTIPLE = 20
_COUNTERS = {
    **_STEPS,
    **{f"inverse {name}": counter.image("i", f"{counter.text}.i") for name, counter in _STEPS.items()},
    "largest leftmost": _LMAX,
    "leftmost smallest": _LMAX.image("c", "lmin"),
    "largest rightmost": _LMAX.image("r", "rmax"),
    "rightmost smallest": _LMAX.image("rc", "rmin"),
    "comp": _COMP,
    "scomp": _COMP.image("c", "scomp"),
    "leftmost": _HEAD,
    "rightmost": _HEAD.image("r", "last"),
    "smallest": _HEAD.image("i", "head.i"),
    "largest": _HEAD.image("ir", "indmax"),
    "inv": _Counter("inv", (Mesh((2, 1), ()),), needs_bound=True),
    "noninv": _Counter("noninv", (Mesh((1, 2), ()),), needs_bound=True),
}


def _can_count(mesh: Mesh) -> bool:
    """Admit the occurrences of every pattern. Whether they need a bound is decided later."""
    return True


_CAPABILITIES = Capabilities(frozenset(_COUNTERS), "leftmost", _can_count)


def _is_decided_by_one_letter(mesh: Mesh) -> bool:
    """Tell whether a pattern has one letter, or has all its letters adjacent in position or in value."""
    inner, all_lines = range(1, len(mesh.letters)), range(len(mesh.letters) + 1)
    return any(
        all((column, row) in shaded for column in inner for row in all_lines)
        for shaded in (mesh.shaded, mesh.image("i").shaded)
    )


def _look_up_counter(name: str) -> _Counter:
    if mesh := pattern_of_counter(name):
        return _Counter(f"occ({format_mesh(mesh)})", (mesh,), not _is_decided_by_one_letter(mesh))
    return _COUNTERS[name]


def _translate_marked(stat: x.Expression) -> Statistic:
    """Return a statistic that a variable is to mark as a count of patterns, some of them repeated."""
    names, _ = required_counters("", _CAPABILITIES, (), [stat])
    counters = [_ONE, _SIZE, *map(_look_up_counter, names)]
    multiples = CounterView("", names, _CAPABILITIES).find_coefficients(stat)
    if not all(0 <= multiple <= _MAX_MULTIPLE for multiple in multiples):
        raise UnsupportedPartError(
            stat, f"unless it is a sum of statistics, each at most {_MAX_MULTIPLE} times"
        )
    if any(counter.needs_bound for counter in counters):
        raise UnsupportedPartError(stat, "as a statistic, since one entry can add any amount to it")
    pairs = zip(counters, multiples, strict=True)
    return Statistic(tuple(mesh for counter, multiple in pairs for mesh in counter.meshes * multiple))


class TranslatedSummand:
    """A summand as `patterns`, with all that is needed to read `values` off the statistics of those.

    The first statistics of the patterns are the `marked` ones, just as they are. The others are the counters
    that the values and the summand's conditions depend on. `statistic_names` names them all. Making one
    raises UnsupportedPartError if some part is not a matter of patterns.
    """

    def __init__(
        self, summand: Summand, values: Sequence[x.Expression] = (), marked: Sequence[x.Expression] = ()
    ) -> None:
        self.conditions, self.values = summand.conditions, values
        statistics = list(map(_translate_marked, marked))
        self.statistic_names = list(map(str, marked))
        names, bounds = required_counters("", _CAPABILITIES, self.conditions, values)
        self.view = CounterView("", names, _CAPABILITIES)
        for name in names:
            counter = _look_up_counter(name)
            if counter.needs_bound and name not in bounds:
                raise UnsupportedPartError(counter.text, "without an upper bound on it")
            # A bound of 0 would forbid each partial occurrence as soon as it begins, whole patterns too.
            statistics.append(Statistic(counter.meshes, max(1, bounds[name]) if name in bounds else None))
            self.statistic_names.append(counter.text)
        self.patterns = Patterns(summand.meshes, tuple(statistics), bool(self.conditions))

    @property
    def bounds(self) -> list[int | None]:
        return [statistic.bound for statistic in self.patterns.statistics]

    def evaluate(self, n: int, totals: Values, counts: Values) -> tuple[Values, Values]:
        """Turn rows of the statistics into rows of the values, for those that meet the conditions."""
        batch = self.view.make_batch(n, totals[:, totals.shape[1] - len(self.view.counters) :])
        wanted = batch.holds(x.all_of(*self.conditions))
        columns = np.array([batch.evaluate(value) for value in self.values], np.int64)
        return columns.reshape(len(self.values), len(totals)).T[wanted], counts[wanted]


def translate_class(cls: x.Class, stats: Sequence[x.Stat]) -> TranslatedSummand:
    """Translate a class that is one summand, with a variable for each statistic, or raise NoProofError."""
    try:
        summands = summands_of(cls)
        if not summands:
            raise NoProofError(f"{cls} has no members")
        if list(summands.values()) != [1]:
            raise NoProofError(
                f"{cls} is a sum or difference of pattern classes, which have separate specifications; "
                "ask for each of those"
            )
        return TranslatedSummand(next(iter(summands)), marked=stats)
    except UnsupportedPartError as error:
        raise NoProofError(f"a specification does not support {' '.join(map(str, error.args))}") from None
