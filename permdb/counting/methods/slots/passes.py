"""One pass by slots through all levels, with what a long one needs: a memory cap, a checkpoint, a cluster."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from permdb import limits
from permdb.counting import tuning
from permdb.counting.methods.slots.automaton import SlotAutomaton
from permdb.counting.methods.slots.checkpoints import Checkpoint, SizeCounts, SweepProgress
from permdb.counting.methods.slots.distributed import DistributedLevelBuilder
from permdb.counting.methods.slots.level_builder import LevelBuilder
from permdb.counting.methods.slots.levels import first_level, sweep_levels
from permdb.counting.methods.slots.storage import SpillStore
from permdb.counting.methods.transfer.work_meter import OverrunError, WorkMeter
from permdb.files import claim_folder
from permdb.monitor import note
from permdb.options import RunOptions
from permdb.parallel.cluster import code_version
from permdb.parallel.threads import cpu_count, parallel_map


@contextmanager
def open_level_builder(
    options: RunOptions, meter: WorkMeter, folder: Path | None = None
) -> Iterator[LevelBuilder]:
    """Yield a builder of levels that uses the cluster if there is one, or else spills to the folder."""
    threads = cpu_count(tuning.MAX_SLOTS_THREADS)
    mapper = partial(parallel_map, threads=threads)
    meter.allowed = meter.allowed._replace(bytes=math.inf)  # What does not fit in memory goes to disk.
    if options.cluster:
        with options.cluster.require_shared_folder(options.checkpoint):
            yield DistributedLevelBuilder(SpillStore(), meter, mapper, threads, cluster=options.cluster)
        return
    max_bytes = limits.fit_to_job(options.memory or limits.usual_limit().bytes)
    with SpillStore(max_bytes, folder, limits.spare_memory) as store:
        yield LevelBuilder(store, meter, mapper, threads)


@contextmanager
def _claim_checkpoint(automaton: SlotAutomaton, options: RunOptions) -> Iterator[Checkpoint | None]:
    """Yield the checkpoint of this pass, unless there is none or another process is working in it."""
    if not options.checkpoint:
        yield None
        return
    checkpoint = Checkpoint(options.checkpoint, automaton, code_version())
    with claim_folder(checkpoint.folder) as is_claimed:
        if not is_claimed:
            note(
                f"Another process is using the checkpoint {checkpoint.folder}, "
                f"so the pass to size {automaton.top} runs here without one."
            )
        yield checkpoint if is_claimed else None


def count_by_slots(automaton: SlotAutomaton, options: RunOptions, meter: WorkMeter) -> list[SizeCounts]:
    """Return the counts of each size from 1 to the automaton's top, resuming a checkpoint if there is one."""
    with _claim_checkpoint(automaton, options) as checkpoint:
        return _run_pass(automaton, options, meter, checkpoint)


def _run_pass(
    automaton: SlotAutomaton, options: RunOptions, meter: WorkMeter, checkpoint: Checkpoint | None
) -> list[SizeCounts]:
    """Sweep the levels that the checkpoint does not hold yet, and save each one that took long enough."""
    progress = (checkpoint and checkpoint.load()) or SweepProgress(first_level(automaton))
    if done := len(progress.counted):
        state = "is finished" if done == automaton.top else f"goes on after {done} entries"
        note(f"From the checkpoint in {options.checkpoint}, the pass to size {automaton.top} {state}.")

    def save(builder: LevelBuilder) -> None:
        if checkpoint and meter.seconds > tuning.CHECKPOINT_AFTER_SECONDS:
            progress.work, progress.peak = meter.units, meter.peak_bytes
            checkpoint.save(progress, builder.save_segments)

    spill_folder = checkpoint.folder if checkpoint else options.checkpoint
    with open_level_builder(options, meter, spill_folder) as builder:
        # If the saved work alone overruns a brief try, that happens here, and the checkpoint stays.
        meter(progress.peak, **progress.work)
        try:
            sweep_levels(automaton, builder, progress, partial(save, builder))
        except OverrunError:  # A resumed pass would be given up at the same point, so nothing is saved.
            if checkpoint:
                checkpoint.discard()
            raise
    return progress.counted
