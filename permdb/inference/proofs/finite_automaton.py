"""Searching for the finite automaton of a summand: its states in the insertion encoding (slots).

The search starts from the empty prefix, which has one slot, and follows every move until no state is new. It
must drop the states that have no completion, since those can have any number of slots even where the members
have few. A state is dropped only when it surely has none, so a search that closes has missed no member.

Throughout, k is the number of slots before a move, and `next_k` (k - 1, k or k + 1) the number after it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.slots.circuits import SlotMove, slot_moves, slot_splits
from permdb.counting.methods.slots.unbounded import UnboundedAutomaton
from permdb.counting.methods.transfer.inclusion_exclusion import Summand
from permdb.counting.methods.transfer.linear_statistics import CounterView
from permdb.counting.methods.transfer.stat_counters import (
    UnsupportedPartError,
    pattern_of_counter,
    required_counters,
)
from permdb.counting.methods.transfer.steps import StatisticTracker, Step
from permdb.inference.proofs.conditions import (
    PROOF_CAPABILITIES,
    Lasso,
    conditions_hold,
    find_lassos,
)
from permdb.inference.proofs.finiteness import has_bounded_slots
from permdb.inference.proofs.forced_patterns import EMPTY_LINE, can_be_forced, extend_line, is_forced
from permdb.inference.proofs.inversion_counters import (
    CAPABILITIES_WITH_INVERSIONS,
    INVERSION_COUNTERS,
    SlotAmounts,
    advance_amounts,
)
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.mesh import Mesh

END = -1  # This is the target of a move that finishes a member.

# Deleting an entry never raises these counters: ascents, descents, peaks, valleys, and those of the inverse.
_MONOTONE_COUNTERS = {"a", "d", "ad", "da", "inverse a", "inverse d", "inverse ad", "inverse da"}

# An edge holds a move, the number of the state that it leads to, and what it adds to each statistic, which is
# its power of each q. It is a plain tuple, because a search may make millions.
Edge = tuple[SlotMove, int, tuple[int, ...]]


@dataclass(frozen=True)
class FiniteAutomaton:
    """An automaton whose paths from state 0 to END are the moves of a summand's non-empty members.

    It reads the image of each member under the symmetry `word`. `edges[state]` lists the edges that leave a
    state, and none leads to a state that cannot reach END. A member's statistics are `offsets` plus the
    powers along its path.
    """

    word: str
    edges: list[list[Edge]]
    offsets: tuple[int, ...]


class _Prefix(NamedTuple):
    """All that a `_Stepper` remembers of a prefix, apart from its number of slots."""

    obstructions: int  # This is the state of the `UnboundedAutomaton` of the patterns.
    marks: tuple[int, ...]  # These are the facts that the counters need, such as where the last entry lies.
    totals: tuple[int, ...]  # They are n and then each counter's total, reduced by their lassos.
    slot_amounts: tuple[SlotAmounts, ...]  # There is one for each counter of inversions or non-inversions.


_Child = tuple[_Prefix, list[int]]  # This is a prefix after a move, and what the move adds to each total.
_State = tuple[int, _Prefix, _Prefix]  # These are k, the summand's prefix, and its closed superclass's.


class _Stepper:
    """The effect of moves on prefixes, for some forbidden patterns and some counters.

    `bounds` gives the largest allowed total of some counters. `lassos` has one for n and for each counter.
    """

    def __init__(
        self,
        meshes: frozenset[Mesh],
        counters: Sequence[str],
        bounds: dict[str, int],
        lassos: Sequence[Lasso],
    ) -> None:
        self.counters = counters
        self.bounds = bounds
        self.lassos = lassos
        self.inversion_lassos = {
            name: lasso
            for name, lasso in zip(counters, lassos[1:], strict=True)
            if name in INVERSION_COUNTERS
        }
        # The automaton of the patterns also counts their occurrences. The tracker has all other counters.
        self.occurrence_budgets = {
            name: (mesh, max(0, bounds[name])) for name in counters if (mesh := pattern_of_counter(name))
        }
        self.patterns = UnboundedAutomaton(meshes, tuple(self.occurrence_budgets.values()))
        self.tracker = StatisticTracker.of(
            (name for name in counters if name not in {*self.occurrence_budgets, *INVERSION_COUNTERS}), {}
        )
        self.start = _Prefix(
            self.patterns.start,
            tuple(self.tracker.start(1)[0].tolist()),
            (0,) * len(lassos),
            ((0,),) * len(self.inversion_lassos),
        )

    def find_children(
        self, k: int, next_k: int, prefixes: Sequence[_Prefix]
    ) -> Iterator[list[_Child | None]]:
        """Yield for each move from k slots to `next_k` the child of each prefix, or None if forbidden.

        The moves come in the order of `slot_moves`.
        """
        marks = np.array([prefix.marks for prefix in prefixes], np.int64).reshape(len(prefixes), -1)
        outcomes = [
            self.tracker.advance(marks, Step(k, 0, 0, below, above))
            for below, above in slot_splits(next_k - k)
        ]
        # Both lists are indexed by the move, and then by the prefix.
        next_marks, amounts = (
            np.concatenate(arrays, axis=1).swapaxes(0, 1).tolist() for arrays in zip(*outcomes, strict=True)
        )
        obstructions_by_move = self.patterns.children(k, next_k, [prefix.obstructions for prefix in prefixes])
        moves = slot_moves(k, next_k - k)
        for j, next_obstructions in enumerate(obstructions_by_move):
            yield [
                None
                if obstructions is None
                else self._make_child(k, moves[j], prefix, obstructions, next_marks[j][i], amounts[j][i])
                for i, (prefix, obstructions) in enumerate(zip(prefixes, next_obstructions, strict=True))
            ]

    def _make_child(
        self, k: int, move: SlotMove, parent: _Prefix, obstructions: int, marks: list[int], amounts: list[int]
    ) -> _Child | None:
        """Add one move's amounts to the parent's totals and return the child, or None if it exceeds a bound.

        `obstructions` and `marks` are the child's, and `amounts` are those of the tracker's counters.
        """
        added = dict(zip(self.tracker.names, amounts, strict=True))
        if self.occurrence_budgets:
            occurrences = zip(
                self.occurrence_budgets,
                self.patterns.spent(k + move.below + move.above - 1, obstructions),
                self.patterns.spent(k, parent.obstructions),
                strict=True,
            )
            added |= {name: now - before for name, now, before in occurrences}
        slot_amounts = []
        for (name, lasso), before in zip(self.inversion_lassos.items(), parent.slot_amounts, strict=True):
            added[name] = before[move.slot]
            slot_amounts.append(advance_amounts(name, lasso, before, move))
        increments = [1, *(added[name] for name in self.counters)]
        totals = tuple(
            lasso.reduce(total + increment)
            for lasso, total, increment in zip(self.lassos, parent.totals, increments, strict=True)
        )
        if any(totals[1 + self.counters.index(name)] > bound for name, bound in self.bounds.items()):
            return None
        return _Prefix(obstructions, tuple(marks), totals, tuple(slot_amounts)), increments


class _ClosedSuperclass:
    """A class that contains a summand and is closed under deleting entries, in which dead ends can be found.

    If a prefix has any completion in such a class, deleting entries leaves one with a single entry in each
    slot. That is a finite search. A prefix with no completion here has none in the summand either.
    """

    def __init__(self, stepper: _Stepper) -> None:
        self.stepper = stepper
        self._is_completable = dict[tuple[int, _Prefix], bool]()

    def flag_completable(self, k: int, prefixes: Sequence[_Prefix]) -> list[bool]:
        """Tell for each prefix with k slots whether it has a completion in this class."""
        if k == 0:
            return [True] * len(prefixes)
        unknown = list(
            dict.fromkeys(prefix for prefix in prefixes if (k, prefix) not in self._is_completable)
        )
        if unknown:
            children_by_move = [
                [child[0] if child else None for child in row]
                for row in self.stepper.find_children(k, k - 1, unknown)
            ]
            children = [child for row in children_by_move for child in row if child]
            completable = set(compress(children, self.flag_completable(k - 1, children)))
            for i, prefix in enumerate(unknown):
                self._is_completable[k, prefix] = any(row[i] in completable for row in children_by_move)
        return [self._is_completable[k, prefix] for prefix in prefixes]


def _is_monotone_counter(name: str) -> bool:
    """Tell whether a counter is known never to rise when an entry is deleted."""
    mesh = pattern_of_counter(name)
    return name in _MONOTONE_COUNTERS | INVERSION_COUNTERS or (mesh is not None and not mesh.shaded)


def _make_superclass_stepper(classical_meshes: frozenset[Mesh], bounds: dict[str, int]) -> _Stepper:
    """Return a stepper for the classical patterns and those bounds that still hold after deleting entries."""
    monotone_bounds = {name: bound for name, bound in bounds.items() if _is_monotone_counter(name)}
    lassos = [Lasso(), *(Lasso(start=max(0, bound + 1)) for bound in monotone_bounds.values())]
    return _Stepper(classical_meshes, list(monotone_bounds), monotone_bounds, lassos)


def _choose_counters(
    summand: Summand, stats: Sequence[x.Stat], symmetry: str
) -> tuple[CounterView, dict[str, int]]:
    """Return the counters that a question needs under a symmetry, and the bounds on them.

    Inversions are known only up to their lasso, so a statistic may use them only if a condition bounds them.
    """
    capabilities = PROOF_CAPABILITIES
    try:
        counters, bounds = required_counters(symmetry, capabilities, summand.conditions, stats)
    except UnsupportedPartError:
        capabilities = CAPABILITIES_WITH_INVERSIONS
        counters, bounds = required_counters(symmetry, capabilities, summand.conditions, stats)
        for stat in stats:
            needed, _ = required_counters(symmetry, capabilities, summand.conditions, [stat])
            view = CounterView(symmetry, needed, capabilities)
            used = {name for name, k in zip(needed, view.find_coefficients(stat)[2:], strict=True) if k}
            if (used & INVERSION_COUNTERS) - bounds.keys():
                raise UnsupportedPartError(stat) from None
    return CounterView(symmetry, counters, capabilities), bounds


class AutomatonBuilder:
    """A search, one step at a time, for the automaton that reads a summand's image under a symmetry.

    `is_classical` tells whether the summand is given by classical patterns alone, and `must_close` whether
    its classical patterns bound the slots. Creating or advancing the search raises UnsupportedPartError for a
    condition or a statistic that is not supported under this symmetry.
    """

    def __init__(self, summand: Summand, stats: Sequence[x.Stat], symmetry: str) -> None:
        self.summand = summand
        self.stats = stats
        self.symmetry = symmetry
        meshes = frozenset(mesh.image(symmetry) for mesh in summand.meshes)
        classical_meshes = frozenset(mesh for mesh in meshes if not mesh.shaded)
        self.is_classical = classical_meshes == meshes and not summand.conditions
        self.must_close = has_bounded_slots(mesh.letters for mesh in classical_meshes)

        self._view, bounds = _choose_counters(summand, stats, symmetry)
        counters = self._view.counters
        self._stat_coefficients = list(map(self._view.find_coefficients, stats))
        self._stepper = _Stepper(meshes, counters, bounds, find_lassos(summand.conditions, self._view))
        if self.is_classical and not counters:
            self._superclass = _ClosedSuperclass(self._stepper)
        else:
            self._superclass = _ClosedSuperclass(_make_superclass_stepper(classical_meshes, bounds))

        start: _State = (1, self._stepper.start, self._superclass.stepper.start)
        self.edges: list[list[Edge]] = [[]]
        self._state_numbers = {start: 0}
        # A state determines the completions, so one prefix that reaches it shows whether a pattern is forced.
        self._forceable_meshes = [mesh for mesh in meshes - classical_meshes if can_be_forced(mesh)]
        self._lines = {start: EMPTY_LINE}
        self._doomed_states = set[_State]()
        self._waiting_by_slots = defaultdict(list, {1: [start]})  # Their moves have yet to be followed.

    @property
    def fewest_waiting_slots(self) -> int:
        """The least number of slots of a state whose moves have not been followed."""
        return min(self._waiting_by_slots)

    @property
    def work(self) -> int:
        """The number of operations done so far, which unlike the time is the same on every run."""
        return sum(stepper.patterns.work for stepper in {self._stepper, self._superclass.stepper})

    def _powers_of_move(self, increments: list[int]) -> tuple[int, ...]:
        """Return what a move adds to each statistic, given what it adds to n and to each counter.

        Raise UnsupportedPartError if it lowers a statistic, since a power of q cannot be negative.
        """
        powers = tuple(
            sum(
                multiple * increment for multiple, increment in zip(coefficients[1:], increments, strict=True)
            )
            for coefficients in self._stat_coefficients
        )
        if min(powers, default=0) < 0:
            raise UnsupportedPartError(self.stats[powers.index(min(powers))])
        return powers

    def _number_state(self, state: _State) -> int:
        """Return the number of a state. A new state gets the next number, and waits to be followed."""
        number = self._state_numbers.setdefault(state, len(self.edges))
        if number == len(self.edges):
            self.edges.append([])
            self._waiting_by_slots[state[0]].append(state)
        return number

    def _is_doomed(self, state: _State, parent: _State, move: SlotMove) -> bool:
        """Tell whether a state, which a move reaches from its parent, is seen to force a mesh pattern."""
        if self._forceable_meshes and state not in self._lines:
            line = self._lines[state] = extend_line(self._lines[parent], move)
            if any(is_forced(mesh, line) for mesh in self._forceable_meshes):
                self._doomed_states.add(state)
        return state in self._doomed_states

    def _meets_conditions(self, finished: _Prefix) -> bool:
        """Tell whether a finished permutation meets the conditions of the summand."""
        n, *totals = finished.totals
        return conditions_hold(self.summand.conditions, self._view, n, totals)

    def _follow_moves(self, k: int, next_k: int, states: list[_State]) -> None:
        """Add the edges from these states with k slots to `next_k` slots, except those into dead ends."""
        rows = list(self._stepper.find_children(k, next_k, [state[1] for state in states]))
        if self._superclass.stepper is self._stepper:
            superclass_rows = rows
        else:
            superclass_prefixes = [state[2] for state in states]
            superclass_rows = list(self._superclass.stepper.find_children(k, next_k, superclass_prefixes))
        allowed = [
            (state, move, child, superclass_child[0])
            for move, row, superclass_row in zip(
                slot_moves(k, next_k - k), rows, superclass_rows, strict=True
            )
            for state, child, superclass_child in zip(states, row, superclass_row, strict=True)
            if child and superclass_child
        ]
        is_completable = self._superclass.flag_completable(next_k, [transition[-1] for transition in allowed])
        for state, move, (prefix, increments), superclass_prefix in compress(allowed, is_completable):
            if next_k:
                next_state = (next_k, prefix, superclass_prefix)
                if self._is_doomed(next_state, state, move):
                    continue
                target = self._number_state(next_state)
            elif self._meets_conditions(prefix):
                target = END
            else:
                continue
            self.edges[self._state_numbers[state]].append((move, target, self._powers_of_move(increments)))

    def advance(self) -> FiniteAutomaton | None:
        """Follow the moves of the waiting states with the fewest slots. Return the automaton if complete."""
        k = self.fewest_waiting_slots
        states = self._waiting_by_slots.pop(k)
        for next_k in (k - 1, k, k + 1):
            self._follow_moves(k, next_k, states)
        if self._waiting_by_slots:
            return None
        offsets = tuple(coefficients[0] for coefficients in self._stat_coefficients)
        return FiniteAutomaton(self.symmetry, _drop_dead_ends(self.edges), offsets)


def _drop_dead_ends(edges: list[list[Edge]]) -> list[list[Edge]]:
    """Return each state's edges in sorted order, without those to states that cannot reach END."""
    sources = defaultdict[int, list[int]](list)
    for state, outgoing in enumerate(edges):
        for _, target, _ in outgoing:
            sources[target].append(state)
    reaches_end = {END}
    waiting = [END]
    while waiting:
        new_states = set(sources[waiting.pop()]) - reaches_end
        reaches_end |= new_states
        waiting += new_states
    return [sorted(edge for edge in outgoing if edge[1] in reaches_end) for outgoing in edges]
