"""The automaton with no bound on the size, run in Python. Proofs of generating functions search its states.

Like the kernel, it runs a program on many states at once. Here the *plane* of a bit is one long Python
integer, whose bit i is that bit of the i-th state.
"""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from permdb.counting.methods.slots.circuits import build_deduction_program, build_move_programs
from permdb.counting.methods.slots.obstructions import BasisSuffixes, ObstructionIndex, OccurrenceBudgets
from permdb.counting.methods.slots.programs import ALWAYS, AND, DEAD, first_parent_bit
from permdb.maths.patterns.mesh import Mesh
from permdb.monitor import raise_if_cancelled

_ALL_STATES = -1  # This is the plane in which every bit is set.


def _transpose(numbers: Sequence[int], bit_count: int) -> list[int]:
    """Transpose a matrix of bits: bit j of the i-th number becomes bit i of the j-th, for j < `bit_count`."""
    byte_count = (bit_count + 7) // 8
    data = b"".join(number.to_bytes(byte_count, "little") for number in numbers)
    packed = np.frombuffer(data, np.uint8).reshape(-1, byte_count)
    bits = np.unpackbits(packed, axis=1, count=bit_count, bitorder="little")
    transposed = np.packbits(bits.T, axis=1, bitorder="little")
    return [int.from_bytes(bytes(number), "little") for number in transposed]


def _run_program(planes: list[int], program: list[int]) -> None:
    """Apply the rules of a program to the planes, in place."""
    clause, rule = 0, _ALL_STATES
    for token in program:
        if token >= 0:
            clause |= planes[token]
        elif token == AND:
            rule &= clause
            clause = 0
        else:
            target, overwrite = divmod(AND - 1 - token, 2)
            planes[target] = rule if overwrite else planes[target] | rule
            rule = _ALL_STATES


def _living_states(planes: list[int]) -> int:
    """Return the plane of the states that are not dead."""
    return planes[ALWAYS] & ~planes[DEAD]


class UnboundedAutomaton:
    """The states and moves for some patterns, when any number of entries may still come.

    A state with k slots is an integer that has the bits of `index(k)`. `work` measures what has been done so
    far, roughly in tokens run.
    """

    def __init__(self, meshes: frozenset[Mesh], budgets: OccurrenceBudgets) -> None:
        self.basis = BasisSuffixes(meshes, budgets)
        self.work = 0
        self.index = cache(lambda k: ObstructionIndex(self.basis, k, self.basis.max_spare))
        self._deductions = cache(lambda k: build_deduction_program(self.index(k)).tolist())
        self._move_programs = cache(
            lambda k, child_k: build_move_programs(self.index(k), self.index(child_k))
        )

    @property
    def start(self) -> int:
        """The state of the empty prefix, which has one slot."""
        return self.index(1).start_state()

    def spent(self, k: int, state: int) -> list[int]:
        """Count the occurrences so far of each pattern that has a budget, in a state with k slots."""
        return [sum(state >> bit & 1 for bit in budget.spent.tolist()) for budget in self.index(k).budgets]

    def children(self, k: int, child_k: int, states: Sequence[int]) -> Iterator[list[int | None]]:
        """Yield a list for each move from k slots to `child_k`: each state's child, or None if that is dead.

        The moves come in the order of `slot_moves`.
        """
        child_index = self.index(child_k)
        starts, programs = self._move_programs(k, child_k)
        deductions = self._deductions(child_k)
        first_planes = [0] * first_parent_bit(child_index.words) + _transpose(states, self.index(k).bit_count)
        for program in np.split(programs, starts[1:-1]):
            raise_if_cancelled()
            self.work += (len(program) + len(deductions)) * (1 + len(states) // 1000) + 30 * len(states)
            planes = first_planes.copy()
            _run_program(planes, program.tolist())
            if _living_states(planes):
                _run_program(planes, deductions)
            if living := _living_states(planes):
                child_planes = [plane & living for plane in planes[: child_index.bit_count]]
                yield [child or None for child in _transpose(child_planes, len(states))]
            else:
                yield [None] * len(states)
