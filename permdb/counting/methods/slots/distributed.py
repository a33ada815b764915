"""Gathering the groups of a level on a Dask cluster.

Each thread of the cluster makes the children of a share of the parents, dealt to shards, and each shard is
then merged by one task. Dask moves the pieces between workers, and makes again what a lost worker held.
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

SPREAD_EDGES = 2_000_000  # fewer moves are made sooner by the client
_FETCHED_BYTES = 100_000  # so small a part comes back, and the last levels with it
_SHARD_BYTES = 100_000_000


class _Remote(Segment):
    """Rows that a worker holds."""

    def __init__(self, cluster: Cluster, future: Any, shape: tuple[int, int]) -> None:
        super().__init__(None, shape)
        self.cluster, self.future = cluster, future

    def read(self, start: int = 0, most: int | None = None) -> Values:
        return Segment(self.cluster.results([self.future])[0]).read(start, most)


def _sent(part: Segment) -> Any:
    """What a task is given for a part: its rows, the future of them, or its file in the shared folder."""
    return part.future if isinstance(part, _Remote) else part if part.rows is None else part.rows


def _received(given: Values | Segment) -> Segment:
    return given if isinstance(given, Segment) else Segment(np.require(given, requirements=["C", "A", "W"]))


def _deal(
    passages: list[Transition], layout: RowLayout, seed: int, count: int, *given: Values | Segment
) -> list[Any]:
    """The rows of each shard, and last the work done."""
    work = Counter[str]()
    gatherer = LevelBuilder(SpillStore(), lambda held, **done: work.update(done))
    shards = gatherer.partition(list(zip(passages, map(_received, given), strict=True)), layout, seed, count)
    return [*(part.read() for (part,) in shards), work]


def _merge(layout: RowLayout, seed: int, *pieces: Values) -> Values:
    parts = LevelBuilder(SpillStore(), lambda held, **done: None).merge_segments(
        list(map(_received, pieces)), layout, seed
    )
    return np.concatenate([pieces[0][:0], *(part.read() for part in parts)])


def _report(most: int, rows: Values) -> Values | int:
    return rows if rows.nbytes <= most else len(rows)


def _save(file: Path, given: Values | Segment) -> str:
    file.unlink(missing_ok=True)  # a worker may have been lost while it wrote
    return _received(given).save(file)


@dataclass(frozen=True, kw_only=True)
class DistributedLevelBuilder(LevelBuilder):
    cluster: Cluster

    def gather(self, sources: Sequence[TransitionInput], layout: RowLayout, seed: int) -> list[Segment]:
        cluster = self.cluster
        if sum(passage.moves * len(part) for passage, part in sources) < SPREAD_EDGES and not any(
            isinstance(part, _Remote) for _, part in sources
        ):
            return super().gather(sources, layout, seed)
        threads, size = cluster.threads, sum(part.nbytes for _, part in sources)
        count = threads * min(8, 1 + size // (threads * _SHARD_BYTES))
        shares = [sources[k::threads] for k in range(min(threads, len(sources)))]
        dealt = [
            cluster.start(
                _deal,
                ([passage for passage, _ in share], layout, seed, count),
                [_sent(part) for _, part in share],
            )
            for share in shares
        ]
        *pieces, works = ([cluster.start(_piece, (k,), [each]) for each in dealt] for k in range(count + 1))
        merged = [cluster.start(_merge, (layout, seed), each) for each in pieces]
        del dealt, pieces  # so that the workers let go of them
        reports = cluster.results([cluster.start(_report, (_FETCHED_BYTES,), [each]) for each in merged])
        for work in cluster.results(works):
            self.meter(0, **work)
        parts = (
            _Remote(cluster, future, (found, layout.width)) if isinstance(found, int) else _received(found)
            for future, found in zip(merged, reports, strict=True)
        )
        return [part for part in parts if len(part)]

    def save_segments(self, parts: Sequence[tuple[Segment, Path]]) -> list[tuple[Segment, str]]:
        """Workers write what they hold, and read it back from there, so a lost one costs a level at most."""
        remote = {file: part for part, file in parts if isinstance(part, _Remote)}
        started = [self.cluster.start(_save, (file,), [part.future]) for file, part in remote.items()]
        digests = dict(zip(remote, self.cluster.results(started), strict=True))
        return [
            (Segment(None, (len(part), part.width), file), digests[file])
            if file in remote
            else (part, part.save(file))
            for part, file in parts
        ]


def _piece(k: int, dealt: list[Any]) -> Any:
    return dealt[k]
