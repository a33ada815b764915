"""The moves with no bound on the size, run in Python: a bit of many states is one long integer."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

from permdb.counting.methods.slots.circuits import build_deduction_program, build_move_programs
from permdb.counting.methods.slots.obstructions import BasisSuffixes, ObstructionIndex, OccurrenceBudgets
from permdb.counting.methods.slots.programs import ALWAYS, AND, DEAD, first_scratch_bit
from permdb.maths.patterns.mesh import Mesh
from permdb.monitor import raise_if_cancelled


def _transposed(rows: Sequence[int], columns: int) -> list[int]:
    """Bit j of row i becomes bit i of row j."""
    size = -(-columns // 8)
    packed = np.frombuffer(b"".join(row.to_bytes(size, "little") for row in rows), np.uint8).reshape(-1, size)
    bits = np.unpackbits(packed, axis=1, count=columns, bitorder="little")
    return [
        int.from_bytes(row, "little") for row in map(bytes, np.packbits(bits.T, axis=1, bitorder="little"))
    ]


def _run(planes: list[int], program: list[int]) -> None:
    clause, rule = 0, -1
    for token in program:
        if token >= 0:
            clause |= planes[token]
        elif token == AND:
            clause, rule = 0, rule & clause
        else:
            bit, anew = divmod(AND - 1 - token, 2)
            planes[bit], rule = rule if anew else planes[bit] | rule, -1


class UnboundedAutomaton:
    """A state is an integer with the bits of its `ObstructionIndex`. `work` counts the tokens that were run."""

    def __init__(self, meshes: frozenset[Mesh], budgets: OccurrenceBudgets) -> None:
        self.basis, self.work = BasisSuffixes(meshes, budgets), 0
        self.alphabet = cache(lambda k: ObstructionIndex(self.basis, k, self.basis.most_shared))
        self._rules = cache(lambda k: build_deduction_program(self.alphabet(k)).tolist())
        self._wiring = cache(lambda k, after: build_move_programs(self.alphabet(k), self.alphabet(after)))

    @property
    def start(self) -> int:
        return sum(1 << bit for bit in self.alphabet(1).first_state())

    def spent(self, k: int, state: int) -> list[int]:
        """The occurrences so far of each pattern that has a budget."""
        return [sum(state >> bit & 1 for bit in each.spent.tolist()) for each in self.alphabet(k).accounts]

    def children(self, k: int, after: int, states: Sequence[int]) -> Iterator[list[int | None]]:
        """For each move from k slots to `after`, in the order of `moves`: each state's child, if any."""
        child: ObstructionIndex = self.alphabet(after)
        (starts, programs), rules = self._wiring(k, after), self._rules(after)
        blank = [0] * first_scratch_bit(child.words + 1) + _transposed(states, self.alphabet(k).bits)
        for program in np.split(programs, starts[1:-1]):
            raise_if_cancelled()
            _run(planes := blank.copy(), program.tolist())
            self.work += (len(program) + len(rules)) * (1 + len(states) // 1000) + 30 * len(states)
            if planes[ALWAYS] & ~planes[DEAD]:
                _run(planes, rules)
            if alive := planes[ALWAYS] & ~planes[DEAD]:
                yield [
                    row or None
                    for row in _transposed([plane & alive for plane in planes[: child.bits]], len(states))
                ]
            else:
                yield [None] * len(states)
