"""The states method: its plan, and the counter that runs its engine on one summand."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from permdb.counting import tuning
from permdb.counting.method import RankedMembers, Unranker
from permdb.counting.methods.states.graph import GraphLevel, build_graph
from permdb.counting.methods.states.unranking import PathUnranker
from permdb.counting.methods.states.weights import Weights, count_paths, find_smallest_path
from permdb.counting.methods.transfer.oriented_counter import OrientedCounter
from permdb.counting.methods.transfer.plan import TransferPlan
from permdb.counting.methods.transfer.steps import STATES_CAPABILITIES
from permdb.counting.methods.transfer.work_meter import WorkMeter
from permdb.maths.blocks import Block, Values
from permdb.maths.maps.operators import invert_symmetry
from permdb.parallel.threads import parallel_map


def _map_on_threads(task: Callable[[Any], Any], items: Sequence[Any]) -> Iterable[Any]:
    """Apply the task to the items on all cores, unless they are too few to repay starting threads."""
    return parallel_map(task, items, local=len(items) < 3)


class StatesCounter(OrientedCounter):
    """The counter that builds the graph of states and counts the paths through it."""

    capabilities = STATES_CAPABILITIES
    first_size = tuning.FIRST_STATES_SIZE

    def _count_paths(self, n: int, meter: WorkMeter) -> tuple[list[GraphLevel], Iterator[Weights]]:
        """Build the graph for size n. Return its levels, and the path counts of each level in turn."""
        levels = build_graph(self.meshes, self.tracker, n, _map_on_threads, meter)
        return levels, count_paths(levels, self.tracker, _map_on_threads, meter)

    def _count(self, n: int, meter: WorkMeter) -> Iterable[tuple[Values, Values]]:
        pairs = zip(*self._count_paths(n, meter), strict=True)
        return [(weights.totals, weights.counts[level.start, :-1].copy()) for level, weights in pairs][1:]

    def find_member(self, n: int, meter: WorkMeter) -> Block:
        """Return a block with the lexicographically first member of size n, or with none."""
        levels, weights = self._count_paths(n, meter)
        return find_smallest_path(
            levels, weights, partial(self._meets_conditions, n), invert_symmetry(self.symmetry)
        )

    def rank_members(self, n: int, meter: WorkMeter) -> PathUnranker:
        """Return a numbering of the members of size n. It holds the path counts of all levels at once."""
        levels, weights_by_level = self._count_paths(n, meter)
        tables: list[Weights] = []
        for weights in weights_by_level:
            tables.append(weights)
            meter(sum(table.counts.nbytes for table in tables))
        wanted = self._meets_conditions(n, tables[-1].totals)
        return PathUnranker(levels, tables, wanted, invert_symmetry(self.symmetry))


class StatesPlan(TransferPlan[StatesCounter], Unranker):
    """The plan that counts by states. It also finds the smallest member, and draws samples."""

    name = "states"
    counter_type = StatesCounter
    min_rival_seconds = tuning.QUICK_SECONDS
    trial_seconds = tuning.QUICK_SECONDS

    def rank_members(self) -> RankedMembers:
        return self.ramps[0].run_at_top(self.job.top, StatesCounter.rank_members)
