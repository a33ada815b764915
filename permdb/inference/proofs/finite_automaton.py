"""Finding the automaton of a term: the states by slots that have a completion, if they are finitely many."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.slots.circuits import SlotMove, slot_moves, slot_splits
from permdb.counting.methods.slots.unbounded import UnboundedAutomaton
from permdb.counting.methods.transfer.inclusion_exclusion import Summand
from permdb.counting.methods.transfer.stat_counters import (
    UnsupportedPartError,
    pattern_of_counter,
    required_counters,
)
from permdb.counting.methods.transfer.steps import StatisticTracker, Step
from permdb.inference.proofs.conditions import PROOF_CAPABILITIES, Lasso, conditions_hold, linear_coefficients
from permdb.inference.proofs.finiteness import has_bounded_slots
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.mesh import Mesh

END = -1  # where a move leads that finishes a member
_NEVER_RAISED = {
    f"{of}{name}" for of in ("", "inverse ") for name in ("a", "d", "ad", "da")
}  # by any deletion

Edge = tuple[SlotMove, int, tuple[int, ...]]  # with the state that it leads to, and the power of each q


@dataclass(frozen=True)
class FiniteAutomaton:
    """Reads the image under `word` of each non-empty member, from state 0. Every state can reach END.

    A member's statistics are `offsets` plus the powers along its path.
    """

    word: str
    edges: list[list[Edge]]
    offsets: tuple[int, ...]


class _Node(NamedTuple):
    bits: int
    marks: tuple[int, ...]
    totals: tuple[int, ...]  # n, and then each counter's


class _Reader:
    """The moves for some patterns and counters, whose totals are kept only as far as their lassos say."""

    def __init__(
        self, meshes: frozenset[Mesh], names: Sequence[str], bounds: dict[str, int], lassos: Sequence[Lasso]
    ) -> None:
        self.names, self.bounds, self.lassos = names, bounds, lassos
        self.counted = {
            name: (mesh, max(0, bounds[name])) for name in names if (mesh := pattern_of_counter(name))
        }
        self.patterns = UnboundedAutomaton(meshes, tuple(self.counted.values()))
        self.tracker = StatisticTracker.of((name for name in names if name not in self.counted), {})
        self.start = _Node(self.patterns.start, tuple(self.tracker.start(1)[0].tolist()), (0,) * len(lassos))

    def children(
        self, k: int, after: int, nodes: Sequence[_Node]
    ) -> Iterator[list[tuple[_Node, list[int]] | None]]:
        """For each move, each node's child and what the move adds to n and to each counter."""
        marks = np.array([node.marks for node in nodes], np.int64).reshape(len(nodes), -1)
        steps = [self.tracker.advance(marks, Step(k, 0, 0, *each)) for each in slot_splits(after - k)]
        later, amounts = (
            np.concatenate(arrays, axis=1).swapaxes(0, 1).tolist() for arrays in zip(*steps, strict=True)
        )
        for j, states in enumerate(self.patterns.children(k, after, [node.bits for node in nodes])):
            yield [
                None if bits is None else self._child(k, after, node, bits, later[j][i], amounts[j][i])
                for i, (node, bits) in enumerate(zip(nodes, states, strict=True))
            ]

    def _child(
        self, k: int, after: int, node: _Node, bits: int, marks: list[int], amounts: list[int]
    ) -> tuple[_Node, list[int]] | None:
        added = dict(zip(self.tracker.names, amounts, strict=True))
        if self.counted:
            spent = zip(
                self.counted, self.patterns.spent(after, bits), self.patterns.spent(k, node.bits), strict=True
            )
            added |= {name: now - before for name, now, before in spent}
        steps = [1, *(added[name] for name in self.names)]
        totals = tuple(lasso(a + b) for lasso, a, b in zip(self.lassos, node.totals, steps, strict=True))
        if any(totals[1 + self.names.index(name)] > bound for name, bound in self.bounds.items()):
            return None
        return _Node(bits, tuple(marks), totals), steps


class _Guard:
    """The part of a term that deleting entries keeps. There, one entry a slot completes what can be."""

    def __init__(self, reader: _Reader) -> None:
        self.reader, self._known = reader, dict[tuple[int, _Node], bool]()

    def alive(self, k: int, nodes: Sequence[_Node]) -> list[bool]:
        if new := list(dict.fromkeys(node for node in nodes if k and (k, node) not in self._known)):
            found = [[each and each[0] for each in row] for row in self.reader.children(k, k - 1, new)]
            children = [child for row in found for child in row if child]
            living = {
                child for child, alive in zip(children, self.alive(k - 1, children), strict=True) if alive
            }
            self._known |= {(k, node): any(row[i] in living for row in found) for i, node in enumerate(new)}
        return [not k or self._known[k, node] for node in nodes]


class AutomatonBuilder:
    """In the image under `word`. Raises NotByStatesError for what cannot be followed there."""

    def __init__(self, term: Summand, stats: Sequence[x.Stat], word: str) -> None:
        self.term, self.word = term, word
        meshes = frozenset(mesh.image(word) for mesh in term.meshes)
        classical = frozenset(mesh for mesh in meshes if not mesh.shaded)
        self.is_plain = classical == meshes and not term.conditions
        self.must_close = has_bounded_slots(mesh.letters for mesh in classical)
        names, bounds = required_counters(word, PROOF_CAPABILITIES, term.conditions, stats)
        self.powers = [linear_coefficients(stat, word, names) for stat in stats]
        self.stats, self.reader = (
            stats,
            _Reader(meshes, names, bounds, Lasso.of(term.conditions, word, names)),
        )
        kept = {
            name: bound
            for name, bound in bounds.items()
            if name in _NEVER_RAISED or ((mesh := pattern_of_counter(name)) and not mesh.shaded)
        }
        lassos = [Lasso(), *(Lasso(max(0, bound + 1)) for bound in kept.values())]
        self.guard = _Guard(
            self.reader if self.is_plain and not names else _Reader(classical, list(kept), kept, lassos)
        )
        self.edges: list[list[Edge]] = [[]]
        self._numbers = {(1, self.reader.start, self.guard.reader.start): 0}
        self._waiting = defaultdict(list, {1: list(self._numbers)})

    @property
    def slots(self) -> int:
        """The fewest that a waiting state has."""
        return min(self._waiting)

    @property
    def work(self) -> int:
        return sum(reader.patterns.work for reader in {self.reader, self.guard.reader})

    def _exponents(self, steps: list[int]) -> tuple[int, ...]:
        found = tuple(sum(a * b for a, b in zip(row[1:], steps, strict=True)) for row in self.powers)
        if min(found, default=0) < 0:
            raise UnsupportedPartError(self.stats[found.index(min(found))])
        return found

    def _expand(self, k: int, after: int, keys: list[tuple[int, _Node, _Node]]) -> None:
        rows = list(self.reader.children(k, after, [key[1] for key in keys]))
        guards = (
            rows
            if self.guard.reader is self.reader
            else list(self.guard.reader.children(k, after, [key[2] for key in keys]))
        )
        found = [
            (key, move, *own, guard[0])
            for move, row, guard_row in zip(slot_moves(k, after - k), rows, guards, strict=True)
            for key, own, guard in zip(keys, row, guard_row, strict=True)
            if own and guard
        ]
        alive = self.guard.alive(after, [each[-1] for each in found])
        for (key, move, node, steps, guard), has_future in zip(found, alive, strict=True):
            if not after:
                n, *totals = node.totals
                has_future, target = (
                    conditions_hold(self.term.conditions, self.word, self.reader.names, n, totals),
                    END,
                )
            elif has_future and (
                target := self._numbers.setdefault((after, node, guard), len(self.edges))
            ) == len(self.edges):
                self.edges.append([])
                self._waiting[after].append((after, node, guard))
            if has_future:
                self.edges[self._numbers[key]].append((move, target, self._exponents(steps)))

    def advance(self) -> FiniteAutomaton | None:
        """Follow the moves of the waiting states with the fewest slots. Gives the machine if none is left."""
        keys = self._waiting.pop(k := self.slots)
        for after in (k - 1, k, k + 1):
            self._expand(k, after, keys)
        return (
            None
            if self._waiting
            else FiniteAutomaton(self.word, _trimmed(self.edges), tuple(row[0] for row in self.powers))
        )


def _trimmed(edges: list[list[Edge]]) -> list[list[Edge]]:
    """Without the moves to states that cannot reach END."""
    sources, useful = defaultdict[int, list[int]](list), {END}
    for state, own in enumerate(edges):
        for _, target, _ in own:
            sources[target].append(state)
    waiting = [END]
    while waiting:
        waiting += (new := set(sources[waiting.pop()]) - useful)
        useful |= new
    return [sorted(edge for edge in own if edge[1] in useful) for own in edges]
