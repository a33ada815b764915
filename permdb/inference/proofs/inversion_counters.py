"""Counting inversions and non-inversions in a finite automaton, as far as conditions such as `inv % 2` ask.

A new entry makes an inversion with each written entry above its slot. So a state remembers that number for
each slot, reduced by the counter's lasso. For non-inversions it remembers the number of entries below.
"""

from permdb.counting.methods.slots.circuits import SlotMove
from permdb.counting.methods.transfer.stat_counters import Capabilities
from permdb.inference.proofs.conditions import PROOF_CAPABILITIES, Lasso

INVERSION_COUNTERS = frozenset({"inv", "noninv"})
CAPABILITIES_WITH_INVERSIONS: Capabilities = PROOF_CAPABILITIES._replace(
    names=PROOF_CAPABILITIES.names | INVERSION_COUNTERS
)

SlotAmounts = tuple[int, ...]  # For each slot from the lowest, this is what an entry in it adds to a counter.


def advance_amounts(counter: str, lasso: Lasso, amounts: SlotAmounts, move: SlotMove) -> SlotAmounts:
    """Return what each slot adds to "inv" or "noninv" after a move."""
    lower = amounts[: move.slot + move.below]
    upper = amounts[move.slot + 1 - move.above :]
    if counter == "inv":
        return (*(lasso.reduce(amount + 1) for amount in lower), *upper)
    return (*lower, *(lasso.reduce(amount + 1) for amount in upper))
