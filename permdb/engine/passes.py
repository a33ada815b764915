"""One pass by slots, with what a long one needs: a cap on memory, a checkpoint, a cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

from permdb.engine import limits
from permdb.engine.gauge import Gauge, OverrunError
from permdb.engine.means import Means
from permdb.engine.spreading import SpreadGatherer
from permdb.enumeration.slots.automaton import Automaton
from permdb.enumeration.slots.checkpoints import Checkpoint, Counted, Progress
from permdb.enumeration.slots.gathering import Gatherer
from permdb.enumeration.slots.levels import first_level, sweep
from permdb.enumeration.slots.parts import Room
from permdb.monitor import note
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
    with Room(means.memory or limits.usual().bytes, folder, limits.spare_memory) as room:
        yield Gatherer(room, gauge, mapper, threads)


def counted(automaton: Automaton, means: Means, gauge: Gauge) -> list[Counted]:
    """What is counted at each size from 1."""
    kept = Checkpoint(means.checkpoint, automaton, release()) if means.checkpoint else None
    progress = (kept and kept.load()) or Progress(first_level(automaton))
    if kept and (done := len(progress.counted)):
        left = "is finished" if done == automaton.top else f"goes on after {done} entries"
        note(f"From the checkpoint in {means.checkpoint}, the pass to size {automaton.top} {left}.")

    def save(gatherer: Gatherer) -> None:
        if kept and gauge.total > SAVED_SECONDS:
            progress.work, progress.peak = gauge.work, gauge.peak
            kept.save(progress, gatherer.saved)

    with gathering(means, gauge, kept.folder if kept else None) as gatherer:
        gauge(progress.peak, **progress.work)  # another command's pass may overrun here, and is left alone
        try:
            sweep(automaton, gatherer, progress, partial(save, gatherer))
        except OverrunError:  # it would be given up again
            if kept:
                kept.discard()
            raise
    return progress.counted
