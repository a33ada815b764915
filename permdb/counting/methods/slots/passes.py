"""One pass by slots, with what a long one needs: a cap on memory, a checkpoint, a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from permdb import limits
from permdb.counting.methods.slots.automaton import SlotAutomaton
from permdb.counting.methods.slots.checkpoints import Checkpoint, SizeCounts, SweepProgress
from permdb.counting.methods.slots.distributed import DistributedLevelBuilder
from permdb.counting.methods.slots.level_builder import LevelBuilder
from permdb.counting.methods.slots.levels import first_level, sweep_levels
from permdb.counting.methods.slots.storage import SpillStore
from permdb.counting.methods.transfer.work_meter import OverrunError, WorkMeter
from permdb.files import claiming
from permdb.monitor import note
from permdb.options import RunOptions
from permdb.parallel.cluster import code_version
from permdb.parallel.threads import cpu_count, parallel_map

SAVED_SECONDS = 0.5  # a pass is saved once it has cost so much
_THREADS = 16  # the kernel seldom holds the interpreter lock


@contextmanager
def open_level_builder(
    means: RunOptions, gauge: WorkMeter, folder: Path | None = None
) -> Iterator[LevelBuilder]:
    threads = cpu_count(_THREADS)
    mapper = partial(parallel_map, threads=threads)
    gauge.allowed = gauge.allowed._replace(bytes=limits.UNLIMITED.bytes)  # the rest goes to disk
    if means.cluster:
        with means.cluster.require_shared_folder(means.checkpoint):
            yield DistributedLevelBuilder(SpillStore(), gauge, mapper, threads, cluster=means.cluster)
        return
    most = limits.fit_to_job(means.memory or limits.usual().bytes)
    with SpillStore(most, folder, limits.spare_memory) as room:
        yield LevelBuilder(room, gauge, mapper, threads)


@contextmanager
def _claim_checkpoint(automaton: SlotAutomaton, means: RunOptions) -> Iterator[Checkpoint | None]:
    """Yield the checkpoint of this pass, unless there is none or another process is working in it."""
    if not means.checkpoint:
        yield None
        return
    kept = Checkpoint(means.checkpoint, automaton, code_version())
    with claiming(kept.folder) as is_claimed:
        if not is_claimed:
            note(
                f"Another process is using the checkpoint {kept.folder}, "
                f"so the pass to size {automaton.top} runs here without one."
            )
        yield kept if is_claimed else None


def count_by_slots(automaton: SlotAutomaton, means: RunOptions, gauge: WorkMeter) -> list[SizeCounts]:
    """What is counted at each size from 1."""
    with _claim_checkpoint(automaton, means) as kept:
        return _run_pass(automaton, means, gauge, kept)


def _run_pass(
    automaton: SlotAutomaton, means: RunOptions, gauge: WorkMeter, kept: Checkpoint | None
) -> list[SizeCounts]:
    progress = (kept and kept.load()) or SweepProgress(first_level(automaton))
    if kept and (done := len(progress.counted)):
        left = "is finished" if done == automaton.top else f"goes on after {done} entries"
        note(f"From the checkpoint in {means.checkpoint}, the pass to size {automaton.top} {left}.")

    def save(gatherer: LevelBuilder) -> None:
        if kept and gauge.total > SAVED_SECONDS:
            progress.work, progress.peak = gauge.work, gauge.peak
            kept.save(progress, gatherer.save_segments)

    with open_level_builder(means, gauge, kept.folder if kept else means.checkpoint) as gatherer:
        gauge(progress.peak, **progress.work)  # another command's pass may overrun here, and is left alone
        try:
            sweep_levels(automaton, gatherer, progress, partial(save, gatherer))
        except OverrunError:  # it would be given up again
            if kept:
                kept.discard()
            raise
    return progress.counted
