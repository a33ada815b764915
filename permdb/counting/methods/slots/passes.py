"""One pass by slots, with what a long one needs: a cap on memory, a checkpoint, a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from permdb import limits
from permdb.counting.methods.slots.automaton import Automaton
from permdb.counting.methods.slots.checkpoints import Checkpoint, Counted, Progress
from permdb.counting.methods.slots.distributed import SpreadGatherer
from permdb.counting.methods.slots.level_builder import Gatherer
from permdb.counting.methods.slots.levels import first_level, sweep
from permdb.counting.methods.slots.storage import Room
from permdb.counting.methods.transfer.work_meter import Gauge, OverrunError
from permdb.files import claiming
from permdb.monitor import note
from permdb.options import Means
from permdb.parallel.cluster import release
from permdb.parallel.threads import cores, in_parallel

SAVED_SECONDS = 0.5  # a pass is saved once it has cost so much
_THREADS = 16  # the kernel seldom holds the interpreter lock


@contextmanager
def gathering(means: Means, gauge: Gauge, folder: Path | None = None) -> Iterator[Gatherer]:
    threads = cores(_THREADS)
    mapper = partial(in_parallel, threads=threads)
    gauge.allowed = gauge.allowed._replace(bytes=limits.UNLIMITED.bytes)  # the rest goes to disk
    if means.cluster:
        with means.cluster.sharing(means.checkpoint):
            yield SpreadGatherer(Room(), gauge, mapper, threads, cluster=means.cluster)
        return
    most = limits.fit_to_job(means.memory or limits.usual().bytes)
    with Room(most, folder, limits.spare_memory) as room:
        yield Gatherer(room, gauge, mapper, threads)


@contextmanager
def _claim_checkpoint(automaton: Automaton, means: Means) -> Iterator[Checkpoint | None]:
    """Yield the checkpoint of this pass, unless there is none or another process is working in it."""
    if not means.checkpoint:
        yield None
        return
    kept = Checkpoint(means.checkpoint, automaton, release())
    with claiming(kept.folder) as is_claimed:
        if not is_claimed:
            note(
                f"Another process is using the checkpoint {kept.folder}, "
                f"so the pass to size {automaton.top} runs here without one."
            )
        yield kept if is_claimed else None


def counted(automaton: Automaton, means: Means, gauge: Gauge) -> list[Counted]:
    """What is counted at each size from 1."""
    with _claim_checkpoint(automaton, means) as kept:
        return _run_pass(automaton, means, gauge, kept)


def _run_pass(automaton: Automaton, means: Means, gauge: Gauge, kept: Checkpoint | None) -> list[Counted]:
    progress = (kept and kept.load()) or Progress(first_level(automaton))
    if kept and (done := len(progress.counted)):
        left = "is finished" if done == automaton.top else f"goes on after {done} entries"
        note(f"From the checkpoint in {means.checkpoint}, the pass to size {automaton.top} {left}.")

    def save(gatherer: Gatherer) -> None:
        if kept and gauge.total > SAVED_SECONDS:
            progress.work, progress.peak = gauge.work, gauge.peak
            kept.save(progress, gatherer.saved)

    with gathering(means, gauge, kept.folder if kept else means.checkpoint) as gatherer:
        gauge(progress.peak, **progress.work)  # another command's pass may overrun here, and is left alone
        try:
            sweep(automaton, gatherer, progress, partial(save, gatherer))
        except OverrunError:  # it would be given up again
            if kept:
                kept.discard()
            raise
    return progress.counted
