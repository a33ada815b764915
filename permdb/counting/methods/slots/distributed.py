"""Making one group of states from its parents on a Dask cluster.

Each thread of the cluster makes the children of a share of the parents, and divides them by their hash into
partitions. One task then merges all the pieces of a partition. Dask moves the pieces between workers, and
computes again whatever a lost worker held.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from permdb.counting.methods.slots.automaton import RowLayout, Transition
from permdb.counting.methods.slots.level_builder import LevelBuilder, TransitionInput
from permdb.counting.methods.slots.storage import Segment, SpillStore
from permdb.maths.blocks import Values
from permdb.parallel.cluster import Cluster

# With fewer pairs of a parent and a move than this, the client is quicker than the cluster.
MIN_DISTRIBUTED_MOVES = 2_000_000
# A merged partition up to this size is sent to the client, so that the small last levels are made there.
_MAX_FETCHED_BYTES = 100_000
# Each thread gets one more partition for every so many bytes of its parents, up to the maximum.
_PARTITION_BYTES = 100_000_000
_MAX_PARTITIONS_PER_THREAD = 8


class _RemoteSegment(Segment):
    """A segment whose rows are held by a worker, as the result of `future`."""

    def __init__(self, cluster: Cluster, future: Any, shape: tuple[int, int]) -> None:
        super().__init__(None, shape)
        self.cluster, self.future = cluster, future

    def read(self, start: int = 0, max_rows: int | None = None) -> Values:
        """Fetch the segment from its worker, and return at most `max_rows` of its rows, from `start` on."""
        return Segment(self.cluster.results([self.future])[0]).read(start, max_rows)


def _to_task_input(segment: Segment) -> Any:
    """Return what a task is sent for a segment: its future, its rows, or itself if it is only on disk."""
    if isinstance(segment, _RemoteSegment):
        return segment.future
    return segment if segment.rows is None else segment.rows


def _to_segment(data: Values | Segment) -> Segment:
    """Turn what Dask has delivered into a segment. Rows are made contiguous, aligned and writable."""
    return data if isinstance(data, Segment) else Segment(np.require(data, requirements=["C", "A", "W"]))


def _partition_children(
    transitions: list[Transition], layout: RowLayout, seed: int, count: int, *parents: Values | Segment
) -> list[Any]:
    """Make the children of some parents, on a worker, and divide them into `count` partitions.

    The result holds the rows of each partition, and then the counts of the work done, for the meter.
    """
    work = Counter[str]()
    builder = LevelBuilder(SpillStore(), lambda held, **done: work.update(done))
    sources = list(zip(transitions, map(_to_segment, parents), strict=True))
    return [*(segment.read() for (segment,) in builder.partition(sources, layout, seed, count)), work]


def _select_item(k: int, items: list[Any]) -> Any:
    """Return item k of a task's result. As a task of its own, this lets Dask move that item alone."""
    return items[k]


def _merge_pieces(layout: RowLayout, seed: int, *pieces: Values) -> Values:
    """Merge the pieces of one partition, on a worker, into rows with distinct keys."""
    builder = LevelBuilder(SpillStore(), lambda held, **done: None)
    segments = builder.merge_segments(list(map(_to_segment, pieces)), layout, seed)
    return np.concatenate([pieces[0][:0], *(segment.read() for segment in segments)])


def _fetch_if_small(max_bytes: int, rows: Values) -> Values | int:
    """Return the rows if they take at most `max_bytes`, and otherwise only their number."""
    return rows if rows.nbytes <= max_bytes else len(rows)


def _save_rows(file: Path, rows: Values | Segment) -> str:
    """Write rows to a file, on a worker, and return their digest."""
    file.unlink(missing_ok=True)  # An earlier worker may have been lost while it wrote this file.
    return _to_segment(rows).save(file)


@dataclass(frozen=True, kw_only=True)
class DistributedLevelBuilder(LevelBuilder):
    """A level builder that makes large groups on a Dask cluster, and leaves their rows with the workers."""

    cluster: Cluster

    def gather(self, sources: Sequence[TransitionInput], layout: RowLayout, seed: int) -> list[Segment]:
        """Make the group of the sources' children, on the cluster unless the parents are few and local."""
        moves = sum(transition.moves * len(segment) for transition, segment in sources)
        is_local = not any(isinstance(segment, _RemoteSegment) for _, segment in sources)
        if is_local and moves < MIN_DISTRIBUTED_MOVES:
            return super().gather(sources, layout, seed)
        cluster = self.cluster
        merges, work_counts = self._start_tasks(sources, layout, seed)
        replies = cluster.results(
            [cluster.start(_fetch_if_small, (_MAX_FETCHED_BYTES,), [task]) for task in merges]
        )
        for work in cluster.results(work_counts):
            self.meter(0, **work)
        segments = (
            _RemoteSegment(cluster, future, (reply, layout.width))
            if isinstance(reply, int)
            else _to_segment(reply)
            for future, reply in zip(merges, replies, strict=True)
        )
        return [segment for segment in segments if len(segment)]

    def _start_tasks(
        self, sources: Sequence[TransitionInput], layout: RowLayout, seed: int
    ) -> tuple[list[Any], list[Any]]:
        """Start the tasks that make a group. Return the futures of its partitions and of the counts of work.

        The futures of the steps between are dropped on return, so that the workers can free their results.
        """
        cluster = self.cluster
        threads = cluster.threads
        parent_bytes = sum(segment.nbytes for _, segment in sources)
        count = threads * min(_MAX_PARTITIONS_PER_THREAD, 1 + parent_bytes // (threads * _PARTITION_BYTES))
        expansions = []
        for thread in range(min(threads, len(sources))):
            transitions, parents = zip(*sources[thread::threads], strict=True)
            arguments = (list(transitions), layout, seed, count)
            expansions.append(
                cluster.start(_partition_children, arguments, list(map(_to_task_input, parents)))
            )
        *partitions, work_counts = (
            [cluster.start(_select_item, (k,), [task]) for task in expansions] for k in range(count + 1)
        )
        return [cluster.start(_merge_pieces, (layout, seed), pieces) for pieces in partitions], work_counts

    def save_segments(self, destinations: Sequence[tuple[Segment, Path]]) -> list[tuple[Segment, str]]:
        """Save each segment in its file. Return, for each, the segment to use from now on and its digest.

        Workers write the rows that they hold, and later read them from the files, so that losing a worker
        costs one level at most.
        """
        remote = {file: segment for segment, file in destinations if isinstance(segment, _RemoteSegment)}
        tasks = [
            self.cluster.start(_save_rows, (file,), [segment.future]) for file, segment in remote.items()
        ]
        digests = dict(zip(remote, self.cluster.results(tasks), strict=True))
        return [
            (Segment(None, (len(segment), segment.width), file), digests[file])
            if file in remote
            else (segment, segment.save(file))
            for segment, file in destinations
        ]
