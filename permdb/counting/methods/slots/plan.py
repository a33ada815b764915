"""The slots method: its plan, and the counter that runs its engine on one summand.

Numba is slow to load, so the modules that need it are imported only when the engine runs.
"""

import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path

from permdb import limits
from permdb.counting import tuning
from permdb.counting.methods.slots.automaton import SlotAutomaton
from permdb.counting.methods.transfer.oriented_counter import OrientedCounter
from permdb.counting.methods.transfer.plan import TransferPlan
from permdb.counting.methods.transfer.steps import SLOTS_CAPABILITIES
from permdb.counting.methods.transfer.work_meter import WorkMeter
from permdb.machine.mounts import is_in_memory
from permdb.maths.blocks import Block, Values
from permdb.maths.maps.operators import apply_word, invert_symmetry


class SlotsCounter(OrientedCounter):
    """The counter that sweeps the automaton of the insertion encoding, level by level."""

    capabilities = SLOTS_CAPABILITIES
    first_size = tuning.FIRST_SLOTS_SIZE

    def load_engine(self) -> None:
        import permdb.counting.methods.slots.kernel  # noqa: F401

    def _count(self, n: int, meter: WorkMeter) -> Iterable[tuple[Values, Values]]:
        from permdb.counting.methods.slots.passes import count_by_slots

        return count_by_slots(SlotAutomaton(self.meshes, self.tracker, n), self.options, meter)

    def find_member(self, n: int, meter: WorkMeter) -> Block:
        from permdb.counting.methods.slots.passes import open_level_builder
        from permdb.counting.methods.slots.witness import find_witness

        automaton = SlotAutomaton(self.meshes, self.tracker, n)
        with open_level_builder(replace(self.options, cluster=None), meter) as builder:
            image = find_witness(automaton, builder, partial(self._meets_conditions, n))
        return apply_word(invert_symmetry(self.symmetry), image)

    def estimate_bytes(self, n: int, optimistic: bool = False) -> float:
        """Estimate the memory that a run to size n needs after it has spilled all that the disk can take."""
        if self.options.cluster:
            return 0
        folder = self.options.checkpoint or Path(tempfile.gettempdir())
        disk_bytes: float = shutil.disk_usage(folder).free
        if is_in_memory(folder):  # Such a folder can add only the memory that the count itself leaves.
            disk_bytes = min(disk_bytes, max(0, limits.total_memory() - self.options.limit.bytes))
        return max(0, super().estimate_bytes(n, optimistic) - disk_bytes)


class SlotsPlan(TransferPlan[SlotsCounter]):
    """The plan that counts by slots. It can spill to disk, resume from a checkpoint and use a cluster."""

    name = "slots"
    counter_type = SlotsCounter
    supports_long_runs = True
    finds_smallest = False
    min_rival_seconds = tuning.LOAD_PAYOFF * tuning.SLOTS_LOAD_SECONDS
    trial_seconds = tuning.QUICK_SECONDS + tuning.SLOTS_LOAD_SECONDS
